//! The data of a linear program, stored by columns.

use super::wide::Wide;

/// Minimise `cost · x` with `matrix · x = 0` and limits on every variable.
///
/// Variable `i` below the number of rows is the activity of row `i`: its column is minus the unit
/// vector, and its limits are the row's. The program's own columns follow.
#[derive(Clone, Debug)]
pub struct Lp {
    pub(super) rows: usize,
    starts: Vec<usize>,
    entries: Vec<(u32, Wide)>,
    /// The largest entry of each column.
    pub(super) norms: Vec<f64>,
    pub(super) cost: Vec<Wide>,
    /// The sum of the sizes of the terms from which each cost was computed.
    pub(super) cost_terms: Vec<f64>,
    pub(super) lower: Vec<Wide>,
    pub(super) upper: Vec<Wide>,
}

impl Lp {
    /// A program without columns, whose rows have these limits.
    pub fn new(rows: impl IntoIterator<Item = (Wide, Wide)>) -> Self {
        let mut lp = Self {
            rows: 0,
            starts: vec![0],
            entries: Vec::new(),
            norms: Vec::new(),
            cost: Vec::new(),
            cost_terms: Vec::new(),
            lower: Vec::new(),
            upper: Vec::new(),
        };
        for (row, (lower, upper)) in rows.into_iter().enumerate() {
            lp.add_column(0.0, 0.0, [(row, Wide::new(-1.0))]);
            (lp.lower[row], lp.upper[row], lp.rows) = (lower, upper, row + 1);
        }
        lp
    }

    /// Adds a column without a cost, and returns its number among the variables.
    pub fn add_column(
        &mut self,
        lower: f64,
        upper: f64,
        entries: impl IntoIterator<Item = (usize, Wide)>,
    ) -> usize {
        let mut norm = 0.0_f64;
        for (row, entry) in entries.into_iter().filter(|entry| !entry.1.is_zero()) {
            self.entries.push((row as u32, entry));
            norm = norm.max(entry.size());
        }
        self.starts.push(self.entries.len());
        self.norms.push(if norm > 0.0 { norm } else { 1.0 });
        self.cost.push(Wide::ZERO);
        self.cost_terms.push(0.0);
        self.lower.push(Wide::new(lower));
        self.upper.push(Wide::new(upper));
        self.cost.len() - 1
    }

    /// Sets a variable's cost, and the sum of the sizes of the terms that it came from.
    pub fn set_cost(&mut self, variable: usize, cost: Wide, terms: f64) {
        (self.cost[variable], self.cost_terms[variable]) = (cost, terms);
    }

    /// Sets a variable's limits.
    pub fn set_limits(&mut self, variable: usize, lower: f64, upper: f64) {
        (self.lower[variable], self.upper[variable]) = (Wide::new(lower), Wide::new(upper));
    }

    /// The number of rows and columns together.
    pub fn variables(&self) -> usize {
        self.cost.len()
    }

    /// The number of entries, with one for each row's activity.
    pub fn nonzeros(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub(super) fn column(&self, variable: usize) -> &[(u32, Wide)] {
        &self.entries[self.starts[variable]..self.starts[variable + 1]]
    }
}
