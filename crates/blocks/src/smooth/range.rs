//! The box in which the barrier method looks for a variable.

/// A variable's range. A wall stands in for an infinite limit.
#[derive(Clone, Copy, Debug)]
pub(super) struct Range {
    pub(super) lower: f64,
    pub(super) upper: f64,
    pub(super) has_lower_wall: bool,
    pub(super) has_upper_wall: bool,
}

impl Range {
    pub(super) fn is_near(&self, room: f64) -> bool {
        room < 0.01 * (self.upper - self.lower)
    }

    pub(super) fn is_at_wall(&self, x: f64) -> bool {
        (self.has_lower_wall && self.is_near(x - self.lower))
            || (self.has_upper_wall && self.is_near(self.upper - x))
    }
}
