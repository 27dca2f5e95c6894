//! A number for each asset, from a column of the assets' table or the same for all.

use std::convert::Infallible;
use std::str::FromStr;

use levelcut_formats::{InputError, quote};

use super::number::{self, Mark};
use super::records::heading;
use super::table::{Row, Table};
use crate::portfolio::PerAsset;

/// Where a number for each asset comes from. It parses from a number, or else a heading.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Numbers {
    /// The column of the assets' table with this heading.
    Column(String),
    /// One number for all assets.
    Same(f64),
}

impl FromStr for Numbers {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(match number::parse(text, Mark::LikelyPoint) {
            Ok(Some(number)) => Self::Same(number),
            _ => Self::Column(text.to_owned()),
        })
    }
}

/// What the numbers of a column may be, and what an empty cell stands for.
#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    /// Finite; 0 if empty.
    Weight,
    /// Finite and at least 0; 0 if empty.
    Size,
    /// Finite, and never empty.
    Return,
    /// An end of a range; this infinity if empty.
    End(f64),
}

impl Kind {
    fn read(self, row: &Row<'_>, column: usize) -> Result<f64, InputError> {
        match self {
            Self::Weight => row.finite(column, Some(0.0)),
            Self::Size => super::assets::not_negative(row, column, Some(0.0)),
            Self::Return => row.finite(column, None),
            Self::End(open) => super::assets::limit(row, column, open, -open),
        }
    }
}

/// The assets' table, if there is one, and those of its columns that nothing has used yet.
pub(super) struct Columns<'t> {
    pub(super) table: Option<&'t Table<'t>>,
    pub(super) unused: Vec<usize>,
}

impl Columns<'_> {
    pub(super) fn read(
        &mut self,
        numbers: &Numbers,
        kind: Kind,
    ) -> Result<PerAsset<'static>, InputError> {
        let name = match numbers {
            Numbers::Same(number) => return Ok((*number).into()),
            Numbers::Column(name) => name,
        };
        let table = self.table.ok_or_else(|| {
            InputError::new(format!(
                "{} is no number, and there is no table of assets with such a column",
                quote(name)
            ))
            .with_remedy("give one with --assets")
        })?;
        let (column, mut values) = (table.required(&heading(name))?, Vec::new());
        table.for_each(|row| kind.read(row, column).map(|value| values.push(value)))?;
        self.unused.retain(|&other| other != column);
        Ok(values.into())
    }
}
