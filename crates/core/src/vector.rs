//! Small operations on dense vectors.

pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    // Four running sums, so that the compiler may use vector instructions.
    let ((left4, left_rest), (right4, right_rest)) =
        (left.as_chunks::<4>(), right.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in left4.iter().zip(right4) {
        for lane in 0..4 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let rest: f64 = left_rest.iter().zip(right_rest).map(|(a, b)| a * b).sum();
    (sums[0] + sums[1]) + (sums[2] + sums[3]) + rest
}

pub(crate) fn norm(values: &[f64]) -> f64 {
    dot(values, values).sqrt()
}

pub(crate) fn max_norm(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

pub(crate) fn sum_norm(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).sum()
}

/// `target += factor · values`.
pub(crate) fn add_scaled(target: &mut [f64], factor: f64, values: &[f64]) {
    for (total, value) in target.iter_mut().zip(values) {
        *total += factor * value;
    }
}

pub(crate) fn scale(values: &mut [f64], factor: f64) {
    values.iter_mut().for_each(|value| *value *= factor);
}
