//! The sum of the blocks' curvatures over some rows.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, ColMut, Mat, MatRef, Par};

use crate::answer::Answer;
use crate::curvature::Curvature;
use crate::parallel::prelude::*;

/// The most partial sums. They depend on the sizes alone, so rounding does too.
const MOST_SUMS: usize = 16;
/// Clearing and merging a partial sum has to be cheap beside filling it.
const BLOCKS_EACH: usize = 32;
/// Fewer columns than this are not worth a task.
const COLUMNS_EACH: usize = 32;

/// The symmetric matrix over the `chosen` of all `rows`.
pub(super) fn assemble(answers: &[Answer], chosen: &[usize], rows: usize) -> Mat<f64> {
    let mut positions = vec![None; rows];
    chosen
        .iter()
        .enumerate()
        .for_each(|(position, &row)| positions[row] = Some(position));
    let sum = |answers: &[Answer]| {
        let mut sum = Mat::zeros(chosen.len(), chosen.len());
        for curvature in answers
            .iter()
            .filter_map(|answer| answer.curvature.as_deref())
        {
            add(&mut sum, curvature, &positions);
        }
        sum
    };
    let each = answers.len().div_ceil(MOST_SUMS).max(BLOCKS_EACH);
    let sums: Vec<Mat<f64>> = answers.par_chunks(each).map(sum).collect();
    let mut sums = sums.into_iter();
    let mut matrix = sums.next().unwrap_or_else(|| sum(&[]));
    let columns = Vec::from_iter(matrix.col_iter_mut().enumerate());
    let merge = |(column, mut total): (usize, ColMut<'_, f64>)| {
        (sums.as_slice().iter()).for_each(|sum| total += sum.col(column));
    };
    (columns.into_par_iter().with_min_len(COLUMNS_EACH)).for_each(merge);
    for column in 0..chosen.len() {
        for row in 0..column {
            matrix[(row, column)] = matrix[(column, row)];
        }
    }
    matrix
}

/// Adds to the lower triangle.
fn add(sum: &mut Mat<f64>, curvature: &Curvature, positions: &[Option<usize>]) {
    let places = curvature.rows.len();
    let position = |place: usize| positions[curvature.rows[place]];
    // Each position in the sum, rising, with its place in the block's own rows.
    let mut kept: Vec<_> = (0..places)
        .filter_map(|place| Some((position(place)?, place)))
        .collect();
    kept.sort_unstable();
    if !curvature.matrix.is_empty() {
        for (first, &(column, own_column)) in kept.iter().enumerate() {
            let (target, source) = (
                sum.col_as_slice_mut(column),
                &curvature.matrix[own_column * places..],
            );
            kept[first..]
                .iter()
                .for_each(|&(row, own_row)| target[row] += source[own_row]);
        }
    }
    for &(a, b, value) in &curvature.entries {
        if let Some((a, b)) = position(a).zip(position(b)) {
            sum[(a.max(b), a.min(b))] += value;
        }
    }
    if !curvature.squares.is_empty() && !kept.is_empty() {
        let rank = curvature.squares.len() / places;
        let columns: Vec<_> = kept
            .iter()
            .map(|&(_, place)| &curvature.squares[place * rank..][..rank])
            .collect();
        let columns = columns.concat();
        let columns = MatRef::from_column_major_slice(&columns, rank, kept.len());
        let mut square = Mat::<f64>::zeros(kept.len(), kept.len());
        let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        matmul(
            square.as_mut(),
            lower,
            Accum::Replace,
            columns.transpose(),
            full,
            columns,
            full,
            1.0,
            Par::Seq,
        );
        for (first, &(column, _)) in kept.iter().enumerate() {
            let (target, source) = (
                sum.col_as_slice_mut(column),
                &square.col_as_slice(first)[first..],
            );
            kept[first..]
                .iter()
                .zip(source)
                .for_each(|(&(row, _), value)| target[row] -= value);
        }
    }
}
