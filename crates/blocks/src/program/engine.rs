//! The kind of solver that a program needs.

use levelcut_core::{Answer, Error, Request};

use super::boxed;
use super::continuous::Continuous;
use super::data::Data;
#[cfg(feature = "highs")]
use super::integer::Integer;
use super::priced::Priced;
use super::task::{Record, Task};

pub(super) enum Engine {
    /// Some limits cross.
    Infeasible,
    Boxed,
    Continuous(Box<Continuous>),
    #[cfg(feature = "highs")]
    Integer(Box<Integer>),
}

impl Engine {
    pub(super) fn new(data: &Data) -> Result<Self, Error> {
        let refuse = |reason: &str| Err(Error::Invalid(format!("integer columns {reason}")));
        if data.has_crossed_limits() {
            return Ok(Self::Infeasible);
        } else if boxed::fits(data) {
            return Ok(Self::Boxed);
        } else if data.integers.is_empty() {
            return Ok(Self::Continuous(Box::new(Continuous::new(data))));
        } else if !data.is_linear() {
            return refuse("cannot go with cones, or with both rows and a quadratic cost");
        }
        #[cfg(feature = "highs")]
        return Ok(Self::Integer(Box::new(Integer::new(data))));
        #[cfg(not(feature = "highs"))]
        refuse("with rows need the `highs` feature")
    }

    pub(super) fn solve(&mut self, data: &Data, request: &Request<'_>) -> Answer {
        let priced = &Priced::new(data, request);
        let task = Task {
            data,
            request,
            priced,
        };
        match self {
            Self::Infeasible => Answer::infeasible(),
            Self::Boxed => boxed::solve(task),
            Self::Continuous(continuous) => continuous.solve(task),
            #[cfg(feature = "highs")]
            Self::Integer(integer) => integer.solve(task),
        }
    }

    /// Goes on from the last basis after a change of costs or usage.
    pub(super) fn take_in_costs(&mut self, data: &Data) {
        match self {
            Self::Infeasible | Self::Boxed => {}
            Self::Continuous(continuous) => continuous.take_in_costs(data),
            #[cfg(feature = "highs")]
            Self::Integer(integer) => integer.take_in_costs(data),
        }
    }

    /// The same after a change of limits.
    pub(super) fn take_in_limits(&mut self, data: &Data) -> Result<(), Error> {
        match self {
            Self::Continuous(own) if !data.has_crossed_limits() => own.take_in_limits(data),
            _ => *self = Self::new(data)?,
        }
        Ok(())
    }

    /// What the latest solve has left, if it was by a solver and not by a formula.
    pub(super) fn record(&self) -> Option<&Record> {
        match self {
            Self::Infeasible | Self::Boxed => None,
            Self::Continuous(continuous) => Some(&continuous.record),
            #[cfg(feature = "highs")]
            Self::Integer(integer) => Some(&integer.relaxation.record),
        }
    }
}
