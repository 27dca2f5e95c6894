//! The block that bears the risk of the factors.

use std::ops::Range;

use levelcut_core::{Answer, Block, BlockError, Curvature, Plan, Request};

use super::Portfolio;

/// Without costs, a price below this share of the largest is a rounded zero.
const ZERO: f64 = 1e-12;
/// Where exposures have no limit, a point this many times the largest one stands in for a ray.
const FAR: f64 = 1e3;

/// For each of some rows, takes the assets' exposure `z` to an independent source of risk off
/// them, at the cost `½·aversion·z²`.
pub(super) struct Factors<'p> {
    pub(super) portfolio: &'p Portfolio<'p>,
    pub(super) rows: Range<usize>,
    pub(super) aversion: f64,
}

impl Factors<'_> {
    fn plan(&self, exposures: Vec<f64>) -> Plan {
        let cost = 0.5 * self.aversion * exposures.iter().map(|z| z * z).sum::<f64>();
        Plan::new(
            cost,
            self.rows.clone().zip(exposures.iter().map(|z| -z)),
            Vec::new(),
        )
    }

    /// Without costs only a limit stops an exposure. No feasible portfolio exceeds this one.
    fn without_costs(&self, request: &Request<'_>) -> Answer {
        let (leverage, deviation) = (
            self.portfolio.leverage_bound(),
            self.portfolio.risk.largest_deviation(),
        );
        let zero = ZERO
            * request
                .prices
                .iter()
                .fold(0.0, |most, price| price.abs().max(most));
        let reach = deviation * if leverage.is_finite() { leverage } else { FAR };
        let prices = &request.prices[self.rows.clone()];
        let plan = self.plan(
            prices
                .iter()
                .map(|price| {
                    if price.abs() > zero {
                        -reach * price.signum()
                    } else {
                        0.0
                    }
                })
                .collect(),
        );
        if leverage.is_finite() || plan.usage().len() == 0 {
            Answer::point(plan)
        } else {
            Answer::inexact(plan, f64::NEG_INFINITY)
        }
    }
}

impl Block for Factors<'_> {
    fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
        if request.cost_weight == 0.0 {
            return Ok(self.without_costs(request));
        }
        let give = (request.cost_weight * self.aversion).recip();
        let plan = self.plan(
            request.prices[self.rows.clone()]
                .iter()
                .map(|price| -give * price)
                .collect(),
        );
        let diagonal = (0..self.rows.len()).map(|place| (place, place, give));
        Ok(Answer::point(plan)
            .with_curvature(Curvature::over(self.rows.clone()).with_entries(diagonal)))
    }

    fn fingerprint(&self) -> u64 {
        levelcut_core::fingerprint(&(&self.rows, self.aversion))
    }
}

impl Portfolio<'_> {
    /// The most that `Σ |weight − benchmark|` can be within the limits.
    pub(super) fn leverage_bound(&self) -> f64 {
        let sum = |term: &dyn Fn(usize) -> f64| (0..self.assets()).map(term).sum::<f64>();
        let by_shorts = self.budget + 2.0 * sum(&|asset| (-self.lower.at(asset)).max(0.0));
        let by_longs = 2.0 * sum(&|asset| self.upper.at(asset).max(0.0)) - self.budget;
        let by_trades = self
            .max_turnover
            .map(|turnover| turnover + sum(&|asset| self.holdings.at(asset).abs()));
        [by_trades, self.max_leverage]
            .into_iter()
            .flatten()
            .fold(by_shorts.min(by_longs), f64::min)
            .max(1.0)
            + sum(&|asset| self.benchmark_weight(asset).abs())
    }
}
