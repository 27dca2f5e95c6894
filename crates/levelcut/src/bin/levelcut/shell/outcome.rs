//! The part of a result that all commands share, as JSON and as a summary for a person.

use std::io::{self, Write};
use std::process::ExitCode;

use levelcut::{Seconds, Solution, Status};
use serde::{Serialize, Serializer};

/// The version of the JSON result.
const FORMAT: u32 = 1;
/// Enough to show a difference at the default tolerance, with room to spare.
const SIGNIFICANT_DIGITS: i32 = 10;

/// Whether the user's model minimises or maximises. The engine always minimises.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sense {
    Minimise,
    Maximise,
}

impl Sense {
    /// Turns one of the engine's values into the user's.
    pub(crate) fn apply(self, value: f64) -> f64 {
        match self {
            Self::Minimise => value,
            Self::Maximise => 0.0 - value,
        }
    }
}

/// What stood in for a model with integer variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Relaxation {
    Continuous,
    ConvexHull,
}

/// The keys of every result. Objective and bound are in the user's sense.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Outcome {
    format: u32,
    pub(crate) status: Status,
    pub(crate) relaxation: Option<Relaxation>,
    pub(crate) objective: Option<f64>,
    pub(crate) bound: Option<f64>,
    pub(crate) gap: Option<f64>,
    pub(crate) violation: Option<f64>,
    pub(crate) iterations: usize,
    pub(crate) domain_cuts: usize,
    pub(crate) blocks: usize,
    pub(crate) coupling_rows: usize,
    #[serde(serialize_with = "total")]
    pub(crate) seconds: Seconds,
    #[serde(skip)]
    pub(super) sense: Sense,
    /// How the search for an integer solution ended, where that decides the exit code.
    #[serde(skip)]
    pub(crate) search: Option<Status>,
    #[serde(skip)]
    lead: Option<(String, String)>,
    #[serde(skip)]
    lines: Vec<(String, String)>,
}

fn total<S: Serializer>(seconds: &Seconds, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64(seconds.total)
}

impl Outcome {
    /// The figures of the engine's `solution`, turned into the user's `sense`.
    pub(crate) fn new(solution: &Solution, sense: Sense, blocks: usize) -> Self {
        Self {
            format: FORMAT,
            status: solution.status,
            relaxation: None,
            objective: solution.objective.map(|value| sense.apply(value)),
            bound: solution.bound.map(|value| sense.apply(value)),
            gap: solution.gap,
            violation: solution.violation,
            iterations: solution.iterations,
            domain_cuts: solution.domain_cuts,
            blocks,
            coupling_rows: solution.prices.len(),
            seconds: solution.seconds,
            sense,
            search: None,
            lead: None,
            lines: Vec::new(),
        }
    }

    /// Adds a line to the summary. An empty label continues the line above.
    pub(crate) fn add_line(&mut self, label: &str, text: impl Into<String>) {
        self.lines.push((label.to_owned(), text.into()));
    }

    /// Puts a line at the top of the summary.
    pub(crate) fn lead_with(&mut self, label: &str, text: String) {
        self.lead = Some((label.to_owned(), text));
    }

    pub(super) fn exit_code(&self) -> ExitCode {
        ExitCode::from(match self.search.unwrap_or(self.status) {
            Status::Optimal => 0,
            Status::Infeasible | Status::Unbounded => 3,
            _ => 4,
        })
    }

    /// The labelled lines of the summary.
    pub(super) fn summary(&self) -> Vec<(&str, String)> {
        let relaxation = self.relaxation.map(|relaxation| match relaxation {
            Relaxation::Continuous => {
                "continuous (a bound on the integer model, not an integer solution)"
            }
            Relaxation::ConvexHull => {
                "convex hull (a bound on the integer model, not an integer solution)"
            }
        });
        let size = format!(
            "{}, {}",
            counted(self.blocks, "block"),
            counted(self.coupling_rows, "coupling row")
        );
        let work = format!(
            "{}, {}, {:.3} s",
            counted(self.iterations, "iteration"),
            counted(self.domain_cuts, "domain cut"),
            self.seconds.total
        );
        let common = [
            ("status", Some(self.status.to_string())),
            ("relaxation", relaxation.map(str::to_owned)),
            ("objective", self.objective.map(figure)),
            ("bound", self.bound.map(figure)),
            ("gap", self.gap.map(ratio)),
            ("violation", self.violation.map(ratio)),
            ("size", Some(size)),
            ("work", Some(work)),
        ];
        let common = common
            .into_iter()
            .filter_map(|(label, text)| Some((label, text?)));
        let own = self
            .lines
            .iter()
            .map(|(label, text)| (label.as_str(), text.clone()));
        let lead = self
            .lead
            .iter()
            .map(|(label, text)| (label.as_str(), text.clone()));
        lead.chain(common).chain(own).collect()
    }

    pub(super) fn write_summary(&self, out: &mut dyn Write) -> io::Result<()> {
        let lines = self.summary();
        let widths = lines.iter().map(|(label, _)| label.chars().count());
        let width = widths.max().unwrap_or(0);
        lines
            .iter()
            .try_for_each(|(label, text)| writeln!(out, "{label:<width$}  {text}"))
    }
}

/// A value for a person: ten significant digits, without trailing zeros.
pub(crate) fn figure(value: f64) -> String {
    if value == 0.0 {
        return "0".to_owned();
    }
    let magnitude = value.abs().log10().floor() as i32;
    if !(-5..SIGNIFICANT_DIGITS + 2).contains(&magnitude) {
        return format!("{value:.6e}");
    }
    let decimals = (SIGNIFICANT_DIGITS - 1 - magnitude).max(1) as usize;
    let text = format!("{value:.decimals$}");
    text.trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// A gap or a violation for a person.
pub(crate) fn ratio(value: f64) -> String {
    if value == 0.0 {
        "0".to_owned()
    } else {
        format!("{value:.1e}")
    }
}

pub(super) fn or_dash(text: Option<String>) -> String {
    text.unwrap_or_else(|| "-".to_owned())
}

pub(crate) fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::figure;

    #[test]
    fn figures_keep_ten_digits_and_whole_numbers() {
        assert_eq!(figure(1_205_494.506_24), "1205494.506");
        assert_eq!(figure(-1200.0), "-1200");
        assert_eq!(figure(3e10), "30000000000");
        assert_eq!(figure(0.000_123_456_789_012), "0.000123456789");
        assert_eq!(figure(-0.0), "0");
        assert_eq!(figure(2.5e-9), "2.500000e-9");
    }
}
