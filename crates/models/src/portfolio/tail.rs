//! The CVaR: the mean loss in the worst of some periods.
//!
//! It is the largest mean loss under any probabilities that give no period more than a fixed share.
//! So each choice of such probabilities gives a linear function of the weights that is never above
//! the CVaR. Interior steps find the optimal choice, and with that function in place of the CVaR
//! the dual function is a bound like any other.

use std::borrow::Cow;

use faer::{Mat, MatRef};
use levelcut_blocks::Run;
use levelcut_core::{Error, Solution, Status};

use super::costs::Costs;
use super::dual::Dual;
use super::findings::Findings;
use super::layout::{Goal, Layout};
use super::session::Session;
use super::usage::times;
use super::{PerAsset, Portfolio, interior};
use crate::time_budget::TimeBudget;

/// The returns on which a typical one is estimated. It is prime, so that all assets take part.
const SAMPLE: usize = 1009;
/// The last solve only moves the weights onto their limits, and is asked for this much more accuracy.
const ACCURACY: f64 = 1e-2;
/// A ray has to keep the limits to rounding error.
const RAY_TOLERANCE: f64 = 1e-10;

#[derive(Clone, Debug)]
pub(super) struct Tail<'a> {
    pub(super) level: f64,
    /// The assets of each period in turn.
    pub(super) returns: Cow<'a, [f64]>,
}

impl Tail<'_> {
    pub(super) fn check(&self, portfolio: &Portfolio<'_>) -> Result<(), String> {
        let (assets, count) = (portfolio.assets(), self.returns.len());
        if !(0.0..1.0).contains(&self.level) {
            return Err(format!(
                "the level of the CVaR must be at least 0 and below 1, such as 0.95, not {}",
                self.level
            ));
        } else if count == 0 || !count.is_multiple_of(assets) {
            return Err(format!(
                "{count} returns are not whole periods of {assets} assets"
            ));
        }
        match self.returns.iter().position(|value| !value.is_finite()) {
            Some(place) => Err(format!(
                "the CVaR needs every return of every period, but {} has none in period {}; drop the periods with gaps",
                portfolio.asset_label(place % assets),
                place / assets
            )),
            None => Ok(()),
        }
    }

    /// A row for each period.
    pub(super) fn matrix(&self, assets: usize) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice(&self.returns, self.returns.len() / assets, assets)
    }

    /// The most probability that one of so many periods can have.
    pub(super) fn most_probability(&self, periods: usize) -> f64 {
        // Any limit above 1 allows the same, and a huge one would only cost digits.
        (periods as f64 * (1.0 - self.level)).recip().min(2.0)
    }

    pub(super) fn typical_return(&self) -> f64 {
        let count = self.returns.len();
        let size = |draw: usize| self.returns[draw * (count / SAMPLE + 1) % count].abs();
        (0..SAMPLE).map(size).sum::<f64>() / SAMPLE as f64
    }

    pub(super) fn cvar(&self, weights: &[f64]) -> f64 {
        let mut gains = times(self.matrix(weights.len()), weights);
        let most = self.most_probability(gains.len());
        let whole = (most.recip() as usize).min(gains.len() - 1);
        let (worst, next, _) = gains.select_nth_unstable_by(whole, f64::total_cmp);
        0.0 - (most * worst.iter().sum::<f64>() + (1.0 - most * whole as f64) * *next)
    }

    /// The slopes of `weight` times the mean loss, under the allowed probabilities that are nearest
    /// to `prices` over `weight`.
    fn slopes(&self, assets: usize, prices: &[f64], weight: f64) -> Vec<f64> {
        let returns = self.matrix(assets);
        let most = weight * self.most_probability(returns.nrows());
        let price = |period| {
            prices
                .get(period)
                .map_or(0.0, |&price: &f64| price.max(0.0).min(most))
        };
        let mut prices: Vec<f64> = (0..returns.nrows()).map(price).collect();
        let missing = weight - prices.iter().sum::<f64>();
        let room = |price: f64| if missing > 0.0 { most - price } else { price };
        let all_room: f64 = prices.iter().map(|&price| room(price)).sum();
        let share = missing / all_room.max(missing.abs()).max(f64::MIN_POSITIVE);
        prices
            .iter_mut()
            .for_each(|price| *price = -(*price + share * room(*price)));
        times(returns.transpose(), &prices)
    }
}

impl Session<'_> {
    /// As [`solve`](Self::solve), for a goal in which the CVaR counts.
    pub(super) fn solve_tail(
        &mut self,
        budget: &TimeBudget<'_>,
        run: &mut Run<'_>,
    ) -> Result<(Solution, Findings), Error> {
        let (portfolio, settings) = (self.costs.layout.portfolio, budget.left());
        let (pool, stop) = (run.pool(&settings)?, run.stop(&settings));
        let costs = &mut self.costs;
        costs.tail_slopes.clear();
        let path = pool.install(|| interior::follow(costs, &settings, stop));
        let mut found = Findings {
            iterations: path.steps,
            ..Findings::default()
        };
        if let Some(tail) = &portfolio.tail {
            let weight = costs.layout.goal.tail;
            costs.tail_slopes = tail.slopes(portfolio.assets(), &path.period_prices, weight);
        }
        let is_near =
            path.has_converged || stop.status().is_some() || path.steps >= settings.max_iterations;
        if is_near {
            pool.install(|| -> Result<(), Error> {
                found.note_point(costs.layout.measure_weights(path.weights.clone()), costs);
                let mut dual = Dual::new(costs);
                for prices in [&path.raw_prices, &path.prices] {
                    found.note_bound(dual.at(prices, 1.0)?.value(), prices);
                }
                Ok(())
            })?;
        }
        // The engine moves the weights onto their limits and kinks. Where the steps found no
        // optimum, it finds a feasible point or proves that there is none.
        (self.prices, costs.proximal.centre) = match is_near {
            true => (path.prices, path.weights),
            false => (vec![0.0; costs.layout.rows()], Vec::new()),
        };
        (self.is_warm, costs.is_centred) = (is_near, true);
        costs.set_proximal_weight(costs.proximal_weights().map_or(0.0, |weights| weights.0));
        let mut last = budget.left_after(found.iterations);
        last.tolerance *= ACCURACY;
        let mut solution = self.solve_once(&last, run)?;
        found.note_effort(&solution);

        let (costs, standard) = (&self.costs, self.costs.standard(&settings));
        if let Some(point) = solution.point.take() {
            let interior = found
                .is_optimal(&standard)
                .then(|| found.point.take())
                .flatten();
            found.note_point(pool.install(|| costs.layout.measure(&point)), costs);
            if let Some(interior) = interior.filter(|_| !found.is_optimal(&standard)) {
                found.note_point(interior, costs);
            }
        }
        if solution.status == Status::Optimal && found.bound.is_none() {
            found.direction = self.find_ray(&mut found, budget, run)?.unwrap_or_default();
        }
        let claim = if found.direction.is_empty() {
            solution.status
        } else {
            Status::Unbounded
        };
        solution.status = found.status(claim, &standard);
        found.tail_slopes.clone_from(&costs.tail_slopes);
        Ok((solution, found))
    }

    /// The best direction within a unit box is a ray, if there is any.
    fn find_ray(
        &self,
        found: &mut Findings,
        budget: &TimeBudget<'_>,
        run: &mut Run<'_>,
    ) -> Result<Option<Vec<f64>>, Error> {
        let (costs, settings) = (
            &self.costs,
            budget
                .left_after(found.iterations)
                .with_tolerance(RAY_TOLERANCE),
        );
        let Some(directions) = costs.directions() else {
            return Ok(None);
        };
        let goal = Goal {
            aversion: 0.0,
            target: costs.layout.goal.target.map(homogeneous),
            ..costs.layout.goal
        };
        let mut session = Session::new(Layout::new(&directions, goal));
        let (_, best) = session.solve_tail(
            &TimeBudget::start(&settings),
            &mut run.part().with_observer(|_| {}),
        )?;
        found.add_effort(&best);
        Ok(run
            .pool(&settings)?
            .install(|| costs.as_ray(best.point?.weights)))
    }
}

/// The limit that a direction has in place of this one.
fn homogeneous(limit: f64) -> f64 {
    if limit.is_finite() { 0.0 } else { limit }
}

impl<'p> Costs<'p> {
    /// The model whose weights are the directions in which those of this one can move without end,
    /// up to 1 in each asset. `None` if no asset can.
    fn directions(&self) -> Option<Portfolio<'p>> {
        let portfolio = self.layout.portfolio;
        let ends = |limits: &PerAsset<'_>| {
            let is_free = |asset: usize| self.of(asset)[0] + self.further(asset)[0] == 0.0;
            let end = |asset: usize| {
                if is_free(asset) {
                    homogeneous(limits.at(asset)).clamp(-1.0, 1.0)
                } else {
                    0.0
                }
            };
            Vec::from_iter((0..portfolio.assets()).map(end))
        };
        let (lower, upper) = (ends(&portfolio.lower), ends(&portfolio.upper));
        let is_limited = [portfolio.max_turnover, portfolio.max_leverage]
            .iter()
            .flatten()
            .any(|most| most.is_finite());
        if is_limited || lower == upper {
            return None;
        }
        let mut own = portfolio
            .clone()
            .with_weight_limits(lower, upper)
            .with_holdings(0.0)
            .with_budget(0.0);
        own.benchmark = None;
        let groups = own
            .groups
            .iter_mut()
            .flat_map(|group| [&mut group.lower, &mut group.upper]);
        let factors = own
            .factor_limits
            .iter_mut()
            .flat_map(|limit| [&mut limit.1, &mut limit.2]);
        groups
            .chain(factors)
            .for_each(|limit| *limit = homogeneous(*limit));
        // Where the variance has a cost, a ray has none.
        let mut sources = Mat::zeros(portfolio.assets(), self.layout.risk_rows);
        self.layout.write_risk_usage(sources.as_mut());
        Some(sources.col_iter().fold(own, |own, source| {
            own.with_group("", source.iter().copied().enumerate(), 0.0, 0.0)
        }))
    }
}
