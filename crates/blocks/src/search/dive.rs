//! Diving: round a part of the mix, solve again, and so on until all is whole.

use levelcut_core::{Error, Limit};
use rand::Rng;

use super::guide::Candidate;
use super::node::{Node, Precision};
use super::restrictions::Restrictions;
use super::tree::Tree;

/// The share of what is undecided that one step rounds.
const BATCH: f64 = 0.25;
/// A step that raises the bound by less than this share needs no rival.
const NEGLIGIBLE: f64 = 2e-4;
/// A node whose bound has risen by so many times its size is taken to be infeasible.
const HOPELESS: f64 = 10.0;
/// A dive is worth as much work as so many nodes are at most.
const ALLOTMENTS: usize = 3;
/// After the first dive, chance changes each weight by up to this share, so that dives differ.
const NOISE: f64 = 0.3;

impl Tree<'_, '_> {
    /// Dives from a node. If that ends early or takes long, the model may complete its last node.
    pub(super) fn dive(&mut self, start: &Node) -> Result<(), Error> {
        let (mut last, mut most_work) = (
            None,
            self.solver.work + ALLOTMENTS * self.solver.allotment(),
        );
        loop {
            let node = last.as_ref().unwrap_or(start);
            if self.solver.work > most_work {
                if self.complete_open(node)? {
                    break;
                }
                most_work = usize::MAX;
            }
            let next = match node.is_whole() {
                true => self.close(node).map(|_| None)?,
                false => self.descend(node)?,
            };
            if next.is_none() {
                if self.incumbent.best.is_none() {
                    // Hasty nodes may have hidden that the dive had become infeasible.
                    self.dive_precision = Precision::Rough;
                    self.complete_open(node)?;
                }
                break;
            }
            last = next;
        }
        self.dives += 1;
        Ok(())
    }

    /// Solves the node with every block fixed to its heaviest pattern, and offers that solution.
    /// Returns whether there is one.
    pub(super) fn close(&mut self, node: &Node) -> Result<bool, Error> {
        let is_closed =
            node.precision == Precision::Fine && node.restrictions.fix_all(&node.shape.integers);
        let leaf = match is_closed {
            true => None,
            false => self.attempt(node.rounded(), node)?,
        };
        let leaf = leaf.as_ref().or(is_closed.then_some(node));
        let Some((leaf, objective)) = leaf.and_then(|leaf| Some((leaf, leaf.objective?))) else {
            return Ok(false);
        };
        let accepted = self
            .solver
            .relaxation
            .accept(Candidate::of(objective, leaf))?;
        let is_found = accepted.is_some();
        self.incumbent.offer(accepted);
        Ok(is_found)
    }

    /// The node under these restrictions, if it may hold a better solution.
    pub(super) fn attempt(
        &mut self,
        restrictions: Restrictions,
        parent: &Node,
    ) -> Result<Option<Node>, Error> {
        if self.solver.stop.is_due() {
            return Ok(None);
        }
        let precision = match restrictions.fix_all(&parent.shape.integers) {
            true => Precision::Fine,
            false => self.dive_precision,
        };
        let plans = parent.point.blocks.iter().flat_map(|mix| &mix.points);
        let size: f64 = plans.map(|(weight, plan)| weight * plan.cost().abs()).sum();
        let rise = Some(HOPELESS * (size + parent.bound.abs())).filter(|rise| rise.is_normal());
        let (incumbent, most) = (&self.incumbent, rise.map(|rise| parent.bound + rise));
        let is_enough =
            |bound: f64| incumbent.beats(bound) || most.is_some_and(|most| bound > most);
        let task = (restrictions, precision);
        let (outcome, candidate) = self.solver.solve(task, Some(parent), &is_enough)?;
        self.incumbent.offer(candidate);
        Ok(outcome.node())
    }

    /// The next node of a dive; `None` at a dead end.
    fn descend(&mut self, node: &Node) -> Result<Option<Node>, Error> {
        let mut steps = self.solver.relaxation.round(node);
        if steps.is_empty() {
            steps = self.roundings(node);
        } else {
            // A model's own steps may be large ones, which only a careful solve can judge.
            self.dive_precision = Precision::Rough;
        }
        steps.dedup();
        steps.retain(|step| *step != node.restrictions);
        let lifted = self.incumbent.lifted(node.bound);
        let harmless = lifted.max(node.bound + NEGLIGIBLE * node.bound.abs());
        let mut child = None;
        for step in steps {
            child = cheaper(child, self.attempt(step, node)?);
            if child
                .as_ref()
                .is_some_and(|child| child.bound <= harmless && !child.is_unfinished)
            {
                break;
            }
        }
        if child.is_none()
            && let Some(split) = self.pseudocosts.ranked(node).first()
        {
            for is_up in [split.leans_up, !split.leans_up] {
                child = cheaper(child, self.attempt(split.side(node, is_up), node)?);
            }
        }
        Ok(child)
    }

    fn roundings(&mut self, node: &Node) -> Vec<Restrictions> {
        let noise = if self.dives == 0 { 0.0 } else { NOISE };
        let mut shake = |weight: f64| weight * (1.0 + noise * self.chance.random::<f64>());
        let has_twins = node.shape.classes.len() < node.point.blocks.len();
        let mut choices = match has_twins {
            true => by_patterns(node),
            false => by_variables(node),
        };
        choices
            .iter_mut()
            .for_each(|own| own.rank = shake(own.weight));
        choices.sort_by(|a, b| b.rank.total_cmp(&a.rank));
        // Two choices that each have most of the weight are seldom in conflict.
        let sure = choices.iter().filter(|own| own.weight > 0.5);
        let undecided = choices.iter().filter(|own| !own.is_decided).count();
        let decided = Vec::from_iter(choices.iter().filter(|own| own.is_decided));
        let batch = sure
            .filter(|own| !own.is_decided)
            .take((BATCH * undecided as f64) as usize);
        let single = choices.iter().filter(|own| !own.is_decided).take(1);
        let batch = Vec::from_iter(batch);
        let apply = |chosen: Vec<&Choice>| {
            let mut restrictions = node.restrictions.clone();
            for choice in decided.iter().chain(&chosen) {
                restrictions.narrow(choice.block, choice.limits.iter().copied());
            }
            restrictions
        };
        let steps = [batch, single.collect()].into_iter();
        steps.filter(|step| !step.is_empty()).map(apply).collect()
    }
}

/// Limits that a block's heaviest pattern keeps, with the weight of all patterns that do.
struct Choice {
    block: usize,
    limits: Vec<Limit>,
    weight: f64,
    rank: f64,
    /// Whether the mix keeps them already.
    is_decided: bool,
}

/// Each block's heaviest pattern. Among twins a limit on one variable would achieve nothing, since
/// another twin would take the place of the one that is limited.
fn by_patterns(node: &Node) -> Vec<Choice> {
    let is_used = |block: usize| node.patterns(block)[0].values.iter().any(|&own| own != 0.0);
    let choice = |block: usize| Choice {
        block,
        limits: node.fixing(block, &node.patterns(block)[0]).collect(),
        weight: node.patterns(block)[0].weight,
        rank: 0.0,
        is_decided: node.is_decided(block),
    };
    // An idle twin stays free, since the rest may yet need it.
    let mut choices = Vec::from_iter(node.blocks().filter(|&block| is_used(block)).map(choice));
    if choices.iter().all(|own| own.is_decided) {
        choices.extend(
            node.blocks()
                .filter(|&block| !node.is_decided(block))
                .map(choice),
        );
    }
    choices
}

/// Each undecided variable at its value in the heaviest pattern. Raising a variable decides far more
/// than lowering it does, so only those count if there are any.
fn by_variables(node: &Node) -> Vec<Choice> {
    let (mut raising, mut lowering) = (Vec::new(), Vec::new());
    for block in node.blocks().filter(|&block| !node.is_decided(block)) {
        let patterns = node.patterns(block);
        for (place, &variable) in node.shape.integers[block].iter().enumerate() {
            let value = patterns[0].values[place].round();
            let weight_of = |holds: &dyn Fn(f64) -> bool| -> f64 {
                let chosen = patterns.iter().filter(|own| holds(own.values[place]));
                chosen.map(|own| own.weight).sum()
            };
            let (less, more) = (weight_of(&|own| own < value), weight_of(&|own| own > value));
            let (list, limit) = match (less > 0.0, more > 0.0) {
                (false, false) => continue,
                (true, _) => (&mut raising, Limit::between(variable, value, f64::INFINITY)),
                _ => (
                    &mut lowering,
                    Limit::between(variable, f64::NEG_INFINITY, value),
                ),
            };
            list.push(Choice {
                block,
                limits: vec![limit],
                weight: 1.0 - if less > 0.0 { less } else { more },
                rank: 0.0,
                is_decided: false,
            });
        }
    }
    if raising.is_empty() {
        lowering
    } else {
        raising
    }
}

fn cheaper(first: Option<Node>, second: Option<Node>) -> Option<Node> {
    let nodes = first.into_iter().chain(second);
    // A solve that does not end is often that of an infeasible node.
    nodes.min_by(|a, b| (a.is_unfinished.cmp(&b.is_unfinished)).then(a.bound.total_cmp(&b.bound)))
}
