//! Seeded grids of any size and horizon.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::network::{base_flows, bridges};
use crate::power::generate::rounded;
use crate::power::parts::{Bus, Line, Load, Product, Store};
use crate::power::system::{Renewable, System};

/// There is a unit for every so many buses, and at least [`LEAST_UNITS`].
const BUSES_A_UNIT: usize = 3;
const LEAST_UNITS: usize = 8;
/// And a wind farm, a solar park, a battery and a flexible load for every so many.
const BUSES_A_PLANT: usize = 30;
/// A line's normal limit is its peak flow under an even dispatch, plus this many times the mean of
/// those flows. The cheapest dispatch is far from even, so some limits bind.
const HEADROOM: std::ops::Range<f64> = 2.0..4.5;
const EMERGENCY: f64 = 1.25;

impl System {
    /// A made-up grid of `buses` buses over `periods` hours from midnight: a mesh of lines that has
    /// to withstand the loss of any one, thermal units, wind, sun, batteries, flexible loads, and
    /// two reserve products. The same seed gives the same grid.
    pub fn generate_grid(buses: usize, periods: usize, seed: u64) -> Self {
        let buses = buses.max(1);
        let fleet = Self::generate((buses / BUSES_A_UNIT).max(LEAST_UNITS), periods, seed);
        let random = &mut ChaCha8Rng::seed_from_u64(!seed);
        let name = |bus: usize| format!("bus_{}", bus + 1);
        let part = |series: &[f64], share: f64| {
            Vec::from_iter(series.iter().map(|own| rounded(share * own)))
        };
        let peak = fleet
            .demand
            .iter()
            .fold(0.0, |most: f64, &demand| most.max(demand));
        let mut grid = Self::grid(periods)
            .with_product(Product::new("spinning", fleet.reserves.clone()))
            .with_product(Product::new("north", part(&fleet.reserves, 0.3)).with_penalty(200.0));

        let sizes = Vec::from_iter((0..buses).map(|_| random.random_range(0.2..1.0_f64).powi(2)));
        let total: f64 = sizes.iter().sum();
        let load =
            |(bus, size): (usize, &f64)| Bus::new(name(bus), part(&fleet.demand, size / total));
        grid.buses = sizes.iter().enumerate().map(load).collect();
        let mut injections = Vec::from_iter(sizes.iter().map(|size| -peak * size / total));
        let capacity: f64 = fleet.units.iter().map(|unit| unit.maximum).sum();
        for unit in fleet.units {
            let bus = random.random_range(0..buses);
            injections[bus] += peak * unit.maximum / capacity;
            let unit = unit.at_bus(name(bus)).with_product("spinning");
            grid.units.push(if 2 * bus < buses {
                unit.with_product("north")
            } else {
                unit
            });
        }
        let count = buses.div_ceil(BUSES_A_PLANT);
        let (share, rate) = ((count as f64).recip(), (0.03 * peak / count as f64).round());
        for number in 1..=count {
            let mut bus = || name(random.random_range(0..buses));
            for plant in &fleet.renewables {
                let own = Renewable::new(
                    format!("{}_{number}", plant.name),
                    part(&plant.maximum, share),
                );
                grid.renewables.push(own.at_bus(bus()));
            }
            let battery = Store::new(format!("battery_{number}"), 4.0 * rate, rate).at_bus(bus());
            let battery = battery.with_efficiencies(0.95, 0.95).with_costs(0.5, 0.5);
            grid.stores
                .push(battery.with_levels(2.0 * rate, 2.0 * rate));
            grid.loads
                .push(Load::new(format!("works_{number}"), rate, 30.0).at_bus(bus()));
        }

        let lines = mesh(buses, random);
        let flows = base_flows(buses, &lines, injections);
        let mean = flows.iter().map(|flow| flow.abs()).sum::<f64>() / flows.len() as f64;
        let is_bridge = bridges(buses, &lines).expect("a mesh is in one piece");
        for ((&(source, target, susceptance), flow), is_bridge) in
            lines.iter().zip(flows).zip(is_bridge)
        {
            let limit = (flow.abs() + mean * random.random_range(HEADROOM)).ceil();
            let line = Line::new(
                format!("line_{}_{}", source + 1, target + 1),
                name(source),
                name(target),
                susceptance,
            );
            grid.lines.push(
                line.with_limits(limit, (EMERGENCY * limit).ceil())
                    .with_contingency(!is_bridge),
            );
        }
        grid
    }
}

/// The buses in the rows of a square. Each row is a chain, and the rows are joined at their ends
/// and at some places between.
fn mesh(buses: usize, random: &mut ChaCha8Rng) -> Vec<(usize, usize, f64)> {
    let (width, mut lines) = (buses.isqrt(), Vec::new());
    for bus in 0..buses {
        let (column, is_last) = (bus % width, bus + 1 == buses);
        let left = (column > 0).then(|| bus - 1);
        let is_joined = column == 0 || column + 1 == width || is_last || random.random_bool(0.5);
        for other in left
            .into_iter()
            .chain(bus.checked_sub(width).filter(|_| is_joined))
        {
            lines.push((other, bus, rounded(random.random_range(5.0..30.0))));
        }
    }
    lines
}
