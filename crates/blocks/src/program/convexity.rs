//! The test that a Hessian is positive semidefinite.

use faer::Mat;
use levelcut_core::Cholesky;

use super::data::Data;
use crate::clarabel::factor;
use crate::matrix::Matrix;

/// How far below zero an eigenvalue may lie once the diagonal is scaled to 1. A singular Hessian
/// that was written with nine digits is off by about this much.
const EIGENVALUE_TOLERANCE: f64 = 1e-8;
/// Up to so many curved columns a dense factor is quicker than ordering a sparse one.
const DENSE_ROWS: usize = 200;

pub(super) fn is_convex(data: &Data) -> bool {
    let (hessian, diagonal) = (&data.hessian, &data.diagonal);
    let used = (0..hessian.rows()).filter(|&row| hessian.row(row).len() > 0);
    if used.clone().any(|row| diagonal[row] <= 0.0) {
        return false;
    }
    let total = |row: usize| hessian.row(row).map(|entry| entry.1.abs()).sum::<f64>();
    if used.clone().all(|row| total(row) <= 2.0 * diagonal[row]) {
        return true;
    }
    let roots: Vec<_> = diagonal.iter().map(|value| value.sqrt()).collect();
    let used: Vec<_> = used.collect();
    if used.len() <= DENSE_ROWS {
        let (size, mut places) = (used.len(), vec![0; hessian.rows()]);
        (used.iter().enumerate()).for_each(|(place, &row)| places[row] = place);
        let mut matrix = Mat::from_fn(size, size, |i, j| f64::from(i == j) * EIGENVALUE_TOLERANCE);
        for (i, j, value) in hessian.entries() {
            matrix[(places[i], places[j])] += value / roots[i] / roots[j];
        }
        return Cholesky::new(matrix.as_ref()).is_some();
    }
    let mut triangle = Matrix::default();
    for row in 0..hessian.rows() {
        let below = hessian.row(row).filter(|entry| entry.0 < row);
        let scaled = below.map(|(column, value)| (column, value / roots[row] / roots[column]));
        triangle.push_row(scaled.chain([(row, 1.0 + EIGENVALUE_TOLERANCE)]));
    }
    factor(&triangle, true).is_some_and(|factors| factors.D.iter().all(|&pivot| pivot > 0.0))
}
