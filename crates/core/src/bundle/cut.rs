//! A cut, and the plans that it stands for.

use std::sync::Arc;

use crate::plan::Plan;

/// A point of a group of blocks, or a ray of one block.
#[derive(Clone, Debug)]
pub(crate) struct Cut {
    /// The cost and usage. If there are no shares it is a block's own plan, with its values.
    pub(crate) plan: Arc<Plan>,
    /// The block of a plan without shares.
    pub(crate) block: usize,
    /// The plans of a summed or merged cut, by rising block.
    pub(crate) shares: Vec<Share>,
    /// Its weight in the latest master problem.
    pub(crate) weight: f64,
    /// Whether that weight is more than the master's inaccuracy.
    pub(crate) is_active: bool,
    /// Iterations since it was last active.
    pub(crate) idle: u32,
}

/// A weighted plan of one block.
#[derive(Clone, Debug)]
pub(crate) struct Share {
    pub(crate) block: usize,
    pub(crate) weight: f64,
    pub(crate) plan: Arc<Plan>,
}

impl Cut {
    pub(crate) fn new(block: usize, plan: Arc<Plan>) -> Self {
        Self {
            plan,
            block,
            shares: Vec::new(),
            weight: 0.0,
            is_active: false,
            idle: 0,
        }
    }

    /// The sum of the shares, which come by rising block and are not none.
    pub(crate) fn sum(shares: Vec<Share>) -> Self {
        match shares.as_slice() {
            [only] => Self::new(only.block, Arc::clone(&only.plan)),
            _ => {
                let cut = Self::new(shares[0].block, Arc::new(total(&shares, Vec::new())));
                Self { shares, ..cut }
            }
        }
    }

    /// Its plans, with their weights multiplied by `weight`.
    pub(crate) fn shares(&self, weight: f64) -> impl Iterator<Item = Share> {
        let own = self.shares.is_empty().then(|| Share {
            block: self.block,
            weight,
            plan: Arc::clone(&self.plan),
        });
        let others = self.shares.iter().map(move |share| Share {
            weight: weight * share.weight,
            ..share.clone()
        });
        own.into_iter().chain(others)
    }

    /// The average of some cuts of one group, which can take their place in the latest mix.
    pub(crate) fn merge(cuts: &[Self], is_convex: impl Fn(usize) -> bool) -> Self {
        let own = |cut: &Self| cut.weight.max(f64::MIN_POSITIVE);
        let weight: f64 = cuts.iter().map(own).sum();
        let mut shares: Vec<Share> = cuts
            .iter()
            .flat_map(|cut| cut.shares(own(cut) / weight))
            .collect();
        shares.sort_by_key(|share| share.block);
        let mut merged = Vec::new();
        for shares in shares.chunk_by(|a, b| a.block == b.block) {
            let (block, distinct) = (shares[0].block, distinct(shares.iter().cloned()));
            if distinct.len() > 1 && is_convex(block) {
                let mut values = Vec::new();
                distinct
                    .iter()
                    .for_each(|share| share.plan.add_values_to(share.weight, &mut values));
                merged.push(Share {
                    block,
                    weight: 1.0,
                    plan: Arc::new(total(&distinct, values)),
                });
            } else {
                merged.extend(distinct);
            }
        }
        Self {
            weight,
            is_active: true,
            ..Self::sum(merged)
        }
    }
}

/// The shares of one block, with the weights of equal plans added up.
pub(crate) fn distinct(shares: impl Iterator<Item = Share>) -> Vec<Share> {
    let mut distinct: Vec<Share> = Vec::new();
    for share in shares {
        match distinct
            .iter_mut()
            .find(|kept| Arc::ptr_eq(&kept.plan, &share.plan) || kept.plan == share.plan)
        {
            Some(kept) => kept.weight += share.weight,
            None => distinct.push(share),
        }
    }
    distinct
}

fn total(shares: &[Share], values: Vec<f64>) -> Plan {
    let cost = shares
        .iter()
        .map(|share| share.weight * share.plan.cost)
        .sum();
    let usage = shares.iter().flat_map(|share| {
        share
            .plan
            .usage()
            .map(|(row, usage)| (row, share.weight * usage))
    });
    Plan::new(cost, usage, values)
}
