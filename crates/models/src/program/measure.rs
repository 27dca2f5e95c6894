//! A point's objective and violation on the user's own, unscaled model.

use levelcut_formats::Model;

/// The objective at `point`, in the model's sense and with its constant.
pub(super) fn objective(model: &Model, point: &[f64]) -> f64 {
    let linear = (model.columns().iter().zip(point)).map(|(column, value)| column.cost * value);
    let quadratic = (model.hessian().entries()).map(|(i, j, q)| 0.5 * q * point[i] * point[j]);
    model.constant() + linear.chain(quadratic).sum::<f64>()
}

/// The worst excess over a limit, relative to 1 + the largest term of that row.
pub(super) fn violation(model: &Model, point: &[f64]) -> f64 {
    let mut sums = vec![(0.0, 0.0_f64); model.rows().len()];
    for (row, column, entry) in model.matrix().entries() {
        let (term, (sum, largest)) = (entry * point[column], sums[row]);
        sums[row] = (sum + term, largest.max(term.abs()));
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
