//! The other solvers, which `peers.py` runs on a whole model.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fmt, fs};

use clap::ValueEnum;
use levelcut::program::Model;
use serde::Deserialize;

use crate::case::Case;
use crate::child;
use crate::instance::Instance;
use crate::results::{Attempt, Verdict};
use crate::sample::Sample;
use crate::whole::{self, Measure};
use crate::{Result, TOLERANCE};

const SCRIPT: &str = include_str!("../peers.py");
/// A peer's point and ours may each be off by the tolerance.
const AGREEMENT: f64 = 2.0 * TOLERANCE;
/// A peer's point this feasible, and this far beyond our bound, shows that the bound is wrong.
const REFUTATION: (f64, f64) = (1e-9, 1e-5);

/// A solver with one of its methods, in the order in which they are tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Peer {
    /// PIQP's proximal interior-point method.
    Piqp,
    /// HiGHS's dual simplex method.
    HighsSimplex,
    /// HiGHS's parallel interior-point method, without crossover.
    HighsHipo,
    /// Clarabel's interior-point method.
    Clarabel,
    /// HiGHS's iterative interior-point method, without crossover.
    HighsIpx,
    /// OSQP's first-order method.
    Osqp,
    /// HiGHS's MPS reader.
    HighsReader,
}

impl fmt::Display for Peer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let value = self.to_possible_value().ok_or(fmt::Error)?;
        formatter.write_str(value.get_name())
    }
}

/// The versions of the peers that `python` has, or what to do if it lacks one.
pub(crate) fn versions(python: &Path) -> Result<String> {
    match Command::new(python)
        .args(["-c", SCRIPT, "versions"])
        .output()
    {
        Ok(output) if output.status.success() => {
            Ok(String::from_utf8(output.stdout)?.trim().to_owned())
        }
        _ => Err(format!(
            "{} lacks the peers of benches/requirements.txt; run this through scripts/bench, or \
             point LEVELCUT_PYTHON at a Python that has them",
            python.display()
        )
        .into()),
    }
}

/// A whole model, written out for the peers.
pub(crate) struct Contest {
    model: Model,
    /// What the peers read.
    input: PathBuf,
    values: PathBuf,
    is_reading: bool,
    /// Our checked answer.
    reference: Option<Sample>,
    /// Whether a peer has found a feasible point beyond our bound.
    pub(crate) is_refuted: bool,
}

#[derive(Deserialize)]
struct Reply {
    seconds: f64,
    iterations: usize,
    fault: Option<String>,
}

impl Contest {
    pub(crate) fn new(
        case: &Case,
        data: &Path,
        scratch: &Path,
        reference: Option<Sample>,
    ) -> Result<Self> {
        let (model, input, is_reading) = match Instance::load(case, data, scratch)? {
            Instance::Mps(path, model) => (*model, path, true),
            instance => {
                let (model, path) = (instance.into_whole()?, scratch.join("whole"));
                whole::write_arrays(&model, &path)?;
                (model, path, false)
            }
        };
        Ok(Self {
            model,
            input,
            values: scratch.join("values"),
            is_reading,
            reference,
            is_refuted: false,
        })
    }

    pub(crate) fn nonzeros(&self) -> usize {
        self.model.matrix().nonzeros()
    }

    /// HiGHS's three methods are for linear programs.
    pub(crate) fn admits(&self, peer: Peer) -> bool {
        match peer {
            Peer::HighsReader => self.is_reading,
            _ if self.is_reading => false,
            Peer::Piqp | Peer::Clarabel | Peer::Osqp => true,
            _ => self.model.hessian().nonzeros() == 0,
        }
    }

    /// One run of a peer, checked.
    pub(crate) fn attempt(
        &mut self,
        python: &Path,
        peer: Peer,
        threads: usize,
        tolerance: f64,
        cap: f64,
    ) -> Result<Attempt> {
        let mut command = Command::new(python);
        command
            .args(["-c", SCRIPT, &peer.to_string()])
            .args([&self.input, &self.values]);
        command.args([threads.to_string(), tolerance.to_string()]);
        for limit in [
            "OMP_NUM_THREADS",
            "OPENBLAS_NUM_THREADS",
            "RAYON_NUM_THREADS",
        ] {
            command.env(limit, threads.to_string());
        }
        let (ending, peak_mib) = child::run::<Reply>(&mut command, cap)?;
        Attempt::new(ending, peak_mib, cap, |reply| {
            let bytes = fs::read(&self.values)?;
            let values =
                Vec::from_iter(bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes));
            let fault = reply.fault.or_else(|| self.fault(&values));
            Ok((Verdict::from(fault), reply.seconds, reply.iterations, None))
        })
    }

    /// Without an answer of ours to hold against it, any feasible point counts.
    fn fault(&mut self, values: &[f64]) -> Option<String> {
        if self.is_reading {
            return (values != whole::counts(&self.model))
                .then(|| "reads another model".to_owned());
        }
        let measure = match Measure::new(&self.model, values) {
            Ok(measure) => measure,
            Err(fault) => return Some(fault),
        };
        let reference = self.reference.as_ref();
        if let Some(bound) = reference.and_then(|ours| ours.bound) {
            let is_beyond = self.model.sense().sign() * (measure.objective - bound) < 0.0;
            let is_far = whole::distance(measure.objective, bound) > REFUTATION.1;
            if is_beyond && is_far && measure.violation <= REFUTATION.0 {
                self.is_refuted = true;
                return None;
            }
        }
        measure.fault(reference.and_then(|ours| ours.objective), AGREEMENT)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_better_feasible_point_refutes_our_bound() {
        let mut model = Model::builder();
        model.add_column(1.0, 2.0, 9.0);
        let mut contest = Contest {
            model: model.build().unwrap(),
            input: PathBuf::new(),
            values: PathBuf::new(),
            is_reading: false,
            reference: Some(Sample {
                objective: Some(3.0),
                bound: Some(3.0),
                ..Sample::default()
            }),
            is_refuted: false,
        };
        assert_eq!(contest.fault(&[3.0]), None);
        assert!(contest.fault(&[3.1]).is_some() && contest.fault(&[1.0]).is_some());
        assert!(!contest.is_refuted);
        assert_eq!(contest.fault(&[2.0]), None);
        assert!(contest.is_refuted);
    }
}
