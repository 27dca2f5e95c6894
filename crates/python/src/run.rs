//! A solve on its own thread, while the caller's thread hears signals and calls the callback.

use std::panic;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use levelcut::{Error, Event, Progress, Run, Settings};
use pyo3::prelude::*;

use crate::errors::{exception, invalid};

/// Python runs a signal's handler only when asked, and is asked this often.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// `levelcut.Options`, with every key present.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Options {
    method: Option<String>,
    tolerance: Option<f64>,
    time_limit: Option<f64>,
    max_iterations: Option<usize>,
    threads: Option<usize>,
    checkpoint: Option<PathBuf>,
    checkpoint_interval: Option<f64>,
    resume: Option<PathBuf>,
    callback: Option<Py<PyAny>>,
}

impl Options {
    fn settings(&self) -> PyResult<Settings> {
        let mut settings = Settings::default();
        if let Some(name) = &self.method {
            let method = serde_json::from_value(name.as_str().into());
            settings.method = method.map_err(|error| invalid(format_args!("method: {error}")))?;
        }
        settings.tolerance = self.tolerance.unwrap_or(settings.tolerance);
        settings.max_iterations = self.max_iterations.unwrap_or(settings.max_iterations);
        settings.time_limit = self.time_limit;
        settings.threads = self.threads;
        settings.validate().map_err(exception)?;
        Ok(settings)
    }

    /// Runs `solve` without the GIL. An exception from a signal handler or from the callback
    /// interrupts it, and is raised once it has ended. `sign` turns the engine's values into the
    /// user's.
    pub(crate) fn run<T: Send>(
        &self,
        py: Python<'_>,
        sign: f64,
        solve: impl FnOnce(&Settings, Run<'_>) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let settings = self.settings()?;
        let interval = self.checkpoint_interval.map(Duration::try_from_secs_f64);
        let interval = interval.transpose().map_err(|_| {
            invalid("checkpoint_interval must be a finite number of seconds, at least 0")
        })?;
        let interrupt = AtomicBool::new(false);
        let (sender, reports) = mpsc::channel();
        let work = || {
            // The sender goes when the solve ends, which wakes the caller's thread.
            let sender = sender;
            let run = Run::new().with_interrupt(&interrupt);
            let run = self.checkpoint.iter().fold(run, Run::with_checkpoint);
            let run = interval
                .into_iter()
                .fold(run, Run::with_checkpoint_interval);
            let run = self.resume.iter().fold(run, Run::with_resume);
            let run = run.with_observer(|event| {
                if let (Event::Iteration(progress), Some(_)) = (event, &self.callback) {
                    sender.send(*progress).ok();
                }
            });
            solve(&settings, run)
        };
        let result = py.detach(|| {
            thread::scope(|scope| {
                let worker = thread::Builder::new().spawn_scoped(scope, work)?;
                let watched = self.watch(reports, sign, &interrupt);
                interrupt.store(true, Ordering::Relaxed);
                let result = worker.join().unwrap_or_else(|p| panic::resume_unwind(p));
                watched.map(|()| result)
            })
        });
        result?.map_err(exception)
    }

    fn watch(&self, reports: Receiver<Progress>, sign: f64, stop: &AtomicBool) -> PyResult<()> {
        loop {
            let progress = match reports.recv_timeout(SIGNAL_INTERVAL) {
                Ok(progress) => Some(progress),
                Err(RecvTimeoutError::Timeout) => None,
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            };
            Python::attach(|py| {
                if let (Some(callback), Some(step)) = (&self.callback, progress) {
                    let users = |value: Option<f64>| value.map(|value| sign * value + 0.0);
                    let fields = (
                        step.iteration,
                        users(step.bound),
                        users(step.objective),
                        step.gap,
                        step.violation,
                        step.seconds.total,
                    );
                    let wants_stop = callback.bind(py).call1(fields)?.is_truthy()?;
                    stop.fetch_or(wants_stop, Ordering::Relaxed);
                }
                py.check_signals()
            })?;
        }
    }
}
