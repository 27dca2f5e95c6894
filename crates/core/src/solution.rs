//! What a solve reports, at its end and on the way.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::plan::Plan;

/// How a solve ended, and what that proves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The returned point's violation, and its gap to the bound at the returned prices, are both
    /// within the tolerance.
    Optimal,
    /// No point meets all limits; the [`Certificate`] shows it.
    Infeasible,
    /// The returned point is feasible, and the objective falls without end along the
    /// [`Certificate`]'s direction.
    Unbounded,
    /// The time was up. The bound, if any, is valid.
    TimeLimit,
    /// The iterations were used up. The bound, if any, is valid.
    IterationLimit,
    /// The caller raised the interrupt flag. The bound, if any, is valid.
    Interrupted,
    /// Rounding error blocks further progress. The bound, if any, is valid.
    NumericalTrouble,
}

impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}

/// The result of a solve.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Solution {
    /// How the solve ended.
    pub status: Status,
    /// The value of `point`.
    pub objective: Option<f64>,
    /// The dual function at `prices`: never above the optimum. `None` until one is finite.
    pub bound: Option<f64>,
    /// The relative distance between objective and bound; see [`Settings::gap`](crate::Settings::gap).
    pub gap: Option<f64>,
    /// The point's worst excess over a limit, relative to 1 + the largest term of that row.
    pub violation: Option<f64>,
    /// One price for each coupling row: how the optimum changes with the row's limit.
    pub prices: Vec<f64>,
    /// The best point found. Unless the status is optimal or unbounded it may break coupling rows.
    pub point: Option<Point>,
    /// The proof behind an infeasible or unbounded status.
    pub certificate: Option<Certificate>,
    /// Passes over the blocks.
    pub iterations: usize,
    /// Rays that the blocks answered with.
    pub domain_cuts: usize,
    /// Where the time went.
    pub seconds: Seconds,
}

impl Solution {
    /// A result with nothing but this status and the figures of `progress`.
    #[doc(hidden)]
    pub fn after(progress: &Progress, status: Status) -> Self {
        Self {
            status,
            objective: progress.objective,
            bound: progress.bound,
            gap: progress.gap,
            violation: progress.violation,
            prices: Vec::new(),
            point: None,
            certificate: None,
            iterations: progress.iteration,
            domain_cuts: progress.domain_cuts,
            seconds: progress.seconds,
        }
    }
}

/// Wall-clock time of a solve, by task.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Seconds {
    /// The whole solve.
    pub total: f64,
    /// Passes over the blocks.
    pub blocks: f64,
    /// Master problems.
    pub master: f64,
}

/// Values for every variable of a problem, or a direction in them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Point {
    /// For each block, the mix of its plans.
    pub blocks: Vec<Mix>,
    /// The value of each master column.
    pub columns: Vec<f64>,
    /// The total usage of each coupling row.
    pub usage: Vec<f64>,
}

/// Weighted plans of one block.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mix {
    /// Points with positive weights that sum to 1. A direction has none.
    pub points: Vec<(f64, Arc<Plan>)>,
    /// Rays with positive weights.
    pub rays: Vec<(f64, Arc<Plan>)>,
}

impl Mix {
    /// The block's variables: the weighted sum of the plans' values.
    pub fn values(&self) -> Vec<f64> {
        let mut values = Vec::new();
        for (weight, plan) in self.plans() {
            plan.add_values_to(*weight, &mut values);
        }
        values
    }

    pub(crate) fn plans(&self) -> impl Iterator<Item = &(f64, Arc<Plan>)> + Clone {
        self.points.iter().chain(&self.rays)
    }
}

/// A checked proof that a problem has no optimum.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Certificate {
    /// This block has no feasible point of its own.
    InfeasibleBlock(usize),
    /// This coupling row's lower limit is above its upper limit.
    CrossedRow(usize),
    /// This master column's lower limit is above its upper limit.
    CrossedColumn(usize),
    /// At these prices the limits of the coupling rows are worth more than the blocks and master
    /// columns can earn at all. The rows with a nonzero price are those in conflict.
    Prices {
        /// One price for each coupling row.
        prices: Vec<f64>,
        /// By how much the limits exceed the earnings; positive.
        margin: f64,
    },
    /// Any multiple of this direction can be added to a feasible point.
    Direction {
        /// The rays of each block, and the change of each master column and coupling row.
        direction: Point,
        /// The change of the objective along it; negative.
        slope: f64,
    },
}

/// The state of a solve after one iteration.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Progress {
    /// Passes over the blocks so far.
    pub iteration: usize,
    /// The best bound so far.
    pub bound: Option<f64>,
    /// The value of the latest point.
    pub objective: Option<f64>,
    /// The gap between the two. The barrier method estimates it until it has a bound.
    pub gap: Option<f64>,
    /// The violation of the latest point.
    pub violation: Option<f64>,
    /// Cuts and domain cuts now in the master problem.
    pub cuts: usize,
    /// Rays that the blocks have answered with.
    pub domain_cuts: usize,
    /// Time so far.
    pub seconds: Seconds,
}
