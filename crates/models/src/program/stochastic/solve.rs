//! One solve of a two-stage program: the engine's problem, and its result in the program's terms.

use std::iter::StepBy;
use std::ops::Range;

use levelcut_blocks::{Review, Run, Solver};
use levelcut_core::certify::{Measure, Standard, is_exact_farkas_margin, least_cost};
use levelcut_core::exact::Sum;
use levelcut_core::{Certificate, Column, Error, Point, Row, Settings, Solution, Status};
use levelcut_formats::smps::Scenarios;
use rayon::prelude::*;

use super::batch::{Batch, Shared, changed_rows};
use super::solution::Solved;
use super::stages::Stages;
use crate::program::benders_bound::BendersBound;
use crate::program::multipliers::{dual_row, sides};
use crate::program::{self, Proof, measure, sample};
use crate::time_budget::TimeBudget;

/// More batches give more cuts in a pass, and so fewer passes. But each holds a solver.
const MOST_BATCHES: usize = 256;
/// The most bytes for the scenarios' bases, and what each takes beside a byte for every variable.
const BASES_BYTES: usize = 256 << 20;
const BASIS_OVERHEAD: usize = 48;

/// Every `stride`-th scenario, with all that holds for the whole of them.
pub(super) struct Survey<'a> {
    pub(super) shared: Shared<'a>,
    pub(super) batches: Vec<StepBy<Range<usize>>>,
    /// The expected constant of the objective.
    constant: f64,
    /// The least that the second stage can cost on average, or −∞.
    floor: f64,
}

impl<'a> Survey<'a> {
    /// A sample stands for all scenarios, so its probabilities are scaled to a sum of 1. Runs on the
    /// rayon pool that it is called from.
    pub(super) fn new(
        stages: &'a Stages<'a>,
        scenarios: &'a Scenarios,
        stride: usize,
        weight: f64,
    ) -> Self {
        let (core, count) = (stages.core, scenarios.count().div_ceil(stride));
        let start = |batch: usize| stride * (batch * count / count.min(MOST_BATCHES));
        let members =
            |batch| (start(batch)..start(batch + 1).min(scenarios.count())).step_by(stride);
        let batches = Vec::from_iter((0..count.min(MOST_BATCHES)).map(members));
        let basis = BASIS_OVERHEAD + core.rows().len() + core.columns().len();
        let mut shared = Shared {
            stages,
            scenarios,
            weight,
            scale: 1.0,
            priced: Vec::new(),
            keeps_bases: count.saturating_mul(basis) <= BASES_BYTES,
        };
        let own_floor = shared.core().floor();
        let look_at = |members: &StepBy<Range<usize>>| {
            let (mut sums, mut is_priced) = ([0.0; 3], vec![false; core.rows().len()]);
            for scenario in members.clone().map(|index| shared.get(index)) {
                let (recourse, share) = (shared.recourse(&scenario), scenario.probability);
                let fits = shared.fits(&recourse);
                (changed_rows(&scenario).filter(|_| fits)).for_each(|row| is_priced[row] = true);
                sums[0] += share;
                sums[1] += share * (recourse.constant() - shared.core().constant());
                sums[2] += share * if fits { own_floor } else { recourse.floor() };
            }
            (sums, is_priced)
        };
        let found: Vec<_> = batches.par_iter().map(look_at).collect();
        let [total, constant, floor] =
            [0, 1, 2].map(|at| found.iter().map(|own| own.0[at]).sum::<f64>());
        let rows = 0..core.rows().len();
        shared.priced = rows
            .filter(|&row| found.iter().any(|own| own.1[row]))
            .collect();
        if stride > 1 && total > 0.0 {
            shared.scale = total.recip();
        }
        Self {
            constant: shared.core().constant() + shared.scale * constant,
            floor: shared.scale * floor,
            shared,
            batches,
        }
    }

    /// The dual of the extensive form, as one to minimise. Its master columns are the multipliers of
    /// the first stage's rows, and then of its columns' limits.
    fn solver(&self) -> Solver<Batch<'_>> {
        let (core, first) = (self.shared.stages.core, &self.shared.stages.first);
        let (mut solver, by_row) = (Solver::new(), first.matrix().transposed());
        let limits = core.rows().iter().flat_map(|row| [row.lower, row.upper]);
        let limits = limits.chain(
            core.columns()
                .iter()
                .flat_map(|column| [column.lower, column.upper]),
        );
        solver.set_least_cost(least_cost(limits.filter(|limit| limit.is_finite())));
        solver.add_constant(-self.constant);
        for (row, limits) in first.rows().iter().enumerate() {
            for side in sides(limits.lower, limits.upper) {
                let entries = by_row.column(row).map(|(column, value)| (column, -value));
                solver.add_column(Column::new(-side.limit, side.least, side.most, entries));
            }
        }
        for variable in first.columns() {
            let cost = self.shared.weight * variable.cost;
            let ((lower, upper), sides) = dual_row(cost, variable.lower, variable.upper);
            let row = solver.add_row(Row::between(-upper, -lower).with_scale(1.0));
            for side in sides {
                solver.add_column(Column::new(
                    -side.limit,
                    side.least,
                    side.most,
                    [(row, -1.0)],
                ));
            }
        }
        for members in &self.batches {
            let first = members.clone().next().unwrap_or(0);
            solver.add_block(
                format!("scenarios from {first}"),
                Batch::new(&self.shared, members.clone()),
            );
        }
        solver
    }

    /// The multipliers of the first stage's rows, from the values of the master columns.
    fn multipliers(&self, point: &Point) -> Vec<f64> {
        let (rows, mut values) = (self.shared.stages.first.rows().iter(), point.columns.iter());
        rows.map(|row| {
            sides(row.lower, row.upper)
                .filter_map(|_| values.next())
                .sum()
        })
        .collect()
    }

    /// What the dual's point proves by weak duality. Its blocks add up to one cut, which lies below
    /// the expected recourse cost everywhere.
    fn bound(&self, point: &Point, decision: &[f64]) -> Option<f64> {
        let Stages { first, unit, .. } = self.shared.stages;
        let own = |variable: &levelcut_formats::Variable| {
            Sum::of_products([(self.shared.weight, variable.cost)])
        };
        let mut costs = Vec::from_iter(first.columns().iter().map(own));
        let mut constant = Sum::of_products([(self.constant, 1.0)]);
        for (weight, plan) in point
            .blocks
            .iter()
            .flat_map(|mix| mix.points.iter().chain(&mix.rays))
        {
            constant.add_product(-weight, plan.cost());
            (plan.usage()).for_each(|(column, slope)| costs[column].add_product(*weight, slope));
        }
        let least = measure::least_coefficient(self.shared.stages.core).map(|cost| cost / unit);
        let bound = measure::bound_at_costs(
            first,
            (|column| costs[column], least),
            &self.multipliers(point),
            decision,
        )?;
        Some(unit * (bound + constant.value()))
    }

    /// The multipliers of a direction in which the dual rises without end, if its margin is a proof:
    /// those of the first stage's rows, and those of the scenarios' rows.
    fn farkas(
        &self,
        direction: &Point,
        slope: f64,
    ) -> Option<(Vec<f64>, Vec<(usize, usize, f64)>)> {
        let (first, mut second) = (self.multipliers(direction), Vec::new());
        let mut terms = slope.abs();
        for (weight, ray) in direction.blocks.iter().flat_map(|mix| &mix.rays) {
            let values = ray.values();
            let index = *values.last()? as usize;
            let scenario = self.shared.get(index);
            let recourse = self.shared.recourse(&scenario);
            let numbering = if self.shared.fits(&recourse) {
                self.shared.core()
            } else {
                recourse
            };
            for (row, value) in numbering
                .multiplied_rows()
                .zip(values)
                .filter(|own| own.1 != 0.0)
            {
                let (lower, upper) = recourse.row_limits(row);
                terms += (weight * value * if value > 0.0 { lower } else { upper }).abs();
                second.push((index, row, weight * value));
            }
        }
        second.sort_by_key(|entry| (entry.0, entry.1));
        let sum = |same: &[(usize, usize, f64)]| {
            (same[0].0, same[0].1, same.iter().map(|entry| entry.2).sum())
        };
        let second = Vec::from_iter(second.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).map(sum));
        let all = first
            .iter()
            .copied()
            .chain(second.iter().map(|entry| entry.2));
        is_exact_farkas_margin(-slope, terms, all).then_some((first, second))
    }

    /// The engine's result in the program's terms. The engine's bound is the cost of the decision,
    /// with a recourse for each scenario that its block has checked.
    fn reflect(&self, engine: &Solution, standard: &Standard, known: Option<f64>) -> Solved {
        let Stages { first, unit, .. } = self.shared.stages;
        let sign = first.sense().sign();
        let decision = engine
            .bound
            .map(|_| Vec::from_iter(engine.prices.iter().map(|x| x + 0.0)));
        let point = engine.bound.zip(decision.as_ref()).map(|(bound, x)| {
            let (own, objective) = (measure::measure(first, x), -sign * unit * bound + 0.0);
            Measure {
                objective,
                terms: own.terms + (objective - own.objective).abs(),
                ..own
            }
        });
        let bound = (engine.point.as_ref()).and_then(|dual| self.bound(dual, &engine.prices));
        let bound = bound
            .into_iter()
            .chain(known)
            .reduce(f64::max)
            .map(|bound| sign * bound + 0.0);
        let farkas = match &engine.certificate {
            Some(Certificate::Direction {
                direction, slope, ..
            }) => self.farkas(direction, *slope),
            _ => None,
        };
        let status = standard.confirm_dual(engine.status, farkas.is_some(), point.as_ref(), bound);
        let bound = bound.filter(|_| farkas.is_none());
        let (farkas, scenario_farkas) =
            farkas.map_or((None, Vec::new()), |both| (Some(both.0), both.1));
        let conflict = |rows: &Vec<f64>| Proof::Conflict {
            rows: (rows.iter().copied().enumerate().filter(|row| row.1 != 0.0)).collect(),
            shared_columns: Vec::new(),
        };
        let duals = match engine.point.as_ref().filter(|_| farkas.is_none()) {
            Some(dual) => self
                .multipliers(dual)
                .iter()
                .map(|own| Some(sign * unit * own + 0.0))
                .collect(),
            None => vec![None; first.rows().len()],
        };
        let trouble =
            "the gap does not close; bring the largest costs and entries nearer to the others";
        let first_stage = program::Solved {
            status,
            objective: point.map(|point| point.objective),
            bound,
            gap: (point.zip(bound)).map(|(point, bound)| standard.gap(&point, bound)),
            violation: point.map(|point| point.violation.relative),
            primal: decision,
            is_whole: false,
            duals,
            proof: farkas.as_ref().map(conflict),
            farkas,
            trouble: (status == Status::NumericalTrouble).then(|| trouble.to_owned()),
            blocks: self.batches.len(),
            coupling_rows: first.columns().len(),
            iterations: engine.iterations,
            domain_cuts: engine.domain_cuts,
            seconds: engine.seconds,
            engine: engine.clone(),
        };
        Solved {
            first_stage,
            scenario_farkas,
        }
    }

    fn solve(
        &self,
        start: Option<Vec<f64>>,
        budget: &TimeBudget<'_>,
        run: &mut Run<'_>,
    ) -> Result<Solved, Error> {
        let (stages, settings) = (self.shared.stages, budget.left());
        let standard = Standard::new(
            &settings,
            measure::least_coefficient(stages.core).unwrap_or(1.0),
        );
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
        let (mut solver, mut result, pool) = (self.solver(), None, run.pool(&settings)?);
        solver.guess_prices(start);
        let mirror = |progress, misses: &[f64], stop: levelcut_core::Stop<'_>| {
            bound.mirror(progress, misses, stop)
        };
        solver.solve_reviewed(&settings, &mut run.translated(&mirror), |_, engine| {
            let solved = pool.install(|| self.reflect(engine, &standard, bound.best()));
            let is_refuted =
                engine.status == Status::Optimal && solved.first_stage.status != Status::Optimal;
            result = Some(solved);
            Ok(if is_refuted {
                Review::Inaccurate
            } else {
                Review::Final
            })
        })?;
        pool.install(|| solver.dispose());
        Ok(result.expect("every result is reviewed"))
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
    let strides =
        Vec::from_iter(strides.take_while(|stride| scenarios.count() / stride >= LEAST_SAMPLE));
    let mut start = None;
    for &stride in strides
        .iter()
        .rev()
        .filter(|_| !run.has_prices() && !run.resumes())
        .collect::<Vec<_>>()
    {
        let rough = budget
            .left()
            .with_tolerance(SAMPLE_TOLERANCE)
            .with_max_iterations(SAMPLE_PASSES);
        let part = survey(stride, weight);
        let mut solver = part.solver();
        solver.guess_prices(start.take());
        let solution = solver.solve_with(&rough, run.part().with_observer(|_| {}))?;
        start = solution.bound.map(|_| solution.prices);
    }
    let solved = survey(1, weight).solve(start, &budget, run)?;
    let engine = &solved.first_stage.engine;
    if engine.status != Status::Infeasible {
        return Ok(solved);
    }
    // The dual has no point, so the program is unbounded if it is feasible at all.
    let direction = match &engine.certificate {
        Some(Certificate::Prices { prices, .. }) => prices.clone(),
        _ => vec![0.0; stages.first_columns.len()],
    };
    let mut plain = survey(1, 0.0).solve(None, &budget, &mut run.part().with_observer(|_| {}))?;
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

/// A sample of fewer scenarios says too little of the decision.
const LEAST_SAMPLE: usize = 4;
/// A sample's optimum is no nearer than this to the true one anyway.
const SAMPLE_TOLERANCE: f64 = 1e-4;
const SAMPLE_PASSES: usize = 100;
