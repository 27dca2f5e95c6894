//! The terms of the dual function that need no cuts: the master columns, and a slack for each row.
//!
//! Row `i` reads `usage − slack = 0` with the row's limits on the slack, so a slack is a column too.

use crate::coupling::{Column, Coupling};
use crate::solution::Certificate;
use crate::vector::max_norm;

/// An unlimited column is flat if its reduced cost is within this share of its terms,
const FLAT: f64 = 1e-9;
/// or within this share of what the largest price would earn on it. Blocks use the same two.
const FLAT_AT_LARGEST_PRICE: f64 = 1e-12;

pub(crate) struct Terms {
    /// The master columns, then the slacks.
    pub(crate) columns: Vec<Column>,
    pub(crate) constant: f64,
    /// The number of master columns.
    pub(crate) own: usize,
}

/// A sum, and the sum of its parts' magnitudes, against which rounding error is measured.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Value {
    pub(crate) sum: f64,
    pub(crate) size: f64,
}

impl Value {
    pub(crate) fn add(&mut self, part: f64) {
        self.sum += part;
        self.size += part.abs();
    }

    /// `cost − prices·usage`.
    pub(crate) fn priced(
        cost: f64,
        usage: impl Iterator<Item = (usize, f64)>,
        prices: &[f64],
    ) -> Self {
        let mut value = Self {
            sum: cost,
            size: cost.abs(),
        };
        usage.for_each(|(row, usage)| value.add(-prices[row] * usage));
        value
    }
}

impl Column {
    /// The value within its limits that is nearest to zero.
    pub(crate) fn rest(&self) -> f64 {
        self.lower.max(0.0).min(self.upper)
    }

    /// The limit that a reduced cost drives it to, if it is driven and the limit is finite.
    pub(crate) fn best(&self, reduced_cost: f64) -> Option<f64> {
        let limit = if reduced_cost > 0.0 {
            self.lower
        } else {
            self.upper
        };
        (reduced_cost != 0.0 && limit.is_finite()).then_some(limit)
    }
}

impl Terms {
    pub(crate) fn new(coupling: &Coupling) -> Self {
        let slacks = coupling
            .rows
            .iter()
            .enumerate()
            .map(|(index, row)| Column::new(0.0, row.lower, row.upper, [(index, -1.0)]));
        Self {
            columns: coupling.columns.iter().cloned().chain(slacks).collect(),
            constant: coupling.constant,
            own: coupling.columns.len(),
        }
    }

    /// One for each coupling row.
    pub(crate) fn slacks(&self) -> &[Column] {
        &self.columns[self.own..]
    }

    /// The first column or row whose limits cross.
    pub(crate) fn crossed(&self) -> Option<Certificate> {
        let index = self
            .columns
            .iter()
            .position(|column| column.lower > column.upper)?;
        Some(
            index
                .checked_sub(self.own)
                .map_or(Certificate::CrossedColumn(index), Certificate::CrossedRow),
        )
    }

    /// Moves each price within the limits that unlimited columns of one entry set on it. The
    /// slacks come last, so the signs of the prices are always right.
    pub(crate) fn clamp(&self, prices: &mut [f64], cost_weight: f64) {
        for column in &self.columns {
            if let (&[row], &[entry]) = (
                column.entries.index.as_slice(),
                column.entries.value.as_slice(),
            ) {
                let price = &mut prices[row as usize];
                let reduced_cost = cost_weight * column.cost - *price * entry;
                if column.best(reduced_cost).is_none() {
                    // Adding zero turns −0 into 0.
                    *price = cost_weight * column.cost / entry + 0.0;
                }
            }
        }
    }

    /// The least value of all terms at these prices: −∞ outside their domain. A flat column counts
    /// at its value in the `latest` mix, if there is one and that is lower.
    pub(crate) fn value(&self, prices: &[f64], cost_weight: f64, latest: &[f64]) -> Value {
        let largest_price = max_norm(prices);
        let mut value = Value::default();
        value.add(cost_weight * self.constant);
        for (index, column) in self.columns.iter().enumerate() {
            let reduced = Value::priced(cost_weight * column.cost, column.entries.iter(), prices);
            let is_flat = || {
                reduced.sum.abs()
                    <= FLAT * reduced.size
                        + FLAT_AT_LARGEST_PRICE * largest_price * max_norm(&column.entries.value)
            };
            match column.best(reduced.sum) {
                Some(limit) => value.add(reduced.sum * limit),
                None if is_flat() => {
                    let far = latest
                        .get(index)
                        .filter(|far| far.is_finite())
                        .map_or(f64::INFINITY, |far| {
                            reduced.sum * far.max(column.lower).min(column.upper)
                        });
                    value.add(far.min(reduced.sum * column.rest()));
                }
                None => value.add(f64::NEG_INFINITY),
            }
        }
        value
    }
}
