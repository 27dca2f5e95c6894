//! The parts of a result that only grids have. Lines and periods are positions, counted from 0.

use serde::Serialize;

/// A flow limit that has a price.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FlowPrice {
    /// The line whose flow is limited.
    pub line: usize,
    /// The line after whose loss the limit holds; `None` for the normal limit.
    pub outage: Option<usize>,
    /// The period.
    pub period: usize,
    /// Negative where the flow from source to target is limited, and positive for the other way.
    /// Its size is what one more megawatt of the limit would save.
    pub price: f64,
    /// The limit in MW.
    pub limit: f64,
}

/// A line's largest excess over any of its limits in one period.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Overflow {
    /// The line.
    pub line: usize,
    /// The line whose loss causes it, if any.
    pub outage: Option<usize>,
    /// The period.
    pub period: usize,
    /// The flow from source to target then, in MW.
    pub flow: f64,
    /// The excess in MW.
    pub amount: f64,
}

/// What one store does in each period, within its own rules.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cycle {
    /// The power that it takes, in MW.
    pub charge: Vec<f64>,
    /// The power that it gives.
    pub discharge: Vec<f64>,
    /// Its energy at the end of the period, in MWh.
    pub level: Vec<f64>,
    /// Its cost over the whole horizon.
    pub cost: f64,
}

/// The cost of a dispatch by kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Costs {
    /// The thermal units' output, that at their minimum included.
    pub production: f64,
    /// Their starts.
    pub starts: f64,
    /// The renewable plants' output.
    pub renewables: f64,
    /// Charging and discharging.
    pub storage: f64,
    /// The revenue from price-sensitive loads, with a minus sign.
    pub loads: f64,
    /// The penalty on load that is not served.
    pub shedding: f64,
    /// That on missing reserve.
    pub shortfall: f64,
    /// That on flows beyond their limits.
    pub overflow: f64,
}

impl Costs {
    /// Each kind with its name. They add up to the whole cost.
    pub fn by_kind(&self) -> [(&'static str, f64); 8] {
        [
            ("production", self.production),
            ("starts", self.starts),
            ("renewables", self.renewables),
            ("storage", self.storage),
            ("loads", self.loads),
            ("shedding", self.shedding),
            ("shortfall", self.shortfall),
            ("overflow", self.overflow),
        ]
    }
}

/// What all but the thermal units lose at the prices by following a schedule. With the units' own
/// uplift it adds up to the schedule's cost less the bound.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Uplift {
    /// For each renewable plant.
    pub renewables: Vec<f64>,
    /// For each store.
    pub stores: Vec<f64>,
    /// For each price-sensitive load.
    pub loads: Vec<f64>,
    /// For each bus: its load is shed below the penalty, or served above it.
    pub shedding: Vec<f64>,
    /// For all reserves: more is held than is needed at a positive price, or some is missing at a
    /// price below the penalty.
    pub reserves: f64,
    /// The congestion rent that the priced limits promise and the schedule's flows do not earn,
    /// plus the penalties on overflows.
    pub network: f64,
}

impl Uplift {
    /// The sum of each kind, with its name.
    pub fn by_kind(&self) -> [(&'static str, f64); 6] {
        let sum = |parts: &[f64]| parts.iter().fold(0.0, |sum, part| sum + part);
        [
            ("renewables", sum(&self.renewables)),
            ("storage", sum(&self.stores)),
            ("loads", sum(&self.loads)),
            ("shedding", sum(&self.shedding)),
            ("reserves", self.reserves),
            ("network", self.network),
        ]
    }
}
