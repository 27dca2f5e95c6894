//! How a model takes part in the search.

use levelcut_core::{Error, Mix, Plan, Point, Stop};

use super::node::Node;
use super::relaxation::Payload;
use super::restrictions::Restrictions;
use crate::new_row::NewRow;

/// What a model knows beyond its blocks. Every method has a default.
pub trait Guide {
    /// The lazy rows that a point breaks, as in [`Solver::solve_lazily`](crate::Solver::solve_lazily).
    /// It is asked at every node, and so also before a point of the engine's becomes a candidate.
    fn separate(&mut self, _point: &Point) -> Result<Vec<NewRow>, Error> {
        Ok(Vec::new())
    }

    /// The last word on a point that the engine has found with all integers fixed. The model may
    /// measure it in its own terms, improve it, or refuse it. A refusal never closes a node.
    fn accept(&mut self, candidate: Candidate) -> Result<Option<Candidate>, Error> {
        Ok(Some(candidate))
    }

    /// The ways in which a dive may go on from a node that is not whole, the best first. Each narrows
    /// the node's restrictions. Without any, the search rounds towards the heaviest patterns.
    fn round(&mut self, _node: &Node) -> Vec<Restrictions> {
        Vec::new()
    }

    /// Solves a neighbourhood in the model's own way, such as by a small MIP. Its candidate is taken
    /// on trust, and must keep lazy rows too. After `None` the search dives there itself.
    fn complete(&mut self, _around: &Neighbourhood<'_>) -> Result<Option<Completion>, Error> {
        Ok(None)
    }
}

pub(super) struct Unguided;

impl Guide for Unguided {}

/// An integer solution.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Candidate {
    /// Its cost.
    pub objective: f64,
    /// What each block does.
    pub plans: Vec<Plan>,
    /// The value of each master column.
    pub columns: Vec<f64>,
    /// The solution in a model's own form.
    #[doc(hidden)]
    pub payload: Option<Payload>,
}

impl Candidate {
    /// The search itself reads only the objective, and the integer variables among the plans' values.
    pub fn new(objective: f64, plans: Vec<Plan>, columns: Vec<f64>) -> Self {
        Self {
            objective,
            plans,
            columns,
            payload: None,
        }
    }

    /// The point of a node in which the plans of each block agree on its integers.
    pub(super) fn of(objective: f64, leaf: &Node) -> Self {
        let plans = leaf.point.blocks.iter().map(average).collect();
        Self {
            payload: leaf.payload.clone(),
            ..Self::new(objective, plans, leaf.point.columns.clone())
        }
    }
}

fn average(mix: &Mix) -> Plan {
    let Some((_, first)) = mix.points.first() else {
        return Plan::new(0.0, [], Vec::new());
    };
    // Adding differences keeps a value exact where all plans agree on it.
    let base = first.values();
    let mut values = base.clone();
    for (plans, share) in [(&mix.points[1..], 1.0), (&mix.rays[..], 0.0)] {
        for (weight, plan) in plans {
            for ((value, own), base) in values.iter_mut().zip(plan.values()).zip(&base) {
                *value += weight * (own - share * base);
            }
        }
    }
    let plans = || mix.points.iter().chain(&mix.rays);
    let cost = plans().map(|(weight, plan)| weight * plan.cost()).sum();
    let usage = plans()
        .flat_map(|(weight, plan)| plan.usage().map(move |(row, usage)| (row, weight * usage)));
    Plan::new(cost, usage, values)
}

/// A part of the problem in which many integer variables are fixed.
#[non_exhaustive]
pub struct Neighbourhood<'a> {
    /// The limits on each block's integers.
    pub restrictions: &'a Restrictions,
    /// The node that it was made from.
    pub node: &'a Node,
    /// The best solution so far. It may lie outside the neighbourhood.
    pub best: Option<&'a Candidate>,
    /// The bound of the whole search, and the gap that it aims for. A solution that near ends it.
    pub goal: (f64, f64),
    /// The [work](Completion::work) that it is worth.
    pub work: usize,
    /// When to give up.
    pub stop: Stop<'a>,
}

/// What [`Guide::complete`] came to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Completion {
    /// The best solution that it found.
    pub candidate: Option<Candidate>,
    /// Whether there is no better one in the neighbourhood. The next one is then larger.
    pub is_exhausted: bool,
    /// What it took, by a count that is the same in every run. One unit is about a microsecond.
    pub work: usize,
}

impl Completion {
    /// See the fields.
    pub fn new(candidate: Option<Candidate>, is_exhausted: bool, work: usize) -> Self {
        Self {
            candidate,
            is_exhausted,
            work,
        }
    }
}
