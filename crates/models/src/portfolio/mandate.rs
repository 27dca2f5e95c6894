//! What a mandate adds to the plain model: a benchmark, a budget, further costs, and other goals.

use std::borrow::Cow;

use super::benchmark::Benchmark;
use super::tail::Tail;
use super::{PerAsset, Portfolio};

impl<'a> Portfolio<'a> {
    /// Measures all risk on the weights less those of a benchmark. Limits on groups and factors
    /// still apply to the weights themselves.
    #[must_use]
    pub fn with_benchmark(mut self, weights: impl Into<PerAsset<'a>>) -> Self {
        self.benchmark = Some(Benchmark::new(weights.into()));
        self
    }

    /// Sets the sum of the weights. Default: 1. A market-neutral book has 0.
    #[must_use]
    pub fn with_budget(mut self, budget: f64) -> Self {
        self.budget = budget;
        self
    }

    /// Limits the root of the variance, which with a benchmark is the tracking error.
    #[must_use]
    pub fn with_max_volatility(mut self, volatility: f64) -> Self {
        self.max_volatility = Some(volatility);
        self
    }

    /// Maximises `(μᵀw − costs − risk_free) / volatility` instead. The objective is that ratio with
    /// a minus sign, and a target return remains as a limit.
    #[must_use]
    pub fn with_max_sharpe(mut self, risk_free: f64) -> Self {
        self.risk_free = Some(risk_free);
        self
    }

    /// Takes as the risk, in place of half the variance, the mean loss in the worst `1 − level` of
    /// some periods. `returns` holds the assets of each period in turn.
    #[must_use]
    pub fn with_cvar(mut self, level: f64, returns: impl Into<Cow<'a, [f64]>>) -> Self {
        let returns = returns.into();
        self.tail = Some(Tail { level, returns });
        self
    }

    /// Adds the market impact `Σ impact·|weight − holding|^1.5` to the costs.
    #[must_use]
    pub fn with_impact(mut self, impact: impl Into<PerAsset<'a>>) -> Self {
        self.impacts = impact.into();
        self
    }

    /// Sets the cost of one unit of a short position.
    #[must_use]
    pub fn with_borrow_costs(mut self, costs: impl Into<PerAsset<'a>>) -> Self {
        self.borrow_costs = costs.into();
        self
    }

    /// Whether the risk is measured against a benchmark.
    pub fn has_benchmark(&self) -> bool {
        self.benchmark.is_some()
    }
}
