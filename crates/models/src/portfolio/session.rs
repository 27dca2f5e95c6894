//! A portfolio's blocks, and the runs of the engine that end in proven weights.
//!
//! Newton steps need every asset's cost to curve. Where one does not, it gets a pull towards its
//! last weight, which weakens from round to round (the proximal-point method). The bound always
//! comes from the blocks without that pull.

use std::time::Instant;

use levelcut_blocks::Separable;
use levelcut_core::certify::{Measure, Standard};
use levelcut_core::{
    Block, Certificate, Coupling, Error, Point, Seconds, Settings, Solution, Status,
};
use rayon::prelude::*;

use super::costs::{Charges, Costs};
use super::dual::Dual;
use super::layout::Layout;
use super::measure::Measured;
use super::runner::Runner;
use super::target::CREEPING;

/// The most that optimal weights miss a sum of 1 by.
const OFF_BUDGET: f64 = 1e-8;
/// The factor by which the pull falls in a round.
const WEAKENING: f64 = 0.1;
const MOST_ROUNDS: usize = 40;
/// How often the engine is asked for more accuracy, if its optimum fails on the user's data.
const MOST_TIGHTENINGS: i32 = 2;
const TIGHTENING: f64 = 1e-2;

/// What the runs of the engine have found so far.
#[derive(Default)]
pub(super) struct Findings {
    pub(super) point: Option<Measured>,
    /// The objective and the violation of `point`.
    pub(super) measure: Option<Measure>,
    /// The best bound, and its prices.
    pub(super) bound: Option<(f64, Vec<f64>)>,
    pub(super) direction: Vec<f64>,
    pub(super) iterations: usize,
    pub(super) domain_cuts: usize,
    pub(super) seconds: Seconds,
}

impl Findings {
    pub(super) fn gap(&self, standard: &Standard) -> Option<f64> {
        Some(standard.gap(self.measure.as_ref()?, self.bound.as_ref()?.0))
    }

    /// What the certifier makes of these findings, after the engine has ended with `reached`.
    pub(super) fn status(&self, reached: Status, standard: &Standard) -> Status {
        let is_invested = |point: &Measured| point.off_budget <= OFF_BUDGET;
        let measure = self
            .measure
            .filter(|_| self.point.as_ref().is_some_and(is_invested));
        standard.confirm(
            reached,
            measure.as_ref(),
            self.bound.as_ref().map(|bound| bound.0),
        )
    }

    pub(super) fn is_optimal(&self, standard: &Standard) -> bool {
        self.status(Status::Optimal, standard) == Status::Optimal
    }

    pub(super) fn note_point(&mut self, point: Measured, costs: &Costs<'_>) {
        (self.measure, self.point) = (Some(costs.measure(&point)), Some(point));
    }

    pub(super) fn note_bound(&mut self, bound: f64, prices: &[f64]) {
        if bound.is_finite() && self.bound.as_ref().is_none_or(|best| bound >= best.0) {
            self.bound = Some((bound, prices.to_vec()));
        }
    }
}

pub(super) struct Session<'p> {
    pub(super) costs: Costs<'p>,
    /// Where the next run starts.
    pub(super) prices: Vec<f64>,
    pub(super) is_warm: bool,
    /// The blocks of assets, as of the latest run.
    pub(super) blocks: Vec<Separable<'p>>,
}

/// The limits of a solve, which all its runs share.
pub(super) struct Budget<'s> {
    pub(super) settings: &'s Settings,
    pub(super) began: Instant,
    /// The engine's tolerance, as a share of the one that the weights must meet.
    pub(super) accuracy: f64,
}

impl<'p> Session<'p> {
    pub(super) fn new(layout: Layout<'p>) -> Self {
        Self {
            prices: vec![0.0; layout.rows()],
            costs: Costs {
                layout,
                charges: Charges::default(),
                centre: Vec::new(),
            },
            is_warm: false,
            blocks: Vec::new(),
        }
    }

    /// The engine's last solution, with the status of the whole solve, and what was found.
    pub(super) fn solve(
        &mut self,
        runner: &mut Runner<'_, '_>,
        budget: &Budget<'_>,
    ) -> Result<(Solution, Findings), Error> {
        let (mut found, standard) = (Findings::default(), &self.costs.standard(budget.settings));
        let (first, weakest) = self.costs.pulls().unwrap_or_default();
        let mut pull = if self.costs.centre.is_empty() {
            first
        } else {
            WEAKENING * first
        };
        let (mut rounds, mut tightenings) = (0, 0);
        let (mut feasible, mut may_creep) = (None, self.target().is_some());
        loop {
            rounds += 1;
            if pull <= self.costs.least_curvature() || rounds > MOST_ROUNDS {
                pull = 0.0;
            }
            let mut settings = budget.left(&found);
            settings.tolerance *= budget.accuracy * TIGHTENING.powi(tightenings);
            let is_watched = may_creep && settings.max_iterations > CREEPING;
            if is_watched {
                settings.max_iterations = CREEPING;
            }
            let mut solution = self.run(runner, pull, &settings, &mut found)?;
            let has_crept = is_watched && solution.status == Status::IterationLimit;
            if let Some(bound) = solution.bound.filter(|_| pull == 0.0) {
                found.note_bound(bound, &solution.prices);
            }
            if let Some(point) = solution.point.take() {
                let point = runner.install(|| self.measure(&point));
                found.note_point(point, &self.costs);
            }
            if has_crept
                && let Some(proof) = self.bisect_target(runner, pull, budget, &mut found)?
            {
                (solution.status, solution.certificate) = (Status::Infeasible, Some(proof));
            }
            may_creep = !has_crept && self.target().is_some();
            if let Some(Certificate::Direction { direction, .. }) = &solution.certificate {
                found.direction = runner.install(|| self.values(direction));
            }
            let goes_on = matches!(solution.status, Status::Optimal | Status::NumericalTrouble);
            if pull > 0.0 && solution.certificate.is_none() {
                runner.install(|| self.bound_without_pull(&mut found, standard))?;
            }
            let status = found.status(solution.status, standard);
            solution.status = match solution.status {
                _ if solution.certificate.is_some() || status == Status::Optimal => status,
                _ if has_crept => continue,
                _ if goes_on
                    && pull > 0.0
                    && self.finds_direction(&mut found, &mut feasible, standard) =>
                {
                    found.status(Status::Unbounded, standard)
                }
                _ if goes_on && pull > 0.0 => {
                    self.recentre(&found);
                    pull = (WEAKENING * pull).max(weakest);
                    continue;
                }
                Status::Optimal if tightenings < MOST_TIGHTENINGS => {
                    tightenings += 1;
                    continue;
                }
                _ => status,
            };
            if first > 0.0 && solution.status == Status::Optimal {
                self.recentre(&found);
            }
            return Ok((solution, found));
        }
    }

    fn recentre(&mut self, found: &Findings) {
        if let Some(point) = &found.point {
            self.costs.centre.clone_from(&point.weights);
        }
    }

    /// One run of the engine, from the latest prices.
    pub(super) fn run(
        &mut self,
        runner: &mut Runner<'_, '_>,
        pull: f64,
        settings: &Settings,
        found: &mut Findings,
    ) -> Result<Solution, Error> {
        let Self {
            costs,
            blocks,
            is_warm,
            ..
        } = self;
        runner.install(|| {
            if blocks.is_empty() {
                let fresh = costs
                    .layout
                    .asset_blocks(|asset| costs.item(asset, pull))
                    .into_iter();
                blocks.extend(fresh.map(|block| {
                    if *is_warm {
                        block.with_warm_start()
                    } else {
                        block
                    }
                }));
            } else {
                let spans = blocks.par_iter_mut().zip(&costs.layout.spans);
                spans.for_each(|(block, span)| {
                    block.update(|item| costs.item(costs.layout.asset(span.start + item), pull))
                });
            }
        });
        let solution = costs.run(
            runner,
            blocks,
            costs.constant(pull),
            &self.prices,
            settings,
            found,
        )?;
        if solution.bound.is_some() {
            self.prices.clone_from(&solution.prices);
        }
        Ok(solution)
    }

    /// Evaluates the model's own dual function at the latest prices.
    fn bound_without_pull(&self, found: &mut Findings, standard: &Standard) -> Result<(), Error> {
        let mut dual = Dual::new(&self.costs);
        // Where a portfolio without risk exists the prices tend to 0, and only 0 itself has a bound.
        let is_zero =
            (found.measure).is_some_and(|point| standard.gap(&point, 0.0) <= standard.tolerance);
        let zeros = is_zero.then(|| vec![0.0; self.prices.len()]);
        for prices in zeros.iter().chain([&self.prices]) {
            found.note_bound(dual.at(prices, 1.0)?.value(), prices);
        }
        Ok(())
    }

    /// Whether the latest round moved along a ray. If so the findings take it, with the first
    /// feasible point, since later ones lie far out.
    fn finds_direction(
        &self,
        found: &mut Findings,
        feasible: &mut Option<Measured>,
        standard: &Standard,
    ) -> bool {
        let Some(point) = found.point.as_ref().filter(|_| found.bound.is_none()) else {
            return false;
        };
        if feasible.is_none()
            && point.violation.is_within(standard.tolerance)
            && point.off_budget <= OFF_BUDGET
        {
            *feasible = Some(point.clone());
        }
        let change = point
            .weights
            .iter()
            .enumerate()
            .map(|(asset, weight)| weight - self.costs.centre(asset));
        let Some((direction, point)) = self
            .costs
            .as_ray(change.collect())
            .and_then(|ray| Some((ray, feasible.take()?)))
        else {
            return false;
        };
        found.note_point(point, &self.costs);
        found.direction = direction;
        true
    }

    fn values(&self, point: &Point) -> Vec<f64> {
        let spans = &self.costs.layout.spans;
        let mut values = vec![0.0; self.costs.layout.assets()];
        let mut rest = values.as_mut_slice();
        let parts: Vec<_> = spans
            .iter()
            .filter_map(|span| rest.split_off_mut(..span.len()))
            .collect();
        parts
            .into_par_iter()
            .zip(&point.blocks)
            .for_each(|(part, mix)| {
                let own = mix.values();
                part[..own.len()].copy_from_slice(&own);
            });
        values
    }

    pub(super) fn measure(&self, point: &Point) -> Measured {
        self.measure_weights(self.values(point))
    }

    pub(super) fn measure_weights(&self, mut weights: Vec<f64>) -> Measured {
        let layout = &self.costs.layout;
        layout.portfolio.repair(&mut weights);
        layout.portfolio.measure(weights, &layout.limits)
    }
}

impl Costs<'_> {
    fn run(
        &self,
        runner: &mut Runner<'_, '_>,
        assets: &mut [Separable<'_>],
        constant: f64,
        prices: &[f64],
        settings: &Settings,
        found: &mut Findings,
    ) -> Result<Solution, Error> {
        let mut coupling = Coupling::default();
        (coupling.rows, coupling.constant) = (self.layout.coupling_rows(), constant);
        coupling.least_cost = self.least_cost();
        let mut factors = self.layout.factor_blocks();
        let blocks = assets.iter_mut().map(|block| block as &mut dyn Block);
        let blocks = blocks.chain(factors.iter_mut().map(|block| block as &mut dyn Block));
        let solution = runner.solve(&coupling, blocks.collect(), prices, settings);
        let solution = solution.map_err(|error| self.layout.portfolio.explain(error))?;
        found.iterations += solution.iterations;
        found.domain_cuts += solution.domain_cuts;
        found.seconds.blocks += solution.seconds.blocks;
        found.seconds.master += solution.seconds.master;
        Ok(solution)
    }
}

impl Budget<'_> {
    /// The settings of the next run.
    pub(super) fn left(&self, found: &Findings) -> Settings {
        let mut settings = self.settings.clone();
        settings.max_iterations = settings.max_iterations.saturating_sub(found.iterations);
        settings.time_limit = settings
            .time_limit
            .map(|limit| (limit - self.began.elapsed().as_secs_f64()).max(0.0));
        settings
    }
}
