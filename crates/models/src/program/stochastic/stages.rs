//! The core model of a two-stage program, split into its stages.

use levelcut_core::Error;
use levelcut_formats::smps::{Stage, TwoStage};
use levelcut_formats::{InputError, Model};

use crate::program::measure::least_coefficient;
use crate::program::multipliers::cost_unit;

pub(super) struct Stages<'a> {
    pub(super) core: &'a Model,
    /// The first stage as a model of its own, without the constant.
    pub(super) first: Model,
    /// The core's columns of each stage.
    pub(super) first_columns: Vec<usize>,
    pub(super) second_columns: Vec<usize>,
    pub(super) second_rows: Vec<usize>,
    /// For each row of the core, its position in `second_rows`.
    pub(super) row_places: Vec<Option<usize>>,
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
            second_columns: of(program.column_stages(), Stage::Second),
            row_places: places(&second_rows, core.rows().len()),
            second_rows,
            least_cost: least_coefficient(core),
            unit: cost_unit(core.columns().iter().map(|column| column.cost)),
        })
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
