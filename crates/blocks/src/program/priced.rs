//! A program's cost at given prices, and what counts as rounding error in it.

use levelcut_core::Request;
use levelcut_core::certify::Flatness;
use levelcut_core::exact::Sum;
use levelcut_core::tolerances::VERTEX_SLOPE;

use super::data::Data;
use crate::matrix::{dot, largest};

/// A ray that falls by less than this share of its terms is nearly flat: the block still looks for
/// its best point, so that the prices can be steered, and hands the ray on. No bound rests on it.
const NEARLY_FLAT: f64 = 1e-9;
/// A price below this share of the largest may be a zero that the master missed.
const PRICE_NOISE: f64 = 1e-12;

/// The objective `weight · (constant + ½ xᵀ hessian x) + cost · x`.
pub(super) struct Priced {
    pub(super) weight: f64,
    pub(super) cost: Vec<f64>,
    /// For each column, the sum of the sizes of the terms of its cost.
    pub(super) terms: Vec<f64>,
}

impl Priced {
    pub(super) fn new(data: &Data, request: &Request<'_>) -> Self {
        let weight = request.cost_weight;
        let mut cost: Vec<f64> = data.cost.iter().map(|cost| weight * cost).collect();
        let mut terms: Vec<f64> = cost.iter().map(|cost| cost.abs()).collect();
        for (own, &row) in data.coupling.iter().enumerate() {
            for (column, value) in data.usage.row(own) {
                let term = request.prices[row] * value;
                cost[column] -= term;
                terms[column] += term.abs();
            }
        }
        Self {
            weight,
            cost,
            terms,
        }
    }

    /// For each column, the change of its cost that rounding error in the prices can explain.
    pub(super) fn noise(&self, data: &Data, request: &Request<'_>) -> Vec<f64> {
        let price_noise = PRICE_NOISE * largest(request.prices);
        let mut noise: Vec<f64> = self.terms.iter().map(|terms| NEARLY_FLAT * terms).collect();
        for (_, column, value) in data.usage.entries() {
            noise[column] += price_noise * value.abs();
        }
        noise
    }

    /// Whether the cost falls along `direction` by more than the columns' [`noise`](Self::noise).
    pub(super) fn falls(&self, noise: &[f64], direction: &[f64]) -> bool {
        dot(&self.cost, direction) < -noise_along(noise, direction)
    }

    /// Whether it falls by more than the certifier takes for rounding error.
    pub(super) fn falls_at_all(&self, data: &Data, direction: &[f64]) -> bool {
        let (slope, terms) = (
            dot(&self.cost, direction),
            noise_along(&self.terms, direction),
        );
        slope < 0.0 && !self.flatness(data).holds(slope, terms)
    }

    pub(super) fn flatness(&self, data: &Data) -> Flatness {
        Flatness::new(VERTEX_SLOPE, data.least_cost.filter(|_| self.weight > 0.0))
    }

    pub(super) fn value(&self, data: &Data, x: &[f64]) -> f64 {
        self.weight * (data.constant + data.quadratic(x)) + dot(&self.cost, x)
    }
}

/// Each column's cost at the request's prices, as a compensated sum.
pub(super) fn exact_costs(data: &Data, request: &Request<'_>) -> Vec<Sum> {
    let own = |&cost: &f64| Sum::of_products([(request.cost_weight, cost)]);
    let mut costs: Vec<Sum> = data.cost.iter().map(own).collect();
    for (own, column, value) in data.usage.entries() {
        costs[column].add_product(-request.prices[data.coupling[own]], value);
    }
    costs
}

/// The slope along `direction` that the columns' `noise` can explain.
pub(super) fn noise_along(noise: &[f64], direction: &[f64]) -> f64 {
    noise
        .iter()
        .zip(direction)
        .map(|(noise, rate)| noise * rate.abs())
        .sum()
}

/// Raises `cost` along a ray that falls by rounding error alone until it is level, each column
/// in proportion to its noise.
pub(super) fn level_off(cost: &mut [f64], noise: &[f64], direction: &[f64]) {
    let room = noise_along(noise, direction);
    let share = -dot(cost, direction) / room;
    if room > 0.0 && share > 0.0 {
        for ((cost, noise), &rate) in cost.iter_mut().zip(noise).zip(direction) {
            if rate != 0.0 {
                *cost += share * noise * rate.signum();
            }
        }
    }
}
