//! Which commitments to fix next. Large units come first, while small ones can still make up for them.

use levelcut_blocks::{Node, Pattern, Restrictions};
use levelcut_core::Limit;

use crate::power::unit::{Planner, Rules};

/// The share of the undecided units that one step rounds.
const BATCH: f64 = 0.25;
/// Where less than this share of a unit is rounded away, its like would only take its place.
const SLIVER: f64 = 0.3;
/// Units count as its like from this share of its size.
const LIKE: f64 = 0.5;
/// Rounding up ignores no share, yet prefers off where nothing is on.
const ANY_SHARE: f64 = 1e-12;
/// A share of the cost that is not worth a further solve.
const NEGLIGIBLE: f64 = 2e-4;

/// The next steps of a dive, for a search whose blocks are these units.
pub(super) fn steps(rules: &[&Rules], node: &Node) -> Vec<Restrictions> {
    let units = 0..rules.len();
    let mut undecided = Vec::from_iter(units.filter(|&unit| node.patterns(unit).len() > 1));
    let urgency = |unit: usize| size(rules[unit]) * node.patterns(unit)[0].weight;
    undecided.sort_by(|&a, &b| urgency(b).total_cmp(&urgency(a)));
    let rounding = Rounding {
        rules,
        node,
        undecided,
    };
    let is_nearly_whole = rounding.stake() <= NEGLIGIBLE * node.bound().abs();
    let closed = is_nearly_whole.then(|| rounding.all_up());
    Vec::from_iter(
        closed
            .into_iter()
            .chain([0.5, ANY_SHARE].map(|share| rounding.batch(share))),
    )
}

struct Rounding<'a> {
    rules: &'a [&'a Rules],
    node: &'a Node,
    /// The units with more than one commitment, those to round first at the front.
    undecided: Vec<usize>,
}

impl Rounding<'_> {
    /// Roughly what it would cost to round all units up.
    fn stake(&self) -> f64 {
        let stake = |&unit: &usize| {
            let shares = shares(self.node.patterns(unit)).into_iter();
            let missing = shares.filter(|&share| share > 0.0).map(|share| 1.0 - share);
            let (sum, most) = missing.fold((0.0, 0.0), |(sum, most), share| {
                (sum + share, share.max(most))
            });
            sum * self.rules[unit].base_cost.abs() + most * self.rules[unit].cold_cost.abs()
        };
        self.undecided.iter().map(stake).sum()
    }

    /// Rounds all units up, which leaves only their dispatch.
    fn all_up(&self) -> Restrictions {
        let mut restrictions = self.node.restrictions().clone();
        (0..self.rules.len())
            .for_each(|unit| restrictions.narrow(unit, self.rounded(unit, ANY_SHARE)));
        restrictions
    }

    /// Turns a batch of units on where their share is above `threshold`, and off elsewhere.
    fn batch(&self, threshold: f64) -> Restrictions {
        let Self {
            rules,
            node,
            undecided,
        } = self;
        let mut restrictions = node.restrictions().clone();
        // For each period, the size from which a unit that is off there stays off.
        let mut bans = vec![f64::INFINITY; rules[0].periods()];
        let batch = &undecided[..(BATCH * undecided.len() as f64).ceil() as usize];
        for &unit in batch {
            let rounded = self.rounded(unit, threshold);
            for (now, share) in shares(node.patterns(unit)).into_iter().enumerate() {
                if share > 0.0 && share < SLIVER && rounded[now].upper == 0.0 {
                    bans[now] = bans[now].min(LIKE * size(rules[unit]));
                }
            }
            restrictions.narrow(unit, rounded);
        }
        // Units larger than all undecided ones are settled, so the dive never returns to them.
        let largest = (undecided.iter().map(|&unit| size(rules[unit]))).fold(0.0, f64::max);
        for unit in (0..rules.len()).filter(|unit| !batch.contains(unit)) {
            let (size, patterns) = (size(rules[unit]), node.patterns(unit));
            let is_banned = |&now: &usize| {
                size >= bans[now] && patterns.iter().all(|pattern| pattern.values[now] == 0.0)
            };
            let banned = (0..bans.len()).filter(is_banned);
            match size > largest {
                true => restrictions.narrow(unit, self.rounded(unit, threshold)),
                false => restrictions.narrow(unit, banned.map(|now| Limit::fixed(now, 0.0))),
            }
        }
        restrictions
    }

    /// The unit's feasible commitment that is nearest to being on where its share is above `threshold`.
    fn rounded(&self, unit: usize, threshold: f64) -> Vec<Limit> {
        let fixed = |(now, on)| Limit::fixed(now, on);
        let patterns = self.node.patterns(unit);
        if let [only] = patterns {
            return only.values.iter().copied().enumerate().map(fixed).collect();
        }
        let gains = Vec::from_iter(shares(patterns).iter().map(|share| share - threshold));
        let mut rules = self.rules[unit].clone();
        rules.restrict(self.node.restrictions().of(unit));
        Planner::with(|planner| {
            let on = planner.favourite(&rules, &gains).iter();
            on.map(|&on| f64::from(u8::from(on)))
                .enumerate()
                .map(fixed)
                .collect()
        })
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
        let on = patterns.iter().filter(|pattern| pattern.values[now] > 0.0);
        on.map(|pattern| pattern.weight).sum::<f64>() / total
    };
    (0..patterns[0].values.len()).map(share).collect()
}
