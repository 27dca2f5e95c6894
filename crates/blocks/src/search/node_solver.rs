//! Nodes from restrictions, by way of the relaxation, and the count of what that takes.

use std::sync::{Arc, OnceLock};

use levelcut_core::{Error, Solution, Status, Stop};

use super::guide::Candidate;
use super::node::{Node, Precision, Shape};
use super::relaxation::{NodeTask, Relaxation, Relaxed};
use super::restrictions::Restrictions;
use super::seat::share_out;

/// A node is worth so much work at first, and later this share of all the work so far.
const LEAST_WORK: usize = 2_000_000;
const WORK_SHARE: usize = 4;

/// What the solve of a node came to.
pub(super) enum Outcome {
    Solved(Box<Node>),
    /// Only a bound is known: +∞ if the node is infeasible, or one that the caller found enough, or
    /// the best before the solve gave up.
    Bound(f64),
    Unbounded,
}

impl Outcome {
    pub(super) fn node(self) -> Option<Node> {
        match self {
            Self::Solved(node) => Some(*node),
            _ => None,
        }
    }

    pub(super) fn bound(&self) -> f64 {
        match self {
            Self::Solved(node) => node.bound,
            Self::Bound(bound) => *bound,
            Self::Unbounded => f64::NEG_INFINITY,
        }
    }
}

pub(super) struct NodeSolver<'a> {
    pub(super) relaxation: &'a mut dyn Relaxation,
    pub(super) shape: Arc<Shape>,
    pub(super) stop: Stop<'a>,
    /// The tolerance of a solution.
    pub(super) tolerance: f64,
    /// The tolerance of a rough solve.
    pub(super) rough: f64,
    pub(super) iterations: usize,
    /// Unlike time, it is the same in every run.
    pub(super) work: usize,
}

impl NodeSolver<'_> {
    /// The work that one node or one dive is worth.
    pub(super) fn allotment(&self) -> usize {
        LEAST_WORK.max(self.work / WORK_SHARE)
    }

    /// The node of a solve that has one block for each class of twins, if it has a point and a bound.
    pub(super) fn adopt(&self, root: &Solution) -> Option<Outcome> {
        let mut point = root.point.clone()?;
        point.blocks = share_out(point.blocks.into_iter(), &self.shape.classes);
        let restrictions = Restrictions::none(point.blocks.len());
        let relaxed = Relaxed {
            point: Some(point),
            objective: root.objective.filter(|_| root.status == Status::Optimal),
            is_unfinished: root.status != Status::Optimal,
            prices: root.prices.clone(),
            ..Relaxed::bounded(root.bound?)
        };
        Some(self.outcome(relaxed, restrictions, Precision::Rough))
    }

    /// Solves a node, unless its bound `is_enough` before. A solution may turn up on the way.
    pub(super) fn solve(
        &mut self,
        (mut restrictions, precision): (Restrictions, Precision),
        parent: Option<&Node>,
        is_enough: &(dyn Fn(f64) -> bool + Sync),
    ) -> Result<(Outcome, Option<Candidate>), Error> {
        restrictions.spread(&self.shape.copies);
        if restrictions.are_crossed() {
            return Ok((Outcome::Bound(f64::INFINITY), None));
        }
        let is_fine = precision == Precision::Fine;
        let mut relaxed = self.relaxation.relax(&NodeTask {
            restrictions: &restrictions,
            parent,
            tolerance: if is_fine { self.tolerance } else { self.rough },
            is_hasty: precision == Precision::Hasty,
            most_work: self.allotment(),
            is_fine,
            is_enough,
            stop: self.stop,
        })?;
        self.iterations += relaxed.iterations;
        self.work += relaxed.work.max(1);
        let candidate = relaxed.candidate.take();
        relaxed.point.take_if(|_| is_enough(relaxed.bound));
        Ok((self.outcome(relaxed, restrictions, precision), candidate))
    }

    fn outcome(
        &self,
        relaxed: Relaxed,
        restrictions: Restrictions,
        precision: Precision,
    ) -> Outcome {
        match relaxed.point {
            _ if relaxed.is_unbounded => Outcome::Unbounded,
            Some(point) if point.blocks.iter().all(|mix| !mix.points.is_empty()) => {
                Outcome::Solved(Box::new(Node {
                    shape: Arc::clone(&self.shape),
                    restrictions,
                    bound: relaxed.bound,
                    objective: relaxed.objective,
                    precision,
                    is_unfinished: relaxed.is_unfinished,
                    payload: relaxed.payload,
                    prices: relaxed.prices,
                    point,
                    patterns: OnceLock::new(),
                }))
            }
            _ => Outcome::Bound(relaxed.bound),
        }
    }
}
