//! The result of a portfolio solve.

use levelcut_core::{Seconds, Solution, Status};
use serde::Serialize;

/// The weights of a portfolio, their figures, and the proof that they are optimal.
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
}

/// What some weights earn, risk and cost.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Figures {
    /// `μᵀw`, before trade costs.
    pub expected_return: f64,
    /// `wᵀΣw`.
    pub variance: f64,
    /// `Σ cost·|w − holding|`.
    pub trade_cost: f64,
    /// `Σ |w − holding|`.
    pub turnover: f64,
    /// `Σ |w|`.
    pub leverage: f64,
    /// The exposure to each factor of a factor model.
    pub factor_exposures: Vec<f64>,
    /// Each factor's part of the variance: its exposure times its covariance with the portfolio.
    pub factor_variances: Vec<f64>,
    /// The part of the variance that no factor explains.
    pub specific_variance: f64,
}

/// A limit on more than one asset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Limit {
    /// The exposure to this factor.
    Factor(usize),
    /// The weights sum to 1.
    Budget,
    /// The least expected return.
    TargetReturn,
    /// This group, counted in the order in which they were added.
    Group(usize),
    /// The most turnover.
    Turnover,
    /// The most gross leverage.
    Leverage,
}

/// A limit at the returned weights.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LimitPrice {
    /// Which limit.
    pub limit: Limit,
    /// The name of its group or factor, or else `budget`, `return`, `turnover` or `leverage`.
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
