//! The bulk of a large file: plain lines under `COLUMNS`, split and looked up side by side.
//!
//! A line that is anything but plain ends the piece, and is left to the reader of single lines. So
//! this changes neither what a file means nor what is said of its faults.

use rayon::prelude::*;

use super::fields::Fields;
use super::names::NameIndex;
use super::reader::Reader;
use crate::reading::{Result, coefficient};

/// The bytes of one task, and the tasks that are under way together.
const PIECE_BYTES: usize = 1 << 18;
const PIECES: usize = 16;

struct Entry<'a> {
    column: &'a str,
    row: u32,
    /// Counted from the start of its piece.
    line: u32,
    value: f64,
}

/// The plain lines at the start of some text.
struct Piece<'a> {
    entries: Vec<Entry<'a>>,
    bytes: usize,
    lines: usize,
    is_whole: bool,
}

impl<'a> Piece<'a> {
    fn new(text: &'a str, rows: &NameIndex<'_>) -> Self {
        let mut piece = Self {
            entries: Vec::with_capacity(text.len() / 32),
            bytes: 0,
            lines: 0,
            is_whole: false,
        };
        for end in memchr::memchr_iter(b'\n', text.as_bytes()) {
            let known = piece.entries.len();
            if piece.take_line(&text[piece.bytes..end], rows).is_none() {
                piece.entries.truncate(known);
                break;
            }
            (piece.bytes, piece.lines) = (end + 1, piece.lines + 1);
        }
        piece.is_whole = piece.bytes == text.len();
        piece
    }

    fn take_line(&mut self, line: &'a str, rows: &NameIndex<'_>) -> Option<()> {
        let fields = Fields::free(line);
        let (&column, pairs) = fields.split_first()?;
        let is_plain = line.starts_with([' ', '\t'])
            && matches!(pairs.len(), 2 | 4)
            && column != "*"
            && !fields.is_marker();
        is_plain.then_some(())?;
        for pair in pairs.chunks(2) {
            let (row, value) = (rows.get(pair[0])? as u32, coefficient(pair[1]).ok()?);
            self.entries.push(Entry {
                column,
                row,
                line: self.lines as u32,
                value,
            });
        }
        Some(())
    }
}

/// The next pieces of `text`, each of whole lines.
fn split<'a>(mut text: &'a str, rows: &NameIndex<'_>) -> Vec<Piece<'a>> {
    let next = || {
        let rest = text.as_bytes().get(PIECE_BYTES..)?;
        let piece;
        (piece, text) = text.split_at(PIECE_BYTES + memchr::memchr(b'\n', rest)? + 1);
        Some(piece)
    };
    let texts = Vec::from_iter(std::iter::from_fn(next).take(PIECES));
    texts
        .into_par_iter()
        .map(|text| Piece::new(text, rows))
        .collect()
}

/// Reads the plain lines at the start of `text`, on the rayon pool that it is called from. Returns
/// the bytes that were read, and those after them that are not worth another try.
pub(super) fn read<'a>(reader: &mut Reader<'a>, text: &'a str) -> Result<(usize, usize)> {
    let rows = std::mem::replace(&mut reader.row_ids, NameIndex::new());
    let (mut pieces, mut done) = (split(text, &rows), 0);
    while !pieces.is_empty() {
        let broken = pieces.iter().position(|piece| !piece.is_whole);
        pieces.truncate(broken.map_or(PIECES, |piece| piece + 1));
        done += pieces.iter().map(|piece| piece.bytes).sum::<usize>();
        let take_in = || {
            for piece in &pieces {
                for entry in &piece.entries {
                    let added = reader.add_entry(
                        entry.column,
                        (entry.row as usize, rows.names()[entry.row as usize]),
                        entry.value,
                    );
                    added.map_err(|error| error.at_line(reader.line + 1 + entry.line as usize))?;
                }
                reader.line += piece.lines;
            }
            Ok(())
        };
        let ahead = || broken.map_or_else(|| split(&text[done..], &rows), |_| Vec::new());
        let (taken, next): (Result, _) = rayon::join(take_in, ahead);
        taken?;
        pieces = next;
    }
    reader.row_ids = rows;
    Ok((done, PIECES * PIECE_BYTES))
}

#[cfg(test)]
mod tests {
    use std::fmt::Write;

    use crate::model::Model;
    use crate::source::Source;

    /// About 7 MB, with `odd` as a line of its own far into the columns.
    fn file(odd: &str) -> Source {
        let mut text = "NAME\nROWS\n N cost\n N other\n".to_owned();
        (0..100).for_each(|row| writeln!(text, " L row_{row}").unwrap());
        text += "COLUMNS\n";
        for column in 0..100_000 {
            let (name, row) = (format!("    column_{column}"), column % 99);
            writeln!(
                text,
                "{name} cost {column}.5 row_{row} -1e-3\n{name} row_99 2"
            )
            .unwrap();
            if column == 70_001 {
                writeln!(text, "{odd}").unwrap();
            }
        }
        Source::from_text("big.mps", text + "RHS\n rhs row_1 4\nENDATA\n\nmore")
    }

    #[test]
    fn a_pool_changes_neither_the_model_nor_a_fault() {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(3)
            .build()
            .unwrap();
        for (odd, is_legal) in [
            (" column_70001 other 1", true),
            ("* a comment", true),
            (" * row_1 5", true),
            (" marker 'MARKER' 'INTORG'", true),
            ("column_70001 row_0 1 $ unindented", true),
            (" column_70001 row_99 3", false),
            (" column_5 row_1 3", false),
            (" column_70001 row_0 1 no_row 3", false),
            (" column_70001 row_0 1e30", false),
        ] {
            let source = file(odd);
            let alone = Model::parse(&source);
            assert_eq!(alone.is_ok(), is_legal, "{odd}");
            assert!(alone == pool.install(|| Model::parse(&source)), "{odd}");
        }
    }
}
