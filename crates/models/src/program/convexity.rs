//! The refusal of an objective that is not convex, for which no bound would be valid.

use faer::Side;
use faer::sparse::{SparseColMat, Triplet};
use levelcut_core::Error;
use levelcut_formats::{Model, Sense, quote};

/// How far below zero an eigenvalue may lie once the diagonal is scaled to 1. A singular Hessian
/// that was written with nine digits is off by about this much.
const EIGENVALUE_TOLERANCE: f64 = 1e-8;

pub(super) fn check(model: &Model) -> Result<(), Error> {
    let (hessian, sign) = (model.hessian(), model.sense().sign());
    if hessian.nonzeros() == 0 {
        return Ok(());
    }
    let refuse = |reason: String| {
        let shape = match model.sense() {
            Sense::Minimise => "minimised but not convex",
            Sense::Maximise => "maximised but not concave",
        };
        Err(Error::Invalid(format!(
            "non-convex objectives are not supported: this one is {shape}{reason}"
        )))
    };
    let mut diagonal = vec![0.0; hessian.columns()];
    let mut is_dominant = true;
    for (column, own) in diagonal.iter_mut().enumerate() {
        let entries = hessian.column(column);
        let found = entries.clone().find(|entry| entry.0 == column);
        *own = sign * found.map_or(0.0, |entry| entry.1);
        if *own <= 0.0 && entries.len() > 0 {
            return refuse(format!(" in column {}", quote(&model.column_name(column))));
        }
        is_dominant &= entries.map(|entry| entry.1.abs()).sum::<f64>() <= 2.0 * *own;
    }
    if is_dominant {
        return Ok(());
    }
    let below = hessian.entries().filter(|(row, column, _)| row > column);
    let scaled = |i: usize, j: usize, q: f64| sign * q / diagonal[i].sqrt() / diagonal[j].sqrt();
    let size = diagonal.len();
    let entries: Vec<_> = (below.map(|(i, j, q)| Triplet::new(i, j, scaled(i, j, q))))
        .chain((0..size).map(|j| Triplet::new(j, j, 1.0 + EIGENVALUE_TOLERANCE)))
        .collect();
    let shifted = SparseColMat::<usize, f64>::try_new_from_triplets(size, size, &entries)
        .map_err(|error| Error::System(format!("cannot check convexity: {error}")))?;
    match shifted.sp_cholesky(Side::Lower) {
        Ok(_) => Ok(()),
        Err(faer::sparse::linalg::LltError::Numeric(_)) => refuse(String::new()),
        Err(error) => Err(Error::System(format!("cannot check convexity: {error}"))),
    }
}
