//! A CSV file as people save it: any usual separator, with titles, notes and empty rows.

use csv::{ReaderBuilder, StringRecord};
use levelcut_formats::{InputError, Source, quote};

use super::names::fold;
use super::number::{self, Mark};
use crate::portfolio::report::some_of;

/// The separators, the least ambiguous first: a comma may also be a decimal mark.
const SEPARATORS: [u8; 4] = [b'\t', b';', b'|', b','];
/// The rows from which the separator and the header are found.
const PREVIEW: usize = 40;

pub(super) struct Table<'s> {
    source: &'s Source,
    /// Where the table starts in the text.
    start: usize,
    separator: u8,
    /// The rows up to the header and with it.
    skipped: usize,
    pub(super) header: Vec<String>,
    header_offset: usize,
    mark: Mark,
    /// The columns that hold text and no number, such as names or remarks.
    pub(super) texts: Vec<usize>,
}

/// One row below the header.
pub(super) struct Row<'t> {
    table: &'t Table<'t>,
    record: &'t StringRecord,
}

/// Calls `visit` with each row that holds data, until it returns false.
fn scan(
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
fn width(record: &StringRecord) -> usize {
    record.len()
        - record
            .iter()
            .rev()
            .take_while(|cell| clean(cell).is_empty())
            .count()
}

/// A cell without blanks, and without the quotes that a blank after the separator leaves in place.
fn clean(cell: &str) -> &str {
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

/// The position of the header among the first rows, if they are a table with this separator.
fn find_header(rows: &[StringRecord]) -> Option<usize> {
    let count = |cells: usize| rows.iter().filter(|row| row.len() == cells).count();
    let usual = rows
        .iter()
        .max_by_key(|row| (count(row.len()), row.len()))?
        .len();
    // A title fills the first cell alone, even where a spreadsheet has padded it.
    let is_wide = |row: &StringRecord| {
        width(row) >= 2
            && (width(row) + 1 >= usual
                || 2 * width(row) > rows.iter().map(width).max().unwrap_or(0))
    };
    let is_text = |row: &StringRecord| {
        !row.iter()
            .skip(1)
            .any(|cell| number::is_number(clean(cell)))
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

impl<'s> Table<'s> {
    pub(super) fn new(source: &'s Source) -> Result<Self, InputError> {
        // Excel's own way to name the separator.
        let first_line = source.text().lines().next().unwrap_or_default();
        let (separators, start) = match first_line.trim_matches('"').as_bytes() {
            &[b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator] => {
                (vec![separator], first_line.len())
            }
            _ => (SEPARATORS.to_vec(), 0),
        };
        for separator in separators {
            // A separator that the first lines lack would make one cell of a quote's whole span.
            if !source.text()[start..]
                .lines()
                .filter(|line| !line.trim().is_empty())
                .take(PREVIEW)
                .any(|line| line.contains(char::from(separator)))
            {
                continue;
            }
            let mut rows = Vec::new();
            scan(&source.text()[start..], separator, |record| {
                rows.push(record.clone());
                Ok(rows.len() < PREVIEW)
            })?;
            if let Some(position) = find_header(&rows) {
                let record = &rows[position];
                let header = record
                    .iter()
                    .take(width(record))
                    .map(|cell| clean(cell).to_owned())
                    .collect();
                let header_offset = start + offset(record);
                let mut table = Self {
                    source,
                    start,
                    separator,
                    skipped: position + 1,
                    header,
                    header_offset,
                    mark: Mark::Unknown,
                    texts: Vec::new(),
                };
                (table.mark, table.texts) = (table.find_mark()?, table.find_texts()?);
                return Ok(table);
            }
        }
        let cause = if source.text().trim().is_empty() {
            "the file is empty"
        } else {
            "this is no table of two or more columns"
        };
        Err(source
            .error(cause)
            .with_remedy("give a header and rows, separated by commas, semicolons or tabs"))
    }

    /// The decimal mark of the first number that shows it. Names and dates do not count.
    fn find_mark(&self) -> Result<Mark, InputError> {
        let is_label = |column: usize| {
            self.header.get(column).is_none_or(|name| {
                matches!(
                    heading(name).as_str(),
                    "asset" | "date" | "group" | "factor"
                )
            })
        };
        let columns: Vec<usize> = (1..self.header.len())
            .filter(|&column| !is_label(column))
            .collect();
        let mut mark = Mark::Unknown;
        self.scan_rows(|record| {
            let cells = columns.iter().filter_map(|&column| record.get(column));
            mark = cells
                .map(|cell| Mark::shown_by(clean(cell)))
                .find(|&mark| mark != Mark::Unknown)
                .unwrap_or(Mark::Unknown);
            Ok(mark == Mark::Unknown)
        })?;
        Ok(if mark == Mark::Unknown && self.separator != b';' {
            Mark::LikelyPoint
        } else {
            mark
        })
    }

    fn find_texts(&self) -> Result<Vec<usize>, InputError> {
        // The columns without a number so far, and whether they have had any text.
        let mut columns: Vec<(usize, bool)> = (1..self.header.len())
            .map(|column| (column, false))
            .collect();
        self.scan_rows(|record| {
            columns.retain_mut(|(column, has_text)| {
                let cell = clean(record.get(*column).unwrap_or_default());
                *has_text |= !number::is_missing(cell);
                // A damaged number is a fault, not a remark.
                !cell.starts_with(|letter: char| letter.is_ascii_digit())
                    && !number::is_number(cell)
            });
            Ok(!columns.is_empty())
        })?;
        Ok(columns
            .into_iter()
            .filter(|column| column.1)
            .map(|column| column.0)
            .collect())
    }

    /// A warning of the columns of text but the one with this heading, if there are any.
    pub(super) fn ignored_texts(&self, label: &str) -> Option<String> {
        self.unused(
            self.texts
                .iter()
                .map(|&column| &*self.header[column])
                .filter(|name| heading(name) != label),
        )
    }

    /// A warning that the columns with these headings are not used, if there are any.
    pub(super) fn unused<'h>(&self, headings: impl Iterator<Item = &'h str>) -> Option<String> {
        let names = some_of(headings.map(quote));
        (!names.is_empty()).then(|| {
            self.header_error(format!("these columns are not used: {names}"))
                .to_string()
        })
    }

    fn scan_rows(
        &self,
        mut visit: impl FnMut(&StringRecord) -> Result<bool, InputError>,
    ) -> Result<(), InputError> {
        let mut seen = 0;
        scan(
            &self.source.text()[self.start..],
            self.separator,
            |record| {
                seen += 1;
                if seen > self.skipped {
                    visit(record)
                } else {
                    Ok(true)
                }
            },
        )
        .map_err(|error| error.in_file(self.source.name()))
    }

    /// Visits every row, of which there must be one.
    pub(super) fn for_each(
        &self,
        mut visit: impl FnMut(&Row<'_>) -> Result<(), InputError>,
    ) -> Result<(), InputError> {
        let mut is_empty = true;
        self.scan_rows(|record| {
            let (row, columns) = (Row { table: self, record }, self.header.len());
            if record.len() < columns || width(record) > columns {
                let cells = if record.len() < columns { record.len() } else { width(record) };
                let remedy = if cells > columns { "quote a cell that holds the separator" } else { "complete or remove the row" };
                return Err(row.error(format!("the header has {columns} cells, but the row that starts with {} has {cells}", quote(row.text(0)))).with_remedy(remedy));
            }
            is_empty = false;
            visit(&row).map(|()| true)
        })?;
        if is_empty {
            Err(self.header_error("there is no row below the header"))
        } else {
            Ok(())
        }
    }

    /// The column with this heading, which must not come twice.
    pub(super) fn column(&self, name: &str) -> Result<Option<usize>, InputError> {
        let mut columns =
            (0..self.header.len()).filter(|&column| heading(&self.header[column]) == name);
        match (columns.next(), columns.next()) {
            (_, Some(_)) => Err(self.header_error(format!("there are two columns `{name}`"))),
            (column, None) => Ok(column),
        }
    }

    pub(super) fn required(&self, name: &str) -> Result<usize, InputError> {
        self.column(name)?.ok_or_else(|| {
            let found = some_of(self.header.iter().map(|name| quote(name)));
            self.header_error(format!("there is no column `{name}` among {found}"))
                .with_remedy("add or rename one")
        })
    }

    /// The column that names the rows, by this heading or else the first, and all that hold numbers.
    pub(super) fn labelled(&self, name: &str) -> Result<(usize, Vec<usize>), InputError> {
        let label = (0..self.header.len())
            .find(|&column| heading(&self.header[column]) == name)
            .unwrap_or(0);
        // Before the labels, a column without a name is a data frame's row numbers.
        let columns: Vec<usize> = (0..self.header.len())
            .filter(|&column| {
                column != label
                    && !self.texts.contains(&column)
                    && (column > 0 || !self.header[0].is_empty())
            })
            .collect();
        match columns
            .iter()
            .find(|&&column| self.header[column].is_empty())
        {
            Some(column) => Err(self.header_error(format!("column {} has no name", column + 1))),
            None => Ok((label, columns)),
        }
    }

    pub(super) fn header_error(&self, cause: impl Into<String>) -> InputError {
        self.error_at(self.header_offset, cause)
    }

    pub(super) fn error_at(&self, offset: usize, cause: impl Into<String>) -> InputError {
        // A record's position is that of the empty lines before it.
        let blank = self.source.text().as_bytes()[offset..]
            .iter()
            .take_while(|&&byte| byte == b'\n')
            .count();
        self.source
            .error(cause)
            .at_line(self.source.line_of(offset + blank))
    }

    pub(super) fn source(&self) -> &Source {
        self.source
    }
}

fn offset(record: &StringRecord) -> usize {
    record
        .position()
        .map_or(0, |position| position.byte() as usize)
}

impl Row<'_> {
    pub(super) fn text(&self, column: usize) -> &str {
        clean(&self.record[column])
    }

    /// The row's place in the file, for [`Table::error_at`].
    pub(super) fn offset(&self) -> usize {
        self.table.start + offset(self.record)
    }

    pub(super) fn error(&self, cause: impl Into<String>) -> InputError {
        self.table.error_at(self.offset(), cause)
    }

    /// A fault of one cell.
    pub(super) fn cell_error(&self, column: usize, fault: &str) -> InputError {
        self.error(format!(
            "{} in column {} {fault}",
            quote(self.text(column)),
            quote(&self.table.header[column])
        ))
    }

    /// A number, which may be infinite; `None` if the cell is empty or says so.
    pub(super) fn optional(&self, column: usize) -> Result<Option<f64>, InputError> {
        number::parse(self.text(column), self.table.mark)
            .map_err(|fault| self.cell_error(column, fault))
    }

    /// A finite number. An empty cell takes the default, if there is one.
    pub(super) fn finite(&self, column: usize, default: Option<f64>) -> Result<f64, InputError> {
        match self.optional(column)?.or(default) {
            Some(number) if number.is_finite() => Ok(number),
            Some(_) => Err(self.cell_error(column, "is not finite")),
            None => Err(self.error(format!(
                "column {} has no number",
                quote(&self.table.header[column])
            ))),
        }
    }
}
