//! What a solver's multipliers prove about its point, whatever the solver claims.

use super::data::Data;

/// A reduced cost below this share of its terms is zero as far as doubles can tell.
const ROUNDING: f64 = 1e-13;

/// How far the value at `x` can lie above the minimum, by weak duality with the rows' `duals`.
///
/// `gradient` is that of the objective at `x`, and `terms` the sizes of its terms. A reduced cost
/// that points to an infinite limit proves nothing, so that the result is `None`, unless
/// `residual(column, size, terms)` calls it rounding error and says what to charge for it.
pub(super) fn excess(
    data: &Data,
    x: &[f64],
    duals: &[f64],
    (gradient, terms): (&[f64], &[f64]),
    residual: impl Fn(usize, f64, f64) -> Option<f64>,
) -> Option<f64> {
    let (mut reduced, mut terms) = (gradient.to_vec(), terms.to_vec());
    let mut excess = 0.0;
    for (row, &dual) in duals.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
        let limit = if dual > 0.0 {
            data.row_lower[row]
        } else {
            data.row_upper[row]
        };
        // A dual of the wrong sign counts as zero, and shows in the reduced costs.
        if limit.is_finite() {
            let mut activity = 0.0;
            for (column, value) in data.rows.row(row) {
                reduced[column] -= dual * value;
                terms[column] += (dual * value).abs();
                activity += value * x[column];
            }
            excess += dual * (activity - limit);
        }
    }
    for (column, &slope) in reduced.iter().enumerate() {
        if slope.abs() <= ROUNDING * terms[column] {
            continue;
        }
        let limit = if slope > 0.0 {
            data.lower[column]
        } else {
            data.upper[column]
        };
        let to_limit = slope * (x[column] - limit);
        let charge = residual(column, slope.abs(), terms[column]);
        excess += charge.map_or(to_limit, |charge| charge.min(to_limit));
    }
    excess.is_finite().then_some(excess.max(0.0))
}
