//! The test that a Hessian is positive semidefinite. Not part of the stable API.
//!
//! Columns that no quadratic term joins are tested apart, so a model of many blocks needs only many
//! small dense factors.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::factorize_symbolic_cholesky;
use faer::sparse::{FaerError, SparseColMat, Triplet};
use faer::{Mat, Par, Side};

use crate::cholesky::Cholesky;
use crate::error::Error;
use crate::tolerances::NEGATIVE_EIGENVALUE;

/// Up to so many columns a dense factor is quicker than ordering a sparse one.
const DENSE_COLUMNS: usize = 200;

/// Whether the symmetric matrix with this diagonal and these columns is positive semidefinite.
/// It runs on the calling thread.
pub fn is_semidefinite<I: ExactSizeIterator<Item = (usize, f64)>>(
    diagonal: &[f64],
    column: impl Fn(usize) -> I,
) -> Result<bool, Error> {
    let used = (0..diagonal.len()).filter(|&j| column(j).len() > 0);
    if used.clone().any(|j| diagonal[j] <= 0.0) {
        return Ok(false);
    }
    let is_dominant = |&j: &usize| column(j).map(|e| e.1.abs()).sum::<f64>() <= 2.0 * diagonal[j];
    let scaling = Vec::from_iter(diagonal.iter().map(|value| value.sqrt().recip()));
    // Each column's position within its connected component.
    let mut places = vec![None; diagonal.len()];
    let (mut members, mut lower) = (Vec::new(), Vec::new());
    for first in used.filter(|j| !is_dominant(j)) {
        if places[first].is_some() {
            continue;
        }
        places[first] = Some(0);
        members.clear();
        members.push(first);
        lower.clear();
        let mut own = 0;
        while let Some(&j) = members.get(own) {
            lower.push(Triplet::new(own, own, 1.0 + NEGATIVE_EIGENVALUE));
            for (i, value) in column(j) {
                let other = *places[i].get_or_insert_with(|| {
                    members.push(i);
                    members.len() - 1
                });
                if other > own {
                    lower.push(Triplet::new(other, own, value * scaling[i] * scaling[j]));
                }
            }
            own += 1;
        }
        if !is_definite(members.len(), &lower)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether the matrix with this lower triangle has a Cholesky factor.
fn is_definite(size: usize, lower: &[Triplet<usize, usize, f64>]) -> Result<bool, Error> {
    if size <= DENSE_COLUMNS {
        let mut matrix = Mat::zeros(size, size);
        (lower.iter()).for_each(|entry| matrix[(entry.row, entry.col)] = entry.val);
        return Ok(Cholesky::new(matrix.as_ref()).is_some());
    }
    let fault = |cause: String| Error::System(format!("cannot check convexity: {cause}"));
    let matrix = SparseColMat::try_new_from_triplets(size, size, lower);
    let matrix = matrix.map_err(|error| fault(error.to_string()))?;
    has_sparse_factor(&matrix).map_err(|error| fault(error.to_string()))
}

fn has_sparse_factor(lower: &SparseColMat<usize, f64>) -> Result<bool, FaerError> {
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
