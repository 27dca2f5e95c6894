//! What a solve tells its observer.

use levelcut_core::Progress;

/// What an observer hears during a solve.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// An iteration has ended.
    Iteration(Progress),
    /// A pass over the blocks is under way; sent at most ten times a second.
    Blocks {
        /// Blocks solved in this pass.
        done: usize,
        /// Blocks in this pass.
        total: usize,
    },
    /// A search for integer solutions has taken a step.
    Search(SearchProgress),
}

/// The state of a search for integer solutions.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct SearchProgress {
    /// The cost of the best solution so far.
    pub objective: Option<f64>,
    /// No integer solution costs less.
    pub bound: Option<f64>,
    /// The gap between the two.
    pub gap: Option<f64>,
    /// The nodes of the tree that have been solved.
    pub nodes: usize,
    /// Those that have yet to be branched on.
    pub open_nodes: usize,
    /// Passes over the blocks, those of the heuristics included.
    pub iterations: usize,
    /// The time since the search began.
    pub seconds: f64,
}
