//! The result of a portfolio solve.

use levelcut_core::{Seconds, Solution, Status};
use serde::Serialize;

use super::{Integer, LotSale};

/// The weights of a portfolio, their figures, and the proof that they are optimal.
///
/// With trading rules or tax lots, the status, objective, bound, gap, violation and prices are those
/// of the convex hull. The weights and their figures keep the rules, and `integer` judges them.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Allocation {
    /// How the solve ended. It is optimal only if `gap` and `violation` are within the tolerance.
    pub status: Status,
    /// The value of `weights`.
    pub objective: Option<f64>,
    /// A value that no feasible portfolio beats.
    pub bound: Option<f64>,
    /// The distance between objective and bound, relative to their size. Where they cancel to
    /// nearly zero, it is relative to a share of the objective's terms.
    pub gap: Option<f64>,
    /// The worst excess over a limit, relative to 1 + the largest term of that limit.
    pub violation: Option<f64>,
    /// One for each asset, within its limits; empty if no point was found.
    pub weights: Vec<f64>,
    /// The return, risk and trading of `weights`.
    pub figures: Option<Figures>,
    /// With trading rules or tax lots: the value of `weights` and its proven gap, if any were found.
    pub integer: Option<Integer>,
    /// The tax lots that `weights` sell.
    pub lot_sales: Vec<LotSale>,
    /// The budget and every other limit on more than one asset.
    pub limits: Vec<LimitPrice>,
    /// If infeasible: the limits that cannot hold together with those of the weights.
    pub conflict: Vec<Limit>,
    /// If unbounded: a change of the weights that gains without risk and without end.
    pub direction: Vec<f64>,
    /// Why the model is infeasible or unbounded, in words.
    pub reason: Option<String>,
    /// The number of blocks.
    pub blocks: usize,
    /// Passes over the assets.
    pub iterations: usize,
    /// Where the time went.
    pub seconds: Seconds,
    /// The engine's own result of its last run, without its point.
    #[serde(skip)]
    pub engine: Solution,
    /// The prices of the independent sources of risk.
    #[serde(skip)]
    pub(super) risk_prices: Vec<f64>,
    #[serde(skip)]
    pub(super) pricing: Pricing,
}

/// The problem in which an allocation's prices hold, where a search has chosen it.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Pricing {
    /// The weight of half the variance.
    pub(super) aversion: f64,
    /// What the CVaR adds to the slope of each asset; empty without it.
    pub(super) tail_slopes: Vec<f64>,
    /// What that problem's prices were multiplied by.
    pub(super) unit: f64,
}

/// What some weights earn, risk and cost.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Figures {
    /// `μᵀw`, before trade costs.
    pub expected_return: f64,
    /// `wᵀΣw`. With a benchmark, `w` is the weights less the benchmark's.
    pub variance: f64,
    /// `Σ cost·|w − holding|`.
    pub trade_cost: f64,
    /// `Σ impact·|w − holding|^1.5`.
    pub impact_cost: f64,
    /// The cost of the short positions.
    pub borrow_cost: f64,
    /// The fixed costs of the assets that are traded.
    pub fixed_cost: f64,
    /// The tax on the lots that are sold; negative where losses outweigh gains.
    pub tax: f64,
    /// The CVaR of one period's loss, where that is the risk.
    pub cvar: Option<f64>,
    /// The return less the costs and the risk-free rate, over the volatility, where that is the goal.
    pub sharpe_ratio: Option<f64>,
    /// `Σ |w − holding|`.
    pub turnover: f64,
    /// `Σ |w|`.
    pub leverage: f64,
    /// The exposure to each factor of a factor model.
    pub factor_exposures: Vec<f64>,
    /// Each factor's part of the variance: its exposure times its covariance with the portfolio,
    /// both less the benchmark's.
    pub factor_variances: Vec<f64>,
    /// The part of the variance that no factor explains.
    pub specific_variance: f64,
}

impl Figures {
    /// All the costs together.
    pub fn costs(&self) -> f64 {
        self.trade_cost + self.impact_cost + self.borrow_cost + self.fixed_cost + self.tax
    }
}

/// A limit on more than one asset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Limit {
    /// The exposure to this factor.
    Factor(usize),
    /// The sum of the weights.
    Budget,
    /// The least expected return.
    TargetReturn,
    /// This group, counted in the order in which they were added.
    Group(usize),
    /// The most turnover.
    Turnover,
    /// The most gross leverage.
    Leverage,
    /// The most volatility, or tracking error.
    Volatility,
    /// The most assets that are held.
    Assets,
}

/// A limit at the returned weights.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LimitPrice {
    /// Which limit.
    pub limit: Limit,
    /// The name of its group or factor, or else `budget`, `return`, `turnover`, `leverage`,
    /// `volatility` or `assets`.
    pub name: String,
    /// Its lower end.
    pub lower: f64,
    /// Its upper end.
    pub upper: f64,
    /// The limited quantity.
    pub value: Option<f64>,
    /// How the objective changes with the end that binds: at least 0 for a lower end, at most 0
    /// for an upper end, and 0 if neither binds.
    pub price: f64,
}
