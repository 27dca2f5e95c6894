//! The gap, and the test for optimality.

use super::point::Measure;
use crate::settings::Settings;
use crate::solution::Status;
use crate::tolerances::{GAP_FLOOR, ZERO_FLOOR_OF_TERMS, ZERO_FLOOR_OF_UNIT};

/// What a point and a bound must meet. Nothing in it depends on the objective's units.
#[derive(Clone, Copy, Debug)]
pub struct Standard {
    /// The gap and the violation at which a point is optimal.
    pub tolerance: f64,
    /// The caller's own floor under the gap.
    gap_floor: f64,
    /// A cost that is small for this model, such as its least coefficient.
    unit: f64,
}

impl Standard {
    /// For a model in which `unit` is a small cost, such as its least coefficient.
    pub fn new(settings: &Settings, unit: f64) -> Self {
        Self {
            tolerance: settings.tolerance,
            gap_floor: settings.gap_floor,
            unit,
        }
    }

    /// A cost that is small for this model.
    pub fn unit(&self) -> f64 {
        self.unit
    }

    fn floor(&self, terms: f64) -> f64 {
        self.gap_floor.max(GAP_FLOOR * (terms + self.unit))
    }

    fn zero_floor(&self, terms: f64) -> f64 {
        (ZERO_FLOOR_OF_TERMS * terms + ZERO_FLOOR_OF_UNIT * self.unit).max(self.gap_floor)
    }

    /// What the distance between a point's objective and a bound is relative to.
    pub(crate) fn scale(&self, point: &Measure, bound: f64) -> f64 {
        let (objective, terms) = (point.objective, point.terms);
        let encloses_zero = objective.abs().min(bound.abs()) <= (objective - bound).abs();
        let floor = match encloses_zero {
            true => self.zero_floor(terms),
            false => self.floor(terms),
        };
        objective.abs().max(bound.abs()).max(floor)
    }

    /// The relative distance between a point's objective and a bound.
    pub fn gap(&self, point: &Measure, bound: f64) -> f64 {
        (point.objective - bound).abs() / self.scale(point, bound)
    }

    /// The distance from `bound` that the tolerance allows an objective with such `terms`.
    pub(crate) fn allowed_gap(&self, bound: f64, terms: f64) -> f64 {
        let at_zero = self.tolerance * self.zero_floor(terms);
        match bound.abs() <= at_zero {
            true => at_zero,
            false => self.tolerance * bound.abs().max(self.floor(terms)),
        }
    }

    /// Whether a point keeps its limits.
    pub fn is_feasible(&self, point: &Measure) -> bool {
        point.violation.is_within(self.tolerance) && point.objective.is_finite()
    }

    /// The status of a result that was measured again in a model's own terms, after the engine
    /// ended with `reached`. A claim that does not stand there becomes numerical trouble.
    pub fn confirm(&self, reached: Status, point: Option<&Measure>, bound: Option<f64>) -> Status {
        let point = point.filter(|point| self.is_feasible(point));
        let closes = |(point, bound)| self.gap(point, bound) <= self.tolerance;
        match reached {
            Status::Infeasible => reached,
            Status::Unbounded if point.is_some() => reached,
            _ if point.zip(bound).is_some_and(closes) => Status::Optimal,
            Status::Optimal | Status::Unbounded => Status::NumericalTrouble,
            stopped => stopped,
        }
    }

    /// The same after the engine has solved the model's dual. `has_farkas` says whether the dual's
    /// direction has passed as Farkas multipliers of the model.
    pub fn confirm_dual(
        &self,
        reached: Status,
        has_farkas: bool,
        point: Option<&Measure>,
        bound: Option<f64>,
    ) -> Status {
        match reached {
            _ if has_farkas => Status::Infeasible,
            Status::Infeasible | Status::Unbounded => Status::NumericalTrouble,
            reached => self.confirm(reached, point, bound),
        }
    }
}
