//! The time file, which splits the core's rows and columns into two stages.

use super::records::{self, Record, expected, not_in_core};
use crate::error::{InputError, quote};
use crate::model::Model;
use crate::mps::{Outline, Role, Row};
use crate::reading::{Result, Warnings, unknown};
use crate::source::Source;

/// When a column is decided, or a row must hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Before the random numbers are known, and so once for all scenarios.
    First,
    /// After they are known, and so once in each scenario.
    Second,
}

#[derive(Clone, Debug)]
pub(super) struct Stages {
    pub(super) rows: Vec<Stage>,
    pub(super) columns: Vec<Stage>,
    /// The names that the file gives the two stages.
    pub(super) periods: [String; 2],
}

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Title,
    Periods,
    Rows,
    Columns,
}

const KEYWORDS: [(&str, Section); 5] = [
    ("TIME", Section::Title),
    ("NAME", Section::Title),
    ("PERIODS", Section::Periods),
    ("ROWS", Section::Rows),
    ("COLUMNS", Section::Columns),
];

struct Period<'a> {
    name: &'a str,
    line: usize,
    /// Its first column and row, unless the file assigns them one by one.
    start: Option<(usize, Row)>,
}

struct Reader<'a> {
    outline: &'a Outline<'a>,
    section: Section,
    periods: Vec<Period<'a>>,
    rows: Vec<Option<Stage>>,
    columns: Vec<Option<Stage>>,
}

/// The stages, and the warnings about the file.
pub(super) fn read(
    source: &Source,
    core: &Model,
    outline: &Outline<'_>,
) -> Result<(Stages, Vec<String>)> {
    let mut warnings = Warnings::new(source);
    let mut reader = Reader {
        outline,
        section: Section::Title,
        periods: Vec::new(),
        rows: vec![None; core.rows().len()],
        columns: vec![None; core.columns().len()],
    };
    let end = records::for_each(
        source,
        outline,
        &KEYWORDS,
        &mut warnings,
        |line, record, _| reader.read(line, record),
    )?;
    let stages = reader.finish(core, &mut warnings);
    Ok((
        stages.map_err(|error| error.at_line(end))?,
        warnings.finish(),
    ))
}

impl<'a> Reader<'a> {
    fn read(&mut self, line: usize, record: Record<'_, 'a, Section>) -> Result {
        let fields = match record {
            Record::Heading(section, _) => {
                self.section = section;
                return Ok(());
            }
            Record::Data(fields) => fields,
        };
        match (self.section, fields) {
            (Section::Periods, &[column, row, name]) => {
                let start = Some((self.column(column)?, self.row(row)?));
                self.periods.push(Period { name, line, start });
            }
            (Section::Periods, &[name]) => {
                let start = None;
                self.periods.push(Period { name, line, start });
            }
            (Section::Periods, _) => return Err(expected("column row period")),
            (Section::Rows, &[name, period]) => {
                let (row, stage) = (self.row(name)?, self.stage(period)?);
                if matches!(row.role, Role::Constraint(_)) {
                    assign(&mut self.rows[row.index], stage, name)?;
                }
            }
            (Section::Columns, &[name, period]) => {
                let (column, stage) = (self.column(name)?, self.stage(period)?);
                assign(&mut self.columns[column], stage, name)?;
            }
            (Section::Rows | Section::Columns, _) => return Err(expected("name period")),
            (Section::Title, _) => {
                return Err(InputError::new("the line is in no section")
                    .with_remedy("put `PERIODS` above it, and check that this is the time file"));
            }
        }
        Ok(())
    }

    fn row(&self, name: &str) -> Result<Row> {
        let row = self.outline.rows.get(name).copied();
        row.ok_or_else(|| not_in_core("row", name))
    }

    fn column(&self, name: &str) -> Result<usize> {
        let column = self.outline.columns.get(name);
        Ok(*column.ok_or_else(|| not_in_core("column", name))? as usize)
    }

    fn two_periods(&self) -> Result<&[Period<'a>; 2]> {
        self.periods[..].try_into().map_err(|_| {
            let count = self.periods.len();
            let stages = if count == 1 { "stage" } else { "stages" };
            let cause =
                format!("the program has {count} {stages}, but only two stages are supported");
            match self.periods.get(2) {
                Some(third) => InputError::new(cause)
                    .at_line(third.line)
                    .with_remedy("merge the later stages, or write the extensive form as MPS"),
                None => InputError::new(cause).with_remedy("list both stages under `PERIODS`"),
            }
        })
    }

    fn stage(&self, period: &str) -> Result<Stage> {
        match self.two_periods()? {
            [first, _] if first.name == period => Ok(Stage::First),
            [_, second] if second.name == period => Ok(Stage::Second),
            _ => Err(unknown("period", period).with_remedy("use a name from under `PERIODS`")),
        }
    }

    fn finish(&self, core: &Model, warnings: &mut Warnings<'_>) -> Result<Stages> {
        let [first, second] = self.two_periods()?;
        // A row of type `N` belongs to no stage, so where it stands says nothing about the first.
        let start_of_first = first.start.map(|(column, row)| match row.role {
            Role::Constraint(_) => (column, row.index),
            _ => (column, 0),
        });
        let start_of_second = second.start.map(|(column, row)| (column, row.index));
        if let (Some(early), Some(late)) = (start_of_first, start_of_second) {
            if late.0 < early.0 || late.1 < early.1 {
                return Err(InputError::new("the second stage begins before the first")
                    .at_line(second.line)
                    .with_remedy(
                        "list the stages, and the core's rows and columns, in order of time",
                    ));
            } else if early != (0, 0) {
                let cause = "the rows and columns before these count to the first stage too";
                warnings.add(first.line, cause);
            }
        }
        let (column, row) = start_of_second.unzip();
        let stages = Stages {
            rows: complete(&self.rows, row)
                .map_err(|row| unassigned("row", &core.row_name(row)))?,
            columns: complete(&self.columns, column)
                .map_err(|column| unassigned("column", &core.column_name(column)))?,
            periods: [first.name.into(), second.name.into()],
        };
        check_staircase(core, &stages).map_err(|error| error.at_line(second.line))?;
        Ok(stages)
    }
}

fn assign(place: &mut Option<Stage>, stage: Stage, name: &str) -> Result {
    match place.replace(stage) {
        Some(earlier) if earlier != stage => {
            let cause = format!("{} is in the other stage already", quote(name));
            Err(InputError::new(cause).with_remedy("keep one of the two lines"))
        }
        _ => Ok(()),
    }
}

/// Each stage as it is listed, or else by where the second begins. The error is an index with neither.
fn complete(
    listed: &[Option<Stage>],
    second: Option<usize>,
) -> std::result::Result<Vec<Stage>, usize> {
    let by_order = |index| {
        second.map(|start| {
            if index < start {
                Stage::First
            } else {
                Stage::Second
            }
        })
    };
    let stages = listed.iter().enumerate();
    (stages.map(|(index, stage)| stage.or(by_order(index)).ok_or(index))).collect()
}

fn unassigned(kind: &str, name: &str) -> InputError {
    InputError::new(format!("{kind} {} is in no stage", quote(name)))
        .with_remedy(format!("list it under `{}S`", kind.to_uppercase()))
}

/// A row of the first stage must hold before any column of the second is decided.
fn check_staircase(core: &Model, stages: &Stages) -> Result {
    let looks_ahead = |&(row, column, _): &(usize, usize, f64)| {
        (stages.rows[row], stages.columns[column]) == (Stage::First, Stage::Second)
    };
    let Some((row, column, _)) = core.matrix().entries().find(looks_ahead) else {
        return Ok(());
    };
    let (row, column) = (quote(&core.row_name(row)), quote(&core.column_name(column)));
    let cause = format!("row {row} of the first stage holds column {column} of the second");
    Err(InputError::new(cause)
        .with_remedy("move the row to the second stage, or the column to the first"))
}
