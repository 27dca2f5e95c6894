//! A mixed-integer block that is solved at one price after another.
//!
//! HiGHS 1.16.0 can answer with the start that it was given, and the value of a better optimum.

use std::ops::Range;

use levelcut_blocks::{Program, ProgramBlock};
use levelcut_core::{Block, Request};

use crate::case::{Case, INF, Truth};
use crate::dice::Dice;
use crate::enumeration::{LARGEST, integer_optimum};

/// A few loosely joined columns, most of which a presolve can remove. The origin is feasible.
fn case(dice: &mut Dice) -> Case {
    let mut case = Case::default();
    let mut columns = vec![case.integer(0.0, 0.0, LARGEST.into())];
    columns.extend((0..4).map(|_| case.column(0.0, 0.0, dice.pick(&[INF, INF, 9.0]))));
    for part in [&columns[..3], &columns[2..]] {
        let load = part.iter().map(|&j| (j, dice.whole(1, 9))).collect();
        case.row(Some(1), (-INF, dice.whole(20, 90)), load);
    }
    case.row(Some(1), (-INF, dice.whole(5, 30)), dice.terms(&columns, 2));
    case
}

/// Each column is the usage of its own coupling row, so that the prices are the whole objective.
fn block(case: &Case) -> ProgramBlock {
    let mut program = Program::new();
    for (j, column) in case.columns.iter().enumerate() {
        match column.is_integer {
            true => program.add_integer_column(0.0, column.lower, column.upper),
            false => program.add_column(0.0, column.lower, column.upper),
        };
        program.add_usage(j, j, 1.0);
    }
    for row in &case.rows {
        program.add_row(row.lower, row.upper, row.terms.iter().copied());
    }
    ProgramBlock::new(program).unwrap()
}

fn answers_with_the_optimum(seeds: Range<u64>) {
    for seed in seeds {
        let dice = &mut Dice::new(seed);
        let mut case = case(dice);
        let mut block = block(&case);
        for round in 0..8 {
            case.columns
                .iter_mut()
                .for_each(|column| column.cost = dice.whole(-20, 8));
            let prices: Vec<f64> = case.columns.iter().map(|column| -column.cost).collect();
            let request = Request::new(&prices);
            let answer = block.solve(&request).unwrap();
            let Truth::Optimum { value, .. } = integer_optimum(&case) else {
                panic!("seed {seed} has no optimum");
            };
            let best = answer
                .points()
                .iter()
                .map(|plan| request.value(plan))
                .fold(INF, f64::min);
            let (bound, size) = (answer.bound(&request), value.abs().max(1.0));
            assert!(
                bound <= value + 2e-7 * size
                    && best - bound <= 1e-5 * size
                    && best >= value - 1e-5 * size,
                "seed {seed}, round {round}: the point {best} and the bound {bound}, not {value}\n{}",
                case.lp_text()
            );
        }
    }
}

#[test]
fn an_integer_block_that_is_solved_again_does_not_return_its_last_point() {
    answers_with_the_optimum(0..40);
}

#[test]
#[ignore = "the long run of the test above"]
fn many_integer_blocks_are_solved_again() {
    answers_with_the_optimum(40..1_000);
}
