//! What each asset costs in one solve.

use levelcut_blocks::Item;
use levelcut_core::Settings;
use levelcut_core::certify::{Direction, Measure, Standard, least_cost};
use levelcut_core::exact::Sum;

use super::Limit;
use super::layout::Layout;
use super::measure::{Measured, Total};

/// A specific variance below this share of a typical variance leaves Newton steps too short.
const LEAST_SPECIFIC: f64 = 5e-3;
/// So does a curvature below this share of the one at which the returns spread the weights.
const LEAST_CURVATURE: f64 = 1e-8;
/// The first proximal weight, as a share of the curvature that the data suggests.
const FIRST_PROXIMAL: f64 = 0.3;
/// The least one, as a share of the slopes. Rounding error in a weight grows as its inverse.
const LEAST_PROXIMAL: f64 = 1e-6;
/// An entry of a step below this share of the largest is no part of the ray that the step follows.
const NEGLIGIBLE: f64 = 1e-12;
/// The assets on which typical slopes are estimated.
const SAMPLE: usize = 256;

/// What a firm charges for a unit of each asset's weight and of its trade; empty for nothing.
#[derive(Clone, Debug, Default)]
pub(super) struct Charges {
    pub(super) weights: Vec<f64>,
    pub(super) trades: Vec<f64>,
}

/// The term `½·(weight − curvature)·(x − centre)²` of each asset whose own curvature is below
/// `weight`.
#[derive(Default)]
pub(super) struct Proximal {
    /// It is 0 where there is no such term.
    pub(super) weight: f64,
    /// One for each asset; empty for zero.
    pub(super) centre: Vec<f64>,
}

impl Proximal {
    #[inline]
    pub(super) fn centre(&self, asset: usize) -> f64 {
        self.centre.get(asset).copied().unwrap_or(0.0)
    }
}

/// A model with all that is added to its own costs.
pub(super) struct Costs<'p> {
    pub(super) layout: Layout<'p>,
    pub(super) charges: Charges,
    pub(super) proximal: Proximal,
    /// What a unit of expected return earns while the row of the target is dropped.
    pub(super) return_price: f64,
    /// The slopes of a linear function that stands in for the CVaR; empty for none.
    pub(super) tail_slopes: Vec<f64>,
    /// Whether the centre of the proximal term is all but optimal, so that the term helps any model.
    pub(super) is_centred: bool,
}

impl<'p> Costs<'p> {
    pub(super) fn new(layout: Layout<'p>) -> Self {
        Self {
            layout,
            charges: Charges::default(),
            proximal: Proximal::default(),
            return_price: 0.0,
            tail_slopes: Vec::new(),
            is_centred: false,
        }
    }

    /// An asset's own curvature, slope and cost of trading.
    #[inline(always)]
    pub(super) fn of(&self, asset: usize) -> [f64; 3] {
        let (portfolio, goal) = (self.layout.portfolio, &self.layout.goal);
        let charge = |charges: &[f64]| charges.get(asset).copied().unwrap_or(0.0);
        [
            goal.aversion * portfolio.risk.specific()[asset],
            charge(&self.charges.weights)
                - (goal.returns + self.return_price) * portfolio.expected_returns[asset],
            charge(&self.charges.trades) + goal.trade_costs * portfolio.trade_costs.at(asset),
        ]
    }

    /// An asset's impact, and its cost of borrowing.
    #[inline(always)]
    pub(super) fn further(&self, asset: usize) -> [f64; 2] {
        let (portfolio, weight) = (self.layout.portfolio, self.layout.goal.trade_costs);
        [&portfolio.impacts, &portfolio.borrow_costs].map(|costs| weight * costs.at(asset))
    }

    #[inline(always)]
    fn tail_slope(&self, asset: usize) -> f64 {
        self.tail_slopes.get(asset).copied().unwrap_or(0.0)
    }

    /// The slope of an asset's cost at `weight`, on the `side` 1 or −1 of it.
    pub(super) fn slope(&self, asset: usize, weight: f64, side: f64) -> f64 {
        let portfolio = self.layout.portfolio;
        let ([curvature, slope, trade], [impact, borrow]) = (self.of(asset), self.further(asset));
        let traded = weight - portfolio.holding(asset);
        curvature * (weight - portfolio.benchmark_weight(asset))
            + slope
            + self.tail_slope(asset)
            + sign(traded, side) * (trade + 1.5 * impact * traded.abs().sqrt())
            + borrow * sign(weight, side).min(0.0)
    }

    /// The asset with its curvature raised to at least `proximal_weight`.
    #[inline(always)]
    pub(super) fn item(&self, asset: usize, proximal_weight: f64) -> Item {
        let (portfolio, [curvature, slope, trade]) = (self.layout.portfolio, self.of(asset));
        let added = (proximal_weight - curvature).max(0.0);
        // A short position is half of |x| − x.
        let [impact, borrow] = self.further(asset);
        let slope = slope + self.tail_slope(asset)
            - curvature * portfolio.benchmark_weight(asset)
            - 0.5 * borrow;
        Item::new(
            curvature + added,
            slope - added * self.proximal.centre(asset),
        )
        .within(portfolio.lower.at(asset), portfolio.upper.at(asset))
        .with_anchor(portfolio.holdings.at(asset), trade)
        .with_size_cost(0.5 * borrow)
        .with_impact(impact)
    }

    /// What makes the items' risk zero at the benchmark.
    pub(super) fn own_constant(&self) -> f64 {
        let portfolio = self.layout.portfolio;
        let assets = if portfolio.has_benchmark() {
            self.layout.assets()
        } else {
            0
        };
        let term = |asset: usize| {
            let weight = portfolio.benchmark_weight(asset);
            let curvature = self.layout.goal.aversion * portfolio.risk.specific()[asset];
            (0.5 * curvature * weight - self.tail_slope(asset)) * weight
        };
        (0..assets).fold(0.0, |sum, place| sum + term(self.layout.asset(place)))
    }

    /// The same, and what makes the proximal term cost nothing at its centre.
    pub(super) fn constant(&self) -> f64 {
        let Proximal { weight, centre } = &self.proximal;
        let assets = if *weight > 0.0 { centre.len() } else { 0 };
        let proximal: f64 = (0..assets)
            .map(|asset| 0.5 * (weight - self.of(asset)[0]).max(0.0) * centre[asset].powi(2))
            .sum();
        match self.own_constant() {
            0.0 => proximal,
            own => proximal + own,
        }
    }

    /// Sets the proximal weight, or drops the term if every asset curves as much by itself.
    pub(super) fn set_proximal_weight(&mut self, weight: f64) {
        self.proximal.weight = if weight > self.least_curvature() {
            weight
        } else {
            0.0
        };
    }

    fn least_curvature(&self) -> f64 {
        self.layout.goal.aversion * self.layout.portfolio.risk.least_specific()
    }

    fn sample(&self) -> impl ExactSizeIterator<Item = usize> + Clone {
        let assets = self.layout.portfolio.assets();
        (0..assets).step_by(assets.div_ceil(SAMPLE))
    }

    /// What the risk of one typical asset costs.
    pub(super) fn typical_risk(&self) -> f64 {
        let (portfolio, goal) = (self.layout.portfolio, &self.layout.goal);
        let tail = portfolio.tail.as_ref().filter(|_| goal.tail > 0.0);
        goal.aversion * portfolio.risk.typical_variance()
            + tail.map_or(0.0, |tail| goal.tail * tail.typical_return())
    }

    /// The mean of a figure over a sample of the assets.
    pub(super) fn mean(&self, figure: impl Fn(usize) -> f64) -> f64 {
        self.sample().map(figure).sum::<f64>() / self.sample().len() as f64
    }

    /// The size of a typical asset's slope.
    pub(super) fn typical_slope(&self) -> f64 {
        self.mean(|asset| self.of(asset)[1].abs() + self.of(asset)[2])
    }

    /// How far a typical weight can move.
    pub(super) fn typical_range(&self) -> f64 {
        let portfolio = self.layout.portfolio;
        self.mean(|asset| (portfolio.upper.at(asset) - portfolio.lower.at(asset)).clamp(0.0, 1.0))
            .max((portfolio.assets() as f64).recip())
    }

    /// A cost that is small for this model: the least among the risk of a typical asset and the
    /// slopes of a sample. `None` if all of these are zero.
    pub(super) fn least_cost(&self) -> Option<f64> {
        let risk = self.typical_risk();
        let slopes = self.sample().flat_map(|asset| {
            let [_, slope, trade] = self.of(asset);
            [slope, trade]
        });
        least_cost(slopes.chain([risk]))
    }

    /// What weights and a bound must meet.
    pub(super) fn standard(&self, settings: &Settings) -> Standard {
        Standard::new(settings, self.least_cost().unwrap_or(1.0))
    }

    /// The first and the least proximal weight, or `None` if the model needs none.
    pub(super) fn proximal_weights(&self) -> Option<(f64, f64)> {
        let (slope, by_risk) = (self.typical_slope(), self.typical_risk());
        let by_slopes = slope / self.typical_range();
        let is_curved = !self.is_centred
            && self.least_curvature() > (LEAST_SPECIFIC * by_risk).max(LEAST_CURVATURE * by_slopes);
        (!is_curved && !self.layout.is_for_cuts()).then(|| self.proximal_range())
    }

    /// The first and the least proximal weight.
    pub(super) fn proximal_range(&self) -> (f64, f64) {
        let (slope, by_risk) = (self.typical_slope(), self.typical_risk());
        let by_slopes = slope / self.typical_range();
        let usable = |scale: f64| if scale.is_normal() { scale } else { 1.0 };
        (
            FIRST_PROXIMAL * usable(by_risk + by_slopes),
            LEAST_PROXIMAL * usable(by_risk + slope),
        )
    }

    /// The figures by which the certifier judges a point, with the charges in its objective.
    pub(super) fn measure(&self, point: &Measured) -> Measure {
        let holdings = &self.layout.portfolio.holdings;
        let mut charged = Total::default();
        for (charge, weight) in self.charges.weights.iter().zip(&point.weights) {
            charged.add(charge * weight);
        }
        for (asset, (charge, weight)) in self.charges.trades.iter().zip(&point.weights).enumerate()
        {
            charged.add(charge * (weight - holdings.at(asset)).abs());
        }
        let goal = &self.layout.goal;
        Measure {
            objective: goal.value(&point.figures) + charged.sum,
            terms: goal.terms(point) + charged.size,
            violation: point.violation,
        }
    }

    /// `change`, scaled and cleaned, if any multiple of it keeps all limits, adds no risk and gains.
    pub(super) fn as_ray(&self, mut change: Vec<f64>) -> Option<Vec<f64>> {
        let (portfolio, aversion) = (self.layout.portfolio, self.layout.goal.aversion);
        let largest = change
            .iter()
            .fold(0.0, |most, change| change.abs().max(most));
        let mut slope = Sum::default();
        for (asset, change) in change.iter_mut().enumerate() {
            let limit = if *change > 0.0 {
                &portfolio.upper
            } else {
                &portfolio.lower
            };
            let [curvature, own_slope, trade] = self.of(asset);
            let [impact, borrow] = self.further(asset);
            let is_free = limit.at(asset).is_infinite() && curvature + impact == 0.0;
            *change = if is_free && change.abs() > NEGLIGIBLE * largest {
                *change / largest
            } else {
                0.0
            };
            slope.add_product(own_slope, *change);
            slope.add_product(trade, change.abs());
            slope.add_product(borrow, (-*change).max(0.0));
        }
        if let Some(tail) = &portfolio.tail {
            slope.add_product(self.layout.goal.tail, tail.cvar(&change));
        }
        let limits = &self.layout.limits;
        let moved = portfolio.measure(change, limits);
        let (length, mut test) = (moved.figures.leverage, Direction::default());
        for (row, (&total, &(limit, lower, upper))) in moved.totals.iter().zip(limits).enumerate() {
            let rate = match limit {
                Limit::Turnover => Sum::of_products([(length, 1.0)]),
                _ => total.into(),
            };
            test.add(row, &rate, lower, upper);
        }
        if aversion > 0.0 {
            // The volatility is what is left once the risks of the single positions have cancelled.
            let volatility = Total {
                sum: portfolio.risk.variance(&moved.weights).sqrt(),
                size: length * portfolio.risk.typical_variance().sqrt(),
                ..Total::default()
            };
            test.add(limits.len(), &volatility.into(), 0.0, 0.0);
        }
        test.proves_unbounded(&slope).then_some(moved.weights)
    }
}

/// The sign of `value`, or for zero that of the `side` from which it is approached.
pub(super) fn sign(value: f64, side: f64) -> f64 {
    if value == 0.0 { side } else { value.signum() }
}
