//! The answer does not depend on the units of the objective, of a row or of a column.

use std::ops::Range;

use crate::case::{Case, Truth};
use crate::dice::{Dice, shifted};
use crate::enumeration::{hull_optimum, integer_optimum};
use crate::survey::{Trial, survey};
use crate::{integer, linear, quadratic, simplex};

#[derive(Clone, Copy)]
enum Part {
    Objective,
    Row,
    Column,
}

/// Multiplies one part of a trial by a power of ten. An integer column keeps its unit.
fn rescale(trial: &mut Trial, part: Part, dice: &mut Dice) {
    let case = &mut trial.case;
    let power = match part {
        Part::Objective => dice.pick(&[-7, -4, -1, 2, 6]),
        Part::Row | Part::Column => dice.pick(&[-3, -2, -1, 1, 2, 4]),
    };
    let grow = |value: &mut f64| *value = shifted(*value, power);
    match part {
        Part::Objective => {
            case.columns
                .iter_mut()
                .for_each(|column| grow(&mut column.cost));
            case.products
                .iter_mut()
                .for_each(|product| grow(&mut product.2));
            grow(&mut case.constant);
            for truth in [&mut trial.by_blocks, &mut trial.whole] {
                if let Truth::Optimum { value, terms } = truth {
                    [value, terms].into_iter().for_each(grow);
                }
            }
        }
        Part::Row => {
            let row = dice.count(0, case.rows.len() - 1);
            let row = &mut case.rows[row];
            row.terms.iter_mut().for_each(|term| grow(&mut term.1));
            [&mut row.lower, &mut row.upper].into_iter().for_each(grow);
        }
        Part::Column => {
            let j = dice.count(0, case.columns.len() - 1);
            let Some(column) = case.columns.get_mut(j).filter(|column| !column.is_integer) else {
                return;
            };
            grow(&mut column.cost);
            (column.lower, column.upper) =
                (shifted(column.lower, -power), shifted(column.upper, -power));
            let terms = case.rows.iter_mut().flat_map(|row| &mut row.terms);
            terms
                .filter(|term| term.0 == j)
                .for_each(|term| grow(&mut term.1));
            for (first, second, coefficient) in &mut case.products {
                (0..usize::from(*first == j) + usize::from(*second == j))
                    .for_each(|_| grow(coefficient));
            }
        }
    }
}

/// Whether rounding the new numbers to doubles has left a linear case's answer as it was.
fn survives_rounding(case: &Case, truth: Truth) -> bool {
    match (simplex::truth_of_doubles(case), truth) {
        (Truth::Optimum { value: now, .. }, Truth::Optimum { value, terms }) => {
            (now - value).abs() <= 1e-8 * value.abs() + f64::EPSILON * terms
        }
        (now, _) => now == truth,
    }
}

/// The same for a quadratic case, whose answer cannot be computed again. Rounding bends a flat
/// direction, and shifts a row against its big-M, so cases with huge numbers are passed over.
fn is_moderate(case: &Case) -> bool {
    let columns = case
        .columns
        .iter()
        .flat_map(|column| [column.cost, column.lower, column.upper]);
    let rows = case.rows.iter().flat_map(|row| [row.lower, row.upper]);
    columns
        .chain(rows)
        .all(|number| number.is_infinite() || number.abs() < 1e7)
}

/// Of five seeds, three give a linear case, one a quadratic case and one an integer case. The
/// truth is always that of the case before it was scaled.
fn keeps_the_answer(part: Part, seeds: Range<u64>) {
    survey(seeds, |seed| {
        let dice = &mut Dice::new(!seed);
        let mut trial = match seed % 5 {
            0 => {
                let mut cases = (100 * seed..).map(quadratic::planted);
                let (case, truth) = cases.find(|(case, _)| is_moderate(case))?;
                Trial::continuous(case, truth)
            }
            1 => {
                let case = integer::case(seed);
                Trial {
                    by_blocks: hull_optimum(&case),
                    whole: integer_optimum(&case),
                    case,
                }
            }
            _ => {
                let case = linear::case(seed);
                let truth = simplex::truth(&case);
                Trial::continuous(case, truth)
            }
        };
        rescale(&mut trial, part, dice);
        (seed % 5 < 2 || survives_rounding(&trial.case, trial.whole)).then_some(trial)
    });
}

#[test]
fn scaling_the_objective_keeps_the_answer() {
    keeps_the_answer(Part::Objective, 0..100);
}

#[test]
fn scaling_a_row_keeps_the_answer() {
    keeps_the_answer(Part::Row, 100..200);
}

#[test]
fn scaling_a_column_keeps_the_answer() {
    keeps_the_answer(Part::Column, 200..300);
}

#[test]
#[ignore = "the long run of the three tests above"]
fn many_scalings_keep_the_answer() {
    keeps_the_answer(Part::Objective, 300..2_000);
    keeps_the_answer(Part::Row, 2_000..4_000);
    keeps_the_answer(Part::Column, 4_000..6_000);
}
