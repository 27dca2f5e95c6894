//! Mehrotra's predictor-corrector method on the master problem.
//!
//! The weights of each cut set sum to `total`, which is 1, or the multiplier of the level. The
//! conditions are `penalty·step + total·base + Σ w·usage = 0` and `w·s = 0` for every cut. Weights
//! and slacks eliminate cut set by cut set, which leaves one system in the step alone.

use super::algebra;
use super::cut_set::{CutSet, Kind};
use super::normal::Normal;
use super::part::{Measures, Part, Reach, runs};
use super::problem::{Goal, Master, MasterStep};
use crate::parallel::prelude::*;
use crate::vector::{add_scaled, dot, max_norm, norm, scale, sum_norm};

const MAX_ITERATIONS: usize = 120;
/// Iterations without a better iterate after which rounding has won.
const PATIENCE: usize = 8;
/// The share of the way to the boundary that a move may go.
const BOUNDARY: f64 = 0.995;
/// A predictor that is blocked before this share of its length is trusted less.
const SHORT_MOVE: f64 = 0.1;
const MAX_REFINEMENTS: usize = 3;
/// A direction is refined until its own error is this share of the imbalance that it removes.
const DIRECTION_ERROR: f64 = 1e-3;
/// A tolerable iterate may have this share of its gain as its error.
const TOLERABLE_SHARE: f64 = 0.3;
/// A tolerable iterate may miss a domain cut by this many of its tolerances.
const TOLERABLE_OUTSIDE: f64 = 30.0;

/// The best iterate, and whether it is accurate enough to use.
pub(super) fn solve(master: &Master, goal: &Goal<'_>) -> (MasterStep, bool) {
    let mut iterate = Iterate::new(master, goal);
    let mut normal = algebra::choose(master, goal.stop);
    let mut best = (f64::INFINITY, false, iterate.result());
    let mut least_gap = f64::INFINITY;
    let mut idle = 0;

    for _ in 0..MAX_ITERATIONS {
        let measures = iterate.measure();
        let (error, is_tolerable) = iterate.error(&measures);
        idle += 1;
        if (is_tolerable, -error) > (best.1, -best.0) {
            best = (error, is_tolerable, iterate.result());
            idle = 0;
        } else if !best.1 && measures.gap < 0.5 * least_gap {
            idle = 0;
        }
        least_gap = least_gap.min(measures.gap);
        let is_stuck =
            !error.is_finite() || idle > if best.1 { PATIENCE / 2 } else { 2 * PATIENCE };
        if error <= 1.0 || is_stuck || goal.stop.is_due() || !normal.factor(&iterate.parts, goal) {
            break;
        }
        iterate.advance(normal.as_mut(), &measures);
    }
    (best.2, best.1)
}

struct Iterate<'m> {
    master: &'m Master,
    goal: &'m Goal<'m>,
    parts: Vec<Part<'m>>,
    /// The number of products `w·s`.
    pairs: f64,
    step: Vec<f64>,
    total: f64,
    /// By how much the model exceeds the level.
    level_slack: f64,
    value_at_centre: f64,
    /// What is missing from the first condition.
    imbalance: Vec<f64>,
}

/// How a change of `total` acts on the reduced system.
struct Border {
    column: Vec<f64>,
    solved: Vec<f64>,
    pivot: f64,
}

#[derive(Default)]
struct Direction {
    step: Vec<f64>,
    total: f64,
    level_slack: f64,
    reach: Reach,
}

impl<'m> Iterate<'m> {
    fn new(master: &'m Master, goal: &'m Goal<'m>) -> Self {
        let rows = master.base.len();
        let pairs = master.cut_sets.iter().map(CutSet::len).sum::<usize>()
            + usize::from(goal.level.is_some());
        let pairs = pairs.max(1) as f64;
        let product = first_product(master, goal, pairs);
        let runs = runs(master);
        let parts = runs
            .into_par_iter()
            .map(|run| Part::new(run, rows, product, goal.distance))
            .collect();
        Self {
            master,
            goal,
            parts,
            pairs,
            step: vec![0.0; rows],
            total: 1.0,
            level_slack: goal.level.map_or(0.0, |level| level.max(product)),
            value_at_centre: master.value_at_centre(),
            imbalance: vec![0.0; rows],
        }
    }

    /// Runs a pass on every part, and takes the usage that it sums from `usage`.
    fn pass<T: Send>(
        parts: &mut [Part<'m>],
        usage: &mut [f64],
        pass: impl Fn(&mut Part<'m>) -> T + Sync + Send,
        merge: impl Fn(T, T) -> T,
    ) -> T {
        let results: Vec<T> = parts.par_iter_mut().map(pass).collect();
        parts
            .iter()
            .for_each(|part| add_scaled(usage, -1.0, &part.usage));
        results
            .into_iter()
            .reduce(merge)
            .expect("there is always one part")
    }

    /// Takes `penalty·step + total·base` from `target`.
    fn subtract_own_terms(&self, target: &mut [f64], step: &[f64], total: f64) {
        add_scaled(target, -self.goal.penalty, step);
        add_scaled(target, -total, &self.master.base);
    }

    fn measure(&mut self) -> Measures {
        let mut imbalance = vec![0.0; self.step.len()];
        self.subtract_own_terms(&mut imbalance, &self.step, self.total);
        let (step, size) = (&self.step, max_norm(&self.step));
        let mut measures = Self::pass(
            &mut self.parts,
            &mut imbalance,
            |part| part.measure(step, size),
            Measures::merge,
        );
        self.imbalance = imbalance;
        if self.goal.level.is_some() {
            measures.gap += self.total * self.level_slack;
            measures.hidden += self.total * self.level_residual(&measures).abs();
        }
        measures
    }

    fn gain(&self, measures: &Measures) -> f64 {
        measures.value - self.value_at_centre - dot(&self.master.base, &self.step)
    }

    fn level_residual(&self, measures: &Measures) -> f64 {
        self.goal
            .level
            .map_or(0.0, |level| self.gain(measures) - level - self.level_slack)
    }

    /// The error in units of what is allowed, and whether it is tolerable.
    fn error(&self, measures: &Measures) -> (f64, bool) {
        let reach = max_norm(&self.step).max(self.goal.distance);
        let error =
            (measures.gap + measures.hidden + reach * sum_norm(&self.imbalance)) / self.total;
        let (accuracy, gain) = (self.goal.accuracy, self.gain(measures).abs());
        let allowed = accuracy
            .absolute
            .max(accuracy.relative * gain)
            .max(f64::MIN_POSITIVE);
        let tolerable = allowed.max(accuracy.tolerable).max(TOLERABLE_SHARE * gain);
        if !error.is_finite() {
            return (f64::INFINITY, false);
        }
        (
            (error / allowed).min(f64::MAX).max(measures.outside),
            error <= tolerable && measures.outside <= TOLERABLE_OUTSIDE,
        )
    }

    fn result(&self) -> MasterStep {
        let mut weights: Vec<f64> = self
            .parts
            .iter()
            .flat_map(|part| &part.weight)
            .copied()
            .collect();
        scale(&mut weights, self.total.recip());
        MasterStep {
            step: self.step.clone(),
            weights,
            active: self.parts.iter().flat_map(Part::active).collect(),
        }
    }

    fn advance(&mut self, normal: &mut dyn Normal, measures: &Measures) {
        let border = self.goal.level.map(|_| self.border(normal));
        let predictor = self.direction(
            normal,
            border.as_ref(),
            measures,
            0.0,
            (0.0, &Direction::default()),
        );
        let length = predictor
            .reach
            .weight_rate
            .max(predictor.reach.slack_rate)
            .max(1.0)
            .recip();
        let [by_weights, by_slacks, by_both] = predictor.reach.gap_terms;
        let predicted = measures.gap + length * (by_weights + by_slacks + length * by_both);
        let centring = if measures.gap > 0.0 {
            (predicted / measures.gap).clamp(0.0, 1.0).powi(3)
        } else {
            0.0
        };
        let product = centring * measures.gap / self.pairs;
        // A predictor that is blocked early says little about the curvature of the path.
        let second_order = (length / SHORT_MOVE).min(1.0).powi(2);
        let direction = self.direction(
            normal,
            border.as_ref(),
            measures,
            product,
            (second_order, &predictor),
        );

        let longest = |rate: f64| (BOUNDARY / rate.max(0.0)).min(1.0);
        let (mut weight_move, mut slack_move) = (
            longest(direction.reach.weight_rate),
            longest(direction.reach.slack_rate),
        );
        // Moves of unequal length leave `penalty·Δstep` times their difference as new imbalance.
        let mut bend = vec![0.0; self.step.len()];
        self.subtract_own_terms(&mut bend, &direction.step, 0.0);
        let shorter = weight_move.min(slack_move);
        let unequal = self.imbalance.iter().zip(&bend).map(|(own, bend)| {
            ((1.0 - weight_move) * own + (slack_move - weight_move) * bend).abs()
        });
        if unequal.sum::<f64>() > (1.0 - shorter) * sum_norm(&self.imbalance) {
            (weight_move, slack_move) = (shorter, shorter);
        }
        self.parts
            .par_iter_mut()
            .for_each(|part| part.advance(weight_move, slack_move));
        add_scaled(&mut self.step, slack_move, &direction.step);
        self.total += weight_move * direction.total;
        self.level_slack += slack_move * direction.level_slack;
    }

    fn border(&mut self, normal: &mut dyn Normal) -> Border {
        let mut column = self.master.base.clone();
        scale(&mut column, -1.0);
        let give = Self::pass(&mut self.parts, &mut column, Part::means, |a, b| a + b);
        scale(&mut column, -1.0);
        let mut solved = column.clone();
        normal.solve(&mut solved);
        let pivot = dot(&column, &solved) + give + self.level_slack / self.total;
        Border {
            column,
            solved,
            pivot,
        }
    }

    /// The Newton direction towards `w·s = product`, corrected by a share of the curvature along
    /// an earlier direction. The first round solves; the others refine.
    fn direction(
        &mut self,
        normal: &mut dyn Normal,
        border: Option<&Border>,
        measures: &Measures,
        product: f64,
        (second_order, earlier): (f64, &Direction),
    ) -> Direction {
        let slack_target = (product - second_order * earlier.total * earlier.level_slack)
            / self.total
            - self.level_slack;
        let mut direction = Direction {
            step: vec![0.0; self.step.len()],
            level_slack: slack_target,
            ..Direction::default()
        };
        let mut missing = self.imbalance.clone();
        direction.reach = Self::pass(
            &mut self.parts,
            &mut missing,
            |part| part.aim(product, second_order),
            Reach::merge,
        );
        let reach = max_norm(&self.step).max(self.goal.distance);
        let allowed = DIRECTION_ERROR * sum_norm(&self.imbalance).max(measures.gap / reach);
        let mut previous = f64::INFINITY;
        for _ in 0..=MAX_REFINEMENTS {
            normal.solve(&mut missing);
            let mut total_change = 0.0;
            if let Some(border) = border {
                let gain_change =
                    direction.reach.value_change - dot(&self.master.base, &direction.step);
                let level_missing =
                    direction.level_slack - self.level_residual(measures) - gain_change;
                total_change = (level_missing + dot(&border.column, &missing)) / border.pivot;
                add_scaled(&mut missing, -total_change, &border.solved);
                direction.total += total_change;
                direction.level_slack =
                    slack_target - direction.total * self.level_slack / self.total;
            }
            add_scaled(&mut direction.step, 1.0, &missing);
            let change = std::mem::replace(&mut missing, self.imbalance.clone());
            self.subtract_own_terms(&mut missing, &direction.step, direction.total);
            let respond = |part: &mut Part<'m>| part.respond(Some(&change), total_change);
            direction.reach = Self::pass(&mut self.parts, &mut missing, respond, Reach::merge);
            let error = sum_norm(&missing);
            if error <= allowed || error > 0.5 * previous {
                break;
            }
            previous = error;
        }
        if border.is_some() {
            let level = Reach::of_pair(
                self.total,
                direction.total,
                self.level_slack,
                direction.level_slack,
            );
            direction.reach = direction.reach.merge(level);
        }
        direction
    }
}

/// A first `w·s`: the mean change of a cut over a step of the expected size.
fn first_product(master: &Master, goal: &Goal<'_>, pairs: f64) -> f64 {
    let choices = master
        .cut_sets
        .iter()
        .filter(|cut_set| cut_set.kind == Kind::Choice);
    // A cut that is far from binding needs no room to move.
    let change = |(cut, error): (&[f64], &f64)| {
        let change = goal.distance * norm(cut);
        if change > 0.0 {
            change * change / (change + error.abs())
        } else {
            0.0
        }
    };
    let changes: f64 = choices
        .flat_map(|cut_set| cut_set.cuts().zip(&cut_set.errors))
        .map(change)
        .sum();
    let own = goal.distance * (sum_norm(&master.base) + goal.penalty * goal.distance);
    let product = (changes + own) / pairs;
    if product > 0.0 { product } else { 1.0 }
}
