//! A unit's rules period by period, in either convention. Output counts from the minimum.

use std::sync::Arc;

use super::convex::Limits;
use super::piece::Piece;
use super::rules::{ROUNDING, lower_hull};
use super::starts::Starts;
use crate::power::parts::Convention;
use crate::power::system::Unit;

/// Minimum outputs that differ by less than this are equal, as UnitCommitment.jl has it.
const SAME_MINIMUM: f64 = 1e-7;

/// The rules of one unit over one horizon.
#[derive(Clone, Debug)]
pub(in crate::power) struct Stages {
    pub(in crate::power) stages: Vec<Stage>,
    /// The minimum times, between 1 and the horizon.
    pub(in crate::power) up: usize,
    pub(in crate::power) down: usize,
    /// The output before the horizon, if the unit is on then. It may lie outside the range.
    pub(in crate::power) initial: Option<f64>,
    pub(in crate::power) can_stop_at_once: bool,
    /// For each period, whether the unit has to be on or off.
    pub(in crate::power) fixed: Vec<Option<bool>>,
    /// Whether the rules contradict each other whatever the unit does.
    pub(in crate::power) is_void: bool,
    pub(in crate::power) starts: Starts,
    /// Whether a period's reserve counts towards the ramp down into the next.
    pub(in crate::power) reserve_ramps_down: bool,
    /// Whether a stop before the latest one can make a start cheaper.
    pub(in crate::power) remembers_stops: bool,
}

/// The rules of one period.
#[derive(Clone, Debug)]
pub(in crate::power) struct Stage {
    pub(in crate::power) minimum: f64,
    /// The cost at the minimum.
    pub(in crate::power) base_cost: f64,
    /// The convex cost above the minimum. The last piece ends at `top`.
    pub(in crate::power) curve: Arc<[Piece]>,
    /// The most output: in general, and before a stop. A negative limit forbids the stop.
    pub(in crate::power) top: f64,
    pub(in crate::power) stop_top: f64,
    /// The most output and reserve: in general, after a start and before a stop.
    pub(in crate::power) span: f64,
    pub(in crate::power) start_span: f64,
    pub(in crate::power) stop_span: f64,
    /// The ramps from the period before, if the unit is on in both. Where the minimum changes, one
    /// of them may be negative.
    pub(in crate::power) rise: f64,
    pub(in crate::power) fall: f64,
    pub(in crate::power) holds_reserve: bool,
}

impl Stage {
    #[inline]
    pub(super) fn limits(&self, starts: bool, stops: bool) -> Limits {
        let (mut span, mut top) = (self.span, self.top);
        if starts {
            span = self.start_span;
        }
        if stops {
            (span, top) = (span.min(self.stop_span), top.min(self.stop_top));
        }
        Limits {
            span,
            top: top.min(span),
        }
    }

    /// The cost of the period at `above` over the minimum.
    pub(in crate::power) fn cost(&self, above: f64) -> f64 {
        self.base_cost + Piece::rise(&self.curve, 0.0, above)
    }
}

/// A limit that is negative by rounding alone is zero.
fn tidy(room: f64) -> f64 {
    if room < -ROUNDING {
        room
    } else {
        room.max(0.0)
    }
}

impl Stages {
    /// The rules of a valid unit.
    pub(in crate::power) fn new(unit: &Unit, periods: usize, convention: Convention) -> Self {
        let is_pglib = convention == Convention::PglibUc;
        let minimum = |now: usize| unit.range_in(now).1;
        // Ramps are of the output above the minimum, or of all output where the minimum changes.
        let jump = |now: usize| {
            let jump = (now > 0 && now < periods).then(|| minimum(now) - minimum(now - 1));
            jump.filter(|jump| jump.abs() >= SAME_MINIMUM)
        };
        let initial = unit.was_on.then(|| unit.initial_power - minimum(0));
        let mut stages: Vec<Stage> = Vec::with_capacity(periods);
        for now in 0..periods {
            let (points, minimum, maximum) = unit.range_in(now);
            let span = maximum - minimum;
            let (base_cost, curve) = match stages.last() {
                Some(last) if points == unit.range_in(now - 1).0 => {
                    (last.base_cost, Arc::clone(&last.curve))
                }
                _ => {
                    let (base_cost, curve) = lower_hull(points, span);
                    (base_cost, curve.into())
                }
            };
            let mut start_span = span.min(tidy(unit.start_limit - minimum));
            if jump(now).is_none() && (now > 0 || is_pglib) {
                start_span = start_span.min(unit.ramp_up);
            }
            let by_limit = span.min(tidy(unit.stop_limit - minimum));
            let (stop_span, stop_top) = match (jump(now + 1), is_pglib) {
                (Some(_), _) => (by_limit, by_limit),
                (None, true) => (by_limit, span.min(unit.ramp_down)),
                (None, false) => (span.min(unit.ramp_down), by_limit),
            };
            // No ramp is kept wider than the outputs that it joins, so that a stand-in for infinity
            // costs no digits.
            let first = initial.unwrap_or(0.0);
            let (lowest, highest) = stages
                .last()
                .map_or((first, first), |last| (0.0, last.span));
            let jump = jump(now).unwrap_or(0.0);
            stages.push(Stage {
                minimum,
                base_cost,
                top: curve.last().map_or(0.0, |piece| piece.end),
                curve,
                stop_top,
                span,
                start_span,
                stop_span,
                rise: (unit.ramp_up - jump).min(span - lowest.min(0.0)),
                fall: (unit.ramp_down + jump).min(highest.max(0.0)),
                holds_reserve: unit.holds_reserve.get(now).is_none_or(|&holds| holds),
            });
        }

        let mut is_void = initial.is_some_and(|above| above + unit.ramp_up < -ROUNDING);
        let fixed = (0..periods).map(|now| {
            let demands = [
                (now < unit.held_periods()).then_some(unit.was_on),
                unit.must_run.then_some(true),
                unit.commitment.get(now).copied().flatten(),
            ];
            is_void |= demands.contains(&Some(true)) && demands.contains(&Some(false));
            demands.into_iter().flatten().next()
        });
        let fixed = fixed.collect();
        let (up, down) = (unit.minimum_up, unit.minimum_down);
        let (up, down) = (up.clamp(1, periods), down.clamp(1, periods));
        let starts = Starts::new(unit, convention);
        let remembers = |now: usize| {
            (down..starts.last_lag().min(now + 1))
                .any(|rest| starts.least_cost(now, rest, up + down) < starts.cost(now, Some(rest)))
        };
        Self {
            stages,
            up,
            down,
            initial,
            can_stop_at_once: initial.is_some_and(|above| {
                unit.initial_power <= unit.stop_limit + ROUNDING
                    && above <= unit.ramp_down + ROUNDING
            }),
            fixed,
            is_void,
            remembers_stops: (0..periods).any(remembers),
            starts,
            reserve_ramps_down: !is_pglib,
        }
    }

    pub(in crate::power) fn periods(&self) -> usize {
        self.stages.len()
    }

    /// For each period of a commitment, what its start costs; 0 if it has none.
    pub(in crate::power) fn start_costs(&self, on: impl Iterator<Item = bool>) -> Vec<f64> {
        let (mut was_on, mut stops) = (self.initial.is_some(), Vec::new());
        let cost = |(now, is_on): (usize, bool)| {
            match (std::mem::replace(&mut was_on, is_on), is_on) {
                (false, true) => return self.starts.cost_after(now, &stops),
                (true, false) => stops.push(now),
                _ => {}
            }
            0.0
        };
        on.enumerate().map(cost).collect()
    }
}
