//! One variable of a separable block, and the formula that solves it.

/// A variable `x` with the cost `½·quadratic·x² + linear·x + anchor_cost·|x − anchor|`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Item {
    pub(super) quadratic: f64,
    pub(super) linear: f64,
    pub(super) lower: f64,
    pub(super) upper: f64,
    pub(super) anchor: f64,
    pub(super) anchor_cost: f64,
}

impl Item {
    /// A variable without limits and with the cost `½·quadratic·x² + linear·x`, `quadratic ≥ 0`.
    #[inline]
    pub fn new(quadratic: f64, linear: f64) -> Self {
        Self {
            quadratic,
            linear,
            lower: f64::NEG_INFINITY,
            upper: f64::INFINITY,
            anchor: 0.0,
            anchor_cost: 0.0,
        }
    }

    /// Sets the limits; either may be infinite.
    #[inline]
    #[must_use]
    pub fn within(mut self, lower: f64, upper: f64) -> Self {
        (self.lower, self.upper) = (lower, upper);
        self
    }

    /// Adds `cost·|x − anchor|`, `cost ≥ 0`.
    #[inline]
    #[must_use]
    pub fn with_anchor(mut self, anchor: f64, cost: f64) -> Self {
        (self.anchor, self.anchor_cost) = (anchor, cost);
        self
    }

    #[inline(always)]
    pub(super) fn numbers(&self) -> [f64; 6] {
        [
            self.quadratic,
            self.linear,
            self.lower,
            self.upper,
            self.anchor,
            self.anchor_cost,
        ]
    }

    #[inline]
    pub(super) fn is_sound(&self) -> bool {
        (self.quadratic + self.linear + self.anchor + self.anchor_cost).is_finite()
            && self.quadratic >= 0.0
            && self.anchor_cost >= 0.0
            && self.lower < f64::INFINITY
            && self.upper > f64::NEG_INFINITY
    }

    #[inline(always)]
    pub(super) fn cost(&self, value: f64) -> f64 {
        (0.5 * self.quadratic * value + self.linear) * value
            + self.anchor_cost * (value - self.anchor).abs()
    }

    /// About how much steeper or flatter `other` is at `value`.
    #[inline]
    pub(super) fn slope_change(&self, other: &Self, value: f64) -> f64 {
        ((other.quadratic - self.quadratic) * value + other.linear - self.linear).abs()
            + (other.anchor_cost - self.anchor_cost).abs()
    }
}

/// An item at given prices, which minimises
/// `½·quadratic·x² − gain·x + anchor_cost·|x − anchor| + size_cost·|x|`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Priced {
    pub(super) quadratic: f64,
    pub(super) gain: f64,
    pub(super) lower: f64,
    pub(super) upper: f64,
    pub(super) anchor: f64,
    pub(super) anchor_cost: f64,
    pub(super) size_cost: f64,
}

// Unlike `f64::min` and `f64::max`, these are one vector instruction each.
#[inline(always)]
fn least(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
pub(super) fn most(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
fn signed(is_positive: bool, size: f64) -> f64 {
    if is_positive { size } else { -size }
}

impl Priced {
    /// The minimiser when the gain is higher by `shift`. The quadratic cost must be positive.
    #[inline(always)]
    pub(super) fn best(&self, shift: f64) -> f64 {
        let (gain, give) = (self.gain + shift, 1.0 / self.quadratic);
        let both = self.anchor_cost + self.size_cost;
        let between = signed(self.anchor >= 0.0, self.anchor_cost - self.size_cost);
        self.choose([
            (gain + both) * give,
            (gain + between) * give,
            (gain - both) * give,
        ])
    }

    /// The minimiser, from those of the pieces below, between and above the two kinks.
    #[inline(always)]
    pub(super) fn choose(&self, [below, between, above]: [f64; 3]) -> f64 {
        let value = most(between, least(least(self.anchor, 0.0), below));
        let value = most(above, least(most(self.anchor, 0.0), value));
        least(most(value, self.lower), self.upper)
    }

    /// By how much the gain can change before the minimiser leaves `value`.
    #[inline(always)]
    pub(super) fn margin(&self, value: f64) -> f64 {
        let smooth = self.quadratic * value - self.gain;
        let up =
            signed(value >= self.anchor, self.anchor_cost) + signed(value >= 0.0, self.size_cost);
        let down =
            signed(value > self.anchor, self.anchor_cost) + signed(value > 0.0, self.size_cost);
        least(
            if value < self.upper {
                smooth + up
            } else {
                f64::INFINITY
            },
            if value > self.lower {
                -smooth - down
            } else {
                f64::INFINITY
            },
        )
    }
}

/// How an item moves with its gain, on average over a band around it. Few digits are kept, so that
/// rounding does not count as a change.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Rate {
    speed: f32,
    distance: i16,
    size: i16,
}

/// The number that stands for a slope of 1.
const UNIT: f64 = 16384.0;
/// A speed this close to the full one differs from it by rounding alone.
const FULL_SPEED: f64 = 1.0 - 1e-5;

impl Rate {
    /// From the minimisers at the two ends of the band, where `low < high`. Also tells whether the
    /// item moves all the way.
    #[inline(always)]
    pub(super) fn new(item: &Item, low: f64, high: f64, band: f64) -> (Self, bool) {
        let speed = (high - low) / (2.0 * band);
        let is_free = speed * item.quadratic >= FULL_SPEED;
        let scale = UNIT / (high - low);
        let slope = |kink: f64| match (low >= kink, high <= kink) {
            (true, _) => UNIT as i16,
            (_, true) => -UNIT as i16,
            _ => ((high + low - 2.0 * kink) * scale) as i16,
        };
        let rate = Self {
            speed: (if is_free { 1.0 / item.quadratic } else { speed } as f32).min(f32::MAX),
            distance: slope(item.anchor),
            size: slope(0.0),
        };
        (rate, is_free)
    }

    pub(super) fn speed(self) -> f64 {
        f64::from(self.speed)
    }

    /// The slope of `|x − anchor|`.
    pub(super) fn distance(self) -> f64 {
        f64::from(self.distance) / UNIT
    }

    /// The slope of `|x|`.
    pub(super) fn size(self) -> f64 {
        f64::from(self.size) / UNIT
    }
}
