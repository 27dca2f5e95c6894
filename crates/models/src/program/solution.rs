//! The engine's result in the terms of the user's model.

use levelcut_core::{Seconds, Solution, Status};
use serde::Serialize;

/// The result of solving a [`Solver`](super::Solver), in the model's own sense, rows and columns.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Solved {
    /// How the solve ended. It is optimal only if `gap` and `violation` are within the tolerance.
    pub status: Status,
    /// The value of `primal`, constant included.
    pub objective: Option<f64>,
    /// A value that no feasible point beats.
    pub bound: Option<f64>,
    /// The relative distance between objective and bound.
    pub gap: Option<f64>,
    /// The worst excess of `primal` over a limit, relative to 1 + the largest term of that row.
    pub violation: Option<f64>,
    /// A value for each column. With integer columns it is a mix of the blocks' integer solutions.
    pub primal: Option<Vec<f64>>,
    /// Whether the model has integer columns, `primal` is whole in them, and it keeps all limits
    /// after rounding. If it is optimal too, it solves the integer model.
    pub is_whole: bool,
    /// For each row, how the objective changes with its limit. Rows inside blocks have one only
    /// after [`with_all_duals`](super::Solver::with_all_duals), with a bound, and if the block is continuous.
    pub duals: Vec<Option<f64>>,
    /// The proof behind an infeasible or unbounded status.
    pub proof: Option<Proof>,
    /// For an infeasible continuous model, a multiplier for each row: positive on a lower limit and
    /// negative on an upper one. No point within the columns' limits meets that sum of the rows.
    pub farkas: Option<Vec<f64>>,
    /// After numerical trouble, the row or the cost that is most to blame, in words.
    pub trouble: Option<String>,
    /// The number of blocks that gave this result.
    pub blocks: usize,
    /// The number of coupling rows, with those that tie the copies of shared columns.
    pub coupling_rows: usize,
    /// Passes over the blocks.
    pub iterations: usize,
    /// Rays that the blocks answered with.
    pub domain_cuts: usize,
    /// Where the time went.
    pub seconds: Seconds,
    /// The engine's own result: it minimises, and knows blocks and coupling rows only.
    #[doc(hidden)]
    #[serde(skip)]
    pub engine: Solution,
}

/// Why a model has no optimum.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Proof {
    /// The rows and columns of the block with this name admit no point.
    Block(String),
    /// This row's lower limit is above its upper limit.
    Row(usize),
    /// This column's limits leave no value, or no whole one.
    Column(usize),
    /// No point of the blocks meets the weighted sum of these rows.
    Conflict {
        /// Rows with their weights: positive on a lower limit, negative on an upper one.
        rows: Vec<(usize, f64)>,
        /// Shared columns on whose value the blocks cannot agree.
        shared_columns: Vec<usize>,
    },
    /// A change of each column that keeps a point feasible and improves it without end.
    Direction(Vec<f64>),
}

impl Proof {
    /// The conflict that Farkas multipliers of all rows show.
    pub(super) fn conflict(multipliers: &[f64]) -> Self {
        let rows = multipliers.iter().copied().enumerate();
        Self::Conflict {
            rows: rows.filter(|row| row.1 != 0.0).collect(),
            shared_columns: Vec::new(),
        }
    }
}
