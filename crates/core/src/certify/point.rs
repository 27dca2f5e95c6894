//! The figures by which a point is judged.

use serde::{Deserialize, Serialize};

use crate::tolerances::{ABSOLUTE_EXCESS, DEFAULT_TOLERANCE, EXCESS_OF_LIMIT};

/// The worst excess of a point over some limits, by two measures. It has to be small by both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Violation {
    /// As a share of 1 + the largest term of the row.
    pub relative: f64,
    /// As a share of what any point may break that limit by at the default tolerance.
    pub absolute: f64,
}

impl Violation {
    /// That of one row or column, whose value less a limit is given by `beyond`.
    #[inline]
    pub fn of(beyond: impl Fn(f64) -> f64, largest_term: f64, lower: f64, upper: f64) -> Self {
        let (excess, limit) = match (-beyond(lower), beyond(upper)) {
            (below, above) if below <= 0.0 && above <= 0.0 => return Self::default(),
            (below, above) if below > above => (below, lower),
            (_, above) => (above, upper),
        };
        // Overflow can leave a NaN, which must not count as feasible.
        let number = |share: f64| if share.is_nan() { f64::MAX } else { share };
        Self {
            relative: number(excess / (1.0 + largest_term)),
            absolute: number(excess / (ABSOLUTE_EXCESS + EXCESS_OF_LIMIT * limit.abs())),
        }
    }

    /// That of a variable.
    #[inline]
    pub fn of_value(value: f64, lower: f64, upper: f64) -> Self {
        Self::of(|limit| value - limit, value.abs(), lower, upper)
    }

    /// The worse of two, by each measure.
    #[inline]
    #[must_use]
    pub fn max(self, other: Self) -> Self {
        Self {
            relative: self.relative.max(other.relative),
            absolute: self.absolute.max(other.absolute),
        }
    }

    /// Whether the point counts as feasible at this tolerance.
    pub fn is_within(self, tolerance: f64) -> bool {
        self.relative <= tolerance && self.absolute <= (tolerance / DEFAULT_TOLERANCE).max(1.0)
    }
}

/// A point's objective and violation, computed from its values.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Measure {
    /// The objective.
    pub objective: f64,
    /// The sum of the sizes of the objective's terms.
    pub terms: f64,
    /// The worst excess over a limit.
    pub violation: Violation,
}
