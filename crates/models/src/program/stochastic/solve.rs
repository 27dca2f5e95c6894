//! One solve of a two-stage program, from the samples that start it to its status.

use levelcut_blocks::Run;
use levelcut_core::certify::Standard;
use levelcut_core::{Certificate, Error, Settings, Status, Stop};
use levelcut_formats::smps::Scenarios;

use super::solution::Solved;
use super::stages::Stages;
use super::survey::Survey;
use crate::program::benders_bound::BendersBound;
use crate::program::review::solve_translated;
use crate::program::{Proof, measure, sample};
use crate::time_budget::TimeBudget;

/// A sample of fewer scenarios says too little of the decision.
const LEAST_SAMPLE: usize = 4;
/// A sample's optimum is no nearer than this to the true one anyway.
const SAMPLE_TOLERANCE: f64 = 1e-4;
const SAMPLE_PASSES: usize = 100;

impl Survey<'_> {
    fn solve(
        &self,
        (start, distance): (Option<Vec<f64>>, Option<f64>),
        budget: &TimeBudget<'_>,
        run: &mut Run<'_>,
    ) -> Result<Solved, Error> {
        let (stages, settings) = (self.shared.stages, budget.left());
        let standard = Standard::new(&settings, stages.least_cost.unwrap_or(1.0));
        let columns = Vec::from_iter(0..stages.first_columns.len());
        let floor = stages.unit * (self.constant + self.floor);
        // Without costs there is no cutoff.
        let floor = if self.shared.weight == 0.0 {
            f64::NEG_INFINITY
        } else {
            floor
        };
        let bound = BendersBound::new(
            &stages.first,
            &columns,
            floor,
            (stages.unit, -stages.unit),
            standard,
        );
        let (pool, stop) = (run.pool(&settings)?, run.stop(&settings));
        let solver = pool.install(|| self.solver(start, stop));
        let mirror =
            |progress, misses: &[f64], stop: Stop<'_>| bound.mirror(progress, misses, stop);
        let mut run = distance
            .into_iter()
            .fold(run.translated(&mirror), Run::with_distance);
        solve_translated(solver, &pool, &settings, &mut run, |_, engine| {
            let solved = pool.install(|| self.reflect(engine, &standard, bound.best()));
            let is_refuted =
                engine.status == Status::Optimal && solved.first_stage.status != Status::Optimal;
            Ok((solved, is_refuted))
        })
    }
}

pub(super) fn solve(
    stages: &Stages<'_>,
    scenarios: &Scenarios,
    settings: &Settings,
    run: &mut Run<'_>,
) -> Result<Solved, Error> {
    let (budget, pool) = (TimeBudget::start(settings), run.pool(settings)?);
    let survey = |stride, weight| pool.install(|| Survey::new(stages, scenarios, stride, weight));
    let weight = stages.core.sense().sign() / stages.unit;
    // Each sample starts the next, larger one, since the first passes are the dearest.
    let strides = std::iter::successors(Some(sample::STRIDE), |stride| {
        stride.checked_mul(sample::STRIDE)
    });
    let is_cold = !run.has_prices() && !run.resumes();
    let is_useful = |stride: &usize| is_cold && scenarios.count() / stride >= LEAST_SAMPLE;
    let strides = Vec::from_iter(strides.take_while(is_useful));
    let (mut start, mut distance) = (None::<Vec<f64>>, None);
    for stride in strides.into_iter().rev() {
        let rough = budget
            .left()
            .with_tolerance(SAMPLE_TOLERANCE)
            .with_max_iterations(SAMPLE_PASSES);
        let (part, stop) = (survey(stride, weight), run.stop(&rough));
        let mut solver = pool.install(|| part.solver(start.clone(), stop));
        let solution = solver.solve_with(&rough, run.prelude())?;
        let found = solution.bound.map(|_| solution.prices);
        // The next optimum is expected to be as far from this one as the last was.
        let moved = |(old, new): (&Vec<f64>, &Vec<f64>)| {
            old.iter()
                .zip(new)
                .fold(0.0, |most, (old, new)| (new - old).abs().max(most))
        };
        distance = (start.as_ref().zip(found.as_ref()))
            .map(moved)
            .filter(|far| far.is_normal());
        start = found;
    }
    let solved = survey(1, weight).solve((start, distance), &budget, run)?;
    let engine = &solved.first_stage.engine;
    if engine.status != Status::Infeasible {
        return Ok(solved);
    }
    // The dual has no point, so the program is unbounded if it is feasible at all.
    let direction = match &engine.certificate {
        Some(Certificate::Prices { prices, .. }) => prices.clone(),
        _ => vec![0.0; stages.first_columns.len()],
    };
    let mut plain =
        survey(1, 0.0).solve((None, None), &budget, &mut run.part().with_observer(|_| {}))?;
    let own = &mut plain.first_stage;
    own.iterations += solved.first_stage.iterations;
    (own.objective, own.bound, own.gap) = (None, None, None);
    own.duals.fill(None);
    let point = own
        .primal
        .as_ref()
        .map(|x| measure::measure(&stages.first, x));
    if point.is_some() {
        own.status = Standard::new(settings, 1.0).confirm(Status::Unbounded, point.as_ref(), None);
        (own.proof, own.trouble) = (Some(Proof::Direction(direction)), None);
    }
    Ok(plain)
}
