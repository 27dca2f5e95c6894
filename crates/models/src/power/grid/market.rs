//! A grid as the places where things are traded, what each needs, and the simple bids there.
//!
//! A *site* is a bus, a reserve product, or a set of products that some units may all hold. Tables
//! have a row for each site, in that order, with a number for each period.

use std::ops::Range;

use levelcut_core::{BlockError, Error};
use rustc_hash::FxHashMap;

use super::network::Network;
use crate::power::parts::Line;
use crate::power::series::Series;
use crate::power::system::System;

pub(super) struct Market<'a> {
    pub(super) system: &'a System,
    pub(super) periods: usize,
    pub(super) buses: usize,
    /// The sites of the system's products and then, if it needs any, that of its common reserve.
    pub(super) products: Range<usize>,
    /// For each site after those, the sites of its products.
    pub(super) sets: Vec<Vec<usize>>,
    /// The table of loads and of amounts of reserve.
    pub(super) needs: Vec<f64>,
    /// For the units and then the stores, the bus and the site of the reserve.
    pub(super) sites: Vec<(usize, Option<usize>)>,
    pub(super) bids: Vec<Bid>,
    pub(super) network: Network<'a>,
}

/// An amount that has nothing but limits and a cost in each period.
pub(super) struct Bid {
    pub(super) bidder: Bidder,
    pub(super) site: usize,
    /// What one megawatt supplies: 1, or −1 for a load.
    pub(super) sign: f64,
    pub(super) least: Series,
    pub(super) most: Series,
    pub(super) cost: Series,
}

/// Whose a [`Bid`] is, by its position in the system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Bidder {
    Renewable(usize),
    Load(usize),
    Shedding(usize),
    Shortfall(usize),
}

impl Bid {
    /// The cost of a megawatt less its earnings.
    #[inline]
    pub(super) fn margin(&self, now: usize, price: f64, cost_weight: f64) -> f64 {
        cost_weight * self.cost.at(now) - self.sign * price
    }

    /// The amount that is best with this margin.
    #[inline]
    pub(super) fn best(&self, now: usize, margin: f64) -> f64 {
        if margin < 0.0 {
            &self.most
        } else {
            &self.least
        }
        .at(now)
    }
}

impl<'a> Market<'a> {
    /// The market of a valid system. It runs on the rayon pool that it is called from.
    pub(super) fn new(system: &'a System) -> Result<Self, Error> {
        let (periods, buses) = (system.periods(), system.buses.len().max(1));
        let names = system.buses.iter().map(|bus| bus.name.as_str());
        let places: FxHashMap<&str, usize> = names.zip(0..).collect();
        let bus = |name: &Option<String>| name.as_ref().map_or(0, |name| places[name.as_str()]);

        let mut needs = system.demand.clone();
        needs.resize(buses * periods, 0.0);
        let loads = system.buses.iter().flat_map(|bus| bus.load.over(periods));
        (needs.iter_mut().zip(loads)).for_each(|(need, load)| *need += load);
        needs.extend((system.products.iter()).flat_map(|product| product.amount.over(periods)));
        let common = system
            .has_reserve()
            .then_some(buses + system.products.len());
        needs.extend(system.reserves.iter().filter(|_| common.is_some()));
        let products = buses..needs.len() / periods;

        let (mut sets, mut sites) = (Vec::new(), Vec::new());
        for unit in &system.units {
            let named = system.products.iter().zip(buses..);
            let named = named.filter(|(product, _)| unit.products.contains(&product.name));
            let own: Vec<usize> = named.map(|(_, site)| site).chain(common).collect();
            if own.len() > 1 && !sets.contains(&own) {
                sets.push(own.clone());
            }
            let set = sets.iter().position(|set| *set == own);
            let site = set.map(|set| products.end + set).or(own.first().copied());
            sites.push((bus(&unit.bus), site));
        }
        sites.extend(system.stores.iter().map(|store| (bus(&store.bus), None)));
        needs.resize((products.end + sets.len()) * periods, 0.0);

        let mut bids = Vec::new();
        let mut add = |bidder, site, sign, least: Series, most: Series, cost: Series| {
            bids.push(Bid {
                bidder,
                site,
                sign,
                least,
                most,
                cost,
            });
        };
        for (place, plant) in system.renewables.iter().enumerate() {
            let (least, most) = (plant.minimum.clone().into(), plant.maximum.clone().into());
            add(
                Bidder::Renewable(place),
                bus(&plant.bus),
                1.0,
                least,
                most,
                plant.cost.clone(),
            );
        }
        for (place, load) in system.loads.iter().enumerate() {
            let cost = Vec::from_iter(load.revenue.over(periods).map(|revenue| -revenue));
            add(
                Bidder::Load(place),
                bus(&load.bus),
                -1.0,
                0.0.into(),
                load.demand.clone(),
                cost.into(),
            );
        }
        let penalties =
            (0..buses).map(|bus| (Bidder::Shedding(bus), system.shedding_penalty.clone()));
        let penalties =
            penalties.chain(system.products.iter().enumerate().map(|(place, product)| {
                (Bidder::Shortfall(place), product.penalty.map(Series::from))
            }));
        for (site, ((bidder, penalty), needs)) in penalties.zip(needs.chunks(periods)).enumerate() {
            if let Some(penalty) = penalty.filter(|_| needs.iter().any(|&need| need > 0.0)) {
                let most = Vec::from_iter(needs.iter().map(|need| need.max(0.0)));
                add(bidder, site, 1.0, 0.0.into(), most.into(), penalty);
            }
        }

        let ends = |line: &Line| {
            let [source, target] = [&line.source, &line.target].map(|name| places[name.as_str()]);
            (source, target, line.susceptance)
        };
        Ok(Self {
            system,
            periods,
            buses,
            products,
            sets,
            needs,
            sites,
            bids,
            network: Network::new(system, system.lines.iter().map(ends).collect())?,
        })
    }

    /// A site's row of a table.
    pub(super) fn row<'t>(&self, table: &'t [f64], site: usize) -> &'t [f64] {
        &table[site * self.periods..][..self.periods]
    }

    /// The sum of a table's rows of the buses.
    pub(super) fn over_buses(&self, table: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.periods];
        for row in table.chunks(self.periods).take(self.buses) {
            (sums.iter_mut().zip(row)).for_each(|(sum, value)| *sum += value);
        }
        sums
    }

    /// Takes what a table of supply less needs has too much or too little from the loads, in like
    /// proportion. Left to the first bus, it would overload lines there that no real flow does.
    pub(super) fn spread_imbalance(&self, surplus: &mut [f64]) {
        let mut loads = vec![0.0; self.periods];
        for needs in self.needs.chunks(self.periods).take(self.buses) {
            (loads.iter_mut().zip(needs)).for_each(|(sum, need)| *sum += need.abs());
        }
        let totals = self.over_buses(surplus).into_iter().zip(loads);
        let shares =
            Vec::from_iter(totals.map(|(total, load)| if load > 0.0 { total / load } else { 0.0 }));
        let buses = surplus
            .chunks_mut(self.periods)
            .zip(self.needs.chunks(self.periods));
        for (surplus, needs) in buses.take(self.buses) {
            for ((own, need), share) in surplus.iter_mut().zip(needs).zip(&shares) {
                *own -= share * need.abs();
            }
        }
    }

    /// The highest price that a product can have.
    pub(super) fn dearest(&self, site: usize) -> f64 {
        let product = self.system.products.get(site - self.buses);
        (product.and_then(|product| product.penalty)).unwrap_or(f64::INFINITY)
    }

    /// The error of a plant that could not answer.
    pub(super) fn failure(&self, index: usize, source: BlockError) -> Error {
        let name = self.name(index).to_owned();
        Error::Block {
            index,
            name,
            source,
        }
    }

    /// The name of a unit or a store.
    pub(super) fn name(&self, plant: usize) -> &'a str {
        let System { units, stores, .. } = self.system;
        (units.get(plant)).map_or_else(|| &stores[plant - units.len()].name, |unit| &unit.name)
    }
}
