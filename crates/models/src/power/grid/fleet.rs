//! All plants of a grid with their known states, and one pass over them: the dual function.

use levelcut_core::exact::Sum;
use levelcut_core::parallel::prelude::*;
use levelcut_core::{Error, Stop};

use super::market::Market;
use super::outcome::FlowPrice;
use super::plants::{AnyPool, Graph, Plant, Pool, Reply, Storage, Thermal};
use crate::power::unit::{Offer, Stages};

/// Fewer plants than this are not worth a task.
pub(super) const PLANTS_EACH: usize = 8;

/// The microseconds for each period that a plant's LP takes, and its MIP.
const LINEAR_WORK: usize = 5;
const INTEGER_WORK: usize = 50;

/// A unit or a store.
pub(super) struct Member {
    pub(super) pool: Box<dyn AnyPool>,
    /// Its plans in the latest master problem, with their flows.
    pub(super) graph: Graph,
    /// The most that it can inject.
    pub(super) capacity: f64,
    /// About the microseconds that an answer takes.
    pub(super) work: usize,
}

/// The dual function at some prices.
#[derive(Clone, Debug, Default)]
pub(super) struct Dual {
    /// The table of the sites' prices.
    pub(super) prices: Vec<f64>,
    pub(super) flows: Vec<FlowPrice>,
    /// For each plant, a lower bound on its cost less its earnings.
    pub(super) plants: Vec<f64>,
    pub(super) value: f64,
    /// The sum of the sizes of the value's terms.
    pub(super) terms: f64,
}

/// What a pass came to.
pub(super) enum Pass {
    /// With whether any plant has passed through a new state.
    Value(Dual, bool),
    /// This plant has no plan.
    Void(usize),
    /// Some plant gave no answer.
    Unknown,
}

/// The units and then the stores.
pub(super) fn members(market: &Market<'_>) -> Result<Vec<Member>, Error> {
    let (system, periods) = (market.system, market.periods);
    let member = |pool: Box<dyn AnyPool>, capacity, work| Member {
        work,
        pool,
        graph: Graph::default(),
        capacity,
    };
    let units = system
        .units
        .par_iter()
        .with_min_len(PLANTS_EACH)
        .map(|unit| {
            let plant = Thermal::new(Stages::new(unit, periods, system.convention));
            let stages = plant.rules().stages.iter();
            let capacity = stages.fold(0.0, |most, stage| (stage.minimum + stage.span).max(most));
            let work = if plant.rules().remembers_stops {
                INTEGER_WORK * periods
            } else {
                1 + periods / 5
            };
            Ok(member(Box::new(Pool::new(plant, periods)), capacity, work))
        });
    let stores = system.stores.par_iter().map(|store| {
        let plant = Storage::new(store, system.hours, periods)?;
        let capacity = store.discharge.maximum.over(periods).fold(0.0, f64::max);
        let work = if plant.bits() > 0 {
            INTEGER_WORK
        } else {
            LINEAR_WORK
        } * periods;
        Ok(member(Box::new(Pool::new(plant, periods)), capacity, work))
    });
    units.chain(stores).collect()
}

/// Asks every plant for its best plan at these prices. `known` may give a plant's value there, and
/// that plant is then not asked.
pub(super) fn evaluate(
    market: &Market<'_>,
    members: &mut [Member],
    (prices, flows): (Vec<f64>, Vec<FlowPrice>),
    (cost_weight, stop): (f64, Stop<'_>),
    known: impl Fn(usize) -> Option<f64> + Sync,
) -> Result<Pass, Error> {
    let ask = |(index, member): (usize, &mut Member)| {
        let (bus, reserve) = market.sites[index];
        let offer = Offer {
            energy: market.row(&prices, bus),
            reserve: reserve.map_or(&[], |site| market.row(&prices, site)),
            cost_weight,
        };
        match known(index) {
            Some(value) => Ok(Reply::Plan(false, value)),
            None if stop.is_due() => Ok(Reply::Unknown),
            None => {
                (member.pool.respond(offer, stop)).map_err(|source| market.failure(index, source))
            }
        }
    };
    let members = members.par_iter_mut().enumerate();
    let replies: Vec<_> = members.with_min_len(PLANTS_EACH).map(ask).collect();
    let (mut plants, mut has_news, mut sum) = (Vec::new(), false, Sum::default());
    for (index, reply) in replies.into_iter().enumerate() {
        match reply? {
            Reply::Plan(is_new, value) => {
                has_news |= is_new;
                plants.push(value);
                sum.add(value);
            }
            Reply::Infeasible => return Ok(Pass::Void(index)),
            Reply::Unknown => return Ok(Pass::Unknown),
        }
    }
    for (&price, &need) in prices
        .iter()
        .zip(&market.needs)
        .filter(|pair| *pair.1 != 0.0)
    {
        sum.add_product(price, need);
    }
    for bid in &market.bids {
        for (now, &price) in market.row(&prices, bid.site).iter().enumerate() {
            let margin = bid.margin(now, price, cost_weight);
            let amount = bid.best(now, margin);
            if amount != 0.0 {
                sum.add_product(margin, amount);
            }
        }
    }
    (flows.iter()).for_each(|flow| sum.add_product(-flow.price.abs(), flow.limit));
    let dual = Dual {
        prices,
        flows,
        plants,
        value: sum.value(),
        terms: sum.size(),
    };
    Ok(match dual.value.is_finite() {
        true => Pass::Value(dual, has_news),
        false => Pass::Unknown,
    })
}
