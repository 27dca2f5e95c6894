//! Finding blocks in a model that came without a decomposition.
//!
//! Each clue ranks the rows from surely inside a block to surely coupling. A sweep adds the rows in
//! that order, watches the columns grow together, and stops where the score is best.

mod diffusion;
mod names;
mod periods;
mod score;
mod sweep;

use std::fmt;

use crate::decomposition::Decomposition;
use crate::matrix::Matrix;
use crate::model::Model;
use score::{Forecast, Shape, Size};
use sweep::{Score, Sweeper};

/// Predictions are rough and one block is the safer way, so blocks must promise this speed-up.
const REQUIRED_SPEED_UP: f64 = 1.5;
/// The search ends before it has taken this share of the shortest predicted solve.
const SEARCH_SHARE: f64 = 0.1;
/// Linear blocks are mostly faster than predicted, so a find shortens the search this much more.
const HASTE: f64 = 4.0;
/// Seconds for each entry of the model: of one sweep, and of the diffusion before one.
const SWEEP_SECONDS: f64 = 8e-8;
const DIFFUSION_SECONDS: f64 = 1e-6;

/// A later clue must beat an earlier, plainer one by this factor.
const CLEARLY_BETTER: f64 = 1.02;
/// Less clarity than this is what any sparse matrix has by chance.
const LEAST_CLARITY: f64 = 0.3;
/// Blocks of one size are no chance, even if half of the rows couple them, as in bin packing.
const LEAST_EVEN_CLARITY: f64 = 0.15;

/// What gave a structure away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Clue {
    /// The longest rows couple, or none does.
    DenseRows,
    /// Equations form the blocks and inequalities couple them, as in multicommodity flows, or the
    /// other way round.
    RowSenses,
    /// The longest columns are shared, as the first stage of a stochastic program is.
    DenseColumns,
    /// Families of rows whose names differ only in their indices couple.
    RowNames,
    /// The rows that cross between tightly knit sets of columns couple.
    Partitioning,
    /// Without its dense rows and columns the model is a long band, as one that runs through time is.
    Periods,
}

impl fmt::Display for Clue {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::DenseRows => "dense rows",
            Self::RowSenses => "row senses",
            Self::DenseColumns => "dense columns",
            Self::RowNames => "row names",
            Self::Partitioning => "graph partitioning",
            Self::Periods => "periods",
        })
    }
}

/// Blocks found in a model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Structure {
    /// The blocks.
    pub decomposition: Decomposition,
    /// What gave them away.
    pub clue: Clue,
    /// How many times faster than one block they are predicted to solve, on two threads.
    pub speed_up: f64,
    /// The passes over the blocks that the prediction counts on.
    pub passes: usize,
    is_fastest: bool,
}

impl Structure {
    /// The [`fastest`](Self::fastest) structure, or else the clearest one: that with the most
    /// blocks of like size for the fewest coupling rows.
    pub fn detect(model: &Model) -> Option<Self> {
        let clarity = |shape: &Shape| {
            let least = if shape.is_even() {
                LEAST_EVEN_CLARITY
            } else {
                LEAST_CLARITY
            };
            Some(shape.clarity(model.rows().len())).filter(|&clarity| clarity >= least)
        };
        Self::fastest(model)
            .or_else(|| Self::search(model, &clarity, Forecast::Cautious, f64::INFINITY))
    }

    /// The structure with the least predicted solve time, if that clearly beats one block. It
    /// depends on the model alone: not on the clock, the machine or the number of threads.
    pub fn fastest(model: &Model) -> Option<Self> {
        let is_linear = Size::of_model(model).is_linear();
        Self::fastest_by(
            model,
            if is_linear {
                Forecast::Linear
            } else {
                Forecast::Cautious
            },
        )
    }

    /// The same, where `times` has the time step of each column that has one. Periods of those steps
    /// come first, if they clearly beat one block.
    #[doc(hidden)]
    pub fn fastest_along(model: &Model, times: &[Option<usize>]) -> Option<Self> {
        let columns = model.columns().len();
        let fits = times.len() == columns && times.iter().flatten().all(|&time| time < columns);
        let periods = || Self::periods(model, &model.matrix().transposed(), Some(times));
        let found = (fits && Size::of_model(model).is_linear()).then(periods);
        found.flatten().or_else(|| Self::fastest(model))
    }

    fn periods(model: &Model, by_row: &Matrix, times: Option<&[Option<usize>]>) -> Option<Self> {
        let (decomposition, band) = periods::find(model, by_row, times)?;
        let speed_up = band.speed_up(Size::of_model(model));
        (speed_up >= REQUIRED_SPEED_UP).then(|| Self {
            decomposition,
            clue: Clue::Periods,
            speed_up,
            passes: band.passes(),
            is_fastest: true,
        })
    }

    /// What [`fastest`](Self::fastest) gave in version 0.1.0, whose checkpoints hold those blocks.
    #[doc(hidden)]
    pub fn fastest_in_0_1(model: &Model) -> Option<Self> {
        Self::fastest_by(model, Forecast::Cautious)
    }

    fn fastest_by(model: &Model, forecast: Forecast) -> Option<Self> {
        let whole = Size::of_model(model);
        let speed_up =
            |shape: &Shape| Some(shape.speed_up(whole)).filter(|&s| s >= REQUIRED_SPEED_UP);
        let found = Self::search(model, &speed_up, forecast, SEARCH_SHARE * whole.cold())?;
        Some(Self {
            is_fastest: true,
            ..found
        })
    }

    /// Follows one clue after another, for a predicted time of at most `seconds`. A structure with
    /// a speed-up shortens that time as much.
    fn search(model: &Model, score: &Score<'_>, forecast: Forecast, seconds: f64) -> Option<Self> {
        let score = |shape: &Shape| shape.is_split().then(|| score(shape))?;
        let (sweeper, whole) = (Sweeper::new(model, &score, forecast), Size::of_model(model));
        let (mut best, mut most, mut spent) = (None::<Self>, 0.0, 0.0);
        let mut clues = [
            Clue::DenseRows,
            Clue::RowSenses,
            Clue::DenseColumns,
            Clue::Periods,
            Clue::RowNames,
            Clue::Partitioning,
        ];
        // A good split ends the search early, so the likeliest clue comes first.
        if forecast == Forecast::Linear && longest(model.matrix()) > longest(sweeper.by_row()) {
            clues[..3].rotate_right(1);
        }
        for clue in clues {
            let haste = if forecast == Forecast::Linear {
                HASTE
            } else {
                1.0
            };
            let limit = seconds
                / best
                    .as_ref()
                    .map_or(1.0, |best| haste * best.speed_up.max(1.0));
            let mut affords = |seconds_each: f64| {
                spent += seconds_each * whole.entries;
                spent <= limit
            };
            // Periods are for the barrier method, which takes linear models alone.
            if clue == Clue::Periods && forecast == Forecast::Linear && affords(SWEEP_SECONDS) {
                let found = Self::periods(model, sweeper.by_row(), None);
                if let Some(found) = found.filter(|found| found.speed_up > most * CLEARLY_BETTER) {
                    (most, best) = (found.speed_up, Some(found));
                }
            }
            for decomposition in follow(clue, model, &sweeper, &mut affords) {
                let shape = Shape::of(model, &decomposition, forecast);
                if let Some(score) = score(&shape).filter(|&score| score > most * CLEARLY_BETTER) {
                    most = score;
                    best = Some(Self {
                        decomposition,
                        clue,
                        speed_up: shape.speed_up(whole),
                        passes: shape.passes() as usize,
                        is_fastest: false,
                    });
                }
            }
        }
        best
    }

    /// Whether this is the [`fastest`](Self::fastest) structure, and so likely to beat one block.
    pub fn is_useful(&self) -> bool {
        self.is_fastest
    }
}

/// The entries of the longest column.
fn longest(matrix: &Matrix) -> usize {
    (0..matrix.columns()).fold(0, |most, column| matrix.column(column).len().max(most))
}

/// The splits that a clue suggests, as far as the search `affords` the seconds for each entry.
fn follow(
    clue: Clue,
    model: &Model,
    sweeper: &Sweeper<'_>,
    affords: &mut dyn FnMut(f64) -> bool,
) -> Vec<Decomposition> {
    let rows = 0..model.rows().len();
    let length = |row| sweeper.by_row().column(row).len() as u64;
    // Suspects come after all other rows; within both kinds the short rows come first.
    let suspects_last = |is_suspect: &dyn Fn(usize) -> bool| {
        let rank = |row| u64::from(is_suspect(row)) << 32 | length(row);
        sweeper.cut_rows(&Vec::from_iter(rows.clone().map(rank)))
    };
    let is_equation = |row: usize| model.rows()[row].lower == model.rows()[row].upper;
    match clue {
        Clue::DenseRows if affords(SWEEP_SECONDS) => Vec::from_iter(suspects_last(&|_| false)),
        Clue::RowSenses if affords(2.0 * SWEEP_SECONDS) => [false, true]
            .into_iter()
            .filter_map(|suspect| suspects_last(&|row| is_equation(row) == suspect))
            .collect(),
        Clue::DenseColumns if affords(SWEEP_SECONDS) => Vec::from_iter(sweeper.cut_dense_columns()),
        Clue::RowNames if affords(SWEEP_SECONDS) => {
            let families = names::Families::new(model, sweeper.by_row());
            (families.suspects().into_iter())
                .take_while(|_| affords(SWEEP_SECONDS))
                .filter_map(|set| suspects_last(&|row| families.is_in(set, row)))
                .collect()
        }
        Clue::Partitioning if affords(DIFFUSION_SECONDS + SWEEP_SECONDS) => {
            Vec::from_iter(sweeper.cut_rows(&diffusion::ranks(sweeper.by_row())))
        }
        _ => Vec::new(),
    }
}
