//! Products and spectral decompositions of dense matrices.
//!
//! All run on the calling thread, whatever faer's global parallelism is, so that their last digits
//! never depend on a number of threads.

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::svd::{ComputeSvdVectors, svd, svd_scratch};
use faer::{Accum, Mat, MatRef, Par};

/// Eigenvalues or singular values, with one column of `vectors` for each.
pub(super) struct Spectrum {
    pub(super) values: Vec<f64>,
    pub(super) vectors: Mat<f64>,
}

impl Spectrum {
    /// The rising eigenvalues of the symmetric matrix with this lower triangle, or `None` if the
    /// iteration does not converge.
    pub(super) fn eigen(matrix: MatRef<'_, f64>) -> Option<Self> {
        let size = matrix.nrows();
        let (mut values, mut vectors) = (Diag::zeros(size), Mat::zeros(size, size));
        let wanted = ComputeEigenvectors::Yes;
        let scratch = self_adjoint_evd_scratch::<f64>(size, wanted, Par::Seq, Default::default());
        self_adjoint_evd(
            matrix,
            values.as_mut(),
            Some(vectors.as_mut()),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        )
        .ok()?;
        let values = values.column_vector().iter().copied().collect();
        Some(Self { values, vectors })
    }

    /// The falling singular values with their right singular vectors, or `None` if the iteration
    /// does not converge.
    pub(super) fn singular(matrix: MatRef<'_, f64>) -> Option<Self> {
        let (rows, columns) = matrix.shape();
        let size = rows.min(columns);
        let (mut left, mut vectors) = (Mat::zeros(rows, size), Mat::zeros(columns, size));
        let (mut values, thin) = (Diag::zeros(size), ComputeSvdVectors::Thin);
        let scratch = svd_scratch::<f64>(rows, columns, thin, thin, Par::Seq, Default::default());
        svd(
            matrix,
            values.as_mut(),
            Some(left.as_mut()),
            Some(vectors.as_mut()),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        )
        .ok()?;
        let values = values.column_vector().iter().copied().collect();
        Some(Self { values, vectors })
    }
}

/// `left·right`.
pub(super) fn product(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Mat<f64> {
    let mut product = Mat::zeros(left.nrows(), right.ncols());
    matmul(product.as_mut(), Accum::Replace, left, right, 1.0, Par::Seq);
    product
}
