//! The paper's Algorithm 1. It shares the passes, the certifier and the recovery of a point with the
//! other methods, and chooses its prices alone.

use super::domain::Domain;
use super::feasibility::Feasibility;
use super::phase::{Next, Phase};
use crate::error::Error;
use crate::rules::knobloch::Cuts;
use crate::search::{Pass, Query, Search};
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

#[derive(Default)]
pub(super) struct Algorithm1 {
    cuts: Option<Cuts>,
    /// The next prices.
    prices: Vec<f64>,
    /// How often ε has fallen since U last grew.
    tightenings: i32,
    growths: usize,
    stalls: usize,
}

impl Phase for Algorithm1 {
    fn advance(&mut self, search: &mut Search<'_>, pass: Option<Pass>) -> Result<Next, Error> {
        let (settings, terms, stop) = (&search.settings.knobloch, search.terms, search.stop);
        // Step 0.
        let cuts = self.cuts.get_or_insert_with(|| {
            self.prices.clone_from(&search.state.centre);
            terms.clamp(&mut self.prices, 1.0);
            Cuts::new(settings, terms, &self.prices)
        });
        let Some(pass) = pass else {
            return Ok(Next::Evaluate(Query::at(self.prices.clone())));
        };
        // Steps 1 and 2.
        search.recentre(&pass);
        let (prices, bound) = (&pass.prices, search.state.value);
        if !cuts.add(terms, prices, &pass.answers, pass.value().is_finite()) {
            return Ok(Next::Return);
        }
        // Step 3.
        let Some(centre) = search.timed(|_| cuts.centre(prices, bound, stop)) else {
            return Ok(Next::Return);
        };
        let precision = settings.precision.unwrap_or(0.5 * search.allowed_gap());
        let precision = precision / GROWTH.powi(self.tightenings);
        let is_due = bound.is_finite() && centre.depth < settings.check_factor * precision;
        let gap = is_due.then(|| search.timed(|own| cuts.gap(&own.state.centre, bound, stop)));
        // Step 4. Δ′ < ε holds only within the box, so a recovered point has to confirm it.
        let mut is_cramped = !bound.is_finite() && centre.depth < 0.0;
        if gap.flatten().is_some_and(|gap| gap < precision) {
            search.recover_last()?;
            if search.is_optimal() {
                return Ok(Next::Return);
            }
            let best = search.state.certifier.incumbent();
            if best.is_some_and(|best| search.closes_gap(&best.quality)) {
                return Ok(Next::HandOver(Box::new(Domain::for_proof()), None));
            }
            is_cramped = max_norm(&search.state.centre) > AT_LIMIT * cuts.price_limit
                || (self.tightenings > 0 && !search.has_incumbent());
            self.tightenings = if is_cramped { 0 } else { self.tightenings + 1 };
        }
        let next = search.timed(|_| cuts.project(prices, bound, &centre, stop));
        self.prices = next.unwrap_or(centre.prices);
        let moves = self
            .prices
            .iter()
            .zip(prices)
            .map(|(new, old)| (new - old).abs());
        let has_moved = moves.fold(0.0, f64::max) > NO_STEP * max_norm(prices);
        let has_gained = is_cramped || (has_moved && centre.depth > 0.0);
        self.stalls = if has_gained { 0 } else { self.stalls + 1 };
        if is_cramped {
            cuts.resize(terms, GROWTH * cuts.price_limit);
            self.growths += 1;
        }
        // The paper assumes that there is an optimum. The default method's searches find out if not.
        Ok(match (is_cramped, self.growths) {
            _ if self.stalls >= MOST_STALLS || self.growths > MOST_GROWTHS => Next::Return,
            (true, SUSPICIOUS_GROWTHS) if bound.is_finite() => {
                Next::Call(Box::new(Feasibility::new(usize::MAX)))
            }
            (true, SUSPICIOUS_GROWTHS) => Next::Call(Box::new(Domain::default())),
            _ => Next::Evaluate(Query::at(self.prices.clone())),
        })
    }
}
