//! Newton steps, for as long as every block offers curvature and the steps gain.
//!
//! The bundle steps go on from their best prices and their latest cuts.

use std::sync::Arc;

use super::feasibility::Feasibility;
use super::phase::{Next, Phase};
use crate::answer::Answer;
use crate::candidate::{Candidate, Quality};
use crate::certify::{Measure, Violation};
use crate::error::Error;
use crate::rules::newton::{MOST_SHORTENINGS, Newton, Sample};
use crate::search::{AIM, Pass, Query, Search};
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
/// The last steps gain less than the blocks err by, yet their prices are the better ones. So a
/// value that is lower by this share of the allowed gap is as good.
const NOISE: f64 = 1e-3;
/// The steps that are spent on a smaller violation once the tolerance itself is met.
const PATIENCE: usize = 10;

#[derive(Default)]
pub(super) struct NewtonSteps {
    newton: Option<Newton>,
    /// Whether the pass under way is a Newton step, and no try at a Farkas proof.
    is_stepping: bool,
    passes: usize,
    /// The passes after which the latest search for a feasible point began.
    searched_at: usize,
    /// The steps since a point was first optimal.
    optimal_steps: usize,
    /// The length of the prices and the violation when these were last looked at.
    watched: Option<(f64, f64)>,
}

impl Phase for NewtonSteps {
    fn advance(&mut self, search: &mut Search<'_>, pass: Option<Pass>) -> Result<Next, Error> {
        let next = self.next(search, pass)?;
        search.state.takes_newton_steps = !matches!(next, Next::Return);
        Ok(next)
    }
}

impl NewtonSteps {
    fn next(&mut self, search: &mut Search<'_>, pass: Option<Pass>) -> Result<Next, Error> {
        let rows = search.terms.slacks();
        let is_in_doubt = !search.state.has_feasible_mix && !search.has_incumbent();
        let is_step = std::mem::take(&mut self.is_stepping) || self.newton.is_none();
        if self.newton.is_none() {
            // A master column puts a kink into the dual function that no curvature shows.
            let is_wanted = search.settings.method.takes_newton_steps();
            if search.terms.own > 0 || !is_wanted {
                return Ok(Next::Return);
            } else if pass.is_none() {
                return Ok(match search.state.takes_newton_steps {
                    true => Next::Evaluate(Query::at(search.state.centre.clone())),
                    false => Next::Return,
                });
            }
        }
        if let Some(pass) = pass.filter(|_| is_step) {
            search.recentre(&pass);
            let Some(sample) = Sample::new(&pass.prices, pass.dual.estimate, &pass.answers) else {
                return Ok(Next::Return);
            };
            search.state.has_curvature = true;
            let is_serious = match &mut self.newton {
                Some(newton) => newton.learn(rows, sample),
                None => self.newton.replace(Newton::new(rows, sample)).is_none(),
            };
            if is_serious && let Some(next) = self.take_serious_step(search, &pass, is_in_doubt)? {
                return Ok(next);
            }
        }
        if is_in_doubt && self.passes >= FIRST_DOUBT.max(2 * self.searched_at) {
            self.searched_at = self.passes;
            return Ok(Next::Call(Box::new(Feasibility::new(SEARCH_PASSES))));
        }
        let newton = self.newton.as_mut().filter(|_| self.passes < MOST_PASSES);
        let Some(prices) = search.timed(|_| newton?.propose(rows)) else {
            return Ok(Next::Return);
        };
        search.state.bundle.keep_latest(KEPT_CUTS);
        (self.passes, self.is_stepping) = (self.passes + 1, true);
        Ok(Next::Evaluate(Query::at(prices)))
    }

    /// Moves the centre and tries the blocks' own points. Says what follows, unless another step.
    fn take_serious_step(
        &mut self,
        search: &mut Search<'_>,
        pass: &Pass,
        is_in_doubt: bool,
    ) -> Result<Option<Next>, Error> {
        let Some(newton) = &self.newton else {
            return Ok(None);
        };
        let noise = (f64::EPSILON * pass.dual.estimate.size).max(NOISE * search.allowed_gap());
        if pass.value() >= search.state.value - noise {
            search.prefer(pass, noise);
        }
        let violation = newton.centre().violation(search.terms.slacks());
        try_answers(search, &pass.answers, violation)?;
        if search.is_optimal() {
            self.optimal_steps += 1;
            let best = search.state.certifier.incumbent();
            if self.optimal_steps > PATIENCE || best.is_some_and(|b| search.meets_aim(&b.quality)) {
                return Ok(Some(Next::Return));
            }
        }
        if self.passes == 0 {
            return Ok(None);
        }
        let length = search.state.scales.length(&pass.prices);
        let (old_length, old_violation) = *self.watched.get_or_insert((length, violation));
        if violation < 0.5 * old_violation {
            self.watched = Some((length, violation));
        } else if length > GROWTH * old_length && is_in_doubt {
            self.watched = Some((length, violation));
            return Ok(search.farkas_query(newton.ray()).map(Next::Evaluate));
        }
        Ok(None)
    }
}

/// Shows the blocks' own points to the certifier, if their `violation` of the rows is small enough.
fn try_answers(search: &mut Search<'_>, answers: &[Answer], violation: f64) -> Result<(), Error> {
    let costs = answers.iter().map(|answer| answer.points[0].cost);
    let costs = costs.chain([search.terms.constant]);
    search.state.estimate = Some(Quality {
        measure: Measure {
            objective: costs.clone().sum(),
            terms: costs.map(f64::abs).sum(),
            violation: Violation {
                relative: violation,
                absolute: 0.0,
            },
        },
        usage: Vec::new(),
        excess: Vec::new(),
    });
    search.state.has_feasible_mix |= violation <= AIM * search.settings.tolerance;
    if violation <= search.settings.tolerance {
        let mix = |answer: &Answer| Mix {
            points: vec![(1.0, Arc::clone(&answer.points[0]))],
            rays: Vec::new(),
        };
        let mixes = answers.iter().map(mix).collect();
        let candidate = Candidate::of(mixes, Vec::new(), search.terms, search.oracle)?;
        search.offer(candidate);
    }
    Ok(())
}
