//! The core model of a two-stage program, split into its stages.

use std::collections::BTreeMap;

use levelcut_core::Error;
use levelcut_formats::smps::{Stage, TwoStage};
use levelcut_formats::{InputError, Model, Partition};

use crate::program::dual_form::{MANY_PIECES, MANY_ROWS};
use crate::program::measure::least_coefficient;
use crate::program::multipliers::cost_unit;

/// Rows and columns of the second stage that no entry joins to its others. All lists are rising.
#[derive(Clone, Default)]
pub(super) struct Piece {
    pub(super) rows: Vec<usize>,
    pub(super) columns: Vec<usize>,
    /// The rows whose limits vary.
    pub(super) priced: Vec<usize>,
}

pub(super) struct Stages<'a> {
    pub(super) core: &'a Model,
    /// The first stage as a model of its own, without the constant.
    pub(super) first: Model,
    /// The core's columns of the first stage.
    pub(super) first_columns: Vec<usize>,
    pub(super) second: Piece,
    /// The engine counts costs in this unit.
    pub(super) unit: f64,
    /// The size of the core's least cost.
    pub(super) least_cost: Option<f64>,
}

impl<'a> Stages<'a> {
    pub(super) fn new(program: &'a TwoStage) -> Result<Self, Error> {
        let core = program.core();
        let of = |stages: &[Stage], stage| {
            Vec::from_iter((0..stages.len()).filter(|&at| stages[at] == stage))
        };
        let first_columns = of(program.column_stages(), Stage::First);
        let first_rows = of(program.row_stages(), Stage::First);
        let second_rows = of(program.row_stages(), Stage::Second);
        let first = part(core, &first_rows, &first_columns);
        Ok(Self {
            core,
            first: first.map_err(|error| Error::Invalid(error.to_string()))?,
            first_columns,
            second: Piece {
                rows: second_rows,
                columns: of(program.column_stages(), Stage::Second),
                priced: Vec::new(),
            },
            least_cost: least_coefficient(core),
            unit: cost_unit(core.columns().iter().map(|column| column.cost)),
        })
    }

    /// The second stage in its independent pieces, if a cut for each makes the master sparse.
    pub(super) fn pieces(&self) -> Option<Vec<Piece>> {
        (self.first_columns.len() > MANY_ROWS).then_some(())?;
        let height = self.core.rows().len();
        // The rows, and then the columns.
        let mut partition = Partition::new(height + self.core.columns().len());
        for &column in &self.second.columns {
            (self.core.matrix().column(column))
                .for_each(|(row, _)| _ = partition.join(row, height + column));
        }
        let mut pieces = BTreeMap::<usize, Piece>::new();
        for &row in &self.second.rows {
            pieces
                .entry(partition.root(row))
                .or_default()
                .rows
                .push(row);
        }
        for &column in &self.second.columns {
            pieces
                .entry(partition.root(height + column))
                .or_default()
                .columns
                .push(column);
        }
        (pieces.len() >= MANY_PIECES).then(|| pieces.into_values().collect())
    }
}

fn places(chosen: &[usize], count: usize) -> Vec<Option<usize>> {
    let mut places = vec![None; count];
    (chosen.iter().enumerate()).for_each(|(place, &index)| places[index] = Some(place));
    places
}

fn part(core: &Model, rows: &[usize], columns: &[usize]) -> Result<Model, InputError> {
    let (mut part, places) = (Model::builder(), places(rows, core.rows().len()));
    part.set_sense(core.sense());
    for &row in rows {
        part.add_row(core.rows()[row].lower, core.rows()[row].upper, []);
    }
    for &column in columns {
        let variable = core.columns()[column];
        let own = part.add_column(variable.cost, variable.lower, variable.upper);
        for (row, value) in core.matrix().column(column) {
            (places[row].iter()).for_each(|&place| part.add_entry(place, own, value));
        }
    }
    part.set_row_names(rows.iter().map(|&row| core.row_name(row)));
    part.set_column_names(columns.iter().map(|&column| core.column_name(column)));
    part.build()
}
