//! The loop's view of all blocks at once.

use crate::answer::Answer;
use crate::assessment::Assessment;
use crate::error::Error;
use crate::request::Request;
use crate::solution::Mix;

/// Solves every block at given prices, wherever the blocks live.
pub trait Oracle {
    /// The number of blocks.
    fn blocks(&self) -> usize;

    /// The name that messages give a block.
    fn name(&self, block: usize) -> String;

    /// [`Block::is_convex`](crate::Block::is_convex) of one block.
    fn is_convex(&self, block: usize) -> bool;

    /// [`Block::fingerprint`](crate::Block::fingerprint) of one block.
    fn fingerprint(&self, _block: usize) -> u64 {
        0
    }

    /// [`Block::is_linear`](crate::Block::is_linear) of one block.
    fn is_linear(&self, _block: usize) -> bool {
        false
    }

    /// The answers of the `chosen` blocks, which come in rising order, in that order.
    fn solve(&mut self, request: &Request<'_>, chosen: &[usize]) -> Result<Vec<Answer>, Error>;

    /// [`Block::assess`](crate::Block::assess) of every block on its mix.
    fn assess(&mut self, mixes: &[Mix]) -> Result<Vec<Option<Assessment>>, Error>;
}
