//! The lines of a time file or a stoch file, as headings and data.

use crate::error::InputError;
use crate::mps::{Fields, Layout, Outline, blame_spaces};
use crate::reading::{Result, Warnings, cut_off, look_up, unknown};
use crate::source::Source;

pub(super) enum Record<'r, 'a, Keyword> {
    /// A section's keyword, and the words after it.
    Heading(Keyword, &'r [&'a str]),
    Data(&'r [&'a str]),
}

/// Hands each record up to `ENDATA` to `visit` with its line, and returns the line of `ENDATA`.
pub(super) fn for_each<'a, Keyword: Copy>(
    source: &'a Source,
    outline: &Outline<'_>,
    keywords: &[(&str, Keyword)],
    warnings: &mut Warnings<'_>,
    mut visit: impl FnMut(usize, Record<'_, 'a, Keyword>, &mut Warnings<'_>) -> Result,
) -> Result<usize> {
    let is_name =
        |word: &str| outline.rows.contains_key(word) || outline.columns.contains_key(word);
    let mut lines = (1..).zip(source.text().lines()).filter(|(_, line)| {
        let word = line.split_ascii_whitespace().next();
        !line.starts_with('*') && word.is_some_and(|word| !word.starts_with('*') || is_name(word))
    });
    let mut last = 1;
    while let Some((number, line)) = lines.next() {
        last = number;
        let mut fields = Fields::free(line);
        fields.drop_comment(is_name);
        let [first, rest @ ..] = &fields[..] else {
            continue;
        };
        if first.eq_ignore_ascii_case("ENDATA") && rest.is_empty() {
            if let Some((number, _)) = lines.next() {
                warnings.add(number, "the text after `ENDATA` is ignored");
            }
            return Ok(number);
        }
        // Data may be unindented and a column may have a keyword's name, so both clues count.
        let indented = line.starts_with([' ', '\t']);
        let is_data =
            is_name(first) && (indented || rest.first().is_some_and(|&word| is_name(word)));
        let visited = match look_up(keywords, first).filter(|_| !is_data) {
            Some(keyword) => visit(number, Record::Heading(keyword, rest), warnings),
            None if outline.layout == Layout::Fixed && indented => Fields::fixed(line)
                .and_then(|fields| visit(number, Record::Data(&fields), warnings)),
            None => visit(number, Record::Data(&fields), warnings).map_err(|error| {
                match !indented && rest.len() < 2 && !is_name(first) {
                    true => unknown_section(first, keywords),
                    false => error,
                }
            }),
        };
        visited.map_err(|error| blame_spaces(error, line).at_line(number))?;
    }
    Err(cut_off("ENDATA").at_line(last))
}

fn unknown_section<Keyword>(word: &str, keywords: &[(&str, Keyword)]) -> InputError {
    let kind = keywords[0].0.to_lowercase();
    unknown("section", word).with_remedy(format!(
        "check its spelling, and that this is the {kind} file"
    ))
}

/// The refusal of a row or column that the core lacks.
pub(super) fn not_in_core(kind: &str, name: &str) -> InputError {
    unknown(kind, name).with_remedy("spell it as the core file does, in the same letter case")
}

/// The refusal of a line that does not have these fields.
pub(super) fn expected(fields: &str) -> InputError {
    InputError::new("the line does not have the fields of its section")
        .with_remedy(format!("write `{fields}`"))
}
