//! The limits that all the solves behind one result share.

use std::time::Instant;

use levelcut_core::Settings;

/// The user's settings, with a clock that has run since the work began.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TimeBudget<'a> {
    settings: &'a Settings,
    began: Instant,
}

impl<'a> TimeBudget<'a> {
    pub(crate) fn start(settings: &'a Settings) -> Self {
        Self {
            settings,
            began: Instant::now(),
        }
    }

    /// The seconds that have been spent.
    pub(crate) fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    /// The user's settings, with the time that is left as the limit.
    pub(crate) fn left(&self) -> Settings {
        self.left_after(0)
    }

    /// The same, once so many iterations have been spent as well.
    pub(crate) fn left_after(&self, iterations: usize) -> Settings {
        let mut settings = self.settings.clone();
        settings.time_limit = (settings.time_limit).map(|limit| (limit - self.seconds()).max(0.0));
        settings.max_iterations = settings.max_iterations.saturating_sub(iterations);
        settings
    }
}
