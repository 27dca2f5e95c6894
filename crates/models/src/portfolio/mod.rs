//! Portfolios of least risk and highest return.
//!
//! A [`Portfolio`] minimises `γ·risk − μᵀw + costs` over weights that sum to a budget. The risk is
//! half the variance, or the CVaR.
//! The factors of its [`Risk`] and its limits get prices, and each asset then answers by a formula.
//!
//! ```
//! use levelcut_core::{Settings, Status};
//! use levelcut_models::portfolio::{Portfolio, Risk};
//!
//! // Three assets and one factor.
//! let risk = Risk::factors(&[1.2, 1.0, 0.5], &[0.04], &[0.02, 0.03, 0.01])?;
//! let portfolio = Portfolio::new(&[0.09, 0.07, 0.04], risk)
//!     .with_risk_aversion(3.0)
//!     .with_weight_limits(0.0, 0.5)
//!     .with_group("growth", [(0, 1.0), (1, 1.0)], 0.0, 0.6);
//! let allocation = portfolio.solve(&Settings::default())?;
//! assert_eq!(allocation.status, Status::Optimal);
//! assert!((allocation.weights.iter().sum::<f64>() - 1.0).abs() < 1e-8);
//! # Ok::<(), levelcut_core::Error>(())
//! ```

mod account;
mod allocation;
mod aversion;
mod benchmark;
mod check;
mod costs;
mod dense;
mod dual;
mod factors;
mod files;
mod findings;
mod firm;
mod frontier;
mod generate;
mod history;
mod interior;
mod labels;
mod layout;
mod mandate;
mod measure;
mod optimum;
mod pairwise;
mod part;
mod per_asset;
mod report;
mod risk;
mod root;
mod rounds;
mod session;
mod solve;
mod tail;
mod target;
mod trading;
mod usage;
mod whole;

use std::borrow::Cow;

use benchmark::Benchmark;
use labels::label;
use tail::Tail;
use trading::Rules;

pub use allocation::{Allocation, Figures, Limit, LimitPrice};
pub use files::{Accounts, Files, Numbers, Reading};
pub use firm::{AccountAllocation, Firm, FirmAllocation};
pub use history::{Estimator, Gaps};
pub use levelcut_formats::InputError;
pub use per_asset::PerAsset;
pub use risk::Risk;
pub use trading::{Integer, LotSale, TaxLot};

/// A portfolio model. It borrows or owns its data, which a solve checks.
///
/// By default the risk aversion is 1, weights lie in [0, 1], and nothing is held.
#[derive(Clone, Debug)]
pub struct Portfolio<'a> {
    expected_returns: Cow<'a, [f64]>,
    risk: Risk<'a>,
    risk_aversion: f64,
    target_return: Option<f64>,
    lower: PerAsset<'a>,
    upper: PerAsset<'a>,
    holdings: PerAsset<'a>,
    trade_costs: PerAsset<'a>,
    impacts: PerAsset<'a>,
    borrow_costs: PerAsset<'a>,
    budget: f64,
    benchmark: Option<Benchmark<'a>>,
    max_volatility: Option<f64>,
    /// The risk-free rate, where the goal is the highest Sharpe ratio.
    risk_free: Option<f64>,
    tail: Option<Tail<'a>>,
    rules: Rules<'a>,
    groups: Vec<Group>,
    /// A factor, and the limits on the exposure to it.
    factor_limits: Vec<(usize, f64, f64)>,
    max_turnover: Option<f64>,
    max_leverage: Option<f64>,
    asset_names: Cow<'a, [String]>,
    factor_names: Cow<'a, [String]>,
}

#[derive(Clone, Debug, serde::Serialize)]
struct Group {
    name: String,
    members: Vec<(usize, f64)>,
    lower: f64,
    upper: f64,
}

impl<'a> Portfolio<'a> {
    /// A long-only portfolio of the assets of `risk`.
    pub fn new(expected_returns: impl Into<Cow<'a, [f64]>>, risk: Risk<'a>) -> Self {
        Self {
            expected_returns: expected_returns.into(),
            risk,
            risk_aversion: 1.0,
            target_return: None,
            lower: 0.0.into(),
            upper: 1.0.into(),
            holdings: 0.0.into(),
            trade_costs: 0.0.into(),
            impacts: 0.0.into(),
            borrow_costs: 0.0.into(),
            budget: 1.0,
            benchmark: None,
            max_volatility: None,
            risk_free: None,
            tail: None,
            rules: Rules::default(),
            groups: Vec::new(),
            factor_limits: Vec::new(),
            max_turnover: None,
            max_leverage: None,
            asset_names: Cow::default(),
            factor_names: Cow::default(),
        }
    }

    /// Replaces the expected returns.
    #[must_use]
    pub fn with_expected_returns(mut self, expected_returns: impl Into<Cow<'a, [f64]>>) -> Self {
        self.expected_returns = expected_returns.into();
        self
    }

    /// Sets γ ≥ 0, and drops a target return and the goal of the highest Sharpe ratio.
    #[must_use]
    pub fn with_risk_aversion(mut self, risk_aversion: f64) -> Self {
        (self.risk_aversion, self.target_return) = (risk_aversion, None);
        self.risk_free = None;
        self
    }

    /// Minimises the risk plus the costs instead, with an expected return of at least
    /// `target`. A target of −∞ gives the least risk.
    #[must_use]
    pub fn with_target_return(mut self, target: f64) -> Self {
        self.target_return = Some(target);
        self
    }

    /// Sets the limits of the weights. Either may be infinite, and a negative weight is a short.
    #[must_use]
    pub fn with_weight_limits(
        mut self,
        lower: impl Into<PerAsset<'a>>,
        upper: impl Into<PerAsset<'a>>,
    ) -> Self {
        (self.lower, self.upper) = (lower.into(), upper.into());
        self
    }

    /// Sets the weights now held, from which trades and turnover count.
    #[must_use]
    pub fn with_holdings(mut self, holdings: impl Into<PerAsset<'a>>) -> Self {
        self.holdings = holdings.into();
        self
    }

    /// Sets the cost of buying or selling one unit of weight.
    #[must_use]
    pub fn with_trade_costs(mut self, costs: impl Into<PerAsset<'a>>) -> Self {
        self.trade_costs = costs.into();
        self
    }

    /// Limits `Σ coefficient·weight` over `(asset, coefficient)` pairs, such as a sector's weight.
    #[must_use]
    pub fn with_group(
        mut self,
        name: impl Into<String>,
        members: impl IntoIterator<Item = (usize, f64)>,
        lower: f64,
        upper: f64,
    ) -> Self {
        let (name, members) = (name.into(), members.into_iter().collect());
        self.groups.push(Group {
            name,
            members,
            lower,
            upper,
        });
        self
    }

    /// Limits the exposure to one factor of a factor model, in place of an earlier such limit.
    #[must_use]
    pub fn with_factor_limit(mut self, factor: usize, lower: f64, upper: f64) -> Self {
        self.factor_limits.retain(|limit| limit.0 != factor);
        self.factor_limits.push((factor, lower, upper));
        self
    }

    /// Limits `Σ |weight − holding|`: purchases and sales both count.
    #[must_use]
    pub fn with_max_turnover(mut self, turnover: f64) -> Self {
        self.max_turnover = Some(turnover);
        self
    }

    /// Limits `Σ |weight|`, which is 1.6 for a 130/30 portfolio.
    #[must_use]
    pub fn with_max_leverage(mut self, leverage: f64) -> Self {
        self.max_leverage = Some(leverage);
        self
    }

    /// Names the assets in messages.
    #[must_use]
    pub fn with_asset_names(mut self, names: impl Into<Cow<'a, [String]>>) -> Self {
        self.asset_names = names.into();
        self
    }

    /// Names the factors in messages.
    #[must_use]
    pub fn with_factor_names(mut self, names: impl Into<Cow<'a, [String]>>) -> Self {
        self.factor_names = names.into();
        self
    }

    /// The number of assets.
    pub fn assets(&self) -> usize {
        self.risk.assets()
    }

    /// The risk model.
    pub fn risk(&self) -> &Risk<'a> {
        &self.risk
    }

    /// The expected return of each asset.
    pub fn expected_returns(&self) -> &[f64] {
        &self.expected_returns
    }

    /// The weight now held of one asset.
    pub fn holding(&self, asset: usize) -> f64 {
        self.holdings.at(asset)
    }

    /// The names of the assets; empty unless they were given.
    pub fn asset_names(&self) -> &[String] {
        &self.asset_names
    }

    /// The names of the factors; empty unless they were given.
    pub fn factor_names(&self) -> &[String] {
        &self.factor_names
    }

    fn asset_label(&self, asset: usize) -> String {
        label("asset", &self.asset_names, asset)
    }

    fn fingerprint(&self) -> u64 {
        let series =
            [&self.lower, &self.upper, &self.holdings, &self.trade_costs].map(PerAsset::numbers);
        let limits = (
            &self.groups,
            &self.factor_limits,
            self.max_turnover,
            self.max_leverage,
        );
        let goal = (
            &self.expected_returns,
            self.risk_aversion,
            self.target_return,
        );
        let plain = levelcut_core::fingerprint(&(self.risk.fingerprint(), series, limits, goal));
        let benchmark = self.benchmark.as_ref().map(|own| own.weights.numbers());
        let costs = [&self.impacts, &self.borrow_costs].map(PerAsset::numbers);
        // Checkpoints of models without the further terms stay valid.
        match (benchmark, costs, self.budget) {
            (None, [[0.0], [0.0]], 1.0) => plain,
            further => levelcut_core::fingerprint(&(plain, further)),
        }
    }
}
