//! Multicommodity flows, whose blocks go to the network simplex method.

use std::ops::Range;

use crate::case::{Case, INF, activity};
use crate::dice::{Dice, shifted};
use crate::simplex::truth;
use crate::survey::{Trial, assert_every_ending, survey};

/// Commodities on one graph, with negated rows, open ends, parallel arcs and costs of any sign.
fn flows(seed: u64) -> Case {
    let (dice, mut case) = (&mut Dice::new(seed), Case::default());
    let (nodes, power, size) = (
        dice.count(2, 6),
        dice.pick(&[0, 0, -7, 4]),
        dice.pick(&[0, 0, -1, 5]),
    );
    // An end at `nodes` lies outside the network.
    let last = nodes - usize::from(dice.chance(0.6));
    let arcs =
        Vec::from_iter((0..dice.count(3, 10)).map(|_| (dice.count(0, last), dice.count(0, last))));
    let (commodities, mut point) = (dice.count(1, 3), Vec::new());
    for block in 1..=commodities {
        let first = case.columns.len();
        for _ in &arcs {
            let flow = dice.pick(&[0.0, 0.0, 1.0, 3.0, 7.0]);
            let around = dice.limits_around(flow);
            let (lower, upper) = dice.pick(&[(0.0, INF), (0.0, INF), (0.0, 1e4), around]);
            let cost = if dice.chance(0.05) {
                1e9
            } else {
                dice.whole(-2, 9)
            };
            case.column(
                shifted(cost, power),
                shifted(lower, size),
                shifted(upper, size),
            );
            point.push(flow);
        }
        for node in 0..nodes {
            let sign = dice.pick(&[1.0, 1.0, -1.0]);
            let entry = |(arc, &(tail, head)): (usize, &(usize, usize))| {
                (
                    first + arc,
                    sign * (f64::from(tail == node) - f64::from(head == node)),
                )
            };
            let terms = Vec::from_iter(
                arcs.iter()
                    .enumerate()
                    .map(entry)
                    .filter(|term| term.1 != 0.0),
            );
            let supply = activity(&terms, &point) + f64::from(dice.chance(0.02));
            let around = dice.limits_around(supply);
            let (lower, upper) = dice.pick(&[(supply, supply), (supply, supply), around]);
            case.row(
                Some(block),
                (shifted(lower, size), shifted(upper, size)),
                terms,
            );
        }
    }
    for arc in 0..arcs.len().min(4) {
        let terms = Vec::from_iter((0..commodities).map(|block| (block * arcs.len() + arc, 1.0)));
        let capacity = activity(&terms, &point) + dice.whole(0, 2);
        case.row(None, (-INF, shifted(capacity, size)), terms);
    }
    case
}

fn match_the_exact_simplex(seeds: Range<u64>) {
    assert_every_ending(&survey(seeds, |seed| {
        let case = flows(seed);
        let truth = truth(&case);
        Some(Trial::continuous(case, truth))
    }));
}

#[test]
fn flows_match_the_exact_simplex() {
    match_the_exact_simplex(0..400);
}

#[test]
#[ignore = "the long run of the test above"]
fn many_flows_match_the_exact_simplex() {
    match_the_exact_simplex(400..4000);
}
