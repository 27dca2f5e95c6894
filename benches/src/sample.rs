//! One timed and checked run of levelcut, in this process.

use std::hint::black_box;
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use levelcut::portfolio::{Allocation, FirmAllocation, Portfolio};
use levelcut::program::Model;
use levelcut::{Run, Settings, Status, power, program, stochastic, trace};
use rayon::ThreadPool;
use serde::{Deserialize, Serialize};

use crate::case::Case;
use crate::instance::Instance;
use crate::replay::Replay;
use crate::whole::Measure;
use crate::{Result, SEED, TOLERANCE};

/// What one run found, and where its time went.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    /// From the data in memory to the answer, the building of blocks and threads included.
    pub(crate) seconds: f64,
    /// Why the time does not count.
    pub(crate) fault: Option<String>,
    pub(crate) objective: Option<f64>,
    pub(crate) bound: Option<f64>,
    pub(crate) iterations: usize,
    /// The time in passes over the blocks,
    pub(crate) passes: f64,
    /// and in master problems.
    pub(crate) master: f64,
    /// For a traced run.
    pub(crate) replay: Option<Replay>,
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
    pub fn sample(&self, settings: &Settings, mut run: Run<'_>) -> Result<Sample> {
        let began = Instant::now();
        let pool = run.pool(settings)?;
        let answer = self.solve(settings, run, &pool)?;
        Ok(self.checked(answer, began.elapsed().as_secs_f64(), settings))
    }

    /// The same on one thread, with every parallel region recorded and then replayed.
    pub fn traced(&self, settings: &Settings) -> Result<Sample> {
        let settings = &settings.clone().with_threads(1);
        let pool = Run::new().pool(settings)?;
        let solve = || {
            let run = Run::new().with_pool(Arc::clone(&pool));
            (self.solve(settings, run, &pool)).map_err(|error| error.to_string())
        };
        let (answer, trace) = pool.install(|| trace::record(solve));
        let replay = Replay::new(&trace);
        let mut sample = self.checked(answer?, replay.on(1), settings);
        sample.replay = Some(replay);
        Ok(sample)
    }

    /// All that the clock covers.
    fn solve(&self, settings: &Settings, run: Run<'_>, pool: &ThreadPool) -> Result<Answer> {
        Ok(match &self.0 {
            Instance::Power { system, relax } => {
                let solver = pool.install(|| power::Solver::new(system))?;
                Answer::Power(solver.with_relax(*relax).solve_with(settings, run)?.into())
            }
            Instance::Portfolio(own) => Answer::Portfolio(own.solve_with(settings, run)?.into()),
            Instance::Firm(firm) => Answer::Firm(firm.solve_with(settings, run)?.into()),
            Instance::Model(model, decomposition) => {
                let solver = pool.install(|| match decomposition {
                    Some(decomposition) => program::Solver::new(model, decomposition),
                    None => program::Solver::detect(model).map(|found| found.0),
                })?;
                Answer::Model(solver.solve_with(settings, run)?.into())
            }
            Instance::TwoStage(program, count) => {
                let scenarios = match count {
                    Some(count) => program.sample(*count, SEED)?,
                    None => program.enumerate()?,
                };
                let solver = stochastic::Solver::new(program, scenarios)?;
                Answer::Model(solver.solve_with(settings, run)?.first_stage.into())
            }
            Instance::Csv(market) => Answer::ReadPortfolio(market.files.read()?.portfolio.into()),
            Instance::Mps(path, _) => Answer::ReadModel(Model::read(path)?.into()),
        })
    }

    fn checked(&self, answer: Answer, seconds: f64, settings: &Settings) -> Sample {
        // The result types of the suites share these fields, but no trait.
        macro_rules! sample_of {
            ($found:expr) => {
                Sample {
                    seconds,
                    fault: ($found.status != Status::Optimal).then(|| $found.status.to_string()),
                    objective: $found.objective,
                    bound: $found.bound,
                    iterations: $found.iterations,
                    passes: $found.seconds.blocks,
                    master: $found.seconds.master,
                    ..Sample::default()
                }
            };
        }
        let of_reading = |is_same: bool| Sample {
            seconds,
            fault: (!is_same).then(|| "reads another model".to_owned()),
            ..Sample::default()
        };
        match (answer, &self.0) {
            (Answer::Power(solved), Instance::Power { system, .. }) => {
                sample_of!(solved.engine).checked(|sample| check_power(system, &solved, sample))
            }
            (Answer::Portfolio(found), Instance::Portfolio(portfolio)) => Sample {
                plain_sweep: Some(plain_sweep(portfolio, settings.threads.unwrap_or(1))),
                ..sample_of!(found).checked(|_| check_budget(&found.weights))
            },
            (Answer::Firm(found), _) => {
                let mut accounts = found.accounts.iter();
                sample_of!(found).checked(|_| accounts.find_map(|one| check_budget(&one.weights)))
            }
            (Answer::Model(solved), Instance::Model(model, _)) => {
                let x = solved.primal.as_deref().unwrap_or_default();
                sample_of!(solved).checked(|sample| check_point(model, x, sample))
            }
            (Answer::Model(solved), _) => sample_of!(solved),
            (Answer::ReadPortfolio(read), Instance::Csv(market)) => {
                of_reading(market.matches(&read))
            }
            (Answer::ReadModel(read), Instance::Mps(_, model)) => of_reading(
                read.matrix().entries().eq(model.matrix().entries())
                    && (read.columns(), read.rows()) == (model.columns(), model.rows()),
            ),
            _ => unreachable!("each instance has its kind of answer"),
        }
    }
}

/// What a run has found, before it is checked.
enum Answer {
    Power(Box<power::Solved>),
    Portfolio(Box<Allocation>),
    Firm(Box<FirmAllocation>),
    Model(Box<program::Solved>),
    ReadPortfolio(Box<Portfolio<'static>>),
    ReadModel(Box<Model>),
}

impl Sample {
    fn checked(mut self, check: impl FnOnce(&Self) -> Option<String>) -> Self {
        self.fault = self.fault.take().or_else(|| check(&self));
        self
    }

    /// The shares of the time: in passes over the blocks, in master problems, and in all else.
    pub(crate) fn split(&self) -> [f64; 3] {
        let other = self.seconds - self.passes - self.master;
        [self.passes, self.master, other].map(|part| part.max(0.0) / self.seconds)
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
            let traced = load(case, scratch.path()).traced(&Settings::default());
            let traced = traced.unwrap();
            assert_eq!(
                (traced.objective, traced.bound),
                (first.objective, first.bound)
            );
            let replay = traced.replay.unwrap();
            assert!(replay.alone < replay.on(1), "{case} has no parallel region");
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
