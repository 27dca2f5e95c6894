//! Every tolerance that a proof rests on, with its reason. Not part of the stable API.
//!
//! A constant that only steers the search stays beside the code that it steers.

/// The tolerance of [`Settings::default`](crate::Settings), at which [`ABSOLUTE_EXCESS`] holds.
pub const DEFAULT_TOLERANCE: f64 = 1e-6;

/// No point breaks a limit by more than this plus [`EXCESS_OF_LIMIT`] times the limit, however
/// large the row's terms are. Otherwise a big-M or a far point would hide any breach. Both are half
/// of what is promised, so that a check in plain doubles agrees.
pub const ABSOLUTE_EXCESS: f64 = 5e-4;
/// See [`ABSOLUTE_EXCESS`].
pub const EXCESS_OF_LIMIT: f64 = 5e-13;

/// What rounding to doubles leaves of a zero, as a share of the terms that cancel in it.
pub const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// A simplex solver's reduced cost is zero below this share of its own terms, if it is also below
/// [`BESIDE_LEAST_COST`]. A factorisation in doubles loses about three digits.
pub const VERTEX_SLOPE: f64 = 1e-13;
/// The same for the multipliers of a mix of many vertices, and the linear columns of a QP.
pub const MIXED_SLOPE: f64 = 1e-11;
/// The same for a column with curvature, along which a slope gains only its square.
pub const CURVED_SLOPE: f64 = 1e-9;
/// The same for an interior-point solver, which ends at about half the digits.
pub const INTERIOR_SLOPE: f64 = 1e-8;
/// A slope that passes for zero is at most this many times its share (above) of the model's least
/// cost. So a penalty of 1e9 among its terms cannot hide a cost of 1e-4.
pub const BESIDE_LEAST_COST: f64 = 1e5;

/// The terms of a reduced cost count as at least this share of what the largest multiplier would
/// give it, since a multiplier that should be zero is so only to rounding error.
pub const LEAST_TERMS: f64 = 1e-3;
/// The slopes that pass for zero may together be worth this share of the value.
pub const MOST_CHARGED: f64 = 1e-2;

/// A ray keeps a row if it changes it by no more than this share of the row's own terms.
pub const RAY_RESIDUAL: f64 = 1e-14;
/// The same for a direction that proves a problem unbounded, which is a sum of many rays.
pub const DIRECTION_RESIDUAL: f64 = 1e-12;
/// Such a direction lowers the cost by more than this share of the cost's terms.
pub const DIRECTION_SLOPE: f64 = 1e-13;

/// The margin of a proof of infeasibility exceeds this share of its terms, so that an iterative
/// block's error cannot pass for one,
pub const FARKAS_MARGIN: f64 = 1e-8;
/// or else this share of them, and also all that a point may break its limits by.
pub const EXACT_FARKAS_MARGIN: f64 = 1e-13;

/// A bound that exceeds the value of a known point by this share of its terms is refuted. Less
/// than that can come from the little by which a point may break its block's limits.
pub const REFUTATION: f64 = 1e-7;

/// The gap is never relative to less than this share of the objective's terms: at the default
/// tolerance that allows for their rounding, and no more.
pub const GAP_FLOOR: f64 = 2e-9;
/// Where objective and bound enclose zero, no relative gap can close. The gap is then relative to
/// this share of the objective's terms,
pub const ZERO_FLOOR_OF_TERMS: f64 = 1e-5;
/// plus this share of the least cost, since those terms may vanish too.
pub const ZERO_FLOOR_OF_UNIT: f64 = 1e-3;

/// How far below zero an eigenvalue of a convex Hessian may lie once the diagonal is scaled to 1.
/// A singular Hessian that was written with nine digits is off by about this much.
pub const NEGATIVE_EIGENVALUE: f64 = 1e-8;
