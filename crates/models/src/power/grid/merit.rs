//! A first guess of a grid's prices, and the sizes of its numbers.

use super::market::{Bidder, Market};

/// Typical sizes, each of them positive.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scale {
    pub(super) price: f64,
    /// The load of one period.
    pub(super) load: f64,
    /// By how much two plans of one plant differ in a period.
    pub(super) amount: f64,
}

/// Prices each period by the last plant that it needs, when those with the least cost for each
/// megawatt at full output come first and the network is ignored.
pub(super) fn first_prices(market: &Market<'_>) -> (Vec<f64>, Scale) {
    let (mut prices, mut middles, mut capacity) = (Vec::new(), 0.0, 0.0);
    let loads = market.over_buses(&market.needs);
    for (now, &load) in loads.iter().enumerate() {
        let units = market.system.units.iter().map(|unit| {
            let (curve, _, maximum) = unit.range_in(now);
            let (power, cost) = curve[curve.len() - 1];
            (cost / power, maximum)
        });
        let renewables = market
            .bids
            .iter()
            .filter(|bid| matches!(bid.bidder, Bidder::Renewable(_)));
        let offers = units.chain(renewables.map(|bid| (bid.cost.at(now), bid.most.at(now))));
        let mut offers =
            Vec::from_iter(offers.filter(|offer| offer.0.is_finite() && offer.1 > 0.0));
        offers.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut total = 0.0;
        for offer in &mut offers {
            total += offer.1;
            offer.1 = total;
        }
        let price_of = |amount: f64| {
            let marginal = offers.get(offers.partition_point(|offer| offer.1 < amount));
            marginal.or(offers.last()).map_or(0.0, |offer| offer.0)
        };
        prices.push(price_of(load));
        middles += price_of(load).abs().max(0.5 * price_of(0.8 * total).abs());
        capacity += total;
    }
    let mean = |sum: f64| Some(sum / market.periods as f64).filter(|mean| mean.is_normal());
    let load = mean(loads.iter().map(|load| load.abs()).sum()).or(mean(capacity));
    let plants = (market.sites.len() + market.system.renewables.len()).max(1) as f64;
    let scale = Scale {
        price: mean(middles).unwrap_or(1.0),
        load: load.unwrap_or(1.0),
        amount: 0.2 * mean(capacity).or(load).unwrap_or(1.0) / plants,
    };
    (prices, scale)
}
