//! A block's reply: points, rays, and what they prove.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::curvature::Curvature;
use crate::exact::Sum;
use crate::plan::Plan;
use crate::request::Request;
use crate::tolerances::ROUNDING;

/// A block's reply to a [`Request`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Answer {
    pub(crate) points: Vec<Arc<Plan>>,
    pub(crate) rays: Vec<Arc<Plan>>,
    claim: Claim,
    pub(crate) curvature: Option<Arc<Curvature>>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Claim {
    FirstPointIsOptimal,
    Bound(f64),
    NoBound,
    Infeasible,
}

impl Answer {
    fn claiming(claim: Claim) -> Self {
        Self {
            points: Vec::new(),
            rays: Vec::new(),
            claim,
            curvature: None,
        }
    }

    /// An optimal point.
    pub fn point(plan: impl Into<Arc<Plan>>) -> Self {
        Self::claiming(Claim::FirstPointIsOptimal).with_point(plan)
    }

    /// A feasible point, and a proven lower bound on [`Request::value`] over the whole block.
    /// Give `f64::NEG_INFINITY` where nothing is proven.
    pub fn inexact(plan: impl Into<Arc<Plan>>, bound: f64) -> Self {
        let claim = if bound == f64::NEG_INFINITY {
            Claim::NoBound
        } else {
            Claim::Bound(bound)
        };
        Self::claiming(claim).with_point(plan)
    }

    /// A ray along which the value falls without end. It becomes a domain cut.
    pub fn ray(plan: impl Into<Arc<Plan>>) -> Self {
        Self::claiming(Claim::NoBound).with_ray(plan)
    }

    /// The block has no feasible point, whatever the prices.
    pub fn infeasible() -> Self {
        Self::claiming(Claim::Infeasible)
    }

    /// Nothing was found: the block was told to stop, or its solver broke down at these prices.
    pub fn unknown() -> Self {
        Self::claiming(Claim::NoBound)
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
    /// An answer with a ray that falls by more than rounding error proves none.
    pub fn bound(&self, request: &Request<'_>) -> f64 {
        match self.has_falling_ray(request) {
            true => f64::NEG_INFINITY,
            false => self.estimate(request).value(),
        }
    }

    /// The bound that the block claims, whatever its rays do. A block may claim one beside rays that
    /// fall by next to nothing: it steers the prices, and the rays tell the master what to avoid.
    #[doc(hidden)]
    pub fn estimate(&self, request: &Request<'_>) -> Sum {
        let only = |value: f64| Sum::of_products([(value, 1.0)]);
        let values = self.points.iter().map(|plan| request.sum(plan));
        let least = |a: Sum, b: Sum| if b.value() < a.value() { b } else { a };
        match self.claim {
            Claim::FirstPointIsOptimal => values.fold(only(f64::INFINITY), least),
            Claim::Bound(bound) => {
                let mut value = values.reduce(least).unwrap_or(only(bound));
                value.add(-value.beyond(bound).max(0.0));
                value
            }
            Claim::NoBound => only(f64::NEG_INFINITY),
            Claim::Infeasible => only(f64::INFINITY),
        }
    }

    pub(crate) fn has_falling_ray(&self, request: &Request<'_>) -> bool {
        let mut slopes = self.rays.iter().map(|ray| request.sum(ray));
        slopes.any(|slope| slope.value() < -ROUNDING * slope.size())
    }

    pub(crate) fn is_infeasible(&self) -> bool {
        matches!(self.claim, Claim::Infeasible)
    }

    /// What makes the answer unusable in a problem with `rows` coupling rows, if anything.
    pub(crate) fn fault(&self, rows: usize) -> Option<String> {
        if let Claim::Bound(bound) = self.claim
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
