//! Seeded fleets of any size and horizon.

use std::f64::consts::TAU;
use std::ops::Range;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::system::{Renewable, System, Unit};

/// A kind of unit. Shares are of the unit's maximum, and money is per megawatt.
struct Technology {
    name: &'static str,
    maximum: Range<f64>,
    minimum_share: Range<f64>,
    /// The marginal cost at the minimum.
    price: Range<f64>,
    ramp_share: Range<f64>,
    /// The minimum up and down times.
    hours: Range<usize>,
    start_cost: f64,
}

const COAL: Technology = Technology {
    name: "coal",
    maximum: 200.0..600.0,
    minimum_share: 0.3..0.42,
    price: 16.0..27.0,
    ramp_share: 0.2..0.35,
    hours: 6..13,
    start_cost: 70.0,
};
const COMBINED_CYCLE: Technology = Technology {
    name: "ccgt",
    maximum: 150.0..450.0,
    minimum_share: 0.3..0.42,
    price: 24.0..40.0,
    ramp_share: 0.3..0.7,
    hours: 3..7,
    start_cost: 45.0,
};
const TURBINE: Technology = Technology {
    name: "turbine",
    maximum: 40.0..150.0,
    minimum_share: 0.2..0.4,
    price: 38.0..70.0,
    ramp_share: 1.0..1.5,
    hours: 1..3,
    start_cost: 20.0,
};
const DIESEL: Technology = Technology {
    name: "diesel",
    maximum: 10.0..40.0,
    minimum_share: 0.1..0.3,
    price: 80.0..140.0,
    ramp_share: 1.0..1.5,
    hours: 1..2,
    start_cost: 5.0,
};

/// The fleet repeats this pattern, so that its mix does not depend on its size.
const PATTERN: [&Technology; 8] = [
    &COMBINED_CYCLE,
    &TURBINE,
    &DIESEL,
    &TURBINE,
    &COAL,
    &TURBINE,
    &COMBINED_CYCLE,
    &COAL,
];
const RESERVE_SHARE: f64 = 0.04;
/// The units that are on at first run at this share of their maximum, or below.
const INITIAL_LOAD: f64 = 0.85;

impl System {
    /// A made-up system of `units` different thermal units, a wind farm and a solar park, over
    /// `periods` hours from midnight. The same seed gives the same system.
    ///
    /// Demand stays between 45% and 85% of the thermal capacity and moves more slowly than the
    /// units can, so the system is feasible.
    pub fn generate(units: usize, periods: usize, seed: u64) -> Self {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut units: Vec<_> = (0..units).map(|index| unit(index, random)).collect();
        let capacity: f64 = units.iter().map(|unit| unit.maximum).sum();
        let (mut demand, mut wind, mut sun) = (Vec::new(), Vec::new(), Vec::new());
        let (mut weather, mut breeze) = (0.0, 0.5);
        for hour in 0..periods {
            let day = TAU * (hour % 24) as f64 / 24.0;
            weather = (weather + random.random_range(-0.008..0.008_f64)).clamp(-0.03, 0.03);
            breeze = (breeze + random.random_range(-0.12..0.12_f64)).clamp(0.0, 1.0);
            let load = 0.66 - 0.13 * (day - 0.8).cos() - 0.04 * (2.0 * day - 1.6).cos();
            demand.push(rounded(capacity * (load + weather)));
            wind.push(rounded(0.2 * capacity * breeze));
            sun.push(rounded(0.15 * capacity * (-day.cos()).max(0.0)));
        }
        switch_on(&mut units, demand.first().map_or(0.0, |&demand| demand));
        Self {
            reserves: demand
                .iter()
                .map(|demand| rounded(RESERVE_SHARE * demand))
                .collect(),
            units,
            renewables: vec![Renewable::new("wind", wind), Renewable::new("solar", sun)],
            ..Self::new(demand)
        }
    }
}

/// Two decimals keep a written file short.
pub(super) fn rounded(value: f64) -> f64 {
    (100.0 * value).round() / 100.0
}

fn unit(index: usize, random: &mut ChaCha8Rng) -> Unit {
    let kind = PATTERN[index % PATTERN.len()];
    let [up, down] = [(); 2].map(|()| random.random_range(kind.hours.clone()));
    let pieces = random.random_range(1..5);
    let mut draw = |range: &Range<f64>| random.random_range(range.clone());
    let maximum = draw(&kind.maximum).round();
    let minimum = (maximum * draw(&kind.minimum_share)).round();
    let ramp = (maximum * draw(&kind.ramp_share)).round();
    let mut price = draw(&kind.price);
    let mut curve = vec![(minimum, rounded(price * minimum * draw(&(1.15..1.5))))];
    let width = (maximum - minimum) / f64::from(pieces);
    for piece in 1..=pieces {
        let cost = curve[curve.len() - 1].1 + price * width;
        curve.push((rounded(minimum + width * f64::from(piece)), rounded(cost)));
        price *= draw(&(1.02..1.12));
    }
    let hot = rounded(kind.start_cost * maximum * draw(&(0.7..1.3)));
    let limit = maximum.min(minimum.max(ramp));
    Unit::new(format!("{}_{}", kind.name, index + 1), curve)
        .with_ramps(ramp, ramp)
        .with_start_and_stop_limits(limit, limit)
        .with_minimum_times(up, down)
        .with_starts([(down, hot), (2 * down + 2, rounded(1.6 * hot))])
        .initially_off(down + random.random_range(0..24))
}

/// Puts the cheapest units on, at equal load, so that they meet `demand`.
fn switch_on(units: &mut [Unit], demand: f64) {
    let price = |unit: &Unit| unit.curve[unit.curve.len() - 1].1 / unit.maximum;
    let mut order: Vec<_> = units.iter_mut().collect();
    order.sort_by(|a, b| price(a).total_cmp(&price(b)));
    let (mut capacity, mut count) = (0.0, 0);
    while count < order.len() && INITIAL_LOAD * capacity < demand {
        capacity += order[count].maximum;
        count += 1;
    }
    for unit in order.into_iter().take(count) {
        let power = rounded(unit.maximum * demand / capacity).clamp(unit.minimum, unit.maximum);
        *unit = unit.clone().initially_on(power, unit.initial_down);
    }
}
