//! The many-core forecast: the replayed passes, and the work between them.

use crate::replay::Replay;
use crate::sample::Sample;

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
    use levelcut::trace::Pass;

    use super::*;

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
