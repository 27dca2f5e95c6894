//! One request to a program, and what the program remembers of its answers.

use std::sync::Arc;

use levelcut_core::{Answer, Plan, Request};

use super::data::Data;
use super::priced::Priced;

/// A program with a request.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub(super) data: &'a Data,
    pub(super) request: &'a Request<'a>,
    pub(super) priced: &'a Priced,
}

impl Task<'_> {
    /// Whether the objective is linear and the limits are too.
    pub(super) fn is_linear(&self) -> bool {
        self.data.cones.is_empty() && (self.data.hessian.is_zero() || self.priced.weight == 0.0)
    }

    /// The answer of a point that lies at most `excess` above the minimum.
    pub(super) fn answer(&self, point: Arc<Plan>, excess: f64) -> Answer {
        match excess > 0.0 {
            true => Answer::inexact(Arc::clone(&point), self.request.sum(&point).beyond(excess)),
            false => Answer::point(point),
        }
    }
}

/// What has passed the checks so far, from whichever solver.
#[derive(Default)]
pub(super) struct Record {
    /// The latest feasible point.
    pub(super) point: Option<Arc<Plan>>,
    /// The latest point that was seen to keep every limit to the rounding of its own terms.
    pub(super) exact_point: Option<Arc<Plan>>,
    /// The rows' multipliers behind the latest bound, or behind a proof of infeasibility.
    pub(super) duals: Vec<f64>,
    /// The column, or after those the row, that kept the latest solve from proving its point.
    pub(super) blame: Option<usize>,
}

impl Record {
    /// The plan of a feasible point: the same as last time if the point is, which spares a cut.
    pub(super) fn keep(&mut self, data: &Data, x: Vec<f64>) -> Arc<Plan> {
        match &self.point {
            Some(last) if last.has_values(&x) => Arc::clone(last),
            _ => Arc::clone(self.point.insert(data.point(x))),
        }
    }

    /// The answer that proves nothing.
    pub(super) fn last_point(&self) -> Answer {
        (self.point.iter().cloned()).fold(Answer::unknown(), Answer::with_point)
    }
}
