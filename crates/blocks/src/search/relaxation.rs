//! What the search needs from whatever solves its nodes. That is the engine, or a model's own method.

use std::any::Any;
use std::sync::Arc;

use levelcut_core::{Error, Point, Stop};

use super::guide::{Candidate, Guide};
use super::node::Node;
use super::restrictions::Restrictions;

/// Whatever a relaxation wants to keep with a node or a solution, such as a warm start.
pub type Payload = Arc<dyn Any + Send + Sync>;

/// The convex hull of each block, under limits on its integer variables. It deals with its lazy rows
/// itself, so the search never calls [`Guide::separate`] on it.
pub trait Relaxation: Guide {
    /// For each block, [`Block::integers`](levelcut_core::Block::integers).
    fn integers(&mut self) -> Vec<Vec<usize>>;

    /// Solves one node.
    fn relax(&mut self, task: &NodeTask<'_>) -> Result<Relaxed, Error>;

    /// The size of the least cost coefficient, which keeps a gap around zero meaningful.
    fn least_cost(&self) -> Option<f64> {
        None
    }
}

/// A node that is to be solved.
#[non_exhaustive]
pub struct NodeTask<'a> {
    /// The limits on each block's integers. None of them cross.
    pub restrictions: &'a Restrictions,
    /// A node to start from. In a neighbourhood its limits need not be the wider ones.
    pub parent: Option<&'a Node>,
    /// The relative gap to solve to.
    pub tolerance: f64,
    /// Whether its point may become a solution, and so has to keep all rows. Otherwise the solve may
    /// give up early.
    pub is_fine: bool,
    /// Whether a mix that misses the rows by a few percent will do. That saves most of the passes,
    /// but does not notice a node that is just infeasible.
    pub is_hasty: bool,
    /// The work after which a solve that is not fine may go on with what it has.
    pub most_work: usize,
    /// Whether a bound is high enough that nothing else is needed of this node.
    pub is_enough: &'a (dyn Fn(f64) -> bool + Sync),
    /// When to give up.
    pub stop: Stop<'a>,
}

/// What the solve of a node came to. Start from [`Relaxed::bounded`], and set what else is known.
#[non_exhaustive]
pub struct Relaxed {
    /// A proven bound: +∞ if the node is infeasible, and −∞ if nothing is known.
    pub bound: f64,
    /// A mix for each block. Without it the node is not branched on.
    pub point: Option<Point>,
    /// The cost of that mix, if it keeps all rows and is within the tolerance of the bound.
    pub objective: Option<f64>,
    /// The prices of all the rows that the mix's plans use.
    pub prices: Vec<f64>,
    /// Whether the cost falls without end.
    pub is_unbounded: bool,
    /// Whether more work would have raised the bound.
    pub is_unfinished: bool,
    /// An integer solution that turned up on the way. It is taken on trust.
    pub candidate: Option<Candidate>,
    /// It goes to the node, and from a leaf to its candidate.
    pub payload: Option<Payload>,
    /// Passes over the blocks.
    pub iterations: usize,
    /// As [`Completion::work`](super::Completion::work).
    pub work: usize,
}

impl Relaxed {
    /// Nothing but a bound.
    pub fn bounded(bound: f64) -> Self {
        Self {
            bound,
            point: None,
            objective: None,
            prices: Vec::new(),
            is_unbounded: false,
            is_unfinished: false,
            candidate: None,
            payload: None,
            iterations: 0,
            work: 0,
        }
    }
}
