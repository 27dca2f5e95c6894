//! A unit's data in the form that its dynamic program reads. Output counts from the minimum.

use levelcut_core::Limit;
use serde::Serialize;

use super::piece::Piece;
use crate::power::system::Unit;

/// Megawatts that count as rounding error: far above that of sums of real data, and far below
/// the 1e-7 that LP solvers allow.
pub(in crate::power) const ROUNDING: f64 = 1e-9;

/// The rules of one unit over one horizon.
#[derive(Clone, Debug, Serialize)]
pub(in crate::power) struct Rules {
    pub(in crate::power) minimum: f64,
    /// The cost of one period at the minimum.
    pub(in crate::power) base_cost: f64,
    /// The lower convex hull of the cost above the minimum. The last piece ends at `top`.
    pub(in crate::power) curve: Vec<Piece>,
    /// The most output.
    pub(in crate::power) top: f64,
    /// The most output and reserve: in general, after a start and before a stop. A negative
    /// limit forbids the start or the stop.
    pub(in crate::power) span: f64,
    pub(in crate::power) start_span: f64,
    pub(in crate::power) stop_span: f64,
    /// At most the [`widest_ramps`], beyond which a ramp limits nothing.
    pub(in crate::power) ramp_up: f64,
    pub(in crate::power) ramp_down: f64,
    /// The minimum times, between 1 and the horizon.
    pub(in crate::power) up: usize,
    pub(in crate::power) down: usize,
    /// The output before the horizon, if the unit is on then. It may be below 0 or above `span`.
    pub(in crate::power) initial: Option<f64>,
    /// For each period, whether the unit has to be on or off.
    pub(in crate::power) fixed: Vec<Option<bool>>,
    /// The start-up categories but the last, which is always open.
    pub(in crate::power) warm_starts: Vec<WarmStart>,
    pub(in crate::power) cold_cost: f64,
}

/// A start-up category that needs a stop from `lag` to fewer than `next_lag` periods before.
#[derive(Clone, Copy, Debug, Serialize)]
pub(in crate::power) struct WarmStart {
    pub(in crate::power) lag: usize,
    pub(in crate::power) next_lag: usize,
    pub(in crate::power) cost: f64,
    /// Where the window reaches back before the horizon the model asks for no stop. It opens the
    /// category before this period and closes it from then on.
    pub(in crate::power) open_until: usize,
}

impl WarmStart {
    /// Whether a start in `period` needs a stop in the window to use this category.
    pub(in crate::power) fn needs_stop(&self, period: usize) -> bool {
        period + 1 >= self.next_lag
    }

    fn is_open(&self, period: usize, rest: Option<usize>) -> bool {
        if self.needs_stop(period) {
            rest.is_some_and(|rest| (self.lag..self.next_lag).contains(&rest))
        } else {
            period < self.open_until
        }
    }
}

impl Rules {
    /// The rules of a valid unit.
    pub(in crate::power) fn new(unit: &Unit, periods: usize) -> Self {
        let span = unit.maximum - unit.minimum;
        let limited = |limit: f64| match span - (unit.maximum - limit).max(0.0) {
            room if room < -ROUNDING => room,
            room => room.max(0.0),
        };
        let (base_cost, curve) = lower_hull(&unit.curve, span);
        let held = unit.held_periods();
        let fixed = |period| {
            (period < held)
                .then_some(unit.was_on)
                .or(unit.must_run.then_some(true))
        };
        let warm_start = |pair: &[(usize, f64)]| WarmStart {
            lag: pair[0].0,
            next_lag: pair[1].0,
            cost: pair[0].1,
            open_until: pair[1].0.saturating_sub(unit.initial_down),
        };
        let initial = unit.was_on.then(|| initial_output(unit, span));
        let (widest_up, widest_down) = widest_ramps(span, initial);
        Self {
            minimum: unit.minimum,
            base_cost,
            top: curve.last().map_or(0.0, |piece| piece.end),
            curve,
            span,
            start_span: limited(unit.start_limit),
            stop_span: limited(unit.stop_limit),
            ramp_up: unit.ramp_up.min(widest_up),
            ramp_down: unit.ramp_down.min(widest_down),
            up: unit.minimum_up.clamp(1, periods),
            down: unit.minimum_down.clamp(1, periods),
            initial,
            fixed: (0..periods).map(fixed).collect(),
            warm_starts: unit.starts.windows(2).map(warm_start).collect(),
            cold_cost: unit.starts[unit.starts.len() - 1].1,
        }
    }

    pub(in crate::power) fn periods(&self) -> usize {
        self.fixed.len()
    }

    /// Fixes the periods that `limits` leave one choice. Returns whether they leave every period one.
    pub(in crate::power) fn restrict(&mut self, limits: &[Limit]) -> bool {
        limits.iter().all(|limit| {
            let own = &mut self.fixed[limit.variable];
            let [off, on] = [false, true]
                .map(|on| limit.allows(u8::from(on).into()) && own.is_none_or(|own| own == on));
            *own = (off != on).then_some(on);
            off || on
        })
    }

    /// Whether the output of one period can limit the next.
    pub(in crate::power) fn feels_ramps(&self) -> bool {
        let (widest_up, widest_down) = widest_ramps(self.span, self.initial);
        self.ramp_up < widest_up || self.ramp_down < widest_down
    }

    /// Whether the rules leave no choice of commitment.
    pub(in crate::power) fn is_committed(&self) -> bool {
        self.fixed.iter().all(Option::is_some)
    }

    /// Whether the unit is on before the horizon and low enough to be off in the first period.
    pub(super) fn can_stop_at_once(&self) -> bool {
        self.initial
            .is_some_and(|power| power <= self.stop_span.min(self.ramp_down) + ROUNDING)
    }

    /// The cost of `power` above the minimum, without the base cost.
    pub(in crate::power) fn cost_above(&self, power: f64) -> f64 {
        Piece::rise(&self.curve, 0.0, power)
    }

    /// The cost of a start in `period`, `rest` periods after the last stop within the horizon.
    pub(super) fn start_cost(&self, period: usize, rest: Option<usize>) -> f64 {
        let open = self
            .warm_starts
            .iter()
            .filter(|start| start.is_open(period, rest));
        open.fold(self.cold_cost, |least, start| least.min(start.cost))
    }

    pub(super) fn least_start_cost(&self) -> f64 {
        self.warm_starts
            .iter()
            .fold(self.cold_cost, |least, start| least.min(start.cost))
    }

    /// The cost of a start in `period` under the commitment `on`, in which any stop may count.
    pub(super) fn start_cost_under(&self, on: &[bool], period: usize) -> f64 {
        let stops = (0..period).filter(|&now| !on[now] && self.was_on(on, now));
        let costs = stops.map(|stop| self.start_cost(period, Some(period - stop)));
        costs.fold(self.start_cost(period, None), f64::min)
    }

    /// The cost of a commitment with this total output.
    pub(in crate::power) fn cost_of(&self, on: &[bool], power: &[f64]) -> f64 {
        let cost = |now: usize| {
            let starts = !self.was_on(on, now);
            let start = if starts {
                self.start_cost_under(on, now)
            } else {
                0.0
            };
            start + self.base_cost + self.cost_above(power[now] - self.minimum)
        };
        (0..on.len()).filter(|&now| on[now]).map(cost).sum()
    }

    fn was_on(&self, on: &[bool], now: usize) -> bool {
        now.checked_sub(1)
            .map_or(self.initial.is_some(), |before| on[before])
    }

    /// The unit without its ramps and its start and stop limits, and with every start at the least
    /// cost. Rajan and Takriti's rows for minimum times then have whole vertices, so its value is a
    /// lower bound on the unit's LP relaxation.
    pub(in crate::power) fn loosened(&self) -> Self {
        Self {
            start_span: self.span,
            stop_span: self.span,
            ramp_up: self.span,
            ramp_down: self.span,
            initial: self.initial.map(|power| power.clamp(0.0, self.span)),
            warm_starts: Vec::new(),
            cold_cost: self.least_start_cost(),
            ..self.clone()
        }
    }

    /// Whether the LP relaxation is known to be the convex hull. A warm start that needs a rest of
    /// exactly the minimum down time keeps that so: each stop can open one start at most.
    pub(in crate::power) fn has_integral_relaxation(&self) -> bool {
        let has_limits = self.feels_ramps() || self.start_span.min(self.stop_span) < self.span;
        let is_paired = |start: &WarmStart| {
            start.cost >= self.cold_cost
                || (start.lag >= self.down && start.next_lag <= self.down + 1)
        };
        let stays_on = self.initial.is_some() && self.fixed.iter().all(|&on| on == Some(true));
        // With a start limit below the minimum, no fraction of the unit can be the first to start.
        let stays_off = self.initial.is_none() && self.start_span < 0.0;
        stays_on || stays_off || (!has_limits && self.warm_starts.iter().all(is_paired))
    }

    /// The model lets any earlier stop open a category, not only the last one. That matters only
    /// if a longer rest can make a start cheaper, and then the dynamic program is not exact.
    pub(in crate::power) fn remembers_stops(&self) -> bool {
        let last = self.periods() - 1;
        let cycle = self.up + self.down;
        let mut dearest = f64::NEG_INFINITY;
        !self.is_committed()
            && (self.down + cycle..=last).any(|rest| {
                dearest = dearest.max(self.start_cost(last, Some(rest - cycle)));
                self.start_cost(last, Some(rest)) < dearest
            })
    }
}

impl Unit {
    /// Whether the unit is on before the horizon, below its minimum or above its maximum.
    pub(in crate::power) fn begins_outside_range(&self) -> bool {
        let range = self.minimum - ROUNDING..=self.maximum + ROUNDING;
        self.was_on && !range.contains(&self.initial_power)
    }
}

/// The output above the minimum of a unit that is on before the horizon.
fn initial_output(unit: &Unit, span: f64) -> f64 {
    let above = unit.initial_power - unit.minimum;
    // A unit above its maximum that may even stop at once is as free as one at its maximum.
    let is_free = above > span && unit.initial_power <= unit.stop_limit && above <= unit.ramp_down;
    if is_free || !unit.begins_outside_range() {
        above.clamp(0.0, span)
    } else {
        above.max(-unit.ramp_up)
    }
}

/// The largest rise and the largest fall of output that the range and the initial output allow.
fn widest_ramps(span: f64, initial: Option<f64>) -> (f64, f64) {
    match initial {
        Some(power) if power < 0.0 => (span - power, span),
        Some(power) if power > span => (span, power),
        _ => (span, span),
    }
}

/// The cost at the first point, and the lower convex hull of the curve from there up to `span`.
pub(super) fn lower_hull(curve: &[(f64, f64)], span: f64) -> (f64, Vec<Piece>) {
    let slope = |from: (f64, f64), to: (f64, f64)| (to.1 - from.1) / (to.0 - from.0);
    let mut hull: Vec<(f64, f64)> = Vec::with_capacity(curve.len());
    for &(power, cost) in curve {
        let mut point = (power - curve[0].0, cost);
        if let Some(same) = hull.pop_if(|last| point.0 <= last.0 + ROUNDING) {
            point = (same.0, same.1.min(cost));
        }
        while let [.., before, last] = hull[..]
            && slope(before, last) >= slope(last, point)
        {
            hull.pop();
        }
        hull.push(point);
    }
    let within = hull.windows(2).filter(|pair| pair[0].0 < span);
    let piece = |pair: &[(f64, f64)]| Piece {
        end: pair[1].0.min(span),
        slope: slope(pair[0], pair[1]),
    };
    (hull[0].1, within.map(piece).collect())
}
