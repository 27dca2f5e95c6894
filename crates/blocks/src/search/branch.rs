//! Where to split a node.
//!
//! A split parts a block's plans in two. Its guess is what those parts differ by, in cost and in usage
//! at the node's prices, so that a large unit or a whole depot comes before a detail. Pseudocosts then
//! learn what share of that guess the bound really gains.

use std::collections::HashMap;

use levelcut_core::Limit;

use super::node::{Node, integer_values};
use super::restrictions::Restrictions;

/// Each side counts as gaining at least this share of what the other does.
const LEAST_GAIN: f64 = 1e-3;

/// `variable ≤ below` or `variable ≥ below + 1`, in a block or a group of twins.
#[derive(Clone, Debug)]
pub(super) struct Split {
    group: Vec<usize>,
    variable: usize,
    below: f64,
    /// The twins that the upper side takes above `below`. On the lower side fewer are above it. Since
    /// twins can change places, it loses no solution to name the ones that are.
    raised: usize,
    /// How far each side moves the mix, in units of cost: the lower side first.
    guesses: [f64; 2],
    /// Whether the mix is nearer to the upper side.
    pub(super) leans_up: bool,
}

impl Split {
    pub(super) fn side(&self, node: &Node, is_up: bool) -> Restrictions {
        let (blocks, lower, upper) = match is_up {
            true => (&self.group[..self.raised], self.below + 1.0, f64::INFINITY),
            false => (
                &self.group[self.raised - 1..],
                f64::NEG_INFINITY,
                self.below,
            ),
        };
        let mut restrictions = node.restrictions.clone();
        for &block in blocks {
            restrictions.narrow(block, [Limit::between(self.variable, lower, upper)]);
        }
        restrictions
    }

    fn key(&self) -> (usize, usize) {
        (self.group[0], self.variable)
    }
}

/// Every split that cuts off the node's mix.
pub(super) fn splits(node: &Node) -> Vec<Split> {
    let mut splits = Vec::new();
    for group in node.shape.groups(&node.restrictions) {
        if !group.iter().all(|&block| node.is_decided(block)) {
            add_splits(node, &group, &mut splits);
        }
    }
    add_copies(node, &mut splits);
    splits
}

fn add_splits(node: &Node, group: &[usize], splits: &mut Vec<Split>) {
    let (integers, mix) = (&node.shape.integers[group[0]], &node.point.blocks[group[0]]);
    let values = Vec::from_iter(integer_values(mix, integers));
    let mut difference = vec![0.0; node.prices.len()];
    for (place, &variable) in integers.iter().enumerate() {
        let is_open = |&block: &usize| {
            let patterns = node.patterns(block);
            let first = patterns[0].values[place];
            first.fract() != 0.0 || patterns.iter().any(|own| own.values[place] != first)
        };
        if !group.iter().any(is_open) {
            continue;
        }
        let weighted = || (mix.points.iter().zip(&values)).map(|(own, all)| (own.0, all[place]));
        let mean: f64 = weighted().map(|(weight, value)| weight * value).sum();
        let least = weighted().fold(f64::INFINITY, |least, own| own.1.min(least));
        let most = weighted().fold(f64::NEG_INFINITY, |most, own| own.1.max(most));
        let below = mean.floor().min(most.ceil() - 1.0).max(least.floor());
        let above = |value: f64| (value - below).clamp(0.0, 1.0);
        let share: f64 = weighted()
            .map(|(weight, value)| weight * above(value))
            .sum();

        // The mean plan above the split, less the mean plan below it.
        let mut cost = 0.0;
        for ((weight, plan), all) in mix.points.iter().zip(&values) {
            let up = above(all[place]);
            let factor = weight * (up / share.max(1e-12) - (1.0 - up) / (1.0 - share).max(1e-12));
            cost += factor * plan.cost();
            (plan.usage()).for_each(|(row, usage)| difference[row] += factor * usage);
        }
        let mut worth = cost.abs();
        for (row, _) in mix.points.iter().flat_map(|point| point.1.usage()) {
            worth += (std::mem::take(&mut difference[row]) * node.prices[row]).abs();
        }
        let total = share * group.len() as f64;
        let raised = (total.ceil() as usize).clamp(1, group.len());
        let excess = (total - (raised - 1) as f64).clamp(0.0, 1.0);
        let worth = worth
            .max(f64::EPSILON * node.bound.abs())
            .clamp(1e-100, 1e100);
        splits.push(Split {
            group: group.to_vec(),
            variable,
            below,
            raised,
            guesses: [excess * worth, (1.0 - excess) * worth],
            leans_up: excess >= 0.5,
        });
    }
}

/// A split of a variable with copies moves all their blocks, so one split stands for them all.
fn add_copies(node: &Node, splits: &mut Vec<Split>) {
    let sets = node.shape.copies.iter().enumerate();
    let set_of: HashMap<_, _> =
        (sets.flat_map(|(set, copies)| copies.iter().map(move |&copy| (copy, set)))).collect();
    let mut merged: Vec<Option<Split>> = vec![None; node.shape.copies.len()];
    for split in splits.extract_if(.., |split| set_of.contains_key(&split.key())) {
        match &mut merged[set_of[&split.key()]] {
            Some(kept) => (0..2).for_each(|side| kept.guesses[side] += split.guesses[side]),
            empty => *empty = Some(split),
        }
    }
    splits.extend(merged.into_iter().flatten());
}

/// What splits have gained, and what they were guessed to, on each side.
#[derive(Clone, Copy, Default)]
struct Record {
    gained: [f64; 2],
    guessed: [f64; 2],
}

impl Record {
    fn rate(&self, side: usize) -> Option<f64> {
        (self.guessed[side] > 0.0).then(|| self.gained[side] / self.guessed[side])
    }
}

#[derive(Default)]
pub(super) struct Pseudocosts {
    own: HashMap<(usize, usize), Record>,
    all: Record,
}

impl Pseudocosts {
    /// The node's splits, the most promising first.
    pub(super) fn ranked(&self, node: &Node) -> Vec<Split> {
        let scored = splits(node)
            .into_iter()
            .map(|split| (self.score(&split), split));
        let mut scored = Vec::from_iter(scored);
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        scored.into_iter().map(|scored| scored.1).collect()
    }

    pub(super) fn is_known(&self, split: &Split) -> bool {
        self.own.contains_key(&split.key())
    }

    pub(super) fn score(&self, split: &Split) -> f64 {
        let own = self.own.get(&split.key());
        score([0, 1].map(|side| {
            let usual = self
                .all
                .rate(side)
                .filter(|&rate| rate > 0.0)
                .unwrap_or(1.0);
            let rate = own.and_then(|own| own.rate(side));
            split.guesses[side] * rate.map_or(usual, |rate| rate.max(LEAST_GAIN * usual))
        }))
    }

    pub(super) fn learn(&mut self, split: &Split, gains: [f64; 2]) {
        for record in [self.own.entry(split.key()).or_default(), &mut self.all] {
            for side in (0..2).filter(|&side| gains[side].is_finite()) {
                record.gained[side] += gains[side];
                record.guessed[side] += split.guesses[side];
            }
        }
    }
}

/// The product rule (Achterberg, Constraint Integer Programming, 2007).
pub(super) fn score([down, up]: [f64; 2]) -> f64 {
    down.max(LEAST_GAIN * up) * up.max(LEAST_GAIN * down)
}
