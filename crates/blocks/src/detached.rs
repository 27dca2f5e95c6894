//! A way to leave a solver that does not listen.
//!
//! Clarabel looks up once an iteration, and HiGHS's branch and bound only between some of its
//! stages, so either can outlast a limit by half a minute. A long call therefore runs on a thread
//! of its own. If it does not end soon after it is told to, it is left to finish and clean up alone.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crossbeam::channel::{self, RecvTimeoutError};
use levelcut_core::Stop;

const WATCH_INTERVAL: Duration = Duration::from_millis(20);
/// How long a solver that has been told to stop is waited for.
const GRACE: Duration = Duration::from_millis(300);
/// HiGHS's branch and bound recurses, and expects the stack of a main thread.
const STACK_BYTES: usize = 8 << 20;

/// The result of `job`, or `None` if it was left behind. The job is given a flag that is set once
/// `stop` is due.
pub(crate) fn run<T: Send + 'static>(
    stop: &Stop<'_>,
    job: impl FnOnce(Arc<AtomicBool>) -> T + Send + 'static,
) -> Option<T> {
    let is_due = Arc::new(AtomicBool::new(false));
    if stop.is_never() {
        return Some(job(is_due));
    }
    let (done, result) = channel::bounded(1);
    let flag = Arc::clone(&is_due);
    let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
    let thread = thread.spawn(move || _ = done.send(job(flag))).ok()?;
    let mut told: Option<Instant> = None;
    while told.is_none_or(|told| told.elapsed() < GRACE) {
        match result.recv_timeout(WATCH_INTERVAL) {
            Ok(result) => return Some(result),
            Err(RecvTimeoutError::Disconnected) => std::panic::resume_unwind(thread.join().err()?),
            Err(RecvTimeoutError::Timeout) if told.is_none() && stop.is_due() => {
                is_due.store(true, Ordering::Relaxed);
                told = Some(Instant::now());
            }
            Err(RecvTimeoutError::Timeout) => {}
        }
    }
    None
}
