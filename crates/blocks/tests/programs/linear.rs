use std::sync::Arc;

use levelcut_blocks::{Program, ProgramBlock};
use levelcut_core::{Answer, Block, Request};

const INF: f64 = f64::INFINITY;

fn ask(block: &mut ProgramBlock, prices: &[f64]) -> (Answer, f64) {
    let request = Request::new(prices);
    let answer = block.solve(&request).unwrap();
    let bound = answer.bound(&request);
    (answer, bound)
}

/// Cost 3x + 4y with x − y ≤ 1, x + y ≥ 2 and usage x: its rays are (0, 1) and (1, 1).
fn wedge(integer: bool, unit: f64) -> ProgramBlock {
    let mut program = Program::new();
    let x = if integer {
        program.add_integer_column(3.0 * unit, 0.0, INF)
    } else {
        program.add_column(3.0 * unit, 0.0, INF)
    };
    let y = program.add_column(4.0 * unit, 0.0, INF);
    program.add_row(-INF, 1.0, [(x, 1.0), (y, -1.0)]);
    program.add_row(2.0, INF, [(y, 1.0), (x, 0.5), (x, 0.5)]);
    program.add_usage(0, x, 1.0);
    ProgramBlock::new(program).unwrap()
}

#[test]
fn a_linear_block_gives_points_and_rays() {
    let mut block = wedge(false, 1.0);
    let (answer, bound) = ask(&mut block, &[0.0]);
    assert_eq!(answer.points()[0].values(), [1.5, 0.5]);
    assert!((6.5 - 1e-13..=6.5).contains(&bound), "{bound}");
    let (answer, bound) = ask(&mut block, &[8.0]);
    assert_eq!((answer.rays()[0].values(), bound), (vec![1.0, 1.0], -INF));
    assert_eq!(answer.points().len(), 1);
    assert!((8.0 - 1e-13..=8.0).contains(&ask(&mut block, &[-2.0]).1));
}

#[test]
fn a_ray_that_falls_by_rounding_error_is_flat() {
    for (integer, unit) in [(false, 1e-8), (false, 1.0), (false, 1e9), (true, 1e4)] {
        let mut block = wedge(integer, unit);
        let (_, bound) = ask(&mut block, &[7.0 * unit * (1.0 + f64::EPSILON)]);
        assert!((bound / unit + 4.0).abs() < 1e-7, "{bound} at unit {unit}");
        assert_eq!(ask(&mut block, &[7.0 * unit * (1.0 + 3e-10)]).1, -INF);
        let (answer, bound) = ask(&mut block, &[7.0 * unit * (1.0 + 1e-6)]);
        assert_eq!(
            (answer.rays().len(), answer.points().len(), bound),
            (1, 1, -INF)
        );
    }
}

#[test]
fn unchanged_prices_return_the_same_plan() {
    let mut block = wedge(false, 1.0);
    let (first, _) = ask(&mut block, &[1.0, 5.0]);
    let (second, _) = ask(&mut block, &[1.0, 9.0]);
    assert!(Arc::ptr_eq(&first.points()[0], &second.points()[0]));
}

#[test]
fn an_integer_block_keeps_whole_values() {
    let mut block = wedge(true, 1.0);
    let (answer, bound) = ask(&mut block, &[0.0]);
    assert_eq!(answer.points()[0].values(), [1.0, 1.0]);
    assert!((bound - 7.0).abs() < 1e-8 && !block.is_convex());
}

#[test]
fn an_empty_set_is_infeasible_even_with_a_falling_ray() {
    let mut program = Program::new();
    let [x, y, z] = [0.0, 0.0, -1.0].map(|cost| program.add_column(cost, 0.0, INF));
    program.add_row(-INF, 1.0, [(x, 1.0), (y, 1.0)]);
    program.add_row(3.0, INF, [(x, 1.0), (y, 2.0)]);
    program.add_row(0.0, INF, [(z, 1.0), (y, 2.0)]);
    assert_eq!(ask(&mut ProgramBlock::new(program).unwrap(), &[]).1, INF);
}

#[test]
fn a_block_without_rows_gives_a_ray_for_each_falling_column() {
    let mut program = Program::new();
    for (lower, upper) in [(0.0, INF), (-1.0, 2.0), (-INF, INF)] {
        let column = program.add_column(1.0, lower, upper);
        program.add_usage(0, column, 1.0);
    }
    let mut block = ProgramBlock::new(program).unwrap();
    assert_eq!(ask(&mut block, &[2.0]).0.rays().len(), 2);
    assert_eq!(ask(&mut block, &[1.0 + 1e-10]).1, -INF);
    assert!(ask(&mut block, &[1.0 + f64::EPSILON]).1.abs() < 1e-14);
}

#[test]
fn bad_data_is_refused_by_name() {
    let refusal = |spoil: fn(&mut Program)| {
        let mut program = Program::new();
        program.add_column(1.0, 0.0, 1.0);
        spoil(&mut program);
        ProgramBlock::new(program).unwrap_err().to_string()
    };
    assert!(
        refusal(|p| _ = p.add_column(f64::NAN, 0.0, 1.0)).contains("column 1 has the cost NaN")
    );
    assert!(refusal(|p| _ = p.add_column(0.0, INF, INF)).contains("column 1 has the limits"));
    assert!(refusal(|p| _ = p.add_row(0.0, 1.0, [(7, 1.0)])).contains("row 0 names column 7"));
    assert!(refusal(|p| p.add_usage(3, 0, INF)).contains("coupling row 3"));
    assert!(refusal(|p| p.add_quadratic(0, 0, -1.0)).contains("not convex"));
}
