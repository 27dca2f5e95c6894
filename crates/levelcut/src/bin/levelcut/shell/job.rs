//! One solving command, from its flags to its exit code.

use std::cell::RefCell;
use std::fmt::Display;
use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use levelcut::chart::Chart;
use levelcut::{Event, Progress, Run, Settings};
use rayon::ThreadPool;
use serde::Serialize;

use super::progress::Meter;
use super::{Cell, Failure, Flags, Outcome, Sense, files, ranks, report, signals, streams};

pub(crate) struct Job {
    flags: Flags,
    settings: Settings,
    pool: Arc<ThreadPool>,
    interrupt: Arc<AtomicBool>,
    #[cfg(feature = "mpi")]
    cluster: Option<Arc<levelcut::Cluster>>,
    history: RefCell<Vec<Progress>>,
    charts: RefCell<Vec<Chart>>,
}

impl Job {
    /// Checks the flags and the places to write to, and starts to listen for signals.
    pub(crate) fn start(flags: &Flags) -> Result<Self, Failure> {
        let settings = flags.settings()?;
        if ranks::is_leader() {
            if let Some(folder) = &flags.output {
                files::prepare_folder(folder)?;
            }
            if let Some(path) = &flags.report {
                files::try_out(path)?;
            }
        }
        let interrupt = signals::interrupt_flag()
            .map_err(|error| Failure::internal(format!("cannot listen for signals: {error}")))?;
        Ok(Self {
            flags: flags.clone(),
            pool: Run::new().pool(&settings)?,
            settings,
            interrupt,
            #[cfg(feature = "mpi")]
            cluster: ranks::cluster().clone(),
            history: RefCell::default(),
            charts: RefCell::default(),
        })
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Runs `task` on the worker threads, which it may share its work with.
    pub(crate) fn on_pool<T: Send>(&self, task: impl FnOnce() -> T + Send) -> T {
        self.pool.install(task)
    }

    /// A run that shows its progress in the user's `sense` and answers signals.
    pub(crate) fn run(&self, sense: Sense) -> Run<'_> {
        let run = self.side_run();
        let run = self.flags.checkpoint.iter().fold(run, Run::with_checkpoint);
        let interval = self.flags.checkpoint_interval.into_iter();
        let run = interval.fold(run, Run::with_checkpoint_interval);
        let run = self.flags.resume.iter().fold(run, Run::with_resume);
        #[cfg(feature = "mpi")]
        let run = self
            .cluster
            .as_deref()
            .into_iter()
            .fold(run, Run::with_cluster);
        let mut meter = Meter::new(sense);
        run.with_observer(move |event| {
            if !self.flags.quiet {
                meter.show(event);
            }
            if let (Event::Iteration(progress), Some(_)) = (event, &self.flags.report) {
                self.history.borrow_mut().push(*progress);
            }
        })
    }

    /// A run that only answers signals, for a solve that serves the main one.
    pub(crate) fn side_run(&self) -> Run<'_> {
        Run::new()
            .with_interrupt(&self.interrupt)
            .with_pool(Arc::clone(&self.pool))
    }

    /// Adds the command's own charts to the `--report`. Without one it does not call `draw`.
    pub(crate) fn charts(&self, draw: impl FnOnce() -> Vec<Chart>) {
        if self.flags.report.is_some() {
            self.charts.borrow_mut().extend(draw());
        }
    }

    /// Writes a line of the log to stderr, unless `--quiet`.
    pub(crate) fn note(&self, message: impl Display) {
        if !self.flags.quiet {
            streams::line(message);
        }
    }

    /// Writes the CSV file `name` into the `--output` folder. Without one it reads no row.
    pub(crate) fn table<'a>(
        &self,
        name: &str,
        header: &[&str],
        rows: impl IntoIterator<Item = impl IntoIterator<Item = Cell<'a>>>,
    ) -> Result<(), Failure> {
        let Some(folder) = &self.flags.output else {
            return Ok(());
        };
        files::write_file(&folder.join(name), |out| {
            files::write_csv(out, header, rows)
        })
    }

    /// Prints the result. The fields of `details` follow the common keys in the JSON object.
    pub(crate) fn finish(
        &self,
        outcome: &Outcome,
        details: &impl Serialize,
    ) -> Result<ExitCode, Failure> {
        let result = Joined { outcome, details };
        if self.flags.json {
            streams::print_json(&result)?;
        } else {
            streams::print(|out| outcome.write_summary(out))?;
        }
        if let Some(folder) = &self.flags.output {
            files::write_file(&folder.join("result.json"), |out| {
                serde_json::to_writer(&mut *out, &result)?;
                writeln!(out)
            })?;
        }
        if let Some(path) = &self.flags.report {
            self.write_report(path, outcome)?;
        }
        Ok(outcome.exit_code())
    }

    fn write_report(&self, path: &Path, outcome: &Outcome) -> Result<(), Failure> {
        let history = self.history.borrow();
        // Side solves count their iterations afresh; the main one ends at the outcome's count.
        let solves = || history.chunk_by(|a, b| a.iteration < b.iteration);
        let is_main = |solve: &&[Progress]| solve[solve.len() - 1].iteration == outcome.iterations;
        let main = solves().find(is_main).or_else(|| solves().next());
        let mut charts = self.charts.take();
        charts.extend(
            main.into_iter()
                .flat_map(|main| report::convergence(main, outcome.sense)),
        );
        charts.push(report::time(&outcome.seconds));
        files::write_file(path, |out| report::write(out, outcome, &charts))
    }
}

#[derive(Serialize)]
struct Joined<'a, T> {
    #[serde(flatten)]
    outcome: &'a Outcome,
    #[serde(flatten)]
    details: &'a T,
}
