//! The choice between reading a word such as `a-b` or `2x` as one name and as arithmetic.
//!
//! CPLEX's format says arithmetic, but Gurobi and PuLP write such names. The file is read in the
//! way that its writer suggests, and again in the other way if that fails or leaves a doubt.

use super::Reader;
use super::lexer::{Kind, Lexer, Spelling};
use super::writer::Writer;
use crate::error::{InputError, quote};
use crate::reading::Result;
use crate::source::Source;

const REMEDY: &str = "put spaces around a sign, and keep hyphens and other signs out of names";

/// A column whose name CPLEX's format would split into several tokens.
#[derive(Clone, Copy)]
struct Compound<'a> {
    name: &'a str,
    /// Whether the names inside it are all columns too, so that it may well be arithmetic.
    is_of_columns: bool,
}

/// The most likely reading of a file.
pub(super) fn best_reading(source: &Source) -> Result<Reader<'_>> {
    match Writer::of(source.text()) {
        writer @ (Writer::Gurobi | Writer::Pulp) => read_spaced(source, writer),
        writer => read_standard(source, writer),
    }
}

/// Takes every word for one token, unless someone has since typed arithmetic into the file.
fn read_spaced(source: &Source, writer: Writer) -> Result<Reader<'_>> {
    let mut spaced = match Reader::read(source, writer, Spelling::Spaced) {
        Ok(spaced) => spaced,
        Err(error) => return read_standard(source, writer).map_err(|other| later(error, other)),
    };
    let compounds = compounds(&spaced);
    let Some(doubtful) = compounds.iter().find(|compound| compound.is_of_columns) else {
        return Ok(spaced);
    };
    // Gurobi itself reads `a-b` as a name, even beside the columns `a` and `b`.
    let is_typed = |compound: &Compound<'_>| {
        let is_hyphenated = first_token(compound.name, Spelling::Hyphenated) == compound.name;
        compound.is_of_columns && !(writer == Writer::Gurobi && is_hyphenated)
    };
    if compounds.iter().all(is_typed)
        && let Ok(mut standard) = Reader::read(source, writer, Spelling::Standard)
    {
        let cause = "is read as arithmetic, not as one name";
        warn(&mut standard, source, doubtful.name, cause);
        return Ok(standard);
    }
    let cause = "is read as one name, although its parts are columns too";
    warn(&mut spaced, source, doubtful.name, cause);
    Ok(spaced)
}

/// Takes a hyphen for a minus sign, unless the file makes sense only with hyphens in names.
fn read_standard(source: &Source, writer: Writer) -> Result<Reader<'_>> {
    let standard = Reader::read(source, writer, Spelling::Standard);
    if (standard.as_ref()).is_ok_and(|reader| !reader.lexer.has_hyphen || reader.lexer.is_compact) {
        return standard;
    }
    let mut hyphenated = match Reader::read(source, writer, Spelling::Hyphenated) {
        Ok(hyphenated) if hyphenated.lexer.is_compact => return standard,
        Ok(hyphenated) => hyphenated,
        Err(error) => return standard.map_err(|other| later(other, error)),
    };
    let compounds = compounds(&hyphenated);
    let Some(likely_name) = compounds.iter().find(|compound| !compound.is_of_columns) else {
        return standard;
    };
    match standard {
        Ok(mut standard) => {
            let cause = "is read as a difference, not as one name with a hyphen";
            warn(&mut standard, source, likely_name.name, cause);
            Ok(standard)
        }
        Err(error) if compounds.iter().any(|compound| compound.is_of_columns) => Err(error),
        Err(_) => {
            let cause = "and all words like it are read as names with a hyphen, not as differences";
            warn(&mut hyphenated, source, likely_name.name, cause);
            Ok(hyphenated)
        }
    }
}

/// Of two readings that fail, the one that got further is the one that the file is written for.
/// The first wins a tie.
fn later(first: InputError, second: InputError) -> InputError {
    std::cmp::max_by_key(second, first, InputError::line)
}

/// The compound names of a reading, in the order of the file.
fn compounds<'a>(reader: &Reader<'a>) -> Vec<Compound<'a>> {
    let names = reader.column_ids.keys().copied();
    let mut names =
        Vec::from_iter(names.filter(|&name| first_token(name, Spelling::Standard) != name));
    names.sort_unstable_by_key(|name| name.as_ptr());
    let compound = |name| {
        let (mut lexer, mut is_of_columns) = (Lexer::new(name, Spelling::Standard), false);
        while lexer.advance().is_ok() && lexer.token.kind != Kind::End {
            if lexer.token.kind == Kind::Name {
                is_of_columns = reader.column_ids.contains_key(lexer.token.text);
                if !is_of_columns {
                    break;
                }
            }
        }
        Compound {
            name,
            is_of_columns,
        }
    };
    names.into_iter().map(compound).collect()
}

fn first_token(word: &str, spelling: Spelling) -> &str {
    let mut lexer = Lexer::new(word, spelling);
    lexer.advance().map_or("", |_| lexer.token.text)
}

/// Warns about `word`, which is a slice of the source's text.
fn warn(reader: &mut Reader<'_>, source: &Source, word: &str, cause: &str) {
    let line = source.line_of(word.as_ptr().addr() - source.text().as_ptr().addr());
    (reader.warnings).add(line, format!("{} {cause}; {REMEDY}", quote(word)));
}
