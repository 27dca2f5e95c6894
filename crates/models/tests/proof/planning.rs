//! Models with both shared columns and coupling rows, by the barrier method.

use std::ops::Range;
use std::path::Path;

use levelcut_blocks::Run;
use levelcut_core::{Error, Method, Settings, Status};
use levelcut_formats::{Clue, Decomposition, Model};
use levelcut_models::program::{Solved, Solver};

use crate::case::{Case, INF, Truth};
use crate::certificates::{check_farkas, check_point, objective};
use crate::dice::{Dice, shifted};
use crate::judge::{Verdict, Way, judge};
use crate::survey::assert_every_ending;
use crate::{linear, simplex};

#[derive(Clone, Copy, PartialEq)]
enum Flaw {
    None,
    /// The load cannot be met within the emission cap.
    Infeasible,
    /// A capacity earns more than it costs.
    Unbounded,
}

/// A column with its lower limit of zero written as a row, as modelling tools do, or as a limit.
fn output(case: &mut Case, block: usize, cost: f64, has_rows: bool) -> usize {
    let column = case.column(cost, if has_rows { -INF } else { 0.0 }, INF);
    if has_rows {
        case.row(Some(block), (0.0, INF), vec![(column, 1.0)]);
    }
    column
}

/// Zones in a row with sun, gas and a store each, whose capacities are to be chosen under an emission
/// cap. A block has `length` steps.
fn plan(seed: u64, (zones, steps, length): (usize, usize, usize), flaw: Flaw) -> Case {
    let (mut dice, mut case) = (Dice::new(seed), Case::default());
    let (money, power) = (dice.pick(&[0, 0, 3, -4]), dice.pick(&[0, 0, 2, -2]));
    let (has_rows, is_cyclic, has_ramps) = (dice.chance(0.5), dice.chance(0.7), dice.chance(0.3));
    let block = |step: usize| 1 + step / length;
    let (mut emissions, mut demand, mut imports) = (Vec::new(), 0.0, Vec::<usize>::new());
    for zone in 0..zones {
        let most_sun = if flaw == Flaw::Infeasible {
            shifted(1.0, power)
        } else {
            INF
        };
        let [sun, gas, store, line] = [(12, most_sun), (6, INF), (2, INF), (3, INF)].map(|own| {
            let cost = dice.whole(own.0, 2 * own.0) * steps as f64;
            case.column(shifted(cost, money), 0.0, own.1)
        });
        let levels = (0..steps).map(|step| output(&mut case, block(step), 0.0, has_rows));
        let (levels, mut exports, mut before) = (Vec::from_iter(levels), Vec::new(), None);
        for step in 0..steps {
            let home = block(step);
            let fuel = shifted(dice.whole(20, 24), money);
            let [solar, burnt, charge, discharge] =
                [0.0, fuel, 0.0, 0.0].map(|cost| output(&mut case, home, cost, has_rows));
            let light = if step % 2 == 0 {
                dice.whole(2, 8) / 8.0
            } else {
                0.0
            };
            for (column, capacity, share) in [
                (solar, sun, light),
                (burnt, gas, 1.0),
                (levels[step], store, 1.0),
                (discharge, store, 0.5),
            ] {
                case.row(
                    Some(home),
                    (-INF, 0.0),
                    vec![(column, 1.0), (capacity, -share)],
                );
            }
            let mut balance = vec![(solar, 1.0), (burnt, 1.0), (charge, -1.0), (discharge, 1.0)];
            balance.extend(imports.get(step).map(|&flow| (flow, 1.0)));
            if zone + 1 < zones {
                let flow = case.column(0.0, -INF, INF);
                for side in [1.0, -1.0] {
                    case.row(Some(home), (-INF, 0.0), vec![(flow, side), (line, -1.0)]);
                }
                balance.push((flow, -1.0));
                exports.push(flow);
            }
            let load = shifted(dice.whole(4, 16), power);
            case.row(Some(home), (load, load), balance);

            let earlier = (step + steps - 1) % steps;
            let joining = Some(home).filter(|&home| home == block(earlier));
            let mut storage = vec![(levels[step], 1.0), (charge, -0.75), (discharge, 1.25)];
            storage.extend((is_cyclic || step > 0).then_some((levels[earlier], -1.0)));
            case.row(joining, (0.0, 0.0), storage);
            if let Some(before) = before.replace(burnt).filter(|_| has_ramps) {
                let ramp = vec![(burnt, 1.0), (before, -1.0), (gas, -0.5)];
                case.row(joining, (-INF, 0.0), ramp);
            }
            emissions.push((burnt, 0.5));
            demand += load;
        }
        imports = exports;
        if flaw == Flaw::Unbounded && zone == 0 {
            case.columns[store].cost *= -1.0;
        } else if seed % 4 == 3 {
            // Capacities that cost nothing leave the optimal set unbounded.
            (case.columns[store].cost, case.columns[line].cost) = (0.0, 0.0);
        }
    }
    case.row(
        None,
        (-INF, demand * dice.pick(&[0.0, 0.03125, 0.25])),
        emissions,
    );
    case.is_turned = dice.chance(0.3);
    case
}

fn flaw(seed: u64) -> Flaw {
    match seed % 6 {
        0 => Flaw::Infeasible,
        1 => Flaw::Unbounded,
        _ => Flaw::None,
    }
}

/// No answer is wrong, and nearly all are given.
#[track_caller]
fn survey(seeds: Range<u64>, case: impl Fn(u64) -> Case) {
    let (mut truths, mut faults) = (Vec::new(), Vec::new());
    for seed in seeds {
        let case = case(seed);
        truths.push(simplex::truth(&case));
        match judge(&case, Way::Barrier, truths[truths.len() - 1]) {
            Verdict::Solved => {}
            Verdict::Unsolved(why) => faults.push(format!("seed {seed}: {why}")),
            Verdict::Wrong(why) => panic!("seed {seed}: {why}\n{}", case.lp_text()),
        }
    }
    assert!(100 * faults.len() <= 3 * truths.len(), "{faults:#?}");
    assert_every_ending(&truths);
}

#[test]
fn small_plans_match_the_exact_simplex() {
    survey(0..60, |seed| {
        plan(seed, (1 + seed as usize % 2, 4, 1), flaw(seed / 2))
    });
}

#[test]
fn badly_scaled_programs_match_the_exact_simplex() {
    survey(0..400, linear::case);
}

/// The terms of this model's bound are 1e14 times its optimum.
#[test]
fn a_slope_on_a_big_m_is_not_rounded() {
    let case = linear::case(1786);
    assert_eq!(
        judge(&case, Way::Barrier, simplex::truth(&case)),
        Verdict::Solved
    );
}

#[test]
#[ignore = "the long run of the survey above"]
fn many_badly_scaled_programs_match_the_exact_simplex() {
    survey(400..10_000, linear::case);
}

fn settings() -> Settings {
    Settings::default().with_threads(1).with_max_iterations(120)
}

fn whole(model: &Model) -> Solved {
    let solver = Solver::new(model, &Decomposition::whole(model)).unwrap();
    solver.solve(&settings()).unwrap()
}

/// The barrier method alone has no master problem, and so no mix of plans and no prices.
fn is_by_barrier(solved: &Solved) -> bool {
    solved.engine.prices.is_empty() && solved.blocks > 1
}

#[test]
fn long_plans_agree_with_the_whole_model() {
    for seed in 0..12 {
        let case = plan(seed, (3, 96, 3), flaw(seed));
        let model = case.model();
        let solver = Solver::new(&model, &case.decomposition()).unwrap();
        let settings = settings().with_max_iterations(500);
        let solved = solver.with_all_duals(true).solve(&settings).unwrap();
        let expected = whole(&model);
        assert_eq!(solved.status, expected.status, "seed {seed}");
        match flaw(seed) {
            Flaw::Unbounded => assert_eq!(solved.status, Status::Unbounded),
            Flaw::Infeasible => {
                assert!(is_by_barrier(&solved), "seed {seed}");
                check_farkas(&case, &solved.farkas.unwrap()).unwrap();
            }
            Flaw::None if solved.status == Status::Infeasible => {}
            Flaw::None => {
                assert!(
                    is_by_barrier(&solved) && solved.iterations <= 60,
                    "seed {seed}"
                );
                let optimum = case.sign() * expected.objective.unwrap();
                let point = solved.primal.unwrap();
                check_point(&case, &point).unwrap();
                assert!((objective(&case, &point) / optimum - 1.0).abs() <= 2e-6);
                assert!(case.sign() * solved.bound.unwrap() <= optimum * (1.0 + 1e-9));
                assert_duals_price_the_model(&case, &solved.duals, optimum);
            }
        }
    }
}

/// With the duals of all rows no column has a reduced cost that points to an infinite limit, and the
/// limits are worth the optimum.
fn assert_duals_price_the_model(case: &Case, duals: &[Option<f64>], optimum: f64) {
    let mut slopes = Vec::from_iter(case.columns.iter().map(|column| column.cost));
    let mut worth = 0.0;
    for (row, dual) in case.rows.iter().zip(duals) {
        let dual = case.sign() * dual.unwrap();
        (row.terms.iter()).for_each(|&(column, entry)| slopes[column] -= dual * entry);
        if dual != 0.0 {
            worth += dual * if dual > 0.0 { row.lower } else { row.upper };
        }
    }
    // The certifier takes a slope below this share of the least cost for flat.
    let noise = 1e-6 * crate::judge::size(case, 0.0);
    for (column, slope) in case.columns.iter().zip(slopes) {
        assert!(slope >= -noise && (slope <= noise || column.lower == 0.0));
    }
    assert!((worth / optimum - 1.0).abs() <= 2e-6);
}

#[test]
fn periods_are_found_and_give_the_same_bits_on_any_number_of_threads() {
    for seed in 0..4 {
        let case = plan(seed, (2, 900, 900), Flaw::None);
        let model = case.model();
        let (solver, structure) = Solver::detect(&model).unwrap();
        assert_eq!(structure.unwrap().clue, Clue::Periods, "seed {seed}");
        let blocks = solver.blocks().len();
        assert!(
            blocks >= 16 && solver.shared_columns() <= 12 * blocks,
            "seed {seed}"
        );
        let [one, three] = [1, 3].map(|own| solver.solve(&settings().with_threads(own)).unwrap());
        assert!(
            one.status == Status::Optimal && is_by_barrier(&one),
            "seed {seed}"
        );
        assert_eq!((one.primal, one.bound), (three.primal, three.bound));
    }
}

#[test]
fn a_stopped_solve_goes_on_from_its_checkpoint_under_another_split() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("plan.checkpoint");
    let solve = |(seed, length), most, run| {
        let case = plan(seed, (2, 48, length), Flaw::None);
        let model = case.model();
        let settings = settings()
            .with_method(Method::Barrier)
            .with_max_iterations(most);
        Solver::new(&model, &case.decomposition())?.solve_with(&settings, run)
    };
    let straight = solve((2, 4), 100, Run::new()).unwrap();
    let stopped = solve((2, 4), 9, Run::new().with_checkpoint(&path)).unwrap();
    assert_eq!(
        (stopped.status, stopped.iterations),
        (Status::IterationLimit, 9)
    );

    let same = solve((2, 4), 100, Run::new().with_resume(&path)).unwrap();
    assert_eq!(
        (same.iterations, &same.primal),
        (straight.iterations, &straight.primal)
    );
    let other = solve((2, 12), 100, Run::new().with_resume(&path)).unwrap();
    assert_eq!((other.status, other.blocks), (Status::Optimal, 4));
    assert!(other.iterations.abs_diff(straight.iterations) <= 1);
    let foreign = solve((3, 4), 100, Run::new().with_resume(&path));
    assert!(matches!(foreign, Err(Error::Checkpoint { cause, .. }) if cause.contains("another")));
}

/// Minimise x + 2y − z with x + y ≥ 3, z ≤ x, x ≤ 2 and z + y ≤ 2.5.
fn stored_case() -> Case {
    let mut case = Case::default();
    let [x, y, z] = [(1.0, 2.0), (2.0, INF), (-1.0, INF)].map(|own| case.column(own.0, 0.0, own.1));
    case.row(Some(1), (3.0, INF), vec![(x, 1.0), (y, 1.0)]);
    case.row(Some(2), (-INF, 0.0), vec![(z, 1.0), (x, -1.0)]);
    case.row(None, (-INF, 2.5), vec![(z, 1.0), (y, 1.0)]);
    case
}

#[test]
fn format_2_still_resumes() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/proof/format-2.checkpoint");
    let case = stored_case();
    let model = case.model();
    let solver = Solver::new(&model, &case.decomposition()).unwrap();
    let settings = settings().with_method(Method::Barrier);
    let mut first = None;
    let run = Run::new().with_resume(path).with_observer(|event| {
        if let levelcut_blocks::Event::Iteration(progress) = event {
            first = first.or(Some(progress.iteration));
        }
    });
    let solved = solver.solve_with(&settings, run).unwrap();
    assert_eq!((solved.status, first), (Status::Optimal, Some(3)));
    let Truth::Optimum { value, .. } = simplex::truth(&case) else {
        panic!("the case has an optimum");
    };
    assert!((solved.objective.unwrap() - value).abs() < 1e-5);
}
