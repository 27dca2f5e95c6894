//! One solving command, from its flags to its exit code.

use std::fmt::Display;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use levelcut::{Run, Settings};
use serde::Serialize;

use super::progress::Meter;
use super::{Cell, Failure, Flags, Outcome, Sense, files, signals, streams};

pub(crate) struct Job {
    flags: Flags,
    settings: Settings,
    interrupt: Arc<AtomicBool>,
}

impl Job {
    /// Checks the flags and the places to write to, and starts to listen for signals.
    pub(crate) fn start(flags: &Flags) -> Result<Self, Failure> {
        let settings = flags.settings()?;
        if let Some(folder) = &flags.output {
            files::prepare_folder(folder)?;
        }
        let interrupt = signals::interrupt_flag()
            .map_err(|error| Failure::internal(format!("cannot listen for signals: {error}")))?;
        Ok(Self {
            flags: flags.clone(),
            settings,
            interrupt,
        })
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    /// A run that shows its progress in the user's `sense` and answers signals.
    pub(crate) fn run(&self, sense: Sense) -> Run<'_> {
        let run = Run::new().with_interrupt(&self.interrupt);
        if self.flags.quiet {
            return run;
        }
        let mut meter = Meter::new(sense);
        run.with_observer(move |event| meter.show(event))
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
        Ok(outcome.exit_code())
    }
}

#[derive(Serialize)]
struct Joined<'a, T> {
    #[serde(flatten)]
    outcome: &'a Outcome,
    #[serde(flatten)]
    details: &'a T,
}
