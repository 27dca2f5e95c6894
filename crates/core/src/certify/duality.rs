//! Weak duality: what multipliers prove about a point, whatever their solver claims.
//!
//! With multipliers on the rows, each column has a reduced cost and each row's activity has its
//! multiplier as a slope. No feasible point is cheaper than `x` by more than the sum of each slope
//! times the distance from `x` to the limit that the slope points to.

use crate::exact::Sum;
use crate::tolerances::{
    ABSOLUTE_EXCESS, BESIDE_LEAST_COST, EXACT_FARKAS_MARGIN, FARKAS_MARGIN, MOST_CHARGED, ROUNDING,
};

/// A cost below this share of a model's largest is a stray number, and sets no unit.
const STRAY_COST: f64 = 1e-18;

/// The size of the least of these costs that is not zero.
pub fn least_cost(costs: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    let widen = |(least, most): (f64, f64), size: f64| {
        (
            if size > 0.0 { size.min(least) } else { least },
            size.max(most),
        )
    };
    let (least, largest) = costs
        .clone()
        .map(f64::abs)
        .fold((f64::INFINITY, 0.0), widen);
    if least > STRAY_COST * largest {
        return Some(least).filter(|least| least.is_finite());
    }
    let sizes = costs.map(f64::abs);
    (sizes.filter(|&size| size > STRAY_COST * largest)).min_by(f64::total_cmp)
}

/// When a slope towards an infinite limit is rounding error. Any other proves that there is no bound.
#[derive(Clone, Copy, Debug)]
pub struct Flatness {
    share: f64,
    most: f64,
}

impl Flatness {
    /// For a solver that gets slopes right to this `share` of their terms, in a model with this
    /// [`least_cost`].
    pub fn new(share: f64, least_cost: Option<f64>) -> Self {
        let most = least_cost.map_or(f64::MAX, |cost| BESIDE_LEAST_COST * share * cost);
        Self { share, most }
    }

    /// The largest slope that can be flat, however large its terms are.
    pub fn most(&self) -> f64 {
        self.most
    }

    /// Whether a slope with these terms is flat.
    #[inline]
    pub fn holds(&self, slope: f64, terms: f64) -> bool {
        slope.abs() <= (self.share * terms).min(self.most)
    }

    /// The same for a slope that no solver in doubles could have made smaller.
    pub fn holds_at_best(&self, slope: f64, terms: f64) -> bool {
        self.holds(slope, terms) || slope.abs() <= ROUNDING * terms
    }
}

/// The sum of what each slope can gain.
#[derive(Clone, Copy, Debug, Default)]
pub struct Duality {
    excess: Sum,
    /// The part of the excess that rests on a guess at how far a variable can move.
    charged: f64,
    /// The variable whose slope points to an infinite limit.
    open: Option<usize>,
    /// The variable that adds most to the excess, and how much.
    largest: Option<(usize, f64)>,
}

impl Duality {
    /// Takes in one variable whose slope lies within `slope ± error`, and which can fall by `below`
    /// and rise by `above`. Either may be infinite, or negative if the point breaks that limit.
    /// `is_flat` is asked only about a slope towards an infinite limit.
    #[inline]
    pub fn add(
        &mut self,
        variable: usize,
        (slope, error): (f64, f64),
        (below, above): (f64, f64),
        is_flat: impl FnOnce() -> bool,
    ) {
        let (rate, room) = if slope > 0.0 {
            (slope, below)
        } else {
            (-slope, above)
        };
        let other_room = if slope > 0.0 { above } else { below };
        let mut gain = 0.0;
        if room.is_finite() {
            gain = (rate + error) * room;
        } else if slope != 0.0 && !is_flat() || slope.is_nan() {
            self.open.get_or_insert(variable);
        }
        if rate < error && other_room.is_finite() {
            gain = gain.max((error - rate) * other_room);
        }
        if gain != 0.0 {
            self.excess.add(gain);
            if self.largest.is_none_or(|largest| gain > largest.1) {
                self.largest = Some((variable, gain));
            }
        }
    }

    /// Takes in a variable with a flat slope that the solver left as a residual. It is charged as if
    /// the variable could move by `reach`.
    pub fn charge(&mut self, slope: f64, reach: f64) {
        self.excess.add(slope.abs() * reach);
        self.charged += slope.abs() * reach;
    }

    /// Whether those charges are small beside a value of this `size`. If not, the point owes its
    /// value to slopes that were taken for zero, and may lie far out on a ray that falls.
    pub fn is_settled(&self, size: f64) -> bool {
        self.charged <= MOST_CHARGED * size
    }

    /// How far the point's value can lie above the minimum, or the variable that keeps the
    /// multipliers from proving anything. It can be negative for a point that breaks a limit.
    pub fn excess(&self) -> Result<f64, usize> {
        let excess = self.excess.value();
        match self.open {
            None if excess.is_finite() => Ok(excess),
            open => Err(open.or(self.largest.map(|most| most.0)).unwrap_or(0)),
        }
    }

    /// The variable that is most to blame for a weak bound.
    pub fn weakest(&self) -> Option<usize> {
        self.open.or(self.largest.map(|largest| largest.0))
    }
}

/// Whether a bound of `margin` on a problem without costs proves it infeasible. `terms` is the sum
/// of the sizes of the bound's terms, and `weight` that of the multipliers.
pub fn is_farkas_margin(margin: f64, terms: f64, weight: f64) -> bool {
    let beyond_any_point = EXACT_FARKAS_MARGIN * terms + ABSOLUTE_EXCESS * weight;
    margin > beyond_any_point.min(FARKAS_MARGIN * (terms + weight))
}

/// The same for a margin that is exact to rounding error. Data with ten digits can be infeasible in
/// the eleventh, which is not meant. But a margin counts if it is large for any one of its rows: a
/// big-M row that is missed by 5 is not excused because its switch is off by just 5e-9.
pub fn is_exact_farkas_margin(
    margin: f64,
    terms: f64,
    multipliers: impl Iterator<Item = f64> + Clone,
) -> bool {
    let sizes = multipliers.map(f64::abs).filter(|&size| size > 0.0);
    let least = sizes.clone().fold(f64::INFINITY, f64::min);
    is_farkas_margin(margin, terms, sizes.sum())
        || margin > EXACT_FARKAS_MARGIN * terms + ABSOLUTE_EXCESS * least
}
