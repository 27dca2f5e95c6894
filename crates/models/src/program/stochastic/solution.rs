//! The results of a two-stage program.

use crate::program;

/// The result of solving a [`Solver`](super::Solver).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solved {
    /// The status and the decision, in the rows and columns of
    /// [`Solver::first_stage`](super::Solver::first_stage). Objective and bound are those of the whole
    /// program: they include the expected cost of the second stage.
    pub first_stage: program::Solved,
    /// For an infeasible program, the rest of the Farkas proof: `(scenario, row of the core,
    /// multiplier)`.
    pub scenario_farkas: Vec<(usize, usize, f64)>,
}

/// A confidence interval on the optimum over the whole distribution, in the model's own sense. It
/// also holds the true cost of the decision that it was made for.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Interval {
    /// The probability with which it holds both, as far as sample means are normal.
    pub level: f64,
    /// Its lower end; infinite if nothing is known on that side.
    pub lower: f64,
    /// Its upper end, likewise.
    pub upper: f64,
    /// The mean cost of the decision on fresh scenarios, unless one of them has no optimal recourse.
    pub estimate: Option<f64>,
}
