//! The Cholesky factor R of the Hessian along the free variables, updated by plane rotations.

use crate::matrix::dot;

/// An upper triangle, row by row, in a square that has room to grow. All else in it is zero.
#[derive(Default)]
pub(super) struct Triangle {
    size: usize,
    stride: usize,
    entries: Vec<f64>,
}

impl Triangle {
    pub(super) fn clear(&mut self) {
        *self = Self::default();
    }

    fn at(&self, row: usize, column: usize) -> f64 {
        self.entries[row * self.stride + column]
    }

    /// The entries of the last column above the diagonal.
    pub(super) fn last_column(&self) -> impl Iterator<Item = f64> + '_ {
        (0..self.size - 1).map(|row| self.at(row, self.size - 1))
    }

    pub(super) fn last_pivot(&self) -> f64 {
        self.at(self.size - 1, self.size - 1)
    }

    pub(super) fn set_last_pivot(&mut self, pivot: f64) {
        self.entries[(self.size - 1) * (self.stride + 1)] = pivot;
    }

    /// Appends a column with these entries above a diagonal of zero; missing ones are zero.
    pub(super) fn push(&mut self, column: &[f64]) {
        if self.size == self.stride {
            let stride = self.stride + 2 + self.stride / 4;
            let mut entries = vec![0.0; stride * stride];
            for row in 0..self.size {
                entries[row * stride..][..self.size]
                    .copy_from_slice(&self.entries[row * self.stride..][..self.size]);
            }
            (self.stride, self.entries) = (stride, entries);
        }
        for (row, &value) in column.iter().enumerate() {
            self.entries[row * self.stride + self.size] = value;
        }
        self.size += 1;
    }

    /// Solves with the leading part of R that is as large as `vector`.
    pub(super) fn solve(&self, vector: &mut [f64]) {
        let size = vector.len();
        for row in (0..size).rev() {
            let entries = &self.entries[row * self.stride..][row..size];
            vector[row] = (vector[row] - dot(&entries[1..], &vector[row + 1..])) / entries[0];
        }
    }

    /// Solves with the leading part of Rᵀ that is as large as `vector`.
    pub(super) fn solve_transposed(&self, vector: &mut [f64]) {
        let size = vector.len();
        for row in 0..size {
            if vector[row] != 0.0 {
                let entries = &self.entries[row * self.stride..][row..size];
                vector[row] /= entries[0];
                let multiple = vector[row];
                for (value, entry) in vector[row + 1..].iter_mut().zip(&entries[1..]) {
                    *value -= multiple * entry;
                }
            }
        }
    }

    /// Removes a column.
    pub(super) fn remove(&mut self, column: usize) {
        self.close_gap(column, column);
    }

    /// Adds `multiples[j]` times a column to each column `j`, and then removes it.
    pub(super) fn fold(&mut self, column: usize, multiples: &[f64]) {
        for row in (0..column).rev() {
            self.rotate(row, column, row);
        }
        let top = self.at(0, column);
        for (entry, multiple) in self.entries.iter_mut().zip(multiples) {
            *entry += top * multiple;
        }
        self.close_gap(column, 0);
    }

    /// Shifts later columns over `column`, and clears the subdiagonal from row `first` on.
    fn close_gap(&mut self, column: usize, first: usize) {
        let size = self.size;
        for (index, row) in self.entries.chunks_mut(self.stride).take(size).enumerate() {
            let from = index.max(column + 1);
            row.copy_within(from..size, from - 1);
            row[size - 1] = 0.0;
        }
        self.size -= 1;
        for row in first..self.size {
            self.rotate(row, row, row);
        }
    }

    /// Rotates `row` and the next, from column `from` on, to clear the lower entry in `column`.
    fn rotate(&mut self, row: usize, column: usize, from: usize) {
        let (upper, lower) = self.entries[row * self.stride..].split_at_mut(self.stride);
        let length = (upper[column] * upper[column] + lower[column] * lower[column]).sqrt();
        if lower[column] != 0.0 && length > 0.0 {
            let (cosine, sine) = (upper[column] / length, lower[column] / length);
            for (a, b) in upper[from..self.size].iter_mut().zip(&mut lower[from..]) {
                (*a, *b) = (cosine * *a + sine * *b, cosine * *b - sine * *a);
            }
        }
        lower[column] = 0.0;
    }
}
