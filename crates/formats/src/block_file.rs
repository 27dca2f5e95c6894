//! DIP's `.block` files, which count blocks and rows from 0.

use crate::dec::{Assignment, whole_number};
use crate::decomposition::Decomposition;
use crate::error::InputError;
use crate::model::Model;
use crate::reading::{Result, Warnings};
use crate::source::Source;

pub(crate) fn read(source: &Source, model: &Model) -> Result<Decomposition> {
    let lines = (1..).zip(source.text().lines());
    let lines = lines.filter(|(_, line)| !line.trim().is_empty());
    let has_lists = has_lists(lines.clone().map(|(_, line)| line));
    let mut rows = Assignment::of_rows(model);
    // The current block, and how many rows its list still owes.
    let (mut block, mut owed, mut last) = (0, 0, 1);
    for (number, line) in lines {
        last = number;
        let mut read_line = || {
            let mut words = line.split_whitespace();
            if owed == 0 {
                let (Some(first), Some(second), None) = (words.next(), words.next(), words.next())
                else {
                    let second = if has_lists {
                        "its number of rows"
                    } else {
                        "a row"
                    };
                    return Err(InputError::new(format!("expected a block and {second}")));
                };
                block = whole_number(first)?;
                match has_lists {
                    true => owed = whole_number(second)?,
                    false => assign(&mut rows, second, block, number)?,
                }
            }
            words.try_for_each(|word| {
                let too_many =
                    || InputError::new(format!("block {block} has more rows than stated"));
                owed = owed.checked_sub(1).ok_or_else(too_many)?;
                assign(&mut rows, word, block, number)
            })
        };
        read_line().map_err(|error| error.at_line(number))?;
    }
    if owed > 0 {
        let error = InputError::new(format!("block {block} lacks {owed} of its rows"));
        return Err(error.at_line(last).with_remedy("the file may be cut off"));
    }
    let mut decomposition = Decomposition::new(&rows.blocks, &[]);
    decomposition.warnings = Warnings::new(source).finish();
    Ok(decomposition)
}

/// Whether the layout is `block count` and a list, rather than one `block row` pair a line.
fn has_lists<'a>(lines: impl Iterator<Item = &'a str> + Clone) -> bool {
    let is_pair = |line: &str| line.split_whitespace().count() == 2;
    let mut counts = (lines.clone().step_by(2)).map(|line| line.split_whitespace().nth(1));
    match counts.next().flatten().map(str::parse::<usize>) {
        // Lists of two rows look like pairs, but as pairs they would repeat row 2.
        Some(Ok(2)) if counts.next() == Some(Some("2")) => true,
        Some(Ok(2)) => !lines.clone().take(4).all(is_pair),
        Some(Ok(_)) => !lines.take(2).all(is_pair),
        _ => false,
    }
}

/// A row is given by its position or, failing that, its name.
fn assign(rows: &mut Assignment<'_>, word: &str, block: usize, line: usize) -> Result {
    let count = rows.blocks.len();
    let row = word.parse().or_else(|_| rows.find(word))?;
    if row >= count {
        let cause = format!("there is no row {row}: the model has {count}, counted from 0");
        return Err(InputError::new(cause));
    }
    rows.assign(row, word, Some(block), line)
}
