//! Doubles as exact fractions.

use dashu_ratio::RBig;

/// The number that a finite double is.
pub fn exact(value: f64) -> RBig {
    RBig::try_from(value).unwrap()
}

/// The number that its author meant by a finite double: the shortest decimal that rounds to it.
/// In this reading a ray with the costs 0.1, 0.2 and −0.3 is level.
pub fn decimal(value: f64) -> RBig {
    if value.fract() == 0.0 {
        return exact(value);
    }
    let text = value.to_string();
    let (whole, fraction) = text.split_once('.').unwrap();
    let digits: i128 = format!("{whole}{fraction}").parse().unwrap();
    fraction
        .chars()
        .fold(RBig::from(digits), |number, _| number / RBig::from(10))
}

pub fn rounded(value: &RBig) -> f64 {
    value.to_f64().value()
}

/// A sum of products without rounding, and the sum of their sizes.
pub fn dot(pairs: impl IntoIterator<Item = (f64, f64)>) -> (RBig, f64) {
    let add = |(sum, size), (a, b): (f64, f64)| (sum + exact(a) * exact(b), size + (a * b).abs());
    pairs.into_iter().fold((RBig::ZERO, 0.0), add)
}
