//! The cost of a start, by the time since a stop.

use crate::power::parts::Convention;
use crate::power::system::Unit;

/// A unit's start-up categories. The last is always open; any other needs a stop that lies from its
/// own lag to just before the next one back.
#[derive(Clone, Debug)]
pub(in crate::power) struct Starts {
    pub(in crate::power) categories: Vec<(usize, f64)>,
    /// For how long the unit has been off before the horizon; 0 if it is on.
    initial_down: usize,
    convention: Convention,
}

impl Starts {
    pub(super) fn new(unit: &Unit, convention: Convention) -> Self {
        let is_counted = !unit.was_on || convention == Convention::PglibUc;
        Self {
            categories: unit.starts.clone(),
            initial_down: if is_counted { unit.initial_down } else { 0 },
            convention,
        }
    }

    /// From this many periods after a stop, its time no longer matters.
    pub(in crate::power) fn last_lag(&self) -> usize {
        match self.categories[..] {
            [_, .., last] => last.0,
            _ => 0,
        }
    }

    /// `Some` if the time before the horizon alone opens or closes a category in `period`. Else it
    /// takes a stop within the horizon.
    pub(in crate::power) fn is_open_anyway(&self, category: usize, period: usize) -> Option<bool> {
        let lags = self.categories[category].0..self.categories[category + 1].0;
        let rest = period.saturating_add(self.initial_down);
        match self.convention {
            Convention::PglibUc => (period + 1 < lags.end).then_some(rest < lags.end),
            _ => (self.initial_down > 0 && lags.contains(&rest)).then_some(true),
        }
    }

    /// The least cost of a start in `period` if `has_stop` says in which ranges of lags there is one.
    fn cheapest(&self, period: usize, has_stop: impl Fn(usize, usize) -> bool) -> f64 {
        let pairs = self.categories.windows(2).enumerate();
        let open = pairs.filter(|&(category, pair)| {
            (self.is_open_anyway(category, period))
                .unwrap_or_else(|| has_stop(pair[0].0, pair[1].0))
        });
        let cold = self.categories[self.categories.len() - 1].1;
        open.fold(cold, |least, (_, pair)| least.min(pair[0].1))
    }

    /// The cost of a start in `period`, `rest` periods after the only stop within the horizon.
    pub(in crate::power) fn cost(&self, period: usize, rest: Option<usize>) -> f64 {
        self.cheapest(period, |from, to| {
            rest.is_some_and(|rest| (from..to).contains(&rest))
        })
    }

    /// The same if there may have been further stops, each at least `cycle` periods earlier.
    pub(super) fn least_cost(&self, period: usize, rest: usize, cycle: usize) -> f64 {
        self.cheapest(period, |from, to| {
            (from..to).contains(&rest) || from.max(rest + cycle) < to.min(period + 1)
        })
    }

    /// The same after stops in all these periods.
    pub(in crate::power) fn cost_after(&self, period: usize, stops: &[usize]) -> f64 {
        self.cheapest(period, |from, to| {
            (stops.iter()).any(|stop| (from..to).contains(&(period - stop)))
        })
    }
}
