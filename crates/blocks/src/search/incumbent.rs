//! The best solution so far, and the bounds that it closes.

use levelcut_core::certify::{Measure, Standard};

use super::guide::Candidate;

/// A bound is rounded up to the objective's next step only from this share of its size beyond the
/// last one, which is far more than the error of a block's solver.
const BEYOND_STEP: f64 = 1e-8;
/// And only from this share of a step.
const SHARE_OF_STEP: f64 = 1e-6;

pub(super) struct Incumbent {
    pub(super) best: Option<Candidate>,
    measure: Measure,
    standard: Standard,
    /// The gap that is asked for.
    pub(super) goal: f64,
    /// The step between the costs of solutions, and their offset.
    step: Option<(f64, f64)>,
}

impl Incumbent {
    pub(super) fn new(standard: Standard, goal: f64, step: Option<(f64, f64)>) -> Self {
        Self {
            best: None,
            measure: Measure::default(),
            standard,
            goal,
            step,
        }
    }

    pub(super) fn objective(&self) -> Option<f64> {
        self.best.as_ref().map(|best| best.objective)
    }

    /// Keeps the candidate if it is better.
    pub(super) fn offer(&mut self, candidate: Option<Candidate>) {
        let so_far = self.objective().unwrap_or(f64::INFINITY);
        if let Some(candidate) = candidate.filter(|own| own.objective < so_far) {
            let terms: f64 = candidate.plans.iter().map(|plan| plan.cost().abs()).sum();
            self.measure.objective = candidate.objective;
            self.measure.terms = terms.max(candidate.objective.abs());
            self.best = Some(candidate);
        }
    }

    /// The least cost that a solution can have if none is below `bound`.
    pub(super) fn lifted(&self, bound: f64) -> f64 {
        let Some((step, offset)) = self.step.filter(|_| bound.is_finite()) else {
            return bound;
        };
        let doubt = SHARE_OF_STEP * step + BEYOND_STEP * (bound.abs() + offset.abs());
        (offset + step * ((bound - doubt - offset) / step).ceil() + 0.0).max(bound)
    }

    /// The gap that a bound leaves.
    pub(super) fn gap(&self, bound: f64) -> Option<f64> {
        let bound = self.lifted(bound).min(self.objective()?);
        bound
            .is_finite()
            .then(|| self.standard.gap(&self.measure, bound))
    }

    /// Whether a node with this bound holds no solution that is worth finding.
    pub(super) fn closes(&self, bound: f64) -> bool {
        bound == f64::INFINITY || self.gap(bound).is_some_and(|gap| gap <= self.goal)
    }

    /// Whether it holds none that is better at all. Heuristics go by this, since a small gain can
    /// close many nodes.
    pub(super) fn beats(&self, bound: f64) -> bool {
        let is_none = |gap: f64| gap <= self.standard.tolerance.max(0.1 * self.goal);
        bound == f64::INFINITY || self.gap(bound).is_some_and(is_none)
    }
}
