//! What a grid has beyond plants: buses, lines, reserve products, stores and flexible loads.
//!
//! Money is per megawatt and period, whatever the length of a period.

use super::series::Series;

/// Whose rules the thermal units follow where the two formats differ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Convention {
    /// Reserve counts towards the ramp up and the shutdown limit.
    #[default]
    PglibUc,
    /// Reserve counts towards both ramps, but not the shutdown limit. A start in the first period
    /// has no ramp limit, and a warm start always needs a real stop.
    UnitCommitmentJl,
}

/// A node of the network. Each has its own price.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bus {
    /// A name that no other bus has.
    pub name: String,
    /// The load in MW. A negative one is a fixed injection.
    pub load: Series,
}

impl Bus {
    /// A bus with this load.
    pub fn new(name: impl Into<String>, load: impl Into<Series>) -> Self {
        Self {
            name: name.into(),
            load: load.into(),
        }
    }
}

/// A line of the DC network. Its flow counts from the source to the target.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Line {
    /// A name that no other line has.
    pub name: String,
    /// The name of the bus at which it begins.
    pub source: String,
    /// The name of the bus at which it ends.
    pub target: String,
    /// Only the ratios between lines matter. It may be negative.
    pub susceptance: f64,
    /// The most flow in either direction while all lines work, in MW. It may be infinite.
    pub normal_limit: Series,
    /// The same after the loss of another line.
    pub emergency_limit: Series,
    /// The cost of the largest excess over either limit.
    pub penalty: Series,
    /// Whether the other lines have to withstand the loss of this one.
    pub is_contingency: bool,
}

impl Line {
    /// A line without limits, whose loss is not studied.
    pub fn new(
        name: impl Into<String>,
        source: impl Into<String>,
        target: impl Into<String>,
        susceptance: f64,
    ) -> Self {
        Self {
            name: name.into(),
            source: source.into(),
            target: target.into(),
            susceptance,
            normal_limit: f64::INFINITY.into(),
            emergency_limit: f64::INFINITY.into(),
            penalty: 5000.0.into(),
            is_contingency: false,
        }
    }

    /// Sets [`normal_limit`](Self::normal_limit) and [`emergency_limit`](Self::emergency_limit).
    #[must_use]
    pub fn with_limits(mut self, normal: impl Into<Series>, emergency: impl Into<Series>) -> Self {
        (self.normal_limit, self.emergency_limit) = (normal.into(), emergency.into());
        self
    }

    /// Sets [`penalty`](Self::penalty), which is 5,000 by default.
    #[must_use]
    pub fn with_penalty(mut self, penalty: impl Into<Series>) -> Self {
        self.penalty = penalty.into();
        self
    }

    /// Sets [`is_contingency`](Self::is_contingency).
    #[must_use]
    pub fn with_contingency(mut self, is_contingency: bool) -> Self {
        self.is_contingency = is_contingency;
        self
    }
}

/// A spinning reserve that only the units which name it can hold, such as that of one zone.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Product {
    /// A name that no other product has.
    pub name: String,
    /// The least that is to be held, in MW.
    pub amount: Series,
    /// The cost of a shortfall. Without one the amount must be met.
    pub penalty: Option<f64>,
}

impl Product {
    /// A product whose amount must be met.
    pub fn new(name: impl Into<String>, amount: impl Into<Series>) -> Self {
        Self {
            name: name.into(),
            amount: amount.into(),
            penalty: None,
        }
    }

    /// Allows a shortfall at this cost.
    #[must_use]
    pub fn with_penalty(mut self, penalty: f64) -> Self {
        self.penalty = Some(penalty);
        self
    }
}

/// A load that is served only as far as that pays.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Load {
    /// A name that no other such load has.
    pub name: String,
    /// The name of its bus; `None` for the first.
    pub bus: Option<String>,
    /// The most that it takes, in MW.
    pub demand: Series,
    /// What it pays.
    pub revenue: Series,
}

impl Load {
    /// A load at the first bus.
    pub fn new(
        name: impl Into<String>,
        demand: impl Into<Series>,
        revenue: impl Into<Series>,
    ) -> Self {
        Self {
            name: name.into(),
            bus: None,
            demand: demand.into(),
            revenue: revenue.into(),
        }
    }

    /// Puts it at this bus.
    #[must_use]
    pub fn at_bus(mut self, bus: impl Into<String>) -> Self {
        self.bus = Some(bus.into());
        self
    }
}

/// A battery or a pumped store. It holds no reserve.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Store {
    /// A name that no other store has.
    pub name: String,
    /// The name of its bus; `None` for the first.
    pub bus: Option<String>,
    /// The least energy at the end of a period, in MWh.
    pub minimum_level: Series,
    /// The most energy at the end of a period.
    pub maximum_level: Series,
    /// The energy before the first period.
    pub initial_level: f64,
    /// Further limits on the energy after the last period.
    pub final_level: (f64, f64),
    /// The share of the energy that is lost in a period.
    pub loss: Series,
    /// How it takes power.
    pub charge: Converter,
    /// How it gives power.
    pub discharge: Converter,
    /// 1 where it may charge and discharge in the same period, and 0 where not.
    pub simultaneous: Series,
}

/// One direction of a [`Store`]. It is idle, or runs between its minimum and its maximum.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Converter {
    /// The least power while it runs, in MW at the bus.
    pub minimum: Series,
    /// The most power.
    pub maximum: Series,
    /// The share of the energy that arrives.
    pub efficiency: Series,
    /// The cost of its power.
    pub cost: Series,
}

impl Store {
    /// An empty store of `capacity` MWh at the first bus, which takes or gives up to `rate` MW
    /// without loss or cost.
    pub fn new(
        name: impl Into<String>,
        capacity: impl Into<Series>,
        rate: impl Into<Series>,
    ) -> Self {
        let converter = Converter {
            minimum: 0.0.into(),
            maximum: rate.into(),
            efficiency: 1.0.into(),
            cost: 0.0.into(),
        };
        Self {
            name: name.into(),
            bus: None,
            minimum_level: 0.0.into(),
            maximum_level: capacity.into(),
            initial_level: 0.0,
            final_level: (f64::NEG_INFINITY, f64::INFINITY),
            loss: 0.0.into(),
            charge: converter.clone(),
            discharge: converter,
            simultaneous: 1.0.into(),
        }
    }

    /// Puts it at this bus.
    #[must_use]
    pub fn at_bus(mut self, bus: impl Into<String>) -> Self {
        self.bus = Some(bus.into());
        self
    }

    /// Sets the efficiency of each direction.
    #[must_use]
    pub fn with_efficiencies(mut self, charge: f64, discharge: f64) -> Self {
        (self.charge.efficiency, self.discharge.efficiency) = (charge.into(), discharge.into());
        self
    }

    /// Sets the cost of each direction.
    #[must_use]
    pub fn with_costs(mut self, charge: f64, discharge: f64) -> Self {
        (self.charge.cost, self.discharge.cost) = (charge.into(), discharge.into());
        self
    }

    /// It begins with `initial` MWh, and ends with at least `last`.
    #[must_use]
    pub fn with_levels(mut self, initial: f64, last: f64) -> Self {
        (self.initial_level, self.final_level.0) = (initial, last);
        self
    }
}
