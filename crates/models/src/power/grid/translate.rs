//! Prices and points by site and bid, in the terms of the system.

use super::fleet::Dual;
use super::market::{Bidder, Market};
use super::outcome::{Cycle, Uplift};
use super::plants::levels;
use super::point::{Point, Weighted};
use crate::power::result::{Dispatch, Operation, Prices};

/// An overflow of less than a kilowatt is paid for, but not listed.
const LEAST_OVERFLOW: f64 = 1e-3;

pub(super) fn prices(market: &Market<'_>, dual: &Dual) -> Prices {
    let rows = |sites: std::ops::Range<usize>| {
        Vec::from_iter(sites.map(|site| market.row(&dual.prices, site).to_vec()))
    };
    let common = market.buses + market.system.products.len();
    Prices {
        energy: market.row(&dual.prices, 0).to_vec(),
        reserve: (rows(common..market.products.end).pop()).unwrap_or(vec![0.0; market.periods]),
        buses: rows(0..market.system.buses.len()),
        products: rows(market.buses..common),
        flows: dual.flows.clone(),
    }
}

fn operation(market: &Market<'_>, point: &Point, unit: usize, plan: &Weighted) -> Operation {
    let ((bus, site), periods) = (market.sites[unit], market.periods);
    let held = || plan.steps.iter().map(|step| step.reserve);
    let mut products: Vec<(usize, Vec<f64>)> =
        match site.map(|site| (site, site.checked_sub(market.products.end))) {
            None => Vec::new(),
            Some((site, None)) => vec![(site - market.buses, held().collect())],
            Some((_, Some(set))) => {
                let earlier: usize = market.sets[..set].iter().map(Vec::len).sum();
                let shares = point.trades.shares.chunks(periods).skip(earlier);
                let part = |(site, shares): (&usize, &[f64])| {
                    (
                        site - market.buses,
                        held()
                            .zip(shares)
                            .map(|(held, share)| held * share)
                            .collect(),
                    )
                };
                market.sets[set].iter().zip(shares).map(part).collect()
            }
        };
    let common = products.pop_if(|product| product.0 == market.system.products.len());
    Operation {
        on: plan.steps.iter().map(|step| step.mode.into()).collect(),
        power: plan.steps.iter().map(|step| step.power).collect(),
        reserve: common.map_or(vec![0.0; periods], |common| common.1),
        cost: plan.audit.cost(),
        bus,
        products,
    }
}

pub(super) fn dispatch(market: &Market<'_>, point: &Point) -> Dispatch<Vec<(f64, Operation)>> {
    let (system, periods) = (market.system, market.periods);
    let (units, stores) = point.plans.split_at(system.units.len());
    let units = units.iter().enumerate().map(|(unit, plans)| {
        Vec::from_iter(
            plans
                .iter()
                .map(|plan| (plan.weight, operation(market, point, unit, plan))),
        )
    });
    let mut dispatch = Dispatch::of_plants(units.collect(), Vec::new());
    for (store, plans) in system.stores.iter().zip(stores) {
        let cycle = |plan: &Weighted| {
            let rates = plan
                .steps
                .iter()
                .map(|step| [step.charge, (step.power + step.charge).max(0.0)]);
            let cycle = Cycle {
                charge: rates.clone().map(|rates| rates[0]).collect(),
                discharge: rates.clone().map(|rates| rates[1]).collect(),
                level: levels(store, system.hours, rates).collect(),
                cost: plan.audit.cost(),
            };
            (plan.weight, cycle)
        };
        dispatch.stores.push(plans.iter().map(cycle).collect());
    }
    dispatch.shed = vec![vec![0.0; periods]; market.buses];
    dispatch.shortfall = vec![vec![0.0; periods]; system.products.len()];
    for (bid, amounts) in market.bids.iter().zip(point.trades.bids.chunks(periods)) {
        match bid.bidder {
            Bidder::Renewable(_) => dispatch.renewables.push(amounts.to_vec()),
            Bidder::Load(_) => dispatch.loads.push(amounts.to_vec()),
            Bidder::Shedding(bus) => dispatch.shed[bus].copy_from_slice(amounts),
            Bidder::Shortfall(product) => dispatch.shortfall[product].copy_from_slice(amounts),
        }
    }
    dispatch.flows = (market
        .network
        .flows(&point.surplus)
        .chunks(periods)
        .map(Vec::from))
    .collect();
    dispatch.overflows.clone_from(&point.overflows);
    dispatch
        .overflows
        .retain(|overflow| overflow.amount >= LEAST_OVERFLOW);
    dispatch.costs = point.costs;
    dispatch
}

/// What each unit, and what all the others, lose at the prices of `dual` by following the schedule.
/// The losses add up to its cost less the dual's value.
pub(super) fn uplift(market: &Market<'_>, dual: &Dual, schedule: &Point) -> (Vec<f64>, Uplift) {
    let (periods, price) = (market.periods, |site: usize, now: usize| {
        dual.prices[site * market.periods + now]
    });
    let worth = |sites: std::ops::Range<usize>| {
        let places = sites.start * periods..sites.end * periods;
        places
            .map(|place| dual.prices[place] * schedule.surplus[place])
            .sum::<f64>()
    };
    let limits: f64 = dual
        .flows
        .iter()
        .map(|flow| flow.price.abs() * flow.limit)
        .sum();
    let mut others = Uplift {
        shedding: vec![0.0; market.buses],
        reserves: worth(market.products.clone()),
        network: worth(0..market.buses) + limits + schedule.costs.overflow,
        ..Uplift::default()
    };
    let mut units = Vec::new();
    for (plant, (plans, best)) in schedule.plans.iter().zip(&dual.plants).enumerate() {
        let (plan, bus) = (&plans[0], market.sites[plant].0);
        if plant < market.system.units.len() {
            let operation = operation(market, schedule, plant, plan);
            let common = (market.system.has_reserve())
                .then_some((market.system.products.len(), &operation.reserve));
            let held = operation
                .products
                .iter()
                .map(|(product, held)| (*product, held))
                .chain(common);
            let sales = held
                .map(|(product, held)| (market.buses + product, held))
                .chain([(bus, &operation.power)]);
            let earnings = sales
                .flat_map(|(site, amounts)| amounts.iter().zip(market.row(&dual.prices, site)));
            units.push(
                (operation.cost
                    - earnings.map(|(amount, price)| amount * price).sum::<f64>()
                    - best)
                    .max(0.0),
            );
        } else {
            let earnings = plan
                .steps
                .iter()
                .enumerate()
                .map(|(now, step)| step.power * price(bus, now));
            others
                .stores
                .push((plan.audit.cost() - earnings.sum::<f64>() - best).max(0.0));
        }
    }
    for (bid, amounts) in market.bids.iter().zip(schedule.trades.bids.chunks(periods)) {
        let loss = |(now, amount): (usize, &f64)| {
            let margin = bid.margin(now, price(bid.site, now), 1.0);
            margin * (amount - bid.best(now, margin))
        };
        let loss = amounts.iter().enumerate().map(loss).sum::<f64>() + 0.0;
        match bid.bidder {
            Bidder::Renewable(_) => others.renewables.push(loss),
            Bidder::Load(_) => others.loads.push(loss),
            Bidder::Shedding(bus) => others.shedding[bus] = loss,
            Bidder::Shortfall(_) => others.reserves += loss,
        }
    }
    (units, others)
}
