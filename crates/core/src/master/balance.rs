//! Corrects a solution's weights until their mix keeps the rows.
//!
//! Near its end an interior-point method is too ill-conditioned to place the weights exactly. The
//! least relative change that removes their imbalance (an affine-scaling step) is found with a far
//! better matrix, and costs at most that share of the master's gap.

use super::algebra;
use super::part::{Part, Reach, runs};
use super::problem::{Goal, Master};
use crate::parallel::prelude::*;
use crate::vector::add_scaled;

const ROUNDS: usize = 6;
/// The share of a weight that one round may take away.
const MOST_CHANGE: f64 = 0.9;

pub(super) fn balance(master: &Master, goal: &Goal<'_>, mut weights: &[f64]) -> Vec<f64> {
    let rows = master.base.len();
    let goal = Goal {
        penalty: 0.0,
        ..*goal
    };
    let mut parts: Vec<Part<'_>> = runs(master)
        .into_iter()
        .map(|run| Part::new(run, rows, 1.0, 1.0))
        .collect();
    for part in &mut parts {
        let own;
        (own, weights) = weights.split_at(part.weight.len());
        part.weight
            .iter_mut()
            .zip(own)
            .for_each(|(weight, own)| *weight = own.max(1e-100));
    }
    let mut normal = algebra::choose(master, goal.stop);
    for _ in 0..ROUNDS {
        parts.par_iter_mut().for_each(Part::stiffen_by_weight);
        let mut change: Vec<f64> = master.base.iter().map(|usage| -usage).collect();
        parts
            .iter()
            .for_each(|part| add_scaled(&mut change, -1.0, &part.usage));
        if goal.stop.is_due() || !normal.factor(&parts, &goal) {
            break;
        }
        normal.solve(&mut change);
        if !change.iter().all(|change| change.is_finite()) {
            break;
        }
        let reaches: Vec<Reach> = parts
            .par_iter_mut()
            .map(|part| part.respond(Some(&change), 0.0))
            .collect();
        let rate = reaches
            .iter()
            .fold(MOST_CHANGE, |most, reach| reach.weight_rate.max(most));
        parts
            .par_iter_mut()
            .for_each(|part| part.advance(MOST_CHANGE / rate, 0.0));
    }
    parts.into_iter().flat_map(|part| part.weight).collect()
}
