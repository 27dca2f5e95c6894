//! The cuts of some neighbouring blocks, most often of a single one.

use std::ops::Range;
use std::sync::Arc;

use super::cut::{Cut, Share, distinct};
use crate::answer::Answer;
use crate::plan::Plan;
use crate::solution::Mix;

/// Two plans are the same cut if they differ by no more than this share of each entry.
const SAME: f64 = 4.0 * f64::EPSILON;

#[derive(Clone, Debug)]
pub(crate) struct Group {
    pub(crate) blocks: Range<usize>,
    /// The latest point of each block, which stands in when it answers with a ray alone.
    pub(crate) latest: Vec<Option<Arc<Plan>>>,
    /// Points of all its blocks together.
    pub(crate) cuts: Vec<Cut>,
    /// Domain cuts, each of one block.
    pub(crate) rays: Vec<Cut>,
}

impl Group {
    pub(crate) fn new(blocks: Range<usize>) -> Self {
        Self {
            latest: vec![None; blocks.len()],
            blocks,
            cuts: Vec::new(),
            rays: Vec::new(),
        }
    }

    /// Takes in `(block, answer)` pairs of its own blocks, and returns how many cuts were new.
    pub(crate) fn add<'a>(&mut self, answers: impl Iterator<Item = (usize, &'a Answer)>) -> usize {
        let mut new = 0;
        let mut has_point = false;
        for (block, answer) in answers {
            for ray in &answer.rays {
                new += insert(&mut self.rays, Cut::new(block, Arc::clone(ray)));
            }
            if let Some(point) = answer.points.first() {
                self.latest[block - self.blocks.start] = Some(Arc::clone(point));
                has_point = true;
            }
            if self.blocks.len() == 1 {
                for point in &answer.points {
                    new += insert(&mut self.cuts, Cut::new(block, Arc::clone(point)));
                }
            }
        }
        if has_point && self.blocks.len() > 1 {
            let share = |(block, plan): (usize, &Option<_>)| {
                Some(Share {
                    block,
                    weight: 1.0,
                    plan: plan.clone()?,
                })
            };
            if let Some(shares) = self.blocks.clone().zip(&self.latest).map(share).collect() {
                new += insert(&mut self.cuts, Cut::sum(shares));
            }
        }
        new
    }

    /// See [`Bundle::revise`](super::Bundle::revise).
    pub(super) fn revise(
        &mut self,
        revised: &impl Fn(usize, &Arc<Plan>, bool) -> Option<Arc<Plan>>,
    ) {
        for (block, latest) in self.blocks.clone().zip(&mut self.latest) {
            *latest = latest.take().and_then(|plan| revised(block, &plan, false));
        }
        for (cuts, is_ray) in [(&mut self.cuts, false), (&mut self.rays, true)] {
            let revise = |cut: Cut| {
                let share = |share: Share| {
                    let plan = revised(share.block, &share.plan, is_ray)?;
                    Some(Share { plan, ..share })
                };
                let shares = cut.shares(1.0).map(share).collect::<Option<_>>()?;
                let Cut { plan, shares, .. } = Cut::sum(shares);
                Some(Cut {
                    plan,
                    shares,
                    ..cut
                })
            };
            *cuts = std::mem::take(cuts)
                .into_iter()
                .filter_map(revise)
                .collect();
        }
        if self.cuts.is_empty() {
            self.latest.fill(None);
        }
    }

    /// Leaves room for one more cut below `most`: idle cuts go, and then the lightest merge.
    /// The cut at `reference` stays as it is.
    pub(super) fn shrink(
        &mut self,
        most: usize,
        reference: usize,
        is_convex: impl Fn(usize) -> bool,
    ) {
        let reference = self.cuts.remove(reference);
        self.cuts
            .sort_by(|a, b| a.idle.cmp(&b.idle).then(b.weight.total_cmp(&a.weight)));
        let room = most - 2;
        let active = self.cuts.partition_point(|cut| cut.idle == 0);
        self.cuts.truncate(active.max(room));
        if self.cuts.len() > room {
            let merged = Cut::merge(&self.cuts[room - 1..], is_convex);
            self.cuts.truncate(room - 1);
            self.cuts.push(merged);
        }
        self.cuts.push(reference);
    }

    /// The mix of each block, from the weights that `weight` gives the cuts.
    pub(crate) fn mixes(&self, weight: impl Fn(&Cut) -> f64) -> Vec<Mix> {
        let mut points = vec![Vec::new(); self.blocks.len()];
        let total: f64 = self.cuts.iter().map(&weight).sum();
        for cut in self.cuts.iter().filter(|cut| weight(cut) > 0.0) {
            cut.shares(weight(cut) / total)
                .for_each(|share| points[share.block - self.blocks.start].push(share));
        }
        let mix = |shares: Vec<Share>| {
            let points = distinct(shares.into_iter())
                .into_iter()
                .map(|share| (share.weight, share.plan));
            Mix {
                points: points.collect(),
                rays: Vec::new(),
            }
        };
        let mut mixes: Vec<Mix> = points.into_iter().map(mix).collect();
        for ray in self.rays.iter().filter(|ray| weight(ray) > 0.0) {
            mixes[ray.block - self.blocks.start]
                .rays
                .push((weight(ray), Arc::clone(&ray.plan)));
        }
        mixes
    }
}

/// Adds the cut unless one with the same usage costs no more. Returns 1 if it told something new.
fn insert(cuts: &mut Vec<Cut>, cut: Cut) -> usize {
    let is_near = |a: f64, b: f64| (a - b).abs() <= SAME * a.abs();
    let (cost, usage) = (cut.plan.cost, &cut.plan.usage);
    let is_same = |kept: &&mut Cut| {
        let own = &kept.plan.usage;
        Arc::ptr_eq(&kept.plan, &cut.plan)
            || (own.value.len() == usage.value.len()
                && own
                    .value
                    .iter()
                    .zip(&usage.value)
                    .all(|(&a, &b)| is_near(a, b))
                && own.index == usage.index)
    };
    match cuts.iter_mut().find(is_same) {
        Some(kept) if kept.plan.cost <= cost || is_near(cost, kept.plan.cost) => {
            kept.idle = 0;
            return 0;
        }
        Some(kept) => {
            *kept = Cut {
                weight: kept.weight,
                is_active: kept.is_active,
                ..cut
            }
        }
        None => cuts.push(cut),
    }
    1
}
