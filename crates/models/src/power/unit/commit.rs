//! The shortest path over runs and rests, which adds minimum down times and start-up costs.

use super::convex::Period;
use super::rules::Rules;
use super::runs::{Best, Runs};

/// In place of a stop: the unit has been off since before the horizon.
const NEVER: usize = usize::MAX;

/// The memory of the shortest path.
#[derive(Default)]
pub(super) struct Path {
    /// For each period and the horizon's end, the best run that ends just before it.
    stops: Vec<Best>,
    /// For each period, the stop before the best start in it.
    previous: Vec<usize>,
}

impl Path {
    /// Writes the best commitment into `on` and returns its value, which is infinite if the rules
    /// allow none.
    pub(super) fn commit(
        &mut self,
        rules: &Rules,
        periods: &[Period],
        runs: &mut impl Runs,
        on: &mut [bool],
    ) -> f64 {
        runs.reset(rules);
        self.stops.clear();
        self.previous.clear();
        let at_once = Best {
            value: 0.0,
            period: 0,
        };
        self.stops.push(if rules.can_stop_at_once() {
            at_once
        } else {
            Best::NONE
        });
        // The best stop that lies far enough back for a start, and the first that may still count.
        let (mut rested, mut earliest) = (Best::NONE, 0);
        if rules.initial.is_none() {
            rested.offer(0.0, NEVER);
        }
        for (now, period) in periods.iter().enumerate() {
            if now >= earliest + rules.down {
                rested.offer(self.stops[now - rules.down].value, now - rules.down);
            }
            let (entry, exit) = if rules.fixed[now] == Some(false) {
                runs.cut(rules, now);
                (Best::NONE, Best::NONE)
            } else {
                let entry = self.best_start(rules, period.weight, now, rested, earliest);
                (entry, runs.extend(rules, period, now, entry.value))
            };
            self.previous.push(entry.period);
            self.stops.push(exit);
            if rules.fixed[now] == Some(true) {
                (rested, earliest) = (Best::NONE, now + 1);
            }
        }
        for stop in earliest.max(periods.len() - rules.down)..=periods.len() {
            rested.offer(self.stops[stop].value, stop);
        }
        on.fill(false);
        if rested.value < f64::INFINITY {
            self.trace(rules, rested.period, on);
        }
        rested.value
    }

    /// The value of a start in period `now`, with the stop that it follows.
    fn best_start(
        &self,
        rules: &Rules,
        weight: f64,
        now: usize,
        rested: Best,
        earliest: usize,
    ) -> Best {
        let mut best = Best {
            value: rested.value + weight * rules.start_cost(now, None),
            ..rested
        };
        for start in rules
            .warm_starts
            .iter()
            .filter(|start| start.needs_stop(now))
        {
            let first = earliest.max(now + 1 - start.next_lag);
            for stop in first..(now + 1).saturating_sub(start.lag.max(rules.down)) {
                best.offer(self.stops[stop].value + weight * start.cost, stop);
            }
        }
        best
    }

    fn trace(&self, rules: &Rules, mut stop: usize, on: &mut [bool]) {
        while stop != NEVER {
            let start = self.stops[stop].period;
            on[start..stop].fill(true);
            if start == 0 && rules.initial.is_some() {
                return;
            }
            stop = self.previous[start];
        }
    }
}
