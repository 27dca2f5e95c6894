//! Where a table stands in a file: its separator, its header below any titles, and its end.

use std::ops::Range;

use csv::StringRecord;
use levelcut_formats::{InputError, Source};

use super::date::is_calendar_date;
use super::fields::{is_value, ticker_rank};
use super::number;
use super::records::{clean, heading, offset, scan, width};

/// The separators, the least ambiguous first: a comma may also be a decimal mark.
const SEPARATORS: [u8; 4] = [b'\t', b';', b'|', b','];
/// The rows from which the separator and the header are found.
const PREVIEW: usize = 40;
/// Dates are looked for in so many columns: a row number and a ticker may come first.
const DATE_COLUMNS: usize = 3;

/// The place of a table in its file.
pub(super) struct Frame {
    pub(super) separator: u8,
    /// The part of the text that holds the titles, the header and the rows.
    pub(super) text: Range<usize>,
    /// The rows of that part which come before the data.
    pub(super) skipped: usize,
    pub(super) header: StringRecord,
    /// In a table by date, the row above the header, which may be a second header.
    pub(super) above: Option<StringRecord>,
    /// In a table by date, the column in which calendar dates were seen.
    pub(super) dates: Option<usize>,
}

/// The first rows of a file, as one separator splits them.
struct Preview {
    separator: u8,
    text: Range<usize>,
    rows: Vec<StringRecord>,
}

impl Frame {
    /// Finds a table of any kind.
    pub(super) fn find(source: &Source) -> Result<Self, InputError> {
        Self::among(source, &previews(source)?)
    }

    /// Finds a table by date. Its rows are known by their dates, so it may have any titles, several
    /// header rows, and notes or further tables below it.
    pub(super) fn find_dated(source: &Source) -> Result<Self, InputError> {
        let previews = previews(source)?;
        match previews.iter().find_map(Preview::dated_frame) {
            Some(mut frame) => {
                frame.text.end = frame.end_of_dates(source)?;
                Ok(frame)
            }
            None => Self::among(source, &previews),
        }
    }

    fn among(source: &Source, previews: &[Preview]) -> Result<Self, InputError> {
        // A separator must split most rows. Only if none does may titles outnumber the rows.
        let find = |fewest_cells: usize| {
            previews.iter().find_map(|preview| {
                find_header(&preview.rows, fewest_cells).map(|header| preview.frame(header))
            })
        };
        // A list of assets is the one table that can do with a single column.
        let is_heading = |row: &StringRecord| width(row) == 1 && heading(clean(&row[0])) == "asset";
        let list = || {
            let preview = previews.first()?;
            Some(preview.frame(preview.rows.iter().position(is_heading)?))
        };
        find(1).or_else(|| find(2)).or_else(list).ok_or_else(|| {
            let cause = if source.text().trim().is_empty() {
                "the file is empty"
            } else {
                "this is no table of two or more columns"
            };
            source
                .error(cause)
                .with_remedy("give a header and rows, separated by commas, semicolons or tabs")
        })
    }

    /// Where the rows by date give way to closing notes, or to the title and header of another
    /// table. A stray line among the dates is no end, but a fault for the reader to report.
    fn end_of_dates(&self, source: &Source) -> Result<usize, InputError> {
        let (dates, mut seen) = (self.dates.unwrap_or(0), 0);
        let (mut end, mut has_title, mut has_header) = (None, false, false);
        scan(&source.text()[self.text.clone()], self.separator, |row| {
            seen += 1;
            if seen <= self.skipped {
                return Ok(true);
            }
            if row.iter().any(|cell| number::is_number(clean(cell))) || has_date(row, dates) {
                end = end.filter(|_| has_header);
                has_title = false;
                return Ok(!has_header);
            }
            end.get_or_insert(self.text.start + offset(row));
            has_header |= has_title && width(row) >= 2;
            has_title = true;
            Ok(true)
        })
        .map_err(|error| error.in_file(source.name()))?;
        Ok(end.unwrap_or(self.text.end))
    }
}

fn previews(source: &Source) -> Result<Vec<Preview>, InputError> {
    // Excel's own way to name the separator.
    let first_line = source.text().lines().next().unwrap_or_default();
    let (separators, start) = match first_line.trim_matches('"').as_bytes() {
        &[b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator] => {
            (vec![separator], first_line.len())
        }
        _ => (SEPARATORS.to_vec(), 0),
    };
    let text = &source.text()[start..];
    // A separator that the first lines lack would make one cell of a quote's whole span.
    let is_used = |&separator: &u8| {
        let lines = text.lines().filter(|line| !line.trim().is_empty());
        lines
            .take(PREVIEW)
            .any(|line| line.contains(char::from(separator)))
    };
    let preview = |separator| {
        let mut rows = Vec::new();
        scan(text, separator, |record| {
            rows.push(record.clone());
            Ok(rows.len() < PREVIEW)
        })
        .map_err(|error| error.in_file(source.name()))?;
        Ok(Preview {
            separator,
            text: start..source.text().len(),
            rows,
        })
    };
    let mut used = Vec::from_iter(separators.into_iter().filter(is_used));
    if used.is_empty() {
        used.push(b',');
    }
    used.into_iter().map(preview).collect()
}

impl Preview {
    fn frame(&self, header: usize) -> Frame {
        Frame {
            separator: self.separator,
            text: self.text.clone(),
            skipped: header + 1,
            header: self.rows[header].clone(),
            above: None,
            dates: None,
        }
    }

    /// The header is the last row of several cells above the first two rows with a date.
    fn dated_frame(&self) -> Option<Frame> {
        let rows = &self.rows;
        let (first, dates) = rows.windows(2).enumerate().find_map(|(row, pair)| {
            let columns = (0..DATE_COLUMNS).filter(|&column| {
                let mut others = pair[0].iter().enumerate().filter(|cell| cell.0 != column);
                pair.iter().all(|row| has_date(row, column))
                    && others.any(|cell| number::is_number(clean(cell.1)))
            });
            // A date that is spelled out is surer than a number that could be one.
            let column =
                columns.min_by_key(|&column| number::is_number(clean(&pair[0][column])))?;
            Some((row, column))
        })?;
        let header = (0..first).rfind(|&row| {
            let row = &rows[row];
            width(row) >= 2 && !has_date(row, dates)
        })?;
        // yfinance puts the heading of the dates in a row of its own below the header.
        let skipped = (header + 1..=first).find(|&row| has_date(&rows[row], dates))?;
        let has_units = header > 0 && is_units(&rows[header - 1], &rows[header], dates);
        let header = header - usize::from(has_units);
        is_text(&rows[header]).then(|| Frame {
            skipped,
            above: header.checked_sub(1).map(|row| rows[row].clone()),
            dates: Some(dates),
            ..self.frame(header)
        })
    }
}

/// Whether `lower` only gives units or full names below the header `upper`. It does not if the two
/// are a row of fields and a row of tickers.
fn is_units(upper: &StringRecord, lower: &StringRecord, dates: usize) -> bool {
    let heads_dates = |row: &StringRecord| {
        row.get(dates)
            .is_some_and(|cell| heading(clean(cell)) == "date")
    };
    let has_values = |row: &StringRecord| row.iter().any(|cell| is_value(clean(cell)));
    let is_long = upper.iter().any(|cell| ticker_rank(clean(cell)).is_some());
    upper.len() == lower.len()
        && heads_dates(upper)
        && width(upper) >= 2
        && !heads_dates(lower)
        && is_text(lower)
        && !has_values(lower)
        && (is_long || !has_values(upper))
}

/// Beyond the first column, a number is a price or a count even where it could be a date.
fn has_date(row: &StringRecord, column: usize) -> bool {
    row.get(column)
        .map(clean)
        .is_some_and(|cell| (column == 0 || !number::is_number(cell)) && is_calendar_date(cell))
}

/// Whether no cell after the first is a number.
fn is_text(row: &StringRecord) -> bool {
    !row.iter()
        .skip(1)
        .any(|cell| number::is_number(clean(cell)))
}

/// The position of the header among the first rows, if they are a table with this separator. Rows
/// of fewer than `fewest_cells` have no say in how wide the table is.
fn find_header(rows: &[StringRecord], fewest_cells: usize) -> Option<usize> {
    let count = |cells: usize| rows.iter().filter(|row| row.len() == cells).count();
    let usual = rows
        .iter()
        .filter(|row| row.len() >= fewest_cells)
        .max_by_key(|row| (count(row.len()), row.len()))?
        .len();
    // A title fills the first cell alone, even where a spreadsheet has padded it.
    let is_wide = |row: &StringRecord| {
        width(row) >= 2
            && (width(row) + 1 >= usual
                || 2 * width(row) > rows.iter().map(width).max().unwrap_or(0))
    };
    let first = rows.iter().position(is_wide).filter(|_| usual >= 2)?;
    let is_header = |row: &StringRecord| {
        is_wide(row)
            && is_text(row)
            && row
                .iter()
                .skip(1)
                .any(|cell| !number::is_missing(clean(cell)))
    };
    // Of two rows of text above the numbers, the first is a title that holds a separator.
    let follows_title = rows.get(first + 1).is_some_and(|next| {
        is_header(next)
            && (width(next) > width(&rows[first])
                || rows.get(first + 2).is_some_and(|data| !is_text(data)) && width(next) == 2)
    });
    Some(first + usize::from(follows_title))
}
