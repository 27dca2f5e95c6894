//! The test of a ray.

use crate::exact::Sum;
use crate::tolerances::{DIRECTION_RESIDUAL, DIRECTION_SLOPE};

/// The test of a direction, one limit after the other.
#[derive(Clone, Copy, Debug)]
pub struct Direction {
    residual: f64,
    /// The first row or column that runs into a limit.
    blocked: Option<usize>,
}

impl Default for Direction {
    fn default() -> Self {
        Self::within(DIRECTION_RESIDUAL)
    }
}

impl Direction {
    /// For a direction that may change a row by this share of the row's own terms.
    pub fn within(residual: f64) -> Self {
        Self {
            residual,
            blocked: None,
        }
    }

    /// Takes in the rate of a row or a column with these limits.
    #[inline]
    pub fn add(&mut self, index: usize, rate: &Sum, lower: f64, upper: f64) {
        let ahead = if rate.value() < 0.0 { lower } else { upper };
        let is_level = rate.value().abs() <= self.residual * rate.size();
        if !(is_level || (ahead.is_infinite() && rate.value().is_finite())) {
            self.blocked.get_or_insert(index);
        }
    }

    /// Whether any multiple of the direction keeps all limits so far.
    pub fn is_ray(&self) -> bool {
        self.blocked.is_none()
    }

    /// Whether it is a ray, and an objective with this `slope` falls along it without end.
    pub fn proves_unbounded(&self, slope: &Sum) -> bool {
        self.is_ray() && slope.value() < -DIRECTION_SLOPE * slope.size()
    }
}
