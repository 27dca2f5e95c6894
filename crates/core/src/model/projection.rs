//! The exact projection of prices onto the known domain cuts.
//!
//! Optimal prices often lie on the edge of the domain, and an interior-point method misses that edge
//! by about 1e-12. A ray that falls by so little still rules out a bound. The least change of the
//! prices that meets every cut, as a sum of absolute values, is the dual of a linear program:
//! minimise the slope of a mix of rays whose usage lies within ±1.

use std::sync::Arc;

use super::linear::factor_for;
use crate::bundle::Bundle;
use crate::exact::{Lp, Outcome, Simplex, Sum, Wide};
use crate::request::Request;
use crate::solution::Mix;
use crate::sparse::Sparse;
use crate::terms::Terms;
use crate::tolerances::ROUNDING;

/// What came of a projection.
pub(crate) enum Projection {
    /// These prices meet every known cut.
    Prices(Vec<f64>),
    /// The cuts contradict each other, as the direction that was accepted shows.
    Unbounded,
    /// The work or the time is used up.
    Unfinished,
}

/// `accept` is shown each mix of rays and master columns that seems to fall without end. Unless it
/// takes that for a proof, the fall counts as rounding error.
pub(crate) fn project(
    request: &Request<'_>,
    (bundle, terms, scales): (&Bundle, &Terms, &[f64]),
    most_work: usize,
    mut accept: impl FnMut(Vec<Mix>, Vec<f64>) -> bool,
) -> Projection {
    let (prices, weight) = (request.prices, request.cost_weight);
    let rays: Vec<_> = (bundle
        .rays()
        .filter(|ray| weight * ray.plan.cost < f64::MAX))
    .collect();
    let open = (terms.columns.iter().enumerate())
        .filter(|(_, column)| (column.upper - column.lower).is_infinite());
    let open: Vec<_> = open.collect();
    let side = |limit: f64| if limit.is_finite() { 0.0 } else { limit };
    let of_rays = (rays.iter()).map(|ray| {
        (
            request.sum(&ray.plan),
            (0.0, f64::INFINITY),
            &ray.plan.usage,
        )
    });
    let of_columns = open.iter().map(|(_, column)| {
        let limits = (side(column.lower), side(column.upper));
        (column.reduced_cost(prices, weight), limits, &column.entries)
    });
    let cuts: Vec<(Sum, (f64, f64), &Sparse)> = of_rays.chain(of_columns).collect();
    let falls = |(slope, (lower, upper), _): &(Sum, (f64, f64), &Sparse)| {
        let ahead = if slope.value() > 0.0 { lower } else { upper };
        ahead.is_infinite() && slope.value().abs() > ROUNDING * slope.size()
    };
    if !cuts.iter().any(falls) {
        return Projection::Prices(prices.to_vec());
    }

    let factors: Vec<f64> = scales.iter().map(factor_for).collect();
    let mut lp = Lp::new(factors.iter().map(|_| (Wide::new(-1.0), Wide::new(1.0))));
    for (slope, (lower, upper), usage) in &cuts {
        let entries = usage
            .iter()
            .map(|(row, usage)| (row, Wide::new(usage * factors[row])));
        let variable = lp.add_column(*lower, *upper, entries);
        lp.set_cost(variable, slope.wide(), slope.size());
    }
    let values = vec![Wide::ZERO; lp.variables()];
    let mut simplex = Simplex::new(lp, values, &[], f64::MAX);
    loop {
        let edge = match simplex.run(most_work, &request.stop) {
            Outcome::Optimal => break,
            Outcome::Ray(edge) => edge,
            _ => return Projection::Unfinished,
        };
        let (mut blocks, mut columns) =
            (vec![Mix::default(); bundle.blocks()], vec![0.0; terms.own]);
        for &(variable, rate) in edge.iter().filter(|edge| edge.0 >= prices.len()) {
            let (index, rate) = (variable - prices.len(), rate.rounded());
            match rays.get(index) {
                Some(ray) if rate > 0.0 => {
                    blocks[ray.block].rays.push((rate, Arc::clone(&ray.plan)))
                }
                Some(_) => {}
                // The slacks follow from the rest.
                None => (columns.get_mut(open[index - rays.len()].0).into_iter())
                    .for_each(|c| *c = rate),
            }
        }
        if weight > 0.0 && accept(blocks, columns) {
            return Projection::Unbounded;
        }
        simplex.level_off(&edge);
    }
    let changes = simplex.duals().iter().zip(&factors);
    let moved = |(&price, (change, &factor)): (&f64, (&Wide, &f64))| {
        Wide::new(price).less(-change.scaled(factor)).rounded() + 0.0
    };
    Projection::Prices(prices.iter().zip(changes).map(moved).collect())
}
