//! A system from a file of either format, with the place of every fault and what was ignored.

use std::collections::BTreeSet;
use std::path::Path;

use levelcut_formats::{InputError, Source, quote};
use serde_ignored::Path as Place;
use serde_json::error::Category;

use super::grid;
use super::json::File;
use super::system::System;
use super::validate::Fault;
use super::warnings::listed;

/// A system as a file gave it, with what its user should know.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reading {
    /// The valid system.
    pub system: System,
    /// The keys that were ignored, and the units that will not behave as their data suggests.
    pub warnings: Vec<String>,
}

impl Reading {
    /// Reads and validates a file of pglib-uc or UnitCommitment.jl, plain or packed. The content
    /// decides which.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, InputError> {
        Self::parse(&Source::read(path, System::MAX_BYTES)?)
    }

    /// Parses and validates text of either format.
    pub fn parse(source: &Source) -> Result<Self, InputError> {
        let has = |key: &str| find_keys(source.text(), &[key]).is_some();
        if !has("thermal_generators") && ["Parameters", "Buses", "Generators"].into_iter().any(has)
        {
            return Self::parse_grid(source);
        }
        let (file, ignored) = parse_file(source)?;
        let periods = file.periods();
        let system = System::from(file);
        if let Err(fault) = system.check(periods) {
            return Err(at_keys(source, &fault.keys, fault.cause));
        }
        let units = system.warnings().into_iter();
        let units = units.map(|fault| at_keys(source, &fault.keys, fault.cause).to_string());
        let warnings = (source.warning().into_iter())
            .chain(ignored.warning(source))
            .chain(units)
            .collect();
        Ok(Self { system, warnings })
    }

    fn parse_grid(source: &Source) -> Result<Self, InputError> {
        let mut values = serde_json::Deserializer::from_str(source.text()).into_iter();
        let file = values.next().unwrap_or(Ok(grid::Value::Null));
        let file = file.map_err(|error| explain(source, "", &error, "UnitCommitment.jl"))?;
        let placed = |fault: Fault<'_>| at_keys(source, &fault.keys, fault.cause);
        let (system, faults) = grid::read(&file).map_err(placed)?;
        system.check(system.periods()).map_err(placed)?;
        // UnitCommitment.jl reads no further either, and one of its own files relies on that.
        let rest = source.text()[values.byte_offset()..].trim_start();
        let rest = (!rest.is_empty()).then(|| {
            let line = source.line_of(source.text().len() - rest.len());
            source
                .error("the text after the first JSON value is ignored")
                .at_line(line)
        });
        let own = faults.into_iter().map(placed).chain(rest);
        let warnings = source
            .warning()
            .into_iter()
            .chain(own.map(|warning| warning.to_string()));
        let warnings = warnings.collect();
        Ok(Self { system, warnings })
    }
}

impl System {
    /// The size limit of [`read`](Self::read): room for about two million units.
    pub const MAX_BYTES: u64 = 1 << 30;

    /// Reads and validates a file of either format, plain or packed. [`Reading::read`] also gives warnings.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, InputError> {
        Reading::read(path).map(|reading| reading.system)
    }

    /// Parses and validates text of either format. [`Reading::parse`] also gives warnings.
    pub fn parse(source: &Source) -> Result<Self, InputError> {
        Reading::parse(source).map(|reading| reading.system)
    }
}

/// The keys of a file that the format does not have.
#[derive(Default)]
struct Ignored {
    /// Each such key once, however many plants have it.
    keys: BTreeSet<String>,
    /// The keys that lead to the first of them.
    first: Vec<String>,
}

impl Ignored {
    fn add(&mut self, place: &Place<'_>) {
        // pglib-uc repeats the name of each plant inside its entry.
        if let Place::Map { key, .. } = place
            && key != "name"
            && !self.keys.contains(key)
        {
            self.keys.insert(key.clone());
            if self.first.is_empty() {
                self.first = keys_to(place);
            }
        }
    }

    fn warning(&self, source: &Source) -> Option<String> {
        (!self.keys.is_empty()).then(|| {
            let keys = listed(self.keys.iter().map(String::as_str));
            let cause = format!("these keys are not part of pglib-uc and have no effect: {keys}");
            let first: Vec<&str> = self.first.iter().map(String::as_str).collect();
            at_keys(source, &first, cause).to_string()
        })
    }
}

fn keys_to(place: &Place<'_>) -> Vec<String> {
    match place {
        Place::Root => Vec::new(),
        Place::Map { parent, key } => [keys_to(parent), vec![key.clone()]].concat(),
        Place::Seq { parent, .. }
        | Place::Some { parent }
        | Place::NewtypeStruct { parent }
        | Place::NewtypeVariant { parent } => keys_to(parent),
    }
}

fn parse_file(source: &Source) -> Result<(File, Ignored), InputError> {
    let mut parser = serde_json::Deserializer::from_str(source.text());
    let mut ignored = Ignored::default();
    let mut note = |place: Place<'_>| ignored.add(&place);
    let file =
        serde_path_to_error::deserialize(serde_ignored::Deserializer::new(&mut parser, &mut note));
    match file {
        Ok(file) => {
            parser
                .end()
                .map_err(|error| explain(source, ".", &error, "pglib-uc"))?;
            Ok((file, ignored))
        }
        Err(_) if is_egret(source, &ignored) => Err(source
            .error("this is a model in Egret's format, which is not supported")
            .with_remedy("give the instance in the format of pglib-uc or UnitCommitment.jl")),
        Err(error) => Err(explain(
            source,
            &error.path().to_string(),
            error.inner(),
            "pglib-uc",
        )),
    }
}

/// Egret keeps its generators under `elements`, and has no `thermal_generators`.
fn is_egret(source: &Source, ignored: &Ignored) -> bool {
    let has = |key: &str| find_keys(source.text(), &[key]).is_some();
    ignored.keys.contains("elements")
        && (has("system") || has("generator"))
        && !has("thermal_generators")
}

/// A message with the line to which `keys` lead.
fn at_keys(source: &Source, keys: &[&str], cause: String) -> InputError {
    let error = source.error(cause);
    match find_keys(source.text(), keys) {
        Some(offset) => error.at_line(source.line_of(offset)),
        None => error,
    }
}

fn explain(source: &Source, path: &str, error: &serde_json::Error, format: &str) -> InputError {
    let of_format = format!("the format is that of {format}");
    let text = error.to_string();
    let cause = text
        .rsplit_once(" at line ")
        .map_or(&*text, |parts| parts.0);
    let place = match path.trim_end_matches(['.', '?']) {
        "" => String::new(),
        path => {
            let keys: Vec<_> = path.split('.').map(quote).collect();
            format!(" in {}", keys.join("."))
        }
    };
    let (cause, remedy) = match error.classify() {
        _ if source.text().trim().is_empty() => (
            "the file is empty".to_owned(),
            "give an instance of pglib-uc or UnitCommitment.jl",
        ),
        Category::Eof => (
            format!("the file is cut off{place}"),
            "copy or save it again",
        ),
        Category::Data => (format!("{cause}{place}"), &*of_format),
        Category::Syntax | Category::Io => (
            format!("{cause} at column {}{place}", error.column()),
            "the file must be plain JSON, without NaN, infinity, comments or trailing commas",
        ),
    };
    source
        .error(cause)
        .at_line(error.line().max(1))
        .with_remedy(remedy)
}

/// The offset of the last of `keys`, each searched for after the one before.
fn find_keys(text: &str, keys: &[&str]) -> Option<usize> {
    keys.iter().try_fold(0, |offset, key| {
        Some(offset + text[offset..].find(&serde_json::to_string(key).ok()?)?)
    })
}
