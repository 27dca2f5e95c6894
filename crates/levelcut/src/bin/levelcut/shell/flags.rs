//! The flags of every solving command.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use levelcut::{Method, Settings};

/// The names of the [`Method`]s, as serde spells them.
const METHODS: &[&str] = &["auto", "level", "proximal", "newton", "knobloch", "barrier"];

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Solving")]
pub(crate) struct Flags {
    /// Worker threads; the result does not depend on them [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// The gap and the violation at which a point is optimal [default: 1e-6]
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    tol: Option<f64>,
    /// Stop after this long, with the best result so far
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    time_limit: Option<f64>,
    /// Stop after this many passes over the blocks [default: 10000]
    #[arg(long, value_name = "N")]
    max_iterations: Option<usize>,
    /// How the prices move
    #[arg(long, default_value = "auto", value_parser = method_parser())]
    method: Method,
    /// Print one JSON object instead of the summary
    #[arg(long, help_heading = "Output")]
    pub(super) json: bool,
    /// Show no progress; warnings and errors remain
    #[arg(long, short, help_heading = "Output")]
    pub(super) quiet: bool,
    /// Write the result into this folder, as result.json and CSV tables
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    pub(super) output: Option<PathBuf>,
    /// Write an HTML page with the summary and charts
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub(super) report: Option<PathBuf>,
    /// Save the solve's state here now and then, and when it ends or is interrupted
    #[arg(long, value_name = "FILE", help_heading = "Checkpoints")]
    pub(super) checkpoint: Option<PathBuf>,
    /// The time between saves [default: 1, or more where saving is slow]
    #[arg(
        long,
        value_name = "SECONDS",
        help_heading = "Checkpoints",
        requires = "checkpoint"
    )]
    #[arg(value_parser = duration, allow_negative_numbers = true)]
    pub(super) checkpoint_interval: Option<Duration>,
    /// Go on from this checkpoint, which may be the --checkpoint file
    #[arg(long, value_name = "FILE", help_heading = "Checkpoints")]
    pub(super) resume: Option<PathBuf>,
}

fn duration(seconds: &str) -> Result<Duration, &'static str> {
    let seconds = seconds.parse().map_err(|_| "it is not a number")?;
    Duration::try_from_secs_f64(seconds).map_err(|_| "it must be finite and at least 0")
}

fn method_parser() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(METHODS).try_map(|name| serde_json::from_value(name.into()))
}

impl Flags {
    pub(super) fn settings(&self) -> Result<Settings, levelcut::Error> {
        let mut settings = Settings::default().with_method(self.method);
        settings.threads = self.threads;
        settings.time_limit = self.time_limit;
        settings.tolerance = self.tol.unwrap_or(settings.tolerance);
        settings.max_iterations = self.max_iterations.unwrap_or(settings.max_iterations);
        settings.validate()?;
        Ok(settings)
    }
}

/// Reads the value of `--integer-gap`.
pub(crate) fn integer_gap(text: &str) -> Result<f64, String> {
    let gap = text.parse().ok().filter(|gap| (0.0..1.0).contains(gap));
    gap.ok_or_else(|| "give a share from 0 to below 1, such as 0.01 for 1%".to_owned())
}
