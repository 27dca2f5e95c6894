//! A linear or quadratic [`Model`] with a [`Decomposition`], solved in the model's own terms.

mod build;
mod convexity;
mod dual_form;
mod duals;
mod layout;
mod measure;
mod presolve;
mod sample;
mod scale;
mod solution;
mod solve;
mod twins;

use std::sync::Arc;

use levelcut_core::{Error, Settings};
use levelcut_formats::{Decomposition, Model, Structure};

use layout::Layout;
pub use solution::{Proof, Solved};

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
    model: &'m Model,
    layout: Arc<Layout>,
    /// For detected blocks: the passes after which they have failed, and one block takes over.
    patience: Option<usize>,
    all_duals: bool,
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
        Ok(Self {
            model,
            layout: Layout::new(model, decomposition).into(),
            patience: None,
            all_duals: false,
        })
    }

    /// Splits `model` by its detected structure if that is predicted to be faster, and keeps it as
    /// one block otherwise. Returns the structure too, if it is used.
    ///
    /// If the blocks of a continuous model take far more passes than predicted, or run into
    /// numerical trouble, the solve starts again with one block.
    pub fn detect(model: &'m Model) -> Result<(Self, Option<Structure>), Error> {
        let Some(structure) = Structure::fastest(model) else {
            return Ok((Self::new(model, &Decomposition::whole(model))?, None));
        };
        let mut solver = Self::new(model, &structure.decomposition)?;
        // By then the blocks have used twice the time that one block was predicted to take.
        let patience = 2.0 * structure.speed_up * structure.passes as f64;
        solver.patience = (!model.has_integers()).then_some(patience as usize);
        Ok((solver, Some(structure)))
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

    /// The settings that a solve works with: a default gap floor gives way to the model's own,
    /// which is 1, or its largest objective coefficient if that is less.
    fn own_settings(&self, settings: &Settings) -> Settings {
        match settings.gap_floor == Settings::default().gap_floor {
            true => (settings.clone()).with_gap_floor(measure::gap_floor(self.model)),
            false => settings.clone(),
        }
    }
}
