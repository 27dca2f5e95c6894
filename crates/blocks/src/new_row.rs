//! A coupling row that is added to a problem whose blocks exist already.

use levelcut_core::{Error, Row};
use serde::{Deserialize, Serialize};

/// A coupling row with its entries; see [`Solver::add_row_with`](crate::Solver::add_row_with).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct NewRow {
    pub(crate) row: Row,
    terms: Vec<(usize, usize, f64)>,
    pub(crate) columns: Vec<(usize, f64)>,
}

impl NewRow {
    /// A row with these limits, and no entries yet.
    pub fn new(row: Row) -> Self {
        Self {
            row,
            terms: Vec::new(),
            columns: Vec::new(),
        }
    }

    /// Adds `coefficient` times a variable of a block, given by its position in a plan's values.
    #[must_use]
    pub fn with_term(mut self, block: usize, variable: usize, coefficient: f64) -> Self {
        self.terms.push((block, variable, coefficient));
        self
    }

    /// Adds `coefficient` times a master column.
    #[must_use]
    pub fn with_column(mut self, column: usize, coefficient: f64) -> Self {
        self.columns.push((column, coefficient));
        self
    }

    /// Each block's `(variable, coefficient)` pairs, or what is wrong with it as row `index`.
    pub(crate) fn by_block(
        &self,
        index: usize,
        blocks: usize,
        columns: usize,
    ) -> Result<Vec<Vec<(usize, f64)>>, Error> {
        self.row.validate(index)?;
        let of_blocks = self
            .terms
            .iter()
            .map(|term| ("block", term.0, blocks, term.2));
        let of_columns =
            (self.columns.iter()).map(|term| ("master column", term.0, columns, term.1));
        for (kind, named, count, coefficient) in of_blocks.chain(of_columns) {
            if named >= count || !coefficient.is_finite() {
                return Err(Error::Invalid(format!(
                    "coupling row {index} has the coefficient {coefficient} for {kind} {named} of {count}"
                )));
            }
        }
        let mut terms = vec![Vec::new(); blocks];
        for &(block, variable, coefficient) in &self.terms {
            terms[block].push((variable, coefficient));
        }
        Ok(terms)
    }
}
