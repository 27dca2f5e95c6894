//! The nodes that have yet to be branched on.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::node::Node;

/// A node in the pool, with the number of those that came before it.
struct Waiting(Node, usize);

impl Ord for Waiting {
    /// The least bound is the greatest, and among equal ones the latest node.
    fn cmp(&self, other: &Self) -> Ordering {
        (other.0.bound.total_cmp(&self.0.bound)).then(self.1.cmp(&other.1))
    }
}

impl PartialOrd for Waiting {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Waiting {
    fn eq(&self, other: &Self) -> bool {
        self.1 == other.1
    }
}

impl Eq for Waiting {}

pub(super) struct OpenNodes {
    /// Taken best first.
    pool: BinaryHeap<Waiting>,
    /// Taken before the pool, and latest first.
    stack: Vec<Node>,
    room: usize,
    pushed: usize,
    /// The least bound of the nodes that were closed or given up.
    floor: f64,
}

impl OpenNodes {
    pub(super) fn new(room: usize) -> Self {
        Self {
            pool: BinaryHeap::new(),
            stack: Vec::new(),
            room,
            pushed: 0,
            floor: f64::INFINITY,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.pool.len() + self.stack.len()
    }

    /// Adds a node. It comes next if it `is_urgent`, or if the pool is full.
    pub(super) fn push(&mut self, mut node: Node, is_urgent: bool) {
        node.patterns.take();
        self.pushed += 1;
        match is_urgent || self.pool.len() >= self.room {
            true => self.stack.push(node),
            false => self.pool.push(Waiting(node, self.pushed)),
        }
    }

    pub(super) fn peek(&self) -> Option<&Node> {
        (self.stack.last()).or_else(|| self.pool.peek().map(|best| &best.0))
    }

    pub(super) fn pop(&mut self) -> Option<Node> {
        (self.stack.pop()).or_else(|| self.pool.pop().map(|best| best.0))
    }

    /// Notes a node that will not be branched on. Its bound still limits that of the search.
    pub(super) fn retire(&mut self, bound: f64) {
        self.floor = self.floor.min(bound);
    }

    /// No solution costs less.
    pub(super) fn bound(&self) -> f64 {
        let nodes = self
            .stack
            .iter()
            .chain(self.pool.peek().map(|best| &best.0));
        nodes.fold(self.floor, |least, node| node.bound.min(least))
    }
}
