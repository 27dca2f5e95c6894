//! The name of a benchmark: a suite, and a size or a file.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

/// A kind of work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Suite {
    /// Convex-hull prices of a fleet: units × periods, or a pglib-uc file.
    Hull,
    /// The LP relaxation of a fleet.
    Relax,
    /// One portfolio: assets × factors.
    Portfolio,
    /// A firm: accounts × assets × factors.
    Accounts,
    /// Multicommodity flow: commodities.
    Flow,
    /// A two-stage stochastic LP: scenarios.
    Stochastic,
    /// A QP with unbounded blocks: firms.
    Production,
    /// A model file, relaxed, with the `.dec` file beside it.
    Dec,
    /// A model file, relaxed, whose structure must be detected.
    Detect,
    /// A two-stage program in SMPS form, relaxed. The peers get the `.mps` file of the same name.
    Smps,
    /// Reading a fleet's LP relaxation from an MPS file.
    Mps,
    /// Reading a portfolio from CSV files: assets × factors.
    Csv,
}

impl Suite {
    /// The sizes that a case may leave out, after the first; `None` if the suite needs a file.
    fn further_sizes(self) -> Option<&'static [usize]> {
        match self {
            Self::Hull | Self::Relax | Self::Mps => Some(&[48]),
            Self::Portfolio | Self::Csv => Some(&[50]),
            Self::Accounts => Some(&[500, 20]),
            Self::Flow | Self::Stochastic | Self::Production => Some(&[]),
            Self::Dec | Self::Detect | Self::Smps => None,
        }
    }

    fn takes_files(self) -> bool {
        use Suite::{Dec, Detect, Hull, Mps, Relax, Smps};
        matches!(self, Hull | Relax | Mps | Dec | Detect | Smps)
    }
}

impl fmt::Display for Suite {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = self.to_possible_value().ok_or(fmt::Error)?;
        formatter.write_str(value.get_name())
    }
}

/// Where a case's data comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Input {
    /// All the sizes of a generated model; the first counts its blocks.
    Sizes(Vec<usize>),
    /// A file within the data folder.
    File(PathBuf),
    /// So many scenarios, drawn from the SMPS program in such a file.
    Sample(PathBuf, usize),
}

/// One benchmark, written as `flow:1000`, `portfolio:100000x50`, `hull:ferc/day.json` or
/// `smps:storm.cor@20000`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Case {
    pub(crate) suite: Suite,
    pub(crate) input: Input,
}

impl Case {
    /// A generated case with the suite's usual sizes after the given ones.
    pub(crate) fn sized(suite: Suite, given: &[usize]) -> Self {
        let further = suite.further_sizes().unwrap_or_default();
        let sizes = given.iter().chain(further.iter().skip(given.len() - 1));
        let input = Input::Sizes(sizes.copied().collect());
        Self { suite, input }
    }

    pub(crate) fn file(suite: Suite, path: &Path) -> Self {
        let input = Input::File(path.to_owned());
        Self { suite, input }
    }

    /// A sample of the scenarios in its file.
    pub(crate) fn sampled(mut self, count: usize) -> Self {
        if let Input::File(path) = self.input {
            self.input = Input::Sample(path, count);
        }
        self
    }

    /// The same data in another suite.
    pub(crate) fn in_suite(&self, suite: Suite) -> Self {
        let input = self.input.clone();
        Self { suite, input }
    }

    /// The case whose whole model the peers solve. None of them gives convex-hull prices.
    pub(crate) fn for_peers(&self) -> Self {
        match (self.suite, &self.input) {
            (Suite::Hull, _) => self.in_suite(Suite::Relax),
            (Suite::Smps, Input::File(core)) => {
                Self::file(Suite::Detect, &core.with_extension("mps"))
            }
            _ => self.clone(),
        }
    }

    /// Whether it comes from a file, and not from one of our generators.
    pub(crate) fn is_public(&self) -> bool {
        !matches!(self.input, Input::Sizes(_))
    }

    /// The first size of a generated case, or that of a sample.
    pub(crate) fn size(&self) -> Option<usize> {
        match &self.input {
            Input::Sizes(sizes) => sizes.first().copied(),
            Input::Sample(_, count) => Some(*count),
            Input::File(_) => None,
        }
    }

    /// The case with another first size; a file stays as it is.
    pub(crate) fn resized(&self, size: usize) -> Self {
        let mut case = self.clone();
        match &mut case.input {
            Input::Sizes(sizes) => sizes[0] = size.max(1),
            Input::Sample(_, count) => *count = size.max(1),
            Input::File(_) => {}
        }
        case
    }

    /// The case with its first size divided.
    pub(crate) fn shrunk(&self, divisor: usize) -> Self {
        self.resized(self.size().unwrap_or_default() / divisor)
    }
}

impl FromStr for Case {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let shape = "a case reads SUITE:SIZE or SUITE:FILE, as in flow:1000";
        let (name, rest) = text.split_once(':').ok_or(shape)?;
        let suite = <Suite as ValueEnum>::from_str(name, true).map_err(|_| {
            let all = Vec::from_iter(Suite::value_variants().iter().map(Suite::to_string));
            format!("no suite is called '{name}'; there are {}", all.join(", "))
        })?;
        let sample = rest.rsplit_once('@').filter(|_| suite == Suite::Smps);
        if let Some((path, Ok(count @ 1..))) = sample.map(|own| (own.0, own.1.parse())) {
            let input = Input::Sample(path.into(), count);
            return Ok(Self { suite, input });
        }
        let sizes: Result<Vec<usize>, _> = rest.split('x').map(str::parse).collect();
        match (sizes, suite.further_sizes()) {
            (Ok(sizes), Some(further))
                if sizes.len() <= 1 + further.len() && !sizes.contains(&0) =>
            {
                Ok(Self::sized(suite, &sizes))
            }
            (Err(_), _) if suite.takes_files() => Ok(Self::file(suite, Path::new(rest))),
            (_, Some([])) => Err(format!("{suite} takes one positive size")),
            (_, Some(further)) => Err(format!(
                "{suite} takes up to {} positive sizes, joined by x",
                1 + further.len()
            )),
            (_, None) => Err(format!("{suite} takes a file")),
        }
    }
}

impl fmt::Display for Case {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let input = match &self.input {
            Input::Sizes(sizes) => Vec::from_iter(sizes.iter().map(usize::to_string)).join("x"),
            Input::File(path) => path.display().to_string(),
            Input::Sample(path, count) => format!("{}@{count}", path.display()),
        };
        write!(formatter, "{}:{input}", self.suite)
    }
}

impl TryFrom<String> for Case {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Case> for String {
    fn from(case: Case) -> Self {
        case.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_completed_or_refused() {
        let name = |text: &str| text.parse::<Case>().map(String::from);
        assert_eq!(name("accounts:7x30").unwrap(), "accounts:7x30x20");
        assert_eq!(name("hull:a/x.json").unwrap(), "hull:a/x.json");
        let sample: Case = "smps:a.cor@200".parse().unwrap();
        assert_eq!(sample.shrunk(10).to_string(), "smps:a.cor@20");
        for bad in ["flow", "flow:0", "flow:3x3", "flow:a.mps", "dec:3", "no:3"] {
            assert!(name(bad).is_err(), "{bad}");
        }
    }
}
