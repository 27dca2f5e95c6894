//! A sparse matrix stored by rows.

use levelcut_core::exact::Sum;

/// Each row's entries have distinct, rising columns and are not zero.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Matrix {
    pub(crate) start: Vec<u32>,
    pub(crate) index: Vec<u32>,
    pub(crate) value: Vec<f64>,
}

impl Default for Matrix {
    fn default() -> Self {
        Self {
            start: vec![0],
            index: Vec::new(),
            value: Vec::new(),
        }
    }
}

/// An index past `u32` saturates, so that range checks still refuse it.
pub(crate) fn narrow(index: usize) -> u32 {
    u32::try_from(index).unwrap_or(u32::MAX)
}

impl Matrix {
    /// From `(row, column, value)` in any order; entries in one place add up.
    pub(crate) fn from_entries(rows: usize, entries: &[(usize, usize, f64)]) -> Self {
        let mut ends = vec![0; rows + 1];
        entries.iter().for_each(|entry| ends[entry.0 + 1] += 1);
        (1..=rows).for_each(|row| ends[row] += ends[row - 1]);
        let mut by_rows = vec![(0, 0.0); entries.len()];
        for &(row, column, value) in entries {
            by_rows[ends[row]] = (column, value);
            ends[row] += 1;
        }
        let (mut matrix, mut first) = (Self::default(), 0);
        for &end in &ends[..rows] {
            matrix.push_row(by_rows[first..end].iter().copied());
            first = end;
        }
        matrix.shrink_to_fit();
        matrix
    }

    /// Appends a row from entries in any order; those of one column add up.
    pub(crate) fn push_row(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        let first = self.index.len();
        for (column, value) in entries.into_iter().filter(|entry| entry.1 != 0.0) {
            self.index.push(narrow(column));
            self.value.push(value);
        }
        if !self.index[first..].is_sorted_by(|a, b| a < b) {
            let mut row: Vec<_> = self
                .index
                .drain(first..)
                .zip(self.value.drain(first..))
                .collect();
            row.sort_by_key(|entry| entry.0);
            for same in row.chunk_by(|a, b| a.0 == b.0) {
                let sum: f64 = same.iter().map(|entry| entry.1).sum();
                if sum != 0.0 {
                    self.index.push(same[0].0);
                    self.value.push(sum);
                }
            }
        }
        self.start.push(narrow(self.index.len()));
    }

    /// The transpose of a matrix with so many columns.
    pub(crate) fn transposed(&self, columns: usize) -> Self {
        let mut start = vec![0; columns + 2];
        self.index.iter().for_each(|&j| start[j as usize + 2] += 1);
        (2..start.len()).for_each(|j| start[j] += start[j - 1]);
        let mut index = vec![0; self.index.len()];
        let mut value = vec![0.0; self.index.len()];
        for (row, column, entry) in self.entries() {
            let at = start[column + 1] as usize;
            (index[at], value[at]) = (narrow(row), entry);
            start[column + 1] += 1;
        }
        start.pop();
        Self {
            start,
            index,
            value,
        }
    }

    /// All that a fingerprint needs.
    pub(crate) fn parts(&self) -> (&[u32], &[u32], &[f64]) {
        (&self.start, &self.index, &self.value)
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.start.shrink_to_fit();
        self.index.shrink_to_fit();
        self.value.shrink_to_fit();
    }

    #[inline]
    pub(crate) fn rows(&self) -> usize {
        self.start.len() - 1
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.value.is_empty()
    }

    #[inline]
    pub(crate) fn row(
        &self,
        row: usize,
    ) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone + '_ {
        let range = self.start[row] as usize..self.start[row + 1] as usize;
        let columns = self.index[range.clone()]
            .iter()
            .map(|&column| column as usize);
        columns.zip(self.value[range].iter().copied())
    }

    /// Every `(row, column, value)`, row by row.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (0..self.rows()).flat_map(|row| {
            self.row(row)
                .map(move |(column, value)| (row, column, value))
        })
    }

    #[inline]
    pub(crate) fn dot(&self, row: usize, x: &[f64]) -> f64 {
        self.row(row).map(|(column, value)| value * x[column]).sum()
    }

    /// A row's product with `x` as a compensated sum.
    #[inline]
    pub(crate) fn sum(&self, row: usize, x: &[f64]) -> Sum {
        Sum::of_products(self.row(row).map(|(column, value)| (x[column], value)))
    }

    /// A row's product with `x`, and the size of its largest term.
    #[inline]
    pub(crate) fn dot_and_largest(&self, row: usize, x: &[f64]) -> (f64, f64) {
        self.row(row)
            .fold((0.0, 0.0), |(sum, largest), (column, value)| {
                let term = value * x[column];
                (sum + term, larger(largest, term.abs()))
            })
    }

    /// The size of a row's largest entry.
    pub(crate) fn row_size(&self, row: usize) -> f64 {
        self.row(row)
            .fold(0.0, |most, entry| entry.1.abs().max(most))
    }
}

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Four sums at once let the compiler use vector instructions.
    let size = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..size].as_chunks::<4>(), b[..size].as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        (0..4).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

/// The size of the largest entry.
#[inline]
pub(crate) fn largest(values: &[f64]) -> f64 {
    values
        .iter()
        .fold(0.0, |most, value| larger(most, value.abs()))
}

/// `a.max(b)` for an `a` that is not NaN, in one instruction.
#[inline]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// Calls `visit` with each entry that is not zero, without a branch for each that is.
#[inline(always)]
pub(crate) fn for_nonzeros(values: &[f64], mut visit: impl FnMut(usize, f64)) {
    for (word, values) in values.chunks(64).enumerate() {
        let mut flags = [0_u8; 64];
        for (flag, value) in flags.iter_mut().zip(values) {
            *flag = u8::from(*value != 0.0);
        }
        // The product gathers the lowest bits of eight bytes in its highest byte.
        let gather =
            |bytes: &[u8; 8]| u64::from_le_bytes(*bytes).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        let runs = flags.as_chunks::<8>().0.iter().rev();
        let mut marks = runs.fold(0, |marks, bytes| marks << 8 | gather(bytes));
        while marks != 0 {
            let at = marks.trailing_zeros() as usize;
            visit(64 * word + at, values[at]);
            marks &= marks - 1;
        }
    }
}
