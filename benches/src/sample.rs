//! One timed and checked run of levelcut, in this process.

use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use levelcut::portfolio::Portfolio;
use levelcut::program::Model;
use levelcut::trace::Trace;
use levelcut::{Run, Seconds, Settings, Status, power, program};
use serde::{Deserialize, Serialize};

use crate::case::Case;
use crate::instance::Instance;
use crate::replay::Replay;
use crate::whole::Measure;
use crate::{Result, TOLERANCE};

/// What one run found, and where its time went.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    /// From the data in memory to the answer, the building of blocks and threads included.
    pub(crate) seconds: f64,
    /// Why the time does not count.
    pub(crate) fault: Option<String>,
    pub(crate) objective: Option<f64>,
    pub(crate) bound: Option<f64>,
    pub(crate) blocks: usize,
    pub(crate) iterations: usize,
    /// The time in master problems.
    pub(crate) master: f64,
    pub(crate) passes: Replay,
    /// For a portfolio: the time of one plain sweep over its exposure matrix.
    pub(crate) plain_sweep: Option<f64>,
}

/// A case that is ready to run.
pub struct Loaded(Instance);

impl Loaded {
    /// Generates the case or reads it from the folder `data`. Files to be read go into `scratch`.
    pub fn new(case: &Case, data: &Path, scratch: &Path) -> Result<Self> {
        Instance::load(case, data, scratch).map(Self)
    }

    /// Runs the case, stops the clock, and checks the answer.
    pub fn sample(&self, settings: &Settings, run: Run<'_>) -> Result<Sample> {
        let trace = Trace::default();
        let run = run.with_trace(&trace);
        let began = Instant::now();
        // The result types of the suites share these fields, but no trait.
        macro_rules! sample_of {
            ($found:expr) => {
                Sample {
                    seconds: began.elapsed().as_secs_f64(),
                    objective: $found.objective,
                    bound: $found.bound,
                    iterations: $found.iterations,
                    ..Sample::ended($found.status, $found.seconds, &trace)
                }
            };
        }
        Ok(match &self.0 {
            Instance::Power { system, relax } => {
                let solver = power::Solver::new(system)?.with_relax(*relax);
                let solved = solver.solve_with(settings, run)?;
                sample_of!(solved.engine).checked(|sample| check_power(system, &solved, sample))
            }
            Instance::Portfolio(portfolio) => {
                let found = portfolio.solve_with(settings, run)?;
                let mut sample = sample_of!(found).checked(|_| check_budget(&found.weights));
                sample.plain_sweep = Some(plain_sweep(portfolio, settings.threads.unwrap_or(1)));
                sample
            }
            Instance::Firm(firm) => {
                let found = firm.solve_with(settings, run)?;
                let mut accounts = found.accounts.iter();
                sample_of!(found).checked(|_| accounts.find_map(|one| check_budget(&one.weights)))
            }
            Instance::Model(model, decomposition) => {
                let solver = match decomposition {
                    Some(decomposition) => program::Solver::new(model, decomposition)?,
                    None => program::Solver::detect(model)?.0,
                };
                let solved = solver.solve_with(settings, run)?;
                let x = solved.primal.as_deref().unwrap_or_default();
                sample_of!(solved).checked(|sample| check_point(model, x, sample))
            }
            Instance::TwoStage(program) => {
                let solver = levelcut::stochastic::Solver::new(program, program.enumerate()?)?;
                let solved = solver.solve_with(settings, run)?.first_stage;
                sample_of!(solved)
            }
            Instance::Csv(market) => {
                let read = market.files.read()?.portfolio;
                let fault =
                    |_: &Sample| (!market.matches(&read)).then(|| "reads another model".to_owned());
                Sample::lasting(began).checked(fault)
            }
            Instance::Mps(path, model) => {
                let read = Model::read(path)?;
                let sample = Sample::lasting(began);
                let is_same = read.matrix().entries().eq(model.matrix().entries())
                    && (read.columns(), read.rows()) == (model.columns(), model.rows());
                sample.checked(|_| (!is_same).then(|| "reads another model".to_owned()))
            }
        })
    }
}

impl Sample {
    fn lasting(began: Instant) -> Self {
        Self {
            seconds: began.elapsed().as_secs_f64(),
            ..Self::default()
        }
    }

    fn ended(status: Status, seconds: Seconds, trace: &Trace) -> Self {
        let passes = trace.take();
        Self {
            fault: (status != Status::Optimal).then(|| status.to_string()),
            blocks: passes
                .iter()
                .map(|pass| pass.blocks.len())
                .max()
                .unwrap_or(0),
            master: seconds.master,
            passes: Replay::new(&passes),
            ..Self::default()
        }
    }

    fn checked(mut self, check: impl FnOnce(&Self) -> Option<String>) -> Self {
        self.fault = self.fault.take().or_else(|| check(&self));
        self
    }

    /// The shares of the time: solving blocks, in master problems, in other work outside the
    /// passes, and workers idle within passes.
    pub(crate) fn split(&self, threads: usize) -> [f64; 4] {
        let blocks = self.passes.work / threads as f64;
        let other = self.seconds - self.passes.wall - self.master;
        [blocks, self.master, other, self.passes.wall - blocks]
            .map(|part| part.max(0.0) / self.seconds)
    }
}

fn check_point(model: &Model, x: &[f64], sample: &Sample) -> Option<String> {
    let Some(bound) = sample.bound else {
        return Some("no bound".to_owned());
    };
    // The gap of a model file is absolute for objectives below 1, as it is in HiGHS.
    let gap = TOLERANCE * (bound.abs().max(1.0) / bound.abs().max(1e-3));
    Measure::new(model, x).map_or_else(Some, |measure| measure.fault(Some(bound), gap))
}

/// Adds up the returned plans: they must meet demand and reserve, and cost what the bound says.
fn check_power(system: &power::System, solved: &power::Solved, sample: &Sample) -> Option<String> {
    let (Some(mix), Some(bound)) = (&solved.mix, sample.bound) else {
        return Some("no point or no bound".to_owned());
    };
    let plans = || mix.units.iter().flatten();
    let excess = |now: usize| {
        let thermal: f64 = plans().map(|(weight, plan)| weight * plan.power[now]).sum();
        let renewable: f64 = mix.renewables.iter().map(|plant| plant[now]).sum();
        let reserve: f64 = plans()
            .map(|(weight, plan)| weight * plan.reserve[now])
            .sum();
        let (demand, needed) = (system.demand[now], system.reserves[now]);
        ((thermal + renewable - demand).abs().max(needed - reserve)) / (1.0 + demand)
    };
    let measure = Measure {
        objective: plans().map(|(weight, plan)| weight * plan.cost).sum(),
        violation: (0..system.periods()).map(excess).fold(0.0, f64::max),
    };
    measure.fault(Some(bound), TOLERANCE)
}

fn check_budget(weights: &[f64]) -> Option<String> {
    let miss = (weights.iter().sum::<f64>() - 1.0).abs();
    (miss > TOLERANCE || miss.is_nan()).then(|| format!("misses the budget by {miss:.0e}"))
}

/// The best of three reads of the exposure matrix by as many threads as the solve had.
fn plain_sweep(portfolio: &Portfolio<'_>, threads: usize) -> f64 {
    const LANES: usize = 16;
    let exposures = portfolio.risk().exposures();
    let sum = |part: &[f64]| {
        let mut sums = [0.0; LANES];
        for values in part.chunks_exact(LANES) {
            (sums.iter_mut().zip(values)).for_each(|(sum, value)| *sum += value);
        }
        black_box(sums);
    };
    let once = |_| {
        let began = Instant::now();
        std::thread::scope(|scope| {
            for part in exposures.chunks(exposures.len().div_ceil(threads)) {
                scope.spawn(move || sum(part));
            }
        });
        began.elapsed().as_secs_f64()
    };
    (0..3).map(once).fold(f64::INFINITY, f64::min)
}

#[cfg(test)]
mod tests {
    use levelcut::peer::{self, Peer};

    use super::*;

    fn load(case: &str, scratch: &Path) -> Loaded {
        Loaded::new(&case.parse().unwrap(), Path::new(""), scratch).unwrap()
    }

    fn whole_optimum(model: &Model) -> f64 {
        let mut program = levelcut::Program::new();
        program.add_constant(model.constant());
        for column in model.columns() {
            program.add_column(column.cost, column.lower, column.upper);
        }
        let by_row = model.matrix().transposed();
        for (index, row) in model.rows().iter().enumerate() {
            program.add_row(row.lower, row.upper, by_row.column(index));
        }
        for (i, j, entry) in model.hessian().entries() {
            program.add_quadratic(i, j, 0.5 * entry);
        }
        let outcome = peer::solve(program, Peer::Clarabel).unwrap();
        assert_eq!(outcome.status, Status::Optimal);
        outcome.objective
    }

    #[test]
    fn every_suite_repeats_itself_and_agrees_with_clarabel() {
        let scratch = tempfile::tempdir().unwrap();
        let cases = [
            "relax:12x8",
            "portfolio:200x5",
            "accounts:4x20x3",
            "flow:6",
            "stochastic:4",
            "production:5",
        ];
        for case in cases {
            let sample = || {
                load(case, scratch.path())
                    .sample(&Settings::default(), Run::new())
                    .unwrap()
            };
            let (first, second) = (sample(), sample());
            assert_eq!(first.fault, None, "{case}");
            assert_eq!(
                (first.objective, first.bound),
                (second.objective, second.bound)
            );
            let optimum = whole_optimum(&load(case, scratch.path()).0.into_whole().unwrap());
            let miss = crate::whole::distance(first.objective.unwrap(), optimum);
            assert!(miss < 2.0 * TOLERANCE, "{case} is off by {miss}");
            assert!(first.passes.work > 0.0 && first.passes.wall < first.seconds);
        }
    }

    #[test]
    fn an_unfinished_solve_does_not_count() {
        let settings = Settings::default().with_max_iterations(2);
        let sample = load("hull:12x8", Path::new("")).sample(&settings, Run::new());
        assert_eq!(sample.unwrap().fault.unwrap(), "iteration_limit");
    }

    #[test]
    fn written_files_are_read_back() {
        let scratch = tempfile::tempdir().unwrap();
        for case in ["mps:5x6", "csv:30x4"] {
            let sample = load(case, scratch.path()).sample(&Settings::default(), Run::new());
            assert_eq!(sample.unwrap().fault, None, "{case}");
        }
    }
}
