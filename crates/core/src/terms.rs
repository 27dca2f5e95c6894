//! The terms of the dual function that need no cuts: the master columns, and a slack for each row.
//!
//! Row `i` reads `usage − slack = 0` with the row's limits on the slack, so a slack is a column too.

use crate::certify::{Flatness, least_cost};
use crate::coupling::{Column, Coupling};
use crate::exact::{Sum, Wide};
use crate::request::Request;
use crate::vector::max_norm;

/// The prices are steered as if an unlimited column were flat when its reduced cost is within this
/// share of its terms,
const NEARLY_FLAT: f64 = 1e-9;
/// or within this share of what the largest price would earn on it. No bound rests on these two.
const NEARLY_FLAT_AT_LARGEST_PRICE: f64 = 1e-12;

#[derive(Clone, Debug)]
pub(crate) struct Terms {
    /// The master columns, then the slacks.
    pub(crate) columns: Vec<Column>,
    pub(crate) constant: f64,
    /// The number of master columns.
    pub(crate) own: usize,
    /// The least cost of the whole model if that is known, and else that of the master columns.
    pub(crate) least_cost: Option<f64>,
    /// Whether a pass costs far more than a master problem does.
    pub(crate) has_dear_passes: bool,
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

    /// `cost_weight · cost − prices · entries`.
    pub(crate) fn reduced_cost(&self, prices: &[f64], cost_weight: f64) -> Sum {
        let earnings = self
            .entries
            .iter()
            .map(|(row, entry)| (-prices[row], entry));
        Sum::of_products([(cost_weight, self.cost)].into_iter().chain(earnings))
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
            has_dear_passes: coupling.has_dear_passes,
            constant: coupling.constant,
            own: coupling.columns.len(),
            least_cost: (coupling.least_cost)
                .or_else(|| least_cost(coupling.columns.iter().map(|column| column.cost))),
        }
    }

    /// One for each coupling row.
    pub(crate) fn slacks(&self) -> &[Column] {
        &self.columns[self.own..]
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

    /// The least value of all terms at the request's prices, which is −∞ outside their domain, and
    /// whether every unlimited column in it is flat by the certifier's measure.
    pub(crate) fn value(&self, request: &Request<'_>, flatness: Flatness) -> (Sum, bool) {
        let largest_price = max_norm(request.prices);
        let (mut value, mut is_proven) = (Sum::default(), true);
        value.add(request.cost_weight * self.constant);
        for column in &self.columns {
            let reduced = column.reduced_cost(request.prices, request.cost_weight);
            if reduced.size() == 0.0 {
                continue;
            }
            let (slope, terms) = (reduced.value(), reduced.size());
            let best = column.best(slope);
            if best.is_none() && !flatness.holds_at_best(slope, terms) {
                is_proven = false;
                let earnings = largest_price * max_norm(&column.entries.value);
                if slope.abs() > NEARLY_FLAT * terms + NEARLY_FLAT_AT_LARGEST_PRICE * earnings {
                    value.add(f64::NEG_INFINITY);
                }
            }
            value.add_wide(reduced.wide() * Wide::new(best.unwrap_or(column.rest())));
        }
        (value, is_proven)
    }
}
