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
}
