//! A two-stage program with the scenarios that it is to be solved for.

use std::time::Instant;

use levelcut_blocks::{Run, Search};
use levelcut_core::{Error, Settings};
use levelcut_formats::Model;
use levelcut_formats::smps::{Scenarios, TwoStage};

use super::extensive::Extensive;
use super::solution::{Interval, Solved};
use super::stages::Stages;
use super::{interval, solve};
use crate::program::IntegerSolved;

/// A two-stage program, ready to solve.
///
/// ```
/// use levelcut_core::Settings;
/// use levelcut_formats::Model;
/// use levelcut_formats::smps::{Change, Place, Scenario, TwoStage};
/// use levelcut_models::program::stochastic::Solver;
///
/// // Buy early at 1, or late at 3, to meet a need of 10 or 20.
/// let mut core = Model::builder();
/// let early = core.add_column(1.0, 0.0, f64::INFINITY);
/// let late = core.add_column(3.0, 0.0, f64::INFINITY);
/// let need = core.add_row(10.0, f64::INFINITY, [(early, 1.0), (late, 1.0)]);
/// let scenario = |probability, value| Scenario {
///     probability,
///     changes: vec![Change { place: Place::RowLower(need), value }],
/// };
/// let program = TwoStage::new(core.build()?, 0, 1, [scenario(0.75, 10.0), scenario(0.25, 20.0)])?;
///
/// let solved = Solver::new(&program, program.enumerate()?)?.solve(&Settings::default())?;
/// assert_eq!(solved.first_stage.primal, Some(vec![10.0]));
/// assert!((solved.first_stage.objective.unwrap() - 17.5).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Solver<'p> {
    program: &'p TwoStage,
    stages: Stages<'p>,
    scenarios: Scenarios,
    /// For a program with integer columns.
    extensive: Option<Extensive>,
}

impl<'p> Solver<'p> {
    /// For scenarios from [`TwoStage::enumerate`] or [`TwoStage::sample`] of the same program.
    /// Refuses a quadratic objective.
    pub fn new(program: &'p TwoStage, scenarios: Scenarios) -> Result<Self, Error> {
        let refuse = |cause: &str| Err(Error::Invalid(cause.to_owned()));
        if !program.owns(&scenarios) {
            return refuse("the scenarios are those of another program");
        } else if program.core().hessian().nonzeros() > 0 {
            return refuse("two-stage programs with a quadratic objective are not supported");
        }
        let stages = Stages::new(program)?;
        let extensive =
            (program.core().has_integers()).then(|| Extensive::new(&stages, &scenarios));
        Ok(Self {
            program,
            extensive: extensive.transpose()?,
            stages,
            scenarios,
        })
    }

    /// The rows and columns of the first stage, with their names.
    pub fn first_stage(&self) -> &Model {
        &self.stages.first
    }

    /// Solves the program without a start of the caller's.
    pub fn solve(&self, settings: &Settings) -> Result<Solved, Error> {
        self.solve_with(settings, Run::new())
    }

    /// Solves with an observer, an interrupt flag, a checkpoint or a pool of the caller's. Starting
    /// prices are a guess at the decision. Events are those of a program that is minimised.
    ///
    /// With integer columns the result is that of each scenario's convex hull, which is a bound. Starting
    /// prices are then those of the rows that tie the scenarios' copies of the decision.
    pub fn solve_with(&self, settings: &Settings, mut run: Run<'_>) -> Result<Solved, Error> {
        if let Some(extensive) = &self.extensive {
            return Ok(extensive.reflect(extensive.solver()?.solve_with(settings, run)?));
        }
        let began = Instant::now();
        let mut solved = solve::solve(&self.stages, &self.scenarios, settings, &mut run)?;
        solved.first_stage.seconds.total = began.elapsed().as_secs_f64();
        Ok(solved)
    }

    /// Searches for a solution in which the integer columns of both stages are whole, as
    /// [`program::Solver::solve_integer`](crate::program::Solver::solve_integer) does. The result has the
    /// rows and columns of the [first stage](Self::first_stage).
    pub fn solve_integer(
        &self,
        settings: &Settings,
        search: &Search<'_>,
        run: Run<'_>,
    ) -> Result<IntegerSolved, Error> {
        search.limits().validate(0)?;
        let Some(extensive) = &self.extensive else {
            let solved = self.solve_with(settings, run)?.first_stage;
            return Ok(IntegerSolved::without_integers(solved));
        };
        let mut solved = extensive.solver()?.solve_integer(settings, search, run)?;
        extensive.decision(&mut solved.primal);
        solved.relaxation = extensive.reflect(solved.relaxation).first_stage;
        // Without the scenarios' part, the first stage's multipliers prove nothing.
        solved.relaxation.farkas = None;
        Ok(solved)
    }

    /// A confidence interval at `level`, such as 0.95, for a `decision` that was found on a sample.
    /// It solves ten fresh samples of the same size, and tries the decision on ten more.
    pub fn interval(
        &self,
        decision: &[f64],
        level: f64,
        settings: &Settings,
        mut run: Run<'_>,
    ) -> Result<Interval, Error> {
        if self.extensive.is_some() {
            let cause = "a confidence interval needs a program without integer columns; relax them";
            return Err(Error::Invalid(cause.to_owned()));
        }
        let Some(seed) = self.scenarios.seed() else {
            return Err(Error::Invalid(
                "a confidence interval needs sampled scenarios".to_owned(),
            ));
        };
        let sample = (self.program, self.scenarios.count(), seed);
        interval::estimate(&self.stages, sample, decision, level, settings, &mut run)
    }
}
