//! Which rows of a model form which block.

use crate::error::InputError;
use crate::model::Model;

/// Assigns each row of a model to a block, or leaves it as a coupling row.
///
/// Columns follow their rows. One that appears in the rows of several blocks is shared by them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decomposition {
    /// The user's number of each block, rising.
    labels: Vec<usize>,
    rows: Vec<Option<u32>>,
    /// Empty, or for each column the block that takes it even without an entry in its rows.
    columns: Vec<Option<u32>>,
    pub(crate) warnings: Vec<String>,
}

impl Decomposition {
    /// Takes a block number for each row, and `None` for a coupling row. Numbers may have gaps.
    pub fn from_rows(rows: impl IntoIterator<Item = Option<usize>>) -> Self {
        Self::new(&Vec::from_iter(rows), &[])
    }

    /// Takes a block number for each column, and `None` for a column in no block. A row belongs to
    /// a block if all its columns do, and is a coupling row otherwise.
    pub fn from_columns(model: &Model, columns: &[Option<usize>]) -> Result<Self, InputError> {
        check_count("column", model.columns().len(), columns.len())?;
        let mut rows = vec![None; model.rows().len()];
        for (row, column, _) in model.matrix().entries() {
            let block = rows[row].get_or_insert(columns[column]);
            *block = block.filter(|_| *block == columns[column]);
        }
        let rows: Vec<_> = rows.into_iter().map(Option::flatten).collect();
        Ok(Self::new(&rows, columns))
    }

    /// The whole model as one block, without coupling rows.
    pub fn whole(model: &Model) -> Self {
        Self {
            labels: vec![1],
            rows: vec![Some(0); model.rows().len()],
            columns: vec![Some(0); model.columns().len()],
            warnings: Vec::new(),
        }
    }

    pub(crate) fn new(rows: &[Option<usize>], columns: &[Option<usize>]) -> Self {
        let mut labels: Vec<usize> = rows.iter().chain(columns).flatten().copied().collect();
        labels.dedup();
        labels.sort_unstable();
        labels.dedup();
        let block = |label: &Option<usize>| Some(labels.binary_search(&(*label)?).ok()? as u32);
        Self {
            rows: rows.iter().map(block).collect(),
            columns: columns.iter().map(block).collect(),
            labels,
            warnings: Vec::new(),
        }
    }

    /// The number of blocks. None of them is empty.
    pub fn blocks(&self) -> usize {
        self.labels.len()
    }

    /// The number that the user gave a block.
    pub fn label(&self, block: usize) -> usize {
        self.labels[block]
    }

    /// The block of a row, counted from 0, or `None` for a coupling row.
    #[inline]
    pub fn row_block(&self, row: usize) -> Option<usize> {
        self.rows[row].map(|block| block as usize)
    }

    /// The block to which a column was assigned by name, if any.
    #[inline]
    pub fn column_block(&self, column: usize) -> Option<usize> {
        Some((*self.columns.get(column)?)? as usize)
    }

    /// The rows that are in no block.
    pub fn coupling_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.rows.len()).filter(|&row| self.rows[row].is_none())
    }

    /// What the reader found doubtful in the decomposition's file.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Refuses a model of another size than the one that this decomposition describes.
    pub fn check(&self, model: &Model) -> Result<(), InputError> {
        check_count("row", model.rows().len(), self.rows.len())?;
        match self.columns.len() {
            0 => Ok(()),
            given => check_count("column", model.columns().len(), given),
        }
    }
}

fn check_count(kind: &str, count: usize, given: usize) -> Result<(), InputError> {
    if count == given {
        return Ok(());
    }
    Err(InputError::new(format!(
        "the model has {count} {kind}s, but the decomposition has {given}"
    )))
}
