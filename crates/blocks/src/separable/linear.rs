//! The answer of a block in which some items have no quadratic cost, and so may fall without end.

use std::cell::LazyCell;

use levelcut_core::certify::{Flatness, least_cost};
use levelcut_core::tolerances::MIXED_SLOPE;
use levelcut_core::{Answer, BlockError, Plan, Request};

use super::item::{Item, Priced};
use super::links::{DISTANCE, Links, Prices, SIZE, SUM};
use super::sweep::{Totals, not_finite};

/// Beside a ray that falls by less than this share of what the prices can add to its slope, the
/// block still claims a value. That value steers the prices, and proves nothing.
const SHALLOW: f64 = 1e-9;
/// The same holds for a fall by less than this share of the largest price.
const SHALLOW_BY_PRICES: f64 = 1e-12;
/// How far out a point lies that stands in for a ray.
const FAR: f64 = 1e3;
/// An answer holds the steepest rays only.
const MAX_RAYS: usize = 32;

pub(super) fn solve(
    items: &[Item],
    links: &Links<'_>,
    prices: &Prices,
    request: &Request<'_>,
) -> Result<Answer, BlockError> {
    if items.iter().any(|item| item.lower > item.upper) {
        return Ok(Answer::infeasible());
    }
    let largest_price = request
        .prices
        .iter()
        .fold(0.0, |most, price| price.abs().max(most));
    let (mut falling, mut is_bounded) = (Vec::new(), true);
    let flatness = LazyCell::new(|| {
        let costs = items
            .iter()
            .flat_map(|item| [item.linear, item.anchor_cost]);
        Flatness::new(
            MIXED_SLOPE,
            least_cost(costs.map(|cost| request.cost_weight * cost)),
        )
    });
    let mut values = Vec::with_capacity(items.len());
    for (index, item) in items.iter().enumerate() {
        let priced = prices.apply(item, prices.gain(links, index), request.cost_weight);
        if !priced.gain.is_finite() {
            return Err(not_finite().into());
        }
        if priced.is_curved() {
            values.push(priced.minimiser(0.0));
            continue;
        }
        let mut value = best(&priced);
        if value.is_infinite() {
            let kinks = priced.anchor_cost + priced.size_cost;
            let features = links.features.of(index);
            let length = features.iter().map(|a| a * a).sum::<f64>().sqrt();
            let own = request.cost_weight * item.linear.abs() + kinks;
            let fall = priced.gain.abs() - kinks;
            let sign = value.signum();
            // The point at which the last piece begins.
            let kink = if value > 0.0 {
                item.anchor.max(0.0)
            } else {
                item.anchor.min(0.0)
            };
            value = kink.clamp(item.lower, item.upper);
            if fall
                > SHALLOW * (prices.reach(links, length) + own) + SHALLOW_BY_PRICES * largest_price
            {
                is_bounded = false;
                if item.quadratic + item.impact > 0.0 {
                    // A quadratic cost has no finite rate along a ray, so a far point stands in.
                    value += sign * FAR * (1.0 + value.abs());
                } else {
                    falling.push((fall, index, sign));
                }
            } else if !flatness.holds_at_best(fall, prices.gain_terms(links, index) + own) {
                falling.push((fall, index, sign));
            }
        }
        values.push(value);
    }
    let totals = Totals::of(items, links, &values);
    let point = Plan::new(totals.cost, links.usage(&totals.usage), values);
    let answer = match is_bounded {
        true => Answer::point(point),
        false => Answer::inexact(point, f64::NEG_INFINITY),
    };
    falling.sort_by(|a, b| b.0.total_cmp(&a.0));
    let rays = falling
        .iter()
        .take(MAX_RAYS)
        .map(|&(_, index, sign)| ray(items, links, index, sign));
    Ok(rays.fold(answer, Answer::with_ray))
}

/// A minimiser without a quadratic cost, which may be infinite.
fn best(priced: &Priced) -> f64 {
    let both = priced.anchor_cost + priced.size_cost;
    let between =
        (priced.anchor_cost - priced.size_cost) * if priced.anchor >= 0.0 { 1.0 } else { -1.0 };
    let end = |gain: f64| {
        if gain == 0.0 {
            0.0
        } else {
            gain * f64::INFINITY
        }
    };
    priced.choose(
        [
            priced.gain + both,
            priced.gain + between,
            priced.gain - both,
        ]
        .map(end),
    )
}

fn ray(items: &[Item], links: &Links<'_>, index: usize, sign: f64) -> Plan {
    let mut usage: Vec<_> = links
        .features
        .of(index)
        .iter()
        .map(|feature| sign * feature)
        .collect();
    usage.resize(links.places(), 0.0);
    for (total, rate) in [(SUM, sign), (DISTANCE, 1.0), (SIZE, 1.0)] {
        usage[links.features.width + total] = rate;
    }
    for (place, coefficient) in links.entries_of(index) {
        usage[place] += sign * coefficient;
    }
    let mut values = vec![0.0; items.len()];
    values[index] = sign;
    let item = &items[index];
    let cost = match item.quadratic + item.impact > 0.0 {
        true => f64::MAX,
        false => sign * item.linear + item.anchor_cost + item.size_cost,
    };
    Plan::new(cost, links.usage(&usage), values)
}
