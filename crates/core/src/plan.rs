//! A block's solution: what it costs, what it puts into the coupling rows, and its values.

use serde::{Deserialize, Serialize};

use crate::exact::Sum;
use crate::sparse::Sparse;

/// A feasible point of a block, or a ray of it.
///
/// For a ray, cost and usage are rates per unit of distance. Where a function is not linear along
/// the ray, give a rate that it never exceeds; a cost with no such rate is `f64::MAX`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub(crate) cost: f64,
    pub(crate) usage: Sparse,
    values: Values,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Values {
    Dense(Vec<f64>),
    Sparse { len: usize, entries: Sparse },
}

impl Plan {
    /// `usage` holds `(coupling row, contribution)` pairs in any order; repeated rows add up.
    /// `values` are the block's own variables, which the engine only ever mixes.
    pub fn new(cost: f64, usage: impl IntoIterator<Item = (usize, f64)>, values: Vec<f64>) -> Self {
        let nonzeros = values.iter().filter(|&&value| value != 0.0).count();
        let values = if 2 * nonzeros < values.len() {
            let len = values.len();
            let entries = Sparse::of_dense(&values, nonzeros);
            Values::Sparse { len, entries }
        } else {
            Values::Dense(values)
        };
        let usage = Sparse::new(usage);
        Self {
            cost,
            usage,
            values,
        }
    }

    /// The plan's own cost, without prices.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The nonzero contributions to the coupling rows, by rising row.
    pub fn usage(&self) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone + '_ {
        self.usage.iter()
    }

    /// The block's own variables.
    pub fn values(&self) -> Vec<f64> {
        let mut values = Vec::new();
        self.add_values_to(1.0, &mut values);
        values
    }

    /// Whether these are its values.
    #[doc(hidden)]
    pub fn has_values(&self, other: &[f64]) -> bool {
        match &self.values {
            Values::Dense(values) => values == other,
            Values::Sparse { len, entries } => {
                *len == other.len()
                    && entries.iter().all(|(at, value)| other[at] == value)
                    && other.iter().filter(|&&value| value != 0.0).count() == entries.value.len()
            }
        }
    }

    /// The same plan, with `Σ coefficient · values[position]` as its usage of a further row.
    #[doc(hidden)]
    #[must_use]
    pub fn with_usage(&self, row: usize, terms: &[(usize, f64)]) -> Self {
        let values = self.values();
        let value = |position: usize| values.get(position).copied().unwrap_or(0.0);
        let usage = Sum::of_products(terms.iter().map(|&(at, entry)| (entry, value(at))));
        Self {
            usage: Sparse::new(self.usage().chain([(row, usage.value())])),
            ..self.clone()
        }
    }

    /// Adds `weight` times the values to `sum`, which grows to hold them.
    pub(crate) fn add_values_to(&self, weight: f64, sum: &mut Vec<f64>) {
        match &self.values {
            Values::Dense(values) => {
                sum.resize(sum.len().max(values.len()), 0.0);
                for (total, value) in sum.iter_mut().zip(values) {
                    *total += weight * value;
                }
            }
            Values::Sparse { len, entries } => {
                sum.resize(sum.len().max(*len), 0.0);
                entries.add_to(weight, sum);
            }
        }
    }

    /// What makes the plan unusable in a problem with `rows` coupling rows, if anything.
    pub(crate) fn fault(&self, rows: usize) -> Option<String> {
        let values = match &self.values {
            Values::Dense(values) => values,
            Values::Sparse { entries, .. } => &entries.value,
        };
        if !self.cost.is_finite() {
            return Some(format!("its cost is {}", self.cost));
        }
        if let Some(value) = values.iter().find(|value| !value.is_finite()) {
            return Some(format!("one of its values is {value}"));
        }
        self.usage().find_map(|(row, value)| {
            if row >= rows {
                Some(format!(
                    "it uses coupling row {row}, but the problem has {rows} rows"
                ))
            } else {
                (!value.is_finite()).then(|| format!("its usage of coupling row {row} is {value}"))
            }
        })
    }
}
