//! The question that the engine puts to a block.

use serde::{Deserialize, Serialize};

use crate::exact::Sum;
use crate::plan::Plan;
use crate::stop::Stop;

/// A function of the prices that is positive exactly where a block falls along a ray. Algorithm 13
/// evaluates it before it solves the block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Indicator {
    /// η of problem (9): the least squared length of the Lagrangian's gradient.
    Eta,
    /// η̂ of problem (19): the least sum of that gradient's magnitudes. It needs only a linear
    /// program, and exists for programs alone.
    EtaHat,
}

/// What the engine asks of a block.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Request<'a> {
    /// What one unit of each coupling row earns: at most 0 on a `≤` row, at least 0 on a `≥` row.
    pub prices: &'a [f64],
    /// 1, or 0 while the engine looks for a feasible point or for a proof that there is none.
    pub cost_weight: f64,
    /// How far an iterative block may leave its point's value above its bound. It shrinks with the
    /// gap; 0 asks for full accuracy.
    pub accuracy: f64,
    /// The indicator that an unbounded block should take its ray from, if it knows how.
    pub indicator: Option<Indicator>,
    /// Tells a slow block when to give up.
    pub stop: Stop<'a>,
}

impl<'a> Request<'a> {
    /// An ordinary request at these prices, with full accuracy and no deadline.
    pub fn new(prices: &'a [f64]) -> Self {
        Self {
            prices,
            cost_weight: 1.0,
            accuracy: 0.0,
            indicator: None,
            stop: Stop::default(),
        }
    }

    /// The quantity to minimise, for one plan.
    pub fn value(&self, plan: &Plan) -> f64 {
        self.sum(plan).value()
    }

    /// The same as a compensated sum, with the sizes of its terms.
    #[doc(hidden)]
    pub fn sum(&self, plan: &Plan) -> Sum {
        let earnings = plan.usage().map(|(row, usage)| (-self.prices[row], usage));
        Sum::of_products([(self.cost_weight, plan.cost)].into_iter().chain(earnings))
    }
}
