//! The matrix of a model, sorted by block.

use std::collections::BTreeSet;

use levelcut::chart::{Axis, Chart};
use levelcut::program::{Decomposition, Model};

/// The picture has at most this many cells down and across, whatever the model's size.
const CELLS: (usize, usize) = (120, 240);

/// Where a column stands, in the picture's order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Home {
    Block(usize),
    Shared,
    Master,
}

pub(crate) fn structure(model: &Model, decomposition: Option<&Decomposition>) -> Chart {
    let matrix = model.matrix();
    let block = |row| decomposition.map_or(Some(0), |blocks| blocks.row_block(row));
    let home = |column| {
        let mut blocks = matrix.column(column).filter_map(|(row, _)| block(row));
        match blocks.next() {
            None => Home::Master,
            Some(first) if blocks.all(|other| other == first) => Home::Block(first),
            Some(_) => Home::Shared,
        }
    };
    let homes: Vec<_> = (0..matrix.columns()).map(home).collect();
    let rows = Ruler::new(matrix.rows(), CELLS.0, block);
    let columns = Ruler::new(matrix.columns(), CELLS.1, |column| homes[column]);
    let names = ["blocks", "coupling rows", "shared columns"];
    let mut filled = names.map(|_| BTreeSet::new());
    for (row, column, _) in matrix.entries() {
        let kind = match (block(row), homes[column]) {
            (None, _) => 1,
            (_, Home::Shared) => 2,
            _ => 0,
        };
        filled[kind].insert((rows.cells[row], columns.cells[column]));
    }
    let axes = (Axis::whole("column"), Axis::whole("row").reversed());
    let mut chart = Chart::new("The matrix, sorted by block", axes.0, axes.1);
    for (name, cells) in names.into_iter().zip(filled) {
        let cells = Vec::from_iter(cells);
        // Neighbours in a row become one rectangle, which keeps the page small.
        let runs = cells.chunk_by(|a, b| (a.0, a.1 + 1) == *b).map(|run| {
            let (row, first) = run[0];
            [
                (columns.edge(first), rows.edge(row)),
                (columns.edge(first + run.len()), rows.edge(row + 1)),
            ]
        });
        chart = chart.with_boxes(if cells.is_empty() { "" } else { name }, runs);
    }
    chart
}

/// Sorts rows or columns, and bins them into the picture's cells.
struct Ruler {
    cells: Vec<usize>,
    per_cell: usize,
}

impl Ruler {
    fn new<K: Ord>(count: usize, most_cells: usize, key: impl Fn(usize) -> K) -> Self {
        let mut order = Vec::from_iter(0..count);
        order.sort_by_key(|&index| key(index));
        let per_cell = count.div_ceil(most_cells).max(1);
        let mut cells = vec![0; count];
        for (place, index) in order.into_iter().enumerate() {
            cells[index] = place / per_cell;
        }
        Self { cells, per_cell }
    }

    fn edge(&self, cell: usize) -> f64 {
        (cell * self.per_cell).min(self.cells.len()) as f64
    }
}
