//! The many-core forecast: recorded block times, replayed on simulated workers.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use levelcut::trace::Pass;
use serde::{Deserialize, Serialize};

use crate::sample::Sample;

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

    fn on(&self, workers: usize) -> f64 {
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

/// A forecast from a run on one thread and a run on two.
pub(crate) struct Forecast<'a> {
    pub(crate) one: &'a Sample,
    pub(crate) two: &'a Sample,
}

impl Forecast<'_> {
    /// The speed-up if only the blocks run in parallel. It owes nothing to the two-thread run.
    pub(crate) fn blocks_only(&self, workers: usize) -> f64 {
        self.speed_up(workers, 0.0)
    }

    /// The speed-up if the work between passes is as parallel as the two-thread run shows.
    pub(crate) fn with_master(&self, workers: usize) -> f64 {
        self.speed_up(workers, self.parallel_share())
    }

    /// By Amdahl's law, the parallel share of the master and all else between the passes.
    pub(crate) fn parallel_share(&self) -> f64 {
        (2.0 * (1.0 - between_passes(self.two) / between_passes(self.one))).clamp(0.0, 1.0)
    }

    /// The replayed passes on two workers, as a multiple of the real ones.
    pub(crate) fn replay_over_real(&self) -> f64 {
        self.one.passes.on(2) / self.two.passes.wall
    }

    fn speed_up(&self, workers: usize, share: f64) -> f64 {
        let Replay { wall, work, .. } = self.one.passes;
        let between = between_passes(self.one) * (1.0 - share + share / workers as f64);
        self.one.seconds / (self.one.passes.on(workers) + (wall - work) + between)
    }
}

fn between_passes(sample: &Sample) -> f64 {
    sample.seconds - sample.passes.wall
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

    #[test]
    fn even_blocks_follow_amdahls_law() {
        let sample = |wall: f64, between: f64| Sample {
            seconds: wall + between,
            passes: Replay::new(&[Pass {
                wall,
                blocks: vec![1.0; 128],
            }]),
            ..Sample::default()
        };
        let (one, two) = (&sample(128.0, 32.0), &sample(64.0, 24.0));
        let forecast = Forecast { one, two };
        assert_eq!(forecast.parallel_share(), 0.5);
        assert_eq!(forecast.replay_over_real(), 1.0);
        assert_eq!(forecast.blocks_only(16), 160.0 / (8.0 + 32.0));
        assert_eq!(forecast.with_master(16), 160.0 / (8.0 + 16.0 + 1.0));
        assert_eq!(two.split(2), [64.0 / 88.0, 0.0, 24.0 / 88.0, 0.0]);
    }
}
