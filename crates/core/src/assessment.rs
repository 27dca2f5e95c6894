//! What a block says of a mix of its plans.

use serde::{Deserialize, Serialize};

use crate::certify::{Measure, Violation};
use crate::sparse::Sparse;

/// The true figures of a mix of plans; see [`Block::assess`](crate::Block::assess).
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Assessment {
    pub(crate) cost: f64,
    pub(crate) usage: Sparse,
    pub(crate) largest_terms: Sparse,
    /// The sum of the sizes of the cost's terms.
    pub(crate) cost_terms: f64,
    pub(crate) violation: Violation,
}

impl Assessment {
    /// `terms` holds each `(coupling row, term)` on its own, such as one pair for each matrix
    /// entry, because a row's violation is measured against its largest term.
    pub fn new(cost: f64, terms: impl IntoIterator<Item = (usize, f64)>) -> Self {
        let mut terms: Vec<_> = terms.into_iter().filter(|term| term.1 != 0.0).collect();
        terms.sort_by_key(|term| term.0);
        let rows = terms.chunk_by(|a, b| a.0 == b.0);
        let largest = rows.map(|row| {
            (
                row[0].0,
                row.iter().fold(0.0, |most, term| term.1.abs().max(most)),
            )
        });
        let largest_terms = Sparse::new(largest);
        Self {
            cost,
            usage: Sparse::new(terms),
            largest_terms,
            cost_terms: cost.abs(),
            violation: Violation::default(),
        }
    }

    /// Sets the worst excess over one of the block's own limits, relative to 1 + the largest term
    /// of that limit.
    #[must_use]
    pub fn with_violation(mut self, violation: f64) -> Self {
        self.violation.relative = violation;
        self
    }

    /// Sets the cost with its terms, and both measures of the violation.
    #[doc(hidden)]
    #[must_use]
    pub fn with_measure(mut self, measure: Measure) -> Self {
        (self.cost, self.cost_terms) = (measure.objective, measure.terms);
        self.violation = measure.violation;
        self
    }

    /// What makes the figures unusable in a problem with `rows` coupling rows, if anything.
    pub(crate) fn fault(&self, rows: usize) -> Option<String> {
        let mut terms = self.usage.iter().chain(self.largest_terms.iter());
        if let Some((row, _)) = terms.find(|&(row, _)| row >= rows) {
            return Some(format!(
                "its assessment uses coupling row {row}, but the problem has {rows} rows"
            ));
        }
        let mut numbers = self
            .usage
            .value
            .iter()
            .chain([&self.cost, &self.violation.relative]);
        numbers
            .any(|number| number.is_nan())
            .then(|| "its assessment holds NaN".to_owned())
    }
}
