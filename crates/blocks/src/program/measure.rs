//! Points and directions, measured against a program.

use std::sync::Arc;

use levelcut_core::certify::{Direction, Flatness, Measure, Violation};
use levelcut_core::exact::Sum;
use levelcut_core::tolerances::{DEFAULT_TOLERANCE, LEAST_TERMS, MIXED_SLOPE, RAY_RESIDUAL};
use levelcut_core::{Assessment, Plan};

use super::data::Data;
use crate::matrix::{Matrix, largest};

/// A ray of a quadratic or conic program may leave a row by this share of the row's largest term.
/// Its Hessian is singular only up to rounding, so the ray is not known any better.
const CURVED_RAY_RESIDUAL: f64 = 1e-9;
/// Entries of a ray below this share of its largest are rounding error.
const RAY_NOISE: f64 = 1e-13;
/// Curvature below this share of its diagonal terms is rounding error.
pub(super) const STRAIGHT: f64 = 1e-12;
/// A point that is handed on breaks its limits by at most this share of the default tolerance.
const FEASIBLE: f64 = 0.3;
/// The share of a row's largest term by which rounding of the values can change it.
const FAR_ROUNDING: f64 = 16.0 * f64::EPSILON;
/// A sum whose terms are so many times its size is computed again, with compensation.
const CANCELLATION: f64 = 30.0;
/// A limit is a lever if a column can meet it only by moving some other row so many times as far.
const LEVER: f64 = 1e5;
/// A violation that is not worth mending.
const HARMLESS: f64 = 1e-9;
/// The violation that rounding leaves at a vertex, by each of the two measures.
const AT_VERTEX: Violation = Violation {
    relative: 1e-12,
    absolute: 1e-3,
};

/// Whether a violation is no more than rounding error.
pub(super) fn is_rounding(violation: Violation) -> bool {
    violation.relative <= AT_VERTEX.relative && violation.absolute <= AT_VERTEX.absolute
}

impl Data {
    /// ½ xᵀ hessian x. Far along a valley of the Hessian its terms cancel, and doubles do not suffice.
    pub(super) fn quadratic(&self, x: &[f64]) -> f64 {
        let rows = (0..self.hessian.rows()).filter(|&row| x[row] != 0.0);
        let (mut value, mut terms) = (0.0, 0.0);
        for row in rows.clone() {
            let (slope, term) = self.hessian.dot_and_largest(row, x);
            value += x[row] * slope;
            terms += x[row].abs() * term;
        }
        if terms > CANCELLATION * value {
            value = Sum::of_products(rows.map(|row| (x[row], self.hessian.sum(row, x).value())))
                .value();
        }
        0.5 * value
    }

    fn linear_cost(&self, x: &[f64]) -> Sum {
        Sum::of_products(self.cost.iter().copied().zip(x.iter().copied()))
    }

    pub(super) fn cost_at(&self, x: &[f64]) -> Sum {
        let mut cost = self.linear_cost(x);
        cost.add(self.constant);
        cost.add(self.quadratic(x));
        cost
    }

    fn plan(&self, cost: f64, x: Vec<f64>) -> Arc<Plan> {
        let rows = self.coupling.iter().enumerate();
        let usage = rows.map(|(own, &row)| (row, self.usage.sum(own, &x).value()));
        Arc::new(Plan::new(cost, usage.collect::<Vec<_>>(), x))
    }

    pub(super) fn point(&self, x: Vec<f64>) -> Arc<Plan> {
        self.plan(self.cost_at(&x).value(), x)
    }

    /// The plan of a direction that has passed [`Self::is_ray`] or [`Self::clean_ray`].
    pub(super) fn ray(&self, direction: Vec<f64>) -> Arc<Plan> {
        // What rounding of the direction leaves of terms that cancel is no rate.
        let rate = |sum: Sum| match sum.value().abs() <= RAY_RESIDUAL * sum.size() {
            true => 0.0,
            false => sum.value(),
        };
        let rows = self.coupling.iter().enumerate();
        let usage = rows.map(|(own, &row)| (row, rate(self.usage.sum(own, &direction))));
        // No rate bounds a square. Such a ray falls only while the cost has no weight.
        let cost = match self.is_straight(&direction) {
            true => rate(self.linear_cost(&direction)),
            false => f64::MAX,
        };
        Arc::new(Plan::new(cost, usage.collect::<Vec<_>>(), direction))
    }

    fn is_straight(&self, direction: &[f64]) -> bool {
        let terms = self.diagonal.iter().zip(direction).map(|(q, d)| q * d * d);
        2.0 * self.quadratic(direction) <= STRAIGHT * terms.sum::<f64>()
            || (0..self.hessian.rows())
                .all(|row| self.keeps(&self.hessian, row, direction, (0.0, 0.0)))
    }

    /// Whether a row's rate along a curved program's `direction` heads for no finite limit, but by
    /// rounding error.
    fn keeps(&self, matrix: &Matrix, row: usize, direction: &[f64], limits: (f64, f64)) -> bool {
        let (rate, term) = matrix.dot_and_largest(row, direction);
        let ahead = if rate < 0.0 { limits.0 } else { limits.1 };
        // With cones a ray comes from an interior-point method, which leaves no exact zeros.
        let noise = if self.cones.is_empty() {
            10.0 * RAY_NOISE
        } else {
            CURVED_RAY_RESIDUAL
        };
        ahead.is_infinite()
            || rate.abs() <= CURVED_RAY_RESIDUAL * term + noise * matrix.row_size(row)
    }

    /// A solver's point within its columns' limits and its violation, or `None` if it is not feasible.
    pub(super) fn tidy(&self, x: Vec<f64>) -> Option<(Vec<f64>, Violation)> {
        let mut clipped = x.clone();
        self.clip(&mut clipped);
        let violation = self.violation(&clipped);
        // Where a coefficient is large, clipping a value can break a row that held.
        let before = (violation.relative > HARMLESS).then(|| self.violation(&x));
        let is_finite = x.iter().all(|value| value.is_finite());
        let (x, violation) = match before {
            Some(before) if before.relative < violation.relative => (x, before),
            _ => (clipped, violation),
        };
        let is_feasible =
            violation.relative <= FEASIBLE * DEFAULT_TOLERANCE && violation.absolute <= FEASIBLE;
        // A linear program's point is refined instead.
        let is_curved = !self.hessian.is_zero() && self.cones.is_empty();
        let is_levered = || is_curved && violation.relative > 0.0 && self.breaks_lever(&x);
        (is_finite && is_feasible && !is_levered()).then_some((x, violation))
    }

    /// Whether the point misses a lever by more than rounding error. A switch that is off by 1e-9 is
    /// within any tolerance, yet frees its big-M row by a whole unit.
    fn breaks_lever(&self, x: &[f64]) -> bool {
        let mut heights = vec![0.0_f64; x.len()];
        (self.rows.entries()).for_each(|(_, j, value)| heights[j] = heights[j].max(value.abs()));
        let misses = |value: f64, term: f64, lower: f64, upper: f64| {
            (lower - value).max(value - upper) > FAR_ROUNDING * term.max(1.0)
        };
        let column = |j: usize| {
            heights[j] >= LEVER && misses(x[j], x[j].abs(), self.lower[j], self.upper[j])
        };
        let row = |i: usize| {
            let (value, term) = self.rows.dot_and_largest(i, x);
            let (lower, upper, room) = (
                self.row_lower[i],
                self.row_upper[i],
                FEASIBLE * DEFAULT_TOLERANCE,
            );
            let is_lever =
                || (self.rows.row(i)).all(|(j, entry)| heights[j] >= LEVER * entry.abs());
            // In the big-M row itself, the large term is no measure of what the small ones may miss.
            (misses(value, term, lower, upper) && is_lever())
                || (misses(value, term, lower - room, upper + room) && self.is_big_m(i))
        };
        (0..x.len()).any(column) || (0..self.rows.rows()).any(row)
    }

    /// Whether a point of a dual misses its rows by no more than a flat reduced cost would.
    pub(super) fn is_dual_feasible(&self, x: &[f64], least_cost: f64) -> bool {
        let flatness = Flatness::new(MIXED_SLOPE, Some(least_cost));
        let holds = |i: usize| {
            let (value, term) = self.rows.dot_and_largest(i, x);
            let miss = (self.row_lower[i] - value).max(value - self.row_upper[i]);
            // A multiplier that should be zero is so only to a share of the largest.
            let floor = || LEAST_TERMS * largest(x) * self.rows.row_size(i);
            let terms = term * self.rows.row(i).len() as f64;
            miss <= 0.0
                || flatness.holds_at_best(miss, terms)
                || flatness.holds(miss, terms + floor())
        };
        (0..self.rows.rows()).all(holds)
    }

    /// Moves each value into its column's limits.
    pub(super) fn clip(&self, x: &mut [f64]) {
        for ((value, &lower), &upper) in x.iter_mut().zip(&self.lower).zip(&self.upper) {
            *value = value.max(lower).min(upper);
        }
    }

    /// The worst excess over a limit, beyond what rounding of a far point's values explains. Such a
    /// point is a valid cut, and the mix that it enters is measured without that allowance.
    pub(super) fn violation(&self, x: &[f64]) -> Violation {
        self.violation_beyond(x, FAR_ROUNDING)
    }

    /// The worst excess over a limit, less `allowance` times the largest term of its row.
    fn violation_beyond(&self, x: &[f64], allowance: f64) -> Violation {
        let columns = (0..x.len()).map(|j| Violation::of_value(x[j], self.lower[j], self.upper[j]));
        let rows = (0..self.rows.rows()).map(|i| {
            let (value, term) = self.rows.dot_and_largest(i, x);
            let (lower, upper) = (self.row_lower[i], self.row_upper[i]);
            let room = allowance * term;
            Violation::of(|limit| value - limit, term, lower - room, upper + room)
        });
        let of_cones = Violation {
            relative: self.cones.violation(x),
            absolute: 0.0,
        };
        columns.chain(rows).fold(of_cones, Violation::max)
    }

    /// Whether a direction keeps all limits for ever, to the rounding of each row's own terms.
    pub(super) fn is_ray(&self, direction: &[f64]) -> bool {
        let mut test = Direction::within(RAY_RESIDUAL);
        for (j, &rate) in direction.iter().enumerate().filter(|rate| *rate.1 != 0.0) {
            test.add(
                j,
                &Sum::of_products([(rate, 1.0)]),
                self.lower[j],
                self.upper[j],
            );
        }
        for i in 0..self.rows.rows() {
            test.add(
                i,
                &self.rows.sum(i, direction),
                self.row_lower[i],
                self.row_upper[i],
            );
        }
        test.is_ray() && self.cones.hold(direction, CURVED_RAY_RESIDUAL)
    }

    /// Scales a solver's direction to a largest entry near 1 and strips its noise. `None` unless the
    /// result keeps all limits for ever, at a cost that is linear along it or has no `weight`.
    pub(super) fn clean_ray(&self, mut direction: Vec<f64>, weight: f64) -> Option<Vec<f64>> {
        let size = largest(&direction);
        for (j, value) in direction.iter_mut().enumerate() {
            let limit = if *value > 0.0 {
                self.upper[j]
            } else {
                self.lower[j]
            };
            let is_noise = limit.is_finite() || value.abs() <= RAY_NOISE * size;
            *value = if is_noise { 0.0 } else { *value / size };
        }
        let keeps = |i: usize| {
            self.keeps(
                &self.rows,
                i,
                &direction,
                (self.row_lower[i], self.row_upper[i]),
            )
        };
        let is_ray = direction.iter().all(|value| value.is_finite())
            && largest(&direction) > 0.5
            && (0..self.rows.rows()).all(keeps)
            && self.cones.hold(&direction, CURVED_RAY_RESIDUAL)
            && (weight == 0.0 || self.is_straight(&direction));
        is_ray.then_some(direction)
    }

    pub(super) fn assess(&self, x: &[f64]) -> Assessment {
        let entries = self.usage.entries();
        let terms = entries.map(|(own, column, value)| (self.coupling[own], value * x[column]));
        let cost = self.cost_at(x);
        Assessment::new(0.0, terms).with_measure(Measure {
            objective: cost.value(),
            terms: cost.size(),
            violation: self.violation_beyond(x, 0.0),
        })
    }
}
