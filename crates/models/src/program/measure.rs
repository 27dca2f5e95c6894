//! Points, multipliers and directions, put to the certifier on the user's own, unscaled model.

use levelcut_core::certify::{
    Direction, Duality, Flatness, Measure, Violation, is_exact_farkas_margin, least_cost,
};
use levelcut_core::exact::Sum;
use levelcut_core::tolerances::{CURVED_SLOPE, LEAST_TERMS, MIXED_SLOPE};
use levelcut_formats::Model;

/// Dropping one such multiplier can bare another, so many times over.
const CLEANING_ROUNDS: usize = 4;
/// A value this near to a whole number is meant to be that number.
const WHOLE: f64 = 1e-6;

/// The size of the objective's least coefficient, which is its smallest unit.
pub(super) fn least_coefficient(model: &Model) -> Option<f64> {
    let costs = model.columns().iter().map(|column| column.cost);
    let squares = model.hessian().entries().filter(|entry| entry.0 == entry.1);
    least_cost(costs.chain(squares.map(|entry| entry.2)))
}

/// Each row's activity, and its largest term.
fn activities(model: &Model, point: &[f64]) -> Vec<(Sum, f64)> {
    let mut sums = vec![(Sum::default(), 0.0_f64); model.rows().len()];
    for (column, &value) in point.iter().enumerate().filter(|(_, value)| **value != 0.0) {
        for (row, entry) in model.matrix().column(column) {
            let (sum, largest) = &mut sums[row];
            sum.add_product(entry, value);
            *largest = largest.max((entry * value).abs());
        }
    }
    sums
}

/// The violation of each row.
pub(super) fn row_violations(model: &Model, point: &[f64]) -> impl Iterator<Item = Violation> {
    let rows = model.rows().iter().zip(activities(model, point));
    rows.map(|(row, (sum, largest))| {
        Violation::of(|limit| sum.beyond(limit), largest, row.lower, row.upper)
    })
}

fn violation(model: &Model, point: &[f64]) -> Violation {
    let columns = model.columns().iter().zip(point);
    let columns =
        columns.map(|(column, &value)| Violation::of_value(value, column.lower, column.upper));
    (row_violations(model, point).chain(columns)).fold(Violation::default(), Violation::max)
}

/// The objective at `point`, in the model's sense and with its constant, and its violation. Runs on
/// the rayon pool that it is called from.
pub(super) fn measure(model: &Model, point: &[f64]) -> Measure {
    let objective = || {
        let linear = (model.columns().iter().zip(point)).map(|(column, &x)| (column.cost, x));
        // The terms of one slope may cancel by far, and so do not count among those of the objective.
        let slope = |column| {
            Sum::of_products(
                model
                    .hessian()
                    .column(column)
                    .map(|(row, q)| (q, point[row])),
            )
        };
        let squares =
            (point.iter().enumerate()).map(|(column, &x)| (0.5 * x, slope(column).value()));
        Sum::of_products(
            [(model.constant(), 1.0)]
                .into_iter()
                .chain(linear)
                .chain(squares),
        )
    };
    let (objective, violation) =
        levelcut_core::parallel::join(objective, || violation(model, point));
    Measure {
        objective: objective.value(),
        terms: objective.size(),
        violation,
    }
}

/// Whether a point's integer columns are whole, and it keeps all limits once they are rounded.
pub(super) fn is_whole(model: &Model, point: &[f64], tolerance: f64) -> bool {
    let columns = model.columns().iter().zip(point);
    let rounded =
        Vec::from_iter(columns.map(|(column, &x)| if column.integer { x.round() } else { x }));
    (rounded.iter().zip(point)).all(|(whole, x)| (whole - x).abs() <= WHOLE)
        && violation(model, &rounded).is_within(tolerance)
}

/// Whether the objective improves without end along `direction`, which keeps all limits.
pub(super) fn is_direction(model: &Model, direction: &[f64]) -> bool {
    // A quadratic model's rays are known to fewer digits, and have no exact zeros.
    let (residual, noise) = match model.hessian().nonzeros() {
        0 => (MIXED_SLOPE, 0.0),
        _ => (CURVED_SLOPE, LEAST_TERMS * largest(direction)),
    };
    let (mut test, mut rates) = (Direction::within(residual), activities(model, direction));
    for (row, _, entry) in model.matrix().entries().filter(|_| noise > 0.0) {
        rates[row].0.add_product(noise, entry);
        rates[row].0.add_product(-noise, entry);
    }
    for (index, (row, (rate, _))) in model.rows().iter().zip(&rates).enumerate() {
        test.add(index, rate, row.lower, row.upper);
    }
    let (mut slope, sign) = (Sum::default(), model.sense().sign());
    for (index, (column, &rate)) in model.columns().iter().zip(direction).enumerate() {
        test.add(
            index,
            &Sum::of_products([(rate, 1.0)]),
            column.lower,
            column.upper,
        );
        slope.add_product(sign * column.cost, rate);
    }
    test.proves_unbounded(&slope)
}

/// What multipliers of a linear model's rows prove by weak duality: a lower bound on its objective,
/// taken as one to minimise. A flat column is charged as if it could move twice as far as it is
/// from zero at `point`.
pub(super) fn dual_bound(model: &Model, multipliers: &[f64], point: &[f64]) -> Option<f64> {
    let sign = model.sense().sign();
    let cost = |column: usize| Sum::of_products([(sign, model.columns()[column].cost)]);
    let bound = bound_at_costs(model, (cost, least_coefficient(model)), multipliers, point)?;
    Some(bound + sign * model.constant())
}

/// The same without the constant, for other costs. They come with the size of the least one.
pub(super) fn bound_at_costs(
    model: &Model,
    costs: (impl Fn(usize) -> Sum, Option<f64>),
    multipliers: &[f64],
    point: &[f64],
) -> Option<f64> {
    let bound = lagrangian(model, costs, multipliers, |column| {
        2.0 * point[column].abs()
    })?;
    Some(bound.value()).filter(|bound| bound.is_finite())
}

/// Sets to zero the multipliers that point to an infinite limit, and says whether the rest are a
/// Farkas proof: no point within the columns' limits meets that sum of the rows.
pub(super) fn is_farkas(model: &Model, multipliers: &mut [f64]) -> bool {
    for (row, multiplier) in model.rows().iter().zip(&mut *multipliers) {
        let limit = if *multiplier > 0.0 {
            row.lower
        } else {
            row.upper
        };
        *multiplier = if limit.is_finite() {
            *multiplier + 0.0
        } else {
            0.0
        };
    }
    let is_proof = |multipliers: &[f64]| {
        let margin = lagrangian(model, (|_| Sum::default(), None), multipliers, |_| 0.0);
        margin.is_some_and(|margin| {
            is_exact_farkas_margin(margin.value(), margin.size(), multipliers.iter().copied())
        })
    };
    let clean = without_noise(model, multipliers);
    if is_proof(&clean) {
        multipliers.copy_from_slice(&clean);
    }
    is_proof(multipliers)
}

/// Drops the multipliers that rounding has left in place of zeros. They show in a column without a
/// limit whose terms do not cancel.
fn without_noise(model: &Model, multipliers: &[f64]) -> Vec<f64> {
    let (mut clean, flatness) = (multipliers.to_vec(), Flatness::new(MIXED_SLOPE, None));
    for _ in 0..CLEANING_ROUNDS {
        for (column, variable) in model.columns().iter().enumerate() {
            let entries = model.matrix().column(column);
            let rate = Sum::of_products(entries.clone().map(|(row, entry)| (clean[row], entry)));
            let limit = if rate.value() > 0.0 {
                variable.upper
            } else {
                variable.lower
            };
            if limit.is_infinite() && !flatness.holds(rate.value(), rate.size()) {
                entries.for_each(|(row, _)| clean[row] = 0.0);
            }
        }
    }
    clean
}

/// The least value of `cost − multipliers · (rows − limits)` within the columns' limits.
/// A flat column moves no further than its `reach`.
fn lagrangian(
    model: &Model,
    (cost, least_cost): (impl Fn(usize) -> Sum, Option<f64>),
    multipliers: &[f64],
    reach: impl Fn(usize) -> f64,
) -> Option<Sum> {
    let (mut value, mut duality) = (Sum::default(), Duality::default());
    let mut multipliers = multipliers.to_vec();
    for (row, multiplier) in model.rows().iter().zip(&mut multipliers) {
        match if *multiplier > 0.0 {
            row.lower
        } else {
            row.upper
        } {
            limit if limit.is_finite() => value.add_product(*multiplier, limit),
            _ => *multiplier = 0.0,
        }
    }
    let flatness = Flatness::new(MIXED_SLOPE, least_cost);
    let noise = LEAST_TERMS * largest(&multipliers);
    for (column, variable) in model.columns().iter().enumerate() {
        let entries = model.matrix().column(column);
        let mut reduced = cost(column);
        (entries.clone()).for_each(|(row, entry)| reduced.add_product(-multipliers[row], entry));
        let (slope, terms) = (reduced.value(), reduced.size());
        let limit = if slope > 0.0 {
            variable.lower
        } else {
            variable.upper
        };
        if limit.is_finite() {
            // Beside a big-M, what rounding takes from the slope can exceed the whole objective.
            value.add_product(slope, limit);
            value.add_product(reduced.beyond(slope), limit);
        } else if slope != 0.0 {
            let floor = || noise * entries.map(|entry| entry.1.abs()).sum::<f64>();
            let is_flat =
                || flatness.holds_at_best(slope, terms) || flatness.holds(slope, terms + floor());
            duality.add(
                column,
                (slope, 0.0),
                (f64::INFINITY, f64::INFINITY),
                is_flat,
            );
            duality.charge(slope, reach(column));
        }
    }
    value.add(-duality.excess().ok()?);
    Some(value)
}

pub(super) fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}
