//! Leaves out the cuts that a step of the expected length cannot reach, and takes them back if
//! the step does reach them. Late in a solve that is most of them.

use super::cut_set::{CutSet, Kind};
use super::interior;
use super::problem::{Goal, Master, MasterStep};
use crate::parallel::prelude::*;
use crate::vector::{max_norm, norm};

/// With fewer stored numbers than this the whole master is solved at once.
const LEAST_ENTRIES: usize = 2000;
/// Screening must save this share of them.
const LEAST_SAVING: f64 = 0.2;
/// The cuts left out may take this share of the step's gain.
const LOSS: f64 = 0.2;
const MOST_ROUNDS: usize = 3;
/// Fewer cut sets than this are not worth a task.
const CUT_SETS_EACH: usize = 64;

/// As [`interior::solve`].
pub(super) fn solve(master: &Master, goal: &Goal<'_>) -> (MasterStep, bool) {
    let entries = master.entries();
    let mut reach = goal.distance;
    let mut steps: Vec<Vec<f64>> = Vec::new();
    while entries >= LEAST_ENTRIES && steps.len() < MOST_ROUNDS {
        let cut_sets = master.cut_sets.par_iter().with_min_len(CUT_SETS_EACH);
        let (kept, cut_sets): (Vec<_>, Vec<_>) =
            cut_sets.map(|cut_set| near(cut_set, reach, &steps)).unzip();
        let near = Master {
            base: master.base.clone(),
            cut_sets: cut_sets.into_iter().flatten().collect(),
        };
        if near.entries() as f64 > (1.0 - LEAST_SAVING) * entries as f64 {
            break;
        }
        let (step, is_accurate) = interior::solve(&near, goal);
        if !is_accurate && !goal.stop.is_due() {
            break;
        }
        let is_missed = |(cut_set, kept): (&CutSet, &Vec<usize>)| {
            cut_set.kind != Kind::Choice
                && kept.is_empty()
                && cut_set.product(0, &step.step) > cut_set.errors[0]
        };
        let gain = near.gain(&step.step);
        let is_good = gain - master.gain(&step.step) <= (LOSS * gain).max(goal.accuracy.absolute)
            && !master.cut_sets.iter().zip(&kept).any(is_missed);
        if is_good || goal.stop.is_due() {
            return (spread(master, &kept, step), is_accurate);
        }
        reach *= (max_norm(&step.step) / goal.distance).clamp(1.0, 3.0);
        steps.push(step.step);
    }
    interior::solve(master, goal)
}

/// The stored cuts within `reach`, or near to binding at one of the `steps`, and their cut set.
fn near(cut_set: &CutSet, reach: f64, steps: &[Vec<f64>]) -> (Vec<usize>, Option<CutSet>) {
    // The limits of single prices cost next to nothing, and keep the problem bounded.
    let is_limit = cut_set.kind != Kind::Choice && cut_set.rows.len() == 1;
    let is_near = |&(cut, usage): &(usize, &[f64])| {
        let error = cut_set.errors[cut];
        is_limit
            || error <= reach * norm(usage)
            || steps
                .iter()
                .any(|step| error <= 2.0 * cut_set.product(cut, step))
    };
    let kept: Vec<usize> = cut_set
        .cuts()
        .enumerate()
        .filter(is_near)
        .map(|(cut, _)| cut)
        .collect();
    let part = (!kept.is_empty()).then(|| cut_set.part(&kept, Some));
    (kept, part)
}

/// Gives the cuts that were left out a weight of zero.
fn spread(master: &Master, kept: &[Vec<usize>], step: MasterStep) -> MasterStep {
    let mut own = step.weights.into_iter().zip(step.active);
    let mut next = || own.next().expect("every kept cut has a weight");
    let mut all = Vec::new();
    for (cut_set, kept) in master.cut_sets.iter().zip(kept) {
        if cut_set.kind == Kind::Choice {
            all.push(if kept.is_empty() { (1.0, true) } else { next() });
        }
        let start = all.len();
        all.resize(start + cut_set.errors.len(), (0.0, false));
        kept.iter().for_each(|cut| all[start + cut] = next());
    }
    let (weights, active) = all.into_iter().unzip();
    MasterStep {
        step: step.step,
        weights,
        active,
    }
}
