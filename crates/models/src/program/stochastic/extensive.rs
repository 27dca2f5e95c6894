//! Two-stage programs with integer columns, by dual decomposition (Carøe and Schultz, Operations
//! Research Letters 24, 1999).
//!
//! Integer recourse has no dual, so Benders' method does not apply. Each scenario is a block instead,
//! with its own copy of the first stage, and prices make the copies agree.

use std::collections::BTreeMap;

use levelcut_core::Error;
use levelcut_formats::smps::{Place, Scenario, Scenarios};
use levelcut_formats::{Decomposition, Model, ModelBuilder, Variable};

use super::solution::Solved;
use super::stages::Stages;
use crate::program::{self, Proof};

/// The most rows, columns and entries of all scenarios together: some gigabytes.
const MOST_SIZE: usize = 50_000_000;

/// All scenarios as one model. Its columns are the first stage's, and then each scenario's. Each
/// scenario has all the core's rows.
pub(super) struct Extensive {
    model: Model,
    decomposition: Decomposition,
    first_columns: usize,
    /// For each row of the core, its place in the first stage.
    first_rows: Vec<Option<usize>>,
    second_columns: usize,
}

impl Extensive {
    pub(super) fn new(stages: &Stages<'_>, scenarios: &Scenarios) -> Result<Self, Error> {
        let (core, count) = (stages.core, scenarios.count());
        let size = core.rows().len() + core.columns().len() + core.matrix().nonzeros();
        if size.saturating_mul(count) > MOST_SIZE {
            return Err(Error::Invalid(format!(
                "with integer columns at most {} such scenarios fit, and there are {count}; draw a smaller sample",
                MOST_SIZE / size
            )));
        }
        let mut model = Model::builder();
        model.set_sense(core.sense());
        model.add_constant(core.constant());
        let mut places = vec![0; core.columns().len()];
        for &column in &stages.first_columns {
            places[column] = add_column(&mut model, core.columns()[column]);
        }
        (scenarios.iter()).for_each(|own| add_scenario(&mut model, stages, &own, &mut places));

        let (rows, second) = (0..core.rows().len(), &stages.second);
        let first_names = (stages.first_columns.iter()).map(|&j| core.column_name(j).into_owned());
        let names_in = |scenario| {
            (second.columns.iter()).map(move |&j| format!("{}@{scenario}", core.column_name(j)))
        };
        model.set_column_names(first_names.chain((1..=count).flat_map(names_in)));
        let names_in =
            |scenario| (rows.clone()).map(move |i| format!("{}@{scenario}", core.row_name(i)));
        model.set_row_names((1..=count).flat_map(names_in));
        let blocks = (1..=count).flat_map(|scenario| rows.clone().map(move |_| Some(scenario)));
        let place = |row: usize| {
            second
                .rows
                .binary_search(&row)
                .err()
                .map(|before| row - before)
        };
        Ok(Self {
            model: (model.build()).map_err(|error| Error::Invalid(error.to_string()))?,
            decomposition: Decomposition::from_rows(blocks),
            first_columns: stages.first_columns.len(),
            first_rows: rows.clone().map(place).collect(),
            second_columns: second.columns.len(),
        })
    }

    pub(super) fn solver(&self) -> Result<program::Solver<'_>, Error> {
        program::Solver::new(&self.model, &self.decomposition)
    }

    /// Keeps the values of the first stage.
    pub(super) fn decision(&self, values: &mut Option<Vec<f64>>) {
        (values.iter_mut()).for_each(|values| values.truncate(self.first_columns));
    }

    /// The result in the rows and columns of the first stage.
    pub(super) fn reflect(&self, mut solved: program::Solved) -> Solved {
        let (height, first) = (
            self.first_rows.len(),
            self.first_rows.iter().flatten().count(),
        );
        self.decision(&mut solved.primal);
        solved.duals = vec![None; first];
        let scenario = |index: usize| Proof::Block((index + 1).to_string());
        solved.proof = solved.proof.map(|proof| match proof {
            Proof::Row(row) => {
                self.first_rows[row % height].map_or(scenario(row / height), Proof::Row)
            }
            Proof::Column(column) if column >= self.first_columns => {
                scenario((column - self.first_columns) / self.second_columns)
            }
            Proof::Conflict { shared_columns, .. } => Proof::Conflict {
                rows: Vec::new(),
                shared_columns,
            },
            Proof::Direction(changes) => Proof::Direction(changes[..self.first_columns].to_vec()),
            proof => proof,
        });
        let mut scenario_farkas = Vec::new();
        solved.farkas = solved.farkas.map(|all| {
            let mut own = vec![0.0; first];
            for (row, multiplier) in all.into_iter().enumerate().filter(|row| row.1 != 0.0) {
                match self.first_rows[row % height] {
                    Some(place) => own[place] += multiplier,
                    None => scenario_farkas.push((row / height, row % height, multiplier)),
                }
            }
            own
        });
        Solved {
            first_stage: solved,
            scenario_farkas,
        }
    }
}

fn add_column(model: &mut ModelBuilder, column: Variable) -> usize {
    match column.integer {
        true => model.add_integer_column(column.cost, column.lower, column.upper),
        false => model.add_column(column.cost, column.lower, column.upper),
    }
}

/// `places` has the model's column for each of the core's, and takes those of this scenario.
fn add_scenario(
    model: &mut ModelBuilder,
    stages: &Stages<'_>,
    scenario: &Scenario,
    places: &mut [usize],
) {
    let core = stages.core;
    let (mut columns, mut rows) = (core.columns().to_vec(), core.rows().to_vec());
    let mut entries = BTreeMap::new();
    for change in &scenario.changes {
        let value = change.value;
        match change.place {
            Place::Constant => model.add_constant(scenario.probability * (value - core.constant())),
            Place::Cost(column) => columns[column].cost = value,
            Place::ColumnLower(column) => columns[column].lower = value,
            Place::ColumnUpper(column) => columns[column].upper = value,
            Place::RowLower(row) => rows[row].lower = value,
            Place::RowUpper(row) => rows[row].upper = value,
            Place::Entry { row, column } => _ = entries.insert((row, column), value),
            place => unreachable!("{place:?} is no place that a scenario changes"),
        }
    }
    for &column in &stages.second.columns {
        columns[column].cost *= scenario.probability;
        places[column] = add_column(model, columns[column]);
    }
    let rows = Vec::from_iter(
        rows.iter()
            .map(|row| model.add_row(row.lower, row.upper, [])),
    );
    let kept = (core.matrix().entries()).filter(|entry| !entries.contains_key(&(entry.0, entry.1)));
    let changed = entries
        .iter()
        .map(|(&(row, column), &value)| (row, column, value));
    for (row, column, value) in kept.chain(changed) {
        model.add_entry(rows[row], places[column], value);
    }
}
