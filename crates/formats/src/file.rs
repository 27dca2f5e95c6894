//! The choice of a reader, by what a file holds.

use std::path::Path;

use crate::decomposition::Decomposition;
use crate::error::InputError;
use crate::limits::MAX_FILE_BYTES;
use crate::model::Model;
use crate::source::Source;
use crate::{block_file, dec, lp, mps};

impl Model {
    /// Reads an MPS, QPS or CPLEX LP file, plain or packed. The content tells which it is.
    /// Called on a rayon pool, it reads a large MPS file on all of its threads.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, InputError> {
        Self::parse(&Source::read(path, MAX_FILE_BYTES)?)
    }

    /// Reads the text of an MPS, QPS or CPLEX LP file.
    pub fn parse(source: &Source) -> Result<Self, InputError> {
        let model = match first_word(source) {
            None => Err(InputError::new("the file holds no model")),
            Some((_, word)) if mps::starts_with(word) => mps::read(source),
            Some((_, word)) if lp::starts_with(word) => lp::read(source),
            Some((line, word)) => Err(InputError::new(format!(
                "{} does not begin an MPS or LP model",
                crate::quote(word)
            ))
            .at_line(line)
            .with_remedy("expected `NAME` or `ROWS`, or `Minimize` or `Maximize`")),
        };
        model.map_err(|error| error.in_file(source.name()))
    }
}

impl Decomposition {
    /// Reads a `.dec` file, or DIP's `.block` file, that describes `model`.
    pub fn read(path: impl AsRef<Path>, model: &Model) -> Result<Self, InputError> {
        Self::parse(&Source::read(path, MAX_FILE_BYTES)?, model)
    }

    /// Reads the text of a `.dec` or `.block` file. The content tells which it is.
    pub fn parse(source: &Source, model: &Model) -> Result<Self, InputError> {
        let decomposition = match first_word(source) {
            None => Err(InputError::new("the file holds no decomposition")),
            Some((_, word)) if word.parse::<i64>().is_ok() => block_file::read(source, model),
            Some(_) => dec::read(source, model),
        };
        decomposition.map_err(|error| error.in_file(source.name()))
    }
}

/// The first word that is in no format's comment, and its line.
fn first_word(source: &Source) -> Option<(usize, &str)> {
    let lines = (1..).zip(source.text().lines());
    lines
        .filter_map(|(number, line)| Some((number, line.split_whitespace().next()?)))
        .find(|(_, word)| !word.starts_with(['*', '\\']))
}
