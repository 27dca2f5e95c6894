//! What a solve of a power system reports.

use levelcut_core::Solution;
use serde::Serialize;

use super::grid::{Costs, Cycle, FlowPrice, Overflow, Uplift};
use super::shortage::Shortage;

/// The result of a solve. Units and plants come in the order of the system.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solved {
    /// Status, objective, bound and effort of the search for prices.
    pub engine: Solution,
    /// The number of units that differ by more than their names.
    pub blocks: usize,
    /// The prices that prove the bound.
    pub prices: Prices,
    /// The point behind the objective: for each unit, plans with weights that sum to 1.
    pub mix: Option<Dispatch<Vec<(f64, Operation)>>>,
    /// A schedule that can be run, if one was asked for and found.
    pub schedule: Option<Schedule>,
    /// Why the system is infeasible, if it is.
    pub shortage: Option<Shortage>,
}

/// A commitment and dispatch that meets demand and reserve.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Schedule {
    /// The cost of all units and, in a grid, all penalties less the revenue from flexible loads.
    pub cost: f64,
    /// No schedule costs less. It is the bound of the prices, or the higher one of the search.
    pub bound: f64,
    /// The relative distance from the cost to that bound.
    pub gap: f64,
    /// Whether the search has proven the gap that it aimed for.
    pub is_proven: bool,
    /// What each plant does.
    pub dispatch: Dispatch<Operation>,
    /// For each thermal unit, the profit at the prices that it loses by following the schedule.
    pub uplift: Vec<f64>,
    /// For a grid, the rest of the distance from the bound to the cost.
    pub other_uplift: Uplift,
    /// The time that the search for it took.
    pub seconds: f64,
}

impl Schedule {
    /// The uplift of the thermal units and, in a grid, of all others too.
    pub fn total_uplift(&self) -> f64 {
        let others = self.other_uplift.by_kind().map(|kind| kind.1);
        self.uplift.iter().chain(&others).sum()
    }
}

/// What one more megawatt costs in each period.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Prices {
    /// Of demand; in a grid, at the first bus.
    pub energy: Vec<f64>,
    /// Of reserve; never negative.
    pub reserve: Vec<f64>,
    /// In a grid, of demand at each bus.
    #[serde(skip)]
    pub buses: Vec<Vec<f64>>,
    /// In a grid, of each reserve product.
    #[serde(skip)]
    pub products: Vec<Vec<f64>>,
    /// In a grid, the flow limits that have a price.
    #[serde(skip)]
    pub flows: Vec<FlowPrice>,
}

/// What all plants do, with a `T` for each thermal unit. All after `renewables` is for grids.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Dispatch<T> {
    /// The thermal units.
    pub units: Vec<T>,
    /// Each renewable plant's output by period, in MW.
    pub renewables: Vec<Vec<f64>>,
    /// For each store, plans with weights that sum to 1. In a schedule there is one.
    pub stores: Vec<Vec<(f64, Cycle)>>,
    /// What each price-sensitive load takes by period.
    pub loads: Vec<Vec<f64>>,
    /// The load that is not served, by bus and period.
    pub shed: Vec<Vec<f64>>,
    /// What each reserve product lacks by period.
    pub shortfall: Vec<Vec<f64>>,
    /// Each line's flow by period while all lines work.
    pub flows: Vec<Vec<f64>>,
    /// The flows beyond a limit, which pay the line's penalty.
    pub overflows: Vec<Overflow>,
    /// The cost by kind.
    pub costs: Costs,
}

impl<T> Dispatch<T> {
    pub(super) fn of_plants(units: Vec<T>, renewables: Vec<Vec<f64>>) -> Self {
        Self {
            units,
            renewables,
            stores: Vec::new(),
            loads: Vec::new(),
            shed: Vec::new(),
            shortfall: Vec::new(),
            flows: Vec::new(),
            overflows: Vec::new(),
            costs: Costs::default(),
        }
    }

    /// The same with `convert` of each unit's entry.
    pub(super) fn map<U>(self, convert: impl FnMut(T) -> U) -> Dispatch<U> {
        Dispatch {
            units: self.units.into_iter().map(convert).collect(),
            renewables: self.renewables,
            stores: self.stores,
            loads: self.loads,
            shed: self.shed,
            shortfall: self.shortfall,
            flows: self.flows,
            overflows: self.overflows,
            costs: self.costs,
        }
    }
}

/// What one thermal unit does in each period, within its own rules.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Operation {
    /// 1 where it is on and 0 where it is off; in the LP relaxation, anything between.
    pub on: Vec<f64>,
    /// Its output in MW, the minimum included.
    pub power: Vec<f64>,
    /// Its part of [`System::reserves`](super::System::reserves), in MW.
    pub reserve: Vec<f64>,
    /// The cost of its output and its starts over the whole horizon.
    pub cost: f64,
    /// In a grid, the position of its bus.
    #[serde(skip)]
    pub bus: usize,
    /// In a grid, the position of each product that it may hold, with the megawatts by period.
    #[serde(skip)]
    pub products: Vec<(usize, Vec<f64>)>,
}

impl Operation {
    /// What its energy and reserve earn at these prices, less its cost.
    pub fn profit(&self, prices: &Prices) -> f64 {
        let energy = (self.power.iter()).zip(prices.buses.get(self.bus).unwrap_or(&prices.energy));
        let products = (self.products.iter())
            .flat_map(|(product, held)| held.iter().zip(&prices.products[*product]));
        let sales = energy.chain(self.reserve.iter().zip(&prices.reserve));
        let sales = sales.chain(products);
        sales.map(|(amount, price)| amount * price).sum::<f64>() - self.cost
    }
}
