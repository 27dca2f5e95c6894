//! Seeded synthetic markets, for tests and benchmarks.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};

use super::risk::dot;
use super::{Firm, Portfolio, Risk};

/// No weight exceeds this many times the mean one, so at least a tenth of the assets are held.
const MOST_WEIGHT: f64 = 10.0;

struct Draws(ChaCha8Rng);

impl Draws {
    fn normal(&mut self, mean: f64, deviation: f64) -> f64 {
        mean + deviation * self.0.sample::<f64, _>(StandardNormal)
    }

    fn uniform(&mut self, count: usize, low: f64, high: f64) -> Vec<f64> {
        (0..count).map(|_| self.0.random_range(low..high)).collect()
    }

    /// Weights from a Dirichlet distribution with the parameter 2.
    fn holdings(&mut self, assets: usize) -> Vec<f64> {
        let sizes: Vec<f64> = (0..assets)
            .map(|_| self.0.sample::<f64, _>(Exp1) + self.0.sample::<f64, _>(Exp1))
            .collect();
        let total: f64 = sizes.iter().sum();
        sizes.into_iter().map(|size| size / total).collect()
    }

    fn portfolio(&mut self, assets: usize, factors: usize) -> Portfolio<'static> {
        let (assets, factors) = (assets.max(1), factors.max(1));
        let exposure = |place: usize| {
            if place.is_multiple_of(factors) {
                self.normal(1.0, 0.3)
            } else {
                self.normal(0.0, 1.0)
            }
        };
        let exposures: Vec<f64> = (0..assets * factors).map(exposure).collect();
        let mut deviations = self.uniform(factors, 0.01, 0.05);
        deviations[0] = 0.16;
        let spread = 0.3 / (factors as f64).sqrt();
        let entry = |place: usize| {
            deviations[place / factors]
                * self.normal(f64::from(place / factors == place % factors), spread)
        };
        let root: Vec<f64> = (0..factors * factors).map(entry).collect();
        let rows = || root.chunks(factors);
        let covariance: Vec<f64> = rows()
            .flat_map(|row| rows().map(|other| dot(row, other)))
            .collect();
        let returns: Vec<f64> = exposures
            .chunks(factors)
            .map(|own| self.normal(0.05 * own[0], 0.02))
            .collect();
        let specific: Vec<f64> = self
            .uniform(assets, 0.15, 0.5)
            .iter()
            .map(|deviation| deviation * deviation)
            .collect();
        let risk = Risk::factors(exposures, &covariance, specific)
            .expect("a matrix times its transpose is a covariance");
        Portfolio::new(returns, risk)
            .with_weight_limits(0.0, MOST_WEIGHT / assets as f64)
            .with_holdings(self.holdings(assets))
            .with_trade_costs(self.uniform(assets, 5e-4, 5e-3))
    }
}

impl Portfolio<'_> {
    /// A long-only portfolio with holdings and trade costs, in a synthetic market of one market
    /// factor and further style factors. It has at least one asset and one factor.
    pub fn generate(assets: usize, factors: usize, seed: u64) -> Self {
        Draws(ChaCha8Rng::seed_from_u64(seed)).portfolio(assets, factors)
    }
}

impl Firm<'_> {
    /// Accounts in the market of [`Portfolio::generate`], which differ in size, holdings, risk
    /// aversion and views. They crowd into the same assets, so that firm-wide limits on
    /// positions and on trading bind.
    pub fn generate(accounts: usize, assets: usize, factors: usize, seed: u64) -> Self {
        let mut draws = Draws(ChaCha8Rng::seed_from_u64(seed));
        let market = draws.portfolio(assets, factors);
        let mut firm = Self::new();
        for account in 0..accounts {
            let views: Vec<f64> = market
                .expected_returns()
                .iter()
                .map(|&mean| draws.normal(mean, 0.01))
                .collect();
            let portfolio = market
                .clone()
                .with_expected_returns(views)
                .with_holdings(draws.holdings(market.assets()));
            let portfolio = portfolio.with_risk_aversion(draws.normal(5f64.ln(), 0.7).exp());
            firm = firm.with_account(
                format!("account {account}"),
                draws.normal(0.0, 0.5).exp(),
                portfolio,
            );
        }
        let mean_position =
            firm.accounts.iter().map(|account| account.1).sum::<f64>() / market.assets() as f64;
        let mut limits = |low: f64, high: f64| {
            draws.uniform(market.assets(), low * mean_position, high * mean_position)
        };
        firm.with_position_limits(f64::NEG_INFINITY, limits(3.0, 6.0))
            .with_max_trading(limits(2.5, 5.5))
    }
}
