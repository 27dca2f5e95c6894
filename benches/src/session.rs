//! Takes the runs that a plan asks for, and saves the results after each.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs, thread};

use levelcut::Settings;
use tempfile::TempDir;

use crate::case::Case;
use crate::child;
use crate::peer::{self, Contest, Peer};
use crate::replay::Replay;
use crate::results::{Attempt, Finding, OURS, Record, Results, Verdict};
use crate::sample::Sample;
use crate::{Result, TOLERANCE, report};

/// A peer is stopped once it has taken this multiple of the best peer's time.
const BEHIND_BEST: f64 = 1.1;
/// A peer whose answer fails the check tries again with the next of these tolerances.
const TOLERANCES: [f64; 3] = [TOLERANCE, 1e-8, 1e-10];
/// The seconds beyond its own time limit after which a run of ours is stopped.
const GRACE: f64 = 10.0;
/// The fewest runs that have a median, unless `--repeats` asks for fewer.
const LEAST_RUNS: usize = 3;

/// What every plan can be told.
#[derive(Clone, Debug, clap::Args)]
pub struct Options {
    /// The folder for results.json, report.md and the plots. Earlier results in it are kept, but
    /// for those that are measured again [default: target/bench/PLAN]
    #[arg(long, value_name = "DIR")]
    pub output: Option<PathBuf>,
    /// A folder of public files: pglib-uc instances, and models with or without a .dec.
    #[arg(long, value_name = "DIR")]
    pub data: Option<PathBuf>,
    /// The threads of levelcut and of the peers [default: all cores; for the goals, 2]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..))]
    pub threads: Option<u16>,
    /// The most runs behind a median.
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    pub repeats: u16,
    /// Beyond three runs, none is repeated that would then take more than so many seconds together.
    #[arg(long, default_value_t = 6.0, value_parser = positive, value_name = "SECONDS")]
    pub budget: f64,
    /// The most seconds of any one run [default: by the plan]
    #[arg(long, value_parser = positive, value_name = "SECONDS")]
    pub cap: Option<f64>,
    /// Lets the peers run this many times longer before they are stopped.
    #[arg(long, default_value_t = 1.0, value_parser = positive)]
    pub patience: f64,
}

fn positive(text: &str) -> std::result::Result<f64, String> {
    let number = text
        .parse()
        .ok()
        .filter(|number: &f64| number.is_normal() && *number > 0.0);
    number.ok_or_else(|| "it must be a positive number".to_owned())
}

/// One invocation of the harness.
pub struct Session {
    options: Options,
    output: PathBuf,
    pub(crate) threads: usize,
    cap: f64,
    python: PathBuf,
    scratch: TempDir,
    pub(crate) results: Results,
    /// Our runs of this invocation, which are not taken twice.
    fresh: Vec<(Case, usize)>,
    traced: Vec<Case>,
}

impl Session {
    /// `threads` and `cap` are the defaults of the plan with this name.
    pub fn new(options: Options, plan: &str, threads: Option<usize>, cap: f64) -> Result<Self> {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let output =
            (options.output.clone()).unwrap_or_else(|| ["target", "bench", plan].iter().collect());
        let made = fs::create_dir_all(&output);
        made.map_err(|error| format!("cannot make {}: {error}", output.display()))?;
        let earlier = output.join(report::RESULTS);
        let mut results = match earlier.exists() {
            true => Results::read(&earlier)
                .map_err(|error| format!("{error}; remove it or choose another --output"))?,
            false => Results::default(),
        };
        let machine = format!(
            "{}, {cores} cores",
            processor().unwrap_or_else(|| env::consts::ARCH.to_owned())
        );
        if !results.records.is_empty() && results.machine != machine {
            let place = earlier.display();
            return Err(format!(
                "{place} is from another machine; remove it or choose another --output"
            )
            .into());
        }
        results.machine = machine;
        Ok(Self {
            output,
            threads: options
                .threads
                .map(usize::from)
                .or(threads)
                .unwrap_or(cores),
            cap: options.cap.unwrap_or(cap),
            python: env::var_os("LEVELCUT_PYTHON").map_or("python3".into(), PathBuf::from),
            scratch: tempfile::tempdir()?,
            results,
            fresh: Vec::new(),
            traced: Vec::new(),
            options,
        })
    }

    /// Ends with the report's tables, and the folder that holds them.
    pub fn finish(self) -> Result<(String, PathBuf)> {
        report::write(&self.results, &self.output)?;
        Ok((
            report::summary(&self.results) + &report::details(&self.results),
            self.output,
        ))
    }

    pub(crate) fn data(&self) -> Option<PathBuf> {
        self.options.data.clone()
    }

    /// Fails now, and not after minutes, if a peer is missing.
    pub(crate) fn need_peers(&mut self) -> Result<()> {
        self.results.peers = peer::versions(&self.python)?;
        Ok(())
    }

    /// Measures levelcut, and returns its median run if that counts.
    pub(crate) fn ours(&mut self, case: &Case, threads: usize) -> Result<Option<Attempt>> {
        self.ours_in_turn(case, &[threads])?;
        let record = self.results.get(case, OURS, threads);
        Ok(record.and_then(Record::checked).cloned())
    }

    /// Measures levelcut on each of these numbers of threads. Their runs take turns, so that a drift
    /// in the machine's speed stays out of their ratios.
    pub(crate) fn ours_in_turn(&mut self, case: &Case, counts: &[usize]) -> Result<()> {
        if (counts.iter()).all(|&threads| self.fresh.contains(&(case.clone(), threads))) {
            return Ok(());
        }
        let mut runs = vec![Vec::new(); counts.len()];
        while runs.iter().any(|own| self.wants_more(own)) {
            for (own, &threads) in runs.iter_mut().zip(counts) {
                if self.wants_more(own) {
                    own.push(self.attempt(case, threads, false)?);
                }
            }
        }
        for (attempts, &threads) in runs.into_iter().zip(counts) {
            self.fresh.push((case.clone(), threads));
            self.keep(Record::new(case, OURS, threads, attempts))?;
        }
        Ok(())
    }

    /// Traces levelcut, and returns the replay of its median run if that counts.
    pub(crate) fn forecast(&mut self, case: &Case) -> Result<Option<Replay>> {
        if !self.traced.contains(case) {
            let attempt = || self.attempt(case, 1, true);
            let record = Record::new(case, OURS, 1, self.repeated(attempt()?, attempt)?);
            eprintln!("{} (traced)", report::progress(&record));
            self.traced.push(case.clone());
            self.results.traces.retain(|old| old.case != *case);
            self.results.traces.push(record);
            report::write(&self.results, &self.output)?;
        }
        let found = self.results.forecasts().find(|own| own.0 == case);
        Ok(found.map(|own| own.1.clone()))
    }

    /// Measures the peers on a case's whole model. The first gets `cap` seconds, and the fastest is
    /// repeated.
    pub(crate) fn peers(&mut self, case: &Case, peers: &[Peer], cap: f64) -> Result<()> {
        let (case, threads, patience) = (&case.for_peers(), self.threads, self.options.patience);
        let reference = self.ours(case, threads)?.and_then(|ours| ours.sample);
        let data = self.data().unwrap_or_default();
        let mut contest = match Contest::new(case, &data, self.scratch.path(), reference) {
            Ok(contest) => contest,
            Err(error) => {
                eprintln!("{case}: no peers: {error}");
                return Ok(());
            }
        };
        let is_stale =
            |old: &Record| (&old.case, old.threads) == (case, threads) && old.solver != OURS;
        self.results.records.retain(|old| !is_stale(old));
        let mut cap = self.cap.min(patience * cap);
        let mut fastest: Option<(Peer, f64, Attempt)> = None;
        let keep = |session: &mut Self, peer: Peer, attempts, nonzeros| {
            let record = Record::new(case, &peer.to_string(), threads, attempts);
            let nonzeros = Some(nonzeros);
            session.keep(Record { nonzeros, ..record })
        };
        for &peer in peers {
            if !contest.admits(peer) {
                continue;
            }
            let (tolerance, attempt) = self.peer_attempt(&mut contest, peer, cap)?;
            if attempt.counts() && (fastest.iter()).all(|best| attempt.seconds < best.2.seconds) {
                cap = cap.min(patience.max(1.0) * BEHIND_BEST * attempt.seconds);
                fastest = Some((peer, tolerance, attempt.clone()));
            }
            keep(self, peer, vec![attempt], contest.nonzeros())?;
        }
        if let Some((peer, tolerance, first)) = fastest {
            let cap = self.cap.max(2.0 * first.seconds);
            let again = || contest.attempt(&self.python, peer, threads, tolerance, cap);
            let attempts = self.repeated(first, again)?;
            keep(self, peer, attempts, contest.nonzeros())?;
        }
        if let Some(ours) = self
            .results
            .get(case, OURS, threads)
            .filter(|_| contest.is_refuted)
        {
            let mut ours = ours.clone();
            ours.median.verdict = Verdict::Refused("a peer beats the bound".to_owned());
            self.keep(ours)?;
        }
        Ok(())
    }

    /// Only the run at the first tolerance that passes the check is held against a peer.
    fn peer_attempt(&self, contest: &mut Contest, peer: Peer, cap: f64) -> Result<(f64, Attempt)> {
        let [rough @ .., finest] = TOLERANCES;
        let mut attempt = |own| contest.attempt(&self.python, peer, self.threads, own, cap);
        for tolerance in rough {
            let run = attempt(tolerance)?;
            if !matches!(run.verdict, Verdict::Refused(_)) {
                return Ok((tolerance, run));
            }
        }
        Ok((finest, attempt(finest)?))
    }

    fn repeated(
        &self,
        first: Attempt,
        mut again: impl FnMut() -> Result<Attempt>,
    ) -> Result<Vec<Attempt>> {
        let mut attempts = vec![first];
        while self.wants_more(&attempts) {
            attempts.push(again()?);
        }
        Ok(attempts)
    }

    fn wants_more(&self, attempts: &[Attempt]) -> bool {
        let Some(first) = attempts.first() else {
            return true;
        };
        let affordable = (self.options.budget / first.seconds) as usize;
        // An odd number of runs has a median run.
        let wanted = (affordable.max(LEAST_RUNS).min(self.options.repeats.into()) - 1) | 1;
        attempts.len() < wanted && attempts.iter().all(Attempt::counts)
    }

    fn attempt(&self, case: &Case, threads: usize, is_traced: bool) -> Result<Attempt> {
        // The cap is for all threads. A run on fewer gets as much more time.
        let seconds = self.cap * (self.threads as f64 / threads as f64).max(1.0);
        let limit = seconds + GRACE;
        let settings = Settings::default()
            .with_threads(threads)
            .with_time_limit(seconds);
        let mut command = Command::new(this_program()?);
        command.args([
            "solve",
            &case.to_string(),
            "--settings",
            &serde_json::to_string(&settings)?,
        ]);
        command.args(is_traced.then_some("--trace"));
        command.arg("--child-of").arg(self.scratch.path());
        if let Some(data) = &self.options.data {
            command.arg("--data").arg(data);
        }
        let (ending, peak_mib) = child::run::<Sample>(&mut command, limit)?;
        Attempt::new(ending, peak_mib, limit, |sample| {
            Ok((
                sample.fault.clone().into(),
                sample.seconds,
                sample.iterations,
                Some(sample),
            ))
        })
    }

    fn keep(&mut self, record: Record) -> Result<()> {
        eprintln!("{}", report::progress(&record));
        self.results.put(record);
        report::write(&self.results, &self.output)
    }

    pub(crate) fn find(&mut self, new: Finding) -> Result<()> {
        eprintln!("{}", report::finding(&new).join("  "));
        let findings = &mut self.results.findings;
        match findings
            .iter_mut()
            .find(|old| (&old.case, &old.what) == (&new.case, &new.what))
        {
            Some(old) => *old = new,
            None => findings.push(new),
        }
        report::write(&self.results, &self.output)
    }
}

/// On Linux the very program that runs, even if a build has replaced its file since.
fn this_program() -> std::io::Result<PathBuf> {
    let running = Some(PathBuf::from("/proc/self/exe")).filter(|path| path.exists());
    running.map_or_else(env::current_exe, Ok)
}

fn processor() -> Option<String> {
    let text = fs::read_to_string("/proc/cpuinfo").ok()?;
    let line = text.lines().find(|line| line.starts_with("model name"))?;
    Some(line.split_once(':')?.1.trim().to_owned())
}
