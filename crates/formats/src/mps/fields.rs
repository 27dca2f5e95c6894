//! One line of an MPS file, split into its fields.

use std::ops::{Deref, Range};

use crate::error::InputError;
use crate::reading::Result;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Layout {
    Free,
    Fixed,
}

/// One more than any line may have, so that too many still show.
const CAPACITY: usize = 7;
/// The fixed format's fields. Writers let numbers run on into the gaps behind them.
const COLUMNS: [Range<usize>; 6] = [1..3, 4..12, 14..22, 23..38, 39..47, 48..72];

/// The fields of a line that are not blank.
#[derive(Default)]
pub(crate) struct Fields<'a> {
    words: [&'a str; CAPACITY],
    count: usize,
}

impl<'a> Fields<'a> {
    #[inline]
    pub(crate) fn free(line: &'a str) -> Self {
        let mut fields = Self::default();
        let mut rest = line.trim_ascii_start();
        while !rest.is_empty() && fields.count < CAPACITY {
            let (word, after) = rest.split_at(word_length(rest.as_bytes()));
            fields.push(word);
            rest = after.trim_ascii_start();
        }
        fields
    }

    pub(crate) fn fixed(line: &'a str) -> Result<Self> {
        let offset = |column| match line.is_ascii() {
            true => line.len().min(column),
            false => (line.char_indices().nth(column)).map_or(line.len(), |(offset, _)| offset),
        };
        let mut fields = Self::default();
        let mut gap_start = 0;
        for (index, columns) in COLUMNS.into_iter().enumerate() {
            let (start, end) = (offset(columns.start), offset(columns.end));
            if !line[gap_start..start].trim_ascii().is_empty() {
                return Err(InputError::new(
                    "names with spaces need the fixed columns 2, 5, 15, 25, 40 and 50, \
                     which this line does not keep",
                ));
            }
            match line[start..end].trim_ascii() {
                "" => {}
                word if word.starts_with('$') && matches!(index, 2 | 4) => break,
                word => fields.push(word),
            }
            gap_start = end;
        }
        Ok(fields)
    }

    fn push(&mut self, word: &'a str) {
        self.words[self.count] = word;
        self.count += 1;
    }

    /// From the third field on, `$` or `*` begins a comment unless it begins a name.
    pub(crate) fn drop_comment(&mut self, is_name: impl Fn(&str) -> bool) {
        let begins_comment = |(index, word): (usize, &&str)| match word.as_bytes()[0] {
            b'$' | b'*' => (index >= 2 || *word == "*" && index == 0) && !is_name(word),
            _ => false,
        };
        if let Some(count) = self.iter().enumerate().position(begins_comment) {
            self.count = count;
        }
    }

    pub(super) fn is_marker(&self) -> bool {
        matches!(self[..], [.., word, _] if word.eq_ignore_ascii_case("'MARKER'"))
    }
}

/// The number of bytes before the first ASCII white space.
#[inline]
fn word_length(bytes: &[u8]) -> usize {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    let mut length = 0;
    // This skips eight bytes at a time. The subtraction sets the top bit of the first byte that is
    // a space or below, and of none before it.
    while let Some(&chunk) = bytes[length..].first_chunk() {
        let chunk = u64::from_le_bytes(chunk);
        let low = chunk.wrapping_sub(ONES * 0x21) & !chunk & (ONES * 0x80);
        if low != 0 {
            length += low.trailing_zeros() as usize / 8;
            break;
        }
        length += 8;
    }
    let rest = &bytes[length..];
    length
        + rest
            .iter()
            .position(u8::is_ascii_whitespace)
            .unwrap_or(rest.len())
}

impl<'a> Deref for Fields<'a> {
    type Target = [&'a str];

    fn deref(&self) -> &Self::Target {
        &self.words[..self.count]
    }
}

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn free_fields_are_the_words_that_the_standard_library_finds() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let pieces = [
            " ",
            "\t",
            "\x0c",
            "\x0b",
            "\x01",
            "!",
            "é",
            "\u{a0}",
            "x",
            "long_name",
        ];
        for _ in 0..5000 {
            let count = random.random_range(0..30);
            let line = String::from_iter((0..count).map(|_| *pieces.choose(&mut random).unwrap()));
            let words = Vec::from_iter(line.split_ascii_whitespace().take(CAPACITY));
            assert_eq!(Fields::free(&line)[..], words);
        }
    }
}
