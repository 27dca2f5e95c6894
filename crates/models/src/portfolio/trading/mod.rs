//! Trading rules and taxes, which make a portfolio non-convex.
//!
//! Each asset then chooses among a few convex *pieces*, such as to sell, to stay or to buy. It still
//! answers prices on its own, and the dual function bounds the convex hull of every asset's cost
//! (Moehle, Gindi, Boyd and Kochenderfer, arXiv 2103.05455). The integer search chooses the pieces.
//!
//! | file | job |
//! |---|---|
//! | `pieces.rs` | the pieces of each asset, and the formula for one of them |
//! | `priced.rs` | one asset's answer to prices |
//! | `block.rs` | all assets as a block, in which close pieces share the weight |
//! | `hull.rs` | the convex hull, by Newton steps while that sharing fades |
//! | `search.rs` | the hull as the relaxation of the integer search |
//! | `solve.rs` | the order of these steps, and the result |
//! | `lots.rs` | which tax lots a sale takes |

mod block;
mod hull;
mod lots;
mod pieces;
mod priced;
mod search;
mod solve;

use levelcut_core::Status;
use serde::Serialize;

use super::check::check_series;
use super::{PerAsset, Portfolio};

pub use lots::{LotSale, TaxLot};

#[derive(Clone, Debug)]
pub(super) struct Rules<'a> {
    min_trades: PerAsset<'a>,
    min_holdings: PerAsset<'a>,
    fixed_costs: PerAsset<'a>,
    pub(super) max_assets: Option<usize>,
    lots: Vec<TaxLot>,
    /// The gap that the search has to prove, in place of a fixed effort.
    gap: Option<f64>,
}

/// What the weights of a portfolio with trading rules or tax lots cost, and how good they are.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Integer {
    /// `Optimal` if the gap that was asked for is proven, or else the limit that ended the search.
    pub status: Status,
    /// The value of the weights, which keep all rules.
    pub objective: f64,
    /// No weights that keep the rules have a lower value.
    pub bound: Option<f64>,
    /// The relative distance between the two.
    pub gap: Option<f64>,
    /// The nodes of the search.
    pub nodes: usize,
}

impl Default for Rules<'_> {
    fn default() -> Self {
        Self {
            min_trades: 0.0.into(),
            min_holdings: 0.0.into(),
            fixed_costs: 0.0.into(),
            max_assets: None,
            lots: Vec::new(),
            gap: None,
        }
    }
}

impl<'a> Portfolio<'a> {
    /// Lets each trade be 0 or at least this large.
    #[must_use]
    pub fn with_min_trade(mut self, sizes: impl Into<PerAsset<'a>>) -> Self {
        self.rules.min_trades = sizes.into();
        self
    }

    /// Lets each weight be 0 or at least this large, long or short.
    #[must_use]
    pub fn with_min_holding(mut self, sizes: impl Into<PerAsset<'a>>) -> Self {
        self.rules.min_holdings = sizes.into();
        self
    }

    /// Sets a cost for each asset that is traded at all.
    #[must_use]
    pub fn with_fixed_costs(mut self, costs: impl Into<PerAsset<'a>>) -> Self {
        self.rules.fixed_costs = costs.into();
        self
    }

    /// Limits the number of weights that are not 0.
    #[must_use]
    pub fn with_max_assets(mut self, count: usize) -> Self {
        self.rules.max_assets = Some(count);
        self
    }

    /// Adds the tax on the gains that sales realise to the costs. The lots of an asset make up its
    /// holding, in proportion to their shares.
    #[must_use]
    pub fn with_tax_lots(mut self, lots: impl IntoIterator<Item = TaxLot>) -> Self {
        self.rules.lots = lots.into_iter().collect();
        self
    }

    /// With trading rules or tax lots, searches until this relative gap is proven or a limit comes.
    /// By default the search spends a fixed effort.
    #[must_use]
    pub fn with_integer_gap(mut self, gap: f64) -> Self {
        self.rules.gap = Some(gap);
        self
    }

    /// Whether it has trading rules or tax lots, and so is solved by the integer search.
    pub fn has_rules(&self) -> bool {
        let rules = &self.rules;
        let series = [&rules.min_trades, &rules.min_holdings, &rules.fixed_costs];
        rules.max_assets.is_some()
            || !rules.lots.is_empty()
            || !series.iter().all(|own| own.is_zero())
    }

    fn without_rules(&self) -> Self {
        Self {
            rules: Rules::default(),
            ..self.clone()
        }
    }

    pub(super) fn check_rules(&self) -> Result<(), String> {
        let (rules, label) = (&self.rules, |asset| self.asset_label(asset));
        for (what, series) in [
            ("minimum trade", &rules.min_trades),
            ("minimum holding", &rules.min_holdings),
            ("fixed cost", &rules.fixed_costs),
        ] {
            check_series(
                what,
                series,
                self.assets(),
                |size| (0.0..f64::INFINITY).contains(&size),
                label,
            )?;
        }
        if let Some(gap) = rules.gap.filter(|gap| !(0.0..1.0).contains(gap)) {
            return Err(format!(
                "the integer gap must be at least 0 and below 1, not {gap}"
            ));
        }
        let other = match (self.risk_free, &self.tail) {
            (Some(_), _) => Some("the highest Sharpe ratio"),
            (_, Some(_)) => Some("the CVaR"),
            _ => None,
        };
        match other.filter(|_| self.has_rules()) {
            Some(other) => Err(format!(
                "trading rules and tax lots cannot be combined with {other}; use a risk aversion, a target return or a limit on the volatility"
            )),
            None => self.check_lots(),
        }
    }

    /// The fixed costs and the tax of some weights.
    pub(super) fn fees_and_tax(&self, weights: &[f64]) -> (f64, f64) {
        if !self.has_rules() {
            return (0.0, 0.0);
        }
        let traded = (0..weights.len()).filter(|&asset| weights[asset] != self.holding(asset));
        (
            traded.fold(0.0, |sum, asset| sum + self.rules.fixed_costs.at(asset)),
            self.lot_sales(weights)
                .iter()
                .fold(0.0, |sum, sale| sum + sale.tax),
        )
    }
}
