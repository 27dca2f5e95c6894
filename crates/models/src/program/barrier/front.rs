//! One block's share of the Newton system.
//!
//! With K among its own nodes and B between those and the border, the block factors K = L·D·Lᵀ and
//! hands the border the Schur complement −Bᵀ·K⁻¹·B = −Wᵀ·D⁻¹·W, where W = L⁻¹·B. W is not kept: a
//! second solve with the sparse K is cheaper than reading it.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};

use super::lists::Lists;
use super::triangle::{Pivot, Triangle};

/// A row of W is kept dense once it fills one place in so many.
const DENSE_FROM: usize = 4;

/// An entry of a symmetric matrix: two nodes, and its value.
pub(super) type Entry = (u32, u32, f64);

/// Adds the product of the symmetric matrix with these entries off its diagonal and `vector`.
pub(super) fn multiply(entries: &[Entry], vector: &[f64], product: &mut [f64]) {
    for &(first, second, value) in entries {
        product[first as usize] += value * vector[second as usize];
        product[second as usize] += value * vector[first as usize];
    }
}

/// Subtracts multiples of dense rows, given as `(start in rows, factor)`. Taking four at a time saves
/// most of the loads and stores.
#[inline(always)]
fn subtract_rows(row: &mut [f64], terms: &[(usize, f64)], rows: &[f64]) {
    let (width, (fours, rest)) = (row.len(), terms.as_chunks::<4>());
    for four in fours {
        let [a, b, c, d] = four.map(|term| &rows[term.0..][..width]);
        for at in 0..width {
            row[at] -=
                (four[0].1 * a[at] + four[1].1 * b[at]) + (four[2].1 * c[at] + four[3].1 * d[at]);
        }
    }
    for &(start, factor) in rest {
        (row.iter_mut().zip(&rows[start..])).for_each(|(own, value)| *own -= factor * value);
    }
}

pub(super) struct Front {
    /// The border's nodes that the block touches, rising.
    pub(super) border: Vec<u32>,
    /// K's entries, listed under the later of their nodes, which comes first.
    inner: Lists<Entry>,
    /// B's entries, listed under their own node. The second is a place in `border`.
    outer: Lists<Entry>,
    triangle: Triangle,
    /// The places that each sparse row of W fills.
    patterns: Lists<u32>,
    /// Each dense row's index among the dense ones.
    dense_rows: Vec<Option<u32>>,
    /// The lower triangle of the Schur complement, row by row.
    schur: Vec<f64>,
    /// The sizes of the terms on its diagonal.
    sizes: Vec<f64>,
    /// What the latest product or elimination adds to the border.
    pub(super) passed: Vec<f64>,
}

impl Front {
    /// `None` if L has over `most` entries.
    pub(super) fn new(
        signs: Vec<f64>,
        (inner, outer): (&[Entry], &[Entry]),
        border: Vec<u32>,
        most: usize,
    ) -> Option<Self> {
        let (count, width) = (signs.len(), border.len());
        let listed = |entries: &[Entry]| {
            Lists::gather(count, entries.iter().map(|&own| (own.0 as usize, own)))
        };
        let earlier = Lists::gather(count, inner.iter().map(|own| (own.0 as usize, own.1)));
        let (triangle, outer) = (Triangle::new(signs, &earlier, most)?, listed(outer));
        let (mut patterns, mut dense_rows) = (Lists::new(), Vec::<Option<u32>>::new());
        let (mut found, mut dense) = (Vec::new(), 0);
        for node in 0..count {
            found.extend(outer.get(node).iter().map(|entry| entry.1));
            let mut is_dense = false;
            for (earlier, _) in triangle.row(node) {
                is_dense |= dense_rows[earlier].is_some();
                found.extend(patterns.get(earlier));
            }
            found.sort_unstable();
            found.dedup();
            is_dense |= DENSE_FROM * found.len() > width;
            patterns.push(found.drain(..).filter(|_| !is_dense));
            dense_rows.push(is_dense.then_some(dense));
            dense += u32::from(is_dense);
        }
        Some(Self {
            inner: listed(inner),
            schur: Vec::new(),
            sizes: vec![0.0; width],
            passed: vec![0.0; width],
            border,
            outer,
            triangle,
            patterns,
            dense_rows,
        })
    }

    pub(super) fn factor(&mut self, diagonal: &[f64]) {
        self.triangle.factor(|node, sums| {
            (self.inner.get(node).iter()).for_each(|own| sums[own.1 as usize] = own.2);
            Pivot::new(diagonal[node])
        });
        let width = self.border.len();
        self.schur.clear();
        self.schur.resize(width * width, 0.0);
        self.sizes.fill(0.0);
        let height = self.dense_rows.iter().flatten().count();
        let (mut sparse, mut row) = (vec![0.0; self.patterns.items.len()], vec![0.0; width]);
        let mut dense = Vec::with_capacity(height * width);
        let (arch, mut terms) = (pulp::Arch::new(), Vec::new());
        let mut weighted = Vec::with_capacity(height * width);
        for node in 0..self.triangle.len() {
            let (span, inverse) = (self.patterns.span(node), self.triangle.inverse_pivots[node]);
            if span.is_empty() && self.dense_rows[node].is_none() {
                continue;
            }
            (self.outer.get(node).iter()).for_each(|own| row[own.1 as usize] = own.2);
            for (earlier, factor) in self.triangle.row(node) {
                terms.extend(self.dense_rows[earlier].map(|own| (own as usize * width, factor)));
                for at in self.patterns.span(earlier) {
                    row[self.patterns.items[at] as usize] -= factor * sparse[at];
                }
            }
            if self.dense_rows[node].is_some() {
                arch.dispatch(
                    #[inline(always)]
                    || subtract_rows(&mut row, &terms, &dense),
                );
                terms.clear();
                dense.extend_from_slice(&row);
                weighted.extend(row.iter().map(|value| inverse * value));
                for (size, value) in self.sizes.iter_mut().zip(&mut row) {
                    *size += inverse.abs() * std::mem::take(value).powi(2);
                }
            }
            for at in span.clone() {
                let place = self.patterns.items[at] as usize;
                sparse[at] = std::mem::take(&mut row[place]);
                let scaled = inverse * sparse[at];
                self.sizes[place] += (scaled * sparse[at]).abs();
                let so_far = self.patterns.items[span.start..=at].iter();
                for (&other, value) in so_far.zip(&sparse[span.start..]) {
                    self.schur[place * width + other as usize] -= scaled * value;
                }
            }
        }
        // Read by columns, the lower triangle by rows is the upper one.
        matmul(
            MatMut::from_column_major_slice_mut(&mut self.schur, width, width),
            BlockStructure::TriangularUpper,
            Accum::Add,
            MatRef::from_column_major_slice(&dense, width, height),
            BlockStructure::Rectangular,
            MatRef::from_row_major_slice(&weighted, height, width),
            BlockStructure::Rectangular,
            -1.0,
            Par::Seq,
        );
    }

    /// Adds the Schur complement's row for a place in `border` to a row of the border's system.
    pub(super) fn scatter(&self, place: usize, sums: &mut [f64], pivot: &mut Pivot) {
        let row = &self.schur[place * self.border.len()..][..=place];
        for (&node, value) in self.border.iter().zip(&row[..place]) {
            sums[node as usize] += value;
        }
        pivot.value += row[place];
        pivot.size += self.sizes[place];
    }

    /// Passes the border −Bᵀ·K⁻¹·`side`.
    pub(super) fn eliminate(&mut self, side: &[f64]) {
        self.passed.fill(0.0);
        if !self.border.is_empty() {
            let mut solution = side.to_vec();
            self.triangle.solve(&mut solution);
            for &(node, place, value) in &self.outer.items {
                self.passed[place as usize] -= value * solution[node as usize];
            }
        }
    }

    /// Overwrites `side` with the block's solution, given that of the border.
    pub(super) fn substitute(&self, side: &mut [f64], of_border: &[f64]) {
        for &(node, place, value) in &self.outer.items {
            side[node as usize] -= value * of_border[self.border[place as usize] as usize];
        }
        self.triangle.solve(side);
    }

    /// The product with the entries off the diagonal. The border's share of it is passed on.
    pub(super) fn multiply(&mut self, own: &[f64], of_border: &[f64], product: &mut [f64]) {
        product.fill(0.0);
        self.passed.fill(0.0);
        multiply(&self.inner.items, own, product);
        for &(node, place, value) in &self.outer.items {
            product[node as usize] += value * of_border[self.border[place as usize] as usize];
            self.passed[place as usize] += value * own[node as usize];
        }
    }
}
