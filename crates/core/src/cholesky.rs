//! The dense Cholesky factorisation that all crates share.
//!
//! faer's own `llt` follows a global setting, which any other crate in a user's program can switch
//! to Rayon's global pool. The last digits would then depend on the number of threads, so this
//! one always runs on the calling thread. `clippy.toml` forbids the methods that do not.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::{factor, solve};
use faer::{Mat, MatMut, MatRef, Par};

/// The factor `L` of a positive definite matrix `L·Lᵀ`.
#[derive(Debug)]
pub struct Cholesky(Mat<f64>);

impl Cholesky {
    /// Factorises the symmetric matrix with this lower triangle, if it is positive definite.
    pub fn new(matrix: MatRef<'_, f64>) -> Option<Self> {
        let size = matrix.nrows();
        let mut lower = Mat::zeros(size, size);
        lower.copy_from_triangular_lower(matrix);
        let scratch = factor::cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default());
        factor::cholesky_in_place(
            lower.as_mut(),
            Default::default(),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        )
        .ok()?;
        Some(Self(lower))
    }

    /// A matrix whose lower triangle is `L`. The entries above the diagonal have no meaning.
    pub fn lower(&self) -> MatRef<'_, f64> {
        self.0.as_ref()
    }

    /// Replaces each column `b` by the solution `x` of `L·Lᵀ·x = b`.
    pub fn solve(&self, columns: MatMut<'_, f64>) {
        let scratch =
            solve::solve_in_place_scratch::<f64>(self.0.nrows(), columns.ncols(), Par::Seq);
        solve::solve_in_place(
            self.lower(),
            columns,
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
        );
    }
}
