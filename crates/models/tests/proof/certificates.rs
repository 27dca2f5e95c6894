//! Checks of points, Farkas multipliers and directions, in exact arithmetic.

use dashu_ratio::RBig;

use crate::case::{Case, Terms};
use crate::rational::{dot, exact, rounded};

/// Multipliers and directions are doubles, so a sum that must vanish may keep this share of its terms.
const RESIDUE: f64 = 1e-10;

/// The limits of all rows and columns, each with its name and its terms.
fn limits(case: &Case) -> impl Iterator<Item = (String, f64, f64, Terms)> {
    let rows = case.rows.iter().enumerate();
    let columns = case.columns.iter().enumerate();
    (rows.map(|(i, row)| (format!("r{i}"), row.lower, row.upper, row.terms.clone())))
        .chain(columns.map(|(j, x)| (format!("x{j}"), x.lower, x.upper, vec![(j, 1.0)])))
}

fn check_numbers(what: &str, numbers: &[f64], count: usize) -> Result<(), String> {
    match numbers.len() == count && numbers.iter().all(|number| number.is_finite()) {
        true => Ok(()),
        false => Err(format!("{what} {numbers:?} is not {count} finite numbers")),
    }
}

/// The objective at a point, rounded once.
pub fn objective(case: &Case, point: &[f64]) -> f64 {
    let linear = case
        .columns
        .iter()
        .zip(point)
        .map(|(column, &value)| (column.cost, value));
    let (mut sum, _) = dot(linear.chain([(case.constant, 1.0)]));
    for &(i, j, coefficient) in &case.products {
        sum += exact(coefficient) * exact(point[i]) * exact(point[j]);
    }
    rounded(&sum)
}

pub fn check_point(case: &Case, point: &[f64]) -> Result<(), String> {
    check_numbers("the point", point, case.columns.len())?;
    for (name, lower, upper, terms) in limits(case) {
        let (sum, _) = dot(terms.iter().map(|&(j, entry)| (entry, point[j])));
        for (limit, side) in [(lower, -1.0), (upper, 1.0)]
            .into_iter()
            .filter(|pair| pair.0.is_finite())
        {
            let excess = side * rounded(&(&sum - exact(limit)));
            if excess > 1e-3 + 1e-12 * limit.abs() {
                return Err(format!("the point {point:?} breaks {name} by {excess:e}"));
            }
        }
    }
    Ok(())
}

/// The weighted limits of the rows must exceed all that the weighted rows reach within the limits
/// of the columns.
pub fn check_farkas(case: &Case, multipliers: &[f64]) -> Result<(), String> {
    check_numbers("the Farkas vector", multipliers, case.rows.len())?;
    let fault = |cause: String| Err(format!("the Farkas vector {multipliers:?} {cause}"));
    let (mut margin, mut entries) = (RBig::ZERO, vec![Vec::new(); case.columns.len()]);
    for (i, (row, &weight)) in case
        .rows
        .iter()
        .zip(multipliers)
        .enumerate()
        .filter(|pair| *pair.1.1 != 0.0)
    {
        let limit = if weight > 0.0 { row.lower } else { row.upper };
        if limit.is_infinite() {
            return fault(format!("weighs a limit that r{i} does not have"));
        }
        margin += exact(weight) * exact(limit);
        row.terms
            .iter()
            .for_each(|&(j, entry)| entries[j].push((weight, entry)));
    }
    for (j, (column, entries)) in case.columns.iter().zip(entries).enumerate() {
        let (slope, size) = dot(entries);
        let limit = if slope > RBig::ZERO {
            column.upper
        } else {
            column.lower
        };
        if limit.is_finite() {
            margin -= slope * exact(limit);
        } else if rounded(&slope).abs() > RESIDUE * size {
            return fault(format!(
                "leaves {:e} of {size:e} on x{j}, which has no limit",
                rounded(&slope)
            ));
        }
    }
    match margin > RBig::ZERO {
        true => Ok(()),
        false => fault(format!("has the margin {:e}", rounded(&margin))),
    }
}

/// A direction must lower the cost, run into no limit and meet no curvature.
pub fn check_direction(case: &Case, direction: &[f64]) -> Result<(), String> {
    check_numbers("the direction", direction, case.columns.len())?;
    let fault = |cause: String| Err(format!("the direction {direction:?} {cause}"));
    for (name, lower, upper, terms) in limits(case) {
        let (change, size) = dot(terms.iter().map(|&(j, entry)| (entry, direction[j])));
        let limit = if change > RBig::ZERO { upper } else { lower };
        if limit.is_finite() && rounded(&change).abs() > RESIDUE * size {
            return fault(format!("runs into a limit of {name}"));
        }
    }
    let (bend, size) = dot(case
        .products
        .iter()
        .map(|&(i, j, by)| (by * direction[i], direction[j])));
    let (slope, _) = dot(case
        .columns
        .iter()
        .zip(direction)
        .map(|(column, &rate)| (column.cost, rate)));
    if rounded(&bend) > RESIDUE * size {
        return fault(format!("has the curvature {:e}", rounded(&bend)));
    } else if slope >= RBig::ZERO {
        return fault(format!("has the slope {:e}", rounded(&slope)));
    }
    Ok(())
}

#[test]
fn the_checks_refuse_false_certificates() {
    let apart = Case::parse("min x\nst\n x - y >= 2\n x - y <= 1\nend", &[0, 0]);
    assert_eq!(check_farkas(&apart, &[1.0, -1.0]), Ok(()));
    for false_proof in [[-1.0, 1.0], [0.0, 0.0], [1.0, -0.999999], [1.0, 0.0]] {
        assert!(
            check_farkas(&apart, &false_proof).is_err(),
            "{false_proof:?}"
        );
    }
    let open = Case::parse("min - x\nst\n x - y <= 1\nend", &[0]);
    assert_eq!(check_direction(&open, &[1.0, 1.0]), Ok(()));
    assert!(check_direction(&open, &[1.0, 0.999999]).is_err());
    assert!(check_direction(&open, &[0.0, 1.0]).is_err());
    assert_eq!(check_point(&open, &[1e12 + 1.0, 1e12]), Ok(()));
    assert!(check_point(&open, &[1e12 + 1.01, 1e12]).is_err());
}
