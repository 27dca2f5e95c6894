//! The test for optimality. Nothing else in the engine may call a point optimal.

use super::{End, Engine};
use crate::master::Step;
use crate::model::{Model, TermValues};
use crate::recovery::{Candidate, Quality, Recovery, Weights};
use crate::rules::Brief;
use crate::solution::Status;
use crate::vector::max_norm;

/// The violation to aim for, as a share of the tolerance: a model that is infeasible by a hair, or
/// whose optimum moves far with a tiny violation, then shows itself.
pub(super) const AIM: f64 = 1e-2;
/// The iterations that are spent on that aim once the tolerance itself is met.
const PATIENCE: usize = 10;
/// Blocks measure a mix once its cuts put it within this many tolerances of the bound. They may
/// find it cheaper, since the cuts overestimate a convex cost.
const NEAR: f64 = 10.0;
/// After so many widenings the blocks measure the mix whatever its cuts say of the violation,
/// because the cuts do not know a row's largest term.
const DOUBT_AFTER: usize = 3;
/// A bound may exceed the worth of a point by this share.
const ROUNDING: f64 = 1e-10;
/// The error that shows in a bound may not be all of it, so it is taken off this many times.
pub(super) const DISTRUST: f64 = 2.0;
/// The exact master expects a step of at least this share of the latest good one.
const LEAST_DISTANCE: f64 = 1e-3;

impl Engine<'_> {
    /// Recovers the point of a master's solution, and ends the solve if it is optimal.
    pub(super) fn recover(
        &mut self,
        model: &Model,
        step: &Step,
        widenings: usize,
    ) -> Result<(), End> {
        let (values, estimate) = self.weigh(model, step);
        let tolerance = self.settings.tolerance;
        let is_near = self.settings.gap(estimate.objective, self.state.bound) <= NEAR * tolerance;
        if is_near && (estimate.violation <= tolerance || widenings >= DOUBT_AFTER) {
            self.measure(&values, |engine, quality| {
                engine.closes_gap(quality) && quality.violation <= AIM * tolerance
            })?;
        }
        self.end_if_optimal()
    }

    /// Ends the solve if the incumbent meets the aim, or has met the tolerance for long enough.
    pub(super) fn end_if_optimal(&mut self) -> Result<(), End> {
        if let Some(incumbent) = self
            .incumbent
            .as_ref()
            .filter(|incumbent| self.closes_gap(&incumbent.quality))
        {
            let closed_at = *self.closed_at.get_or_insert(self.state.iterations);
            if incumbent.quality.violation <= AIM * self.settings.tolerance
                || self.state.iterations >= closed_at + PATIENCE
            {
                return Err(End::Status(Status::Optimal));
            }
        }
        Ok(())
    }

    /// The same for a step that promises next to nothing. Its point misses the rows by the step
    /// times the penalty, so the master is solved again, accurately and with a far smaller penalty.
    pub(super) fn recover_exactly(
        &mut self,
        model: &Model,
        brief: &Brief<'_>,
        step: &Step,
    ) -> Result<(), End> {
        let Some(rough) = &self.estimate else {
            return Ok(());
        };
        let mut brief = *brief;
        brief.accuracy.relative = 0.0;
        brief.accuracy.absolute *= AIM;
        let excess: Vec<f64> = rough
            .excess
            .iter()
            .zip(&self.scales.of_rows)
            .map(|(excess, scale)| excess / scale)
            .collect();
        let distance = max_norm(&step.step).max(LEAST_DISTANCE * brief.distance);
        let slope = max_norm(&excess) * (AIM * AIM * self.settings.tolerance / rough.violation);
        let penalty = Some(slope / distance)
            .filter(|penalty| penalty.is_normal())
            .unwrap_or(AIM * brief.accuracy.tolerable / (distance * distance));
        let goal = brief.goal(penalty, distance);
        let Some(mut exact) = self.timed(|_| model.master.try_solve(&goal)) else {
            return Ok(());
        };
        self.recover(model, &exact, 0)?;
        self.timed(|_| model.master.balance(&goal, &mut exact));
        self.recover(model, &exact, DOUBT_AFTER)
    }

    /// Ends the solve if the incumbent meets the tolerance, even though it misses the aim.
    pub(super) fn settle(&self) -> Result<(), End> {
        match &self.incumbent {
            Some(incumbent) if self.closes_gap(&incumbent.quality) => {
                Err(End::Status(Status::Optimal))
            }
            _ => Ok(()),
        }
    }

    /// Puts the step's weights on the cuts, and estimates the quality of their mix.
    pub(super) fn weigh(&mut self, model: &Model, step: &Step) -> (TermValues, Quality) {
        let values = model.weigh(step, &mut self.state.bundle);
        let estimate = self.recovery(&values, Weights::All).estimate();
        self.suspicion.is_feasible |= estimate.violation <= AIM * self.settings.tolerance;
        self.estimate = Some(estimate.clone());
        self.term_values.clone_from(&values.all);
        (values, estimate)
    }

    pub(super) fn recovery<'r>(&'r self, values: &'r TermValues, weights: Weights) -> Recovery<'r> {
        Recovery {
            bundle: &self.state.bundle,
            terms: &self.terms,
            values,
            weights,
        }
    }

    /// Has the blocks measure the mix of the active cuts and, unless that `is_enough`, the mix of
    /// all cuts. A feasible one may become the incumbent; the last other one is returned.
    pub(super) fn measure(
        &mut self,
        values: &TermValues,
        is_enough: impl Fn(&Self, &Quality) -> bool,
    ) -> Result<Option<Candidate>, End> {
        let mut rejected = None;
        let cuts = self
            .state
            .bundle
            .groups
            .iter()
            .flat_map(|group| group.cuts.iter().chain(&group.rays));
        let differ = { cuts }.any(|cut| cut.weight > 0.0 && !cut.is_active)
            || values.all[..self.terms.own] != values.active[..self.terms.own];
        for weights in [Weights::Active, Weights::All]
            .into_iter()
            .take(1 + usize::from(differ))
        {
            let recovery = Recovery {
                bundle: &self.state.bundle,
                terms: &self.terms,
                values,
                weights,
            };
            let candidate = recovery.candidate(self.oracle)?;
            let is_enough = is_enough(self, &candidate.quality);
            if self.is_better(&candidate.quality) {
                self.incumbent = Some(candidate);
            } else {
                rejected = Some(candidate);
            }
            if is_enough {
                break;
            }
        }
        Ok(rejected)
    }

    pub(super) fn is_better(&self, quality: &Quality) -> bool {
        let rank = |quality: &Quality| match self.closes_gap(quality) {
            true => (0, quality.violation),
            false if self.state.bound.is_finite() => (1, self.error(quality)),
            false => (1, quality.violation),
        };
        quality.violation <= self.settings.tolerance
            && quality.objective.is_finite()
            && self
                .incumbent
                .as_ref()
                .is_none_or(|incumbent| rank(quality) < rank(&incumbent.quality))
    }

    fn closes_gap(&self, quality: &Quality) -> bool {
        self.state.bound.is_finite() && self.error(quality) <= self.settings.tolerance
    }

    /// The bound, lowered if a point refutes it. No point is worth less than the bound at its
    /// prices, unless a block took a falling ray for flat or its solver erred.
    pub(super) fn bound_beside(&self, quality: &Quality) -> f64 {
        let rows = self
            .terms
            .slacks()
            .iter()
            .zip(&self.state.prices)
            .zip(&quality.usage);
        let earnings = rows.map(|((row, &price), usage)| {
            row.best(price).map_or(0.0, |limit| price * (usage - limit))
        });
        let excess = self.state.bound - (quality.objective - earnings.sum::<f64>());

        self.state.bound
            - if excess > ROUNDING * self.state.bound.abs().max(self.settings.gap_floor) {
                DISTRUST * excess
            } else {
                0.0
            }
    }

    /// The gap, or what the violated rows are worth if that is more: a point may owe a low cost
    /// to breaking them.
    fn error(&self, quality: &Quality) -> f64 {
        let (objective, bound) = (quality.objective, self.bound_beside(quality));
        let worth: f64 = quality
            .excess
            .iter()
            .zip(&self.state.prices)
            .map(|(excess, price)| excess * price.abs())
            .sum();
        self.settings
            .gap(objective, bound)
            .max(self.settings.gap(bound + worth, bound))
    }
}
