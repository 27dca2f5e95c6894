//! The merit order: starting prices, and a sample that stands for a large fleet.

use super::market::Lot;
use super::system::System;
use super::unit::Rules;

/// A start-up cost is spread over a run of at least this many periods.
const TYPICAL_RUN: usize = 12;
/// The merit order misses a typical price by about this share.
const TYPICAL_ERROR: f64 = 0.1;

/// A first guess of the prices.
pub(super) struct Guess {
    pub(super) prices: Vec<f64>,
    /// How far a typical price is likely to be off.
    pub(super) distance: f64,
}

/// Prices each period on its own, by the last megawatt needed when the cheapest come first.
pub(super) fn merit_order(system: &System, lots: &[Lot]) -> Guess {
    let mut offers = Vec::new();
    for Lot { rules, members } in lots {
        offers.extend(steps(rules).map(|(price, amount)| (price, amount * members.len() as f64)));
    }
    offers.retain(|offer| offer.1 > 0.0);
    offers.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut total = 0.0;
    for offer in &mut offers {
        total += offer.1;
        offer.1 = total;
    }
    let price_of = |amount: f64| {
        let marginal = offers.get(offers.partition_point(|offer| offer.1 < amount));
        let price = marginal.or(offers.last()).map(|offer| offer.0);
        price.filter(|price| price.is_finite()).unwrap_or(0.0)
    };
    let price = |(now, demand): (usize, &f64)| {
        let (low, high) = system.renewable_range(now);
        // Renewable plants offer their range at a price of 0.
        price_of(demand - high).max(0.0).min(price_of(demand - low))
    };
    let mut prices: Vec<f64> = system.demand.iter().enumerate().map(price).collect();
    let mean = prices.iter().map(|price| price.abs()).sum::<f64>() / prices.len() as f64;
    let size = [
        mean.max(0.5 * price_of(0.5 * total).abs()),
        price_of(total).abs(),
    ]
    .into_iter()
    .find(|size| size.is_normal());
    if system.has_reserve() {
        prices.resize(2 * system.periods(), 0.0);
    }
    Guess {
        prices,
        distance: TYPICAL_ERROR * size.unwrap_or(1.0),
    }
}

/// One unit of each `stride` neighbours in the merit order, as often as makes up their capacity.
pub(super) fn sample(lots: &[Lot], stride: usize) -> Vec<Lot> {
    let price = |lot: &Lot| steps(&lot.rules).last().map_or(0.0, |step| step.0);
    let mut order: Vec<_> = lots.iter().map(|lot| (price(lot), lot)).collect();
    order.sort_by(|a, b| a.0.total_cmp(&b.0));
    let capacity = |lot: &Lot| (lot.rules.minimum + lot.rules.span).abs();
    let mut sample = Vec::new();
    // Rounding errors are passed on, so that they do not add up.
    let mut owed = 0.0;
    for neighbours in order.chunks(stride) {
        let mut neighbours: Vec<_> = neighbours.iter().map(|entry| entry.1).collect();
        owed += neighbours
            .iter()
            .map(|lot| lot.members.len() as f64 * capacity(lot))
            .sum::<f64>();
        let most = neighbours
            .iter()
            .map(|lot| stride * lot.members.len())
            .sum();
        neighbours.sort_by(|a, b| capacity(a).total_cmp(&capacity(b)));
        let typical = neighbours[2 * neighbours.len() / 3];
        let count = ((owed / capacity(typical)).round() as usize).min(most);
        owed -= count as f64 * capacity(typical);
        if count > 0 {
            sample.push(Lot {
                rules: typical.rules.clone(),
                members: vec![typical.members[0]; count],
            });
        }
    }
    sample
}

/// A unit's `(price, amount)` offers: its curve, and last all up to its best average cost at once.
fn steps(rules: &Rules) -> impl Iterator<Item = (f64, f64)> {
    let run = rules.up.max(TYPICAL_RUN).min(rules.periods()) as f64;
    let start = if rules.initial.is_some() {
        0.0
    } else {
        rules.cold_cost / run
    };
    let average =
        |above: f64| (start + rules.base_cost + rules.cost_above(above)) / (rules.minimum + above);
    let corners = rules.curve.iter().map(|piece| piece.end).chain([0.0]);
    let corners = corners.filter(|above| rules.minimum + above > 0.0);
    let (price, mut from) = match rules.fixed[rules.periods() / 2] {
        Some(true) => (f64::NEG_INFINITY, 0.0),
        _ => corners
            .map(|above| (average(above), above))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or_default(),
    };
    let first = (price, rules.minimum + from);
    let rest = rules.curve.iter().map(move |piece| {
        let amount = (piece.end - from).max(0.0);
        from += amount;
        (piece.slope, amount)
    });
    rest.chain([first])
}
