use levelcut_blocks::{Function, Problem, ProgramBlock, Run, SmoothBlock};
use levelcut_core::{Block, Method, Request, Row, Settings, Solution, Status};

use crate::random::{INF, Sample, Shape, dot, rng, vector};

fn solve_alone(block: SmoothBlock<'_>, row: Row, price: f64, method: Method) -> Solution {
    let mut problem = Problem::new();
    problem.add_row(row);
    problem.add_block("only", block);
    let settings = Settings::default().with_method(method).with_threads(1);
    let prices = [price];
    let run = Run::new().with_prices(&prices);
    (problem.solve_with(&settings.with_max_iterations(300), run)).unwrap()
}

fn assert_optimal(solution: &Solution, optimum: f64) {
    assert_eq!(solution.status, Status::Optimal, "{solution:?}");
    let size = optimum.abs().max(1e-3);
    assert!((solution.objective.unwrap() - optimum).abs() <= 2e-6 * size);
    assert!(solution.bound.unwrap() <= optimum + 1e-9 * size);
}

fn bound(block: &mut SmoothBlock<'_>, prices: &[f64]) -> f64 {
    let request = Request::new(prices);
    block.solve(&request).unwrap().bound(&request)
}

fn exponential() -> SmoothBlock<'static> {
    let cost = Function::new(|x, gradient| {
        gradient[0] = x[0].exp();
        x[0].exp()
    });
    let block = SmoothBlock::new([(-INF, INF)], cost).unwrap();
    block.with_usage(0, Function::linear([(0, 1.0)]))
}

/// Section 3: the domain of φ is {0}, and no point attains the optimum 0.
#[test]
fn the_exponential_without_a_minimiser_ends_epsilon_optimal() {
    for price in [0.0, -1e-3, -1.0, -500.0] {
        let solution = solve_alone(exponential(), Row::at_most(0.0), price, Method::Auto);
        assert_optimal(&solution, 0.0);
        assert!(solution.point.unwrap().blocks[0].values()[0] < -20.0);
    }
    let solution = solve_alone(exponential(), Row::at_most(0.0), 0.0, Method::Knobloch);
    assert_optimal(&solution, 0.0);
}

/// Theorem 7: each point is within its stated error of p − p·log p, and the bound is below that.
#[test]
fn an_inexact_answer_brackets_the_dual_function() {
    for price in [1e-8, 0.3, 1.0, 40.0, 1e9] {
        let (prices, exact) = ([price], price - price * f64::ln(price));
        let request = Request::new(&prices);
        let answer = exponential().solve(&request).unwrap();
        let (bound, value) = (answer.bound(&request), request.value(&answer.points()[0]));
        let rounding = 1e-14 * exact.abs();
        assert!(bound <= exact + rounding && exact <= value + rounding);
        assert!(
            value - bound < 1e-7 * exact.abs() + 1e-11,
            "{value} {bound}"
        );
    }
}

fn example_10(x: &[f64], gradient: &mut [f64]) -> f64 {
    let root = (1.0 + x[0] * x[0] + x[1] * x[1]).sqrt();
    gradient.copy_from_slice(&[x[0] / root + 2.0 * x[0], x[1] / root]);
    root + x[0] * x[0]
}

/// Example 10 with g = x₂, so that φ(p) = √(1 − p²) on [−1, 1].
fn hyperboloid() -> SmoothBlock<'static> {
    let block = SmoothBlock::new([(-INF, INF); 2], Function::new(example_10)).unwrap();
    block.with_usage(0, Function::linear([(1, 1.0)]))
}

#[test]
fn example_10_has_its_eta_though_the_residual_is_not_quasi_convex() {
    let residual = |x: [f64; 2]| {
        let mut gradient = [0.0; 2];
        example_10(&x, &mut gradient);
        gradient[0].powi(2) + gradient[1].powi(2)
    };
    assert!(residual([0.15, 5.0]) > residual([0.3, 0.0]).max(residual([0.0, 10.0])));
    for price in [-3.0, -1.2, -0.9, 0.0, 0.5, 1.01, 10.0_f64] {
        let beyond = (price.abs() - 1.0).max(0.0);
        let eta = hyperboloid().indicate(&[price]).unwrap();
        assert!((eta.value - beyond * beyond).abs() < 1e-6, "{eta:?}");
        assert!((eta.gradient[0] - 2.0 * beyond * price.signum()).abs() < 1e-6);
        assert!(eta.cut(&[1.0]) <= 0.0 && eta.cut(&[-1.0]) <= 0.0);
    }
}

#[test]
fn the_default_method_keeps_the_optimum_of_example_10() {
    for limit in [0.1, 1.0, 30.0_f64] {
        let optimum = limit.hypot(1.0);
        for price in [0.0, -1.0, -1.5, -100.0] {
            let prices = [price];
            for ray in hyperboloid().solve(&Request::new(&prices)).unwrap().rays() {
                assert!(Request::new(&[-limit / optimum]).value(ray) > 0.0);
            }
            let solution = solve_alone(hyperboloid(), Row::at_most(-limit), price, Method::Auto);
            assert_optimal(&solution, optimum);
        }
    }
    let solution = solve_alone(hyperboloid(), Row::at_most(-1.0), -5.0, Method::Knobloch);
    assert_optimal(&solution, 2_f64.sqrt());
}

/// ‖x − centre‖² − radius².
fn ball(centre: [f64; 2], radius: f64) -> Function<'static> {
    Function::new(move |x, gradient| {
        (0..2).for_each(|j| gradient[j] = 2.0 * (x[j] - centre[j]));
        (x[0] - centre[0]).powi(2) + (x[1] - centre[1]).powi(2) - radius * radius
    })
}

#[test]
fn own_limits_are_entered_kept_and_found_empty() {
    let in_ball = |limits: [(f64, f64); 2]| {
        let block = SmoothBlock::new(limits, Function::linear([(0, 3.0), (1, 4.0)]));
        block.unwrap().with_limit(ball([500.0, -7.0], 2.0))
    };
    let free = (-INF, INF);
    assert!((bound(&mut in_ball([free; 2]), &[]) - 1462.0).abs() < 1e-6);
    assert!((bound(&mut in_ball([free, (-7.0, -7.0)]), &[]) - 1466.0).abs() < 1e-6);
    let mut apart = in_ball([free; 2]).with_limit(ball([0.0, 0.0], 3.0));
    assert_eq!(bound(&mut apart, &[]), INF);
}

#[test]
fn a_nonlinear_coupling_row_is_priced_from_outside_the_domain() {
    let block = SmoothBlock::new([(-INF, INF); 2], Function::linear([(0, 3.0), (1, 4.0)]));
    let block = block.unwrap().with_usage(0, ball([1.0, 1.0], 0.0));
    assert_optimal(
        &solve_alone(block, Row::at_most(4.0), 0.0, Method::Auto),
        -3.0,
    );
}

#[test]
fn a_logarithm_that_falls_along_no_ray_is_solved() {
    let cost = Function::new(|x, gradient| {
        gradient[0] = -1.0 / x[0];
        -x[0].ln()
    });
    let mut block = SmoothBlock::new([(0.0, INF)], cost).unwrap();
    block = block.with_usage(0, Function::linear([(0, 1.0)]));
    assert_eq!(bound(&mut block, &[0.0]), -INF);
    assert_eq!(block.indicate(&[0.0]).unwrap().value, 0.0);
    let solution = solve_alone(block, Row::at_most(7.0), 0.0, Method::Auto);
    assert_optimal(&solution, -f64::ln(7.0));
}

#[test]
fn functions_that_break_the_contract_are_named() {
    let fault = |mut block: SmoothBlock<'_>, price: f64| {
        let error = block.solve(&Request::new(&[price])).unwrap_err();
        error.to_string()
    };
    let with_cost = |cost| SmoothBlock::new([(-1.0, 1.0); 2], cost).unwrap();
    let saddle = || {
        Function::new(|x, gradient| {
            gradient.copy_from_slice(&[x[1], x[0]]);
            x[0] * x[1]
        })
    };
    let round = || ball([0.0, 0.0], 1.0);
    assert!(fault(with_cost(saddle()), 0.0).contains("the cost is not convex"));
    assert!(fault(with_cost(round()).with_limit(saddle()), 0.0).contains("limit 0 is not convex"));
    let capped = || with_cost(round()).with_usage(0, round());
    assert!(fault(capped(), 0.5).contains("coupling row 0 is not concave"));
    assert!((bound(&mut capped(), &[-0.5]) + 1.5).abs() < 1e-9);
    let no_gradient = Function::new(|x, _| x[0] * x[0]);
    assert!(fault(with_cost(no_gradient), 0.0).contains("its gradient is wrong"));
    assert!(fault(with_cost(Function::new(|_, _| f64::NAN)), 0.0).contains("cost is not finite"));
    assert!(fault(with_cost(round()).with_start([0.0]), 0.0).contains("its start"));
    assert!(fault(with_cost(round()).with_usage(4, round()), 0.0).contains("coupling row 4"));
    assert!(SmoothBlock::new([(1.0, f64::NAN)], round()).is_err());
}

/// The least of Σ x·log x + costs · x with Σ x = 1 is −log Σ exp(−costs).
#[test]
fn entropy_in_many_variables_meets_its_closed_form() {
    let costs: Vec<_> = (0..30).map(|j| 8.0 * f64::from(j).sin()).collect();
    let entropy = Function::new(|x, gradient| {
        let mut sum = 0.0;
        for ((slope, x), cost) in gradient.iter_mut().zip(x).zip(&costs) {
            *slope = x.ln() + cost + 1.0;
            sum += x * (x.ln() + cost);
        }
        sum
    });
    let block = SmoothBlock::new([(0.0, INF); 30], entropy).unwrap();
    let block = block.with_usage(0, Function::linear((0..30).map(|j| (j, 1.0))));
    let optimum = -costs.iter().map(|cost| (-cost).exp()).sum::<f64>().ln();
    assert_optimal(
        &solve_alone(block, Row::equal_to(1.0), 0.0, Method::Auto),
        optimum,
    );
}

/// The same program as closures, without Hessians.
fn as_functions(sample: &Sample) -> SmoothBlock<'_> {
    let cost = Function::new(|x, gradient| {
        gradient.copy_from_slice(&sample.cost);
        let mut value = dot(&sample.cost, x);
        for root in &sample.roots {
            let load = dot(root, x);
            value += 0.5 * load * load;
            (gradient.iter_mut().zip(root)).for_each(|(slope, entry)| *slope += load * entry);
        }
        value
    });
    let mut block = SmoothBlock::new(sample.limits.clone(), cost).unwrap();
    block = block.with_usage(
        0,
        Function::linear(sample.usage[0].iter().copied().enumerate()),
    );
    for (lower, upper, row) in &sample.rows {
        for (sign, limit) in [(-1.0, *lower), (1.0, *upper)]
            .into_iter()
            .filter(|side| side.1.is_finite())
        {
            block = block.with_limit(Function::new(move |x, gradient| {
                (gradient.iter_mut().zip(row)).for_each(|(slope, entry)| *slope = sign * entry);
                sign * (dot(row, x) - limit)
            }));
        }
    }
    block
}

#[test]
fn random_programs_as_functions_match_the_active_set_method() {
    let (mut bounds, mut rays, mut open) = (0, 0, Vec::new());
    for seed in 0..200 {
        let rng = &mut rng(seed);
        let shape = Shape {
            columns: 2 + seed as usize % 7,
            coupling_rows: 1,
            is_quadratic: seed % 3 > 0,
            has_free_columns: seed % 2 == 0,
        };
        let mut sample = Sample::new(rng, &shape);
        for (lower, upper, row) in &mut sample.rows {
            let room = 0.1 * dot(row, row).sqrt().max(1e-3);
            (*lower, *upper) = (*lower - room, *upper + room);
        }
        let mut program = ProgramBlock::new(sample.program()).unwrap();
        let mut smooth = as_functions(&sample);
        for price in vector(rng, 3, 1.0, false) {
            let prices = [price];
            let request = Request::new(&prices);
            let exact = program.solve(&request).unwrap().bound(&request);
            let answer = smooth.solve(&request).unwrap();
            let bound = answer.bound(&request);
            assert!(
                bound <= exact + 1e-8 * (1.0 + exact.abs()) || bound == -INF,
                "seed {seed}: {bound} for {exact}"
            );
            assert!(answer.rays().is_empty() || exact == -INF, "seed {seed}");
            if !answer.rays().is_empty() {
                rays += 1;
            } else if exact - bound <= 1e-7 * (1.0 + exact.abs()) {
                bounds += 1;
            } else {
                open.push((seed, bound, exact));
            }
        }
    }
    assert!(
        bounds > 300 && rays > 50 && open.len() <= 6,
        "{bounds} {rays} {open:?}"
    );
}
