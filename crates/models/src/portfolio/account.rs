//! One account as a block: a whole portfolio, solved by the engine at the firm's prices.

use std::sync::Arc;

use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, Par};
use levelcut_blocks::{Run, Sensitivity};
use levelcut_core::{
    Answer, Block, BlockError, Cholesky, Curvature, Plan, Request, Settings, Status,
};
use rayon::ThreadPool;

use super::Portfolio;
use super::costs::Charges;
use super::dense::product;
use super::layout::{Goal, Layout};
use super::session::Session;
use crate::time_budget::TimeBudget;

/// An account's tolerance as a share of the firm's.
const OWN_TOLERANCE: f64 = 0.1;
/// The engine goes further, since errors in an account's weights mislead the firm's steps.
const ACCURACY: f64 = 1e-2;
/// Below this, rounding error decides.
const LEAST_TOLERANCE: f64 = 1e-10;
/// An account's value may cancel to nothing, so its gap is relative to this share of its charges.
const CHARGE_FLOOR: f64 = 1e-2;
const MOST_ITERATIONS: usize = 1000;
/// The band of the curvature, as a share of the last change of the charges.
const BAND_SHARE: f64 = 0.6;
/// The first band, as a share of the spread of the assets' slopes.
const FIRST_BAND: f64 = 0.3;
/// Keeps the matrix of the account's own rows regular where they depend on each other.
const RIDGE: f64 = 1e-10;

/// The firm's coupling rows on one asset.
#[derive(Clone, Copy, Debug)]
pub(super) struct AssetRows {
    pub(super) position: Option<usize>,
    pub(super) trading: Option<usize>,
}

pub(super) struct Account<'p> {
    session: Session<'p>,
    size: f64,
    rows: &'p [AssetRows],
    tolerance: f64,
    /// The firm's pool, on which the account's own solves run too.
    pool: &'p Arc<ThreadPool>,
}

impl<'p> Account<'p> {
    pub(super) fn new(
        portfolio: &'p Portfolio<'p>,
        size: f64,
        rows: &'p [AssetRows],
        tolerance: f64,
        pool: &'p Arc<ThreadPool>,
    ) -> Self {
        let session = Session::new(Layout::new(portfolio, portfolio.goal()).in_blocks(1));
        Self {
            session,
            size,
            rows,
            tolerance,
            pool,
        }
    }

    /// A cost that is small for this account, in the firm's units.
    pub(super) fn least_cost(&self) -> Option<f64> {
        Some(self.size * self.session.costs.least_cost()?)
    }

    fn charges(&self, prices: &[f64]) -> Charges {
        let charge = |row: Option<usize>| row.map_or(0.0, |row| -prices[row]);
        Charges {
            weights: self.rows.iter().map(|rows| charge(rows.position)).collect(),
            trades: self
                .rows
                .iter()
                .map(|rows| charge(rows.trading).max(0.0))
                .collect(),
        }
    }

    /// A point, or with `holdings` of zero a ray.
    fn plan(&self, cost: f64, weights: Vec<f64>, holdings: impl Fn(usize) -> f64) -> Plan {
        let mut usage = Vec::with_capacity(2 * weights.len());
        for (asset, (rows, weight)) in self.rows.iter().zip(&weights).enumerate() {
            usage.extend(rows.position.map(|row| (row, self.size * weight)));
            usage.extend(
                rows.trading
                    .map(|row| (row, self.size * (weight - holdings(asset)).abs())),
            );
        }
        Plan::new(self.size * cost, usage, weights)
    }

    /// Over how wide a change of the charges the next curvature should average.
    fn band(&self, charges: &Charges) -> f64 {
        let (costs, assets) = (&self.session.costs, 0..self.rows.len());
        let count = assets.len() as f64;
        if costs.charges.weights.is_empty() {
            let mean = assets.clone().map(|asset| costs.of(asset)[1]).sum::<f64>() / count;
            return FIRST_BAND
                * (assets
                    .map(|asset| (costs.of(asset)[1] - mean).powi(2))
                    .sum::<f64>()
                    / count)
                    .sqrt();
        }
        let change = |asset: usize| {
            (charges.weights[asset] - costs.charges.weights[asset]).abs()
                + (charges.trades[asset] - costs.charges.trades[asset]).abs()
        };
        let (moved, squares) = assets
            .map(change)
            .filter(|&change| change > 0.0)
            .fold((0.0, 0.0), |sum, change| {
                (sum.0 + 1.0, sum.1 + change * change)
            });
        BAND_SHARE * (squares / f64::max(moved, 1.0)).sqrt()
    }

    /// Each moving asset follows its own charges, less what the account's binding rows take back:
    /// `diag(h) − h·Aᵀ·(A·h·Aᵀ + 1/γ)⁻¹·A·h` for the speeds `h` and the usage `A`.
    fn curvature(&mut self, band: f64) -> Option<Curvature> {
        let mut parts = self.session.solver.blocks_mut();
        let Sensitivity { rows, items, usage } = parts[0].assets()?.sensitivity(band);
        let (session, layout) = (&self.session, &self.session.costs.layout);
        let binds = |row: usize| {
            row.checked_sub(layout.risk_rows).is_none_or(|limit| {
                session.prices[row] != 0.0 || layout.limits[limit].1 == layout.limits[limit].2
            })
        };
        let binding: Vec<usize> = (0..rows.len())
            .filter(|&place| binds(rows[place]))
            .collect();
        let roots: Vec<f64> = items.iter().map(|item| item.1.sqrt()).collect();
        let mut scaled = Mat::from_fn(binding.len(), items.len(), |row, item| {
            usage[(binding[row], item)] * roots[item]
        });
        let mut matrix = product(scaled.as_ref(), scaled.transpose());
        for (row, &place) in binding.iter().enumerate() {
            let own = if rows[place] < layout.risk_rows {
                layout.goal.aversion.recip()
            } else {
                0.0
            };
            matrix[(row, row)] = ((1.0 + RIDGE) * matrix[(row, row)] + own).max(f64::MIN_POSITIVE);
        }
        solve_lower_triangular_in_place(
            Cholesky::new(matrix.as_ref())?.lower(),
            scaled.as_mut(),
            Par::Seq,
        );

        let (mut firm_rows, mut entries, mut squares) = (Vec::new(), Vec::new(), Vec::new());
        for (item, &(asset, speed, distance)) in items.iter().enumerate() {
            let mut earlier = None;
            for (row, slope) in [
                (self.rows[asset].position, 1.0),
                (self.rows[asset].trading, distance),
            ] {
                let Some(row) = row else { continue };
                let place = firm_rows.len();
                firm_rows.push(row);
                entries.push((place, place, self.size * speed * slope * slope));
                entries.extend(
                    earlier
                        .replace(place)
                        .map(|earlier| (earlier, place, self.size * speed * slope)),
                );
                let factor = self.size.sqrt() * roots[item] * slope;
                squares.extend(scaled.col_as_slice(item).iter().map(|entry| factor * entry));
            }
        }
        Some(
            Curvature::over(firm_rows)
                .with_entries(entries)
                .less_squares(squares),
        )
    }
}

impl Portfolio<'_> {
    /// A feature of this portfolio that an account cannot have, since it takes a search of its own.
    pub(super) fn beyond_an_account(&self) -> Option<&'static str> {
        let features = [
            (self.max_volatility.is_some(), "a limit on the volatility"),
            (self.risk_free.is_some(), "the highest Sharpe ratio"),
            (self.tail.is_some(), "the CVaR"),
            (self.has_rules(), "a trading rule or a tax lot"),
        ];
        features
            .into_iter()
            .find_map(|(is_used, name)| is_used.then_some(name))
    }
}

impl Block for Account<'_> {
    fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
        let (portfolio, goal) = (
            self.session.costs.layout.portfolio,
            self.session.costs.layout.goal,
        );
        let charges = self.charges(request.prices);
        let band = self.band(&charges);
        let mut without_costs = (request.cost_weight == 0.0).then(|| {
            let goal = Goal {
                aversion: 0.0,
                returns: 0.0,
                trade_costs: 0.0,
                ..goal
            };
            Session::new(Layout::new(portfolio, goal).in_blocks(1))
        });
        let session = without_costs.as_mut().unwrap_or(&mut self.session);
        let largest = charges
            .weights
            .iter()
            .chain(&charges.trades)
            .fold(0.0, |most, charge| charge.abs().max(most));
        session.costs.charges = charges;
        let mut settings = Settings::default()
            .with_gap_floor(f64::MIN_POSITIVE.max(CHARGE_FLOOR * largest))
            .with_max_iterations(MOST_ITERATIONS);
        settings.tolerance = (OWN_TOLERANCE * self.tolerance).max(LEAST_TOLERANCE);
        settings.time_limit = request.stop.time_left().map(|left| left.as_secs_f64());
        let mut run = Run::new().with_pool(Arc::clone(self.pool));
        let budget = TimeBudget::start(&settings);
        let (solution, found) = session.solve(&budget, 0, ACCURACY, &mut run)?;
        // The next solve starts from the prices and needs no cuts. They are freed here, by the
        // thread that made them.
        session.solver.forget();
        if solution.status == Status::Infeasible {
            return Ok(Answer::infeasible());
        }
        let Some(point) = found
            .point
            .filter(|point| point.violation.is_within(settings.tolerance))
        else {
            return Ok(Answer::unknown());
        };
        let plan = self.plan(goal.value(&point.figures), point.weights, |asset| {
            portfolio.holding(asset)
        });
        let answer = Answer::inexact(
            plan,
            found
                .bound
                .map_or(f64::NEG_INFINITY, |bound| self.size * bound.0),
        );
        if request.cost_weight == 0.0 {
            return Ok(answer);
        }
        if solution.status == Status::Unbounded {
            let rate = |(asset, change): (usize, &f64)| {
                goal.trade_costs * portfolio.trade_costs.at(asset) * change.abs()
                    + goal.trade_costs * portfolio.borrow_costs.at(asset) * (-change).max(0.0)
                    - goal.returns * portfolio.expected_returns[asset] * change
            };
            let cost = found.direction.iter().enumerate().map(rate).sum();
            return Ok(answer.with_ray(self.plan(cost, found.direction, |_| 0.0)));
        }
        Ok(self
            .curvature(band)
            .into_iter()
            .fold(answer, Answer::with_curvature))
    }

    fn fingerprint(&self) -> u64 {
        levelcut_core::fingerprint(&(self.session.costs.layout.portfolio.fingerprint(), self.size))
    }
}
