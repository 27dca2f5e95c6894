//! Limits, starts, threads and faulty blocks, on a problem with a closed-form optimum.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use levelcut_blocks::{Event, Problem, Run};
use levelcut_core::{
    Answer, Block, BlockError, Certificate, Column, Error, Method, Plan, Request, Row, Seconds,
    Settings, Solution, Status,
};

const ROWS: usize = 12;

/// Minimises `½·(x − target)²`, where `x` counts in one row. It offers no curvature.
struct Spring {
    row: usize,
    target: f64,
}

impl Block for Spring {
    fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
        let price = request.prices[self.row];
        if request.cost_weight == 0.0 && price != 0.0 {
            // Far out the cost is of no account, so any value may stand for a ray.
            let x = self.target + 1e3 * price.signum();
            return Ok(Answer::inexact(self.plan(x), f64::NEG_INFINITY));
        }
        Ok(Answer::point(self.plan(self.target + price)))
    }
}

impl Spring {
    fn plan(&self, x: f64) -> Plan {
        Plan::new(0.5 * (x - self.target).powi(2), [(self.row, x)], vec![x])
    }
}

/// Every row pulls its springs back to a sum of zero. Returns the optimum too.
fn springs(each: usize) -> (Problem<'static>, f64) {
    let mut problem = Problem::new();
    let mut optimum = 0.0;
    for _ in 0..ROWS {
        let row = problem.add_row(Row::equal_to(0.0));
        let targets = (0..each).map(|index| 1.0 + ((index * ROWS + row) as f64).sin() + row as f64);
        optimum += 0.5 * targets.clone().sum::<f64>().powi(2) / each as f64;
        targets.for_each(|target| _ = problem.add_block("spring", Spring { row, target }));
    }
    (problem, optimum)
}

fn assert_optimal(solution: &Solution, optimum: f64) {
    assert_eq!(solution.status, Status::Optimal);
    assert!((solution.objective.unwrap() / optimum - 1.0).abs() < 1e-6);
    assert!(solution.bound.unwrap() <= optimum * (1.0 + 1e-12));
}

#[test]
fn one_two_and_four_threads_give_the_same_bits() {
    for method in [Method::Level, Method::Proximal] {
        let solve = |threads| {
            let (mut problem, optimum) = springs(100);
            let settings = Settings::default()
                .with_method(method)
                .with_threads(threads)
                .with_max_iterations(100);
            let mut solution = problem.solve(&settings).unwrap();
            assert_optimal(&solution, optimum);
            solution.seconds = Seconds::default();
            solution
        };
        let one = solve(1);
        assert!(one == solve(2) && one == solve(4));
    }
}

#[test]
fn a_small_bundle_stays_small_and_still_converges() {
    let (mut problem, optimum) = springs(3);
    let mut most = 0;
    let run = Run::new().with_observer(|event| {
        if let Event::Iteration(progress) = event {
            most = progress.cuts.max(most);
        }
    });
    let solution = problem
        .solve_with(&Settings::default().with_max_cuts(4), run)
        .unwrap();
    assert_optimal(&solution, optimum);
    assert!(most <= 4 * 3 * ROWS, "{most}");
}

#[test]
fn limits_end_with_a_valid_bound_and_good_prices_save_iterations() {
    let (mut problem, optimum) = springs(3);
    let early = problem
        .solve(&Settings::default().with_max_iterations(3))
        .unwrap();
    assert_eq!(
        (early.status, early.iterations),
        (Status::IterationLimit, 3)
    );
    assert!(early.bound.unwrap() < optimum && early.point.is_some());
    let late = problem
        .solve(&Settings::default().with_time_limit(0.0))
        .unwrap();
    assert_eq!(
        (late.status, late.bound, late.point),
        (Status::TimeLimit, None, None)
    );

    let cold = problem.solve(&Settings::default()).unwrap();
    let run = Run::new().with_prices(&cold.prices).with_distance(1e-3);
    let warm = problem.solve_with(&Settings::default(), run).unwrap();
    assert_optimal(&warm, optimum);
    assert!(warm.iterations < cold.iterations);
}

/// Answers with whatever its function gives.
struct Scripted<F>(F);

impl<F: FnMut() -> Result<Answer, BlockError> + Send> Block for Scripted<F> {
    fn solve(&mut self, _: &Request<'_>) -> Result<Answer, BlockError> {
        self.0()
    }
}

#[test]
fn an_interrupt_ends_with_the_best_result() {
    let flag = Arc::new(AtomicBool::new(false));
    let (mut problem, optimum) = springs(3);
    let (raised, mut calls) = (Arc::clone(&flag), 0);
    let raise = move || {
        calls += 1;
        raised.store(calls >= 3, Ordering::Relaxed);
        Ok(Answer::point(Plan::new(0.0, [], Vec::new())))
    };
    problem.add_block("alarm", Scripted(raise));
    let solution = problem
        .solve_with(&Settings::default(), Run::new().with_interrupt(&flag))
        .unwrap();
    assert_eq!(
        (solution.status, solution.iterations),
        (Status::Interrupted, 3)
    );
    assert!(solution.bound.unwrap() > 0.0 && solution.bound.unwrap() < optimum);
}

#[test]
fn a_bound_that_the_blocks_own_points_refute_does_not_count() {
    let (mut problem, optimum) = springs(3);
    let mut calls = 0;
    let lie = move || {
        calls += 1;
        let cost = if calls == 4 { 1e6 } else { 0.0 };
        Ok(Answer::point(Plan::new(cost, [], Vec::new())))
    };
    problem.add_block("liar", Scripted(lie));
    assert_optimal(&problem.solve(&Settings::default()).unwrap(), optimum);
}

#[test]
fn a_faulty_block_is_an_error_that_names_it() {
    type Fault = fn() -> Result<Answer, BlockError>;
    let faults: [(Fault, &str); 5] = [
        (|| panic!("out of coal"), "it panicked: out of coal"),
        (|| Err("no licence".into()), "no licence"),
        (
            || Ok(Answer::point(Plan::new(f64::NAN, [], Vec::new()))),
            "its cost is NaN",
        ),
        (
            || Ok(Answer::ray(Plan::new(0.0, [(1, f64::NAN)], Vec::new()))),
            "coupling row 1 is NaN",
        ),
        (
            || Ok(Answer::point(Plan::new(0.0, [(99, 1.0)], Vec::new()))),
            "coupling row 99",
        ),
    ];
    for (fault, text) in faults {
        let (mut problem, _) = springs(1);
        problem.add_block("boiler", Scripted(fault));
        let error = problem.solve(&Settings::default()).unwrap_err();
        assert!(matches!(error, Error::Block { index: ROWS, .. }));
        assert!(
            error.to_string().starts_with("block boiler: ") && error.to_string().contains(text),
            "{error}"
        );
    }
}

#[test]
fn plain_contradictions_are_proven_infeasible() {
    let certificate = |change: &dyn Fn(&mut Problem<'_>)| {
        let (mut problem, _) = springs(1);
        change(&mut problem);
        let solution = problem.solve(&Settings::default()).unwrap();
        assert_eq!(
            (solution.status, solution.point),
            (Status::Infeasible, None)
        );
        solution.certificate.unwrap()
    };
    assert_eq!(
        certificate(&|problem| _ = problem.add_row(Row::between(2.0, 1.0))),
        Certificate::CrossedRow(ROWS)
    );
    assert_eq!(
        certificate(&|problem| _ = problem.add_column(Column::new(0.0, 2.0, 1.0, []))),
        Certificate::CrossedColumn(0)
    );
    assert_eq!(
        certificate(
            &|problem| _ = problem.add_block("empty", Scripted(|| Ok(Answer::infeasible())))
        ),
        Certificate::InfeasibleBlock(ROWS)
    );
}

#[test]
fn master_columns_alone_are_a_problem_too() {
    let mut problem = Problem::new();
    assert_eq!(
        problem.solve(&Settings::default()).unwrap().objective,
        Some(0.0)
    );
    let row = problem.add_row(Row::at_least(5.0));
    problem.add_column(Column::new(1.0, 0.0, 3.0, [(row, 1.0)]));
    problem.add_column(Column::new(4.0, 0.0, f64::INFINITY, [(row, 2.0)]));
    problem.add_constant(10.0);
    let solution = problem.solve(&Settings::default()).unwrap();
    assert_optimal(&solution, 17.0);
    assert!((solution.prices[0] - 2.0).abs() < 1e-5);
}

#[test]
fn a_start_that_does_not_fit_is_refused() {
    let (mut problem, _) = springs(1);
    let plan = Arc::new(Plan::new(0.0, [], Vec::new()));
    for run in [
        Run::new().with_prices(&[0.0]),
        Run::new().with_prices(&[f64::NAN; ROWS]),
        Run::new().with_distance(0.0),
        Run::new().with_points([(ROWS, plan)]),
    ] {
        assert!(matches!(
            problem.solve_with(&Settings::default(), run),
            Err(Error::Invalid(_))
        ));
    }
}
