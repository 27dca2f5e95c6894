//! Which commitments to fix next. Large units come first, while small ones can still make up for them.

use super::node::{Fixing, Node, Pattern};
use crate::power::unit::{Planner, Rules};

/// The share of the undecided units that one step rounds.
const BATCH: f64 = 0.25;
/// Where less than this share of a unit is rounded away, its like would only take its place.
const SLIVER: f64 = 0.3;
/// Units count as its like from this share of its size.
const LIKE: f64 = 0.5;
/// Rounding up ignores no share, yet prefers off where nothing is on.
const ANY_SHARE: f64 = 1e-12;

/// A way from a node to a child.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    /// Rounds a batch of units to their nearest commitments.
    Nearest,
    /// Keeps a batch of units on wherever the mix has any share of them on.
    Up,
    /// Fixes one period of one unit. The two ways together lose no schedule.
    Split { on: bool },
    /// Rounds all units up, which leaves only their dispatch.
    Close,
    /// Fixes nothing: a finer solve shows the slivers that a rough one hides.
    Refine,
}

impl Step {
    pub(super) const SPLITS: [Self; 2] = [Self::Split { on: true }, Self::Split { on: false }];
}

pub(super) struct Rounding<'a> {
    rules: &'a [&'a Rules],
    node: &'a Node,
    /// The units with more than one commitment, those to round first at the front.
    undecided: Vec<usize>,
}

impl<'a> Rounding<'a> {
    pub(super) fn new(rules: &'a [&'a Rules], node: &'a Node) -> Self {
        let units = 0..rules.len();
        let mut undecided: Vec<_> = units
            .filter(|&unit| node.patterns[unit].len() > 1)
            .collect();
        let urgency = |unit: usize| size(rules[unit]) * node.patterns[unit][0].weight;
        undecided.sort_by(|&a, &b| urgency(b).total_cmp(&urgency(a)));
        Self {
            rules,
            node,
            undecided,
        }
    }

    pub(super) fn is_whole(&self) -> bool {
        self.undecided.is_empty()
    }

    /// Roughly what it would cost to round all units up.
    pub(super) fn stake(&self) -> f64 {
        let stake = |&unit: &usize| {
            let shares = shares(&self.node.patterns[unit]).into_iter();
            let missing = shares.filter(|&share| share > 0.0).map(|share| 1.0 - share);
            let (sum, most) = missing.fold((0.0, 0.0), |(sum, most), share| {
                (sum + share, share.max(most))
            });
            sum * self.rules[unit].base_cost.abs() + most * self.rules[unit].cold_cost.abs()
        };
        self.undecided.iter().map(stake).sum()
    }

    pub(super) fn fixings(&self, step: Step) -> Vec<Fixing> {
        match step {
            Step::Nearest => self.batch(0.5),
            Step::Up => self.batch(ANY_SHARE),
            Step::Split { on } => self.split(on),
            Step::Close => (0..self.rules.len())
                .map(|unit| self.rounded(unit, ANY_SHARE))
                .collect(),
            Step::Refine => self.node.fixings.clone(),
        }
    }

    fn batch(&self, threshold: f64) -> Vec<Fixing> {
        let Self {
            rules,
            node,
            undecided,
        } = self;
        let mut fixings = node.fixings.clone();
        // For each period, the size from which a unit that is off there stays off.
        let mut bans = vec![f64::INFINITY; fixings[0].len()];
        for &unit in &undecided[..(BATCH * undecided.len() as f64).ceil() as usize] {
            fixings[unit] = self.rounded(unit, threshold);
            for (now, share) in shares(&node.patterns[unit]).into_iter().enumerate() {
                if share > 0.0 && share < SLIVER && fixings[unit][now] == Some(false) {
                    bans[now] = bans[now].min(LIKE * size(rules[unit]));
                }
            }
        }
        // Units larger than all undecided ones are settled, so the dive never returns to them.
        let largest = undecided
            .iter()
            .map(|&unit| size(rules[unit]))
            .fold(0.0, f64::max);
        for (unit, fixing) in fixings.iter_mut().enumerate() {
            let (size, patterns) = (size(rules[unit]), &node.patterns[unit]);
            let is_banned =
                |now: usize| size >= bans[now] && patterns.iter().all(|pattern| !pattern.on[now]);
            *fixing = if size > largest {
                self.rounded(unit, threshold)
            } else {
                (0..bans.len())
                    .map(|now| fixing[now].or(is_banned(now).then_some(false)))
                    .collect()
            };
        }
        fixings
    }

    /// Takes the period of a unit in which size and doubt together are greatest.
    fn split(&self, on: bool) -> Vec<Fixing> {
        let choices = self.undecided.iter().flat_map(|&unit| {
            let shares = shares(&self.node.patterns[unit]).into_iter().enumerate();
            let doubts = shares.map(|(now, share)| (now, share.min(1.0 - share)));
            let doubts = doubts.filter(|doubt| doubt.1 > 0.0);
            doubts.map(move |(now, doubt)| (doubt * size(self.rules[unit]), unit, now))
        });
        let mut fixings = self.node.fixings.clone();
        if let Some((_, unit, now)) = choices.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Fixing::make_mut(&mut fixings[unit])[now] = Some(on);
        }
        fixings
    }

    /// The unit's feasible commitment that is nearest to being on where its share is above `threshold`.
    fn rounded(&self, unit: usize, threshold: f64) -> Fixing {
        let fixing = |on: &[bool]| on.iter().copied().map(Some).collect();
        let patterns = &self.node.patterns[unit];
        if let [only] = &patterns[..] {
            return fixing(&only.on);
        }
        let gains: Vec<_> = shares(patterns)
            .iter()
            .map(|share| share - threshold)
            .collect();
        let rules = Rules {
            fixed: self.node.fixings[unit].to_vec(),
            ..self.rules[unit].clone()
        };
        Planner::with(|planner| fixing(planner.favourite(&rules, &gains)))
    }
}

/// The cost of the unit's shortest run.
pub(super) fn size(rules: &Rules) -> f64 {
    rules.cold_cost.abs() + rules.up as f64 * rules.base_cost.abs()
}

/// The share of the mix in which the unit is on, by period.
fn shares(patterns: &[Pattern]) -> Vec<f64> {
    let total: f64 = patterns.iter().map(|pattern| pattern.weight).sum();
    let share = |now: usize| {
        let on = patterns.iter().filter(|pattern| pattern.on[now]);
        on.map(|pattern| pattern.weight).sum::<f64>() / total
    };
    (0..patterns[0].on.len()).map(share).collect()
}
