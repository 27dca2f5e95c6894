//! Coupling rows that need no price, or a price of one sign only.
//!
//! Nothing is substituted and no limit moves into a block, so the bound stays the dual function of
//! the user's own model at the returned prices.

use levelcut_formats::Model;

const INF: f64 = f64::INFINITY;

/// The limits of `rows`, less those that the limits of the columns enforce already.
pub(super) fn needed_limits(model: &Model, rows: &[usize]) -> Vec<(f64, f64)> {
    if rows.is_empty() {
        return Vec::new();
    }
    let mut reach = vec![(0.0, 0.0); model.rows().len()];
    for (column, variable) in model.columns().iter().enumerate() {
        for (row, entry) in model.matrix().column(column) {
            let (first, second) = (entry * variable.lower, entry * variable.upper);
            reach[row].0 += first.min(second);
            reach[row].1 += first.max(second);
        }
    }
    let needed = |&row: &usize| {
        let (limits, (least, most)) = (model.rows()[row], reach[row]);
        if limits.lower > limits.upper {
            return (limits.lower, limits.upper);
        }
        (
            if least >= limits.lower {
                -INF
            } else {
                limits.lower
            },
            if most <= limits.upper {
                INF
            } else {
                limits.upper
            },
        )
    };
    rows.iter().map(needed).collect()
}

/// Whether a row with these limits holds at every point.
pub(super) fn is_free(limits: (f64, f64)) -> bool {
    limits == (-INF, INF)
}
