//! One variable of a separable block, and the formula that solves it.

/// A variable `x` with the cost `½·quadratic·x² + linear·x + anchor_cost·|x − anchor|`, and
/// optionally `size_cost·|x| + impact·|x − anchor|^1.5`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Item {
    pub(super) quadratic: f64,
    pub(super) linear: f64,
    pub(super) lower: f64,
    pub(super) upper: f64,
    pub(super) anchor: f64,
    pub(super) anchor_cost: f64,
    pub(super) size_cost: f64,
    pub(super) impact: f64,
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
            size_cost: 0.0,
            impact: 0.0,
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

    /// Adds `cost·|x|`, `cost ≥ 0`.
    #[inline]
    #[must_use]
    pub fn with_size_cost(mut self, cost: f64) -> Self {
        self.size_cost = cost;
        self
    }

    /// Adds `impact·|x − anchor|^1.5`, `impact ≥ 0`.
    #[inline]
    #[must_use]
    pub fn with_impact(mut self, impact: f64) -> Self {
        self.impact = impact;
        self
    }

    #[inline(always)]
    pub(super) fn numbers(&self) -> [f64; 8] {
        [
            self.quadratic,
            self.linear,
            self.lower,
            self.upper,
            self.anchor,
            self.anchor_cost,
            self.size_cost,
            self.impact,
        ]
    }

    #[inline]
    pub(super) fn is_sound(&self) -> bool {
        (self.quadratic + self.linear + self.anchor + self.anchor_cost).is_finite()
            && (0.0..f64::INFINITY).contains(&self.size_cost)
            && (0.0..f64::INFINITY).contains(&self.impact)
            && self.quadratic >= 0.0
            && self.anchor_cost >= 0.0
            && self.lower < f64::INFINITY
            && self.upper > f64::NEG_INFINITY
    }

    #[inline(always)]
    pub(super) fn cost(&self, value: f64) -> f64 {
        let distance = (value - self.anchor).abs();
        let rate = match self.impact {
            0.0 => self.anchor_cost,
            impact => self.anchor_cost + impact * distance.sqrt(),
        };
        (0.5 * self.quadratic * value + self.linear) * value
            + rate * distance
            + self.size_cost * value.abs()
    }

    /// About how much steeper or flatter `other` is at `value`.
    #[inline]
    pub(super) fn slope_change(&self, other: &Self, value: f64) -> f64 {
        ((other.quadratic - self.quadratic) * value + other.linear - self.linear).abs()
            + (other.anchor_cost - self.anchor_cost).abs()
    }
}

/// An item at given prices, which minimises
/// `½·quadratic·x² − gain·x + anchor_cost·|x − anchor| + size_cost·|x| + impact·|x − anchor|^1.5`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Priced {
    pub(super) quadratic: f64,
    pub(super) gain: f64,
    pub(super) lower: f64,
    pub(super) upper: f64,
    pub(super) anchor: f64,
    pub(super) anchor_cost: f64,
    pub(super) size_cost: f64,
    pub(super) impact: f64,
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
    /// Whether its cost curves, so that [`best`](Self::best) applies.
    pub(super) fn is_curved(&self) -> bool {
        self.quadratic >= f64::MIN_POSITIVE || self.impact >= f64::MIN_POSITIVE
    }

    /// The minimiser when the gain is higher by `shift`. Without `IMPACT` the item must have none.
    #[inline(always)]
    pub(super) fn best<const IMPACT: bool>(&self, shift: f64) -> f64 {
        let gain = self.gain + shift;
        let both = self.anchor_cost + self.size_cost;
        let between = signed(self.anchor >= 0.0, self.anchor_cost - self.size_cost);
        self.choose([
            self.stationary::<IMPACT>(gain + both),
            self.stationary::<IMPACT>(gain + between),
            self.stationary::<IMPACT>(gain - both),
        ])
    }

    /// The minimiser of either kind of item, outside the vectorised sweep.
    pub(super) fn minimiser(&self, shift: f64) -> f64 {
        match self.impact {
            0.0 => self.best::<false>(shift),
            _ => self.best::<true>(shift),
        }
    }

    /// Where the slope of the curved terms equals `gain`.
    #[inline(always)]
    fn stationary<const IMPACT: bool>(&self, gain: f64) -> f64 {
        let plain = gain * (1.0 / self.quadratic);
        if !IMPACT {
            return plain;
        }
        // The root r of the distance from the anchor solves quadratic·r² + 1.5·impact·r = |rest|.
        let (rest, half) = (gain - self.quadratic * self.anchor, 0.75 * self.impact);
        let root = rest.abs() / (half + (half * half + self.quadratic * rest.abs()).sqrt());
        let value = self.anchor + signed(rest > 0.0, root * root);
        if self.impact > 0.0 { value } else { plain }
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
    pub(super) fn margin<const IMPACT: bool>(&self, value: f64) -> f64 {
        let mut smooth = self.quadratic * value - self.gain;
        if IMPACT {
            let slope = 1.5 * self.impact * (value - self.anchor).abs().sqrt();
            smooth += signed(value > self.anchor, slope);
        }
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
/// Under impact the speed changes with every step. It is rounded to this many leading bits, and
const IMPACT_BITS: u32 = 3;
/// counts as the full one from this share on.
const FULL_IMPACT_SPEED: f64 = 0.9;

impl Rate {
    /// From the minimisers at the two ends of the band, where `low < high`. Also tells whether the
    /// item moves all the way.
    #[inline(always)]
    pub(super) fn new(item: &Item, low: f64, high: f64, band: f64) -> (Self, bool) {
        let speed = (high - low) / (2.0 * band);
        let (speed, is_free) = if item.impact > 0.0 {
            let root = (0.5 * (low + high) - item.anchor).abs().sqrt();
            let share = speed * (item.quadratic + 0.75 * item.impact / root);
            let is_free = (FULL_IMPACT_SPEED..FULL_IMPACT_SPEED.recip()).contains(&share);
            let last = 1 << (f64::MANTISSA_DIGITS - 1 - IMPACT_BITS);
            let rounded = (speed.to_bits() + last / 2) & !(last - 1);
            (f64::from_bits(rounded), is_free)
        } else if speed * item.quadratic >= FULL_SPEED {
            (1.0 / item.quadratic, true)
        } else {
            (speed, false)
        };
        let scale = UNIT / (high - low);
        let slope = |kink: f64| match (low >= kink, high <= kink) {
            (true, _) => UNIT as i16,
            (_, true) => -UNIT as i16,
            _ => ((high + low - 2.0 * kink) * scale) as i16,
        };
        let rate = Self {
            speed: (speed as f32).min(f32::MAX),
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
