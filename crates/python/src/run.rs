//! A solve on its own thread, while the caller's thread hears signals and calls the callback.

use std::panic;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use levelcut::{Error, Event, Progress, Run, SearchProgress, Settings};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use crate::errors::{exception, invalid};
use crate::figures::progress_fields;
use crate::integer::search_fields;

/// Python runs a signal's handler only when asked, and is asked this often.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// Python code that the solve waits for.
type Task = Box<dyn FnOnce(Python<'_>) -> PyResult<()> + Send>;

/// What the solve sends to the caller's thread.
enum Message {
    Progress(Progress),
    Search(SearchProgress),
    Task(Task),
}

/// The thread that started a solve, as the solve sees it.
pub(crate) struct Caller(Sender<Message>);

impl Caller {
    /// Runs `task` on the caller's thread, where Ctrl-C reaches it, and waits for its result. This
    /// fails only once that thread has an exception, which it raises in place of the failure.
    pub(crate) fn call<T: Send + 'static>(
        &self,
        task: impl FnOnce(Python<'_>) -> PyResult<T> + Send + 'static,
    ) -> Result<T, Error> {
        let (reply, replies) = mpsc::channel();
        let task: Task = Box::new(move |py| task(py).map(|value| _ = reply.send(value)));
        self.0.send(Message::Task(task)).ok();
        let result = replies.recv();
        result.map_err(|_| Error::System("the caller has raised an exception".to_owned()))
    }
}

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
    /// Whether the callback hears of a search for integer solutions, and Ctrl-C keeps its best one.
    #[pyo3(default)]
    follows_search: bool,
}

impl Options {
    pub(crate) fn settings(&self) -> PyResult<Settings> {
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
        self.run_with_caller(py, sign, |settings, run, _| solve(settings, run))
    }

    /// The same for a solve that has Python code of its own to run.
    pub(crate) fn run_with_caller<T: Send>(
        &self,
        py: Python<'_>,
        sign: f64,
        solve: impl FnOnce(&Settings, Run<'_>, &Caller) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let settings = self.settings()?;
        let interval = self.checkpoint_interval.map(Duration::try_from_secs_f64);
        let interval = interval.transpose().map_err(|_| {
            invalid("checkpoint_interval must be a finite number of seconds, at least 0")
        })?;
        let interrupt = AtomicBool::new(false);
        let has_solution = AtomicBool::new(false);
        let (sender, messages) = mpsc::channel();
        let work = || {
            // The sender goes when the solve ends, which wakes the caller's thread.
            let caller = Caller(sender);
            let run = Run::new().with_interrupt(&interrupt);
            let run = self.checkpoint.iter().fold(run, Run::with_checkpoint);
            let run = interval
                .into_iter()
                .fold(run, Run::with_checkpoint_interval);
            let run = self.resume.iter().fold(run, Run::with_resume);
            let run = run.with_observer(|event| {
                if let (Event::Iteration(progress), Some(_)) = (event, &self.callback) {
                    caller.0.send(Message::Progress(*progress)).ok();
                } else if let (Event::Search(progress), true) = (event, self.follows_search) {
                    has_solution.store(progress.objective.is_some(), Ordering::Relaxed);
                    caller.0.send(Message::Search(*progress)).ok();
                }
            });
            solve(&settings, run, &caller)
        };
        let result = py.detach(|| {
            thread::scope(|scope| {
                let worker = thread::Builder::new().spawn_scoped(scope, work)?;
                let watched = self.watch(messages, sign, &interrupt);
                interrupt.store(true, Ordering::Relaxed);
                let result = worker.join().unwrap_or_else(|p| panic::resume_unwind(p));
                let is_ctrl_c = |error: &PyErr| {
                    Python::attach(|py| error.is_instance_of::<PyKeyboardInterrupt>(py))
                };
                match watched {
                    Err(error) if has_solution.load(Ordering::Relaxed) && is_ctrl_c(&error) => {
                        Ok(result)
                    }
                    watched => watched.map(|()| result),
                }
            })
        });
        result?.map_err(exception)
    }

    fn watch(&self, messages: Receiver<Message>, sign: f64, stop: &AtomicBool) -> PyResult<()> {
        loop {
            let message = match messages.recv_timeout(SIGNAL_INTERVAL) {
                Ok(message) => Some(message),
                Err(RecvTimeoutError::Timeout) => None,
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            };
            Python::attach(|py| {
                match (message, &self.callback) {
                    (Some(Message::Progress(progress)), Some(callback)) => {
                        let fields = progress_fields(py, &progress, sign)?;
                        let wants_stop = callback.bind(py).call1(fields)?.is_truthy()?;
                        stop.fetch_or(wants_stop, Ordering::Relaxed);
                    }
                    (Some(Message::Search(progress)), Some(callback)) => {
                        let fields = search_fields(py, &progress, sign)?;
                        stop.fetch_or(
                            callback.bind(py).call1(fields)?.is_truthy()?,
                            Ordering::Relaxed,
                        );
                    }
                    (Some(Message::Task(task)), _) => task(py)?,
                    _ => {}
                }
                py.check_signals()
            })?;
        }
    }
}
