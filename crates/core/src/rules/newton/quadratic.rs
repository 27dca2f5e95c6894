//! The quadratic model of the dual function, and its maximum.
//!
//! The worth of an inequality's limits has a kink at the price zero. An active-set method picks a
//! side for each price, solves one linear system, and pins at zero the prices that cross it.

use faer::{Col, Mat};

use super::worth;
use crate::cholesky::Cholesky;
use crate::coupling::Column;
use crate::vector::{add_scaled, dot};

/// Every round gains, so the step after this many is of use even if it is not the best.
const MOST_ROUNDS: usize = 30;

pub(super) struct Quadratic<'a> {
    pub(super) rows: Vec<&'a Column>,
    pub(super) prices: Vec<f64>,
    pub(super) usage: Vec<f64>,
    pub(super) matrix: Mat<f64>,
    /// What a damping of 1 adds to the diagonal.
    pub(super) units: Vec<f64>,
}

impl Quadratic<'_> {
    /// The change in the worth of the limits.
    pub(super) fn worth(&self, step: &[f64]) -> f64 {
        let change = |((row, &price), &step): ((&&Column, &f64), &f64)| {
            // On one side of zero, a difference of products would lose a short step.
            if price * (price + step) > 0.0 {
                step * if price > 0.0 { row.lower } else { row.upper }
            } else {
                worth(row, price + step) - worth(row, price)
            }
        };
        self.rows
            .iter()
            .zip(&self.prices)
            .zip(step)
            .map(change)
            .sum()
    }

    /// The change in usage.
    pub(super) fn response(&self, step: &[f64], damping: f64) -> Vec<f64> {
        let mut response: Vec<f64> = step
            .iter()
            .zip(&self.units)
            .map(|(step, unit)| damping * unit * step)
            .collect();
        for (column, &step) in step.iter().enumerate().filter(|(_, step)| **step != 0.0) {
            add_scaled(&mut response, step, self.matrix.col_as_slice(column));
        }
        response
    }

    fn gain(&self, step: &[f64], damping: f64) -> f64 {
        self.worth(step) - dot(&self.usage, step) - 0.5 * dot(&self.response(step, damping), step)
    }

    /// The best step, or `None` if the damped matrix is not positive definite.
    pub(super) fn maximise(&self, damping: f64) -> Option<Vec<f64>> {
        let all = 0..self.rows.len();
        let has_kink = |row: usize| self.rows[row].lower < self.rows[row].upper;
        let mut step = vec![0.0; all.len()];
        let mut sides: Vec<f64> = all
            .clone()
            .map(|row| {
                if has_kink(row) {
                    side(self.prices[row])
                } else {
                    1.0
                }
            })
            .collect();
        let mut is_settled = true;
        for round in 0..MOST_ROUNDS {
            let mut usage = self.response(&step, damping);
            add_scaled(&mut usage, 1.0, &self.usage);
            if is_settled && !self.release(&mut sides, &usage) && round > 0 {
                break;
            }
            let direction = self.solve(&sides, &usage, damping)?;
            // The share of the direction at which each price reaches zero.
            let room = |row: usize| match has_kink(row) && direction[row] * sides[row] < 0.0 {
                true => -(self.prices[row] + step[row]) / direction[row],
                false => f64::INFINITY,
            };
            let moved = |share: f64| -> Vec<f64> {
                let entry = |row| {
                    if room(row) <= share {
                        -self.prices[row]
                    } else {
                        step[row] + share * direction[row]
                    }
                };
                all.clone().map(entry).collect()
            };
            let first = all.clone().map(room).fold(1.0, f64::min).max(0.0);
            is_settled = first == 1.0;
            // Pinning many prices at once saves rounds, where it gains no less than pinning one.
            let sure = self.gain(&moved(first), damping);
            let bold = [1.0, 0.5, 0.1]
                .into_iter()
                .find(|&share| share > first && self.gain(&moved(share), damping) > sure);
            let share = bold.unwrap_or(first);
            let pinned: Vec<_> = all.clone().filter(|&row| room(row) <= share).collect();
            step = moved(share);
            pinned.into_iter().for_each(|row| sides[row] = 0.0);
        }
        Some(step)
    }

    /// Frees the pinned prices whose rows the usage breaks. Returns whether there were any.
    fn release(&self, sides: &mut [f64], usage: &[f64]) -> bool {
        let mut any = false;
        for ((own, row), &usage) in sides.iter_mut().zip(&self.rows).zip(usage) {
            if *own == 0.0 {
                *own = side(usage.max(row.lower).min(row.upper) - usage);
                any |= *own != 0.0;
            }
        }
        any
    }

    /// The change of the free prices that brings their rows to their limits.
    fn solve(&self, sides: &[f64], usage: &[f64], damping: f64) -> Option<Vec<f64>> {
        let free: Vec<usize> = (0..sides.len()).filter(|&row| sides[row] != 0.0).collect();
        let mut matrix = Mat::<f64>::zeros(free.len(), free.len());
        for (first, &column) in free.iter().enumerate() {
            let (target, source) = (
                &mut matrix.col_as_slice_mut(first)[first..],
                self.matrix.col_as_slice(column),
            );
            target
                .iter_mut()
                .zip(&free[first..])
                .for_each(|(entry, &row)| *entry = source[row]);
            target[0] += damping * self.units[column];
        }
        let limit = |row: usize| {
            if sides[row] > 0.0 {
                self.rows[row].lower
            } else {
                self.rows[row].upper
            }
        };
        let mut change = Col::from_fn(free.len(), |place| limit(free[place]) - usage[free[place]]);
        Cholesky::new(matrix.as_ref())?.solve(change.as_mat_mut());
        let mut direction = vec![0.0; sides.len()];
        free.iter()
            .zip(change.iter())
            .for_each(|(&row, &change)| direction[row] = change);
        direction
            .iter()
            .all(|change| change.is_finite())
            .then_some(direction)
    }
}

fn side(value: f64) -> f64 {
    if value == 0.0 { 0.0 } else { value.signum() }
}
