//! Improvement by neighbourhoods: fix most integer variables, and solve what is left.

use levelcut_core::{Error, Limit};
use rand::Rng;
use rand::seq::SliceRandom;

use super::guide::Neighbourhood;
use super::node::Node;
use super::restrictions::Restrictions;
use super::tree::Tree;

/// The share of the variables that a neighbourhood first leaves free.
pub(super) const FIRST_SHARE: f64 = 0.3;
/// That share grows by this factor after a neighbourhood is exhausted, and shrinks if it is not.
const GROWTH: f64 = 1.25;
const LEAST_SHARE: f64 = 1e-3;
const MOST_SHARE: f64 = 0.7;
/// A neighbourhood is worth so much work at first, and then this share of all the work so far.
const LEAST_WORK: usize = 200_000;
const WORK_SHARE: usize = 8;

/// What a neighbourhood leaves free. The rest is as in the best solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// What a node's mix and the best solution do not agree on, as in RENS (Berthold, 2014) and RINS
    /// (Danna, Rothberg and Le Pape, 2005).
    Disputed,
    /// Some of the blocks.
    Blocks,
    /// The same stretch of every block's variables, which is often a stretch of time.
    Window,
}

impl Tree<'_, '_> {
    /// Searches one neighbourhood. `share` is its size, which adapts.
    pub(super) fn improve(
        &mut self,
        kind: Kind,
        share: &mut f64,
        node: &Node,
    ) -> Result<(), Error> {
        let restrictions = self.neighbourhood(kind, *share, node);
        let around = Neighbourhood {
            restrictions: &restrictions,
            node,
            best: self.incumbent.best.as_ref(),
            goal: (
                self.incumbent.lifted(self.open.bound()),
                self.incumbent.goal,
            ),
            work: LEAST_WORK.max(self.solver.work / WORK_SHARE),
            stop: self.solver.stop,
        };
        let is_exhausted = match self.solver.relaxation.complete(&around)? {
            Some(completion) => {
                self.solver.work += completion.work;
                self.incumbent.offer(completion.candidate);
                completion.is_exhausted
            }
            None => match self.attempt(restrictions, node)? {
                Some(start) => self.dive(&start).map(|()| false)?,
                None => true,
            },
        };
        *share = (*share * if is_exhausted { GROWTH } else { GROWTH.recip() })
            .clamp(LEAST_SHARE, MOST_SHARE);
        Ok(())
    }

    fn neighbourhood(&mut self, kind: Kind, share: f64, node: &Node) -> Restrictions {
        let mut restrictions = Restrictions::none(node.point.blocks.len());
        let integers = &node.shape.integers;
        let mut blocks = Vec::from_iter(node.blocks().filter(|&own| !integers[own].is_empty()));
        blocks.shuffle(&mut self.chance);
        let free_blocks = ((share * blocks.len() as f64).round() as usize).max(2);
        let free_blocks = free_blocks.min(blocks.len().saturating_sub(1));
        let start = self
            .chance
            .random_range(-share..1.0)
            .clamp(0.0, 1.0 - share);
        for (rank, &block) in blocks.iter().enumerate() {
            let best = (self.incumbent.best.as_ref()).map(|best| best.plans[block].values());
            let limit = |(place, &variable): (usize, &usize)| {
                let best = best
                    .as_ref()
                    .and_then(|values| values.get(variable).copied());
                let along = (place as f64 + 0.5) / integers[block].len() as f64;
                match (kind, best) {
                    (Kind::Blocks, Some(_)) if rank < free_blocks => None,
                    (Kind::Window, Some(_)) if (start..=start + share).contains(&along) => None,
                    (Kind::Blocks | Kind::Window, Some(best)) => Some(Limit::fixed(variable, best)),
                    _ => {
                        let patterns = node.patterns(block).iter();
                        let values = patterns.map(|own| own.values[place]).chain(best);
                        let least = values.clone().fold(f64::INFINITY, f64::min);
                        let most = values.fold(f64::NEG_INFINITY, f64::max);
                        Some(Limit::between(variable, least.floor(), most.ceil()))
                    }
                }
            };
            restrictions.narrow(block, integers[block].iter().enumerate().filter_map(limit));
        }
        restrictions
    }
}
