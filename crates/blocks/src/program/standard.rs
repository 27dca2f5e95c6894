//! A program in Clarabel's standard form, and the way back.

use std::ops::RangeInclusive;

use clarabel::solver::{DefaultSettings, SolverStatus, SupportedConeT};
use levelcut_core::Stop;

use super::data::Data;
use crate::clarabel::{Conic, quiet};
use crate::matrix::Matrix;

/// What Clarabel found, in the program's own terms and unchecked.
pub(super) struct Found {
    pub(super) status: SolverStatus,
    pub(super) x: Vec<f64>,
    /// For each row, how the optimum changes with its limit.
    pub(super) row_duals: Vec<f64>,
    /// For each expression of a cone, its multiplier.
    pub(super) cone_duals: Vec<f64>,
}

/// The objective `weight · ½ xᵀ hessian x + cost · x`, which Clarabel sees times `scale`.
#[derive(Clone, Copy)]
pub(super) struct Objective<'a> {
    pub(super) weight: f64,
    pub(super) cost: &'a [f64],
    pub(super) scale: f64,
}

/// Solves the program within the box `±reach`, which may be infinite.
pub(super) fn solve(
    data: &Data,
    objective: Objective<'_>,
    reach: f64,
    settings: DefaultSettings<f64>,
    stop: &Stop<'_>,
) -> Option<Found> {
    let Objective {
        weight,
        cost,
        scale,
    } = objective;
    let mut conic = Conic {
        hessian: Matrix::default(),
        cost: cost.iter().map(|cost| scale * cost).collect(),
        rows: Matrix::default(),
        limits: Vec::new(),
        cones: Vec::new(),
    };
    for row in 0..data.hessian.rows() {
        let below = data.hessian.row(row).filter(|entry| entry.0 <= row);
        (conic.hessian).push_row(below.map(|(column, q)| (column, scale * weight * q)));
    }
    // The program's row and the sign of each of Clarabel's; a column's limit has none.
    let mut origins = Vec::new();
    for is_equality in [true, false] {
        let before = origins.len();
        let sides = |lower: f64, upper: f64| {
            let sides = [(1.0, upper), (-1.0, lower)].into_iter();
            let count = 2 - usize::from(is_equality);
            (sides.take(count)).filter(move |s| s.1.is_finite() && (lower == upper) == is_equality)
        };
        for row in 0..data.rows.rows() {
            for (sign, limit) in sides(data.row_lower[row], data.row_upper[row]) {
                (conic.rows).push_row(data.rows.row(row).map(|(j, value)| (j, sign * value)));
                conic.limits.push(sign * limit);
                origins.push(Some((row, sign)));
            }
        }
        for (column, (&lower, &upper)) in data.lower.iter().zip(&data.upper).enumerate() {
            let nearest = 0.0_f64.max(lower).min(upper);
            for (sign, limit) in sides(lower.max(nearest - reach), upper.min(nearest + reach)) {
                conic.rows.push_row([(column, sign)]);
                conic.limits.push(sign * limit);
                origins.push(None);
            }
        }
        conic.cones.push(match is_equality {
            true => SupportedConeT::ZeroConeT(origins.len() - before),
            false => SupportedConeT::NonnegativeConeT(origins.len() - before),
        });
    }
    for (row, &constant) in data.cones.constants.iter().enumerate() {
        (conic.rows).push_row(data.cones.rows.row(row).map(|(j, value)| (j, -value)));
        conic.limits.push(constant);
    }
    conic.cones.extend(data.cones.for_clarabel());
    let iterate = conic.solve(settings, stop)?;
    let mut row_duals = vec![0.0; data.rows.rows()];
    for (origin, dual) in origins.iter().zip(&iterate.duals) {
        if let Some((row, sign)) = *origin {
            row_duals[row] -= sign * dual / scale;
        }
    }
    let cone_duals = iterate.duals[origins.len()..].iter();
    Some(Found {
        status: iterate.status,
        x: iterate.x,
        row_duals,
        cone_duals: cone_duals.map(|dual| dual / scale).collect(),
    })
}

/// The ways to run Clarabel, in the order in which they are tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Tuning {
    Plain,
    /// With less regularisation, more refinement and the tightest tolerances.
    Careful,
    /// With short steps, and the largest term of the objective scaled to 1.
    Timid,
    /// Without equilibration.
    Unscaled,
}

pub(super) const TUNINGS: [Tuning; 4] = [
    Tuning::Plain,
    Tuning::Careful,
    Tuning::Timid,
    Tuning::Unscaled,
];

impl Tuning {
    pub(super) fn settings(self) -> DefaultSettings<f64> {
        let mut settings = quiet();
        let tolerance = if self == Self::Plain { 1e-10 } else { 1e-12 };
        settings.tol_feas = tolerance;
        settings.tol_gap_abs = tolerance;
        settings.tol_gap_rel = 10.0 * tolerance;
        match self {
            Self::Plain => {}
            Self::Careful => {
                settings.static_regularization_constant = 1e-11;
                settings.iterative_refinement_reltol = 1e-15;
                settings.iterative_refinement_abstol = 1e-15;
                settings.iterative_refinement_stop_ratio = 2.0;
            }
            Self::Timid => settings.max_step_fraction = 0.9,
            Self::Unscaled => settings.equilibrate_enable = false,
        }
        settings
    }
}

/// The power of two that brings `size` closest to `range`.
pub(super) fn scale_for(size: f64, range: RangeInclusive<f64>) -> f64 {
    if size.is_normal() {
        let target = size.clamp(*range.start(), *range.end());
        (target / size).log2().round().exp2()
    } else {
        1.0
    }
}
