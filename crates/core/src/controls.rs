//! What the caller hands to one solve besides its settings.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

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
}
