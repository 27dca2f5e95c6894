//! The search for integer solutions against brute force.

use std::ops::Range;

use levelcut_blocks::{Event, Run, Search};
use levelcut_core::Status;
use levelcut_models::program::{IntegerSolved, Solver};

use crate::case::{Case, INF, Terms, Truth};
use crate::certificates::{check_point, objective};
use crate::dice::{Dice, shifted};
use crate::enumeration::{LARGEST, hull_optimum, integer_optimum};
use crate::integer;
use crate::judge::{check_bound, settings, size};

const GAP: f64 = 1e-5;

/// Equal blocks that share out some goods. Each is a knapsack, or has a fixed cost behind a big-M.
fn twins(seed: u64) -> Case {
    let (mut case, mut dice) = (Case::default(), Dice::new(seed));
    let (unit, goods, is_whole) = (dice.pick(&[0, 0, -5, 3]), 2, dice.chance(0.6));
    let mut totals: Vec<Terms> = vec![Vec::new(); goods];
    for count in [dice.count(2, 3), dice.count(0, 1)] {
        let costs = Vec::from_iter((0..goods).map(|_| shifted(dice.whole(-3, 9), unit)));
        let weights = Vec::from_iter((0..goods).map(|_| dice.whole(2, 9)));
        let (fixed, room) = (shifted(dice.whole(0, 40), unit), dice.whole(8, 16));
        let big = dice.pick(&[room, 1e4, 1e7]);
        for _ in 0..count {
            let (block, switch) = (Some(case.blocks() + 1), case.integer(fixed, 0.0, 1.0));
            let own = Vec::from_iter(costs.iter().map(|&cost| match is_whole {
                true => case.integer(cost, 0.0, 2.0),
                false => case.column(cost, 0.0, INF),
            }));
            let load: Terms = own.iter().copied().zip(weights.iter().copied()).collect();
            case.row(block, (-INF, 0.0), [&load[..], &[(switch, -big)]].concat());
            if big > room {
                case.row(block, (-INF, room), load);
            }
            (totals.iter_mut().zip(own)).for_each(|(total, column)| total.push((column, 1.0)));
        }
    }
    for total in totals {
        let need = dice.whole(1, 3);
        case.row(None, (need, dice.pick(&[need, INF])), total);
    }
    case.is_turned = dice.chance(0.3);
    case
}

/// Knapsacks with weights of any sign under equations, which often leave the hull no whole point.
/// Some cases have an integer column outside all blocks.
fn knapsacks(seed: u64) -> Case {
    let (mut case, mut dice) = (Case::default(), Dice::new(seed));
    let (unit, digits) = (dice.pick(&[0, 0, -2, -7, 4]), dice.pick(&[1.0, 0.25, 1e5]));
    let mut all = Vec::new();
    let column = |case: &mut Case, dice: &mut Dice| {
        let cost = shifted(dice.whole(-30, 20), unit);
        case.integer(cost, 0.0, dice.whole(1, LARGEST))
    };
    for block in 1..=2 {
        let own = Vec::from_iter((0..3).map(|_| column(&mut case, &mut dice)));
        let terms = dice.terms(&own, 3).into_iter();
        let terms = terms
            .map(|(column, weight)| (column, digits * weight))
            .collect();
        let limit = digits * dice.whole(0, 12);
        case.row(
            Some(block),
            dice.pick(&[(-INF, limit), (-limit, INF)]),
            terms,
        );
        all.extend(own);
    }
    if dice.chance(0.3) {
        all.push(column(&mut case, &mut dice));
    }
    for _ in 0..dice.count(1, 2) {
        let (terms, value) = (dice.terms(&all, 5), dice.whole(-2, 9));
        case.row(None, (value, value + dice.pick(&[0.0, 0.0, 2.0])), terms);
    }
    case.constant = shifted(dice.pick(&[0.0, 0.5, -700.0]), unit);
    case.is_turned = dice.chance(0.3);
    case
}

/// The result, and the highest bound that an event has claimed.
fn search(case: &Case, threads: usize, open_nodes: usize) -> (IntegerSolved, f64) {
    let (model, mut highest) = (case.model(), -INF);
    let run = Run::new().with_observer(|event| {
        if let Event::Search(progress) = event {
            highest = highest.max(progress.bound.unwrap_or(-INF));
        }
    });
    let search = Search::new().with_gap(GAP).with_max_nodes(2_000);
    let solver = Solver::new(&model, &case.decomposition()).unwrap();
    let settings = settings().with_threads(threads);
    let solved = solver.solve_integer(&settings, &search.with_max_open_nodes(open_nodes), run);
    (solved.unwrap(), highest)
}

/// Whether the search has settled the case, or else what is wrong with its result.
fn judge(
    case: &Case,
    truth: Truth,
    (solved, highest): &(IntegerSolved, f64),
) -> Result<bool, String> {
    let bound = solved.bound.map_or(-INF, |bound| case.sign() * bound);
    check_bound(case, truth, bound, "the result")?;
    check_bound(case, truth, *highest, "an event")?;
    let claimed = solved.objective.map(|own| case.sign() * own);
    if let Some(point) = &solved.primal {
        check_point(case, point)?;
        let mut columns = case.columns.iter().zip(point);
        if columns.any(|(column, value)| column.is_integer && value.fract() != 0.0) {
            return Err(format!("{point:?} is not whole"));
        }
    }
    match (solved.status, truth, claimed.zip(solved.primal.as_ref())) {
        (Status::Optimal, Truth::Optimum { value, terms }, Some((claimed, point))) => {
            let allowed = 1.2 * GAP * size(case, value) + 1e-9 * terms;
            let values = [claimed, objective(case, point)];
            match values.iter().all(|own| (own - value).abs() <= allowed) {
                true => Ok(true),
                false => Err(format!("optimal at {values:?}")),
            }
        }
        (Status::Infeasible, Truth::Infeasible, None) => Ok(true),
        (Status::Unbounded, Truth::Unbounded | Truth::Infeasible, None) => Ok(true),
        (Status::Optimal | Status::Infeasible | Status::Unbounded, ..) => {
            Err(format!("{} at {claimed:?}", solved.status))
        }
        _ => Ok(false),
    }
}

/// Returns the cases that needed branching.
#[track_caller]
fn match_brute_force(seeds: Range<u64>, case: fn(u64) -> Case) -> Vec<(Case, Truth)> {
    let (mut branched, mut unsettled) = (Vec::new(), Vec::new());
    for seed in seeds.clone() {
        let case = case(seed);
        let open_nodes = [0, 1, 1000][seed as usize % 3];
        let (truth, result) = (integer_optimum(&case), search(&case, 1, open_nodes));
        match judge(&case, truth, &result) {
            Ok(true) => {}
            Ok(false) => unsettled.push((seed, result.0.status, result.0.relaxation.status)),
            Err(fault) => panic!(
                "seed {seed}: {fault}, but it is {truth:?}\n{}{}",
                case.lp_text(),
                case.dec_text()
            ),
        }
        if result.0.nodes > 1 {
            branched.push((case, truth));
        }
    }
    println!("{} branched; unsettled: {unsettled:?}", branched.len());
    assert!(
        50 * unsettled.len() <= seeds.clone().count(),
        "{unsettled:?}"
    );
    assert!(10 * branched.len() >= seeds.count(), "too few need a tree");
    branched
}

#[test]
fn badly_scaled_blocks_with_big_m_rows_match_brute_force() {
    match_brute_force(0..100, integer::case);
}

#[test]
fn equal_blocks_match_brute_force() {
    match_brute_force(0..100, twins);
}

#[test]
fn knapsacks_match_brute_force_and_a_hull_without_whole_points_is_proven_so() {
    let branched = match_brute_force(0..120, knapsacks);
    let mut empty = branched.iter().filter(|own| own.1 == Truth::Infeasible);
    assert!(empty.any(|own| hull_optimum(&own.0) != Truth::Infeasible));
}

#[test]
#[ignore = "the long run of the tests above"]
fn many_searches_match_brute_force() {
    for case in [integer::case, twins, knapsacks] {
        match_brute_force(120..1_500, case);
    }
}

#[test]
fn a_search_does_not_depend_on_the_number_of_threads() {
    for case in (0..12).flat_map(|seed| [twins(seed), knapsacks(seed), integer::case(seed)]) {
        let [one, three] = [1, 3].map(|threads| {
            let solved = search(&case, threads, 1000).0;
            (solved.status, solved.primal, solved.bound, solved.nodes)
        });
        assert_eq!(one, three);
    }
}
