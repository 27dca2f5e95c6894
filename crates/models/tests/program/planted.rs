//! Random models built around a point that meets the optimality conditions, split at random, so
//! that columns and quadratic terms are shared in every way.

use levelcut_core::Status;
use levelcut_formats::{Decomposition, Model, Sense};
use levelcut_models::program::Solver;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{assert_near, settings};

const COLUMNS: usize = 10;
const ROWS: usize = 8;

/// Limits around `value`, and a multiplier that fits the one that binds.
fn limits(random: &mut ChaCha8Rng, value: f64) -> (f64, f64, f64) {
    let multiplier = random.random_range(0.5..3.0);
    match random.random_range(0..7) {
        0 => (value, f64::INFINITY, multiplier),
        1 => (value - 2.0, value, -multiplier),
        2 => (value, value + 3.0, multiplier),
        3 => (f64::NEG_INFINITY, value + 1.0, 0.0),
        4 => (value, value, -multiplier),
        5 => (f64::NEG_INFINITY, f64::INFINITY, 0.0),
        _ => (value - 1.0, value + 2.0, 0.0),
    }
}

fn few_entries(random: &mut ChaCha8Rng, count: usize) -> Vec<(usize, f64)> {
    let entry = |_| {
        (
            random.random_range(0..COLUMNS),
            random.random_range(-3..=3).into(),
        )
    };
    (0..count).map(entry).collect()
}

/// The entries of the row with this index.
type Pattern = fn(&mut ChaCha8Rng, usize) -> Vec<(usize, f64)>;

/// A model with so many squares in its objective, and its optimum.
fn planted(random: &mut ChaCha8Rng, pattern: Pattern, squares: usize) -> (Model, f64) {
    let point = [(); COLUMNS].map(|()| f64::from(random.random_range(-3..=3)));
    let at_point =
        |entries: &[(usize, f64)]| entries.iter().map(|&(j, a)| a * point[j]).sum::<f64>();
    let sense = [Sense::Minimise, Sense::Maximise][random.random_range(0..2)];
    let mut model = Model::builder();
    model.set_sense(sense);
    let (mut cost, mut optimum) = ([0.0; COLUMNS], 0.0);
    for row in 0..ROWS {
        let entries = pattern(random, row);
        let (lower, upper, dual) = limits(random, at_point(&entries));
        entries.iter().for_each(|&(j, a)| cost[j] += dual * a);
        model.add_row(lower, upper, entries);
    }
    for length in 1..=squares {
        let root = few_entries(random, length.min(2));
        optimum += at_point(&root).powi(2);
        for &(i, a) in &root {
            cost[i] -= 2.0 * at_point(&root) * a;
            (root.iter()).for_each(|&(j, b)| model.add_product(i, j, sense.sign() * a * b));
        }
    }
    for (cost, value) in cost.into_iter().zip(point) {
        let (lower, upper, reduced_cost) = limits(random, value);
        model.add_column(sense.sign() * (cost + reduced_cost), lower, upper);
        optimum += (cost + reduced_cost) * value;
    }
    (model.build().unwrap(), sense.sign() * optimum)
}

fn check(seeds: std::ops::Range<u64>, squares: usize) {
    for seed in seeds {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let (model, optimum) = planted(random, |random, _| few_entries(random, 3), squares);
        let rows = [(); ROWS].map(|()| Some(random.random_range(0..5)).filter(|&block| block > 0));
        for decomposition in [Decomposition::from_rows(rows), Decomposition::whole(&model)] {
            let solver = Solver::new(&model, &decomposition).unwrap();
            let solved = solver.solve(&settings()).unwrap();
            assert_eq!(solved.status, Status::Optimal, "seed {seed}");
            assert_near(solved.objective, optimum);
            let overshoot = model.sense().sign() * (solved.bound.unwrap() - optimum);
            assert!(overshoot <= 1e-7 * optimum.abs().max(1.0), "seed {seed}");
        }
    }
}

#[test]
fn linear_models_reach_their_optimum_however_they_are_split() {
    check(0..60, 0);
}

#[test]
fn quadratic_models_reach_their_optimum_however_they_are_split() {
    check(100..130, 3);
}

/// Every row has the first two columns and one of its own, and all rows but one are blocks.
#[test]
fn two_stage_models_are_solved_by_their_dual() {
    let pattern: Pattern = |random, row| {
        let entry = |column| (column, [-2.0, -1.0, 1.0, 3.0][random.random_range(0..4)]);
        [0, 1, 2 + row].map(entry).to_vec()
    };
    let blocks = Decomposition::from_rows((0..ROWS).map(|row| (row > 0).then_some(row)));
    let mut by_dual = 0;
    for seed in 200..260 {
        let (model, optimum) = planted(&mut ChaCha8Rng::seed_from_u64(seed), pattern, 0);
        let solver = Solver::new(&model, &blocks).unwrap().with_all_duals(true);
        let solved = solver.solve(&settings()).unwrap();
        assert_eq!(solved.status, Status::Optimal, "seed {seed}");
        assert_near(solved.objective, optimum);
        let overshoot = model.sense().sign() * (solved.bound.unwrap() - optimum);
        assert!(overshoot <= 1e-7 * optimum.abs().max(1.0), "seed {seed}");
        assert!(solved.duals.iter().all(Option::is_some), "seed {seed}");
        by_dual += usize::from(solved.engine.prices.len() < solved.coupling_rows);
    }
    // The others have both shared columns fixed.
    assert!(by_dual >= 55, "{by_dual}");
}
