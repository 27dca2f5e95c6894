//! The scores of a split: above all the predicted time of a solve, whole or by blocks.
//!
//! The constants are seconds, fitted to unit commitment, multicommodity flow and Netlib models on
//! one machine. Only their ratios decide anything.

use crate::decomposition::Decomposition;
use crate::model::{Limits, Model};

/// The simplex method from scratch takes this times the entries, times the root of the rows.
const COLD: f64 = 4e-8;
/// The interior-point method of a quadratic block takes this for each entry, at every solve.
const INTERIOR: f64 = 2e-5;
/// A solve after a change of prices takes a fixed time, and a share of one from scratch.
const CALL: f64 = 1.5e-5;
const WARM_SHARE: f64 = 0.15;
/// Creating a block's solver.
const SET_UP: f64 = 1e-4;
/// Branching multiplies the time by 1 for every so many integer columns, after a fixed start.
const INTEGERS_PER_FACTOR: f64 = 10.0;
const BRANCHING_START: f64 = 5e-3;
/// One master problem takes this for each product of two entries of a cut, and for each cubed row.
const CUT_PRODUCT: f64 = 1e-9;
const FACTOR: f64 = 2e-10;
/// The least for which levelcut is meant. The true number would make results depend on it.
const THREADS: f64 = 2.0;
/// Splitting small pieces off a model does not make it one of many blocks.
const LARGEST_SHARE: f64 = 0.6;
/// How much a split's clarity suffers from crumbs, which are seldom the modeller's own blocks.
const EVENNESS_POWER: f64 = 0.05;

/// In a linear model, about this share of the coupling inequalities bind. The others cost next to
/// nothing, since the master leaves them out.
const BINDING_SHARE: f64 = 0.1;

/// The barrier method takes about so many steps. One takes this for each entry, and for each
/// multiplication of its factorisation.
const BARRIER_STEPS: f64 = 50.0;
const BARRIER_ENTRY: f64 = 1.3e-7;
const BARRIER_PRODUCT: f64 = 5e-10;
/// With capacities to choose, each pivot of the simplex method touches every period. It then takes
/// this for each entry and row.
const DENSE_PIVOT: f64 = 5e-10;

/// A model that runs through time, as the levels of a search along it.
pub(super) struct Band {
    /// The columns between each level and the next.
    pub(super) widths: Vec<f64>,
    /// The columns and rows that reach along the whole band.
    pub(super) dense_lines: f64,
    /// Whether there are columns among those.
    pub(super) has_capacities: bool,
}

impl Band {
    /// The multiplications that eliminate the columns of one level.
    fn work(&self, width: f64) -> f64 {
        0.5 * width * (width + self.dense_lines).powi(2)
    }

    /// The same for a level of average width.
    pub(super) fn work_of_cut(&self) -> f64 {
        self.work(self.widths.iter().sum::<f64>() / self.widths.len().max(1) as f64)
    }

    /// How many times faster than the `whole` model in one block the barrier method is on periods.
    pub(super) fn speed_up(&self, whole: Size) -> f64 {
        let work: f64 = self.widths.iter().map(|&width| self.work(width)).sum();
        let step = (BARRIER_ENTRY * whole.entries + BARRIER_PRODUCT * work) / THREADS;
        let pivots = f64::from(self.has_capacities) * DENSE_PIVOT * whole.entries * whole.rows;
        whole.cold().max(pivots) / (BARRIER_STEPS * step)
    }

    pub(super) fn passes(&self) -> usize {
        BARRIER_STEPS as usize
    }
}

/// How a split's passes and master problems are predicted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Forecast {
    /// As fitted to public flows and stochastic programs. One block takes over if the blocks fail.
    Linear,
    /// Every row binds, and passes are many. Integer blocks give only a bound, so they must be far
    /// faster. Version 0.1.0 judged all models so.
    Cautious,
}

impl Forecast {
    /// How much one of the model's rows counts as a coupling row.
    pub(super) fn weight(self, row: Limits) -> f64 {
        match self == Self::Linear && row.lower != row.upper {
            true => BINDING_SHARE,
            false => 1.0,
        }
    }
}

/// What the time of one block depends on.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Size {
    pub(super) rows: f64,
    /// Of the matrix and the Hessian.
    pub(super) entries: f64,
    pub(super) integers: f64,
    pub(super) is_curved: bool,
}

impl Size {
    /// One row with so many entries.
    pub(super) fn row(entries: usize) -> Self {
        Self {
            rows: 1.0,
            entries: entries as f64,
            ..Self::default()
        }
    }

    /// A column with so many of its matrix entries.
    pub(super) fn column(model: &Model, column: usize, entries: usize) -> Self {
        let curvature = model.hessian().column(column).len();
        Self {
            rows: 0.0,
            entries: (entries + curvature) as f64,
            integers: f64::from(model.columns()[column].integer),
            is_curved: curvature > 0,
        }
    }

    pub(super) fn of_model(model: &Model) -> Self {
        let integers = model.columns().iter().filter(|column| column.integer);
        Self {
            rows: model.rows().len() as f64,
            entries: (model.matrix().nonzeros() + model.hessian().nonzeros()) as f64,
            integers: integers.count() as f64,
            is_curved: model.hessian().nonzeros() > 0,
        }
    }

    pub(super) fn add(&mut self, other: Self) {
        self.rows += other.rows;
        self.entries += other.entries;
        self.integers += other.integers;
        self.is_curved |= other.is_curved;
    }

    /// The seconds of a solve from scratch.
    pub(super) fn cold(self) -> f64 {
        let continuous = match self.is_curved {
            true => INTERIOR * self.entries,
            false => COLD * self.entries * self.rows.sqrt(),
        };
        match self.integers {
            0.0 => continuous,
            integers => BRANCHING_START + continuous * (1.0 + integers / INTEGERS_PER_FACTOR),
        }
    }

    fn warm(self) -> f64 {
        CALL + self.cold() * if self.is_linear() { WARM_SHARE } else { 1.0 }
    }

    pub(super) fn is_linear(self) -> bool {
        self.integers == 0.0 && !self.is_curved
    }
}

/// Running sums over a set of blocks.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Blocks {
    pub(super) count: f64,
    pub(super) entries: f64,
    squared_entries: f64,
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
        self.squared_entries += sign * block.entries.powi(2);
        self.cold += sign * block.cold();
        self.warm += sign * block.warm();
    }

    /// Whether one block is too large for a split of so many `entries`.
    pub(super) fn has_giant(&self, entries: f64) -> bool {
        self.largest.entries > LARGEST_SHARE * entries
    }

    /// The number of equal blocks that these amount to; crumbs beside large blocks hardly count.
    fn effective_count(&self) -> f64 {
        self.entries.powi(2) / self.squared_entries
    }
}

/// What a way to split a model is judged by.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    pub(super) blocks: Blocks,
    pub(super) coupling_rows: f64,
    /// Those that are expected to bind.
    pub(super) binding_rows: f64,
    pub(super) forecast: Forecast,
    /// The entries of the coupling rows.
    pub(super) crossings: f64,
}

impl Shape {
    /// Whether there are several blocks, and none that is most of the model.
    pub(super) fn is_split(&self) -> bool {
        let blocks = &self.blocks;
        blocks.count >= 2.0 && !blocks.has_giant(blocks.entries)
    }

    /// Whether all blocks have the same size.
    pub(super) fn is_even(&self) -> bool {
        self.blocks.effective_count() > 0.9999 * self.blocks.count
    }

    /// Cuts tell the master about as many prices a pass as there are blocks.
    pub(super) fn passes(&self) -> f64 {
        let (rows, growth) = (
            self.binding_rows,
            if self.forecast == Forecast::Linear {
                1.0
            } else {
                2.5
            },
        );
        match self.coupling_rows {
            0.0 => 1.0,
            _ => 10.0 + growth * rows.sqrt() + 3.0 * rows / self.blocks.effective_count(),
        }
    }

    /// How many times faster than the `whole` model in one block.
    pub(super) fn speed_up(&self, whole: Size) -> f64 {
        let (blocks, rows) = (&self.blocks, self.binding_rows);
        let first = ((blocks.cold + SET_UP * blocks.count) / THREADS).max(blocks.largest.cold());
        let later = (blocks.warm / THREADS).max(blocks.largest.warm());
        let cut_length = rows.min(self.crossings / blocks.effective_count());
        let cuts = 3.0 * (blocks.count + rows);
        let master = CUT_PRODUCT * cuts * cut_length.powi(2) + FACTOR * rows.powi(3);
        (SET_UP + whole.cold()) / (first + (self.passes() - 1.0) * (later + master))
    }

    /// Roughly the share of the matrix that the split shows to be empty, out of so many `rows`.
    /// Coupling rows count double, or cutting up a true block would look like a gain.
    pub(super) fn clarity(&self, rows: usize) -> f64 {
        let inside = 1.0 - self.coupling_rows / rows as f64;
        let effective = self.blocks.effective_count();
        let evenness = (effective / self.blocks.count).powf(EVENNESS_POWER);
        inside.max(0.0).powi(2) * (1.0 - 1.0 / effective) * evenness
    }

    pub(super) fn of(model: &Model, decomposition: &Decomposition, forecast: Forecast) -> Self {
        let mut sizes = vec![Size::default(); decomposition.blocks()];
        let mut coupling_rows = decomposition.coupling_rows().count() as f64;
        let (mut crossings, mut ties, mut dual_rows) = (0.0, 0.0, 0.0);
        let mut homes = Vec::new();
        for block in (0..model.rows().len()).filter_map(|row| decomposition.row_block(row)) {
            sizes[block].add(Size::row(0));
        }
        for column in 0..model.columns().len() {
            let entries = model.matrix().column(column);
            homes.clear();
            homes.extend((entries.clone()).filter_map(|(row, _)| decomposition.row_block(row)));
            homes.sort_unstable();
            crossings += (entries.len() - homes.len()) as f64;
            let mut copies = 0.0;
            for home in homes.chunk_by(usize::eq) {
                copies += 1.0;
                sizes[home[0]].add(Size::column(model, column, home.len()));
            }
            ties += if copies > 1.0 { copies } else { 0.0 };
            dual_rows += f64::from(copies != 1.0 || homes.len() < entries.len());
        }
        (coupling_rows, crossings) = (coupling_rows + ties, crossings + ties);
        let rows = decomposition
            .coupling_rows()
            .map(|row| forecast.weight(model.rows()[row]));
        let mut binding_rows = rows.sum::<f64>() + ties;
        // A linear model can be solved by its dual, where the shared columns are the coupling rows.
        if ties > 0.0 && Size::of_model(model).is_linear() {
            coupling_rows = coupling_rows.min(dual_rows);
            binding_rows = binding_rows.min(dual_rows);
        }
        let mut blocks = Blocks::default();
        sizes.into_iter().for_each(|size| blocks.add(size));
        Self {
            blocks,
            coupling_rows,
            binding_rows,
            forecast,
            crossings,
        }
    }
}
