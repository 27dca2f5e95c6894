//! A mix of plans, measured from its values by the plants' own rules and on the whole network.

use levelcut_core::certify::{Measure, Violation};
use levelcut_core::exact::Sum;
use levelcut_core::parallel::prelude::*;

use super::fleet::{Member, PLANTS_EACH};
use super::market::{Bidder, Market};
use super::model::Trades;
use super::outcome::{Costs, Overflow};
use super::plants::{Audit, Move};

#[derive(Clone, Debug)]
pub(super) struct Point {
    /// For each plant, plans whose weights sum to 1, the heaviest first.
    pub(super) plans: Vec<Vec<Weighted>>,
    pub(super) trades: Trades,
    pub(super) measure: Measure,
    pub(super) costs: Costs,
    /// The table of supply less needs.
    pub(super) surplus: Vec<f64>,
    pub(super) overflows: Vec<Overflow>,
}

#[derive(Clone, Debug)]
pub(super) struct Weighted {
    pub(super) weight: f64,
    pub(super) steps: Vec<Move>,
    pub(super) audit: Audit,
}

/// Moves each set's reserve to its products, in the table of supply less needs.
pub(super) fn pass_on(market: &Market<'_>, shares: &[f64], surplus: &mut [f64]) {
    let mut shares = shares.chunks(market.periods);
    for (set, products) in (market.products.end..).zip(&market.sets) {
        let (earlier, own) = surplus.split_at_mut(set * market.periods);
        for (product, shares) in products.iter().zip(&mut shares) {
            let amounts = shares.iter().zip(&*own).map(|(share, held)| share * held);
            let theirs = earlier[product * market.periods..].iter_mut();
            theirs.zip(amounts).for_each(|(sum, amount)| *sum += amount);
        }
        own[..market.periods].fill(0.0);
    }
}

/// By how much a table of supply less needs misses the balances and the reserves.
pub(super) fn violation(market: &Market<'_>, surplus: &[f64]) -> Violation {
    let totals = market
        .over_buses(surplus)
        .into_iter()
        .zip(market.over_buses(&market.needs));
    let balances = totals.map(|(surplus, load)| Violation::of(|_| surplus, load.abs(), load, load));
    let reserves = market.products.start * market.periods..market.products.end * market.periods;
    let reserves = reserves.filter(|&place| surplus[place] < 0.0).map(|place| {
        let need = market.needs[place];
        Violation::of(|_| surplus[place], need.abs(), need, need)
    });
    balances
        .chain(reserves)
        .fold(Violation::default(), Violation::max)
}

pub(super) fn penalty(market: &Market<'_>, overflows: &[Overflow]) -> f64 {
    let cost = |own: &Overflow| own.amount * market.network.penalty(own.line, own.period);
    overflows.iter().map(cost).fold(0.0, |sum, cost| sum + cost)
}

impl Point {
    /// The point of the flows in the plants' graphs.
    pub(super) fn new(market: &Market<'_>, members: &mut [Member], trades: Trades) -> Self {
        let plans = |member: &mut Member| {
            let weighted = |(weight, steps): (f64, Vec<Move>)| {
                let audit = member.pool.audit(&steps);
                Weighted {
                    weight,
                    steps,
                    audit,
                }
            };
            Vec::from_iter(member.graph.plans().into_iter().map(weighted))
        };
        let plans: Vec<_> = members
            .par_iter_mut()
            .with_min_len(PLANTS_EACH)
            .map(plans)
            .collect();

        let (periods, mut costs, mut sum) = (market.periods, Costs::default(), Sum::default());
        let mut surplus: Vec<f64> = market.needs.iter().map(|need| -need).collect();
        let mut worst = Violation::default();
        for (plant, (plans, &(bus, site))) in plans.iter().zip(&market.sites).enumerate() {
            for Weighted {
                weight,
                steps,
                audit,
            } in plans
            {
                let is_unit = plant < market.system.units.len();
                *(if is_unit {
                    &mut costs.production
                } else {
                    &mut costs.storage
                }) += weight * audit.running_cost;
                costs.starts += weight * audit.start_cost;
                sum.add_product(*weight, audit.cost());
                worst = worst.max(audit.violation);
                for (now, step) in steps.iter().enumerate() {
                    surplus[bus * periods + now] += weight * step.power;
                    site.iter()
                        .for_each(|site| surplus[site * periods + now] += weight * step.reserve);
                }
            }
        }
        for (bid, amounts) in market.bids.iter().zip(trades.bids.chunks(periods)) {
            let total = match bid.bidder {
                Bidder::Renewable(_) => &mut costs.renewables,
                Bidder::Load(_) => &mut costs.loads,
                Bidder::Shedding(_) => &mut costs.shedding,
                Bidder::Shortfall(_) => &mut costs.shortfall,
            };
            for (now, &amount) in amounts.iter().enumerate().filter(|amount| *amount.1 != 0.0) {
                *total += amount * bid.cost.at(now);
                sum.add_product(amount, bid.cost.at(now));
                surplus[bid.site * periods + now] += bid.sign * amount;
                worst = worst.max(Violation::of_value(
                    amount,
                    bid.least.at(now),
                    bid.most.at(now),
                ));
            }
        }
        pass_on(market, &trades.shares, &mut surplus);
        let overflows = market.network.overflows(&market.network.flows(&surplus));
        costs.overflow = penalty(market, &overflows);
        sum.add(costs.overflow);
        let measure = Measure {
            objective: sum.value(),
            terms: sum.size(),
            violation: worst.max(violation(market, &surplus)),
        };
        Self {
            plans,
            trades,
            measure,
            costs,
            surplus,
            overflows,
        }
    }
}
