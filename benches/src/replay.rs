//! Recorded block times, replayed on simulated workers.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use levelcut::trace::Pass;
use serde::{Deserialize, Serialize};

/// The simulated numbers of workers.
pub(crate) const WORKERS: [usize; 8] = [1, 2, 4, 8, 16, 32, 64, 128];

/// The passes of one run, summed, in seconds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Replay {
    /// What they took.
    pub(crate) wall: f64,
    /// What their blocks took, one after the other.
    pub(crate) work: f64,
    /// What they would take on each number of [`WORKERS`].
    simulated: [f64; WORKERS.len()],
}

impl Replay {
    pub(crate) fn new(passes: &[Pass]) -> Self {
        let on = |workers| {
            passes
                .iter()
                .map(|pass| makespan(&pass.blocks, workers))
                .sum()
        };
        Self {
            wall: passes.iter().map(|pass| pass.wall).sum(),
            work: passes.iter().flat_map(|pass| &pass.blocks).sum(),
            simulated: WORKERS.map(on),
        }
    }

    pub(crate) fn on(&self, workers: usize) -> f64 {
        let place = WORKERS.iter().position(|&known| known == workers);
        self.simulated[place.expect("a simulated number of workers")]
    }
}

/// When the last block ends, if each goes in turn to the first worker that is free.
fn makespan(blocks: &[f64], workers: usize) -> f64 {
    let mut free_at: BinaryHeap<_> = (0..workers).map(|_| Reverse(0_u64)).collect();
    for seconds in blocks {
        if let Some(mut first) = free_at.peek_mut() {
            first.0 += (seconds * 1e9).round() as u64;
        }
    }
    free_at.iter().map(|end| end.0).max().unwrap_or(0) as f64 / 1e9
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_block_bounds_a_pass() {
        let blocks = [5.0, 3.0, 3.0, 2.0, 1.0];
        assert_eq!(
            [1, 2, 3, 64].map(|workers| makespan(&blocks, workers)),
            [14.0, 7.0, 5.0, 5.0]
        );
        assert_eq!(makespan(&[1.0, 1.0, 4.0], 2), 5.0);
    }
}
