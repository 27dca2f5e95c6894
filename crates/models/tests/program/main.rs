//! Models with decompositions, against optima known in closed form.
#![cfg(feature = "highs")]

mod corpus;
mod planted;

use levelcut_core::{Settings, Status};
use levelcut_formats::{Decomposition, Model, Source};
use levelcut_models::program::{Proof, Solved, Solver};

fn parse(text: &str) -> Model {
    Model::parse(&Source::from_text("model", text)).unwrap()
}

fn settings() -> Settings {
    Settings::default().with_threads(1).with_max_iterations(500)
}

/// Solves with the given block for each row; 0 makes a coupling row.
fn solve(text: &str, blocks: &[usize]) -> Solved {
    let rows = blocks
        .iter()
        .map(|&block| Some(block).filter(|&block| block > 0));
    let model = parse(text);
    let solver = Solver::new(&model, &Decomposition::from_rows(rows)).unwrap();
    solver.solve(&settings()).unwrap()
}

#[track_caller]
fn assert_near(value: Option<f64>, expected: f64) {
    let error = (value.unwrap() - expected).abs();
    assert!(
        error <= 1e-5 * expected.abs().max(1.0),
        "{value:?} is not {expected}"
    );
}

#[test]
fn a_maximum_keeps_its_constant_and_the_sign_of_its_duals() {
    let text = "max 3 x + 2 y + 10 \nst\n a: x <= 3\n b: y <= 4\n both: x + y <= 5\nend";
    let solved = solve(text, &[1, 2, 0]);
    assert_eq!(solved.status, Status::Optimal);
    assert_near(solved.objective, 23.0);
    assert_near(solved.bound, 23.0);
    assert_near(solved.duals[2], 2.0);
    assert_eq!((solved.blocks, solved.coupling_rows), (2, 1));
}

/// A newsvendor who buys at 1, sells at 2.5 and meets a demand of 10, 20 or 30 buys 20.
#[test]
fn a_two_stage_program_solves_by_its_dual_and_by_copies() {
    let text = "max -3 buy + 2.5 s1 + 2.5 s2 + 2.5 s3\nst\n s1 - buy <= 0\n s2 - buy <= 0\n s3 - buy <= 0\n\
                bounds\n s1 <= 10\n s2 <= 20\n s3 <= 30\nend";
    for (blocks, ties) in [([1, 2, 3], 3), ([1, 1, 2], 1)] {
        let solved = solve(text, &blocks);
        assert_eq!(
            (solved.status, solved.coupling_rows),
            (Status::Optimal, ties)
        );
        assert_near(solved.objective, 65.0);
        assert_near(Some(solved.primal.unwrap()[0]), 20.0);
    }
}

/// Buying at 1 and selling at 2.5 pays up to the demand that 40% of the scenarios exceed.
#[test]
fn many_scenarios_take_few_passes() {
    let mut model = Model::builder();
    let buy = model.add_column(1.0, 0.0, f64::INFINITY);
    for demand in 1..=201 {
        let sell = model.add_column(-2.5 / 201.0, 0.0, demand.into());
        model.add_row(f64::NEG_INFINITY, 0.0, [(sell, 1.0), (buy, -1.0)]);
    }
    let (model, scenarios) = (model.build().unwrap(), (0..201).map(Some));
    let solver = Solver::new(&model, &Decomposition::from_rows(scenarios)).unwrap();
    let solved = solver.solve(&settings().with_max_iterations(25)).unwrap();
    assert_eq!(solved.status, Status::Optimal);
    let sales: u32 = (1..=201).map(|demand| demand.min(121)).sum();
    assert_near(solved.bound, 121.0 - 2.5 * f64::from(sales) / 201.0);
}

#[test]
fn a_two_stage_program_may_have_no_optimum() {
    let rows = "st\n a - buy <= 0\n b - buy <= 0\n c - buy <= 0\n";
    let short = solve(
        &format!("min buy\n{rows}bounds\n c >= 3\n buy <= 2\nend"),
        &[1, 2, 3],
    );
    assert_eq!(short.status, Status::Infeasible);
    let Some(Proof::Conflict { rows: weights, .. }) = short.proof else {
        panic!("{:?}", short.proof);
    };
    assert!(
        weights
            .iter()
            .any(|&(row, weight)| row == 2 && weight < 0.0)
    );
    let endless = solve(&format!("max a + b - buy\n{rows}end"), &[1, 2, 3]);
    assert_eq!(endless.status, Status::Unbounded);
}

#[test]
fn equal_blocks_each_get_their_own_duals() {
    let model = parse("max 3 x + 3 y + z\nst\n x <= 1\n y <= 1\n x + y + z <= 5\nend");
    let blocks = Decomposition::from_rows([Some(1), Some(2), None]);
    let solver = Solver::new(&model, &blocks).unwrap().with_all_duals(true);
    let duals = solver.solve(&settings()).unwrap().duals;
    (duals.into_iter().zip([2.0, 2.0, 1.0])).for_each(|(dual, right)| assert_near(dual, right));
}

#[test]
fn fixed_columns_need_no_ties_and_redundant_rows_no_price() {
    let text = "min x + 2 y + 3 k\nst\n x + k >= 3\n y + k >= 5\n z + k >= 0\n x + y + k <= 22\n\
                x + y + k >= 7\nbounds\n k = 2\n x <= 10\n y <= 10\nend";
    let solved = solve(text, &[1, 2, 3, 0, 0]);
    assert_eq!((solved.status, solved.coupling_rows), (Status::Optimal, 2));
    assert_near(solved.objective, 14.0);
    assert_eq!(solved.duals[3], Some(0.0));
    assert_near(solved.duals[4], 1.0);
}

#[test]
fn integer_columns_give_the_hull_inside_and_outside_blocks() {
    let text =
        "max x + y + z\nst\n 2 x + 2 y <= 3\n x + z <= 9\nbounds\n z <= 2.7\ngeneral\n x y z\nend";
    assert_near(solve(text, &[1, 0]).bound, 3.0);
}

/// A bin of 10 holds at most one item of 6, so the hull needs 3 bins where the relaxation needs 1.8.
#[test]
fn equal_blocks_share_their_point() {
    let bins = |last: u32| {
        format!(
            "min a + b + c + d\nst\n 6 p - 10 a <= 0\n 6 q - 10 b <= 0\n 6 r - 10 c <= 0\n\
             6 s - {last} d <= 0\n p + q + r + s >= 3\ngeneral\n p q r s\nbinary\n a b c d\nend"
        )
    };
    let solved = solve(&bins(10), &[1, 2, 3, 4, 0]);
    assert_eq!((solved.status, solved.blocks), (Status::Optimal, 4));
    assert_near(solved.bound, 3.0);
    (solved.primal.unwrap().into_iter()).for_each(|value| assert_near(Some(value), 0.75));
    assert_near(solve(&bins(12), &[1, 2, 3, 4, 0]).bound, 2.0);

    let squares = "min [ x^2 + y^2 + 2 z^2 ]\nst\n x <= 9\n y <= 9\n z <= 9\n x + y + z = 5\nend";
    let solved = solve(squares, &[1, 2, 3, 0]);
    assert_near(solved.objective, 10.0);
    assert_near(solved.bound, 10.0);
}

#[test]
fn proofs_name_the_models_own_rows_and_columns() {
    let proof = |text, blocks| solve(text, blocks).proof.unwrap();
    let own = proof(
        "min x + z\nst\n x <= 1\n z <= 1\n y >= 2\n y <= 1\nend",
        &[1, 2, 7, 7],
    );
    assert_eq!(own, Proof::Block("7".to_owned()));
    let whole = "min x\nst\n x <= 1\nbounds\n 0.2 <= y <= 0.8\ngeneral\n y\nend";
    assert_eq!(proof(whole, &[1]), Proof::Column(1));
    let conflict = proof("min x\nst\n x <= 1\n y <= 1\n x + y >= 3\nend", &[1, 2, 0]);
    assert!(matches!(&conflict, Proof::Conflict { rows, .. } if rows[0].0 == 2 && rows[0].1 > 0.0));
    let shared = proof("min x\nst\n x <= 1\n x >= 2\nend", &[1, 2]);
    assert!(matches!(&shared, Proof::Conflict { shared_columns, .. } if shared_columns == &[0]));
    let ray = proof("max x\nst\n x >= 1\n y >= 1\n x - 2 y = 0\nend", &[1, 2, 0]);
    let Proof::Direction(change) = ray else {
        panic!("{ray:?}");
    };
    assert_near(Some(change[0] / change[1]), 2.0);
}

#[test]
fn only_convex_objectives_are_taken() {
    for (objective, is_convex) in [
        ("min [ x^2 + 4 x * y + 4 y^2 ]", true),
        ("max [ -x^2 - 4 x * y - 4 y^2 ]", true),
        ("min [ x^2 + 4.001 x * y + 4 y^2 ]", false),
        ("min [ x * y ]", false),
        ("max [ x^2 ]", false),
    ] {
        let model = parse(&format!("{objective}\nst\n x + y = 1\nend"));
        let refusal = Solver::new(&model, &Decomposition::whole(&model)).err();
        let is_refused = refusal.is_some_and(|error| error.to_string().contains("non-convex"));
        assert_eq!(is_refused, !is_convex, "{objective}");
    }
}

#[test]
fn tiny_objectives_are_solved_to_their_own_scale() {
    let solved = solve(
        "min 1e-9 x + 2e-9 y\nst\n x <= 3\n y <= 4\n x + y = 5\nend",
        &[1, 2, 0],
    );
    assert_near(solved.objective.map(|value| value * 1e9), 7.0);
}

#[test]
fn a_model_may_have_no_rows_or_no_columns() {
    for (text, optimum) in [("min x + 2\nend", 2.0), ("min 5\nst\n a: >= -1\nend", 5.0)] {
        let model = parse(text);
        let solved = Solver::detect(&model)
            .unwrap()
            .0
            .solve(&settings())
            .unwrap();
        assert_eq!(
            (solved.status, solved.objective),
            (Status::Optimal, Some(optimum))
        );
    }
}

/// Firms buy at most 6 units a head between them, each at a cost of `x²/2 − worth·x`.
#[test]
fn many_blocks_start_from_the_prices_of_a_sample() {
    const FIRMS: usize = 400;
    let mut model = Model::builder();
    let worths: Vec<f64> = (0..FIRMS).map(|firm| 50.0 + (firm as f64).sin()).collect();
    for &worth in &worths {
        let x = model.add_column(-worth, 0.0, f64::INFINITY);
        model.add_product(x, x, 0.5);
        model.add_row(f64::NEG_INFINITY, 100.0, [(x, 1.0)]);
    }
    let supply = 6.0 * FIRMS as f64;
    model.add_row(f64::NEG_INFINITY, supply, (0..FIRMS).map(|x| (x, 1.0)));
    let model = model.build().unwrap();
    let split = Decomposition::from_rows((0..FIRMS).map(Some).chain([None]));
    let solver = Solver::new(&model, &split).unwrap();

    let price = (worths.iter().sum::<f64>() - supply) / FIRMS as f64;
    let optimum: f64 = worths
        .iter()
        .map(|worth| 0.5 * (price * price - worth * worth))
        .sum();
    assert_near(solver.solve(&settings()).unwrap().objective, optimum);
    // At a price of zero the bound would be more than four times the optimum.
    let first = solver
        .solve(&settings().with_max_iterations(1))
        .unwrap()
        .bound
        .unwrap();
    assert!(
        first <= optimum && first > 1.01 * optimum,
        "{first} for {optimum}"
    );
}
