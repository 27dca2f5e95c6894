//! The square root of a covariance matrix, which may be singular.

use faer::Mat;

use super::dense::{Spectrum, product};

/// Mirror entries may differ by this much as correlations: the rounding of a saved file.
const ASYMMETRY: f64 = 1e-6;
/// An eigenvalue of the correlations below this share of the largest is zero but for rounding.
const ZERO: f64 = 1e-13;
/// A negative one up to this share of the largest can come from rounded entries, and becomes zero.
const SLIGHTLY_NEGATIVE: f64 = 1e-5;
/// Below this share that is not worth a warning.
const UNNOTICEABLE: f64 = 1e-10;
/// A message names this many of the variables that have a negative variance together.
const NAMED: usize = 4;
/// A correlation beyond this size is a wrong number or a wrong unit, which no repair should hide.
const BEYOND_REPAIR: f64 = 1e3;
const REMEDY: &str = "correct it, or ask for a repair with --repair-covariance";

/// `covariance = columns·columnsᵀ + diag(diagonal)`.
pub(super) struct Root {
    pub(super) columns: Mat<f64>,
    pub(super) diagonal: Vec<f64>,
    pub(super) warning: Option<String>,
}

/// How to treat a matrix, and how messages speak of it.
pub(super) struct Request<'a> {
    /// What messages call the matrix.
    pub(super) what: &'a str,
    /// What messages call a variable.
    pub(super) label: &'a dyn Fn(usize) -> String,
    /// Whether the diagonal takes the largest share of every variance that it can, or else is 0.
    pub(super) split: bool,
    /// Whether to repair a matrix that is further from positive semidefinite than rounding explains.
    pub(super) repair: bool,
}

pub(super) fn root(covariance: &[f64], size: usize, request: &Request<'_>) -> Result<Root, String> {
    let Request {
        what,
        label,
        split,
        repair,
    } = *request;
    let at = |row: usize, column: usize| covariance[row * size + column];
    if let Some(place) = covariance.iter().position(|entry| !entry.is_finite()) {
        let (row, column) = (label(place / size), label(place % size));
        return Err(format!(
            "{what} of {row} and {column} is {}",
            covariance[place]
        ));
    }
    if let Some(row) = (0..size).find(|&row| at(row, row) < 0.0) {
        return Err(format!(
            "{what} is not positive semidefinite: {} has the variance {}",
            label(row),
            at(row, row)
        ));
    }
    let deviations: Vec<f64> = (0..size).map(|row| at(row, row).sqrt()).collect();
    let largest_variance = (0..size).fold(0.0, |most, row| at(row, row).max(most));
    let mut correlations = Mat::zeros(size, size);
    for (row, column) in (0..size).flat_map(|column| (column..size).map(move |row| (row, column))) {
        let (entry, mirror, unit) = (
            at(row, column),
            at(column, row),
            deviations[row] * deviations[column],
        );
        let noise = ZERO * largest_variance;
        if (entry - mirror).abs() > ASYMMETRY * unit + noise {
            let (row, column) = (label(row), label(column));
            return Err(format!(
                "{what} is not symmetric: {entry} for {row} and {column}, but {mirror} the other way round"
            ));
        }
        let is_beyond = |correlation: f64| entry.abs() > correlation * unit + noise;
        if is_beyond(BEYOND_REPAIR) || !repair && is_beyond(1.0 + SLIGHTLY_NEGATIVE * size as f64) {
            let remedy = if is_beyond(BEYOND_REPAIR) {
                "correct it"
            } else {
                REMEDY
            };
            let (row, column) = (label(row), label(column));
            return Err(format!(
                "{what} is not positive semidefinite: {entry} for {row} and {column} means a correlation beyond ±1; {remedy}"
            ));
        }
        if unit > 0.0 {
            correlations[(row, column)] = 0.5 * (entry + mirror) / unit;
        }
    }
    // A variable without variance stays apart, and must not pass for a singular direction.
    (0..size).for_each(|row| correlations[(row, row)] = 1.0);
    if size == 0 {
        return Ok(Root {
            columns: correlations,
            diagonal: Vec::new(),
            warning: None,
        });
    }

    let Spectrum { values, vectors } = Spectrum::eigen(correlations.as_ref())
        .ok_or_else(|| format!("{what} has no eigenvalues that could be found"))?;
    let (least, largest) = (values[0], values[size - 1]);
    if least < -SLIGHTLY_NEGATIVE * largest {
        if repair {
            return Ok(repaired(
                &correlations,
                &values,
                &vectors,
                &deviations,
                request,
            ));
        }
        let mut rows: Vec<usize> = (0..size).collect();
        rows.sort_by(|&a, &b| vectors[(b, 0)].abs().total_cmp(&vectors[(a, 0)].abs()));
        let names = Vec::from_iter(rows.into_iter().take(NAMED).map(label)).join(", ");
        return Err(format!(
            "{what} is not positive semidefinite: its correlations have the eigenvalue {least:.3e}, mostly from {names}; {REMEDY}"
        ));
    }
    let warning = (least < -UNNOTICEABLE * largest).then(|| {
        format!("{what} is not quite positive semidefinite; eigenvalues of its correlations down to {least:.1e} count as 0")
    });
    let shift = if split && least > ZERO * largest {
        least
    } else {
        0.0
    };
    let has_variance =
        |column: usize| (0..size).any(|row| vectors[(row, column)] * deviations[row] != 0.0);
    let kept: Vec<usize> = (0..size)
        .rev()
        .filter(|&column| values[column] - shift > ZERO * largest && has_variance(column))
        .collect();
    let entry = |row: usize, column: usize| {
        deviations[row] * vectors[(row, kept[column])] * (values[kept[column]] - shift).sqrt()
    };
    Ok(Root {
        columns: Mat::from_fn(size, kept.len(), entry),
        diagonal: (0..size).map(|row| shift * at(row, row)).collect(),
        warning,
    })
}

/// Sets the negative eigenvalues of the correlations to 0 and scales the diagonal back to 1, which
/// keeps every variance. This is the spectral method of Rebonato and Jäckel.
fn repaired(
    correlations: &Mat<f64>,
    values: &[f64],
    vectors: &Mat<f64>,
    deviations: &[f64],
    request: &Request<'_>,
) -> Root {
    let size = values.len();
    let rank = values
        .iter()
        .filter(|&&value| value > ZERO * values[size - 1])
        .count();
    let clipped = Mat::from_fn(size, rank, |row, column| {
        vectors[(row, size - 1 - column)] * values[size - 1 - column].sqrt()
    });
    // Dropping negative eigenvalues only raises the diagonal, so no length is below 1.
    let lengths: Vec<f64> = clipped.row_iter().map(|row| row.norm_l2()).collect();
    let scaled = Mat::from_fn(size, rank, |row, column| {
        clipped[(row, column)] / lengths[row]
    });
    let mended = product(scaled.as_ref(), scaled.transpose());
    let change = |pair: (usize, usize)| (mended[pair] - correlations[pair]).abs();
    let (row, column) = (0..size)
        .flat_map(|row| (0..row).map(move |column| (row, column)))
        .max_by(|&a, &b| change(a).total_cmp(&change(b)))
        .unwrap_or_default();
    let warning = format!(
        "{} was not positive semidefinite and was repaired: the variances stay, and the correlation that moved most is that of {} and {}, from {:.3} to {:.3}",
        request.what,
        (request.label)(column),
        (request.label)(row),
        correlations[(row, column)],
        mended[(row, column)]
    );
    Root {
        columns: Mat::from_fn(size, rank, |row, column| {
            deviations[row] * scaled[(row, column)]
        }),
        diagonal: vec![0.0; size],
        warning: Some(warning),
    }
}

/// The entries of a matrix, row by row.
pub(super) fn by_rows(matrix: faer::MatRef<'_, f64>) -> Vec<f64> {
    matrix
        .row_iter()
        .flat_map(|row| row.iter().copied())
        .collect()
}
