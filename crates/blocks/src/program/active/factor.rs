//! The inverse of a basis, as a product of elementary matrices.

use super::dense::Inverse;
use crate::matrix::{Matrix, for_nonzeros, narrow};

/// A pivot of the kernel is at least this share of the largest candidate in its column.
const PIVOT_SHARE: f64 = 0.1;
/// A column that elimination shrinks to this share of its size depends on the earlier ones.
const DEPENDENT: f64 = 1e-11;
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
        match &self.inverse {
            Some(inverse) => inverse.solve(vector),
            None => self.apply(&self.steps, vector, |_| {}),
        }
    }

    fn apply(&self, steps: &[Step], vector: &mut [f64], mut on_fill: impl FnMut(usize)) {
        for step in steps {
            let row = step.row as usize;
            if vector[row] != 0.0 {
                let multiple = vector[row] * step.inverse;
                vector[row] = multiple;
                for (other, value) in self.entries(step) {
                    on_fill(other);
                    vector[other] -= multiple * value;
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
            let entries = self.entries(step);
            let sum: f64 = entries.map(|(other, value)| value * vector[other]).sum();
            let own = &mut vector[step.row as usize];
            *own = (*own - sum) * step.inverse;
        }
    }

    #[inline]
    fn entries(&self, step: &Step) -> impl Iterator<Item = (usize, f64)> + '_ {
        let range = step.first as usize..step.end as usize;
        let rows = self.index[range.clone()].iter().map(|&row| row as usize);
        rows.zip(self.value[range].iter().copied())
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

    /// Gaussian elimination, column by column, on what the singletons have left.
    fn eliminate(&mut self, peeling: &mut Peeling<'_>) {
        let (columns, rows) = (peeling.columns, peeling.owner.len());
        let mut kernel: Vec<_> = (0..rows).filter(|&at| peeling.height[at] != NONE).collect();
        kernel.sort_by_key(|&at| peeling.height[at]);
        let lower_from = self.steps.len();
        let (mut upper, mut touched) = (Vec::new(), Vec::new());
        let (mut work, mut seen) = (vec![0.0; rows], vec![usize::MAX; rows]);
        for at in kernel {
            let column = peeling.basic[at] as usize;
            let mut touch = |row: usize| {
                if std::mem::replace(&mut seen[row], at) != at {
                    touched.push(row);
                }
            };
            for (row, value) in columns.row(column) {
                touch(row);
                work[row] = value;
                peeling.width[row] = peeling.width[row].saturating_sub(1);
            }
            self.apply(&self.steps[lower_from..], &mut work, touch);
            let entries = touched.iter().map(|&row| (row, work[row]));
            let open = entries.clone().filter(|e| peeling.owner[e.0] == NONE);
            let most = open.clone().fold(0.0, |most, e| e.1.abs().max(most));
            let stable = open.clone().filter(|e| e.1.abs() >= PIVOT_SHARE * most);
            let sparsest = stable.min_by(|a, b| {
                let by_width = peeling.width[a.0].cmp(&peeling.width[b.0]);
                by_width.then(b.1.abs().total_cmp(&a.1.abs()))
            });
            if let Some((row, pivot)) =
                sparsest.filter(|_| most > DEPENDENT * columns.row_size(column))
            {
                let below = self.store(row, 1.0, open.map(|e| (e.0, e.1 / pivot)));
                self.push(below);
                let above = entries.filter(|e| peeling.owner[e.0] != NONE);
                upper.push(self.store(row, pivot, above));
                peeling.owner[row] = narrow(column);
            }
            touched.drain(..).for_each(|row| work[row] = 0.0);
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
