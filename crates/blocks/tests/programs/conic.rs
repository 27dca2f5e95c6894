use levelcut_blocks::{Cone, Problem, Program, ProgramBlock};
use levelcut_core::{Block, Request, Row, Settings, Status};

use crate::random::INF;

/// Cost `sign · t` and usage x, with (t, x) in a cone.
fn block(cone: Cone, sign: f64) -> ProgramBlock {
    let mut program = Program::new();
    let [t, x] = [sign, 0.0].map(|cost| (0.0, vec![(program.add_column(cost, -INF, INF), 1.0)]));
    let one = (1.0, vec![]);
    program.add_usage(0, 1, 1.0);
    match cone {
        Cone::Power(_) => program.add_cone(cone, [x, one, t]),
        _ => program.add_cone(cone, [t, one, x]),
    }
    ProgramBlock::new(program).unwrap()
}

#[test]
fn each_cone_meets_its_closed_form() {
    // The costs are √(1 + x²), −log x and −x^¾, and each limit binds.
    let cases = [
        (Cone::SecondOrder, 1.0, -3.0, 10_f64.sqrt()),
        (Cone::Exponential, -1.0, 5.0, -f64::ln(5.0)),
        (Cone::Power(0.75), -1.0, 16.0, -8.0),
    ];
    for (cone, sign, each, optimum) in cases {
        let mut problem = Problem::new();
        problem.add_row(Row::at_most(3.0 * each));
        (0..3).for_each(|_| _ = problem.add_block("share", block(cone, sign)));
        let settings = Settings::default().with_threads(1).with_max_iterations(200);
        let solution = problem.solve(&settings).unwrap();
        assert_eq!(solution.status, Status::Optimal, "{cone:?}");
        assert!((solution.objective.unwrap() - 3.0 * optimum).abs() < 5e-5);
        assert!(solution.bound.unwrap() < 3.0 * optimum + 1e-7);
    }
}

#[test]
fn a_conic_block_gives_a_ray_beyond_its_domain() {
    let request = Request::new(&[1.5]);
    let answer = block(Cone::SecondOrder, 1.0).solve(&request).unwrap();
    assert!((request.value(&answer.rays()[0]) + 0.5).abs() < 1e-8);
}

#[test]
fn a_malformed_cone_is_refused_and_an_empty_one_is_infeasible() {
    let with_cone = |cone: Cone, constants: &[f64], column: usize| {
        let mut program = Program::new();
        program.add_column(1.0, 0.0, 1.0);
        program.add_cone(cone, constants.iter().map(|&c| (c, [(column, 1.0)])));
        ProgramBlock::new(program).map_err(|error| error.to_string())
    };
    let refusal = |cone, constants: &[f64], column| with_cone(cone, constants, column).unwrap_err();
    assert!(refusal(Cone::Exponential, &[0.0; 2], 0).contains("needs 3 expressions"));
    assert!(refusal(Cone::Power(1.0), &[0.0; 3], 0).contains("between 0 and 1"));
    assert!(refusal(Cone::SecondOrder, &[0.0; 3], 5).contains("names column 5"));
    assert!(refusal(Cone::SecondOrder, &[f64::NAN], 0).contains("NaN"));
    let mut empty = with_cone(Cone::SecondOrder, &[1.0, 5.0], 0).unwrap();
    let request = Request::new(&[]);
    assert_eq!(empty.solve(&request).unwrap().bound(&request), INF);
}
