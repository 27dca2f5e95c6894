//! A two-stage program that is built in code, from a list of scenarios.

use super::change::{Change, Place};
use super::scenarios::Scenario;
use super::time::{Stage, Stages};
use super::variable::{Distribution, Outcome, RandomVariable};
use crate::error::{InputError, quote};
use crate::limits::INFINITE;
use crate::model::{Model, limit};
use crate::reading::Result;

/// The probabilities must sum to within this of 1.
const SUM_TOLERANCE: f64 = 1e-2;

/// The stages of a core whose first `rows` and `columns` are the first stage.
pub(super) fn stages(core: &Model, rows: usize, columns: usize) -> Result<Stages> {
    let (height, width) = (core.rows().len(), core.columns().len());
    if rows > height || columns > width {
        return Err(InputError::new(format!(
            "the first stage has {rows} rows and {columns} columns, but the core only {height} and {width}"
        )));
    }
    if let Some((row, column, _)) =
        (core.matrix().entries()).find(|entry| entry.0 < rows && entry.1 >= columns)
    {
        let (row, column) = (quote(&core.row_name(row)), quote(&core.column_name(column)));
        let cause =
            format!("row {row} is of the first stage, but holds column {column} of the second");
        return Err(
            InputError::new(cause).with_remedy("put the first stage's rows and columns first")
        );
    }
    let split = |first: usize, all: usize| {
        (0..all)
            .map(|at| {
                if at < first {
                    Stage::First
                } else {
                    Stage::Second
                }
            })
            .collect()
    };
    Ok(Stages {
        rows: split(rows, height),
        columns: split(columns, width),
        periods: Default::default(),
    })
}

/// The scenarios as the outcomes of one random variable.
pub(super) fn variable(
    stages: &Stages,
    scenarios: impl Iterator<Item = Scenario>,
) -> Result<RandomVariable> {
    let (mut outcomes, mut cumulative) = (Vec::new(), 0.0);
    for (
        index,
        Scenario {
            probability,
            changes,
        },
    ) in scenarios.enumerate()
    {
        let refuse = |cause: String| InputError::new(format!("scenario {index} {cause}"));
        if !(0.0..=1.0 + SUM_TOLERANCE).contains(&probability) {
            return Err(refuse(format!("has the probability {probability}")));
        }
        let changes = changes
            .into_iter()
            .map(|change| checked(stages, change).map_err(refuse));
        let mut changes = changes.collect::<Result<Vec<_>>>()?;
        changes.sort_by_key(|change| change.place);
        if let Some(pair) = changes
            .windows(2)
            .find(|pair| pair[0].place == pair[1].place)
        {
            return Err(refuse(format!("changes {:?} twice", pair[0].place)));
        }
        cumulative += probability;
        outcomes.push(Outcome {
            probability,
            cumulative,
            parent: None,
            changes,
        });
    }
    if (cumulative - 1.0).abs() > SUM_TOLERANCE {
        let cause = format!("the probabilities of the scenarios sum to {cumulative}");
        return Err(InputError::new(cause).with_remedy("make them sum to 1"));
    }
    Ok(RandomVariable {
        line: 0,
        distribution: Distribution::Discrete(outcomes),
    })
}

fn checked(
    stages: &Stages,
    Change { place, value }: Change,
) -> std::result::Result<Change, String> {
    let is_second = |stages: &[Stage], index: usize| stages.get(index) == Some(&Stage::Second);
    let is_open = match place {
        Place::Constant => true,
        Place::Cost(at) | Place::ColumnLower(at) | Place::ColumnUpper(at) => {
            is_second(&stages.columns, at)
        }
        Place::RowLower(at) | Place::RowUpper(at) => is_second(&stages.rows, at),
        Place::Entry { row, column } => {
            is_second(&stages.rows, row) && column < stages.columns.len()
        }
    };
    let is_number = match place {
        Place::ColumnLower(_) | Place::RowLower(_) => value < INFINITE,
        Place::ColumnUpper(_) | Place::RowUpper(_) => value > -INFINITE,
        _ => value.abs() < INFINITE,
    };
    match (is_open, is_number) {
        (false, _) => Err(format!(
            "changes {place:?}, which is not in the second stage"
        )),
        (_, false) => Err(format!("gives {place:?} the value {value}")),
        _ => Ok(Change {
            place,
            value: limit(value),
        }),
    }
}
