//! Two-stage stochastic programs in SMPS form.
//!
//! A program is one core [`Model`], the [`Stage`] of each of its rows and columns, and
//! [`Scenarios`] that each replace a few of its numbers. The extensive form is never built.
//!
//! ```
//! use levelcut_formats::Source;
//! use levelcut_formats::smps::{Change, Place, Stage, TwoStage};
//!
//! let core = "NAME\nROWS\n N cost\n G need\nCOLUMNS\n early cost 1 need 1\n late cost 3 need 1\nENDATA";
//! let time = "TIME\nPERIODS\n early cost NOW\n late need LATER\nENDATA";
//! let stoch = "STOCH\nINDEP DISCRETE\n RHS need 10 0.75\n RHS need 20 0.25\nENDATA";
//! let [core, time, stoch] = [core, time, stoch].map(|text| Source::from_text("file", text));
//! let program = TwoStage::parse(&core, &time, &stoch)?;
//! assert_eq!(program.column_stages(), [Stage::First, Stage::Second]);
//! let high = program.enumerate()?.get(1).unwrap();
//! assert_eq!(high.probability, 0.25);
//! assert_eq!(high.changes, [Change { place: Place::RowLower(0), value: 20.0 }]);
//! # Ok::<(), levelcut_formats::InputError>(())
//! ```
//!
//! # Files
//!
//! | file | extensions | content |
//! |---|---|---|
//! | core | `.cor`, `.core`; as a companion also `.mps` | An MPS file with both stages, for one scenario. |
//! | time | `.tim`, `.time` | The stages. |
//! | stoch | `.sto`, `.stoch`, `.stoc` | The random numbers. |
//! | list | `.smps` | The names of the other three, relative to its folder. If it is empty, they share its stem. |
//!
//! Extensions may be in capitals, and `.gz` or `.bz2` may follow them. Fields are separated by
//! spaces or tabs, or stand in MPS's fixed columns if the core file needs those. `*` begins a comment.
//!
//! # The time file
//!
//! Under `PERIODS`, a line `column row period` gives the first column and row of a stage, in the
//! order of the core file. Alternatively `PERIODS` lists the periods alone, and lines `name period`
//! under `ROWS` and `COLUMNS` assign every row and column. There must be two periods, and no row of
//! the first stage may hold a column of the second.
//!
//! # The stoch file
//!
//! | element | written as |
//! |---|---|
//! | Matrix entry, which the core may lack | `column row` |
//! | Cost | `column objective` |
//! | Right-hand side; a range moves with it | `set row` |
//! | Minus the objective's constant | `set objective` |
//! | Bound; the other bound stays as it is | `UP`, `LO` or `FX`, then `[set] column` |
//!
//! The right-hand side's set may have any name that no column has. One that is neither the core's
//! nor begins with `RHS` gets a warning, since it may be a misspelt column. An element of the first
//! stage may only repeat the core's value.
//!
//! | section | lines |
//! |---|---|
//! | `INDEP DISCRETE` | `element value [period] probability` |
//! | `INDEP NORMAL` | `element mean [period] variance` |
//! | `INDEP UNIFORM` | `element least [period] greatest` |
//! | `BLOCKS DISCRETE` | `BL block [period] probability`, then lines `element value`. A block's later outcomes list only what differs from its first. |
//! | `SCENARIOS DISCRETE` | `SC scenario parent probability [period]`, then lines `element value` with what differs from the parent. `ROOT` is the core. |
//!
//! A second `row value` may follow on a line of `BLOCKS` or `SCENARIOS`. Values replace the core's,
//! or are added to or multiplied by the core's if the heading ends in `ADD` or `MULTIPLY`.
//!
//! Each `INDEP` element, each block, and the list of scenarios is one random variable. They are
//! independent, and no two may share an element. A variable's probabilities must sum to within 0.01
//! of 1. If they do not sum to 1 there is a warning, and enumeration uses them as written.
//!
//! Other distributions, other sections and random ranges are refused by name.

mod change;
mod element;
mod files;
mod listed;
mod records;
mod scenarios;
mod stoch;
mod time;
mod variable;

use std::path::Path;
use std::sync::Arc;

use crate::error::InputError;
use crate::model::{Model, Sense};
use crate::mps;
use crate::source::Source;
pub use change::{Change, Place};
pub use files::is_smps;
pub use scenarios::{Scenario, Scenarios};
pub use time::Stage;
use time::Stages;
use variable::RandomVariable;

/// A two-stage stochastic program. Its objective is the expected value of the core's objective.
#[derive(Clone, Debug)]
pub struct TwoStage {
    core: Model,
    stages: Stages,
    variables: Arc<[RandomVariable]>,
    stoch_file: String,
    warnings: Vec<String>,
}

impl TwoStage {
    /// A program whose first stage is the first `rows` and `columns` of `core`, with these scenarios.
    /// Their probabilities must sum to 1.
    pub fn new(
        core: Model,
        rows: usize,
        columns: usize,
        scenarios: impl IntoIterator<Item = Scenario>,
    ) -> Result<Self, InputError> {
        let stages = listed::stages(&core, rows, columns)?;
        Ok(Self {
            variables: [listed::variable(&stages, scenarios.into_iter())?].into(),
            warnings: core.warnings().to_vec(),
            core,
            stages,
            stoch_file: "the scenarios".into(),
        })
    }

    /// Reads the program that this file is a part of, or that this `.smps` file lists.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, InputError> {
        let [core, time, stoch] = files::read(path.as_ref())?;
        Self::parse(&core, &time, &stoch)
    }

    /// Reads the texts of the three files.
    pub fn parse(core: &Source, time: &Source, stoch: &Source) -> Result<Self, InputError> {
        let (model, outline) = mps::read_core(core).map_err(|error| error.in_file(core.name()))?;
        let (stages, time_warnings) =
            time::read(time, &model, &outline).map_err(|error| error.in_file(time.name()))?;
        let (variables, stoch_warnings) = stoch::read(stoch, &model, &outline, &stages)
            .map_err(|error| error.in_file(stoch.name()))?;
        Ok(Self {
            warnings: [model.warnings(), &time_warnings, &stoch_warnings].concat(),
            core: model,
            stages,
            variables: variables.into(),
            stoch_file: stoch.name().into(),
        })
    }

    /// Both stages, with the numbers that hold wherever a scenario changes nothing.
    pub fn core(&self) -> &Model {
        &self.core
    }

    /// The same program with every column continuous.
    #[must_use]
    pub fn relaxed(mut self) -> Self {
        self.core = self.core.relaxed();
        self
    }

    /// The same objective, to be minimised or maximised as `sense` says.
    #[must_use]
    pub fn with_sense(mut self, sense: Sense) -> Self {
        self.core = self.core.with_sense(sense);
        self
    }

    /// The stage of each row of the core. Rows of the first hold only columns of the first.
    pub fn row_stages(&self) -> &[Stage] {
        &self.stages.rows
    }

    /// The stage of each column of the core.
    pub fn column_stages(&self) -> &[Stage] {
        &self.stages.columns
    }

    /// What the readers found doubtful in any of the three files.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Every combination of outcomes, with the file's last variable changing fastest. It refuses a
    /// continuous distribution, and more than ten million scenarios.
    pub fn enumerate(&self) -> Result<Scenarios, InputError> {
        Scenarios::enumerated(self.variables.clone())
            .map_err(|error| error.in_file(&self.stoch_file))
    }

    /// `count` independent draws, all equally likely. The changes of scenario `k` depend only on
    /// `seed` and `k`, so a larger sample begins with the smaller one.
    pub fn sample(&self, count: usize, seed: u64) -> Result<Scenarios, InputError> {
        Scenarios::sampled(self.variables.clone(), count, seed)
    }

    /// Whether these scenarios come from this program.
    #[doc(hidden)]
    pub fn owns(&self, scenarios: &Scenarios) -> bool {
        Arc::ptr_eq(&self.variables, &scenarios.variables)
    }
}
