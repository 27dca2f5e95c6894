//! A block as the engine sees it during a search.
//!
//! Twins under the same limits form a group, which is solved once. The seat of its first member
//! answers for all of them, and the other seats stay empty. So the number of blocks never changes, and
//! the engine keeps its cuts.

use std::sync::Arc;

use levelcut_core::{Answer, Assessment, Block, BlockError, Limit, Mix, Plan, Request};

pub(super) struct Seat<B> {
    pub(super) block: B,
    /// The limits that the block has been given.
    pub(super) limits: Arc<[Limit]>,
    /// The blocks that it answers for.
    pub(super) count: usize,
    /// Only a fine solve is worth the exact finish that linear blocks allow.
    pub(super) is_fine: bool,
}

/// The same values, with `factor` times the cost and usage.
pub(super) fn scaled(plan: &Arc<Plan>, factor: f64) -> Arc<Plan> {
    if factor == 1.0 {
        return Arc::clone(plan);
    }
    let usage = plan.usage().map(|(row, usage)| (row, factor * usage));
    // The cost of a ray may be the largest number, which stands for none.
    let cost = match plan.cost() {
        f64::MAX => f64::MAX,
        cost => factor * cost,
    };
    Arc::new(Plan::new(cost, usage, plan.values()))
}

/// Gives each member of each group its share of the group's mix.
pub(super) fn share_out(mixes: impl Iterator<Item = Mix>, groups: &[Vec<usize>]) -> Vec<Mix> {
    let mut shared = vec![Mix::default(); groups.iter().map(Vec::len).sum()];
    for (mut mix, group) in mixes.zip(groups) {
        for (_, plan) in mix.points.iter_mut().chain(&mut mix.rays) {
            *plan = scaled(plan, (group.len() as f64).recip());
        }
        group.iter().for_each(|&block| shared[block] = mix.clone());
    }
    shared
}

impl<B: Block> Block for Seat<B> {
    fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
        let count = match self.count {
            0 => return Ok(Answer::point(Plan::new(0.0, [], Vec::new()))),
            1 => return self.block.solve(request),
            count => count as f64,
        };
        let mut own = *request;
        own.accuracy /= count;
        let answer = self.block.solve(&own)?;
        let bound = answer.estimate(request).value();
        let mut points = answer.points().iter().map(|plan| scaled(plan, count));
        let first = match points.next() {
            _ if bound == f64::INFINITY => Answer::infeasible(),
            Some(point) => Answer::inexact(point, count * bound),
            None => Answer::unknown(),
        };
        let rays = answer.rays().iter().map(|plan| scaled(plan, count));
        Ok(rays.fold(points.fold(first, Answer::with_point), Answer::with_ray))
    }

    fn assess(&self, values: &[f64]) -> Option<Assessment> {
        (self.count == 1).then(|| self.block.assess(values))?
    }

    fn is_convex(&self) -> bool {
        self.block.is_convex()
    }

    fn is_linear(&self) -> bool {
        self.is_fine && self.block.is_linear()
    }

    fn add_usage(&mut self, row: usize, terms: &[(usize, f64)]) -> Result<(), BlockError> {
        self.block.add_usage(row, terms)
    }

    fn restrict(&mut self, limits: &[Limit]) -> Result<(), BlockError> {
        self.block.restrict(limits)
    }
}
