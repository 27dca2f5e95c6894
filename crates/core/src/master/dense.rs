//! The reduced system as a dense matrix with a Cholesky factorisation.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};

use super::cut_set::CutSet;
use super::normal::Normal;
use super::part::Part;
use super::problem::{Goal, Master};
use crate::parallel::prelude::*;

/// About how many times faster a matrix product multiplies than a scattered update does.
const PRODUCT_SPEEDUP: usize = 25;
/// The vectors gathered for one matrix product.
const PANEL: usize = 128;
/// The side of the square tiles on which threads work. Fixed, so that rounding is too.
const TILE: usize = 128;
/// Shifts of the unit diagonal, tried in turn until the factorisation succeeds.
const SHIFTS: [f64; 5] = [1e-15, 1e-13, 1e-11, 1e-8, 1e-5];

pub(super) struct DenseNormal {
    rows: usize,
    /// Partial sums, each over some consecutive parts; the first becomes the whole matrix.
    sums: Vec<Sum>,
    /// The reciprocal root of the diagonal.
    scaling: Vec<f64>,
    factor: Vec<f64>,
}

/// The lower triangle of `Σ v·vᵀ`, by columns.
#[derive(Clone, Default)]
struct Sum {
    matrix: Vec<f64>,
    /// Wide vectors that wait for the next matrix product.
    panel: Vec<f64>,
    roots: Vec<f64>,
    scratch: Vec<f64>,
}

/// The multiplications, counted at the speed of a matrix product, to add one of a cut set's vectors.
fn vector_work(cut_set: &CutSet, rows: usize) -> usize {
    (PRODUCT_SPEEDUP * cut_set.rows.len().pow(2)).min(rows * rows) / 2
}

fn assembly_work(master: &Master) -> usize {
    let rows = master.base.len();
    master
        .cut_sets
        .iter()
        .map(|cut_set| cut_set.errors.len() * vector_work(cut_set, rows))
        .sum()
}

impl DenseNormal {
    pub(super) fn new(master: &Master) -> Self {
        let rows = master.base.len();
        // Clearing and merging one more partial sum has to be cheap beside filling it.
        let sums = assembly_work(master) / (2 * PRODUCT_SPEEDUP * rows * rows).max(1);
        Self {
            rows,
            sums: vec![Sum::default(); sums.clamp(1, 64)],
            scaling: Vec::new(),
            factor: Vec::new(),
        }
    }

    /// The multiplications of one factorisation, at the speed of a matrix product.
    pub(super) fn work(master: &Master) -> f64 {
        let rows = master.base.len() as f64;
        assembly_work(master) as f64 + rows * rows * (rows / 6.0 + 4.0 * PRODUCT_SPEEDUP as f64)
    }

    fn assemble(&mut self, parts: &[Part<'_>], goal: &Goal<'_>) {
        let rows = self.rows;
        let parts_each = parts.len().div_ceil(self.sums.len());
        self.sums.truncate(parts.len().div_ceil(parts_each));
        self.sums
            .par_iter_mut()
            .zip(parts.par_chunks(parts_each))
            .for_each(|(sum, parts)| sum.fill(parts, rows));
        let (whole, others) = self
            .sums
            .split_first_mut()
            .expect("there is always one sum");
        let complete = |(column, entries): (usize, &mut [f64])| {
            for other in others.iter() {
                crate::vector::add_scaled(
                    &mut entries[column..],
                    1.0,
                    &other.matrix[column * rows..][column..rows],
                );
            }
            entries[column] += goal.penalty;
        };
        let columns_each = TILE * TILE / (rows * (1 + others.len())) + 1;
        whole
            .matrix
            .par_chunks_mut(rows)
            .with_min_len(4 * columns_each)
            .enumerate()
            .for_each(complete);
    }
}

impl Sum {
    fn fill(&mut self, parts: &[Part<'_>], rows: usize) {
        self.matrix.clear();
        self.matrix.resize(rows * rows, 0.0);
        for (cut_set, stiffness) in parts.iter().flat_map(Part::stiffness) {
            let width = cut_set.rows.len();
            if width == 0 {
                continue;
            }
            cut_set.roots(stiffness, &mut self.roots, &mut self.scratch);
            if width == 1 || vector_work(cut_set, rows) < rows * rows / 2 {
                self.scatter(cut_set, rows);
                continue;
            }
            for root in self.roots.chunks_exact(width) {
                let start = self.panel.len();
                self.panel.resize(start + rows, 0.0);
                cut_set
                    .rows()
                    .zip(root)
                    .for_each(|(row, &value)| self.panel[start + row] = value);
            }
            if self.panel.len() >= PANEL * rows {
                self.flush(rows);
            }
        }
        self.flush(rows);
    }

    fn scatter(&mut self, cut_set: &CutSet, rows: usize) {
        for root in self.roots.chunks_exact(cut_set.rows.len()) {
            for (position, (column, &factor)) in cut_set.rows().zip(root).enumerate() {
                if factor != 0.0 {
                    let entries = &mut self.matrix[column * rows..][..rows];
                    for (&row, value) in cut_set.rows[position..].iter().zip(&root[position..]) {
                        entries[row as usize] += factor * value;
                    }
                }
            }
        }
    }

    fn flush(&mut self, rows: usize) {
        if !self.panel.is_empty() {
            let panel = MatRef::from_column_major_slice(&self.panel, rows, self.panel.len() / rows);
            add_square(
                MatMut::from_column_major_slice_mut(&mut self.matrix, rows, rows),
                1.0,
                panel,
            );
            self.panel.clear();
        }
    }
}

/// `lower triangle of matrix += factor·panel·panelᵀ`, tile by tile.
fn add_square(mut matrix: MatMut<'_, f64>, factor: f64, panel: MatRef<'_, f64>) {
    let mut tiles = Vec::new();
    while matrix.ncols() > 0 {
        let (column, width) = (panel.nrows() - matrix.nrows(), TILE.min(matrix.ncols()));
        let (left, rest) = matrix.split_at_col_mut(width);
        let rows = (column..).step_by(TILE).zip(row_tiles(left));
        tiles.extend(rows.map(|(row, tile)| (row, column, tile)));
        matrix = rest.get_mut(width.., ..);
    }
    tiles.into_par_iter().for_each(|(row, column, tile)| {
        let left = panel.subrows(row, tile.nrows());
        let right = panel.subrows(column, tile.ncols()).transpose();
        let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        let own = if row == column { lower } else { full };
        matmul(
            tile,
            own,
            Accum::Add,
            left,
            full,
            right,
            full,
            factor,
            Par::Seq,
        );
    });
}

/// The rows of a matrix, [`TILE`] at a time.
fn row_tiles(mut matrix: MatMut<'_, f64>) -> Vec<MatMut<'_, f64>> {
    let mut tiles = Vec::new();
    while matrix.nrows() > 0 {
        let height = TILE.min(matrix.nrows());
        let (tile, rest) = matrix.split_at_row_mut(height);
        tiles.push(tile);
        matrix = rest;
    }
    tiles
}

/// Overwrites the lower triangle with its Cholesky factor. False if a pivot is not positive.
fn cholesky(mut matrix: MatMut<'_, f64>) -> bool {
    let mut memory = MemBuffer::new(llt::factor::cholesky_in_place_scratch::<f64>(
        TILE,
        Par::Seq,
        Default::default(),
    ));
    while matrix.ncols() > 0 {
        let width = TILE.min(matrix.ncols());
        let (mut diagonal, _, mut below, mut rest) = matrix.split_at_mut(width, width);
        let stack = MemStack::new(&mut memory);
        if llt::factor::cholesky_in_place(
            diagonal.rb_mut(),
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        )
        .is_err()
        {
            return false;
        }
        let diagonal = diagonal.rb();
        row_tiles(below.rb_mut()).into_par_iter().for_each(|tile| {
            solve_lower_triangular_in_place(diagonal, tile.transpose_mut(), Par::Seq);
        });
        add_square(rest.rb_mut(), -1.0, below.rb());
        matrix = rest;
    }
    true
}

impl Normal for DenseNormal {
    fn factor(&mut self, parts: &[Part<'_>], goal: &Goal<'_>) -> bool {
        let rows = self.rows;
        if rows == 0 {
            return true;
        }
        self.assemble(parts, goal);
        let matrix = &self.sums[0].matrix;
        let diagonal = matrix.iter().step_by(rows + 1);
        self.scaling = diagonal
            .map(|&entry| {
                if entry > 0.0 {
                    entry.sqrt().recip()
                } else {
                    0.0
                }
            })
            .collect();
        self.factor.resize(rows * rows, 0.0);
        SHIFTS.iter().any(|shift| {
            let (scaling, columns) = (&self.scaling, self.factor.par_chunks_mut(rows));
            let columns = columns.zip(matrix.par_chunks(rows)).enumerate();
            let scale = |(column, (target, source)): (usize, (&mut [f64], &[f64]))| {
                for row in column..rows {
                    target[row] = source[row] * scaling[row] * scaling[column];
                }
                target[column] = 1.0 + shift;
            };
            columns
                .with_min_len(4 * TILE * TILE / rows + 1)
                .for_each(scale);
            cholesky(MatMut::from_column_major_slice_mut(
                &mut self.factor,
                rows,
                rows,
            ))
        })
    }

    fn solve(&mut self, rest: &mut [f64]) {
        let factor = MatRef::from_column_major_slice(&self.factor, self.rows, self.rows);
        let rescale = |rest: &mut [f64]| {
            rest.iter_mut()
                .zip(&self.scaling)
                .for_each(|(value, scale)| *value *= scale)
        };
        rescale(rest);
        let mut column = MatMut::from_column_major_slice_mut(rest, self.rows, 1);
        solve_lower_triangular_in_place(factor, column.rb_mut(), Par::Seq);
        solve_upper_triangular_in_place(factor.transpose(), column, Par::Seq);
        rescale(rest);
    }
}
