//! The step between the objective's values at integer points, which lets a bound be rounded up.

use levelcut_core::tolerances::ROUNDING;
use levelcut_formats::Model;

/// Costs with more decimals than this count as having no common step.
const MOST_DECIMALS: i32 = 6;
/// Beyond this size any number is within rounding error of a whole one.
const LARGEST: f64 = 1e12;

/// The greatest common divisor of the costs, if only integer columns have any.
pub(super) fn of_objective(model: &Model) -> Option<f64> {
    let priced = || model.columns().iter().filter(|column| column.cost != 0.0);
    if model.hessian().nonzeros() > 0 || priced().any(|column| !column.integer) {
        return None;
    }
    (0..=MOST_DECIMALS).find_map(|decimals| {
        let unit = 10.0_f64.powi(decimals);
        let divisor = priced().try_fold(0, |divisor, column| {
            let cost = column.cost.abs() * unit;
            let is_whole = cost <= LARGEST && (cost - cost.round()).abs() <= ROUNDING * cost;
            is_whole.then(|| greatest_common_divisor(divisor, cost.round() as u64))
        })?;
        Some(divisor.max(1) as f64 / unit)
    })
}

fn greatest_common_divisor(mut first: u64, mut second: u64) -> u64 {
    while second > 0 {
        (first, second) = (second, first % second);
    }
    first
}
