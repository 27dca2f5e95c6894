//! A model with the blocks that it is to be solved by.

use std::sync::Arc;

use levelcut_core::{Error, Method, Settings};
use levelcut_formats::{Clue, Decomposition, Model, Structure};

use super::layout::Layout;
use super::{barrier, convexity};

/// Without a decomposition, a model with at most so many integer columns and entries stays whole.
/// Branch and bound then gives its integer optimum, where blocks would give only a bound.
const SMALL_INTEGERS: usize = 300;
const SMALL_ENTRIES: usize = 50_000;

/// A model, split into blocks and ready to solve.
///
/// ```
/// use levelcut_core::{Settings, Status};
/// use levelcut_formats::{Decomposition, Model};
/// use levelcut_models::program::Solver;
///
/// let mut model = Model::builder();
/// let x = model.add_column(1.0, 0.0, f64::INFINITY);
/// let y = model.add_column(2.0, 0.0, f64::INFINITY);
/// model.add_row(0.0, 3.0, [(x, 1.0)]);
/// model.add_row(0.0, 4.0, [(y, 1.0)]);
/// model.add_row(5.0, 5.0, [(x, 1.0), (y, 1.0)]);
/// let model = model.build()?;
///
/// let decomposition = Decomposition::from_rows([Some(1), Some(2), None]);
/// let solved = Solver::new(&model, &decomposition)?.solve(&Settings::default())?;
/// assert_eq!(solved.status, Status::Optimal);
/// assert!((solved.objective.unwrap() - 7.0).abs() < 1e-5);
/// assert!((solved.duals[2].unwrap() - 2.0).abs() < 1e-4);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Solver<'m> {
    pub(super) model: &'m Model,
    pub(super) layout: Arc<Layout>,
    /// For detected blocks: the passes after which they have failed, and one block takes over.
    pub(super) patience: Option<usize>,
    /// Whether the blocks, or their absence, are the choice of detection.
    pub(super) is_detected: bool,
    /// Whether [`Method::Auto`] takes the barrier method.
    suits_barrier: bool,
    /// Whether the blocks are periods that detection has found.
    pub(super) is_band: bool,
    pub(super) all_duals: bool,
}

/// The size of one block of a [`Solver`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct BlockSize {
    /// Its own rows.
    pub rows: usize,
    /// Its columns, copies of shared ones included.
    pub columns: usize,
}

impl<'m> Solver<'m> {
    /// Splits `model` as `decomposition` says. Refuses an objective that is not convex.
    pub fn new(model: &'m Model, decomposition: &Decomposition) -> Result<Self, Error> {
        let fits = decomposition.check(model);
        fits.map_err(|error| Error::Invalid(error.to_string()))?;
        convexity::check(model)?;
        let layout = Layout::new(model, decomposition);
        Ok(Self {
            model,
            suits_barrier: barrier::suits(model, &layout),
            layout: layout.into(),
            patience: None,
            is_detected: false,
            is_band: false,
            all_duals: false,
        })
    }

    /// Splits `model` by its detected structure if that is predicted to be faster, and keeps it as
    /// one block otherwise. Returns the structure too, if it is used. An integer model stays whole if
    /// it is small, or if no block would hold an integer column.
    ///
    /// If the blocks of a continuous model take far more passes than predicted, or run into
    /// numerical trouble, the solve starts again with one block.
    pub fn detect(model: &'m Model) -> Result<(Self, Option<Structure>), Error> {
        Self::detect_by(model, Structure::fastest)
    }

    /// The same, with the structure that `find` predicts to be faster.
    #[doc(hidden)]
    pub fn detect_by(
        model: &'m Model,
        find: impl FnOnce(&Model) -> Option<Structure>,
    ) -> Result<(Self, Option<Structure>), Error> {
        let integers = model
            .columns()
            .iter()
            .filter(|column| column.integer)
            .count();
        let whole = || {
            let mut whole = Self::new(model, &Decomposition::whole(model))?;
            whole.is_detected = true;
            Ok((whole, None))
        };
        let is_small =
            (1..=SMALL_INTEGERS).contains(&integers) && model.matrix().nonzeros() <= SMALL_ENTRIES;
        // Integer columns cannot share a block with quadratic terms, so only blocks can solve such a model.
        let stays_whole = is_small && model.hessian().nonzeros() == 0;
        let Some(structure) = (!stays_whole).then(|| find(model)).flatten() else {
            return whole();
        };
        let mut solver = Self::new(model, &structure.decomposition)?;
        let mut members = solver.layout.parts.iter().flat_map(|part| &part.members);
        let is_relaxed = integers > 0 && !members.any(|own| model.columns()[own.column].integer);
        if is_relaxed && model.hessian().nonzeros() == 0 {
            return whole();
        }
        // By then the blocks have used twice the time that one block was predicted to take.
        let patience = 2.0 * structure.speed_up * structure.passes as f64;
        solver.patience = (!model.has_integers()).then_some(patience as usize);
        solver.is_detected = true;
        solver.is_band = structure.clue == Clue::Periods;
        Ok((solver, Some(structure)))
    }

    /// Whether a solve with these settings begins with the barrier method, and not with cuts.
    #[doc(hidden)]
    pub fn takes_barrier(&self, settings: &Settings) -> bool {
        match settings.method {
            Method::Auto => self.suits_barrier || self.is_band,
            method => method == Method::Barrier && barrier::can_take(self.model),
        }
    }

    /// The blocks. Quadratic columns that the decomposition leaves out form further ones.
    pub fn blocks(&self) -> impl ExactSizeIterator<Item = BlockSize> {
        self.layout.parts.iter().map(|part| BlockSize {
            rows: part.rows.len(),
            columns: part.members.len(),
        })
    }

    /// The number of coupling rows, with those that tie the copies of shared columns.
    pub fn coupling_rows(&self) -> usize {
        self.layout.coupling_rows()
    }

    /// The number of columns that several blocks hold a copy of.
    pub fn shared_columns(&self) -> usize {
        self.layout.shared_columns.len()
    }

    /// The number of columns that are in no block.
    pub fn master_columns(&self) -> usize {
        let master = self.layout.master.iter();
        master.filter(|column| column.ties.is_empty()).count()
    }

    /// Asks for the duals of the rows inside blocks too, at the cost of one more pass.
    #[must_use]
    pub fn with_all_duals(mut self, wanted: bool) -> Self {
        self.all_duals = wanted;
        self
    }
}
