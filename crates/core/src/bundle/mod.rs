//! All cuts that are kept, and the selection that bounds their number.

mod cut;
mod group;

use std::sync::Arc;

pub(crate) use cut::{Cut, Share};
pub(crate) use group::Group;

use crate::answer::Answer;
use crate::parallel::{self, prelude::*};
use crate::plan::Plan;
use crate::request::Request;
use crate::terms::Value;
use crate::tolerances::ROUNDING;

/// Fewer groups than this are not worth a task.
pub(crate) const GROUPS_EACH: usize = 32;
/// Nor are groups with fewer coupling rows than this between them.
const ENTRIES_EACH: usize = 8192;

#[derive(Clone, Debug)]
pub(crate) struct Bundle {
    pub(crate) groups: Vec<Group>,
}

/// How many cuts may stay.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Room {
    /// In all, beyond one for each group. Active cuts stay even if they are more.
    pub(crate) spare: usize,
    /// In one group.
    pub(crate) each: usize,
}

impl Drop for Bundle {
    fn drop(&mut self) {
        parallel::dispose(std::mem::take(&mut self.groups), GROUPS_EACH);
    }
}

impl Bundle {
    /// The groups depend on these two numbers alone.
    pub(crate) fn new(blocks: usize, max_groups: usize) -> Self {
        let size = blocks.div_ceil(max_groups).max(1);
        let group = |first: usize| Group::new(first..blocks.min(first + size));
        Self {
            groups: (0..blocks).step_by(size).map(group).collect(),
        }
    }

    /// Takes in the answers of the `chosen` blocks, and returns how many cuts were new.
    pub(crate) fn add(&mut self, chosen: &[usize], answers: &[Answer]) -> usize {
        let add = |group: &mut Group| {
            let [start, end] = [group.blocks.start, group.blocks.end]
                .map(|limit| chosen.partition_point(|&block| block < limit));
            group.add(chosen[start..end].iter().copied().zip(&answers[start..end]))
        };
        self.groups
            .par_iter_mut()
            .with_min_len(GROUPS_EACH)
            .map(add)
            .sum()
    }

    /// Drops all but the latest `count` cuts of each group.
    pub(crate) fn keep_latest(&mut self, count: usize) {
        for group in &mut self.groups {
            group.cuts.drain(..group.cuts.len().saturating_sub(count));
        }
    }

    /// The blocks that have never given a point.
    pub(crate) fn blocks_without_point(&self) -> Vec<usize> {
        let lacking = self.groups.iter().filter(|group| group.cuts.is_empty());
        let blocks = lacking.flat_map(|group| group.blocks.clone().zip(&group.latest));
        blocks
            .filter(|(_, latest)| latest.is_none())
            .map(|(block, _)| block)
            .collect()
    }

    /// By how much the blocks' bounds exceed the values of their own known points, which is next to
    /// nothing unless a block has erred.
    pub(crate) fn excess_over_cuts(
        &self,
        request: &Request<'_>,
        bound_of: impl Fn(usize) -> f64 + Sync,
    ) -> f64 {
        let of_group = |group: &Group| {
            let bound: f64 = group.blocks.clone().map(&bound_of).sum();
            let excess = |cut: &Cut| {
                let cost = request.cost_weight * cut.plan.cost;
                let value = Value::priced(cost, cut.plan.usage(), request.prices);
                bound - value.sum - ROUNDING * (value.size + bound.abs())
            };
            group.cuts.iter().map(excess).fold(0.0, f64::max)
        };
        let each = (ENTRIES_EACH / request.prices.len().max(1)).max(1);
        let excesses = parallel::map(&self.groups, each, of_group);
        excesses.iter().fold(0.0, |sum, excess| sum + excess)
    }

    /// Every domain cut.
    pub(crate) fn rays(&self) -> impl Iterator<Item = &Cut> + Clone {
        self.groups.iter().flat_map(|group| &group.rays)
    }

    /// Whether every group has a cut, as a master problem needs.
    pub(crate) fn is_whole(&self) -> bool {
        self.groups.iter().all(|group| !group.cuts.is_empty())
    }

    /// The entries of all cuts and domain cuts.
    pub(crate) fn entries(&self) -> usize {
        let cuts = self.groups.iter().flat_map(|group| &group.cuts);
        let entries = |cut: &Cut| cut.plan.usage.value.len();
        cuts.chain(self.rays()).map(entries).sum()
    }

    /// The number of blocks.
    pub(crate) fn blocks(&self) -> usize {
        self.groups.last().map_or(0, |group| group.blocks.end)
    }

    /// Replaces each plan of the blocks that have `changed` by what `revise` makes of it, and drops
    /// the cuts with a plan that it refuses. `revise` takes the block, the plan and whether that is
    /// a ray.
    pub(crate) fn revise(
        &mut self,
        changed: impl Fn(usize) -> bool + Sync,
        revise: impl Fn(usize, &Plan, bool) -> Option<Plan> + Sync,
    ) {
        let revised = |block: usize, plan: &Arc<Plan>, is_ray: bool| match changed(block) {
            true => revise(block, plan, is_ray).map(Arc::new),
            false => Some(Arc::clone(plan)),
        };
        // Edits come on the caller's thread, outside the solve's pool.
        let groups = self.groups.iter_mut();
        let groups = groups.filter(|group| group.blocks.clone().any(&changed));
        groups.for_each(|group| group.revise(&revised));
    }

    /// The number of cuts and domain cuts.
    pub(crate) fn len(&self) -> usize {
        self.groups
            .iter()
            .map(|group| group.cuts.len() + group.rays.len())
            .sum()
    }

    /// Ages the cuts that the latest master did not use, and drops the oldest of them until the
    /// rest fit. Each group's cut at `references` stays: it keeps the model exact at the centre.
    pub(crate) fn select(&mut self, references: &[usize], room: Room, is_convex: &[bool]) {
        let age = |(group, &reference): (&mut Group, &usize)| {
            for cut in group.cuts.iter_mut().chain(&mut group.rays) {
                cut.idle = if cut.is_active { 0 } else { cut.idle + 1 };
            }
            group.cuts[reference].idle = 0;
            if group.cuts.len() >= room.each {
                group.shrink(room.each, reference, |block| is_convex[block]);
            }
        };
        self.groups
            .par_iter_mut()
            .zip(references)
            .with_min_len(GROUPS_EACH)
            .for_each(age);

        let excess = self
            .len()
            .saturating_sub(self.groups.len().saturating_add(room.spare));
        if excess == 0 {
            return;
        }
        // Weights are not negative, so their bits order as they do.
        let worth = |cut: &Cut| (u32::MAX - cut.idle, cut.weight.to_bits());
        let cuts = self
            .groups
            .iter()
            .flat_map(|group| group.cuts.iter().chain(&group.rays));
        let mut idle: Vec<_> = cuts.filter(|cut| cut.idle > 0).map(worth).collect();
        let least_kept = if excess < idle.len() {
            *idle.select_nth_unstable(excess).1
        } else {
            (u32::MAX, 0)
        };
        self.groups
            .par_iter_mut()
            .with_min_len(GROUPS_EACH)
            .for_each(|group| {
                group.cuts.retain(|cut| worth(cut) >= least_kept);
                group.rays.retain(|ray| worth(ray) >= least_kept);
            });
    }
}
