//! Firms that compete for resources: a block-angular QP whose blocks are unbounded.

use rand::Rng;
use rand::seq::index::sample;

use super::{Draft, INFINITY, Structured, random};

const RESOURCES: usize = 50;
const ACTIVITIES: usize = 100;
/// The first so many activities of a firm load its facilities; the others have linear costs.
const CONGESTED: usize = 60;
/// The rank of a firm's quadratic cost.
const FACILITIES: usize = 30;
const GOODS: usize = 50;
const ACTIVITIES_A_FACILITY: usize = 6;
const ACTIVITIES_A_GOOD: usize = 25;
const RESOURCES_AN_ACTIVITY: usize = 8;

/// Each firm runs activities without upper limits, which make and use its own intermediate goods
/// and draw on resources common to all. It pays the square of each facility's load, so its Hessian
/// has rank 30 of 100. A firm is a block and a resource a coupling row.
///
/// While resources are cheap, a firm's activities of linear cost earn without end.
pub(crate) fn production(firms: usize, seed: u64) -> Structured {
    let mut rng = random(seed);
    let mut draft = Draft::default();
    let mut worths = Vec::new();
    for _ in 0..RESOURCES {
        let supply = firms as f64 * rng.random_range(2.0..4.0);
        draft.add_row(None, (-INFINITY, supply), []);
        worths.push(rng.random_range(0.5..1.5));
    }
    for firm in 0..firms {
        let first = firm * ACTIVITIES;
        for activity in 0..ACTIVITIES {
            let mut inputs = 0.0;
            for resource in sample(&mut rng, RESOURCES, RESOURCES_AN_ACTIVITY) {
                let amount = rng.random_range(0.1..1.0);
                draft.model.add_entry(resource, first + activity, amount);
                inputs += amount * worths[resource];
            }
            let markup = match activity < CONGESTED {
                true => rng.random_range(1.0..2.0),
                false => rng.random_range(0.5..1.0),
            };
            draft.model.add_column(-markup * inputs, 0.0, INFINITY);
        }
        for _ in 0..GOODS {
            let activities = sample(&mut rng, ACTIVITIES, ACTIVITIES_A_GOOD);
            let stock = rng.random_range(0.5..2.0);
            let net_use = |activity| (first + activity, rng.random_range(-1.0..1.0));
            let entries = activities.into_iter().map(net_use);
            draft.add_row(Some(firm), (-INFINITY, stock), entries);
        }
        for facility in 0..FACILITIES {
            // Every congested activity has a home facility, and some load others too.
            let own = (facility..CONGESTED).step_by(FACILITIES);
            let guests = ACTIVITIES_A_FACILITY - own.len();
            let users = own.chain(sample(&mut rng, CONGESTED, guests));
            let load = |activity| (first + activity, rng.random_range(0.3..1.0));
            let loads: Vec<(usize, f64)> = users.map(load).collect();
            for &(i, a) in &loads {
                for &(j, b) in &loads {
                    draft.model.add_product(i, j, 0.5 * a * b);
                }
            }
        }
    }
    draft.finish()
}
