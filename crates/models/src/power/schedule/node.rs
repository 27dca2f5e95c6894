//! The convex hull of a system in which some commitments are fixed.

use std::sync::Arc;

use levelcut_core::{Mix, Plan, Point};

use crate::power::block::operation;
use crate::power::result::Operation;
use crate::power::unit::Rules;

/// How closely a node is solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Precision {
    /// Enough to choose commitments.
    Rough,
    /// Enough for a schedule.
    Fine,
}

impl Precision {
    pub(super) fn tolerance(self) -> f64 {
        match self {
            Self::Rough => 1e-4,
            Self::Fine => 1e-6,
        }
    }

    /// A weight below this is the master's error, and decides no commitment.
    fn trace(self) -> f64 {
        match self {
            Self::Rough => 1e-4,
            Self::Fine => 1e-7,
        }
    }
}

/// For each period, whether a unit has to be on or off.
pub(super) type Fixing = Arc<[Option<bool>]>;

/// One commitment of a unit, with its weight in the mix.
#[derive(Clone, Debug)]
pub(super) struct Pattern {
    pub(super) weight: f64,
    pub(super) on: Arc<[bool]>,
}

/// A solved relaxation.
pub(super) struct Node {
    pub(super) fixings: Vec<Fixing>,
    /// For each unit, its commitments by falling weight.
    pub(super) patterns: Vec<Vec<Pattern>>,
    /// The cost, with the penalty on imbalance.
    pub(super) value: f64,
    pub(super) precision: Precision,
    pub(super) prices: Vec<f64>,
    pub(super) point: Point,
    /// The units behind each block of `point`.
    pub(super) members: Vec<Vec<usize>>,
}

impl Node {
    pub(super) fn new(
        fixings: Vec<Fixing>,
        members: Vec<Vec<usize>>,
        point: Point,
        value: f64,
        prices: Vec<f64>,
        precision: Precision,
    ) -> Self {
        let mut patterns = vec![Vec::new(); fixings.len()];
        for (members, mix) in members.iter().zip(&point.blocks) {
            for (&member, own) in
                members
                    .iter()
                    .zip(share_out(mix, members.len(), precision.trace()))
            {
                patterns[member] = own;
            }
        }
        Self {
            fixings,
            patterns,
            value,
            precision,
            prices,
            point,
            members,
        }
    }

    /// The average of each block's plans. With all commitments fixed, that is a schedule.
    pub(super) fn operations(&self, rules: &[&Rules]) -> Vec<Operation> {
        let mut operations = vec![None; self.fixings.len()];
        let blocks = self.members.iter().zip(&self.point.blocks);
        for (members, mix) in blocks.filter(|block| !block.0.is_empty()) {
            let mut average = operation(&mix.points[0].1, members.len());
            let first = average.clone();
            // Adding differences keeps a value exact where all plans agree on it.
            for (weight, plan) in &mix.points[1..] {
                let plan = operation(plan, members.len());
                for now in 0..plan.on.len() {
                    average.power[now] += weight * (plan.power[now] - first.power[now]);
                    average.reserve[now] += weight * (plan.reserve[now] - first.reserve[now]);
                }
            }
            average.cost =
                rules[members[0]].cost_of(&self.patterns[members[0]][0].on, &average.power);
            for &member in members {
                operations[member] = Some(average.clone());
            }
        }
        operations.into_iter().flatten().collect()
    }
}

fn commitment(plan: &Plan) -> Arc<[bool]> {
    plan.values().iter().map(|&on| on > 0.5).collect()
}

/// Deals the mix of `count` identical units out to them, so that few get more than one commitment.
fn share_out(mix: &Mix, count: usize, trace: f64) -> Vec<Vec<Pattern>> {
    let mut stock: Vec<Pattern> = Vec::new();
    for (weight, plan) in &mix.points {
        let (weight, on) = (weight * count as f64, commitment(plan));
        match stock.iter_mut().find(|pattern| pattern.on == on) {
            Some(pattern) => pattern.weight += weight,
            None => stock.push(Pattern { weight, on }),
        }
    }
    let mut units = Vec::with_capacity(count);
    while units.len() < count {
        stock.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        let (mut own, mut room) = (Vec::new(), 1.0);
        for pattern in &mut stock {
            let weight = pattern.weight.min(room);
            if weight > trace || own.is_empty() {
                own.push(Pattern {
                    weight,
                    on: Arc::clone(&pattern.on),
                });
                pattern.weight -= weight;
                room -= weight;
            }
        }
        units.push(own);
    }
    units
}
