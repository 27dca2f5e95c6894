//! The deadline and the interrupt flag.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::solution::Status;

/// When a solve has to end early.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stop<'a> {
    pub(crate) deadline: Option<Instant>,
    pub(crate) interrupt: Option<&'a AtomicBool>,
}

impl<'a> Stop<'a> {
    /// Due after `time_left` from now, or once `interrupt` is set.
    pub fn after(time_left: Option<Duration>, interrupt: Option<&'a AtomicBool>) -> Self {
        let deadline = time_left.and_then(|left| Instant::now().checked_add(left));
        Self {
            deadline,
            interrupt,
        }
    }

    /// The same, after so many seconds.
    #[doc(hidden)]
    pub fn within(seconds: Option<f64>, interrupt: Option<&'a AtomicBool>) -> Self {
        let time_left = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        Self::after(time_left, interrupt)
    }

    /// Whether the time is up or the caller has raised the interrupt flag.
    pub fn is_due(&self) -> bool {
        self.status().is_some()
    }

    /// Whether there is neither a deadline nor a flag.
    #[doc(hidden)]
    pub fn is_never(&self) -> bool {
        self.deadline.is_none() && self.interrupt.is_none()
    }

    /// The time until the deadline, if there is one.
    pub fn time_left(&self) -> Option<Duration> {
        self.deadline
            .map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// Which of the two it is, if either.
    #[doc(hidden)]
    pub fn status(&self) -> Option<Status> {
        if self
            .interrupt
            .is_some_and(|flag| flag.load(Ordering::Relaxed))
        {
            Some(Status::Interrupted)
        } else {
            self.time_left()
                .is_some_and(|left| left.is_zero())
                .then_some(Status::TimeLimit)
        }
    }
}
