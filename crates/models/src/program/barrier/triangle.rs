//! The factors L·D·Lᵀ of a sparse quasi-definite matrix, in a fixed order of pivots.
//!
//! L is found row by row, as in Davis's LDL (ACM TOMS 31, 2005). A pivot's sign is known beforehand:
//! negative for a column of the model, and positive for a row.

use super::lists::Lists;

/// A pivot is raised by this share of the terms that cancel in it, which is just above their
/// rounding error. A row that depends on earlier ones so becomes slightly soft.
const SOFTNESS: f64 = 2.0 * f64::EPSILON;

/// A diagonal entry, and the sum of the sizes of its terms.
#[derive(Clone, Copy, Default)]
pub(super) struct Pivot {
    pub(super) value: f64,
    pub(super) size: f64,
}

impl Pivot {
    pub(super) fn new(value: f64) -> Self {
        let size = value.abs();
        Self { value, size }
    }
}

pub(super) struct Triangle {
    signs: Vec<f64>,
    /// The `[row, column]` of each entry of L, column by column.
    places: Lists<[u32; 2]>,
    /// For each row, the positions of its entries in `places`, by rising column.
    rows: Lists<u32>,
    values: Vec<f64>,
    pub(super) inverse_pivots: Vec<f64>,
}

impl Triangle {
    /// `earlier` lists the columns in which each row of the matrix has an entry left of the diagonal.
    /// `None` if L has over `most` entries.
    pub(super) fn new(signs: Vec<f64>, earlier: &Lists<u32>, most: usize) -> Option<Self> {
        let count = signs.len();
        let (mut parents, mut seen) = (vec![usize::MAX; count], vec![usize::MAX; count]);
        let (mut rows, mut found) = (Lists::new(), Vec::new());
        for row in 0..count {
            seen[row] = row;
            for mut column in earlier.get(row).iter().map(|&column| column as usize) {
                while std::mem::replace(&mut seen[column], row) != row {
                    found.push(column as u32);
                    parents[column] = parents[column].min(row);
                    column = parents[column];
                }
            }
            found.sort_unstable();
            rows.push(found.drain(..));
            if rows.items.len() > most.min(u32::MAX as usize) {
                return None;
            }
        }
        let entries = (rows.pairs()).map(|(row, column)| (column as usize, [row as u32, column]));
        let places = Lists::gather(count, entries);
        let mut next = Vec::from_iter((0..count).map(|column| places.span(column).start as u32));
        for item in &mut rows.items {
            let position = &mut next[*item as usize];
            (*item, *position) = (*position, *position + 1);
        }
        Some(Self {
            signs,
            values: vec![0.0; places.items.len()],
            inverse_pivots: vec![0.0; count],
            places,
            rows,
        })
    }

    pub(super) fn len(&self) -> usize {
        self.signs.len()
    }

    /// The `(column, value)` pairs of a row of L.
    #[inline]
    pub(super) fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let positions = self.rows.get(row).iter().map(|&at| at as usize);
        positions.map(|at| (self.places.items[at][1] as usize, self.values[at]))
    }

    /// `scatter` adds a row's entries left of the diagonal to a vector, and returns the diagonal one.
    pub(super) fn factor(&mut self, mut scatter: impl FnMut(usize, &mut [f64]) -> Pivot) {
        let mut sums = vec![0.0; self.len()];
        for row in 0..self.len() {
            let mut pivot = scatter(row, &mut sums);
            for at in self.rows.get(row).iter().map(|&at| at as usize) {
                let column = self.places.items[at][1] as usize;
                let sum = std::mem::take(&mut sums[column]);
                let above = self.places.span(column).start..at;
                for (place, value) in self.places.items[above.clone()]
                    .iter()
                    .zip(&self.values[above])
                {
                    sums[place[0] as usize] -= value * sum;
                }
                let value = sum * self.inverse_pivots[column];
                self.values[at] = value;
                pivot.value -= value * sum;
                pivot.size += (value * sum).abs();
            }
            let size = (self.signs[row] * pivot.value).abs() + SOFTNESS * pivot.size;
            self.inverse_pivots[row] = self.signs[row] / size;
        }
    }

    /// Overwrites a right-hand side with the solution. Most columns hold two or three entries, so
    /// one loop over all entries is faster than a loop for each.
    pub(super) fn solve(&self, vector: &mut [f64]) {
        let entries = self.places.items.iter().zip(&self.values);
        for (&[row, column], value) in entries.clone() {
            vector[row as usize] -= value * vector[column as usize];
        }
        (vector.iter_mut().zip(&self.inverse_pivots)).for_each(|(own, inverse)| *own *= inverse);
        for (&[row, column], value) in entries.rev() {
            vector[column as usize] -= value * vector[row as usize];
        }
    }
}
