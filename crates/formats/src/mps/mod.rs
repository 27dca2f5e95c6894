//! MPS and QPS files, in free or fixed columns.

mod entries;
mod fields;
mod names;
mod outline;
mod reader;
mod section;

use crate::error::InputError;
use crate::model::{Model, Sense};
use crate::reading::{Result, cut_off};
use crate::source::Source;
pub(crate) use fields::{Fields, Layout};
pub(crate) use outline::{Outline, Role, Row};
use reader::Reader;
use section::Section;

/// Whether an MPS file can begin with this word.
pub(crate) fn starts_with(word: &str) -> bool {
    Section::named(word).is_some_and(Section::may_come_first)
}

pub(crate) fn read(source: &Source) -> Result<Model> {
    in_either_layout(|layout| read_as(source, layout)?.finish())
}

/// Reads the core file of an SMPS program.
pub(crate) fn read_core(source: &Source) -> Result<(Model, Outline<'_>)> {
    in_either_layout(|layout| {
        let reader = read_as(source, layout)?;
        let outline = reader.outline(layout);
        Ok((reader.finish()?, outline))
    })
}

/// Free format reads every fixed file too, but for names with spaces, on which it fails.
fn in_either_layout<T>(read: impl Fn(Layout) -> Result<T>) -> Result<T> {
    read(Layout::Free).or_else(|free| {
        read(Layout::Fixed).map_err(|fixed| {
            // The layout that got further is the one that the file is in.
            let further = free.line().is_some() && fixed.line() > free.line();
            if further { fixed } else { free }
        })
    })
}

fn read_as(source: &Source, layout: Layout) -> Result<Reader<'_>> {
    let (mut reader, mut rest) = (Reader::new(source), source.text());
    // Outside a pool the library starts no threads.
    let is_parallel = layout == Layout::Free && rayon::current_thread_index().is_some();
    let mut next_try = rest.len();
    while let Some(line) = next_line(&mut rest) {
        reader.line += 1;
        read_line(&mut reader, line, layout)
            .map_err(|error| blame_spaces(error, line).at_line(reader.line))?;
        if reader.section == Section::End {
            if let Some(offset) =
                std::iter::from_fn(|| next_line(&mut rest)).position(|line| !is_blank(line))
            {
                (reader.warnings).add(
                    reader.line + 1 + offset,
                    "the text after `ENDATA` is ignored",
                );
            }
            return Ok(reader);
        } else if is_parallel && reader.section == Section::Columns && rest.len() <= next_try {
            let (done, pause) = entries::read(&mut reader, rest)?;
            rest = &rest[done..];
            next_try = rest.len().saturating_sub(pause);
        }
    }
    Err(cut_off("ENDATA").at_line(reader.line.max(1)))
}

/// Takes a line off the text. A [`Source`] has no carriage returns.
fn next_line<'a>(text: &mut &'a str) -> Option<&'a str> {
    let end = memchr::memchr(b'\n', text.as_bytes());
    let (line, rest) = end.map_or((*text, ""), |end| (&text[..end], &text[end + 1..]));
    (!std::mem::replace(text, rest).is_empty()).then_some(line)
}

/// A pasted space looks like any other, so that the message alone would make no sense.
pub(crate) fn blame_spaces(error: InputError, line: &str) -> InputError {
    match line.contains(|letter: char| letter.is_whitespace() && !letter.is_ascii()) {
        true => error.with_remedy("the line holds a typographic space; type a plain one"),
        false => error,
    }
}

fn is_blank(line: &str) -> bool {
    line.starts_with('*') || line.trim_ascii_start().is_empty()
}

/// PuLP states the sense in a comment alone: `*SENSE:Maximize`.
fn sense_in_comment(line: &str) -> Option<Sense> {
    let (key, word) = line.strip_prefix('*')?.split_once(':')?;
    crate::lp::sense(word.trim()).filter(|_| key.trim().eq_ignore_ascii_case("SENSE"))
}

fn read_line<'a>(reader: &mut Reader<'a>, line: &'a str, layout: Layout) -> Result {
    if is_blank(line) {
        if let Some(sense) = sense_in_comment(line) {
            reader.sense_comment = Some((reader.line, sense));
        }
        return Ok(());
    }
    let mut fields = Fields::free(line);
    fields.drop_comment(|word| reader.knows(word));
    let indented = line.starts_with([' ', '\t']);
    if let Some(section) = reader.section.next(&fields, indented)? {
        return reader.begin(section, &fields[1..]);
    }
    if layout == Layout::Fixed && reader.section.has_columns() && !fields.is_marker() {
        fields = Fields::fixed(line)?;
    }
    match fields[..] {
        [] => Ok(()),
        _ => reader.read(&fields),
    }
}
