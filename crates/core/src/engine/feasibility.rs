//! The search for a feasible point, or for prices which prove that there is none.
//!
//! Without costs the master finds the mix with the least squared violation, and its step is that
//! violation. Used as prices, it either brings plans that do better or is the proof (Wolfe's
//! nearest-point method).

use super::step::STEP_ACCURACY;
use super::verdict::AIM;
use super::{End, Engine};
use crate::master::{Accuracy, Goal};
use crate::model::{Centre, Model};
use crate::solution::{Certificate, Status};
use crate::vector::{max_norm, sum_norm};

/// A proof's margin must exceed this share of its terms, and of the prices themselves.
const MARGIN: f64 = 1e-8;
/// Prices that have grown by this factor without a feasible point call for a search.
const GROWTH: f64 = 300.0;
/// So do this many iterations, and every doubling of them.
const FIRST_DOUBT: usize = 200;
/// The fewest passes that a search may take.
const LEAST_PASSES: usize = 10;
/// Beyond those, it may take one for so many passes so far.
const SHARE: usize = 10;
/// A step this much shorter than expected was not solved accurately, and is solved again.
const SURPRISE: f64 = 1e-2;
const MOST_RESOLVES: usize = 6;
/// So many passes without a new cut end the search.
const MOST_IDLE_PASSES: usize = 3;

/// The signs that a problem may be infeasible.
#[derive(Debug, Default)]
pub(super) struct Suspicion {
    /// Whether some mix has met the coupling rows.
    pub(super) is_feasible: bool,
    /// The size of the prices at the latest search, or after the first step.
    length: f64,
    /// The iteration at which the latest search ended.
    iteration: usize,
}

impl Engine<'_> {
    /// The dual of an infeasible problem rises for ever, so growing prices call for a search.
    pub(super) fn rule_out_infeasibility(&mut self) -> Result<(), End> {
        let length = self.scales.length(&self.state.prices);
        if self.suspicion.length == 0.0 {
            self.suspicion.length = length;
        }
        let is_due = length > GROWTH * self.suspicion.length
            || self.state.iterations >= FIRST_DOUBT.max(2 * self.suspicion.iteration);
        if self.suspicion.is_feasible || self.incumbent.is_some() || !is_due {
            return Ok(());
        }
        // Far out, the prices themselves are nearly a proof.
        self.close_iteration()?;
        self.try_proof(self.state.prices.clone())?;
        if self.state.iterations >= 2 * LEAST_PASSES {
            self.seek_feasible(LEAST_PASSES.max(self.state.iterations / SHARE))?;
        }
        (self.suspicion.length, self.suspicion.iteration) = (length, self.state.iterations);
        Ok(())
    }

    /// Searches for at most so many passes. A feasible point becomes the incumbent, and a proof
    /// ends the solve.
    pub(super) fn seek_feasible(&mut self, passes: usize) -> Result<(), End> {
        let zeros = vec![0.0; self.state.prices.len()];
        let aim = AIM * self.settings.tolerance;
        let mut distance = None;
        let mut idle = 0;
        for _ in 0..passes {
            let centre = Centre {
                prices: &zeros,
                cost_weight: 0.0,
                scales: &self.scales.of_rows,
                is_inside: true,
            };
            let model = Model::new(&self.state.bundle, &self.terms, centre);
            let mut prices = Vec::new();
            for resolve in 1..=MOST_RESOLVES {
                let expected = *distance.get_or_insert(
                    Some(max_norm(&model.master.base))
                        .filter(|size| size.is_normal())
                        .unwrap_or(1.0),
                );
                let least = (SURPRISE * expected).powi(2);
                let accuracy = Accuracy {
                    relative: STEP_ACCURACY,
                    absolute: SURPRISE * least,
                    tolerable: least,
                };
                let goal = Goal {
                    penalty: 1.0,
                    level: None,
                    distance: expected,
                    accuracy,
                    stop: self.stop,
                };
                let step = self.timed(|_| model.master.solve(&goal));
                let (values, estimate) = self.weigh(&model, &step);
                if estimate.violation <= aim || resolve == MOST_RESOLVES || idle == MOST_IDLE_PASSES
                {
                    self.measure(&values, |_, quality| quality.violation <= aim)?;
                    if self.incumbent.is_some() || idle == MOST_IDLE_PASSES {
                        return Ok(());
                    }
                }
                prices = self.moved(&zeros, &step, 0.0);
                let length = max_norm(&step.step);
                distance = Some(length.max(SURPRISE * SURPRISE * expected))
                    .filter(|length| length.is_normal());
                if length > SURPRISE * expected && model.master.gain(&step.step) > least {
                    break;
                }
            }
            // The best cuts at the main search's centre must outlive this one.
            let mut model = model;
            if self.state.bound.is_finite() {
                model.references = self.model().references;
            }
            self.select_cuts(&model);
            self.close_iteration()?;
            idle = if self.try_proof(prices)? == 0 {
                idle + 1
            } else {
                0
            };
        }
        Ok(())
    }

    /// Ends the solve if these prices prove it infeasible; else returns the number of new cuts.
    pub(super) fn try_proof(&mut self, mut prices: Vec<f64>) -> Result<usize, End> {
        let largest = max_norm(&prices);
        if !largest.is_normal() {
            return Ok(0);
        }
        prices.iter_mut().for_each(|price| *price /= largest);
        self.terms.clamp(&mut prices, 0.0);
        let pass = self.evaluate(&prices, 0.0, 0.0)?;
        let margin = pass.bound.sum;
        if margin > MARGIN * (pass.bound.size + sum_norm(&prices)) {
            return Err(End::Proof(
                Status::Infeasible,
                Box::new(Certificate::Prices { prices, margin }),
            ));
        }
        Ok(pass.new_cuts)
    }
}
