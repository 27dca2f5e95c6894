//! The inverse of a basis, as a product of elementary matrices.

use super::dense::Inverse;
use super::kernel::Kernel;
use crate::matrix::{Matrix, for_nonzeros, narrow};

/// Entries below this size are rounding error: the matrix is scaled to entries near 1.
const DROP: f64 = 1e-15;
/// Rounding error grows with every update, so a factor takes no more than these.
const MOST_UPDATES: usize = 64;
/// A full inverse grows no slower with updates, and costs more to renew.
const MOST_DENSE_UPDATES: usize = 200;
/// A basis whose steps hold this share of a full matrix is quicker as one, if it has at most
/// `DENSE_ROWS` rows.
const DENSE_SHARE: f64 = 0.12;
const DENSE_ROWS: usize = 160;
const NONE: u32 = u32::MAX;

/// One step: divide an entry by the pivot, then subtract its multiples from other entries.
#[derive(Clone, Copy)]
struct Step {
    row: u32,
    first: u32,
    end: u32,
    inverse: f64,
}

/// The default is the identity.
#[derive(Default)]
pub(super) struct Factor {
    steps: Vec<Step>,
    index: Vec<u32>,
    value: Vec<f64>,
    /// Stands in for the steps.
    inverse: Option<Inverse>,
    updates: usize,
    entries_when_fresh: usize,
}

impl Factor {
    /// Replaces `vector` by B⁻¹ · `vector`.
    pub(super) fn solve(&self, vector: &mut [f64]) {
        if let Some(inverse) = &self.inverse {
            return inverse.solve(vector);
        }
        for step in &self.steps {
            let row = step.row as usize;
            if vector[row] != 0.0 {
                let multiple = vector[row] * step.inverse;
                vector[row] = multiple;
                let (index, value) = self.entries(step);
                for at in 0..index.len() {
                    vector[index[at] as usize] -= multiple * value[at];
                }
            }
        }
    }

    /// Replaces `vector` by B⁻ᵀ · `vector`.
    pub(super) fn solve_transposed(&self, vector: &mut [f64]) {
        if let Some(inverse) = &self.inverse {
            return inverse.solve_transposed(vector);
        }
        for step in self.steps.iter().rev() {
            let ((index, value), mut sum) = (self.entries(step), 0.0);
            for at in 0..index.len() {
                sum += value[at] * vector[index[at] as usize];
            }
            let own = &mut vector[step.row as usize];
            *own = (*own - sum) * step.inverse;
        }
    }

    #[inline]
    fn entries(&self, step: &Step) -> (&[u32], &[f64]) {
        let range = step.first as usize..step.end as usize;
        (&self.index[range.clone()], &self.value[range])
    }

    fn store(
        &mut self,
        row: usize,
        pivot: f64,
        column: impl Iterator<Item = (usize, f64)>,
    ) -> Step {
        let first = narrow(self.index.len());
        for (other, value) in column.filter(|entry| entry.0 != row && entry.1.abs() > DROP) {
            self.index.push(narrow(other));
            self.value.push(value);
        }
        Step {
            row: narrow(row),
            first,
            end: narrow(self.index.len()),
            inverse: 1.0 / pivot,
        }
    }

    fn push(&mut self, step: Step) {
        if step.first < step.end || step.inverse != 1.0 {
            self.steps.push(step);
        }
    }

    /// Puts a new column in the place of `row`. `solved` is B⁻¹ times that column, times `scale`.
    pub(super) fn update(&mut self, row: usize, solved: &[f64], scale: f64) {
        self.updates += 1;
        if let Some(inverse) = &mut self.inverse {
            return inverse.update(row, solved, scale);
        }
        let (first, unscale) = (narrow(self.index.len()), scale.recip());
        for_nonzeros(solved, |other, value| {
            if other != row && (unscale * value).abs() > DROP {
                self.index.push(narrow(other));
                self.value.push(unscale * value);
            }
        });
        self.push(Step {
            row: narrow(row),
            first,
            end: narrow(self.index.len()),
            inverse: scale / solved[row],
        });
    }

    /// About how many operations a solve takes.
    pub(super) fn work(&self) -> usize {
        self.index.len()
    }

    pub(super) fn is_fresh(&self) -> bool {
        self.updates == 0
    }

    /// Whether a new factor is worth its cost.
    pub(super) fn is_worn(&self, rows: usize) -> bool {
        if self.inverse.is_some() {
            return self.updates >= MOST_DENSE_UPDATES;
        }
        let is_bulky = self.index.len() > 3 * self.entries_when_fresh + 4 * rows;
        self.updates >= MOST_UPDATES || (is_bulky && self.updates >= 8)
    }

    /// Factors the `basic` ones of `columns`, and reorders them so that each stands in the place
    /// of its pivot row. The last columns are those of the identity; they take the place of
    /// dependent columns, and the result says whether there were any.
    pub(super) fn renew(&mut self, columns: &Matrix, basic: &mut [u32]) -> bool {
        self.inverse = None;
        self.steps.clear();
        self.index.clear();
        self.value.clear();
        let mut peeling = Peeling::new(columns, basic);
        let mut last = peeling.column_singletons();
        let first = peeling.row_singletons();
        let whole = |factor: &mut Self, (row, column): (usize, usize)| {
            let pivot = columns.row(column).find(|entry| entry.0 == row);
            let pivot = pivot.map_or(1.0, |entry| entry.1);
            let step = factor.store(row, pivot, columns.row(column));
            factor.push(step);
        };
        first.into_iter().for_each(|pivot| whole(self, pivot));
        self.eliminate(&mut peeling);
        let is_singular = peeling.owner.contains(&NONE);
        last.reverse();
        last.into_iter().for_each(|pivot| whole(self, pivot));
        let slacks = columns.rows() - basic.len();
        for (row, owner) in peeling.owner.into_iter().enumerate() {
            basic[row] = if owner == NONE {
                narrow(slacks + row)
            } else {
                owner
            };
        }
        self.updates = 0;
        self.entries_when_fresh = self.index.len();
        let rows = basic.len();
        if rows <= DENSE_ROWS && self.index.len() as f64 > DENSE_SHARE * (rows * rows) as f64 {
            let inverse = Inverse::new(rows, |column| self.solve(column));
            *self = Self {
                inverse: Some(inverse),
                ..Self::default()
            };
        }
        is_singular
    }

    /// Gaussian elimination on what the singletons have left.
    fn eliminate(&mut self, peeling: &mut Peeling<'_>) {
        let places = peeling.basic.iter().zip(&peeling.height);
        let left: Vec<_> = places
            .filter(|pair| *pair.1 != NONE)
            .map(|pair| *pair.0)
            .collect();
        if left.is_empty() {
            return;
        }
        let columns = left
            .iter()
            .map(|&column| peeling.columns.row(column as usize));
        let mut kernel = Kernel::new(columns, peeling.owner.len(), |row| {
            peeling.owner[row] == NONE
        });
        let mut upper = Vec::new();
        while let Some(pivot) = kernel.eliminate_one() {
            let below = self.store(pivot.row, 1.0, pivot.below.into_iter());
            self.push(below);
            upper.push(self.store(pivot.row, pivot.value, pivot.above.into_iter()));
            peeling.owner[pivot.row] = left[pivot.column];
        }
        upper.into_iter().rev().for_each(|step| self.push(step));
    }
}

/// The search for the triangular parts of a basis, which need no elimination.
struct Peeling<'a> {
    columns: &'a Matrix,
    basic: &'a [u32],
    /// The places in `basic` that touch each row, from `start[row]` on.
    places: Vec<u32>,
    start: Vec<u32>,
    /// For each place, its entries in rows without a pivot; `NONE` once it has one.
    height: Vec<u32>,
    /// For each row, its entries in columns without a pivot.
    width: Vec<u32>,
    /// For each row, the column of its pivot.
    owner: Vec<u32>,
}

impl<'a> Peeling<'a> {
    fn new(columns: &'a Matrix, basic: &'a [u32]) -> Self {
        let rows = basic.len();
        let entries = |at: usize| columns.row(basic[at] as usize);
        let mut width = vec![0_u32; rows];
        (0..rows).flat_map(entries).for_each(|e| width[e.0] += 1);
        let mut start = Vec::with_capacity(rows + 1);
        let mut total = 0;
        for &count in width.iter().chain(&[0]) {
            total += count;
            start.push(total);
        }
        let mut places = vec![0; total as usize];
        for at in 0..rows {
            for (row, _) in entries(at) {
                start[row] -= 1;
                places[start[row] as usize] = narrow(at);
            }
        }
        Self {
            columns,
            basic,
            places,
            start,
            height: (0..rows).map(|at| narrow(entries(at).len())).collect(),
            width,
            owner: vec![NONE; rows],
        }
    }

    fn places_of(&self, row: usize) -> std::ops::Range<usize> {
        self.start[row] as usize..self.start[row + 1] as usize
    }

    /// `(row, column)` of the columns with one entry left, in the order found.
    fn column_singletons(&mut self) -> Vec<(usize, usize)> {
        let rows = self.owner.len();
        let mut pivots = Vec::with_capacity(rows);
        let mut ready: Vec<_> = (0..rows).filter(|&at| self.height[at] == 1).collect();
        while let Some(at) = ready.pop() {
            let column = self.basic[at] as usize;
            let mut entries = self.columns.row(column);
            let Some((row, _)) = entries.find(|entry| self.owner[entry.0] == NONE) else {
                continue;
            };
            (self.owner[row], self.height[at]) = (narrow(column), NONE);
            pivots.push((row, column));
            for &other in &self.places[self.places_of(row)] {
                let height = &mut self.height[other as usize];
                if *height != NONE {
                    *height -= 1;
                    if *height == 1 {
                        ready.push(other as usize);
                    }
                }
            }
        }
        pivots
    }

    /// `(row, column)` of the rows with one entry left, in the order found.
    fn row_singletons(&mut self) -> Vec<(usize, usize)> {
        let mut pivots = Vec::new();
        let is_ready = |this: &Self, row: usize| this.owner[row] == NONE && this.width[row] == 1;
        let rows = 0..self.owner.len();
        let mut ready: Vec<_> = rows.filter(|&row| is_ready(self, row)).collect();
        while let Some(row) = ready.pop() {
            let mut places = self.places[self.places_of(row)].iter();
            let Some(&at) = places.find(|&&at| self.height[at as usize] != NONE) else {
                continue;
            };
            let column = self.basic[at as usize] as usize;
            (self.owner[row], self.height[at as usize]) = (narrow(column), NONE);
            pivots.push((row, column));
            for (other, _) in self.columns.row(column) {
                self.width[other] -= 1;
                if is_ready(self, other) {
                    ready.push(other);
                }
            }
        }
        pivots
    }
}
