//! The reduced system of an interior-point iteration, `(penalty·I + Σ v·vᵀ)·Δstep = rest`.

use super::part::Part;
use super::problem::Goal;

pub(super) trait Normal {
    /// Factors the matrix at the parts' stiffness. False if that is impossible.
    fn factor(&mut self, parts: &[Part<'_>], goal: &Goal<'_>) -> bool;

    fn solve(&mut self, rest: &mut [f64]);
}
