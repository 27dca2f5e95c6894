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
const WORK_SHARE: usize = 16;

/// On the relaxation it starts with so many times as much, since each node takes many passes.
const EXPLORATION: usize = 5;
/// Chance adds up to this to each weight in the mix, so that neighbourhoods differ.
const NOISE: f64 = 0.5;

/// What a neighbourhood leaves free. The rest is as in the best solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// What a node's mix and the best solution do not agree on, as in RENS (Berthold, 2014) and RINS
    /// (Danna, Rothberg and Le Pape, 2005).
    Disputed,
    /// All but the values above zero that the mix supports most. In an assignment the other jobs may
    /// then go anywhere.
    Doubtful,
    /// Some of the blocks.
    Blocks,
    /// The same stretch of every block's variables, which is often a stretch of time.
    Window,
}

impl Tree<'_, '_> {
    /// Searches one neighbourhood. `share` is its size, which adapts.
    pub(super) fn improve(
        &mut self,
        (kind, asks_model): (Kind, bool),
        share: &mut f64,
        node: &Node,
    ) -> Result<(), Error> {
        let restrictions = match kind {
            Kind::Doubtful => self.supported(*share, node),
            _ => self.neighbourhood(kind, *share, node),
        };
        let completed = asks_model.then(|| self.complete(&restrictions, node));
        let is_exhausted = match completed.transpose()?.flatten() {
            Some(is_exhausted) => is_exhausted,
            // Without a solution a dive does better, since it is free to leave the mix.
            None if self.incumbent.best.is_none() => return Ok(()),
            None => self.explore(restrictions, node)?,
        };
        *share = (*share * if is_exhausted { GROWTH } else { GROWTH.recip() })
            .clamp(LEAST_SHARE, MOST_SHARE);
        Ok(())
    }

    /// Has the model solve all that a node leaves open. Returns whether it has a way to.
    pub(super) fn complete_open(&mut self, node: &Node) -> Result<bool, Error> {
        let is_limited = node
            .blocks()
            .any(|block| !node.restrictions.of(block).is_empty());
        Ok(is_limited && self.complete(&node.restrictions, node)?.is_some())
    }

    fn worth(&self, factor: usize) -> usize {
        let left = (self.most_work - self.solver.work as f64) as usize;
        (factor * LEAST_WORK)
            .max(self.solver.work / WORK_SHARE)
            .min(left)
    }

    /// Whether the model has exhausted the neighbourhood, if it has a way to solve it.
    fn complete(
        &mut self,
        restrictions: &Restrictions,
        node: &Node,
    ) -> Result<Option<bool>, Error> {
        let around = Neighbourhood {
            restrictions,
            node,
            best: self.incumbent.best.as_ref(),
            goal: (
                self.incumbent.lifted(self.open.bound()),
                self.incumbent.goal,
            ),
            work: self.worth(1),
            stop: self.solver.stop,
        };
        let Some(completion) = self.solver.relaxation.complete(&around)? else {
            return Ok(None);
        };
        self.solver.work += completion.work;
        self.incumbent.offer(completion.candidate);
        Ok(Some(completion.is_exhausted))
    }

    /// Searches a neighbourhood on the relaxation: one dive, and then depth first while it is worth it.
    /// Returns whether that has exhausted it.
    fn explore(&mut self, restrictions: Restrictions, parent: &Node) -> Result<bool, Error> {
        let most_work = self.solver.work + self.worth(EXPLORATION);
        let mut stack = Vec::from_iter(self.attempt(restrictions, parent)?);
        if let Some(start) = stack.first() {
            self.dive(start)?;
        }
        while let Some(node) = stack.pop() {
            if self.incumbent.beats(node.bound) {
                continue;
            } else if self.solver.work >= most_work || self.solver.stop.is_due() {
                return Ok(false);
            }
            let Some(split) = self.pseudocosts.ranked(&node).into_iter().next() else {
                self.close(&node)?;
                continue;
            };
            let first = stack.len();
            for is_up in [false, true] {
                stack.extend(self.attempt(split.side(&node, is_up), &node)?);
            }
            stack[first..].sort_by(|a, b| b.bound.total_cmp(&a.bound));
        }
        Ok(true)
    }

    /// Holds the best solution's positive values from below, but for the `share` of them that has the
    /// least weight in the node's mix.
    fn supported(&mut self, share: f64, node: &Node) -> Restrictions {
        let mut raised = Vec::new();
        for (block, plan) in self
            .incumbent
            .best
            .iter()
            .flat_map(|best| best.plans.iter().enumerate())
        {
            let values = plan.values();
            for (place, &variable) in node.shape.integers[block].iter().enumerate() {
                let Some(&value) = values.get(variable).filter(|&&value| value > 0.0) else {
                    continue;
                };
                let agreeing = node
                    .patterns(block)
                    .iter()
                    .filter(|own| own.values[place] >= value);
                let weight: f64 = agreeing.map(|own| own.weight).sum();
                let limit = Limit::between(variable, value, f64::INFINITY);
                raised.push((weight + NOISE * self.chance.random::<f64>(), block, limit));
            }
        }
        raised.sort_by(|a, b| a.0.total_cmp(&b.0));
        raised.drain(..(share * raised.len() as f64).ceil() as usize);
        raised.sort_by_key(|own| own.1);
        let mut restrictions = Restrictions::none(node.point.blocks.len());
        for own in raised.chunk_by(|a, b| a.1 == b.1) {
            restrictions.narrow(own[0].1, own.iter().map(|own| own.2));
        }
        restrictions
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
        restrictions.reconcile(&node.shape.copies);
        restrictions
    }
}
