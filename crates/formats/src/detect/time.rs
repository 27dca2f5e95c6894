//! The predicted time of a solve, whole or by blocks.
//!
//! The constants are seconds, fitted to unit commitment, multicommodity flow and Netlib models on
//! one machine. Only their ratios decide anything.

use crate::decomposition::Decomposition;
use crate::model::Model;

/// A solve from scratch takes this times the number of entries to the power 1.5.
const COLD: f64 = 2e-8;
/// A solve after a change of prices takes a fixed time, and a share of one from scratch.
const CALL: f64 = 6e-5;
const WARM_SHARE: f64 = 0.25;
/// Creating a block's solver.
const SET_UP: f64 = 3e-4;
/// Branching multiplies the time by 1 for every so many integer columns, after a fixed start.
const INTEGERS_PER_FACTOR: f64 = 10.0;
const BRANCHING_START: f64 = 5e-3;
/// One master problem takes this for each product of two entries of a cut, and for each cubed row.
const CUT_PRODUCT: f64 = 2e-9;
const FACTOR: f64 = 2e-10;
/// The least for which levelcut is meant. The true number would make results depend on it.
const THREADS: f64 = 2.0;
/// Splitting small pieces off a model does not make it one of many blocks.
const LARGEST_SHARE: f64 = 0.6;

/// What the time of one block depends on.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Size {
    pub(super) entries: f64,
    pub(super) integers: f64,
}

impl Size {
    pub(super) fn of_model(model: &Model) -> Self {
        let integers = model.columns().iter().filter(|column| column.integer);
        Self {
            entries: (model.matrix().nonzeros() + model.hessian().nonzeros()) as f64,
            integers: integers.count() as f64,
        }
    }

    pub(super) fn add(&mut self, other: Self) {
        self.entries += other.entries;
        self.integers += other.integers;
    }

    fn cold(self) -> f64 {
        let continuous = COLD * self.entries * self.entries.sqrt();
        match self.integers {
            0.0 => continuous,
            integers => BRANCHING_START + continuous * (1.0 + integers / INTEGERS_PER_FACTOR),
        }
    }

    fn warm(self) -> f64 {
        CALL + self.cold() * if self.integers > 0.0 { 1.0 } else { WARM_SHARE }
    }
}

/// Running sums over a set of blocks.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Blocks {
    pub(super) count: f64,
    entries: f64,
    cold: f64,
    warm: f64,
    largest: Size,
}

impl Blocks {
    pub(super) fn add(&mut self, block: Size) {
        self.change(block, 1.0);
        if block.entries > self.largest.entries {
            self.largest = block;
        }
    }

    /// Takes out a block that is about to become part of a larger one.
    pub(super) fn remove(&mut self, block: Size) {
        self.change(block, -1.0);
    }

    fn change(&mut self, block: Size, sign: f64) {
        self.count += sign;
        self.entries += sign * block.entries;
        self.cold += sign * block.cold();
        self.warm += sign * block.warm();
    }

    /// Cuts tell the master about as many prices a pass as there are blocks.
    fn passes(&self, coupling_rows: f64) -> f64 {
        match coupling_rows {
            0.0 => 1.0,
            rows => 10.0 + 3.5 * rows.sqrt() + 5.0 * rows / self.count,
        }
    }

    /// The seconds of a solve, unless these are too few blocks or too uneven ones. `crossings`
    /// counts the entries of the coupling rows.
    pub(super) fn seconds(&self, coupling_rows: f64, crossings: f64) -> Option<f64> {
        if self.count < 2.0 || self.largest.entries > LARGEST_SHARE * self.entries {
            return None;
        }
        let first = ((self.cold + SET_UP * self.count) / THREADS).max(self.largest.cold());
        let later = (self.warm / THREADS).max(self.largest.warm());
        let cut_length = coupling_rows.min(crossings / self.count);
        let cuts = 3.0 * (self.count + coupling_rows);
        let master = CUT_PRODUCT * cuts * cut_length.powi(2) + FACTOR * coupling_rows.powi(3);
        Some(first + (self.passes(coupling_rows) - 1.0) * (later + master))
    }
}

/// The speed-up over one block, and the number of passes.
pub(super) fn predict(model: &Model, decomposition: &Decomposition) -> Option<(f64, usize)> {
    let mut sizes = vec![Size::default(); decomposition.blocks()];
    let mut coupling_rows = decomposition.coupling_rows().count() as f64;
    let mut crossings = 0.0;
    let mut homes = Vec::new();
    for (column, variable) in model.columns().iter().enumerate() {
        let entries = model.matrix().column(column);
        homes.clear();
        homes.extend((entries.clone()).filter_map(|(row, _)| decomposition.row_block(row)));
        homes.sort_unstable();
        crossings += (entries.len() - homes.len()) as f64;
        let mut copies = 0.0;
        for home in homes.chunk_by(usize::eq) {
            copies += 1.0;
            sizes[home[0]].add(Size {
                entries: (home.len() + model.hessian().column(column).len()) as f64,
                integers: f64::from(variable.integer),
            });
        }
        if copies > 1.0 {
            coupling_rows += copies;
            crossings += copies;
        }
    }
    let mut blocks = Blocks::default();
    sizes.into_iter().for_each(|size| blocks.add(size));
    let whole = SET_UP + Size::of_model(model).cold();
    let speed_up = whole / blocks.seconds(coupling_rows, crossings)?;
    Some((speed_up, blocks.passes(coupling_rows) as usize))
}
