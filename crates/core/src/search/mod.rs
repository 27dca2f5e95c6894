//! What every phase of a solve works with: the blocks, the cuts, the masters and the certifier.

mod pass;
mod point;
mod prices;

use std::time::Instant;

pub(crate) use pass::{Pass, Query};
pub(crate) use point::AIM;
pub(crate) use prices::{POINT_ACCURACY, REQUIRED_WORK, STEP_ACCURACY, WORTHWHILE};

use crate::certify::Standard;
use crate::oracle::Oracle;
use crate::settings::Settings;
use crate::state::State;
use crate::stop::Stop;
use crate::terms::Terms;

/// The engine's state, with all that it borrows for one step.
pub(crate) struct Search<'a> {
    pub(crate) settings: &'a Settings,
    pub(crate) oracle: &'a mut dyn Oracle,
    pub(crate) stop: Stop<'a>,
    pub(crate) terms: &'a Terms,
    pub(crate) state: &'a mut State,
    /// When the time was last added to the solve's total.
    pub(crate) since: Instant,
}

impl Search<'_> {
    /// Brings the solve's total time up to date.
    pub(crate) fn clock(&mut self) {
        let since = std::mem::replace(&mut self.since, Instant::now());
        self.state.seconds.total += (self.since - since).as_secs_f64();
    }

    /// Runs `task` on the master's clock.
    pub(crate) fn timed<T>(&mut self, task: impl FnOnce(&mut Self) -> T) -> T {
        let began = Instant::now();
        let result = task(self);
        self.state.seconds.master += began.elapsed().as_secs_f64();
        result
    }

    pub(crate) fn standard(&self) -> Standard {
        self.state.standard(self.settings, self.terms)
    }

    /// The distance between objective and bound that the tolerance allows.
    pub(crate) fn allowed_gap(&self) -> f64 {
        let estimate = self.state.estimate.as_ref();
        let terms = estimate.map_or(0.0, |estimate| estimate.measure.terms);
        let terms = if terms.is_finite() { terms } else { 0.0 };
        self.standard().allowed_gap(self.state.value, terms)
    }

    /// Whether a point is proven optimal.
    pub(crate) fn is_optimal(&self) -> bool {
        self.state.certifier.is_optimal(&self.standard())
    }

    pub(crate) fn has_incumbent(&self) -> bool {
        self.state.certifier.incumbent().is_some()
    }
}
