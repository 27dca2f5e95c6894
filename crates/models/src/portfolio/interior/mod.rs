//! Interior steps on the prices, for models on which Newton steps crawl or cost too much.
//!
//! Newton steps crawl where few assets lie between their kinks, as with little risk aversion or
//! the CVaR. A barrier rounds all kinks off. The assets still answer one by one, so a step costs
//! what a Newton step does, and some twenty of them do for any model. They prove nothing: their
//! prices and weights are a start, from which the engine needs a pass or two.

mod matrix;
mod segments;
mod steps;
mod system;

use super::costs::Costs;

pub(super) use steps::follow;

/// From so many rows on, a dense system in all of them is what a Newton step spends its time on.
const MANY_ROWS: usize = 256;
/// Newton steps crawl if fewer assets than this for each row are expected between their kinks.
const FEW_FREE: f64 = 3e-3;
/// With more assets than this for each row, the passes that skip most assets are faster anyway.
const MOST_ASSETS_PER_ROW: usize = 200;
/// The most entries of the dense rows.
const MOST_ENTRIES: usize = 1 << 27;

/// Where the steps have ended.
pub(super) struct Path {
    pub(super) has_converged: bool,
    pub(super) steps: usize,
    pub(super) weights: Vec<f64>,
    /// One for each coupling row, and 0 where its limits do not bind.
    pub(super) prices: Vec<f64>,
    /// The same with the traces that the barrier leaves on the rows that do not bind.
    pub(super) raw_prices: Vec<f64>,
    /// One for each period of the CVaR.
    pub(super) period_prices: Vec<f64>,
}

/// Whether interior steps are likely to be the faster way to a model's optimum.
pub(super) fn suits(costs: &Costs<'_>) -> bool {
    let (assets, rows) = (costs.layout.assets(), costs.layout.rows());
    if assets > MOST_ASSETS_PER_ROW * rows.max(MOST_ASSETS_PER_ROW / 10) {
        return false;
    }
    (is_flat(costs) || rows >= MANY_ROWS || costs.proximal_weights().is_some())
        && assets * matrix::dense_rows(&costs.layout) <= MOST_ENTRIES
}

/// Whether the costs curve so little that Newton steps crawl.
pub(super) fn is_flat(costs: &Costs<'_>) -> bool {
    let (assets, rows) = (costs.layout.assets(), costs.layout.rows());
    // An asset is free while its gain lies in a band as wide as its slope changes over its range.
    let range = costs.typical_range();
    let band =
        costs.mean(|asset| costs.of(asset)[0] * range + costs.further(asset)[0] * range.sqrt());
    assets as f64 * band < FEW_FREE * rows as f64 * costs.typical_slope()
}
