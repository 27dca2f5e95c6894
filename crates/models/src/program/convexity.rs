//! The refusal of an objective that is not convex, for which no bound would be valid.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::factorize_symbolic_cholesky;
use faer::sparse::{FaerError, SparseColMat, Triplet};
use faer::{Par, Side};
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
    match is_positive_definite(&shifted) {
        Ok(true) => Ok(()),
        Ok(false) => refuse(String::new()),
        Err(error) => Err(Error::System(format!("cannot check convexity: {error}"))),
    }
}

/// Tries a Cholesky factorisation of the matrix with this lower triangle, on the calling thread.
fn is_positive_definite(lower: &SparseColMat<usize, f64>) -> Result<bool, FaerError> {
    let symbolic = factorize_symbolic_cholesky(
        lower.symbolic(),
        Side::Lower,
        Default::default(),
        Default::default(),
    )?;
    let mut factor = Vec::new();
    factor
        .try_reserve_exact(symbolic.len_val())
        .map_err(|_| FaerError::OutOfMemory)?;
    factor.resize(symbolic.len_val(), 0.0);
    let scratch = symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
    let outcome = symbolic.factorize_numeric_llt(
        &mut factor,
        lower.as_ref(),
        Side::Lower,
        Default::default(),
        Par::Seq,
        MemStack::new(&mut MemBuffer::try_new(scratch)?),
        Default::default(),
    );
    Ok(outcome.is_ok())
}
