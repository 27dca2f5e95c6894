//! Two-stage capacity planning with transport as the recourse, in extensive form.

use rand::Rng;

use super::{Draft, INFINITY, Structured, random};

const PLANTS: usize = 25;
const CUSTOMERS: usize = 100;
/// A customer can be served from so many of the nearest plants.
const SOURCES: usize = 10;
/// The chance that a plant loses part of its capacity in a scenario.
const OUTAGE: f64 = 0.1;

struct Customer {
    place: (f64, f64),
    mean_demand: f64,
    shortage_cost: f64,
    /// Plants, each with its cost of delivery.
    sources: Vec<(usize, f64)>,
}

/// Plant capacities are bought within a budget; then demands and outages become known, goods are
/// shipped, and unmet demand is paid for. A scenario is a block, and all share the 25 capacities.
pub(crate) fn stochastic(scenarios: usize, seed: u64) -> Structured {
    let mut rng = random(seed);
    let plants: Vec<(f64, f64)> = (0..PLANTS).map(|_| rng.random()).collect();
    let customer = |_| Customer::new(&plants, &mut rng);
    let customers: Vec<_> = (0..CUSTOMERS).map(customer).collect();

    let mut draft = Draft::default();
    let mut outlays = Vec::new();
    for _ in 0..PLANTS {
        let cost = rng.random_range(3.0..5.0);
        outlays.push((draft.model.add_column(cost, 0.0, INFINITY), cost));
    }
    let demand: f64 = customers.iter().map(|customer| customer.mean_demand).sum();
    draft.add_row(None, (-INFINITY, 4.2 * demand), outlays);

    let chance = 1.0 / scenarios as f64;
    for scenario in (0..scenarios).map(Some) {
        let mut supplies = Vec::new();
        for plant in 0..PLANTS {
            let share = match rng.random_bool(OUTAGE) {
                true => rng.random_range(0.2..0.8),
                false => 1.0,
            };
            supplies.push(draft.add_row(scenario, (-INFINITY, 0.0), [(plant, -share)]));
        }
        // Demand moves with the whole economy, along a regional slope, and by itself.
        let level: f64 = rng.random_range(0.75..1.25);
        let [east, north] = [(); 2].map(|()| rng.random_range(-0.5..0.5));
        for customer in &customers {
            let region = 1.0 + east * (customer.place.0 - 0.5) + north * (customer.place.1 - 0.5);
            let demand = customer.mean_demand * level * region * rng.random_range(0.6..1.4);
            let unmet = (draft.model).add_column(chance * customer.shortage_cost, 0.0, INFINITY);
            let row = draft.add_row(scenario, (demand, INFINITY), [(unmet, 1.0)]);
            for &(plant, cost) in &customer.sources {
                let shipment = draft.model.add_column(chance * cost, 0.0, INFINITY);
                draft.model.add_entry(row, shipment, 1.0);
                draft.model.add_entry(supplies[plant], shipment, 1.0);
            }
        }
    }
    draft.finish()
}

impl Customer {
    fn new(plants: &[(f64, f64)], rng: &mut impl Rng) -> Self {
        let place: (f64, f64) = rng.random();
        let distance = |&(x, y): &(f64, f64)| (x - place.0).hypot(y - place.1);
        let costs = plants.iter().map(|plant| 1.0 + 10.0 * distance(plant));
        let mut sources: Vec<_> = costs.enumerate().collect();
        sources.sort_by(|a, b| a.1.total_cmp(&b.1));
        sources.truncate(SOURCES);
        Self {
            place,
            mean_demand: rng.random_range(5.0..35.0),
            shortage_cost: rng.random_range(20.0..40.0),
            sources,
        }
    }
}
