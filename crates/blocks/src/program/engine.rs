//! Which solver takes a program, and which one steps in when it fails.

use std::mem::swap;

use levelcut_core::{Answer, Error, Request};

use super::active::{ActiveSet, Failure};
use super::boxed;
use super::data::Data;
use super::interior::Interior;
#[cfg(feature = "highs")]
use super::linear::Linear;
use super::priced::Priced;

/// The largest basis of a linear program for the active-set method; HiGHS pivots faster beyond it.
const LINEAR_BASIS: usize = 250;
/// The same with at most three entries a line, as in a network, whose factors have little fill.
const SPARSE_BASIS: usize = 1500;
/// The largest basis of a quadratic program for the active-set method.
const QUADRATIC_BASIS: usize = 5000;
/// The same where columns outnumber rows and nearly all are curved. Many are free then, which
/// suits [`Interior`].
const CURVED_BASIS: usize = 1000;
/// A program that no price touches is solved only once, so a warm start is worth nothing: above
/// so many rows and columns it goes to the general solvers.
const UNPRICED_SIZE: usize = 500;
/// After so many more failures than successes the active-set method is not asked again.
const PATIENCE: i32 = 3;

pub(super) enum Engine {
    Infeasible,
    Boxed,
    General(Box<General>),
}

#[derive(Default)]
pub(super) struct General {
    active: ActiveSet,
    /// The failures that the active-set method has left.
    credit: i32,
    #[cfg(feature = "highs")]
    linear: Option<Box<Linear>>,
    interior: Option<Box<Interior>>,
    /// The rows' duals at the latest optimum, from whichever solver found it.
    duals: Vec<f64>,
}

impl Engine {
    pub(super) fn new(data: &Data) -> Result<Self, Error> {
        if data.has_crossed_limits() {
            return Ok(Self::Infeasible);
        }
        if boxed::fits(data) {
            return Ok(Self::Boxed);
        }
        let is_linear = data.hessian.is_zero() && data.cones.is_empty();
        if !data.integers.is_empty() {
            let refuse = |reason: &str| Err(Error::Invalid(format!("integer columns {reason}")));
            if !is_linear {
                return refuse("cannot go with cones, or with both rows and a quadratic cost");
            } else if !cfg!(feature = "highs") {
                return refuse("with rows need the `highs` feature");
            }
        }
        let rows = data.rows.rows();
        let is_small = if data.coupling.is_empty() {
            rows + data.columns() <= UNPRICED_SIZE
        } else if is_linear && cfg!(feature = "highs") {
            let is_sparse = data.rows.value.len() <= 3 * rows.max(data.columns());
            rows.min(data.columns())
                <= if is_sparse {
                    SPARSE_BASIS
                } else {
                    LINEAR_BASIS
                }
        } else if rows <= data.columns()
            && 10 * data.diagonal.iter().filter(|&&q| q > 0.0).count() >= 9 * data.columns()
        {
            rows.min(data.columns()) <= CURVED_BASIS
        } else {
            rows.min(data.columns()) <= QUADRATIC_BASIS
        };
        let is_active = is_small && data.integers.is_empty() && data.cones.is_empty();
        Ok(Self::General(Box::new(General {
            credit: if is_active { PATIENCE } else { 0 },
            ..General::default()
        })))
    }

    pub(super) fn solve(&mut self, data: &Data, request: &Request<'_>) -> Answer {
        match self {
            Self::Infeasible => Answer::infeasible(),
            Self::Boxed => boxed::solve(data, request),
            Self::General(general) => general.solve(data, request),
        }
    }

    pub(super) fn take_in_costs(&mut self, data: &Data) {
        _ = self.take_in_limits(data);
    }

    pub(super) fn take_in_limits(&mut self, data: &Data) -> Result<(), Error> {
        *self = Self::new(data)?;
        Ok(())
    }

    /// The rows' duals, if the latest solve was of a continuous program and proved a bound.
    pub(super) fn duals(&self, data: &Data) -> Vec<f64> {
        match self {
            Self::General(general) => general.duals.clone(),
            _ => vec![0.0; data.rows.rows()],
        }
    }
}

impl General {
    fn solve(&mut self, data: &Data, request: &Request<'_>) -> Answer {
        let priced = Priced::new(data, request);
        let is_active = self.credit > 0;
        if is_active {
            match self.active.solve(data, request, &priced) {
                Ok(answer) => {
                    self.credit = PATIENCE.min(self.credit + 1);
                    swap(&mut self.duals, &mut self.active.duals);
                    return answer;
                }
                Err(Failure::Stopped) => return Answer::unknown(),
                Err(Failure::Trouble) => self.credit -= 1,
                Err(Failure::NoPoint | Failure::TooLarge) => self.credit = 0,
            }
        }
        #[cfg(feature = "highs")]
        if data.cones.is_empty() && (data.hessian.is_zero() || priced.weight == 0.0) {
            let linear = self.linear.get_or_insert_default();
            let answer = linear.solve(data, request, &priced);
            swap(&mut self.duals, &mut linear.duals);
            return answer;
        }
        let interior = self.interior.get_or_insert_default();
        let answer = interior.solve(data, request, &priced);
        swap(&mut self.duals, &mut interior.duals);
        let is_open = answer.bound(request) == f64::NEG_INFINITY && answer.rays().is_empty();
        if is_open && !is_active && data.cones.is_empty() && !request.stop.is_due() {
            let second = self.active.solve(data, request, &priced);
            swap(&mut self.duals, &mut self.active.duals);
            return second.unwrap_or(answer);
        }
        answer
    }
}
