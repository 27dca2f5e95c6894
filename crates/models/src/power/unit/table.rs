//! The exact dynamic program for [`Stages`]: a shortest path over a table of all runs.
//!
//! The table first holds each run's value without the rule that reserve counts towards the ramp
//! down, which is a lower bound. The runs on the shortest path are then given their true values
//! ([`descent`](super::descent)), until a path holds no others. That path is optimal.

use std::cell::RefCell;
use std::ops::Range;

use super::Offer;
use super::convex::{Convex, Period};
use super::descent::Descent;
use super::stages::{Stage, Stages};

/// In place of a stop: the unit has been off since before the horizon.
const NEVER: usize = usize::MAX;

/// A unit's best plan.
#[derive(Clone, Debug, Default)]
pub(in crate::power) struct Course {
    pub(in crate::power) on: Vec<bool>,
    /// The output above the minimum.
    pub(in crate::power) above: Vec<f64>,
    /// The most reserve that goes with that output.
    pub(in crate::power) reserve: Vec<f64>,
    /// No plan has a lower weighted cost less earnings. This one has that value, unless the unit
    /// [remembers stops](Stages::remembers_stops).
    pub(in crate::power) bound: f64,
}

/// All the memory of the dynamic program.
#[derive(Default)]
pub(in crate::power) struct Table {
    periods: Vec<Period>,
    /// For each start, the values of the runs that end with that period and with each later one.
    values: Vec<f64>,
    /// For each period, the function of the latest run that reached it, with that run's start.
    leaders: Vec<(Convex, usize)>,
    functions: [Convex; 2],
    /// For each period and the horizon's end, the best value of a stop in it, with the run's start.
    stops: Vec<(f64, usize)>,
    /// For each period, the stop before the best start in it.
    previous: Vec<usize>,
    /// The runs whose values are true, with where their outputs and reserves lie in `dispatches`.
    settled: Vec<(Range<usize>, usize)>,
    dispatches: Vec<(f64, f64)>,
    descent: Descent,
    course: Course,
}

impl Table {
    /// Lends this thread's table, whose memory so stays in cache from one unit to the next.
    pub(in crate::power) fn with<T>(task: impl FnOnce(&mut Self) -> T) -> T {
        thread_local!(static TABLE: RefCell<Table> = RefCell::default());
        TABLE.with_borrow_mut(task)
    }

    /// The plan of least value that keeps `fixed`, or `None` if there is none.
    pub(in crate::power) fn respond(
        &mut self,
        rules: &Stages,
        fixed: &[Option<bool>],
        offer: Offer<'_>,
    ) -> Option<&Course> {
        if rules.is_void {
            return None;
        }
        self.read(rules, offer);
        let (mut bound, mut runs) = (0.0, Vec::new());
        if !self.stays_off(rules, fixed) {
            self.fill(rules, fixed);
            self.settled.clear();
            self.dispatches.clear();
            loop {
                bound = self.shortest_path(rules, fixed, offer.cost_weight, &mut runs)?;
                let settle = |rose, run: &Range<usize>| self.settle(rules, run) | rose;
                if !runs.iter().fold(false, settle) {
                    break;
                }
            }
        }
        let course = &mut self.course;
        course.bound = bound;
        course.on.clear();
        course.on.resize(rules.periods(), false);
        for series in [&mut course.above, &mut course.reserve] {
            series.clear();
            series.resize(rules.periods(), 0.0);
        }
        for (run, first) in self.settled.iter().filter(|run| runs.contains(&run.0)) {
            for (now, &(above, reserve)) in run.clone().zip(&self.dispatches[*first..]) {
                (course.on[now], course.above[now], course.reserve[now]) = (true, above, reserve);
            }
        }
        Some(course)
    }

    fn read(&mut self, rules: &Stages, offer: Offer<'_>) {
        let period = |(now, stage): (usize, &Stage)| {
            let price = offer.reserve.get(now).filter(|_| stage.holds_reserve);
            let (energy, reserve) = (offer.energy[now], price.map_or(0.0, |price| price.max(0.0)));
            Period {
                weight: offer.cost_weight,
                base: offer.cost_weight * stage.base_cost - energy * stage.minimum,
                net: energy - reserve,
                reserve,
            }
        };
        self.periods.clear();
        (self.periods).extend(rules.stages.iter().enumerate().map(period));
    }

    /// Whether the unit is off, may stay so, and could not earn a start in any stretch of periods
    /// even without its ramps and minimum times. That settles the idle part of a fleet in one sweep.
    fn stays_off(&self, rules: &Stages, fixed: &[Option<bool>]) -> bool {
        if rules.initial.is_some() || fixed.contains(&Some(true)) {
            return false;
        }
        let costs = rules.starts.categories.iter().map(|category| category.1);
        let (start, mut run) = (costs.fold(f64::INFINITY, f64::min), 0.0_f64);
        rules
            .stages
            .iter()
            .zip(&self.periods)
            .all(|(stage, period)| {
                run = run.min(0.0) + period.base - period.reserve * stage.span;
                let mut from = 0.0;
                for piece in stage.curve.iter() {
                    run += (period.weight * piece.slope - period.net).min(0.0) * (piece.end - from);
                    from = piece.end;
                }
                run + period.weight * start >= 0.0
            })
    }

    /// Where `values` holds the run that begins with `start` and ends with `last`.
    fn place(&self, start: usize, last: usize) -> usize {
        start * (2 * self.periods.len() - start - 1) / 2 + last
    }

    /// Writes into `next` the function of period `now` in the run that begins with `start`.
    #[inline]
    fn advance(
        (rules, periods): (&Stages, &[Period]),
        (start, now, stops): (usize, usize, bool),
        function: &Convex,
        next: &mut Convex,
    ) -> f64 {
        let stage = &rules.stages[now];
        let starts = now == start && (start > 0 || rules.initial.is_none());
        let ramps = match starts {
            true => (stage.span, 0.0),
            false => (stage.rise, stage.fall),
        };
        let limits = stage.limits(starts, stops && now + 1 < periods.len());
        function.advance_by(&stage.curve, ramps, &periods[now], limits, next)
    }

    /// Fills the table with lower bounds. Once a run's function differs from an earlier run's by a
    /// constant only, so do all its later values.
    fn fill(&mut self, rules: &Stages, fixed: &[Option<bool>]) {
        let horizon = rules.periods();
        self.values.clear();
        (self.values).resize(horizon * (horizon + 1) / 2, f64::INFINITY);
        self.leaders.resize_with(horizon, Default::default);
        self.leaders.iter_mut().for_each(|lead| lead.1 = NEVER);
        for start in (0..horizon).filter(|&now| now == 0 || fixed[now - 1] != Some(true)) {
            let before = rules.initial.filter(|_| start == 0);
            self.functions[0].become_point(before.unwrap_or(0.0));
            let row = self.place(start, 0);
            for now in (start..horizon).take_while(|&now| fixed[now] != Some(false)) {
                let (data, [function, next]) = ((rules, &self.periods[..]), &mut self.functions);
                if fixed.get(now + 1) != Some(&Some(true)) {
                    Self::advance(data, (start, now, true), function, next);
                    self.values[row + now] = next.minimum().0;
                }
                Self::advance(data, (start, now, false), function, next);
                std::mem::swap(function, next);
                let (leader, its_start) = &mut self.leaders[now];
                if function.value == f64::INFINITY {
                    break;
                } else if *its_start != NEVER && function.has_shape_of(leader) {
                    let (offset, its_start) = (function.value - leader.value, *its_start);
                    let source = self.place(its_start, now + 1);
                    let (earlier, own) = self.values.split_at_mut(row + now + 1);
                    for (value, known) in
                        own[..horizon - now - 1].iter_mut().zip(&earlier[source..])
                    {
                        *value = known + offset;
                    }
                    break;
                }
                leader.copy_from(function);
                *its_start = start;
            }
        }
    }

    /// Writes the runs of the best commitment by the table's values, and returns its value.
    fn shortest_path(
        &mut self,
        rules: &Stages,
        fixed: &[Option<bool>],
        weight: f64,
        runs: &mut Vec<Range<usize>>,
    ) -> Option<f64> {
        let horizon = rules.periods();
        let offer = |best: &mut (f64, usize), value: f64, by: usize| {
            if value < best.0 {
                *best = (value, by);
            }
        };
        let none = (f64::INFINITY, NEVER);
        self.stops.clear();
        self.stops.resize(horizon + 1, none);
        self.previous.clear();
        if rules.can_stop_at_once {
            self.stops[0] = (0.0, 0);
        }
        // The best stop that lies so far back that its time no longer matters, and the first stop
        // that may still count.
        let long = rules.down.max(rules.starts.last_lag()).min(horizon);
        let mut rested = rules.initial.map_or((0.0, NEVER), |_| none);
        let mut earliest = 0;
        for (start, &is_on) in fixed.iter().enumerate() {
            if start >= earliest + long {
                offer(&mut rested, self.stops[start - long].0, start - long);
            }
            let mut entry = (rested.0 + weight * rules.starts.cost(start, None), rested.1);
            for rest in (rules.down..long).take_while(|rest| earliest + rest <= start) {
                let cost = match rules.remembers_stops {
                    true => rules.starts.least_cost(start, rest, rules.up + rules.down),
                    false => rules.starts.cost(start, Some(rest)),
                };
                let stop = start - rest;
                offer(&mut entry, self.stops[stop].0 + weight * cost, stop);
            }
            let mut shortest = rules.up;
            if start == 0 && rules.initial.is_some() {
                (entry, shortest) = ((0.0, NEVER), 1);
            }
            self.previous.push(entry.1);
            if entry.0 < f64::INFINITY {
                let first = (start + shortest).min(horizon);
                let values = &self.values[self.place(start, first - 1)..];
                for (stop, value) in self.stops[first..].iter_mut().zip(values) {
                    offer(stop, entry.0 + value, start);
                }
            }
            if is_on == Some(true) {
                (rested, earliest) = (none, start + 1);
            }
        }
        for stop in earliest..=horizon {
            offer(&mut rested, self.stops[stop].0, stop);
        }
        runs.clear();
        let mut stop = rested.1;
        while stop != NEVER && stop > 0 {
            let start = self.stops[stop].1;
            runs.push(start..stop);
            stop = self.previous[start];
        }
        (rested.0 < f64::INFINITY).then_some(rested.0)
    }

    /// Finds the best dispatch of a run, unless that is known. Returns whether its value rose.
    fn settle(&mut self, rules: &Stages, run: &Range<usize>) -> bool {
        if self.settled.iter().any(|known| known.0 == *run) {
            return false;
        }
        // The chain of functions runs forwards, and the best outputs are followed backwards.
        let (data, [function, next]) = ((rules, &self.periods[..]), &mut self.functions);
        function.become_point(rules.initial.filter(|_| run.start == 0).unwrap_or(0.0));
        let mut above = Vec::with_capacity(run.len());
        for now in run.clone() {
            let wanted = Self::advance(data, (run.start, now, now + 1 == run.end), function, next);
            above.extend((now > run.start).then_some(wanted));
            std::mem::swap(function, next);
        }
        above.push(function.minimum().1);
        for step in (1..run.len()).rev() {
            let Stage { rise, fall, .. } = rules.stages[run.start + step];
            above[step - 1] = (above[step - 1].max(above[step] - rise))
                .min(above[step] + fall)
                .max(0.0);
        }
        self.settled.push((run.clone(), self.dispatches.len()));
        let loss = (self.descent).improve(rules, &self.periods, run, &above, &mut self.dispatches);
        let place = self.place(run.start, run.end - 1);
        self.values[place] += loss;
        loss > 0.0
    }
}
