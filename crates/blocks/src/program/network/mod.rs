//! Minimum-cost flows by the primal network simplex method, from the last tree.
//!
//! The basis is a spanning tree, so a pivot needs no factorisation: it sends flow round one cycle,
//! and moves one subtree. New prices leave the flow feasible. Without capacities the tree is one of
//! shortest paths. See Ahuja, Magnanti and Orlin, *Network Flows*, chapter 11.

mod graph;
mod tree;

use super::data::Data;
use super::task::Task;
use super::vertex::Vertex;
use crate::matrix::{largest, narrow};
use graph::Graph;
use tree::{Node, Tree};

/// A reduced cost below this share of the largest potential is rounding error. Any potential is a
/// sum along a path, which may pass the largest, and pivots on that error would cycle.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// The largest potential is looked up again after so many pivots.
const NOISE_INTERVAL: usize = 64;
/// The search for an entering arc takes the best of at least so many.
const LEAST_BLOCK: usize = 16;
/// A solve gives up after so many pivots for each arc, in case it cycles.
const MOST_PIVOTS: usize = 50;

pub(super) struct Network {
    /// With one artificial arc for each node behind its own arcs.
    graph: Graph,
    tree: Tree,
    flows: Vec<f64>,
    costs: Vec<f64>,
    /// For each arc, the way in which it can move: 1 from its lower limit, −1 from its upper one, and
    /// 0 if it is fixed or in the tree.
    moves: Vec<i8>,
    /// The reduced cost of an arc is its cost, less the potential of its tail, plus that of its head.
    potentials: Vec<f64>,
    /// The arcs that can ever move are among the first so many.
    movable: usize,
    /// Where the search for an entering arc goes on.
    cursor: usize,
    /// Whether the artificial arcs have been emptied and closed.
    is_feasible: bool,
}

impl Network {
    /// `None` unless the program is a network.
    pub(super) fn new(data: &Data) -> Option<Self> {
        let mut graph = Graph::of(data)?;
        let (root, arcs) = (graph.nodes(), graph.tails.len());
        let (mut flows, mut moves, mut surplus) = (Vec::new(), Vec::new(), vec![0.0; root + 1]);
        for (arc, (&lower, &upper)) in graph.lower.iter().zip(&graph.upper).enumerate() {
            // The limit that is nearer to zero keeps a huge idle one out of the sums.
            let (flow, way) = if lower.abs() <= upper.abs() {
                (lower, 1)
            } else {
                (upper, -1)
            };
            let (tail, head) = graph.ends(arc);
            surplus[tail] -= flow;
            surplus[head] += flow;
            flows.push(flow);
            moves.push(if lower == upper { 0 } else { way });
        }
        let movable = moves
            .iter()
            .rposition(|&way| way != 0)
            .map_or(0, |last| last + 1);
        // Empty arcs point to the root, which makes the tree strongly feasible.
        for (node, &surplus) in surplus[..root].iter().enumerate() {
            let (tail, head) = if surplus >= 0.0 {
                (node, root)
            } else {
                (root, node)
            };
            graph.tails.push(narrow(tail));
            graph.heads.push(narrow(head));
            flows.push(surplus.abs());
        }
        graph.lower.resize(arcs + root, 0.0);
        graph.upper.resize(arcs + root, f64::INFINITY);
        moves.resize(arcs + root, 0);
        Some(Self {
            tree: Tree::star((0..root).map(|node| (arcs + node, surplus[node] >= 0.0))),
            graph,
            flows,
            costs: vec![0.0; arcs + root],
            moves,
            potentials: vec![0.0; root + 1],
            movable,
            cursor: 0,
            is_feasible: false,
        })
    }

    /// An optimal vertex, yet to be checked. `None` if a cycle falls without end or the time is up.
    /// The vertex of an infeasible network has no violation.
    pub(super) fn solve(&mut self, task: Task<'_>) -> Option<Vertex> {
        let (columns, nodes) = (task.data.columns(), self.graph.nodes());
        self.costs[..columns].copy_from_slice(&task.priced.cost);
        if !self.is_feasible {
            // No path costs as much as an artificial arc.
            let dearest = Some(largest(&task.priced.cost)).filter(|cost| cost.is_normal());
            self.costs[columns + nodes..].fill((nodes + 1) as f64 * dearest.unwrap_or(1.0));
            self.pivot_to_optimum(task)?;
            self.costs[columns + nodes..].fill(0.0);
            self.graph.upper[columns + nodes..].fill(0.0);
            self.flows[columns + nodes..].fill(0.0);
            self.is_feasible = true;
        }
        self.pivot_to_optimum(task)?;
        self.balance(columns);
        let tidy = task.data.tidy(self.flows[..columns].to_vec());
        let (x, violation) = tidy.map_or((Vec::new(), None), |(x, violation)| (x, Some(violation)));
        let duals = self.potentials.iter().zip(&self.graph.signs);
        Some(Vertex {
            x,
            violation,
            duals: duals.map(|(potential, sign)| sign * potential).collect(),
            ..Vertex::default()
        })
    }

    /// The basic columns, and then rows. An artificial arc stands for its node's row.
    pub(super) fn basis(&self) -> Vec<usize> {
        let nodes = self.graph.nodes();
        let arcs = self.tree.nodes[..nodes]
            .iter()
            .map(|node| node.arc as usize);
        arcs.map(|arc| {
            if arc + nodes < self.flows.len() {
                arc
            } else {
                arc - nodes
            }
        })
        .collect()
    }

    fn pivot_to_optimum(&mut self, task: Task<'_>) -> Option<()> {
        self.set_potentials(self.graph.nodes());
        let mut noise = 0.0;
        for pivots in 1..MOST_PIVOTS * (self.flows.len() + 1) {
            if pivots % NOISE_INTERVAL == 1 {
                noise = ROUNDING * largest(&self.potentials);
            }
            let Some(arc) = self.entering_arc(noise) else {
                let former = std::mem::replace(&mut noise, ROUNDING * largest(&self.potentials));
                if former <= 2.0 * noise {
                    return Some(());
                }
                continue;
            };
            if pivots % 1024 == 0 && task.request.stop.is_due() {
                break;
            }
            self.pivot(arc)?;
        }
        None
    }

    /// Gives the arcs in the subtree of `top` a reduced cost of zero.
    fn set_potentials(&mut self, top: usize) {
        let (potentials, costs) = (&mut self.potentials, &self.costs);
        self.tree.descend(top, |node, own| {
            let cost = costs[own.arc as usize];
            potentials[node] =
                potentials[own.parent as usize] + if own.points_up { cost } else { -cost };
        });
    }

    /// The arc that gains most in the next block of arcs in which any gains more than `noise`.
    fn entering_arc(&mut self, noise: f64) -> Option<usize> {
        let (block, mut left) = (self.movable.isqrt().max(LEAST_BLOCK), self.movable);
        let (mut best, mut steepest) = (None, -noise);
        while left > 0 && best.is_none() {
            let arcs = self.cursor..(self.cursor + block.min(left)).min(self.movable);
            left -= arcs.len();
            self.cursor = arcs.end % self.movable;
            let ends = self.graph.tails[arcs.clone()]
                .iter()
                .zip(&self.graph.heads[arcs.clone()]);
            let own = self.costs[arcs.clone()]
                .iter()
                .zip(&self.moves[arcs.clone()]);
            for (arc, ((&tail, &head), (cost, &way))) in arcs.zip(ends.zip(own)) {
                let (from, to) = (
                    self.potentials[tail as usize],
                    self.potentials[head as usize],
                );
                let slope = f64::from(way) * (cost - from + to);
                if slope < steepest {
                    (best, steepest) = (Some(arc), slope);
                }
            }
        }
        best
    }

    /// How much more can flow along a node's arc, upwards or else downwards.
    fn room(&self, node: &Node, upwards: bool) -> f64 {
        let arc = node.arc as usize;
        match node.points_up == upwards {
            true => self.graph.upper[arc] - self.flows[arc],
            false => self.flows[arc] - self.graph.lower[arc],
        }
        .max(0.0)
    }

    /// Sends flow along `arc` and back through the tree. `None` if nothing limits it.
    fn pivot(&mut self, arc: usize) -> Option<()> {
        let ((tail, head), way) = (self.graph.ends(arc), self.moves[arc]);
        let (from, to) = if way > 0 { (tail, head) } else { (head, tail) };
        let apex = self.tree.apex(from, to);
        // Of the arcs that block, the last one on the way round from the apex leaves (Cunningham).
        let (mut amount, mut leaving) = (self.graph.upper[arc] - self.graph.lower[arc], None);
        for (start, upwards) in [(from, false), (to, true)] {
            for (node, own) in self.tree.path(start, apex) {
                let room = self.room(own, upwards);
                if room < amount || (upwards && room == amount) {
                    (amount, leaving) = (room, Some((node, upwards)));
                }
            }
        }
        amount.is_finite().then_some(())?;
        if amount > 0.0 {
            self.flows[arc] += f64::from(way) * amount;
            for (start, upwards) in [(from, false), (to, true)] {
                for (_, own) in self.tree.path(start, apex) {
                    self.flows[own.arc as usize] += if own.points_up == upwards {
                        amount
                    } else {
                        -amount
                    };
                }
            }
        }
        let Some((top, upwards)) = leaving else {
            self.hold(arc, way > 0);
            return Some(());
        };
        let own = self.tree.nodes[top];
        self.hold(own.arc as usize, own.points_up == upwards);
        self.moves[arc] = 0;
        let (inside, outside) = if upwards { (to, from) } else { (from, to) };
        self.tree
            .rehang(top, inside, outside, (arc, inside == tail));
        self.set_potentials(inside);
        Some(())
    }

    /// Puts an arc outside the tree exactly on one of its limits.
    fn hold(&mut self, arc: usize, is_upper: bool) {
        let (lower, upper) = (self.graph.lower[arc], self.graph.upper[arc]);
        let (flow, way) = if is_upper { (upper, -1) } else { (lower, 1) };
        (self.flows[arc], self.moves[arc]) = (flow, if lower == upper { 0 } else { way });
    }

    /// Computes the flows in the tree afresh, from its leaves inwards. Supplies that are meant to
    /// cancel seldom do so exactly, so the node with the largest one comes last and takes the rest.
    fn balance(&mut self, columns: usize) {
        let root = self.graph.nodes();
        let (mut degrees, mut arcs_left) = (vec![0_u32; root + 1], vec![0_u32; root + 1]);
        for own in self.tree.nodes[..root]
            .iter()
            .filter(|own| (own.arc as usize) < columns + root)
        {
            let (tail, head) = self.graph.ends(own.arc as usize);
            self.flows[own.arc as usize] = 0.0;
            for end in [tail, head] {
                degrees[end] += 1;
                // Once a single arc is left at a node, this is that arc.
                arcs_left[end] ^= own.arc;
            }
        }
        let mut surplus = vec![0.0; root + 1];
        for (arc, &flow) in self.flows[..columns + root]
            .iter()
            .enumerate()
            .filter(|flow| *flow.1 != 0.0)
        {
            let (tail, head) = self.graph.ends(arc);
            surplus[tail] -= flow;
            surplus[head] += flow;
        }
        let by_size = |&a: &usize, &b: &usize| surplus[a].abs().total_cmp(&surplus[b].abs());
        let last = (0..root)
            .max_by(by_size)
            .filter(|_| degrees[root] == 0)
            .unwrap_or(root);
        for mut node in 0..root {
            while degrees[node] == 1 && node != last && node != root {
                let arc = arcs_left[node];
                let (tail, head) = self.graph.ends(arc as usize);
                let (other, sign) = if tail == node {
                    (head, 1.0)
                } else {
                    (tail, -1.0)
                };
                self.flows[arc as usize] = sign * surplus[node] + 0.0;
                surplus[other] += surplus[node];
                (degrees[node], degrees[other]) = (0, degrees[other] - 1);
                arcs_left[other] ^= arc;
                node = other;
            }
        }
    }
}
