//! Which rank a block goes to.
//!
//! A block stays where it was first solved: its answers depend on its warm start, so a move would
//! change the result. Hence the first pass does the balancing. It deals the blocks out in waves, and
//! each wave goes to the ranks that have so far had the least work.

use std::time::Duration;

/// No rank gets more than this multiple of an even share of the blocks, which bounds its memory.
const MOST_SHARE: f64 = 1.25;

/// Splits blocks into waves of a half, a quarter and a quarter, each from all over the list. If a
/// wave would leave some of the `workers` without a block, there is only one.
pub(super) fn waves(blocks: Vec<usize>, workers: usize) -> Vec<Vec<usize>> {
    if blocks.len() < 4 * workers {
        return vec![blocks];
    }
    let wave = |(first, step)| blocks[first..].iter().copied().step_by(step).collect();
    [(0, 2), (1, 4), (3, 4)].map(wave).into()
}

/// What each rank has had to do in one pass.
pub(super) struct Balance {
    loads: Vec<Load>,
    most_blocks: usize,
}

#[derive(Clone, Default)]
struct Load {
    /// The blocks that it has been dealt,
    dealt: usize,
    /// those of them that it has solved,
    solved: usize,
    /// and the time that they took.
    seconds: f64,
}

impl Load {
    /// When it would be done, with one more block that takes as long as its others did.
    fn finish(&self) -> f64 {
        (self.dealt + 1) as f64 * self.seconds / self.solved.max(1) as f64
    }
}

impl Balance {
    pub(super) fn new(ranks: usize, blocks: usize) -> Self {
        Self {
            loads: vec![Load::default(); ranks],
            most_blocks: (MOST_SHARE * blocks as f64 / ranks as f64).ceil() as usize,
        }
    }

    /// The rank for one more block.
    pub(super) fn deal(&mut self) -> usize {
        let open = (self.loads.iter_mut().enumerate()).filter(|own| own.1.dealt < self.most_blocks);
        let order = |a: &Load, b: &Load| {
            a.finish()
                .total_cmp(&b.finish())
                .then(a.dealt.cmp(&b.dealt))
        };
        let first = open.min_by(|a, b| order(a.1, b.1));
        let (rank, load) = first.expect("the shares add up to all blocks");
        load.dealt += 1;
        rank
    }

    /// Notes what a rank took for the blocks that it was dealt last.
    pub(super) fn measure(&mut self, rank: usize, time: Duration) {
        let load = &mut self.loads[rank];
        (load.solved, load.seconds) = (load.dealt, load.seconds + time.as_secs_f64());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The blocks of each rank, if one takes it so many milliseconds.
    fn shares(blocks: usize, paces: &[u64]) -> Vec<u64> {
        let (mut balance, mut shares) = (Balance::new(paces.len(), blocks), vec![0; paces.len()]);
        for wave in waves(Vec::from_iter(0..blocks), paces.len()) {
            let before = shares.clone();
            wave.iter().for_each(|_| shares[balance.deal()] += 1);
            for (rank, pace) in paces.iter().enumerate() {
                balance.measure(
                    rank,
                    Duration::from_millis(pace * (shares[rank] - before[rank])),
                );
            }
        }
        shares
    }

    #[test]
    fn the_ranks_end_together_within_the_limit_on_a_share() {
        assert_eq!(shares(100, &[2, 3]), [60, 40]);
        assert_eq!(shares(96, &[1, 9]), [60, 36]);
        assert_eq!(shares(5, &[1, 9, 9]), [2, 2, 1]);
    }
}
