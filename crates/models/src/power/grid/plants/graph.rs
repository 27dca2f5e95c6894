//! A plant's known plans as the paths of a layered graph, and a mix of them as a flow of 1 in it.

use std::ops::Range;

use super::Move;

/// A commitment with less weight than this is left out of a mix: that is under a watt.
const LEAST_WEIGHT: f64 = 1e-10;

/// A move from a node before a period to one after it. Nodes count from 0 in each layer.
#[derive(Clone, Copy, Debug)]
pub(in crate::power) struct Link {
    pub(in crate::power) from: u32,
    pub(in crate::power) to: u32,
    /// The position of the state that it leads to among the pool's states of that period.
    pub(super) state: u32,
    pub(in crate::power) step: Move,
    pub(in crate::power) flow: f64,
    /// Whether the latest master problem had a use for it.
    pub(in crate::power) is_used: bool,
}

impl Link {
    pub(super) fn new(from: u32, to: u32, state: u32, step: Move) -> Self {
        Self {
            from,
            to,
            state,
            step,
            flow: 1.0,
            is_used: true,
        }
    }
}

/// Every link lies on a path from the one node before the horizon to the one after it.
#[derive(Clone, Debug, Default)]
pub(in crate::power) struct Graph {
    /// By period, and within it by `from`.
    pub(in crate::power) links: Vec<Link>,
    /// For each period, where its links lie and the number of nodes after it.
    pub(in crate::power) layers: Vec<(Range<usize>, usize)>,
}

impl Graph {
    pub(in crate::power) fn layer(&self, now: usize) -> &[Link] {
        &self.links[self.layers[now].0.clone()]
    }

    /// Becomes the graph of those links that a path from node 0 of the first layer reaches.
    pub(super) fn keep_reachable<'l>(&mut self, layers: impl Iterator<Item = &'l [Link]>) {
        self.links.clear();
        self.layers.clear();
        // The old numbers of the nodes that are reached, whose positions are their new ones.
        let (mut reached, mut next) = (vec![0], Vec::new());
        for links in layers {
            let first = self.links.len();
            for (from, &old) in (0..).zip(&reached) {
                for link in links.iter().filter(|link| link.from == old) {
                    let to = next.iter().position(|&node| node == link.to);
                    let to = to.unwrap_or_else(|| {
                        next.push(link.to);
                        next.len() - 1
                    }) as u32;
                    self.links.push(Link { from, to, ..*link });
                }
            }
            self.layers.push((first..self.links.len(), next.len()));
            std::mem::swap(&mut reached, &mut next);
            next.clear();
        }
    }

    /// The stretches of periods with a choice in them, each between two layers of a single node.
    pub(in crate::power) fn stretches(&self) -> impl Iterator<Item = Range<usize>> {
        let mut first = 0;
        let ends = (0..self.layers.len()).filter(|&now| self.layers[now].1 == 1);
        let stretches = ends.map(move |last| std::mem::replace(&mut first, last + 1)..last + 1);
        stretches.filter(|periods| self.layers[periods.start].0.len() > 1)
    }

    /// Splits the flow into paths, and averages those with the same modes. The weights sum to 1,
    /// and the heaviest plan comes first.
    pub(in crate::power) fn plans(&self) -> Vec<(f64, Vec<Move>)> {
        let mut left: Vec<f64> = self.links.iter().map(|link| link.flow).collect();
        let (mut plans, mut path) = (Vec::<(f64, Vec<Move>)>::new(), Vec::new());
        loop {
            path.clear();
            let mut node = 0;
            for (links, _) in &self.layers {
                let onwards = links.clone().filter(|&link| self.links[link].from == node);
                let widest = onwards.max_by(|&a, &b| left[a].total_cmp(&left[b]));
                let widest = widest.expect("every node has a link onwards");
                node = self.links[widest].to;
                path.push(widest);
            }
            let weight = path.iter().fold(1.0, |least, &link| left[link].min(least));
            let weight = if plans.is_empty() {
                weight.max(LEAST_WEIGHT)
            } else {
                weight
            };
            if weight < 1e-3 * LEAST_WEIGHT {
                break;
            }
            path.iter().for_each(|&link| left[link] -= weight);
            let steps = path.iter().map(|&link| self.links[link].step);
            let is_twin = |plan: &[Move]| {
                plan.iter()
                    .zip(steps.clone())
                    .all(|(a, b)| a.mode == b.mode)
            };
            let Some((total, plan)) = plans.iter_mut().find(|plan| is_twin(&plan.1)) else {
                plans.push((weight, steps.collect()));
                continue;
            };
            *total += weight;
            let share = weight / *total;
            for (mean, step) in plan.iter_mut().zip(steps) {
                mean.cost += share * (step.cost - mean.cost);
                mean.power += share * (step.power - mean.power);
                mean.reserve += share * (step.reserve - mean.reserve);
                mean.charge += share * (step.charge - mean.charge);
            }
        }
        plans.retain(|plan| plan.0 >= LEAST_WEIGHT);
        plans.sort_by(|a, b| b.0.total_cmp(&a.0));
        let total: f64 = plans.iter().map(|plan| plan.0).sum();
        plans.iter_mut().for_each(|plan| plan.0 /= total);
        plans
    }
}
