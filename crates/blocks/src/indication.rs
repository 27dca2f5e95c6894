//! The value of one of the paper's indicators, and the domain cut that comes with it.

use levelcut_core::{Plan, Request};

/// An [`Indicator`](levelcut_core::Indicator) of one block at some prices.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Indication {
    /// η or η̂: positive where the block falls along a ray, and 0 where it is bounded.
    pub value: f64,
    /// For each coupling row, the slope of `value` in its price (Theorems 12 and 15).
    pub gradient: Vec<f64>,
    /// The ray, in the block's variables; zero where `value` is.
    pub direction: Vec<f64>,
    prices: Vec<f64>,
}

impl Indication {
    pub(crate) fn new(
        request: &Request<'_>,
        value: f64,
        slopes: impl IntoIterator<Item = (usize, f64)>,
        direction: Vec<f64>,
    ) -> Self {
        let mut gradient = vec![0.0; request.prices.len()];
        (slopes.into_iter()).for_each(|(row, slope)| gradient[row] += slope);
        Self {
            value,
            gradient,
            direction,
            prices: request.prices.to_vec(),
        }
    }

    /// The domain cut of Theorem 8, which is the indicator's tangent, at other prices. It is at
    /// most 0 wherever the block is bounded.
    pub fn cut(&self, prices: &[f64]) -> f64 {
        let moves = prices.iter().zip(&self.prices).map(|(new, old)| new - old);
        let rise: f64 = moves.zip(&self.gradient).map(|(m, slope)| m * slope).sum();
        self.value + rise
    }

    /// The ray whose domain cut is [`Self::cut`], for the indicator η.
    pub(crate) fn into_ray(self, request: &Request<'_>) -> Plan {
        let cost = 0.5 * (crate::matrix::dot(&self.gradient, request.prices) - self.value);
        let usage = self.gradient.iter().map(|slope| 0.5 * slope).enumerate();
        Plan::new(cost, usage, self.direction)
    }
}
