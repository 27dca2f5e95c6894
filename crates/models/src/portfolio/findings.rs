//! What the solves of one portfolio have found so far, in its own terms.

use levelcut_core::certify::{Measure, Standard};
use levelcut_core::{Seconds, Solution, Status};

use super::costs::Costs;
use super::measure::Measured;

#[derive(Default)]
pub(super) struct Findings {
    pub(super) point: Option<Measured>,
    /// The objective and the violation of `point`.
    pub(super) measure: Option<Measure>,
    /// The best bound, and its prices.
    pub(super) bound: Option<(f64, Vec<f64>)>,
    /// The linear function that stood in for the CVaR in the bound; empty for none.
    pub(super) tail_slopes: Vec<f64>,
    pub(super) direction: Vec<f64>,
    pub(super) iterations: usize,
    pub(super) domain_cuts: usize,
    pub(super) seconds: Seconds,
}

impl Findings {
    pub(super) fn gap(&self, standard: &Standard) -> Option<f64> {
        Some(standard.gap(self.measure.as_ref()?, self.bound.as_ref()?.0))
    }

    /// What the certifier makes of these findings, after the engine has ended with `reached`.
    pub(super) fn status(&self, reached: Status, standard: &Standard) -> Status {
        let measure =
            (self.measure).filter(|_| self.point.as_ref().is_some_and(Measured::is_invested));
        standard.confirm(
            reached,
            measure.as_ref(),
            self.bound.as_ref().map(|bound| bound.0),
        )
    }

    pub(super) fn is_optimal(&self, standard: &Standard) -> bool {
        self.status(Status::Optimal, standard) == Status::Optimal
    }

    /// Counts the passes and the time of a solve.
    pub(super) fn note_effort(&mut self, solution: &Solution) {
        self.iterations += solution.iterations;
        self.domain_cuts += solution.domain_cuts;
        self.seconds.blocks += solution.seconds.blocks;
        self.seconds.master += solution.seconds.master;
    }

    /// Counts the passes and the time of other findings.
    pub(super) fn add_effort(&mut self, other: &Self) {
        self.iterations += other.iterations;
        self.domain_cuts += other.domain_cuts;
        self.seconds.blocks += other.seconds.blocks;
        self.seconds.master += other.seconds.master;
    }

    pub(super) fn note_point(&mut self, point: Measured, costs: &Costs<'_>) {
        (self.measure, self.point) = (Some(costs.measure(&point)), Some(point));
    }

    pub(super) fn note_bound(&mut self, bound: f64, prices: &[f64]) {
        if bound.is_finite() && self.bound.as_ref().is_none_or(|best| bound >= best.0) {
            self.bound = Some((bound, prices.to_vec()));
        }
    }
}
