//! The exact dynamic program of one thermal unit.
//!
//! With a reserve price of at least 0 a unit offers all the reserve that it can, so one run of
//! on-periods is a chain of convex piecewise-linear functions of output ([`convex`]). [`runs`]
//! finds the best run that ends in each period, and [`commit`] the best sequence of runs.
//!
//! In a grid a unit's data may change by period, and its reserve may tie three periods together.
//! [`stages`] holds such rules, and [`table`] solves them with the same functions.

mod commit;
mod convex;
mod descent;
mod piece;
mod rules;
mod runs;
mod stages;
mod starts;
mod table;
#[cfg(test)]
mod tests;

use std::cell::RefCell;

use commit::Path;
use convex::{Convex, Limits, Period};
pub(super) use rules::{ROUNDING, Rules};
use runs::{FreeRuns, RampedRuns, best_alone};
pub(super) use stages::Stages;
pub(super) use table::{Course, Table};

/// The prices that a unit faces.
#[derive(Clone, Copy, Debug)]
pub(super) struct Offer<'a> {
    pub(super) energy: &'a [f64],
    /// Empty if the system needs no reserve.
    pub(super) reserve: &'a [f64],
    pub(super) cost_weight: f64,
}

/// A unit's best plan. Its memory serves one solve after another.
#[derive(Default)]
pub(super) struct Response {
    pub(super) on: Vec<bool>,
    /// The total output, the minimum included.
    pub(super) power: Vec<f64>,
    pub(super) reserve: Vec<f64>,
    pub(super) cost: f64,
    /// The weighted cost less the earnings.
    pub(super) value: f64,
}

/// All the memory of the dynamic program. It grows to its size in the first solves.
#[derive(Default)]
pub(super) struct Planner {
    periods: Vec<Period>,
    path: Path,
    free: FreeRuns,
    ramped: RampedRuns,
    functions: [Convex; 2],
    response: Response,
}

impl Planner {
    /// Lends this thread's planner, whose memory so stays in cache from one unit to the next.
    pub(super) fn with<T>(task: impl FnOnce(&mut Self) -> T) -> T {
        thread_local!(static PLANNER: RefCell<Planner> = RefCell::default());
        PLANNER.with_borrow_mut(task)
    }

    /// The plan of least value, or `None` if the rules allow no plan.
    pub(super) fn respond(&mut self, rules: &Rules, offer: Offer<'_>) -> Option<&Response> {
        self.response.value = self.commit(rules, offer);
        (self.response.value < f64::INFINITY).then(|| self.dispatch(rules, offer))
    }

    /// Chooses the commitment, and returns the least value.
    pub(super) fn commit(&mut self, rules: &Rules, offer: Offer<'_>) -> f64 {
        self.read(rules, offer);
        self.find_path(rules)
    }

    /// The feasible commitment whose on-periods have the greatest sum of `gains`.
    pub(super) fn favourite(&mut self, rules: &Rules, gains: &[f64]) -> &[bool] {
        let period = |gain: &f64| Period {
            weight: 0.0,
            base: -gain,
            net: 0.0,
            reserve: 0.0,
        };
        self.periods.clear();
        self.periods.extend(gains.iter().map(period));
        self.find_path(rules);
        &self.response.on
    }

    fn find_path(&mut self, rules: &Rules) -> f64 {
        let Self {
            periods,
            path,
            free,
            ramped,
            response,
            ..
        } = self;
        let on = &mut response.on;
        on.resize(periods.len(), false);
        if stays_off(rules, periods) {
            on.fill(false);
            return 0.0;
        }
        if !rules.feels_ramps() {
            return path.commit(rules, periods, free, on);
        }
        // A unit that would stay off without its ramps stays off with them.
        if rules.initial.is_none() {
            let value = path.commit(rules, periods, free, on);
            if !on.contains(&true) {
                return value;
            }
        }
        path.commit(rules, periods, ramped, on)
    }

    fn read(&mut self, rules: &Rules, offer: Offer<'_>) {
        let weight = offer.cost_weight;
        let period = |(now, &energy): (usize, &f64)| {
            let reserve = offer.reserve.get(now).map_or(0.0, |price| price.max(0.0));
            let base = weight * rules.base_cost - energy * rules.minimum;
            Period {
                weight,
                base,
                net: energy - reserve,
                reserve,
            }
        };
        self.periods.clear();
        self.periods
            .extend(offer.energy.iter().enumerate().map(period));
    }

    /// Completes the chosen commitment with output, reserve and cost.
    fn dispatch(&mut self, rules: &Rules, offer: Offer<'_>) -> &Response {
        let horizon = rules.periods();
        for series in [&mut self.response.power, &mut self.response.reserve] {
            series.clear();
            series.resize(horizon, 0.0);
        }
        self.response.cost = 0.0;
        let mut from = 0;
        while let Some(start) = (from..horizon).find(|&now| self.response.on[now]) {
            let stop = (start..horizon)
                .find(|&now| !self.response.on[now])
                .unwrap_or(horizon);
            let run = Stretch {
                rules,
                start,
                stop,
                before: rules.initial.filter(|_| start == 0),
            };
            if run.before.is_none() {
                self.response.cost += rules.start_cost_under(&self.response.on, start);
            }
            if rules.feels_ramps() {
                self.choose_ramped_output(&run);
            } else {
                for now in start..stop {
                    self.response.power[now] =
                        best_alone(rules, &self.periods[now], run.limits(now)).1;
                }
            }
            self.complete(&run, offer);
            from = stop;
        }
        &self.response
    }

    /// Runs the chain of functions forwards, then follows the best outputs backwards.
    fn choose_ramped_output(&mut self, run: &Stretch<'_>) {
        let Stretch {
            rules,
            start,
            stop,
            before,
        } = *run;
        let power = &mut self.response.power;
        let [function, next] = &mut self.functions;
        function.become_point(before.unwrap_or(0.0));
        for now in start..stop {
            let wanted = function.advance(rules, &self.periods[now], run.limits(now), next);
            if now > start {
                power[now - 1] = wanted;
            }
            std::mem::swap(function, next);
        }
        power[stop - 1] = function.minimum().1;
        for now in (start + 1..stop).rev() {
            power[now - 1] =
                power[now - 1].clamp(power[now] - rules.ramp_up, power[now] + rules.ramp_down);
        }
    }

    /// Adds reserve, cost and the minimum to a run's output above the minimum.
    fn complete(&mut self, run: &Stretch<'_>, offer: Offer<'_>) {
        let (rules, response) = (run.rules, &mut self.response);
        let mut before = run.before.unwrap_or(0.0);
        for now in run.start..run.stop {
            let above = response.power[now].max(0.0);
            let room = run.limits(now).span.min(before + rules.ramp_up) - above;
            if room > ROUNDING && offer.reserve.get(now).is_none_or(|&price| price >= 0.0) {
                response.reserve[now] = room;
            }
            response.cost += rules.base_cost + rules.cost_above(above);
            response.power[now] = rules.minimum + above;
            before = above;
        }
    }
}

/// Whether the unit is off, may stay so, and could not earn a start in any stretch of periods even
/// without its ramps and minimum times. That settles the idle part of a fleet in one sweep.
fn stays_off(rules: &Rules, periods: &[Period]) -> bool {
    let (limits, start) = (Limits::new(rules, false, false), rules.least_start_cost());
    let mut run = 0.0_f64;
    rules.initial.is_none()
        && periods.iter().zip(&rules.fixed).all(|(period, &fixed)| {
            run = run.min(0.0) + best_alone(rules, period, limits).0;
            fixed != Some(true) && run + period.weight * start >= 0.0
        })
}

/// One run of a chosen commitment: on from `start` to just before `stop`.
#[derive(Clone, Copy)]
struct Stretch<'a> {
    rules: &'a Rules,
    start: usize,
    stop: usize,
    /// The output before the horizon, if the run is under way then.
    before: Option<f64>,
}

impl Stretch<'_> {
    fn limits(&self, now: usize) -> Limits {
        let starts = now == self.start && self.before.is_none();
        let stops = now + 1 == self.stop && self.stop < self.rules.periods();
        Limits::new(self.rules, starts, stops)
    }
}
