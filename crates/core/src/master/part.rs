//! The interior-point variables of a run of cut sets, and the passes over them.
//!
//! Each cut has a weight `w` and a slack `s = error − usage·step − value`, where `value` is the
//! cut set's term: minus the slack of its reference cut, or 0 for a domain cut.

use std::ops::Range;

use super::cut_set::{CutSet, Kind};
use super::problem::Master;
use crate::vector::{add_scaled, max_norm, sum_norm};

/// A domain cut counts as met within this share of its change along the step.
const ROUNDING: f64 = 1e-14;
/// The first slack of a domain cut is at least this share of its change over the expected step.
const FIRST_ROOM: f64 = 0.3;
/// The stored numbers that make a run worth a task of its own.
const RUN_WORK: usize = 6_000;
/// What a cut costs in a pass besides its entries, counted in entries.
const CUT_WORK: usize = 16;
const MAX_RUNS: usize = 64;

/// What one thread works on at a time.
pub(super) struct Part<'m> {
    pub(super) cut_sets: &'m [CutSet],
    pub(super) weight: Vec<f64>,
    slack: Vec<f64>,
    /// `w / s`.
    stiffness: Vec<f64>,
    /// By how much `s` misses its definition.
    residual: Vec<f64>,
    /// The slack's change if the weight stayed.
    slack_target: Vec<f64>,
    weight_change: Vec<f64>,
    slack_change: Vec<f64>,
    /// This part's share of the vector that the latest pass sums.
    pub(super) usage: Vec<f64>,
    /// How much each cut's slack would shrink in the latest response, before its weight gives way.
    pulls: Vec<f64>,
    scratch: Vec<f64>,
}

/// The state of an iterate.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Measures {
    /// `Σ w·s`.
    pub(super) gap: f64,
    /// The sum of the cut sets' terms.
    pub(super) value: f64,
    /// `Σ w·|residual|`: what the slacks' residuals can hide of the objective.
    pub(super) hidden: f64,
    /// The worst violation of a domain cut, in units of its tolerance.
    pub(super) outside: f64,
}

/// What a direction does.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Reach {
    /// The reciprocal of the longest move that keeps the weights positive.
    pub(super) weight_rate: f64,
    /// The same for the slacks.
    pub(super) slack_rate: f64,
    /// `Σ s·Δw`, `Σ w·Δs` and `Σ Δw·Δs`.
    pub(super) gap_terms: [f64; 3],
    /// The change in the sum of the cut sets' terms.
    pub(super) value_change: f64,
}

impl Measures {
    pub(super) fn merge(self, other: Self) -> Self {
        Self {
            gap: self.gap + other.gap,
            value: self.value + other.value,
            hidden: self.hidden + other.hidden,
            outside: self.outside.max(other.outside),
        }
    }
}

impl Reach {
    pub(super) fn of_pair(weight: f64, weight_change: f64, slack: f64, slack_change: f64) -> Self {
        Self {
            weight_rate: -weight_change / weight,
            slack_rate: -slack_change / slack,
            gap_terms: [
                slack * weight_change,
                weight * slack_change,
                weight_change * slack_change,
            ],
            value_change: 0.0,
        }
    }

    pub(super) fn merge(self, other: Self) -> Self {
        let (own, others) = (self.gap_terms, other.gap_terms);
        Self {
            weight_rate: self.weight_rate.max(other.weight_rate),
            slack_rate: self.slack_rate.max(other.slack_rate),
            gap_terms: [own[0] + others[0], own[1] + others[1], own[2] + others[2]],
            value_change: self.value_change + other.value_change,
        }
    }
}

/// Each cut set with the positions of its weights.
fn spans(cut_sets: &[CutSet]) -> impl Iterator<Item = (&CutSet, Range<usize>)> {
    cut_sets.iter().scan(0, |start, cut_set| {
        let span = *start..*start + cut_set.len();
        *start = span.end;
        Some((cut_set, span))
    })
}

impl<'m> Part<'m> {
    /// Starts at step 0 with every product `w·s` near `product`.
    pub(super) fn new(cut_sets: &'m [CutSet], rows: usize, product: f64, distance: f64) -> Self {
        let mut slack = Vec::new();
        let mut weight = Vec::new();
        for cut_set in cut_sets {
            let start = slack.len();
            if cut_set.kind == Kind::Choice {
                let least = cut_set.value_at_centre();
                let errors = || {
                    [0.0]
                        .iter()
                        .chain(&cut_set.errors)
                        .map(|error| error - least)
                };
                // About the shift at which the weights `product / (error + shift)` sum to 1.
                let shift = product
                    * errors()
                        .map(|error| product / (error + product))
                        .sum::<f64>();
                slack.extend(errors().map(|error| error + shift));
                let total: f64 = slack[start..].iter().map(|slack| slack.recip()).sum();
                weight.extend(slack[start..].iter().map(|slack| (slack * total).recip()));
            } else {
                let room = FIRST_ROOM * distance * max_norm(&cut_set.usage);
                slack.push(
                    cut_set.errors[0]
                        .abs()
                        .max(room)
                        .max(f64::MIN_POSITIVE.sqrt()),
                );
                weight.push(product / slack[start]);
            }
        }
        let zeros = vec![0.0; slack.len()];
        Self {
            cut_sets,
            weight,
            slack,
            stiffness: zeros.clone(),
            residual: zeros.clone(),
            slack_target: zeros.clone(),
            weight_change: zeros.clone(),
            slack_change: zeros.clone(),
            usage: vec![0.0; rows],
            pulls: zeros,
            scratch: Vec::new(),
        }
    }

    /// Each cut set with the stiffness of its cuts.
    pub(super) fn stiffness(&self) -> impl Iterator<Item = (&CutSet, &[f64])> {
        spans(self.cut_sets).map(|(cut_set, span)| (cut_set, &self.stiffness[span]))
    }

    /// Whether each weight fell more slowly than its slack in the latest direction. Unlike a
    /// threshold on the weight, this test (Tapia's) does not depend on the scale of a cut.
    pub(super) fn active(&self) -> impl Iterator<Item = bool> {
        (0..self.weight.len())
            .map(|k| self.weight_change[k] * self.stiffness[k].recip() >= self.slack_change[k])
    }

    /// Moves along the latest direction.
    pub(super) fn advance(&mut self, weight_move: f64, slack_move: f64) {
        add_scaled(&mut self.weight, weight_move, &self.weight_change);
        add_scaled(&mut self.slack, slack_move, &self.slack_change);
    }

    /// Refreshes the residuals and the stiffness. Sums `Σ w·usage`.
    pub(super) fn measure(&mut self, step: &[f64], step_size: f64) -> Measures {
        let mut measures = Measures::default();
        self.usage.fill(0.0);
        for (cut_set, span) in spans(self.cut_sets) {
            let (weight, slack) = (&self.weight[span.clone()], &self.slack[span.clone()]);
            let residual = &mut self.residual[span];
            cut_set.products(step, residual, &mut self.scratch);
            cut_set.add_usage(weight, &mut self.usage, &mut self.scratch);
            let value = match cut_set.kind {
                Kind::Choice => -slack[0],
                Kind::Domain { tolerance } => {
                    let excess = residual[0] - cut_set.errors[0];
                    if excess > 0.0 {
                        let room = tolerance + ROUNDING * step_size * sum_norm(&cut_set.usage);
                        measures.outside = measures.outside.max(excess / room);
                    }
                    0.0
                }
            };
            measures.value += value;
            for (k, error) in (cut_set.first_stored()..).zip(&cut_set.errors) {
                residual[k] = error - residual[k] - value - slack[k];
                let rounding = ROUNDING * (error.abs() + slack[k] - value);
                measures.hidden += weight[k] * (residual[k].abs() - rounding).max(0.0);
            }
        }
        for ((stiffness, weight), slack) in
            self.stiffness.iter_mut().zip(&self.weight).zip(&self.slack)
        {
            *stiffness = weight / slack;
            measures.gap += weight * slack;
        }
        measures
    }

    /// Begins a direction in which each weight gives way in proportion to its square, and the
    /// slacks play no part. Sums `Σ w·usage`.
    pub(super) fn stiffen_by_weight(&mut self) {
        self.usage.fill(0.0);
        self.weight_change.fill(0.0);
        self.stiffness
            .iter_mut()
            .zip(&self.weight)
            .for_each(|(stiffness, weight)| *stiffness = weight * weight);
        for (cut_set, span) in spans(self.cut_sets) {
            cut_set.add_usage(&self.weight[span], &mut self.usage, &mut self.scratch);
        }
    }

    /// Sums the stiffness-weighted mean usage of the cut sets, and returns `Σ 1 / total stiffness`.
    pub(super) fn means(&mut self) -> f64 {
        let mut give = 0.0;
        self.usage.fill(0.0);
        for (cut_set, span) in
            spans(self.cut_sets).filter(|(cut_set, _)| cut_set.kind == Kind::Choice)
        {
            let (stiffness, shares) = (&self.stiffness[span.clone()], &mut self.pulls[span]);
            let total: f64 = stiffness.iter().sum();
            (shares.iter_mut().zip(stiffness)).for_each(|(share, own)| *share = own / total);
            cut_set.add_usage(shares, &mut self.usage, &mut self.scratch);
            give += total.recip();
        }
        give
    }

    /// Begins a direction that aims every `w·s` at `product`, allowing for `second_order` times
    /// the curvature of the latest direction, with no change of the step yet. Sums `Σ Δw·usage`.
    pub(super) fn aim(&mut self, product: f64, second_order: f64) -> Reach {
        for k in 0..self.weight.len() {
            let bend = second_order * self.weight_change[k] * self.slack_change[k];
            self.slack_target[k] = (product - bend) / self.weight[k] - self.slack[k];
            self.pulls[k] = self.slack_target[k] - self.residual[k];
        }
        self.weight_change.fill(0.0);
        self.respond(None, 0.0)
    }

    /// Adds to the direction the response to a change of the step and of the sum of each cut set's
    /// weights; without a step, the response to the targets. Sums `Σ Δw·usage`.
    pub(super) fn respond(&mut self, step_change: Option<&[f64]>, total_change: f64) -> Reach {
        let mut reach = Reach::default();
        self.usage.fill(0.0);
        for (cut_set, span) in spans(self.cut_sets) {
            let (pull, stiffness) = (&mut self.pulls[span.clone()], &self.stiffness[span.clone()]);
            if let Some(change) = step_change {
                cut_set.products(change, pull, &mut self.scratch);
            }
            if cut_set.kind == Kind::Choice {
                centre_pulls(pull, stiffness, total_change);
            }
            let changes = &mut self.weight_change[span.clone()];
            for ((change, stiffness), pull) in changes.iter_mut().zip(stiffness).zip(pull) {
                *change += stiffness * *pull;
            }
            if cut_set.kind == Kind::Choice {
                reach.value_change -= self.slack_target[span.start] - changes[0] / stiffness[0];
            }
            cut_set.add_usage(changes, &mut self.usage, &mut self.scratch);
        }
        // One loop over all cuts, with one division for each, takes a fraction of one for each cut set.
        let pairs = self.weight.iter().zip(&self.slack);
        let changes = self.weight_change.iter().zip(&mut self.slack_change);
        for (((&weight, &slack), (&weight_change, slack_change)), target) in
            pairs.zip(changes).zip(&self.slack_target)
        {
            let weight_rate = -weight_change / weight;
            *slack_change = target + weight_rate * slack;
            if weight_rate > reach.weight_rate {
                reach.weight_rate = weight_rate;
            }
            if -*slack_change > reach.slack_rate * slack {
                reach.slack_rate = -*slack_change / slack;
            }
            reach.gap_terms[0] += slack * weight_change;
            reach.gap_terms[1] += weight * *slack_change;
            reach.gap_terms[2] += weight_change * *slack_change;
        }
        reach
    }
}

/// Shifts the pulls alike so that `Σ stiffness·pull = total_change`.
fn centre_pulls(pulls: &mut [f64], stiffness: &[f64], total_change: f64) {
    // The stiffest cut's pull ends up tiny and is multiplied by a huge number, so it is made
    // exactly zero first.
    let stiffest = (1..pulls.len()).fold(0, |best, k| {
        if stiffness[k] > stiffness[best] {
            k
        } else {
            best
        }
    });
    let origin = pulls[stiffest];
    let (mut total, mut moment) = (0.0, 0.0);
    for (pull, own) in pulls.iter_mut().zip(stiffness) {
        *pull -= origin;
        total += own;
        moment += own * *pull;
    }
    let shift = (total_change - moment) / total;
    pulls.iter_mut().for_each(|pull| *pull += shift);
}

/// Splits the cut sets into runs of about equal work. The split depends on the master alone.
pub(super) fn runs(master: &Master) -> Vec<&[CutSet]> {
    let work = |cut_set: &CutSet| cut_set.usage.len() + CUT_WORK * cut_set.len();
    let total: usize = master.cut_sets.iter().map(work).sum();
    // Every run sums into a vector of its own, which must stay small beside the run itself.
    let count = (total / RUN_WORK.max(4 * master.base.len())).clamp(1, MAX_RUNS);
    let share = total
        .div_ceil(if count > 1 { count & !1 } else { 1 })
        .max(1);
    let mut done = 0;
    let ends_run = |cut_set: &CutSet| {
        let before = done / share;
        done += work(cut_set);
        done / share > before
    };
    let runs: Vec<_> = master.cut_sets.split_inclusive(ends_run).collect();
    if runs.is_empty() { vec![&[]] } else { runs }
}
