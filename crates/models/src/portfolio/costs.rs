//! What each asset costs in a run of the engine.

use levelcut_blocks::Item;

use super::Limit;
use super::layout::Layout;
use super::measure::{Measured, Total};

/// A specific variance below this share of a typical variance leaves Newton steps too short.
const LEAST_SPECIFIC: f64 = 5e-3;
/// So does a curvature below this share of the one at which the returns spread the weights.
const LEAST_CURVATURE: f64 = 1e-8;
/// The first pull, as a share of the curvature that the data suggests.
const FIRST_PULL: f64 = 0.3;
/// The weakest pull, as a share of the slopes. Rounding error in a weight grows as its inverse.
const LEAST_PULL: f64 = 1e-6;
/// A ray may change a limit, or the volatility, by this share of its largest term.
const KEPT: f64 = 1e-9;
/// A ray must gain this share of the terms of its gain.
const FALLS: f64 = 1e-6;
/// The assets on which typical slopes are estimated.
const SAMPLE: usize = 256;

/// What a firm charges for a unit of each asset's weight and of its trade; empty for nothing.
#[derive(Clone, Debug, Default)]
pub(super) struct Charges {
    pub(super) weights: Vec<f64>,
    pub(super) trades: Vec<f64>,
}

/// A model with its charges and its pull.
pub(super) struct Costs<'p> {
    pub(super) layout: Layout<'p>,
    pub(super) charges: Charges,
    /// The weights that the pull is towards; empty for zero.
    pub(super) centre: Vec<f64>,
}

impl Costs<'_> {
    /// An asset's own curvature, slope and cost of trading.
    #[inline(always)]
    pub(super) fn of(&self, asset: usize) -> [f64; 3] {
        let (portfolio, goal) = (self.layout.portfolio, &self.layout.goal);
        let charge = |charges: &[f64]| charges.get(asset).copied().unwrap_or(0.0);
        [
            goal.aversion * portfolio.risk.specific()[asset],
            charge(&self.charges.weights) - goal.returns * portfolio.expected_returns[asset],
            charge(&self.charges.trades) + goal.trade_costs * portfolio.trade_costs.at(asset),
        ]
    }

    #[inline]
    pub(super) fn centre(&self, asset: usize) -> f64 {
        self.centre.get(asset).copied().unwrap_or(0.0)
    }

    /// The asset with its curvature raised to at least `pull`.
    #[inline(always)]
    pub(super) fn item(&self, asset: usize, pull: f64) -> Item {
        let (portfolio, [curvature, slope, trade]) = (self.layout.portfolio, self.of(asset));
        let added = (pull - curvature).max(0.0);
        Item::new(curvature + added, slope - added * self.centre(asset))
            .within(portfolio.lower.at(asset), portfolio.upper.at(asset))
            .with_anchor(portfolio.holdings.at(asset), trade)
    }

    /// What makes the pull cost nothing at its centre.
    pub(super) fn constant(&self, pull: f64) -> f64 {
        let assets = if pull > 0.0 { self.centre.len() } else { 0 };
        (0..assets)
            .map(|asset| 0.5 * (pull - self.of(asset)[0]).max(0.0) * self.centre[asset].powi(2))
            .sum()
    }

    pub(super) fn least_curvature(&self) -> f64 {
        self.layout.goal.aversion * self.layout.portfolio.risk.least_specific()
    }

    /// The first and the weakest pull, or `None` if the model needs none.
    pub(super) fn pulls(&self) -> Option<(f64, f64)> {
        let portfolio = self.layout.portfolio;
        let sample = (0..portfolio.assets()).step_by(portfolio.assets().div_ceil(SAMPLE));
        let mean = |figure: &dyn Fn(usize) -> f64| {
            sample.clone().map(figure).sum::<f64>() / sample.len() as f64
        };
        let slope = mean(&|asset| self.of(asset)[1].abs() + self.of(asset)[2]);
        let range =
            mean(&|asset| (portfolio.upper.at(asset) - portfolio.lower.at(asset)).clamp(0.0, 1.0));
        let by_slopes = slope / range.max((portfolio.assets() as f64).recip());
        let by_risk = self.layout.goal.aversion * portfolio.risk.typical_variance();
        let is_curved =
            self.least_curvature() > (LEAST_SPECIFIC * by_risk).max(LEAST_CURVATURE * by_slopes);
        let usable = |scale: f64| if scale.is_normal() { scale } else { 1.0 };
        let pulls = (
            FIRST_PULL * usable(by_risk + by_slopes),
            LEAST_PULL * usable(by_risk + slope),
        );
        (!is_curved && !self.layout.is_for_cuts()).then_some(pulls)
    }

    pub(super) fn objective(&self, point: &Measured) -> f64 {
        let holdings = &self.layout.portfolio.holdings;
        let trades = self.charges.trades.iter().zip(&point.weights).enumerate();
        self.layout.goal.value(&point.figures)
            + super::risk::dot(&self.charges.weights, &point.weights)
            + trades
                .map(|(asset, (charge, weight))| charge * (weight - holdings.at(asset)).abs())
                .sum::<f64>()
    }

    /// `change`, scaled and cleaned, if any multiple of it keeps all limits, adds no risk and gains.
    pub(super) fn as_ray(&self, mut change: Vec<f64>) -> Option<Vec<f64>> {
        let (portfolio, aversion) = (self.layout.portfolio, self.layout.goal.aversion);
        let largest = change
            .iter()
            .fold(0.0, |most, change| change.abs().max(most));
        let (mut slope, mut slope_size) = (0.0, 0.0);
        for (asset, change) in change.iter_mut().enumerate() {
            let limit = if *change > 0.0 {
                &portfolio.upper
            } else {
                &portfolio.lower
            };
            let [curvature, own_slope, trade] = self.of(asset);
            *change = if limit.at(asset).is_infinite() && curvature == 0.0 {
                *change / largest
            } else {
                0.0
            };
            slope += own_slope * *change + trade * change.abs();
            slope_size += (own_slope.abs() + trade) * change.abs();
        }
        let moved = portfolio.measure(change, &self.layout.limits);
        let keeps = |(total, &(limit, lower, upper)): (&Total, &(Limit, f64, f64))| {
            let open = |end: f64| if end.is_finite() { 0.0 } else { end };
            let change = if limit == Limit::Turnover {
                moved.figures.leverage
            } else {
                total.sum
            };
            (open(lower) - change).max(change - open(upper)) <= KEPT * total.largest
        };
        let is_riskless = aversion == 0.0
            || moved.figures.variance <= KEPT * KEPT * portfolio.risk.typical_variance();
        let is_ray = is_riskless
            && slope < -FALLS * slope_size
            && moved.totals.iter().zip(&self.layout.limits).all(keeps);
        is_ray.then_some(moved.weights)
    }
}
