//! Grids: reading, the unit program, prices and schedules.

#[cfg(feature = "highs")]
mod mip;
mod reading;
mod solving;
#[cfg(feature = "highs")]
mod units;
#[cfg(feature = "highs")]
mod whole;

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    let error = (value - expected).abs() / expected.abs().max(1.0);
    assert!(error <= tolerance, "{value} is not {expected}");
}
