//! What a solver's multipliers prove about its point: the reduced costs, as the certifier takes them.

use levelcut_core::certify::{Duality, Flatness};
use levelcut_core::tolerances::{CURVED_SLOPE, INTERIOR_SLOPE, MIXED_SLOPE, VERTEX_SLOPE};

use super::data::Data;
use super::priced::Priced;
use crate::matrix::largest;

/// The rounding error of a reduced cost or a row's activity, as a share of its terms.
const ROUNDING: f64 = f64::EPSILON;
/// A curved column's terms count as at least those of a value of this size.
const LEAST_VALUE: f64 = 1e-3;

/// The kind of solver, which says how small a slope it can tell from zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    /// The simplex method on a linear program.
    Vertex,
    /// An active-set method on a quadratic program.
    Face,
    InteriorPoint,
}

/// A solver's point and multipliers, unchecked.
#[derive(Clone, Copy)]
pub(super) struct Claim<'a> {
    pub(super) x: &'a [f64],
    pub(super) row_duals: &'a [f64],
    pub(super) cone_duals: &'a [f64],
    /// Columns, and then rows, whose slope is that of a ray which goes with the answer.
    pub(super) excused: &'a [usize],
    pub(super) source: Source,
}

/// How far the value at the claim's point can lie above the minimum with the linear part `cost`.
/// The result numbers the columns first, and then the rows.
pub(super) fn judge(data: &Data, priced: &Priced, cost: &[f64], claim: Claim<'_>) -> Duality {
    let (x, columns, mut duality) = (claim.x, data.columns(), Duality::default());
    let (mut slopes, mut terms) = (cost.to_vec(), priced.terms.clone());
    let mut add = |column: usize, term: f64| {
        slopes[column] += term;
        terms[column] += term.abs();
    };
    let (mut curvature, mut bends) = (0.0, vec![0.0; data.hessian.rows()]);
    for row in (0..data.hessian.rows()).filter(|&row| priced.weight * x[row] != 0.0) {
        for (column, value) in data.hessian.row(row) {
            add(column, priced.weight * value * x[row]);
            bends[column] += (priced.weight * value * x[row]).abs();
            curvature += priced.weight * value * x[row] * x[column];
        }
    }
    for (row, &dual) in claim.cone_duals.iter().enumerate() {
        (data.cones.rows.row(row)).for_each(|(column, value)| add(column, -dual * value));
    }
    for (row, &dual) in claim
        .row_duals
        .iter()
        .enumerate()
        .filter(|dual| *dual.1 != 0.0)
    {
        let (lower, upper) = (data.row_lower[row], data.row_upper[row]);
        // A dual of the wrong sign counts as zero, and shows in the reduced costs.
        let limit = if dual > 0.0 { lower } else { upper };
        if limit.is_finite() || claim.excused.contains(&(columns + row)) {
            let (mut activity, mut size) = (0.0, 0.0);
            for (column, value) in data.rows.row(row) {
                add(column, -dual * value);
                activity += value * x[column];
                size += (value * x[column]).abs();
            }
            let rooms = (activity - lower, upper - activity);
            duality.add(columns + row, (dual, 0.0), rooms, || true);
            duality.charge(dual, ROUNDING * size);
        }
    }

    let least_cost = data.least_cost.filter(|_| priced.weight > 0.0);
    let (straight, curved, floor) = match claim.source {
        Source::Vertex => (VERTEX_SLOPE, 0.0, 0.05),
        Source::Face => (MIXED_SLOPE, CURVED_SLOPE, 0.1),
        Source::InteriorPoint => (INTERIOR_SLOPE, INTERIOR_SLOPE, 0.1),
    };
    // A multiplier that should be zero is so only to a share of all terms. That hides no cost,
    // since a flat slope is also far below the least one. Without costs nothing would limit it.
    let steepest = priced.weight * largest(&data.diagonal);
    let bend_floor = floor * largest(&bends).max(steepest);
    let floor = match (claim.source, priced.weight) {
        (Source::Vertex, 0.0) => 0.0,
        _ => floor * largest(&terms).max(steepest),
    };
    let flatness = Flatness::new(straight, least_cost);
    for (column, (&slope, &terms)) in slopes.iter().zip(&terms).enumerate() {
        let rooms = (
            x[column] - data.lower[column],
            data.upper[column] - x[column],
        );
        // Most columns lie on a limit that their slope clearly points to.
        let error = ROUNDING * terms;
        if (slope > error && rooms.0 == 0.0)
            || (slope < -error && rooms.1 == 0.0)
            || (terms == 0.0 && slope == 0.0)
        {
            continue;
        }
        let is_excused = || claim.excused.contains(&column);
        if claim.source == Source::Vertex {
            let is_flat = || flatness.holds(slope, terms + floor) || is_excused();
            duality.add(column, (slope, error), rooms, is_flat);
            continue;
        }
        let stiffness = priced.weight * data.diagonal.get(column).copied().unwrap_or(0.0);
        let (is_flat, reach) = if stiffness > 0.0 {
            // Along a curved column a slope gains only until its square catches up.
            let own = LEAST_VALUE * stiffness + (stiffness * curvature.abs()).sqrt();
            let reach = x[column].abs() + slope.abs() / stiffness;
            // With other columns it may form a valley without curvature, in which a cost counts.
            let in_valley = least_cost.filter(|_| data.hessian.row(column).len() > 1);
            let is_flat = slope.abs() <= curved * (bends[column] + own + bend_floor)
                || Flatness::new(curved, in_valley).holds(slope, terms + own + floor);
            (is_flat, reach)
        } else {
            let is_flat =
                flatness.holds(slope, terms + floor) || flatness.holds_at_best(slope, terms);
            (is_flat, x[column].abs())
        };
        if is_flat && reach < if slope > 0.0 { rooms.0 } else { rooms.1 } {
            duality.charge(slope.abs() + error, reach);
        } else {
            duality.add(column, (slope, 0.0), rooms, is_excused);
            duality.charge(error, x[column].abs());
        }
    }
    duality
}
