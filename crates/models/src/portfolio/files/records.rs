//! The rows and cells of delimited text, before any of them is known to be a header.

use csv::{ReaderBuilder, StringRecord};
use levelcut_formats::InputError;

use super::names::fold;

/// Calls `visit` with each row that holds data, until it returns false.
pub(super) fn scan(
    text: &str,
    separator: u8,
    mut visit: impl FnMut(&StringRecord) -> Result<bool, InputError>,
) -> Result<(), InputError> {
    let mut reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes());
    let mut record = StringRecord::new();
    while reader
        .read_record(&mut record)
        .map_err(|error| InputError::new(error.to_string()))?
    {
        let is_note =
            record[0].starts_with("# ") || (record[0].starts_with('#') && width(&record) == 1);
        if width(&record) > 0 && !is_note && !visit(&record)? {
            break;
        }
    }
    Ok(())
}

/// The cells up to the last one that is not empty.
pub(super) fn width(record: &StringRecord) -> usize {
    record.len()
        - record
            .iter()
            .rev()
            .take_while(|cell| clean(cell).is_empty())
            .count()
}

/// A cell without blanks, and without the quotes that a blank after the separator leaves in place.
pub(super) fn clean(cell: &str) -> &str {
    if let [b'#'..=b'~', .., b'#'..=b'~'] = cell.as_bytes() {
        return cell;
    }
    let cell = cell.trim_matches(|letter: char| {
        letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{200b}')
    });
    cell.strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
        .map_or(cell, str::trim)
}

/// A heading as it is compared: in lower case, with `_` between its words.
pub(super) fn heading(text: &str) -> String {
    let text = fold(text);
    let words = text
        .trim_end_matches(['.', ':'])
        .split([' ', '_', '-', '\n'])
        .filter(|word| !word.is_empty());
    Vec::from_iter(words).join("_")
}

/// Where a row starts in the text that was scanned.
pub(super) fn offset(record: &StringRecord) -> usize {
    record
        .position()
        .map_or(0, |position| position.byte() as usize)
}
