//! The master problem, in the step `d` from a centre:
//!
//! ```text
//! maximise  model(d) − ½·penalty·‖d‖²,    model(d) = −base·d + Σ cut_sets(d)
//! ```
//!
//! or, with a level, the shortest step at which the model gains that much. The multipliers of the
//! cuts are the weights from which the primal point is recovered.

mod algebra;
mod balance;
mod cut_set;
mod dense;
mod interior;
mod iterative;
mod normal;
mod part;
#[cfg(test)]
mod peer;
mod problem;
mod screen;
mod sparse;
#[cfg(test)]
mod tests;

pub(crate) use cut_set::{CutSet, Kind};
pub(crate) use problem::{Accuracy, Goal, Master, MasterStep};

impl Master {
    /// Solves with the interior-point method. If that breaks down the result is merely a poor step:
    /// no proof rests on it, and the exact finish takes over once the steps stall.
    pub(crate) fn solve(&self, goal: &Goal<'_>) -> MasterStep {
        screen::solve(self, goal).0
    }

    /// The same for cuts that may contradict each other: `None` unless the result is accurate.
    pub(crate) fn try_solve(&self, goal: &Goal<'_>) -> Option<MasterStep> {
        let (step, is_accurate) = screen::solve(self, goal);
        is_accurate.then_some(step)
    }

    /// Moves the step's weights a little, so that their mix keeps the rows to rounding error.
    pub(crate) fn balance(&self, goal: &Goal<'_>, step: &mut MasterStep) {
        step.weights = balance::balance(self, goal, &step.weights);
    }
}
