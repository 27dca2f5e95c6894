//! Minimum-cost multicommodity flow on a grid, in node-arc form.

use rand::Rng;

use super::{Draft, INFINITY, Structured, random};

/// Nodes along one side: 196 nodes and 728 arcs.
const SIDE: usize = 14;
const NODES: usize = SIDE * SIDE;

/// Each commodity goes from its origin to its destination at its own arc costs, and every arc has
/// a capacity for all of them together. A commodity is a block and an arc a coupling row.
///
/// The capacities leave some room above a routing that ignores the costs, so the model is
/// feasible and the cheap arcs fill up.
pub(crate) fn flow(commodities: usize, seed: u64) -> Structured {
    let mut rng = random(seed);
    let arcs = arcs();
    let lengths: Vec<f64> = arcs.iter().map(|_| rng.random_range(1.0..4.0)).collect();
    let room: Vec<f64> = arcs.iter().map(|_| rng.random_range(1.2..2.0)).collect();
    let mut loads = vec![0.0; arcs.len()];
    let mut draft = Draft::default();
    for commodity in 0..commodities {
        let origin = rng.random_range(0..NODES);
        let destination = (origin + rng.random_range(1..NODES)) % NODES;
        let demand = rng.random_range(1.0..10.0);
        let mut here = origin;
        while here != destination {
            let next = step_towards(here, destination, &mut rng);
            loads[arcs.partition_point(|&arc| arc < (here, next))] += demand;
            here = next;
        }
        for node in 0..NODES {
            let supply = demand * (f64::from(node == origin) - f64::from(node == destination));
            draft.add_row(Some(commodity), (supply, supply), []);
        }
        for (&(from, to), length) in arcs.iter().zip(&lengths) {
            let cost = length * rng.random_range(0.8..1.2);
            let column = draft.model.add_column(cost, 0.0, INFINITY);
            draft.model.add_entry(commodity * NODES + from, column, 1.0);
            draft.model.add_entry(commodity * NODES + to, column, -1.0);
        }
    }
    let mean = loads.iter().sum::<f64>() / arcs.len() as f64;
    for (arc, (load, room)) in loads.iter().zip(room).enumerate() {
        let flows = (0..commodities).map(|commodity| (commodity * arcs.len() + arc, 1.0));
        draft.add_row(None, (-INFINITY, room * load.max(0.5 * mean)), flows);
    }
    draft.finish()
}

/// Both directions between all neighbours, sorted.
fn arcs() -> Vec<(usize, usize)> {
    let across = (0..NODES).filter(|node| node % SIDE + 1 < SIDE);
    let across = across.map(|node| (node, node + 1));
    let down = (0..NODES - SIDE).map(|node| (node, node + SIDE));
    let both_ways = |(from, to)| [(from, to), (to, from)];
    let mut arcs: Vec<_> = across.chain(down).flat_map(both_ways).collect();
    arcs.sort_unstable();
    arcs
}

/// The next node of a path that is drawn evenly from those with the fewest arcs.
fn step_towards(here: usize, goal: usize, rng: &mut impl Rng) -> usize {
    let across = (here % SIDE).abs_diff(goal % SIDE);
    let down = (here / SIDE).abs_diff(goal / SIDE);
    let (stride, is_ahead) = match rng.random_range(0..across + down) < across {
        true => (1, here % SIDE < goal % SIDE),
        false => (SIDE, here < goal),
    };
    if is_ahead {
        here + stride
    } else {
        here - stride
    }
}
