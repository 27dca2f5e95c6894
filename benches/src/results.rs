//! Everything that was measured, as it stands in `results.json`.

use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::case::Case;
use crate::child::Ending;
use crate::replay::Replay;
use crate::sample::Sample;

/// The name of levelcut among the solvers.
pub(crate) const OURS: &str = "levelcut";

/// The runs of one machine, and the goals that were judged by them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Results {
    pub(crate) machine: String,
    /// The versions of the peers.
    pub(crate) peers: String,
    pub(crate) records: Vec<Record>,
    /// Our traced runs, from which the forecasts come.
    pub(crate) traces: Vec<Record>,
    pub(crate) findings: Vec<Finding>,
}

/// Whether a time counts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Verdict {
    Checked,
    /// It was stopped, so its true time is longer.
    Capped,
    /// Its answer failed the check.
    Refused(String),
    /// It gave no answer.
    Crashed(String),
}

impl From<Option<String>> for Verdict {
    fn from(fault: Option<String>) -> Self {
        fault.map_or(Self::Checked, Self::Refused)
    }
}

/// One run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Attempt {
    pub(crate) verdict: Verdict,
    pub(crate) seconds: f64,
    pub(crate) peak_mib: Option<f64>,
    pub(crate) iterations: usize,
    /// For levelcut.
    pub(crate) sample: Option<Sample>,
}

impl Attempt {
    /// `judge` turns an answer into a verdict, seconds, iterations and a sample.
    pub(crate) fn new<T>(
        ending: Ending<T>,
        peak_mib: Option<f64>,
        cap: f64,
        judge: impl FnOnce(T) -> Result<(Verdict, f64, usize, Option<Sample>)>,
    ) -> Result<Self> {
        let (verdict, seconds, iterations, sample) = match ending {
            Ending::Answered(answer) => judge(answer)?,
            Ending::Capped => (Verdict::Capped, cap, 0, None),
            Ending::Crashed(why) => (Verdict::Crashed(why), 0.0, 0, None),
        };
        Ok(Self {
            verdict,
            seconds,
            peak_mib,
            iterations,
            sample,
        })
    }

    pub(crate) fn counts(&self) -> bool {
        self.verdict == Verdict::Checked
    }
}

/// The runs of one solver on one case with one number of threads.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Record {
    pub(crate) case: Case,
    pub(crate) solver: String,
    pub(crate) threads: usize,
    /// The size of the whole model, for a peer.
    pub(crate) nonzeros: Option<usize>,
    /// The times of all runs, rising.
    pub(crate) times: Vec<f64>,
    /// The run of median time, or else the one that failed.
    pub(crate) median: Attempt,
}

impl Record {
    /// There is at least one attempt.
    pub(crate) fn new(
        case: &Case,
        solver: &str,
        threads: usize,
        mut attempts: Vec<Attempt>,
    ) -> Self {
        attempts.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let failed = attempts.iter().position(|attempt| !attempt.counts());
        Self {
            case: case.clone(),
            solver: solver.to_owned(),
            threads,
            nonzeros: None,
            times: attempts.iter().map(|attempt| attempt.seconds).collect(),
            median: attempts.swap_remove(failed.unwrap_or(attempts.len() / 2)),
        }
    }

    /// The median run, if it counts.
    pub(crate) fn checked(&self) -> Option<&Attempt> {
        Some(&self.median).filter(|median| median.counts())
    }

    pub(crate) fn sample(&self) -> Option<&Sample> {
        self.checked()?.sample.as_ref()
    }
}

/// What a goal asks of a figure.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Target {
    AtLeast(f64),
    AtMost(f64),
}

/// A goal's figure.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Finding {
    pub(crate) case: Case,
    pub(crate) what: String,
    pub(crate) target: Target,
    /// `None` if a run behind it failed.
    pub(crate) figure: Option<f64>,
    /// Whether the true figure is greater, as the peers were stopped.
    pub(crate) is_open: bool,
}

impl Finding {
    pub(crate) fn verdict(&self) -> &'static str {
        match (self.figure, self.target) {
            (Some(figure), Target::AtLeast(least)) if figure >= least => "holds",
            (Some(figure), Target::AtMost(most)) if figure <= most => "holds",
            (Some(_), _) if self.is_open => "undecided",
            _ => "missed",
        }
    }
}

/// Our run of a case, beside that of the fastest peer.
#[derive(Clone, Copy)]
pub(crate) struct Comparison<'a> {
    pub(crate) ours: &'a Record,
    pub(crate) peer: &'a Record,
}

impl Comparison<'_> {
    /// How many times faster we are, if our time counts.
    pub(crate) fn ratio(&self) -> Option<f64> {
        Some(self.peer.median.seconds / self.ours.checked()?.seconds)
    }

    /// Whether the peer was stopped, so that the true ratio is greater.
    pub(crate) fn is_open(&self) -> bool {
        self.peer.median.verdict == Verdict::Capped
    }
}

impl Results {
    /// Reads what an earlier run has written.
    pub fn read(path: &Path) -> Result<Self> {
        let parse = || -> Result<Self> { Ok(serde_json::from_slice(&fs::read(path)?)?) };
        Ok(parse().map_err(|error| format!("cannot read {}: {error}", path.display()))?)
    }

    pub(crate) fn get(&self, case: &Case, solver: &str, threads: usize) -> Option<&Record> {
        let mut records = self.records.iter();
        records.find(|record| {
            (&record.case, &*record.solver, record.threads) == (case, solver, threads)
        })
    }

    pub(crate) fn ours(&self) -> impl Iterator<Item = &Record> {
        self.records.iter().filter(|record| record.solver == OURS)
    }

    /// Adds a record, in the place of an earlier one of the same runs.
    pub(crate) fn put(&mut self, new: Record) {
        let is_same = |old: &&mut Record| {
            (&old.case, &old.solver, old.threads) == (&new.case, &new.solver, new.threads)
        };
        match self.records.iter_mut().find(is_same) {
            Some(old) => *old = new,
            None => self.records.push(new),
        }
    }

    pub(crate) fn comparison(&self, case: &Case, threads: usize) -> Option<Comparison<'_>> {
        let whole = case.for_peers();
        let peers = self.records.iter().filter(|record| {
            (&record.case, record.threads) == (&whole, threads)
                && record.solver != OURS
                && matches!(record.median.verdict, Verdict::Checked | Verdict::Capped)
        });
        // By their shortest runs, since the others were stopped by one run of the best.
        Some(Comparison {
            ours: self.get(case, OURS, threads)?,
            peer: peers.min_by(|a, b| a.times[0].total_cmp(&b.times[0]))?,
        })
    }

    pub(crate) fn comparisons(&self) -> impl Iterator<Item = Comparison<'_>> {
        self.ours()
            .filter_map(|record| self.comparison(&record.case, record.threads))
    }

    pub(crate) fn forecasts(&self) -> impl Iterator<Item = (&Case, &Replay)> {
        let traces = self.traces.iter();
        traces.filter_map(|record| Some((&record.case, record.sample()?.replay.as_ref()?)))
    }

    /// The measured time on one thread over that on two.
    pub(crate) fn speed_up(&self, case: &Case) -> Option<f64> {
        let seconds = |threads| Some(self.get(case, OURS, threads)?.checked()?.seconds);
        Some(seconds(1)? / seconds(2)?)
    }

    /// Each run of ours that has a like run of a tenth of its size, after that one.
    pub(crate) fn growth(&self) -> impl Iterator<Item = (&Record, &Record)> {
        self.ours().filter_map(|large| {
            large.case.size().filter(|&size| size >= 10)?;
            Some((
                self.get(&large.case.shrunk(10), OURS, large.threads)?,
                large,
            ))
        })
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    pub(crate) fn record(case: &str, solver: &str, verdict: Verdict, times: &[f64]) -> Record {
        let attempt = |&seconds: &f64| Attempt {
            verdict: verdict.clone(),
            seconds,
            peak_mib: None,
            iterations: 1,
            sample: None,
        };
        Record::new(
            &case.parse().unwrap(),
            solver,
            2,
            times.iter().map(attempt).collect(),
        )
    }

    #[test]
    fn the_ratio_is_to_the_fastest_peer_that_may_be_right() {
        let ratio = |results: &Results| {
            let comparison = results.comparisons().next().unwrap();
            (comparison.ratio(), comparison.is_open())
        };
        let mut results = Results::default();
        results.put(record("hull:9", OURS, Verdict::Checked, &[9.0, 1.0, 2.0]));
        results.put(record(
            "relax:9",
            "wrong",
            Verdict::Refused(String::new()),
            &[1.0],
        ));
        results.put(record("relax:9", "slow", Verdict::Checked, &[20.0]));
        assert_eq!(ratio(&results), (Some(10.0), false));
        results.put(record("relax:9", "stopped", Verdict::Capped, &[8.0]));
        assert_eq!(ratio(&results), (Some(4.0), true));
        results.put(record(
            "hull:9",
            OURS,
            Verdict::Refused(String::new()),
            &[1.0],
        ));
        assert_eq!(ratio(&results).0, None);
    }
}
