//! A point's objective and violation, and the bound of multipliers, on the user's own, unscaled model.

use levelcut_formats::Model;

/// A reduced cost below this share of its terms is flat: the engine meets coupling rows no closer.
const FLAT: f64 = 1e-8;
/// A multiplier below this share of the largest may be a zero that a solver missed.
const NOISE: f64 = 1e-12;

/// The objective at `point`, in the model's sense and with its constant.
pub(super) fn objective(model: &Model, point: &[f64]) -> f64 {
    let linear = (model.columns().iter().zip(point)).map(|(column, value)| column.cost * value);
    let quadratic = (model.hessian().entries()).map(|(i, j, q)| 0.5 * q * point[i] * point[j]);
    model.constant() + linear.chain(quadratic).sum::<f64>()
}

/// The worst excess over a limit, relative to 1 + the largest term of that row.
pub(super) fn violation(model: &Model, point: &[f64]) -> f64 {
    let mut sums = vec![(0.0, 0.0_f64); model.rows().len()];
    for (column, &value) in point.iter().enumerate().filter(|(_, value)| **value != 0.0) {
        for (row, entry) in model.matrix().column(column) {
            let (term, (sum, largest)) = (entry * value, sums[row]);
            sums[row] = (sum + term, largest.max(term.abs()));
        }
    }
    let excess = |lower: f64, upper: f64, value: f64, largest: f64| {
        (lower - value).max(value - upper) / (1.0 + largest)
    };
    let rows = (model.rows().iter().zip(sums))
        .map(|(row, (sum, largest))| excess(row.lower, row.upper, sum, largest));
    let columns = (model.columns().iter().zip(point))
        .map(|(column, &value)| excess(column.lower, column.upper, value, value.abs()));
    // `max` would pass over a NaN, which overflow can cause and which must not count as feasible.
    let number = |excess: f64| if excess.is_nan() { f64::MAX } else { excess };
    rows.chain(columns).map(number).fold(0.0, f64::max)
}

/// The size below which an objective counts as zero: 1, or less if all its coefficients are.
pub(super) fn gap_floor(model: &Model) -> f64 {
    let costs = model.columns().iter().map(|column| column.cost);
    let coefficients = costs.chain(model.hessian().entries().map(|entry| entry.2));
    match coefficients.map(f64::abs).fold(0.0, f64::max) {
        0.0 => 1.0,
        largest => largest.min(1.0),
    }
}

/// What multipliers of a linear model's rows prove by weak duality: a lower bound on its objective,
/// taken as one to minimise.
///
/// A reduced cost that points to an infinite limit proves nothing, unless it is flat. Then it is
/// charged as if the column could move twice as far as it is from zero at `point`.
pub(super) fn dual_bound(model: &Model, multipliers: &[f64], point: &[f64]) -> Option<f64> {
    let sign = model.sense().sign();
    let (value, _) = lagrangian(model, sign, multipliers, |column| 2.0 * point[column].abs())?;
    Some(sign * model.constant() + value).filter(|bound| bound.is_finite())
}

/// Whether no point within the columns' limits meets this weighted sum of the rows.
pub(super) fn is_contradiction(model: &Model, weights: &[f64]) -> bool {
    lagrangian(model, 0.0, weights, |_| 0.0).is_some_and(|(value, size)| value > FLAT * size)
}

/// The least value of `weight · cost − multipliers · (rows − limits)` within the columns' limits,
/// and the summed sizes of its terms. A flat column moves no further than its `reach`.
fn lagrangian(
    model: &Model,
    weight: f64,
    multipliers: &[f64],
    reach: impl Fn(usize) -> f64,
) -> Option<(f64, f64)> {
    let (mut value, mut size) = (0.0, 0.0);
    let mut add = |term: f64| (value, size) = (value + term, size + term.abs());
    let mut multipliers = multipliers.to_vec();
    for (row, multiplier) in model.rows().iter().zip(&mut multipliers) {
        match if *multiplier > 0.0 {
            row.lower
        } else {
            row.upper
        } {
            limit if limit.is_finite() => add(*multiplier * limit),
            _ => *multiplier = 0.0,
        }
    }
    let noise = NOISE * multipliers.iter().fold(0.0, |most, y| y.abs().max(most));
    for (column, variable) in model.columns().iter().enumerate() {
        let mut slope = weight * variable.cost;
        let mut flat = FLAT * slope.abs();
        for (row, entry) in model.matrix().column(column) {
            slope -= multipliers[row] * entry;
            flat += (FLAT * multipliers[row].abs() + noise) * entry.abs();
        }
        match if slope > 0.0 {
            variable.lower
        } else {
            variable.upper
        } {
            limit if limit.is_finite() => add(slope * limit),
            _ if slope.abs() <= flat => add(-slope.abs() * reach(column)),
            _ => return None,
        }
    }
    Some((value, size))
}
