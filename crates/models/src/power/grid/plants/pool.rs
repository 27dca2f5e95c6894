//! The states that a plant's plans have passed through, and the graph of all moves between them.

use levelcut_core::{BlockError, Stop};

use super::graph::{Graph, Link};
use super::{Audit, Move, Plant, Reply};
use crate::power::unit::Offer;

const DEAD: u32 = u32::MAX;

pub(in crate::power) struct Pool<P: Plant> {
    plant: P,
    /// For each period, the known states.
    layers: Vec<Vec<Known<P::State>>>,
}

struct Known<S> {
    state: S,
    /// The master problems since one of them last had a use for it.
    idle: u32,
}

/// A [`Pool`] of any kind of plant.
pub(in crate::power) trait AnyPool: Send {
    /// Asks the plant for its best plan, and keeps the states. It tells whether any was new.
    fn respond(&mut self, offer: Offer<'_>, stop: Stop<'_>) -> Result<Reply<bool>, BlockError>;

    /// Writes the graph of all moves between the known states. `is_priced` says in which periods
    /// the plant's reserve counts; elsewhere the graph may understate it.
    fn connect(&self, is_priced: &dyn Fn(usize) -> bool, graph: &mut Graph);

    /// Counts the states that no used link of the graph leads to as idle once more, and drops those
    /// that have been idle for longer than `patience`.
    fn age(&mut self, graph: &Graph, patience: u32);

    fn bits(&self) -> usize;

    fn restrict(&mut self, fixings: &[(usize, bool)]) -> Result<(), BlockError>;

    fn audit(&self, plan: &[Move]) -> Audit;
}

impl<P: Plant> Pool<P> {
    pub(in crate::power) fn new(plant: P, periods: usize) -> Self {
        let layers = (0..periods).map(|_| Vec::new()).collect();
        Self { plant, layers }
    }
}

impl<P: Plant> AnyPool for Pool<P> {
    fn respond(&mut self, offer: Offer<'_>, stop: Stop<'_>) -> Result<Reply<bool>, BlockError> {
        let (states, bound) = match self.plant.respond(offer, stop)? {
            Reply::Plan(states, bound) => (states, bound),
            Reply::Infeasible => return Ok(Reply::Infeasible),
            Reply::Unknown => return Ok(Reply::Unknown),
        };
        let mut is_new = false;
        for (layer, state) in self.layers.iter_mut().zip(states) {
            match (layer.iter_mut()).find(|known| P::is_same(&known.state, &state)) {
                Some(known) => known.idle = 0,
                None => {
                    layer.push(Known { state, idle: 0 });
                    is_new = true;
                }
            }
        }
        Ok(Reply::Plan(is_new, bound))
    }

    /// Works backwards, so that states with the same moves onwards can become one node. Where a
    /// single node is left, the periods before it and after it are independent.
    fn connect(&self, is_priced: &dyn Fn(usize) -> bool, graph: &mut Graph) {
        let periods = self.layers.len();
        let (mut links, mut ends) = (Vec::<Link>::with_capacity(graph.links.len()), vec![0]);
        // The node of each state of this period and of the one before, and each node's links.
        let (mut nodes, mut earlier) = (vec![0; self.layers[periods - 1].len()], Vec::new());
        let mut spans: Vec<std::ops::Range<usize>> = Vec::new();
        for now in (0..periods).rev() {
            let (counts_reserve, before) = (is_priced(now), now.checked_sub(1));
            let states = before.map_or(&[][..], |before| &self.layers[before]);
            let sources = states.iter().map(|known| Some(&known.state));
            spans.clear();
            for from in sources.chain(before.is_none().then_some(None)) {
                let first = links.len();
                for (state, (known, &to)) in (0..).zip(self.layers[now].iter().zip(&nodes)) {
                    if to != DEAD
                        && let Some(step) = self.plant.step(now, from, &known.state)
                    {
                        links.push(Link::new(spans.len() as u32, to, state, step));
                    }
                }
                let (known, own) = links.split_at_mut(first);
                let is_same = |(one, other): (&Link, &Link)| {
                    let reserve = if counts_reserve { one.step } else { other.step }.reserve;
                    one.state == other.state
                        && Move {
                            reserve,
                            ..one.step
                        } == other.step
                };
                let twin = spans.iter().position(|span| {
                    span.len() == own.len() && known[span.clone()].iter().zip(&*own).all(is_same)
                });
                if own.is_empty() {
                    earlier.push(DEAD);
                } else if let Some(twin) = twin {
                    for (kept, own) in known[spans[twin].clone()].iter_mut().zip(&*own) {
                        kept.step.reserve = kept.step.reserve.min(own.step.reserve);
                    }
                    links.truncate(first);
                    earlier.push(twin as u32);
                } else {
                    earlier.push(spans.len() as u32);
                    spans.push(first..links.len());
                }
            }
            ends.push(links.len());
            std::mem::swap(&mut nodes, &mut earlier);
            earlier.clear();
        }
        graph.keep_reachable(ends.windows(2).rev().map(|ends| &links[ends[0]..ends[1]]));
    }

    fn age(&mut self, graph: &Graph, patience: u32) {
        for (now, layer) in self.layers.iter_mut().enumerate() {
            layer.iter_mut().for_each(|known| known.idle += 1);
            for link in graph.layer(now).iter().filter(|link| link.is_used) {
                layer[link.state as usize].idle = 0;
            }
            layer.retain(|known| known.idle <= patience);
        }
    }

    fn bits(&self) -> usize {
        self.plant.bits()
    }

    fn restrict(&mut self, fixings: &[(usize, bool)]) -> Result<(), BlockError> {
        self.plant.restrict(fixings)
    }

    fn audit(&self, plan: &[Move]) -> Audit {
        self.plant.audit(plan)
    }
}
