//! How a block's usage changes with the prices.

use serde::{Deserialize, Serialize};

/// The derivative of a block's usage by the prices: a symmetric, positive semidefinite matrix over
/// the coupling rows that the block uses. It is the sum of the parts that the methods add.
///
/// Curvature only steers the prices, and no proof rests on it. An estimate will do, and near a
/// kink an average over both sides does better than the exact derivative.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Curvature {
    pub(crate) rows: Vec<usize>,
    pub(crate) matrix: Vec<f64>,
    pub(crate) entries: Vec<(usize, usize, f64)>,
    pub(crate) squares: Vec<f64>,
}

impl Curvature {
    /// A zero matrix over these coupling rows. The other methods count places in this list.
    pub fn over(rows: impl IntoIterator<Item = usize>) -> Self {
        Self {
            rows: rows.into_iter().collect(),
            ..Self::default()
        }
    }

    /// Sets the dense part: a square matrix with both triangles filled.
    #[must_use]
    pub fn with_matrix(mut self, matrix: Vec<f64>) -> Self {
        self.matrix = matrix;
        self
    }

    /// Adds `(place, place, value)` entries. One off the diagonal counts for its mirror image too.
    #[must_use]
    pub fn with_entries(mut self, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        self.entries.extend(entries);
        self
    }

    /// Sets the part that is subtracted: `VᵀV`, where `squares` holds the columns of `V`, one for
    /// each place. A block's own constraints take this form.
    #[must_use]
    pub fn less_squares(mut self, squares: Vec<f64>) -> Self {
        self.squares = squares;
        self
    }

    /// What makes it unusable in a problem with `rows` coupling rows, if anything.
    pub(crate) fn fault(&self, rows: usize) -> Option<String> {
        let places = self.rows.len();
        let fits = (self.matrix.is_empty() || self.matrix.len() == places * places)
            && self.squares.len().is_multiple_of(places)
            && self.entries.iter().all(|&(a, b, _)| a.max(b) < places);
        if let Some(row) = self.rows.iter().find(|&&row| row >= rows) {
            Some(format!(
                "its curvature names coupling row {row}, but the problem has {rows} rows"
            ))
        } else {
            (!fits).then(|| format!("the parts of its curvature do not fit its {places} rows"))
        }
    }
}
