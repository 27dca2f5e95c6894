//! The paper's Algorithm 1. It shares the passes, the bound and the recovery of a point with the
//! other methods, and chooses its prices alone.

use std::convert::Infallible;

use super::pass::Pass;
use super::{End, Engine};
use crate::rules::knobloch::Cuts;
use crate::solution::Status;
use crate::vector::max_norm;

/// The factor by which U grows, and by which ε falls.
const GROWTH: f64 = 10.0;
/// Best prices beyond this share of U are held back by the box.
const AT_LIMIT: f64 = 0.9;
/// After U has grown so often, the problem is suspected of having no optimum.
const SUSPICIOUS_GROWTHS: usize = 3;
const MOST_GROWTHS: usize = 15;
/// The method stalls once Δ has vanished so many times in a row, as where the domain has no interior.
const MOST_STALLS: usize = 8;
/// A step below this share of the prices is none.
const NO_STEP: f64 = 1e-13;

impl Engine<'_> {
    pub(super) fn run_knobloch(&mut self) -> Result<Infallible, End> {
        if let Some(certificate) = self.terms.crossed() {
            return Err(End::Proof(Status::Infeasible, Box::new(certificate)));
        }
        let settings = &self.settings.knobloch;
        let mut prices = self.state.prices.clone();
        self.terms.clamp(&mut prices, 1.0);
        let mut cuts = Cuts::new(settings, &self.terms, &prices, self.stop);
        let (mut strictness, mut growths, mut stalls) = (1.0, 0, 0);
        while stalls < MOST_STALLS && growths <= MOST_GROWTHS {
            // Steps 1 and 2.
            self.close_iteration()?;
            let pass = self.evaluate(&prices, 1.0, 0.0)?;
            self.recentre(&pass);
            let bound = self.state.bound;
            let is_bounded = pass.bound.sum.is_finite();
            if !cuts.add(&self.terms, &prices, &pass.answers, is_bounded) {
                break;
            }
            // Step 3.
            let Some(centre) = self.timed(|_| cuts.centre(&prices, bound)) else {
                break;
            };
            let precision = strictness * settings.precision.unwrap_or(0.5 * self.allowed_gap());
            let is_due = bound.is_finite() && centre.depth < settings.check_factor * precision;
            let gap = is_due.then(|| self.timed(|engine| cuts.gap(&engine.state.prices, bound)));
            // Step 4. Δ′ < ε holds only within the box, so a recovered point has to confirm it.
            let mut is_cramped = !bound.is_finite() && centre.depth < 0.0;
            if gap.flatten().is_some_and(|gap| gap < precision) {
                self.recover_last(Status::Optimal)?;
                self.settle()?;
                is_cramped = max_norm(&self.state.prices) > AT_LIMIT * cuts.price_limit
                    || (strictness < 1.0 && self.incumbent.is_none());
                strictness = if is_cramped { 1.0 } else { strictness / GROWTH };
            }
            let next = self.timed(|_| cuts.project(&prices, bound, &centre));
            let next = next.unwrap_or(centre.prices);
            let moves = next.iter().zip(&prices).map(|(new, old)| (new - old).abs());
            let has_moved = moves.fold(0.0, f64::max) > NO_STEP * max_norm(&prices);
            stalls = if is_cramped || (has_moved && centre.depth > 0.0) {
                0
            } else {
                stalls + 1
            };
            prices = next;
            if is_cramped {
                cuts.resize(&self.terms, GROWTH * cuts.price_limit);
                growths += 1;
                if growths == SUSPICIOUS_GROWTHS {
                    self.look_for_certificate(pass)?;
                }
            }
        }
        Err(End::Status(
            self.stop.status().unwrap_or(Status::NumericalTrouble),
        ))
    }

    /// The paper assumes that there is an optimum. The searches of the default method end the
    /// solve if there is none.
    fn look_for_certificate(&mut self, pass: Pass) -> Result<(), End> {
        if self.state.bound.is_finite() {
            return self.seek_feasible(usize::MAX);
        }
        let pass = self.enter_domain(pass)?;
        self.recentre(&pass);
        Ok(())
    }
}
