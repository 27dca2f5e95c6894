//! From a master's multipliers to a point for the certifier.

use std::time::Duration;

use super::Search;
use crate::candidate::{Candidate, Quality};
use crate::error::Error;
use crate::master::MasterStep;
use crate::model::CutModel;
use crate::recovery::{Recovery, Weights};
use crate::stop::Stop;

/// The violation to aim for, as a share of the tolerance: a model that is infeasible by a hair, or
/// whose optimum moves far with a tiny violation, then shows itself.
pub(crate) const AIM: f64 = 1e-2;
/// After a time limit or an interrupt, the last master problem may take this long.
const GRACE: Duration = Duration::from_millis(500);
/// The last master's penalty as a share of an ordinary one, so that its point keeps the rows if
/// any mix of the cuts does.
const LAST_PENALTY: f64 = 1e-10;

impl Search<'_> {
    /// Puts the step's weights on the cuts, and estimates the quality of their mix.
    pub(crate) fn weigh(&mut self, model: &CutModel, step: &MasterStep) -> Quality {
        self.state.term_values = model.weigh(step, &mut self.state.bundle);
        self.estimate()
    }

    /// The quality of the latest mix by its cuts alone.
    pub(crate) fn estimate(&mut self) -> Quality {
        let recovery = Recovery {
            bundle: &self.state.bundle,
            terms: self.terms,
            values: &self.state.term_values,
            weights: Weights::All,
        };
        let estimate = recovery.estimate();
        self.state.has_feasible_mix |= self.meets_aim(&estimate);
        self.state.estimate = Some(estimate.clone());
        estimate
    }

    /// Whether a point keeps its limits with room to spare.
    pub(crate) fn meets_aim(&self, quality: &Quality) -> bool {
        let (violation, tolerance) = (quality.measure.violation, self.settings.tolerance);
        violation.is_within(tolerance) && violation.relative <= AIM * tolerance
    }

    /// Whether a point would be optimal if the value at the centre were a proven bound.
    pub(crate) fn closes_gap(&self, quality: &Quality) -> bool {
        let (state, standard) = (&*self.state, self.standard());
        state.value.is_finite()
            && quality.error(state.value, &state.centre, &standard) <= standard.tolerance
    }

    /// Has the blocks measure the mix of the active cuts and, unless that `is_enough`, the mix of
    /// all cuts. A feasible one may become the incumbent; the last other one is returned.
    pub(crate) fn measure(
        &mut self,
        is_enough: impl Fn(&Self, &Quality) -> bool,
    ) -> Result<Option<Candidate>, Error> {
        let (groups, values) = (self.state.bundle.groups.iter(), &self.state.term_values);
        let mut cuts = groups.flat_map(|group| group.cuts.iter().chain(&group.rays));
        let differ = cuts.any(|cut| cut.weight > 0.0 && !cut.is_active)
            || values.all[..self.terms.own] != values.active[..self.terms.own];
        let mut rejected = None;
        for &weights in &[Weights::Active, Weights::All][..1 + usize::from(differ)] {
            let recovery = Recovery {
                bundle: &self.state.bundle,
                terms: self.terms,
                values: &self.state.term_values,
                weights,
            };
            let candidate = recovery.candidate(self.oracle)?;
            let is_enough = is_enough(self, &candidate.quality);
            rejected = self.offer(candidate).or(rejected);
            if is_enough {
                break;
            }
        }
        Ok(rejected)
    }

    /// Shows a point to the certifier, and returns it unless it becomes the incumbent.
    pub(crate) fn offer(&mut self, candidate: Candidate) -> Option<Candidate> {
        let (standard, state) = (self.standard(), &mut *self.state);
        let had_bound = state.certifier.bound().is_some();
        let steering = (state.value, state.centre.as_slice());
        let rejected = (state.certifier).offer_point(candidate, steering, &standard, self.terms);
        if had_bound && state.certifier.bound().is_none() {
            state.value = f64::NEG_INFINITY;
        }
        rejected
    }

    /// Measures the cheapest mix that keeps the rows, or else one that comes near, and returns it
    /// unless it becomes the incumbent.
    pub(crate) fn recover_last(&mut self) -> Result<Option<Candidate>, Error> {
        let model = self.model();
        let mut guide = self.guide(&model, self.settings.tolerance.powi(2));
        if self.stop.is_due() {
            guide.stop = Stop::after(Some(GRACE), None);
        }
        let goal = guide.goal(LAST_PENALTY * guide.slope / guide.distance, guide.distance);
        let step = self.timed(|_| model.master.solve(&goal));
        self.weigh(&model, &step);
        self.measure(|search, quality| search.standard().is_feasible(&quality.measure))
    }
}
