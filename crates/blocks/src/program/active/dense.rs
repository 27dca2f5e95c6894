//! The inverse of a small basis as a full matrix, which vector instructions make the quicker form.

use std::cell::RefCell;

use pulp::{Arch, Simd, WithSimd};

use crate::matrix::for_nonzeros;

/// Columns are padded with zeros to a multiple of this. Sums run over so many lanes on every
/// processor, so that all round alike.
const LANES: usize = 8;
type Lanes = [f64; LANES];

pub(super) struct Inverse {
    /// Column by column.
    entries: Vec<Lanes>,
    /// One padded column.
    work: RefCell<Vec<Lanes>>,
    arch: Arch,
}

/// A loop that is compiled for the widest vectors that the processor has.
enum Kernel<'a> {
    /// The matrix, a vector, and the sum to add their product to.
    Product(&'a [Lanes], &'a [f64], &'a mut [Lanes]),
    /// The matrix, a vector, and the place for its products with the columns.
    Transposed(&'a [Lanes], &'a [Lanes], &'a mut [f64]),
    /// The matrix, a new column solved with it, the pivot row, and the column's scale.
    Pivot(&'a mut [Lanes], &'a [Lanes], usize, f64),
}

impl WithSimd for Kernel<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        match self {
            Self::Product(matrix, vector, sum) => {
                let height = sum.len();
                for_nonzeros(
                    vector,
                    #[inline(always)]
                    |at, value| add_multiple(sum, value, &matrix[at * height..][..height]),
                );
            }
            Self::Transposed(matrix, vector, products) => {
                for (product, column) in products.iter_mut().zip(matrix.chunks(vector.len())) {
                    let mut sums = [0.0; LANES];
                    for (a, b) in column.iter().zip(vector) {
                        for lane in 0..LANES {
                            sums[lane] += a[lane] * b[lane];
                        }
                    }
                    let [a, b, c, d, e, f, g, h] = sums;
                    *product = ((a + e) + (c + g)) + ((b + f) + (d + h));
                }
            }
            Self::Pivot(matrix, solved, row, scale) => {
                let inverse = solved.as_flattened()[row].recip();
                for column in matrix.chunks_mut(solved.len()) {
                    let multiple = inverse * column.as_flattened()[row];
                    if multiple != 0.0 {
                        add_multiple(column, -multiple, solved);
                        column.as_flattened_mut()[row] = scale * multiple;
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn add_multiple(sum: &mut [Lanes], multiple: f64, column: &[Lanes]) {
    for (sum, entries) in sum.iter_mut().zip(column) {
        let (mut new, entries) = (*sum, *entries);
        for lane in 0..LANES {
            new[lane] += multiple * entries[lane];
        }
        *sum = new;
    }
}

impl Inverse {
    /// `solve` replaces a vector by its product with the inverse.
    pub(super) fn new(rows: usize, solve: impl Fn(&mut [f64])) -> Self {
        let height = rows.div_ceil(LANES);
        let mut entries = vec![[0.0; LANES]; height * rows];
        for (row, column) in entries.chunks_mut(height).enumerate() {
            let column = &mut column.as_flattened_mut()[..rows];
            column[row] = 1.0;
            solve(column);
        }
        Self {
            entries,
            work: RefCell::new(vec![[0.0; LANES]; height]),
            arch: Arch::new(),
        }
    }

    pub(super) fn solve(&self, vector: &mut [f64]) {
        let work = &mut self.work.borrow_mut()[..];
        work.fill([0.0; LANES]);
        (self.arch).dispatch(Kernel::Product(&self.entries, vector, work));
        vector.copy_from_slice(&work.as_flattened()[..vector.len()]);
    }

    pub(super) fn solve_transposed(&self, vector: &mut [f64]) {
        let work = &mut self.work.borrow_mut()[..];
        work.as_flattened_mut()[..vector.len()].copy_from_slice(vector);
        (self.arch).dispatch(Kernel::Transposed(&self.entries, work, vector));
    }

    /// As [`Factor::update`](super::factor::Factor::update).
    pub(super) fn update(&mut self, row: usize, solved: &[f64], scale: f64) {
        let work = &mut self.work.get_mut()[..];
        work.as_flattened_mut()[..solved.len()].copy_from_slice(solved);
        (self.arch).dispatch(Kernel::Pivot(&mut self.entries, work, row, scale));
    }
}
