//! What a solve of a power system reports.

use levelcut_core::Solution;
use serde::Serialize;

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
    /// The cost of all units.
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
    /// The time that the search for it took.
    pub seconds: f64,
}

/// What one more megawatt costs in each period.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Prices {
    /// Of demand.
    pub energy: Vec<f64>,
    /// Of reserve; never negative.
    pub reserve: Vec<f64>,
}

/// What all plants do, with a `T` for each thermal unit.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Dispatch<T> {
    /// The thermal units.
    pub units: Vec<T>,
    /// Each renewable plant's output by period, in MW.
    pub renewables: Vec<Vec<f64>>,
}

/// What one thermal unit does in each period, within its own rules.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Operation {
    /// 1 where it is on and 0 where it is off; in the LP relaxation, anything between.
    pub on: Vec<f64>,
    /// Its output in MW, the minimum included.
    pub power: Vec<f64>,
    /// Its spinning reserve in MW.
    pub reserve: Vec<f64>,
    /// The cost of its output and its starts over the whole horizon.
    pub cost: f64,
}

impl Operation {
    /// What its energy and reserve earn at these prices, less its cost.
    pub fn profit(&self, prices: &Prices) -> f64 {
        let energy = self.power.iter().zip(&prices.energy);
        let sales = energy.chain(self.reserve.iter().zip(&prices.reserve));
        sales.map(|(amount, price)| amount * price).sum::<f64>() - self.cost
    }
}
