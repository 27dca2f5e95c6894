//! Random integer blocks against brute force: the hull by blocks, and the integer optimum whole.

use std::ops::Range;

use crate::case::{Case, INF, activity};
use crate::dice::{Dice, shifted};
use crate::enumeration::{LARGEST, hull_optimum, integer_optimum};
use crate::hazards::add_trade;
use crate::survey::{Trial, assert_every_ending, survey};

/// Some blocks are purely integer. In the others a binary column opens continuous ones by a big-M.
/// Every fourth case has a binary column that all blocks share.
pub fn case(seed: u64) -> Case {
    let (mut case, mut dice) = (Case::default(), Dice::new(seed));
    let (unit, far) = (dice.pick(&[0, 0, -4, -7, 3]), dice.pick(&[INF, 1e9, 20.0]));
    let cost = |dice: &mut Dice| shifted(dice.whole(-14, 9), unit);
    let (mut point, mut all, mut shared) = (Vec::new(), Vec::new(), Vec::new());
    if seed.is_multiple_of(4) {
        shared.push(case.integer(cost(&mut dice), 0.0, 1.0));
        point.push(dice.whole(0, 1));
    }
    let blocks = dice.pick(&[2, 2, 3]);
    for block in (1..=blocks).map(Some) {
        let own: Vec<usize>;
        if dice.chance(0.5) {
            let count = if blocks == 2 { dice.count(2, 3) } else { 2 };
            own = (0..count)
                .map(|_| case.integer(cost(&mut dice), 0.0, far))
                .collect();
            point.extend(own.iter().map(|_| dice.whole(0, 1)));
            case.row(
                block,
                (-INF, LARGEST.into()),
                own.iter().map(|&j| (j, 1.0)).collect(),
            );
        } else {
            own = (0..2)
                .map(|_| case.column(cost(&mut dice), 0.0, far))
                .collect();
            let switch = case.integer(shifted(dice.whole(1, 90), unit), 0.0, 1.0);
            point.extend([dice.whole(0, 4), dice.whole(0, 4), 1.0]);
            let big = dice.pick(&[10.0, 1e4, 1e6, 1e8]);
            case.row(block, (-INF, 0.0), vec![(own[0], 1.0), (switch, -big)]);
            let load: Vec<_> = own.iter().map(|&j| (j, dice.whole(1, 7))).collect();
            case.row(
                block,
                (-INF, activity(&load, &point) + dice.whole(0, 20)),
                load,
            );
        }
        let terms = [dice.terms(&own, 3), dice.terms(&shared, 1)].concat();
        case.row(block, dice.limits_around(activity(&terms, &point)), terms);
        all.extend(own);
    }
    for _ in 0..dice.count(usize::from(shared.is_empty()), 2) {
        let terms = dice.terms(&all, 4);
        let miss = dice.pick(&[0.0, 0.0, 0.0, 0.5, 1.0, 9.0, -9.0, -30.0]);
        case.row(
            None,
            dice.limits_around(activity(&terms, &point) + miss),
            terms,
        );
    }
    for row in 0..case.rows.len() {
        if case.rows[row].block.is_none() && case.rows[row].lower.is_finite() && dice.chance(0.5) {
            let penalty = shifted(1.0, dice.pick(&[3, 6, 9]).min(unit + 13));
            let slack = case.column(penalty, 0.0, INF);
            case.rows[row].terms.push((slack, 1.0));
        }
    }
    if dice.chance(0.16) {
        let price = dice.pick(&[5.0, 1e6]);
        let sell = add_trade(
            &mut case,
            1,
            shifted(price, unit),
            shifted(price + 1.0, unit),
        );
        if dice.chance(0.4) {
            case.row(
                None,
                (-INF, 30.0),
                vec![(sell, 1.0), (dice.pick(&all), 2.0)],
            );
        }
    }
    case.is_turned = dice.chance(0.3);
    case
}

fn match_brute_force(seeds: Range<u64>) {
    assert_every_ending(&survey(seeds, |seed| {
        let case = case(seed);
        Some(Trial {
            by_blocks: hull_optimum(&case),
            whole: integer_optimum(&case),
            case,
        })
    }));
}

#[test]
fn integer_blocks_match_brute_force() {
    match_brute_force(0..150);
}

#[test]
#[ignore = "the long run of the test above"]
fn many_integer_blocks_match_brute_force() {
    match_brute_force(150..3_000);
}
