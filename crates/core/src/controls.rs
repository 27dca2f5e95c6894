//! What the caller hands to one solve besides its settings.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::error::Error;
use crate::plan::Plan;

/// A start and an interrupt flag for one solve. All of it is optional.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Controls<'a> {
    /// The first prices. Default: zero.
    pub prices: Option<&'a [f64]>,
    /// How far a typical price is likely to be from its optimum. Default: estimated.
    pub distance: Option<f64>,
    /// `(block, point)` pairs known to be feasible, which become the first cuts.
    pub points: Vec<(usize, Arc<Plan>)>,
    /// The solve ends with its best result soon after this is set.
    pub interrupt: Option<&'a AtomicBool>,
    /// The file to save the state to, now and then and at the end.
    pub checkpoint: Option<PathBuf>,
    /// The time between saves. Default: a second, or more where saving is slow.
    pub checkpoint_interval: Option<Duration>,
    /// The checkpoint to go on from, in place of `prices`, `distance` and `points`.
    pub resume: Option<PathBuf>,
}

impl Controls<'_> {
    pub(crate) fn validate(&self, rows: usize, blocks: usize) -> Result<(), Error> {
        let invalid = |text: String| Err(Error::Invalid(text));
        if let Some(prices) = self.prices {
            if prices.len() != rows {
                return invalid(format!(
                    "there are {} starting prices for {rows} coupling rows",
                    prices.len()
                ));
            }
            if let Some(row) = prices.iter().position(|price| !price.is_finite()) {
                return invalid(format!(
                    "the starting price of coupling row {row} is {}",
                    prices[row]
                ));
            }
        }
        if self
            .distance
            .is_some_and(|distance| !(distance.is_normal() && distance > 0.0))
        {
            return invalid(
                "the distance of the starting prices must be positive and finite".to_owned(),
            );
        }
        for (block, plan) in &self.points {
            if *block >= blocks {
                return invalid(format!(
                    "a starting point is for block {block}, but the problem has {blocks} blocks"
                ));
            }
            if let Some(fault) = plan.fault(rows) {
                return invalid(format!(
                    "a starting point of block {block} is unusable: {fault}"
                ));
            }
        }
        Ok(())
    }
}
