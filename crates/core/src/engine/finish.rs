//! The result of a solve, however it ended.

use std::time::Duration;

use super::{End, Engine};
use crate::error::Error;

use crate::recovery::Candidate;
use crate::solution::{Solution, Status};
use crate::stop::Stop;

/// After a time limit or an interrupt, the last master problem may take this long.
const GRACE: Duration = Duration::from_millis(500);
/// The last master's penalty as a share of an ordinary one, so that its point keeps the rows if
/// any mix of the cuts does.
const LAST_PENALTY: f64 = 1e-10;

impl Engine<'_> {
    pub(super) fn finish(mut self, end: End) -> Result<Solution, Error> {
        let (mut status, certificate) = match end {
            End::Status(status) => (status, None),
            End::Proof(status, certificate) => (status, Some(*certificate)),
            End::Error(error) => return Err(error),
        };
        let mut rejected = None;
        if status != Status::Optimal && certificate.is_none() && self.state.bound.is_finite() {
            match self
                .recover_last(status)
                .and_then(|last| self.settle().map(|()| last))
            {
                Ok(last) => rejected = last,
                Err(End::Error(error)) => return Err(error),
                Err(_) => status = Status::Optimal,
            }
        }
        let is_usable = |candidate: &Candidate| {
            status != Status::Infeasible
                && (candidate.quality.violation + candidate.quality.objective).is_finite()
        };
        let best = self.incumbent.take().or(rejected).filter(is_usable);
        self.estimate = best.as_ref().map(|best| best.quality.clone());
        self.report();
        let bound = Some(
            best.as_ref()
                .map_or(self.state.bound, |best| self.bound_beside(&best.quality)),
        )
        .filter(|bound| bound.is_finite() && certificate.is_none());
        let objective = best.as_ref().map(|best| best.quality.objective);
        Ok(Solution {
            status,
            objective,
            bound,
            gap: objective
                .zip(bound)
                .map(|(objective, bound)| self.settings.gap(objective, bound)),
            violation: best.as_ref().map(|best| best.quality.violation),
            prices: self.state.prices,
            point: best.map(|best| best.point),
            certificate,
            iterations: self.state.iterations,
            domain_cuts: self.state.domain_cuts,
            seconds: self.seconds,
        })
    }

    /// The cheapest mix that keeps the rows, or else one that comes near.
    pub(super) fn recover_last(&mut self, status: Status) -> Result<Option<Candidate>, End> {
        let model = self.model();
        let mut brief = self.brief(&model);
        brief.accuracy.relative = self.settings.tolerance * self.settings.tolerance;
        if matches!(status, Status::TimeLimit | Status::Interrupted) {
            brief.stop = Stop::after(Some(GRACE), None);
        }
        let penalty = LAST_PENALTY * brief.slope / brief.distance;
        let goal = brief.goal(penalty, brief.distance);
        let step = self.timed(|_| model.master.solve(&goal));
        let (values, _) = self.weigh(&model, &step);
        self.measure(&values, |engine, quality| {
            quality.violation <= engine.settings.tolerance
        })
    }
}
