//! The contract between the engine and a block.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::curvature::Curvature;
use crate::plan::Plan;
use crate::rules::knobloch::Indicator;
use crate::sparse::Sparse;
use crate::stop::Stop;

/// Why a block could not answer. It ends the solve with an error that names the block.
pub type BlockError = Box<dyn std::error::Error + Send + Sync>;

/// One part of a problem, which can be solved on its own once the coupling rows have prices.
pub trait Block: Send {
    /// Minimises `cost_weight · cost − prices · usage` over the block's own feasible set.
    fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError>;

    /// Measures a mix of this block's plans from its values.
    ///
    /// Without it the mix counts with the weighted cost and usage of its plans, which is exact
    /// for linear functions and errs on the safe side for convex ones.
    fn assess(&self, _values: &[f64]) -> Option<Assessment> {
        None
    }

    /// Whether a weighted average of plans is a plan too. If not, as with integer variables, the
    /// engine keeps every plan of a mix apart.
    fn is_convex(&self) -> bool {
        true
    }

    /// A digest of the block's data, as [`fingerprint`](crate::fingerprint) makes it. It lets a
    /// solve refuse the checkpoint of a model that differs in this block. Default: 0, which stands
    /// for none and rules checkpoints out.
    fn fingerprint(&self) -> u64 {
        0
    }
}

macro_rules! forward_block {
    ($($pointer:ty),*) => {$(
        impl<B: Block + ?Sized> Block for $pointer {
            fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
                (**self).solve(request)
            }

            fn assess(&self, values: &[f64]) -> Option<Assessment> {
                (**self).assess(values)
            }

            fn is_convex(&self) -> bool {
                (**self).is_convex()
            }

            fn fingerprint(&self) -> u64 {
                (**self).fingerprint()
            }
        }
    )*};
}
forward_block!(&mut B, Box<B>);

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
        self.cost_weight * plan.cost - plan.usage.dot(self.prices)
    }
}

/// A block's reply to a [`Request`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Answer {
    pub(crate) points: Vec<Arc<Plan>>,
    pub(crate) rays: Vec<Arc<Plan>>,
    proof: Proof,
    pub(crate) curvature: Option<Arc<Curvature>>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Proof {
    FirstPointIsOptimal,
    Bound(f64),
    NoBound,
    Infeasible,
}

impl Answer {
    fn proving(proof: Proof) -> Self {
        Self {
            points: Vec::new(),
            rays: Vec::new(),
            proof,
            curvature: None,
        }
    }

    /// An optimal point.
    pub fn point(plan: impl Into<Arc<Plan>>) -> Self {
        Self::proving(Proof::FirstPointIsOptimal).with_point(plan)
    }

    /// A feasible point, and a proven lower bound on [`Request::value`] over the whole block.
    /// Give `f64::NEG_INFINITY` where nothing is proven.
    pub fn inexact(plan: impl Into<Arc<Plan>>, bound: f64) -> Self {
        let proof = if bound == f64::NEG_INFINITY {
            Proof::NoBound
        } else {
            Proof::Bound(bound)
        };
        Self::proving(proof).with_point(plan)
    }

    /// A ray along which the value falls without end. It becomes a domain cut.
    pub fn ray(plan: impl Into<Arc<Plan>>) -> Self {
        Self::proving(Proof::NoBound).with_ray(plan)
    }

    /// The block has no feasible point, whatever the prices.
    pub fn infeasible() -> Self {
        Self::proving(Proof::Infeasible)
    }

    /// Nothing was found: the block was told to stop, or its solver broke down at these prices.
    pub fn unknown() -> Self {
        Self::proving(Proof::NoBound)
    }

    /// Adds another feasible point, which gives another cut.
    #[must_use]
    pub fn with_point(mut self, plan: impl Into<Arc<Plan>>) -> Self {
        self.points.push(plan.into());
        self
    }

    /// Adds another ray of the block, which gives another domain cut. It need not fall.
    #[must_use]
    pub fn with_ray(mut self, plan: impl Into<Arc<Plan>>) -> Self {
        self.rays.push(plan.into());
        self
    }

    /// Tells how the usage of the first point changes with the prices. Where all blocks do, the
    /// engine can take Newton steps.
    #[must_use]
    pub fn with_curvature(mut self, curvature: Curvature) -> Self {
        self.curvature = Some(Arc::new(curvature));
        self
    }

    /// The points, the block's first choice first.
    pub fn points(&self) -> &[Arc<Plan>] {
        &self.points
    }

    /// The rays, the block's first choice first.
    pub fn rays(&self) -> &[Arc<Plan>] {
        &self.rays
    }

    /// The lower bound that this answer to `request` proves: −∞ if none, +∞ if infeasible.
    pub fn bound(&self, request: &Request<'_>) -> f64 {
        let values = self.points.iter().map(|plan| request.value(plan));
        match self.proof {
            Proof::FirstPointIsOptimal => values.fold(f64::INFINITY, f64::min),
            Proof::Bound(bound) => values.fold(bound, f64::min),
            Proof::NoBound => f64::NEG_INFINITY,
            Proof::Infeasible => f64::INFINITY,
        }
    }

    pub(crate) fn is_infeasible(&self) -> bool {
        matches!(self.proof, Proof::Infeasible)
    }

    /// What makes the answer unusable in a problem with `rows` coupling rows, if anything.
    pub(crate) fn fault(&self, rows: usize) -> Option<String> {
        if let Proof::Bound(bound) = self.proof
            && !bound.is_finite()
        {
            return Some(format!("its bound is {bound}"));
        }
        self.points
            .iter()
            .chain(&self.rays)
            .find_map(|plan| plan.fault(rows))
            .or_else(|| self.curvature.as_ref()?.fault(rows))
    }
}

/// The true figures of a mix of plans; see [`Block::assess`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Assessment {
    pub(crate) cost: f64,
    pub(crate) usage: Sparse,
    pub(crate) largest_terms: Sparse,
    pub(crate) violation: f64,
}

impl Assessment {
    /// `terms` holds each `(coupling row, term)` on its own, such as one pair for each matrix
    /// entry, because a row's violation is measured against its largest term.
    pub fn new(cost: f64, terms: impl IntoIterator<Item = (usize, f64)>) -> Self {
        let mut terms: Vec<_> = terms.into_iter().filter(|term| term.1 != 0.0).collect();
        terms.sort_by_key(|term| term.0);
        let rows = terms.chunk_by(|a, b| a.0 == b.0);
        let largest = rows.map(|row| {
            (
                row[0].0,
                row.iter().fold(0.0, |most, term| term.1.abs().max(most)),
            )
        });
        let largest_terms = Sparse::new(largest);
        Self {
            cost,
            usage: Sparse::new(terms),
            largest_terms,
            violation: 0.0,
        }
    }

    /// Sets the worst excess over one of the block's own limits, relative to 1 + the largest term
    /// of that limit.
    #[must_use]
    pub fn with_violation(mut self, violation: f64) -> Self {
        self.violation = violation;
        self
    }

    /// What makes the figures unusable in a problem with `rows` coupling rows, if anything.
    pub(crate) fn fault(&self, rows: usize) -> Option<String> {
        let mut terms = self.usage.iter().chain(self.largest_terms.iter());
        if let Some((row, _)) = terms.find(|&(row, _)| row >= rows) {
            return Some(format!(
                "its assessment uses coupling row {row}, but the problem has {rows} rows"
            ));
        }
        let mut numbers = self.usage.value.iter().chain([&self.cost, &self.violation]);
        numbers
            .any(|number| number.is_nan())
            .then(|| "its assessment holds NaN".to_owned())
    }
}
