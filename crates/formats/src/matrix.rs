//! A sparse matrix, stored by column.

/// A sparse matrix. Each column holds its nonzero entries by rising row.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    rows: usize,
    starts: Vec<usize>,
    index: Vec<u32>,
    value: Vec<f64>,
}

/// `(row, column, value)`.
pub(crate) type Entry = (u32, u32, f64);

impl Matrix {
    /// Adds up entries that share a place, and drops zeros.
    pub(crate) fn new(rows: usize, columns: usize, entries: &[Entry]) -> Self {
        let mut matrix = Self::gather(rows, columns, entries.iter().copied());
        let is_rising = |span: &[usize]| matrix.index[span[0]..span[1]].is_sorted_by(|a, b| a < b);
        if matrix.starts.windows(2).all(is_rising) && !matrix.value.contains(&0.0) {
            return matrix;
        }
        let mut column = Vec::new();
        let mut kept = 0;
        for at in 0..columns {
            column.clear();
            column.extend(matrix.column(at));
            column.sort_by_key(|entry| entry.0);
            matrix.starts[at] = kept;
            for same in column.chunk_by(|a, b| a.0 == b.0) {
                let sum: f64 = same.iter().map(|entry| entry.1).sum();
                if sum != 0.0 {
                    (matrix.index[kept], matrix.value[kept]) = (same[0].0 as u32, sum);
                    kept += 1;
                }
            }
        }
        matrix.starts[columns] = kept;
        matrix.index.truncate(kept);
        matrix.value.truncate(kept);
        matrix
    }

    /// A counting sort by column that keeps the order within each.
    fn gather(rows: usize, columns: usize, entries: impl Iterator<Item = Entry> + Clone) -> Self {
        let mut starts = vec![0; columns + 1];
        (entries.clone()).for_each(|(_, column, _)| starts[column as usize + 1] += 1);
        for column in 0..columns {
            starts[column + 1] += starts[column];
        }
        let mut next = starts.clone();
        let (mut index, mut value) = (vec![0; starts[columns]], vec![0.0; starts[columns]]);
        entries.for_each(|(row, column, entry)| {
            let place = &mut next[column as usize];
            (index[*place], value[*place]) = (row, entry);
            *place += 1;
        });
        Self {
            rows,
            starts,
            index,
            value,
        }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of nonzero entries.
    pub fn nonzeros(&self) -> usize {
        self.value.len()
    }

    /// The `(row, value)` pairs of one column.
    #[inline]
    pub fn column(&self, column: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone {
        let span = self.starts[column]..self.starts[column + 1];
        let entries = self.index[span.clone()].iter().zip(&self.value[span]);
        entries.map(|(&row, &value)| (row as usize, value))
    }

    /// The entry in one place, which is 0 if none is stored.
    pub(crate) fn get(&self, row: usize, column: usize) -> f64 {
        let span = self.starts[column]..self.starts[column + 1];
        let found = self.index[span.clone()].binary_search(&(row as u32));
        found.map_or(0.0, |offset| self.value[span.start + offset])
    }

    /// Every `(row, column, value)`, column by column.
    #[inline]
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        (0..self.columns())
            .flat_map(|column| (self.column(column)).map(move |(row, value)| (row, column, value)))
    }

    /// The matrix whose columns are this one's rows.
    pub fn transposed(&self) -> Self {
        let flip = |(row, column, value)| (column as u32, row as u32, value);
        Self::gather(self.columns(), self.rows, self.entries().map(flip))
    }
}
