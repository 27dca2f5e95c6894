//! Newton steps, for as long as every block offers curvature and the steps gain.
//!
//! They share the passes, the bound and the test for optimality with the ordinary steps, which go
//! on from their best prices and their latest cuts.

use std::sync::Arc;

use super::pass::Pass;
use super::{End, Engine};
use crate::block::Answer;
use crate::recovery::{Candidate, Quality};
use crate::rules::newton::{MOST_SHORTENINGS, Newton, Sample};
use crate::settings::Method;
use crate::solution::Mix;

/// Steps that need more passes than this crawl from kink to kink, which cuts do better.
const MOST_PASSES: usize = 500;
/// The cuts that each group keeps meanwhile. They always reach back to the centre.
const KEPT_CUTS: usize = MOST_SHORTENINGS + 3;
/// Steps that have grown by this factor, while the violation stays, are tried as a proof of
/// infeasibility.
const GROWTH: f64 = 30.0;
/// After this many passes without a feasible point, and at every doubling, one is searched for.
const FIRST_DOUBT: usize = 64;
const SEARCH_PASSES: usize = 10;
/// A bound that is lower by this share of the allowed gap is as good.
const NOISE: f64 = 1e-3;

impl Engine<'_> {
    /// Starts from the first pass or, after a checkpoint, from the centre. Returns once it has
    /// nothing more to offer.
    pub(super) fn follow_curvature(&mut self, first: Option<Pass>) -> Result<(), End> {
        let pass = match first {
            // A master column puts a kink into the dual function that no curvature shows.
            _ if self.terms.own > 0
                || !matches!(self.settings.method, Method::Auto | Method::Newton) =>
            {
                None
            }
            None if self.state.takes_newton_steps => {
                self.close_iteration()?;
                Some(self.evaluate(&self.state.prices.clone(), 1.0, 0.0)?)
            }
            first => first,
        };
        if let Some((sample, pass)) = pass.and_then(|pass| Some((sample(&pass)?, pass))) {
            self.state.takes_newton_steps = true;
            self.take_newton_steps(Newton::new(self.terms.slacks(), sample), &pass)?;
            self.settle()?;
        }
        self.state.takes_newton_steps = false;
        Ok(())
    }

    fn take_newton_steps(&mut self, mut newton: Newton, first: &Pass) -> Result<(), End> {
        self.try_answers(&newton, &first.answers)?;
        // The length of the prices and the violation when these were last looked at.
        let mut watched = None;
        for passes in 0..MOST_PASSES {
            let is_in_doubt = !self.suspicion.is_feasible && self.incumbent.is_none();
            if is_in_doubt && passes >= FIRST_DOUBT && passes.is_power_of_two() {
                self.seek_feasible(SEARCH_PASSES)?;
            }
            self.close_iteration()?;
            let Some(prices) = self.timed(|engine| newton.propose(engine.terms.slacks())) else {
                break;
            };
            self.state.bundle.keep_latest(KEPT_CUTS);
            let pass = self.evaluate(&prices, 1.0, 0.0)?;
            self.recentre(&pass);
            let Some(sample) = sample(&pass) else {
                break;
            };
            if !newton.learn(self.terms.slacks(), sample) {
                continue;
            }
            // The last steps gain less than the blocks err by, yet their prices are the better ones.
            let noise = (f64::EPSILON * pass.bound.size).max(NOISE * self.allowed_gap());
            if pass.bound.sum >= self.state.bound - noise {
                (self.state.bound, self.state.prices) = (pass.bound.sum, prices);
            }
            let violation = self.try_answers(&newton, &pass.answers)?;
            let length = self.scales.length(&pass.prices);
            let (old_length, old_violation) = *watched.get_or_insert((length, violation));
            if violation < 0.5 * old_violation {
                watched = Some((length, violation));
            } else if length > GROWTH * old_length && is_in_doubt {
                self.close_iteration()?;
                self.try_proof(newton.ray())?;
                watched = Some((length, violation));
            }
        }
        Ok(())
    }

    /// Ends the solve if the blocks' own points at the centre are optimal; else returns their
    /// violation.
    fn try_answers(&mut self, newton: &Newton, answers: &[Answer]) -> Result<f64, End> {
        let violation = newton.centre().violation(self.terms.slacks());
        let objective = answers
            .iter()
            .map(|answer| answer.points[0].cost)
            .sum::<f64>()
            + self.terms.constant;
        self.estimate = Some(Quality {
            objective,
            violation,
            usage: Vec::new(),
            excess: Vec::new(),
        });
        self.suspicion.is_feasible |= violation <= super::verdict::AIM * self.settings.tolerance;
        if violation <= self.settings.tolerance {
            let mix = |answer: &Answer| Mix {
                points: vec![(1.0, Arc::clone(&answer.points[0]))],
                rays: Vec::new(),
            };
            let candidate = Candidate::of(
                answers.iter().map(mix).collect(),
                Vec::new(),
                &self.terms,
                self.oracle,
            )?;
            if self.is_better(&candidate.quality) {
                self.incumbent = Some(candidate);
            }
        }
        self.end_if_optimal()?;
        Ok(violation)
    }
}

fn sample(pass: &Pass) -> Option<Sample> {
    Sample::new(&pass.prices, pass.bound, &pass.answers)
}
