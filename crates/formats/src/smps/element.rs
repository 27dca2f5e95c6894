//! From the names on a line of a stoch file to the numbers of the core that they stand for.

use super::change::{Change, Place};
use super::records::{expected, not_in_core};
use super::time::{Stage, Stages};
use crate::error::{InputError, quote};
use crate::limits::INFINITE;
use crate::model::{Model, limit};
use crate::mps::{Outline, Role};
use crate::reading::{Result, Warnings, look_up, number};

/// How a section's values combine with the core's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Modifier {
    Replace,
    Add,
    Multiply,
}

/// One number of the file: a cost, a matrix entry, a right-hand side or a bound.
#[derive(Clone, Debug)]
pub(super) struct Element {
    /// The places that it sets, each with an offset. An equation, a row with a range and a fixed
    /// column have two. An element of a row that the core ignores has none.
    pub(super) places: [Option<(Place, f64)>; 2],
    pub(super) stage: Stage,
    in_core: f64,
    modifier: Modifier,
}

impl Element {
    /// What a value in the file makes of the element.
    fn modified(&self, value: f64) -> f64 {
        match self.modifier {
            Modifier::Replace => value,
            Modifier::Add => self.in_core + value,
            Modifier::Multiply => self.in_core * value,
        }
    }

    pub(super) fn is_unchanged_by(&self, value: f64) -> bool {
        limit(self.modified(value)) == self.in_core
    }

    /// The changes that a value makes.
    pub(super) fn changes(&self, value: f64) -> impl Iterator<Item = Change> {
        let value = self.modified(value);
        self.places
            .into_iter()
            .flatten()
            .map(move |(place, offset)| {
                // The right-hand side of the objective is minus its constant.
                let sign = if place == Place::Constant { -1.0 } else { 1.0 };
                let value = limit(sign * value + offset);
                Change { place, value }
            })
    }

    /// Refuses a value that would make a number of the model unusable.
    pub(super) fn check(&self, value: f64) -> Result {
        let is_usable = |change: Change| match change.place {
            Place::ColumnLower(_) | Place::RowLower(_) => change.value < INFINITE,
            Place::ColumnUpper(_) | Place::RowUpper(_) => change.value > -INFINITE,
            _ => change.value.is_finite(),
        };
        if self.changes(value).all(is_usable) {
            return Ok(());
        }
        let cause = format!("the value {value:e} gives an infinite number where none can be");
        Err(InputError::new(cause).with_remedy(format!("keep numbers below {INFINITE:e} in size")))
    }
}

/// Which of a column's lower and upper bound each type sets.
const BOUND_TYPES: [(&str, [bool; 2]); 9] = [
    ("LO", [true, false]),
    ("UP", [false, true]),
    ("FX", [true, true]),
    ("LI", [false; 2]),
    ("UI", [false; 2]),
    ("FR", [false; 2]),
    ("MI", [false; 2]),
    ("PL", [false; 2]),
    ("BV", [false; 2]),
];

/// Finds elements by their names.
pub(super) struct Elements<'a> {
    core: &'a Model,
    outline: &'a Outline<'a>,
    stages: &'a Stages,
    pub(super) modifier: Modifier,
    /// The first name that the stoch file has used for the right-hand side.
    rhs_set: Option<&'a str>,
}

impl<'a> Elements<'a> {
    pub(super) fn new(core: &'a Model, outline: &'a Outline<'a>, stages: &'a Stages) -> Self {
        Self {
            core,
            outline,
            stages,
            modifier: Modifier::Replace,
            rhs_set: None,
        }
    }

    /// Whether the fields begin with a column, a row and a number, whatever else they look like.
    pub(super) fn is_entry(&self, fields: &[&str]) -> bool {
        matches!(*fields, [column, row, value, ..] if self.outline.columns.contains_key(column)
            && self.outline.rows.contains_key(row)
            && number(value).is_ok())
    }

    /// Whether the fields begin with the type of a bound.
    pub(super) fn is_bound(&self, fields: &[&str]) -> bool {
        fields
            .first()
            .is_some_and(|kind| look_up(&BOUND_TYPES, kind).is_some())
            && !self.is_entry(fields)
    }

    /// The element that a line begins with, and the fields after its names.
    pub(super) fn find<'f>(
        &mut self,
        fields: &'f [&'a str],
        line: usize,
        warnings: &mut Warnings<'_>,
    ) -> Result<(Element, &'f [&'a str])> {
        let is_column = |name: &str| self.outline.columns.contains_key(name);
        match fields {
            [kind, set, column, rest @ ..]
                if self.is_bound(fields) && (!is_column(set) || number(column).is_err()) =>
            {
                Ok((self.bound(kind, column)?, rest))
            }
            [kind, column, rest @ ..] if self.is_bound(fields) => {
                Ok((self.bound(kind, column)?, rest))
            }
            [name, row, rest @ ..] => Ok((self.in_row(name, row, line, warnings)?, rest)),
            _ => Err(expected("column row value")),
        }
    }

    fn bound(&self, kind: &str, name: &str) -> Result<Element> {
        let Some([lower, upper]) =
            look_up(&BOUND_TYPES, kind).filter(|sides| sides.contains(&true))
        else {
            let cause = format!("random bounds of type {} are not supported", quote(kind));
            return Err(InputError::new(cause).with_remedy("use `UP`, `LO` or `FX`"));
        };
        let column = self.outline.columns.get(name);
        let column = *column.ok_or_else(|| not_in_core("column", name))? as usize;
        let variable = self.core.columns()[column];
        let is_fixed = variable.lower == variable.upper;
        let in_core = match (lower, upper) {
            (true, true) if !is_fixed => f64::NAN,
            (true, _) => variable.lower,
            _ => variable.upper,
        };
        let places = [
            lower.then_some((Place::ColumnLower(column), 0.0)),
            upper.then_some((Place::ColumnUpper(column), 0.0)),
        ];
        self.element(places, self.stages.columns[column], in_core)
    }

    /// The element of a column, or of the right-hand side, in a row.
    pub(super) fn in_row(
        &mut self,
        name: &'a str,
        row_name: &str,
        line: usize,
        warnings: &mut Warnings<'_>,
    ) -> Result<Element> {
        let row = self.outline.rows.get(row_name);
        let row = *row.ok_or_else(|| not_in_core("row", row_name))?;
        let column = self
            .outline
            .columns
            .get(name)
            .map(|&column| column as usize);
        if column.is_none() {
            self.check_rhs_set(name, row.role, line, warnings)?;
        } else if name == self.outline.rhs_set {
            let cause = format!("{} is both a column and the right-hand side", quote(name));
            return Err(InputError::new(cause).with_remedy("rename one of them in the core file"));
        }
        let only = |place| [Some((place, 0.0)), None];
        match (row.role, column) {
            (Role::Ignored, _) => self.element([None; 2], Stage::Second, 0.0),
            (Role::Objective, None) => self.element(only(Place::Constant), Stage::Second, row.rhs),
            (Role::Objective, Some(column)) => {
                let cost = self.core.columns()[column].cost;
                self.element(only(Place::Cost(column)), self.stages.columns[column], cost)
            }
            (Role::Constraint(_), Some(column)) => {
                let (row, entry) = (row.index, self.core.matrix().get(row.index, column));
                self.element(
                    only(Place::Entry { row, column }),
                    self.stages.rows[row],
                    entry,
                )
            }
            (Role::Constraint(offsets), None) => {
                let places = [
                    (Place::RowLower(row.index), offsets.lower),
                    (Place::RowUpper(row.index), offsets.upper),
                ];
                let places = places.map(|side| side.1.is_finite().then_some(side));
                self.element(places, self.stages.rows[row.index], row.rhs)
            }
        }
    }

    /// Files name the right-hand side freely, so a name that is no column's stands for it. But a
    /// misspelt column must not pass for it unnoticed.
    fn check_rhs_set(
        &mut self,
        name: &'a str,
        role: Role,
        line: usize,
        warnings: &mut Warnings<'_>,
    ) -> Result {
        let is_usual = name.eq_ignore_ascii_case(self.outline.rhs_set)
            || (name.get(..3)).is_some_and(|start| start.eq_ignore_ascii_case("RHS"));
        if name == self.outline.range_set && name != self.outline.rhs_set {
            return Err(InputError::new("random ranges are not supported")
                .with_remedy("write the row as two rows, each with a random right-hand side"));
        } else if !is_usual
            && (role == Role::Objective || self.rhs_set.is_some_and(|set| set != name))
        {
            return Err(not_in_core("column", name));
        } else if !is_usual && self.rhs_set.is_none() {
            let cause = "is no column of the core, and is taken for the right-hand side";
            warnings.add(line, format!("{} {cause}", quote(name)));
        }
        self.rhs_set.get_or_insert(name);
        Ok(())
    }

    fn element(
        &self,
        places: [Option<(Place, f64)>; 2],
        stage: Stage,
        in_core: f64,
    ) -> Result<Element> {
        let modifier = self.modifier;
        if modifier != Modifier::Replace && !in_core.is_finite() {
            return Err(
                InputError::new("the core has no finite value here to add to or multiply")
                    .with_remedy("give it one, or use `REPLACE`"),
            );
        }
        Ok(Element {
            places,
            stage,
            in_core,
            modifier,
        })
    }
}
