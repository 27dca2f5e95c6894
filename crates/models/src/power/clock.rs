//! What the solves that make up one result share.

use std::time::Instant;

use levelcut_blocks::Run;
use levelcut_core::Settings;

/// The run of a side solve. The observer does not hear of it, since its bounds are not the system's.
pub(super) fn aside<'r>(run: &'r mut Run<'_>) -> Run<'r> {
    run.part().with_observer(|_| {})
}

/// One time limit for all solves.
pub(super) struct Clock<'a> {
    settings: &'a Settings,
    began: Instant,
}

impl<'a> Clock<'a> {
    pub(super) fn start(settings: &'a Settings) -> Self {
        Self {
            settings,
            began: Instant::now(),
        }
    }

    pub(super) fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    /// The user's settings, with the time that is left as the limit.
    pub(super) fn settings(&self) -> Settings {
        let mut settings = self.settings.clone();
        settings.time_limit = settings
            .time_limit
            .map(|limit| (limit - self.seconds()).max(0.0));
        settings
    }
}
