//! A power system: demand, reserve, thermal units and renewable plants, on one bus or in a grid.

use super::parts::{Bus, Convention, Line, Load, Product, Store};
use super::series::Series;

/// Fewer units than this are not worth a task.
pub(super) const UNITS_EACH: usize = 128;

/// What is to be supplied in each period, and the plants that can supply it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct System {
    /// The demand in MW, which is met exactly. Its length is the horizon. Where there are buses, it
    /// adds to the load of the first.
    pub demand: Vec<f64>,
    /// The least spinning reserve in MW, for each period. Any thermal unit may hold it.
    pub reserves: Vec<f64>,
    /// The thermal units.
    pub units: Vec<Unit>,
    /// The renewable plants.
    pub renewables: Vec<Renewable>,
    /// The buses. Without any, all is at one.
    pub buses: Vec<Bus>,
    /// The lines, which must connect all buses.
    pub lines: Vec<Line>,
    /// The reserves that only some units may hold.
    pub products: Vec<Product>,
    /// The stores.
    pub stores: Vec<Store>,
    /// The price-sensitive loads.
    pub loads: Vec<Load>,
    /// The cost of load that is not served. Without one all load must be.
    pub shedding_penalty: Option<Series>,
    /// The length of a period in hours. Only the levels of the stores depend on it.
    pub hours: f64,
    /// Whose rules the thermal units follow.
    pub convention: Convention,
}

impl System {
    /// A system with this demand, no reserve and no plants.
    pub fn new(demand: impl Into<Vec<f64>>) -> Self {
        let demand = demand.into();
        Self {
            reserves: vec![0.0; demand.len()],
            demand,
            units: Vec::new(),
            renewables: Vec::new(),
            buses: Vec::new(),
            lines: Vec::new(),
            products: Vec::new(),
            stores: Vec::new(),
            loads: Vec::new(),
            shedding_penalty: None,
            hours: 1.0,
            convention: Convention::default(),
        }
    }

    /// An empty grid over so many hours, with the rules of UnitCommitment.jl and its penalty of
    /// 1,000 on shedding. Its load comes with its buses.
    pub fn grid(periods: usize) -> Self {
        Self {
            shedding_penalty: Some(1000.0.into()),
            convention: Convention::UnitCommitmentJl,
            ..Self::new(vec![0.0; periods])
        }
    }

    /// Adds a bus.
    #[must_use]
    pub fn with_bus(mut self, bus: Bus) -> Self {
        self.buses.push(bus);
        self
    }

    /// Adds a line.
    #[must_use]
    pub fn with_line(mut self, line: Line) -> Self {
        self.lines.push(line);
        self
    }

    /// Adds a reserve product.
    #[must_use]
    pub fn with_product(mut self, product: Product) -> Self {
        self.products.push(product);
        self
    }

    /// Adds a store.
    #[must_use]
    pub fn with_store(mut self, store: Store) -> Self {
        self.stores.push(store);
        self
    }

    /// Adds a price-sensitive load.
    #[must_use]
    pub fn with_load(mut self, load: Load) -> Self {
        self.loads.push(load);
        self
    }

    /// Sets [`shedding_penalty`](Self::shedding_penalty).
    #[must_use]
    pub fn with_shedding_penalty(mut self, penalty: impl Into<Series>) -> Self {
        self.shedding_penalty = Some(penalty.into());
        self
    }

    /// Whether it has anything that the model of pglib-uc lacks.
    pub fn is_grid(&self) -> bool {
        let parts = self.buses.len() + self.lines.len() + self.products.len();
        let is_plain = |unit: &Unit| {
            let lists = unit.curves.len() + unit.commitment.len() + unit.products.len();
            unit.bus.is_none() && lists + unit.holds_reserve.len() == 0
        };
        let is_free = |plant: &Renewable| plant.bus.is_none() && plant.cost == 0.0.into();
        parts + self.stores.len() + self.loads.len() > 0
            || self.shedding_penalty.is_some()
            || self.convention != Convention::PglibUc
            || !self.units.iter().all(is_plain)
            || !self.renewables.iter().all(is_free)
    }

    /// The demand and the loads of all buses in a period, without the price-sensitive loads.
    pub fn total_load(&self, period: usize) -> f64 {
        let loads = self.buses.iter().map(|bus| bus.load.at(period));
        self.demand[period] + loads.sum::<f64>()
    }

    /// Sets the least spinning reserve of each period.
    #[must_use]
    pub fn with_reserves(mut self, reserves: impl Into<Vec<f64>>) -> Self {
        self.reserves = reserves.into();
        self
    }

    /// Adds a thermal unit.
    #[must_use]
    pub fn with_unit(mut self, unit: Unit) -> Self {
        self.units.push(unit);
        self
    }

    /// Adds a renewable plant.
    #[must_use]
    pub fn with_renewable(mut self, plant: Renewable) -> Self {
        self.renewables.push(plant);
        self
    }

    /// The number of periods.
    pub fn periods(&self) -> usize {
        self.demand.len()
    }

    /// The least and the most that all renewable plants together give in a period.
    pub(super) fn renewable_range(&self, period: usize) -> (f64, f64) {
        self.renewables
            .iter()
            .fold((0.0, 0.0), |(low, high), plant| {
                (low + plant.minimum[period], high + plant.maximum[period])
            })
    }
}

/// A thermal unit. Output is in MW, time in periods.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Unit {
    /// A name that no other unit has.
    pub name: String,
    /// The least output while on.
    pub minimum: f64,
    /// The most output and reserve together.
    pub maximum: f64,
    /// `(output, cost of one period)` pairs by rising output, the first at the minimum. The curve
    /// counts by its lower convex hull.
    pub curve: Vec<(f64, f64)>,
    /// `(lag, cost)` pairs by rising lag: what a start costs after at least `lag` periods off.
    pub starts: Vec<(usize, f64)>,
    /// How far output and reserve together may exceed the output of the period before.
    pub ramp_up: f64,
    /// How far output may fall from one period to the next.
    pub ramp_down: f64,
    /// The most output and reserve in the first period of a run.
    pub start_limit: f64,
    /// The most output and reserve in the last period of a run.
    pub stop_limit: f64,
    /// The fewest periods on after a start; 0 counts as 1.
    pub minimum_up: usize,
    /// The fewest periods off after a stop; 0 counts as 1.
    pub minimum_down: usize,
    /// Whether the unit is on in every period.
    pub must_run: bool,
    /// Whether it is on before the first period.
    pub was_on: bool,
    /// Its output before the first period. It may lie outside the range by at most one ramp.
    pub initial_power: f64,
    /// For how long it has been on before the first period.
    pub initial_up: usize,
    /// For how long it has been off before the first period.
    pub initial_down: usize,
    /// The name of its bus; `None` for the first.
    pub bus: Option<String>,
    /// If not empty, a curve for each period. Each takes the place of `curve`, and its ends that of
    /// `minimum` and `maximum`.
    pub curves: Vec<Vec<(f64, f64)>>,
    /// If not empty, for each period whether the unit has to be on, has to be off, or is free.
    pub commitment: Vec<Option<bool>>,
    /// The names of the reserve products that it may hold. They share its headroom.
    pub products: Vec<String>,
    /// If not empty, for each period whether it may hold any reserve.
    pub holds_reserve: Vec<bool>,
}

impl Unit {
    /// A unit whose output ranges over these `(output, cost of one period)` pairs. It is off at
    /// first, starts for nothing, and has no limits on ramps or times.
    pub fn new(name: impl Into<String>, curve: impl Into<Vec<(f64, f64)>>) -> Self {
        let curve = curve.into();
        let maximum = curve.last().map_or(0.0, |point| point.0);
        Self {
            name: name.into(),
            minimum: curve.first().map_or(0.0, |point| point.0),
            maximum,
            curve,
            starts: vec![(1, 0.0)],
            ramp_up: maximum,
            ramp_down: maximum,
            start_limit: maximum,
            stop_limit: maximum,
            minimum_up: 1,
            minimum_down: 1,
            must_run: false,
            was_on: false,
            initial_power: 0.0,
            initial_up: 0,
            initial_down: Self::LONG_AGO,
            bus: None,
            curves: Vec::new(),
            commitment: Vec::new(),
            products: Vec::new(),
            holds_reserve: Vec::new(),
        }
    }

    /// Longer than any minimum time or lag, yet exact in every JSON reader.
    const LONG_AGO: usize = 1_000_000;

    /// Sets [`starts`](Self::starts).
    #[must_use]
    pub fn with_starts(mut self, starts: impl Into<Vec<(usize, f64)>>) -> Self {
        self.starts = starts.into();
        self
    }

    /// Sets [`ramp_up`](Self::ramp_up) and [`ramp_down`](Self::ramp_down).
    #[must_use]
    pub fn with_ramps(mut self, up: f64, down: f64) -> Self {
        (self.ramp_up, self.ramp_down) = (up, down);
        self
    }

    /// Sets [`start_limit`](Self::start_limit) and [`stop_limit`](Self::stop_limit).
    #[must_use]
    pub fn with_start_and_stop_limits(mut self, start: f64, stop: f64) -> Self {
        (self.start_limit, self.stop_limit) = (start, stop);
        self
    }

    /// Sets [`minimum_up`](Self::minimum_up) and [`minimum_down`](Self::minimum_down).
    #[must_use]
    pub fn with_minimum_times(mut self, up: usize, down: usize) -> Self {
        (self.minimum_up, self.minimum_down) = (up, down);
        self
    }

    /// Sets [`must_run`](Self::must_run).
    #[must_use]
    pub fn with_must_run(mut self, must_run: bool) -> Self {
        self.must_run = must_run;
        self
    }

    /// The unit has been on for `periods` before the horizon, and last gave `power`.
    #[must_use]
    pub fn initially_on(mut self, power: f64, periods: usize) -> Self {
        (self.was_on, self.initial_power) = (true, power);
        (self.initial_up, self.initial_down) = (periods, 0);
        self
    }

    /// The unit has been off for `periods` before the horizon.
    #[must_use]
    pub fn initially_off(mut self, periods: usize) -> Self {
        (self.was_on, self.initial_power) = (false, 0.0);
        (self.initial_up, self.initial_down) = (0, periods);
        self
    }

    /// Puts it at this bus.
    #[must_use]
    pub fn at_bus(mut self, bus: impl Into<String>) -> Self {
        self.bus = Some(bus.into());
        self
    }

    /// Lets it hold this reserve product too.
    #[must_use]
    pub fn with_product(mut self, product: impl Into<String>) -> Self {
        self.products.push(product.into());
        self
    }

    /// Sets [`curves`](Self::curves).
    #[must_use]
    pub fn with_curves(mut self, curves: impl Into<Vec<Vec<(f64, f64)>>>) -> Self {
        self.curves = curves.into();
        self
    }

    /// Sets [`commitment`](Self::commitment).
    #[must_use]
    pub fn with_commitment(mut self, commitment: impl Into<Vec<Option<bool>>>) -> Self {
        self.commitment = commitment.into();
        self
    }

    /// The curve, the minimum and the maximum of a period.
    pub(super) fn range_in(&self, period: usize) -> (&[(f64, f64)], f64, f64) {
        match self.curves.get(period) {
            Some(curve) => (curve, curve[0].0, curve[curve.len() - 1].0),
            None => (&self.curve, self.minimum, self.maximum),
        }
    }

    /// For how many periods a minimum time keeps the unit in its initial state.
    pub(super) fn held_periods(&self) -> usize {
        if self.was_on {
            self.minimum_up.saturating_sub(self.initial_up)
        } else {
            self.minimum_down.saturating_sub(self.initial_down)
        }
    }

    /// Equal for two units of the pglib-uc model exactly if they differ by name alone.
    pub(super) fn fingerprint(&self) -> Vec<u64> {
        let Self {
            name: _,
            minimum,
            maximum,
            ref curve,
            ref starts,
            ramp_up,
            ramp_down,
            start_limit,
            stop_limit,
            minimum_up,
            minimum_down,
            must_run,
            was_on,
            initial_power,
            initial_up,
            initial_down,
            bus: _,
            curves: _,
            commitment: _,
            products: _,
            holds_reserve: _,
        } = *self;
        let sizes = [
            minimum,
            maximum,
            ramp_up,
            ramp_down,
            start_limit,
            stop_limit,
            initial_power,
        ];
        let counts = [
            minimum_up,
            minimum_down,
            initial_up,
            initial_down,
            curve.len(),
        ];
        let mut words = vec![must_run.into(), was_on.into()];
        words.extend(sizes.map(f64::to_bits));
        words.extend(counts.map(|count| count as u64));
        words.extend(
            curve
                .iter()
                .flat_map(|point| [point.0.to_bits(), point.1.to_bits()]),
        );
        words.extend(
            starts
                .iter()
                .flat_map(|start| [start.0 as u64, start.1.to_bits()]),
        );
        words
    }
}

/// A plant that needs no commitment, gives no reserve, and has its own range in each period.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Renewable {
    /// A name that no other renewable plant has.
    pub name: String,
    /// The least output of each period, in MW.
    pub minimum: Vec<f64>,
    /// The most output of each period, in MW.
    pub maximum: Vec<f64>,
    /// The name of its bus; `None` for the first.
    pub bus: Option<String>,
    /// The cost of a megawatt for one period; 0 by default.
    pub cost: Series,
}

impl Renewable {
    /// A plant that can give anything from nothing up to `maximum`.
    pub fn new(name: impl Into<String>, maximum: impl Into<Vec<f64>>) -> Self {
        let maximum = maximum.into();
        Self {
            name: name.into(),
            minimum: vec![0.0; maximum.len()],
            maximum,
            bus: None,
            cost: 0.0.into(),
        }
    }

    /// Puts it at this bus.
    #[must_use]
    pub fn at_bus(mut self, bus: impl Into<String>) -> Self {
        self.bus = Some(bus.into());
        self
    }

    /// Sets [`cost`](Self::cost).
    #[must_use]
    pub fn with_cost(mut self, cost: impl Into<Series>) -> Self {
        self.cost = cost.into();
        self
    }

    /// Sets the least output of each period.
    #[must_use]
    pub fn with_minimum(mut self, minimum: impl Into<Vec<f64>>) -> Self {
        self.minimum = minimum.into();
        self
    }
}
