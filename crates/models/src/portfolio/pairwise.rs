//! The covariance of returns with gaps, such as those of assets that were listed late.
//!
//! Each pair of assets counts the periods in which both have a return, as pandas's `DataFrame.cov`
//! does. Entries from different periods need not fit together, so the matrix may need a repair.

use faer::{Mat, MatRef};

use super::dense::product;
use super::root::{Request, root};

/// The estimate needs several full matrices, which take gigabytes beyond this many assets.
const MOST_ASSETS: usize = 10_000;

pub(super) struct Pairwise {
    /// A square matrix `R`, with `RᵀR` the covariance of a year.
    pub(super) root: Mat<f64>,
    /// The sum of the sampling variances of the covariance's entries.
    pub(super) sampling_error: f64,
    pub(super) warning: String,
}

/// `returns` has a row for each period, and NaN in its gaps. `means` are those of its columns.
pub(super) fn estimate(
    returns: MatRef<'_, f64>,
    means: &[f64],
    periods_per_year: f64,
    label: &dyn Fn(usize) -> String,
) -> Result<Pairwise, String> {
    let (periods, assets) = returns.shape();
    if assets > MOST_ASSETS {
        return Err(format!(
            "returns with gaps are limited to {MOST_ASSETS} assets, but there are {assets}"
        ));
    }
    let where_known = |entry: &dyn Fn(f64) -> f64| {
        Mat::from_fn(periods, assets, |period, asset| {
            let centred = returns[(period, asset)] - means[asset];
            if centred.is_nan() {
                0.0
            } else {
                entry(centred)
            }
        })
    };
    let (known, centred) = (where_known(&|_| 1.0), where_known(&|value| value));
    let squares = where_known(&|value| value * value);
    let sum = |left: &Mat<f64>, right: &Mat<f64>| product(left.transpose(), right.as_ref());
    let (counts, sums) = (sum(&known, &known), sum(&centred, &known));
    let (products, fourths) = (sum(&centred, &centred), sum(&squares, &squares));

    let shortest = (0..assets).min_by_key(|&asset| counts[(asset, asset)] as usize);
    let shortest = shortest.unwrap_or(0);
    let mut warning = format!(
        "the returns have gaps ({} has {} of {periods}), so each mean and covariance comes from the periods that it has",
        label(shortest),
        counts[(shortest, shortest)]
    );
    let (mut covariance, mut sampling_error) = (vec![0.0; assets * assets], 0.0);
    let mut strangers = None;
    for (row, column) in (0..assets).flat_map(|row| (0..=row).map(move |column| (row, column))) {
        let count = counts[(row, column)];
        if count < 2.0 {
            strangers.get_or_insert((column, row));
            continue;
        }
        // The means of the shared periods differ from those by which the columns were centred.
        let correction = sums[(row, column)] * sums[(column, row)] / count;
        let scale = periods_per_year / (count - 1.0);
        let entry = scale * (products[(row, column)] - correction);
        (
            covariance[row * assets + column],
            covariance[column * assets + row],
        ) = (entry, entry);
        let copies = if row == column { 1.0 } else { 2.0 };
        sampling_error += copies * (scale * scale * fourths[(row, column)] - entry * entry / count);
    }
    if let Some((first, second)) = strangers {
        let (first, second) = (label(first), label(second));
        warning += &format!(
            "; pairs that share fewer than two periods, such as {first} and {second}, count as uncorrelated"
        );
    }
    let request = Request {
        what: "the covariance",
        label,
        split: false,
        repair: true,
    };
    let found = root(&covariance, assets, &request)?;
    if let Some(repaired) = found.warning {
        warning = format!("{warning}; {repaired}");
    }
    let mut root = Mat::zeros(assets, assets);
    (root.get_mut(..found.columns.ncols(), ..)).copy_from(found.columns.transpose());
    Ok(Pairwise {
        root,
        sampling_error,
        warning,
    })
}
