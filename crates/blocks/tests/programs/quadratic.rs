use levelcut_blocks::peer::{self, Peer};
use levelcut_blocks::{Cone, Program, ProgramBlock};
use levelcut_core::{Block, Request, Status};
use rand::Rng;

use crate::random::{INF, Sample, Shape, rng, vector};

/// Solves random blocks at a run of prices, and checks each bound against Clarabel and each ray
/// against the data. Returns how many answers had a bound, and how many a ray.
fn follow_prices(seeds: std::ops::Range<u64>, most_columns: usize, conic: bool) -> (usize, usize) {
    let (mut bounds, mut rays) = (0, 0);
    for seed in seeds {
        let rng = &mut rng(seed);
        let shape = Shape {
            columns: rng.random_range(2..=most_columns),
            coupling_rows: 3,
            is_quadratic: seed % 3 != 0,
            has_free_columns: seed % 2 == 0,
        };
        let sample = Sample::new(rng, &shape);
        let mut program = sample.program();
        if conic {
            program.add_cone(Cone::SecondOrder, [(1.0, []), (0.0, [])]);
        }
        let mut block = ProgramBlock::new(program).unwrap();
        for size in [0.0, 0.01, 0.3, 1.0, 0.1, 3.0] {
            let prices: Vec<_> = (vector(rng, 3, 0.8, false).iter().map(|p| size * p)).collect();
            let request = Request::new(&prices);
            let answer = block.solve(&request).unwrap();
            assert!(!answer.points().is_empty(), "seed {seed}");
            for ray in answer.rays() {
                assert!(request.value(ray) < 0.0, "seed {seed}");
                assert!(sample.has_ray(&ray.values()), "seed {seed}");
            }
            if !answer.rays().is_empty() {
                rays += 1;
                continue;
            }
            let bound = answer.bound(&request);
            let expected = peer::solve(sample.priced(&prices).program(), Peer::Clarabel).unwrap();
            assert!(bound.is_finite(), "seed {seed}, size {size}");
            assert_ne!(expected.status, Status::Unbounded, "seed {seed}");
            if expected.status == Status::Optimal && expected.violation < 1e-8 {
                let error = (bound - expected.objective).abs() / (1.0 + bound.abs());
                assert!(
                    error < 2e-6,
                    "seed {seed}: {bound} for {}",
                    expected.objective
                );
                bounds += 1;
            }
        }
    }
    (bounds, rays)
}

#[test]
fn small_blocks_match_clarabel_at_changing_prices() {
    let (bounds, rays) = follow_prices(0..1500, 12, false);
    assert!(bounds > 4000 && rays > 1000, "{bounds} and {rays}");
}

#[test]
fn larger_blocks_match_clarabel_at_changing_prices() {
    let (bounds, rays) = follow_prices(2000..2060, 120, false);
    assert!(bounds > 80 && rays > 40, "{bounds} and {rays}");
}

#[test]
fn the_interior_point_path_gives_bounds_and_rays_too() {
    let (bounds, rays) = follow_prices(3000..3200, 12, true);
    assert!(bounds > 500 && rays > 100, "{bounds} and {rays}");
}

/// (x − y)² + 3x with x + y ≥ 2 and usage x: at price 3 the ray (1, 1) is level.
fn valley(unit: f64) -> ProgramBlock {
    let mut program = Program::new();
    let [x, y] = [3.0 * unit, 0.0].map(|cost| program.add_column(cost, -INF, INF));
    for (first, second, coefficient) in [(x, x, 1.0), (x, y, -2.0), (y, y, 1.0)] {
        program.add_quadratic(first, second, unit * coefficient);
    }
    program.add_row(2.0, INF, [(x, 1.0), (y, 1.0)]);
    program.add_usage(0, x, 1.0);
    ProgramBlock::new(program).unwrap()
}

#[test]
fn a_singular_hessian_has_flat_and_falling_rays_at_any_scale() {
    for unit in [1e-8, 1.0, 1e12] {
        let mut block = valley(unit);
        let mut ask = |price: f64| {
            let prices = [price * unit];
            let answer = block.solve(&Request::new(&prices)).unwrap();
            (answer.bound(&Request::new(&prices)) / unit, answer)
        };
        // On x + y = 2 the value is 4 (x − 1)² + 3x.
        assert!((ask(0.0).0 - (3.0 - 9.0 / 16.0)).abs() < 1e-12);
        assert!(ask(3.0 * (1.0 + f64::EPSILON)).0.abs() < 1e-8);
        assert_eq!(ask(3.0 * (1.0 + 3e-10)).0, -INF);
        let (bound, answer) = ask(3.0 * (1.0 + 1e-6));
        let ray = answer.rays()[0].values();
        assert!(bound == -INF && ray.iter().all(|rate| (rate - 1.0).abs() < 1e-14));
    }
}

#[test]
fn without_its_cost_a_block_falls_along_curved_directions() {
    let mut request = Request::new(&[-1.0]);
    request.cost_weight = 0.0;
    let answer = valley(1.0).solve(&request).unwrap();
    assert!(request.value(&answer.rays()[0]) < 0.0);
    assert_eq!(answer.rays()[0].cost(), f64::MAX);
}

#[test]
fn an_indefinite_cost_is_refused_and_an_empty_set_is_infeasible() {
    let with_product = |coefficient: f64| {
        let mut program = Program::new();
        let [x, y] = [0.0; 2].map(|cost| program.add_column(cost, 0.0, 1.0));
        for (first, second, coefficient) in [(x, x, 1.0), (x, y, coefficient), (y, y, 4.0)] {
            program.add_quadratic(first, second, coefficient);
        }
        program.add_row(3.0, INF, [(x, 1.0), (y, 1.0)]);
        ProgramBlock::new(program)
    };
    assert!((with_product(4.001).unwrap_err().to_string()).contains("not convex"));
    let request = Request::new(&[]);
    let answer = with_product(4.0).unwrap().solve(&request).unwrap();
    assert_eq!(answer.bound(&request), INF);
}

/// With hundreds of free variables the block goes to Clarabel, and then follows its active limits.
#[test]
fn a_large_strictly_convex_block_matches_clarabel() {
    let rng = &mut rng(7);
    let (costs, usage) = (vector(rng, 1500, 1.0, false), vector(rng, 1500, 0.5, false));
    let program = |price: f64| {
        let mut program = Program::new();
        for (j, (cost, usage)) in costs.iter().zip(&usage).enumerate() {
            program.add_column(cost - price * usage, -1.0, INF);
            program.add_quadratic(j, j, 1.0);
            program.add_usage(0, j, *usage);
        }
        for j in (0..1496).step_by(2) {
            program.add_row(
                if j % 8 == 0 { 0.5 } else { -INF },
                0.5,
                [(j, 1.0), (j + 1, -2.0), (j + 3, 1.0)],
            );
        }
        program
    };
    let mut block = ProgramBlock::new(program(0.0)).unwrap();
    for price in [0.0, 0.01, 0.3, -5.0, -5.001] {
        let prices = [price];
        let request = Request::new(&prices);
        let bound = block.solve(&request).unwrap().bound(&request);
        let expected = peer::solve(program(price), Peer::Clarabel)
            .unwrap()
            .objective;
        assert!(
            (bound - expected).abs() < 1e-7 * expected.abs(),
            "{bound} for {expected}"
        );
    }
}
