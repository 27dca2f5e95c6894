//! A power system: demand, reserve, thermal units and renewable plants.

/// What is to be supplied in each period, and the plants that can supply it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct System {
    /// The demand in MW, which is met exactly. Its length is the horizon.
    pub demand: Vec<f64>,
    /// The least spinning reserve in MW, for each period.
    pub reserves: Vec<f64>,
    /// The thermal units.
    pub units: Vec<Unit>,
    /// The renewable plants.
    pub renewables: Vec<Renewable>,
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
        }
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

/// A thermal unit of the pglib-uc model. Output is in MW, time in periods.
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

    /// For how many periods a minimum time keeps the unit in its initial state.
    pub(super) fn held_periods(&self) -> usize {
        if self.was_on {
            self.minimum_up.saturating_sub(self.initial_up)
        } else {
            self.minimum_down.saturating_sub(self.initial_down)
        }
    }

    /// Equal for two units exactly if they differ by name alone.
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

/// A plant that costs nothing, gives no reserve, and has its own range in each period.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Renewable {
    /// A name that no other renewable plant has.
    pub name: String,
    /// The least output of each period, in MW.
    pub minimum: Vec<f64>,
    /// The most output of each period, in MW.
    pub maximum: Vec<f64>,
}

impl Renewable {
    /// A plant that can give anything from nothing up to `maximum`.
    pub fn new(name: impl Into<String>, maximum: impl Into<Vec<f64>>) -> Self {
        let maximum = maximum.into();
        Self {
            name: name.into(),
            minimum: vec![0.0; maximum.len()],
            maximum,
        }
    }

    /// Sets the least output of each period.
    #[must_use]
    pub fn with_minimum(mut self, minimum: impl Into<Vec<f64>>) -> Self {
        self.minimum = minimum.into();
        self
    }
}
