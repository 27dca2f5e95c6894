//! The oracles for integer columns, which try every whole value.

use crate::case::{Case, INF, Row, Terms, Truth, activity};
use crate::simplex;

/// The limits or the rows of its block must keep every integer column from 0 to this.
pub const LARGEST: i32 = 3;

/// All whole values of these columns that keep those of the rows that have no other column.
fn assignments(case: &Case, integers: &[usize], rows: &[&Row]) -> Vec<Vec<f64>> {
    let mut points = vec![vec![0.0; case.columns.len()]];
    for (done, &column) in integers.iter().enumerate() {
        let is_set = |row: &&&Row| {
            row.terms
                .iter()
                .all(|term| integers[..=done].contains(&term.0))
        };
        let decided: Vec<_> = rows.iter().filter(is_set).collect();
        let limits = case.columns[column].lower..=case.columns[column].upper;
        let mut longer = Vec::new();
        for mut point in points {
            for value in (0..=LARGEST)
                .map(f64::from)
                .filter(|value| limits.contains(value))
            {
                point[column] = value;
                let holds =
                    |row: &&&Row| (row.lower..=row.upper).contains(&activity(&row.terms, &point));
                longer.extend(decided.iter().all(holds).then(|| point.clone()));
            }
        }
        points = longer;
    }
    points
}

/// The best answer over all whole values, with a linear program for the other columns.
pub fn integer_optimum(case: &Case) -> Truth {
    let integers: Vec<_> = (0..case.columns.len())
        .filter(|&j| case.columns[j].is_integer)
        .collect();
    let mut fixed = case.clone();
    let answer = |point: Vec<f64>| {
        for &j in &integers {
            (fixed.columns[j].lower, fixed.columns[j].upper) = (point[j], point[j]);
        }
        simplex::truth(&fixed)
    };
    let value = |truth: &Truth| match *truth {
        Truth::Optimum { value, .. } => value,
        Truth::Infeasible => INF,
        Truth::Unbounded => -INF,
    };
    let answers = assignments(case, &integers, &Vec::from_iter(&case.rows))
        .into_iter()
        .map(answer);
    answers
        .min_by(|a, b| value(a).total_cmp(&value(b)))
        .unwrap_or(Truth::Infeasible)
}

/// The answer when each block is replaced by its convex hull. That is Balas's union of polyhedra:
/// each assignment of whole values has a weight, and its own copy of the continuous columns.
pub fn hull_optimum(case: &Case) -> Truth {
    let mut hull = case.clone();
    hull.rows.retain(|row| row.block.is_none());
    for block in 1..=case.blocks() {
        let rows: Vec<_> = case
            .rows
            .iter()
            .filter(|row| row.block == Some(block))
            .collect();
        let is_member = |&j: &usize| {
            rows.iter()
                .any(|row| row.terms.iter().any(|term| term.0 == j))
        };
        let members: Vec<_> = (0..case.columns.len()).filter(is_member).collect();
        let is_integer = |j: usize| case.columns[j].is_integer;
        let integers: Vec<_> = members.iter().copied().filter(|&j| is_integer(j)).collect();
        let mut sums: Vec<Terms> = members.iter().map(|&j| vec![(j, -1.0)]).collect();
        let mut weights = Vec::new();
        for point in assignments(case, &integers, &rows) {
            let weight = hull.column(0.0, 0.0, INF);
            weights.push((weight, 1.0));
            // A member's share is a multiple of one column of the hull.
            let mut shares = vec![(weight, 0.0); case.columns.len()];
            for (&j, sum) in members.iter().zip(&mut sums) {
                if is_integer(j) {
                    shares[j].1 = point[j];
                } else {
                    let column = &case.columns[j];
                    assert_eq!(column.lower, 0.0);
                    shares[j] = (hull.column(0.0, 0.0, INF), 1.0);
                    add_weighted(&mut hull, weight, (-INF, column.upper), &[shares[j]]);
                }
                sum.push(shares[j]);
            }
            for row in rows
                .iter()
                .filter(|row| !row.terms.iter().all(|term| is_integer(term.0)))
            {
                let term = |&(j, entry): &(usize, f64)| (shares[j].0, entry * shares[j].1);
                add_weighted(
                    &mut hull,
                    weight,
                    (row.lower, row.upper),
                    &Vec::from_iter(row.terms.iter().map(term)),
                );
            }
        }
        hull.row(None, (1.0, 1.0), weights);
        for sum in sums {
            hull.row(None, (0.0, 0.0), sum);
        }
    }
    simplex::truth(&hull)
}

/// Keeps the terms within the limits times the column `weight`.
fn add_weighted(
    hull: &mut Case,
    weight: usize,
    (lower, upper): (f64, f64),
    terms: &[(usize, f64)],
) {
    for (limit, side) in [(lower, (0.0, INF)), (upper, (-INF, 0.0))] {
        if limit.is_finite() {
            hull.row(None, side, [terms, &[(weight, -limit)]].concat());
        }
    }
}

/// The blocks allow one `a` and one `b`. Beside that `a`, only the hull has room for half a `b`.
#[test]
fn the_oracles_tell_the_hull_from_the_integer_optimum() {
    let text = "min -2 a - b\nst\n 2 a + s = 3\n 2 b <= 3\n 2 a + 2 b <= 3\ngeneral\n a b\nend";
    let case = Case::parse(text, &[1, 2, 0]);
    assert_eq!(
        integer_optimum(&case),
        Truth::Optimum {
            value: -2.0,
            terms: 2.0
        }
    );
    assert_eq!(
        hull_optimum(&case),
        Truth::Optimum {
            value: -2.5,
            terms: 2.5
        }
    );
    assert_eq!(
        simplex::truth(&case),
        Truth::Optimum {
            value: -3.0,
            terms: 3.0
        }
    );
}
