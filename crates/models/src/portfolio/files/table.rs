//! A table with a header, and the numbers in its cells.

use csv::StringRecord;
use levelcut_formats::{InputError, Source, quote};

use super::header::Frame;
use super::number::{self, Mark};
use super::records::{clean, heading, offset, scan, width};
use crate::portfolio::labels::some_of;

pub(super) struct Table<'s> {
    source: &'s Source,
    frame: Frame,
    pub(super) header: Vec<String>,
    /// In a table by date, the row above the header if it has as many cells.
    pub(super) above: Option<Vec<String>>,
    pub(super) header_offset: usize,
    mark: Mark,
    /// The columns that hold text and no number, such as names or remarks.
    pub(super) texts: Vec<usize>,
}

/// One row below the header.
pub(super) struct Row<'t> {
    table: &'t Table<'t>,
    record: &'t StringRecord,
}

impl<'s> Table<'s> {
    pub(super) fn new(source: &'s Source) -> Result<Self, InputError> {
        Self::within(source, Frame::find(source)?)
    }

    /// A table whose rows have dates.
    pub(super) fn dated(source: &'s Source) -> Result<Self, InputError> {
        Self::within(source, Frame::find_dated(source)?)
    }

    fn within(source: &'s Source, frame: Frame) -> Result<Self, InputError> {
        let cells = |record: &StringRecord| {
            let cells = record.iter().take(width(record));
            Vec::from_iter(cells.map(|cell| clean(cell).to_owned()))
        };
        let above = frame.above.as_ref();
        let mut table = Self {
            source,
            header: cells(&frame.header),
            above: above
                .filter(|row| row.len() == frame.header.len())
                .map(cells),
            header_offset: frame.text.start + offset(&frame.header),
            frame,
            mark: Mark::Unknown,
            texts: Vec::new(),
        };
        (table.mark, table.texts) = (table.find_mark()?, table.find_texts()?);
        Ok(table)
    }

    /// A warning that the file goes on below the table, if it does.
    pub(super) fn unread_rest(&self) -> Option<String> {
        let end = self.frame.text.end;
        let first = self.source.text()[end..].trim().lines().next()?;
        let first = quote(
            first
                .trim_end_matches(char::from(self.frame.separator))
                .trim(),
        );
        let cause = format!("the table ends before {first}, and the rest of the file is not used");
        Some(self.error_at(end, cause).to_string())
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
        Ok(if mark == Mark::Unknown && self.frame.separator != b';' {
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

    /// A warning of the columns of text but that of the labels, if there are any.
    pub(super) fn ignored_texts(&self, label: usize) -> Option<String> {
        self.unused(
            self.texts
                .iter()
                .filter(|&&column| column != label)
                .map(|&column| &*self.header[column]),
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
            &self.source.text()[self.frame.text.clone()],
            self.frame.separator,
            |record| {
                seen += 1;
                if seen > self.frame.skipped {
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
        visit: impl FnMut(&Row<'_>) -> Result<(), InputError>,
    ) -> Result<(), InputError> {
        self.for_each_with(self.header.len(), visit)
    }

    /// Like [`for_each`](Self::for_each), but a row may end early, as those of a triangle do.
    pub(super) fn for_each_ragged(
        &self,
        visit: impl FnMut(&Row<'_>) -> Result<(), InputError>,
    ) -> Result<(), InputError> {
        self.for_each_with(2, visit)
    }

    fn for_each_with(
        &self,
        fewest_cells: usize,
        mut visit: impl FnMut(&Row<'_>) -> Result<(), InputError>,
    ) -> Result<(), InputError> {
        let mut is_empty = true;
        self.scan_rows(|record| {
            let (row, columns) = (Row { table: self, record }, self.header.len());
            if record.len() < fewest_cells || width(record) > columns {
                let cells = if record.len() < fewest_cells { record.len() } else { width(record) };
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

    fn position(&self, name: &str) -> Option<usize> {
        self.header.iter().position(|own| heading(own) == name)
    }

    /// The column that names the rows: the one with this heading, or else the first.
    pub(super) fn label_column(&self, name: &str) -> usize {
        self.position(name).unwrap_or(0)
    }

    /// The column of dates: by its heading or its cells, or else the first.
    pub(super) fn date_column(&self) -> usize {
        self.position("date").or(self.frame.dates).unwrap_or(0)
    }

    /// All columns that hold numbers, but that of the labels.
    pub(super) fn numbers_beside(&self, label: usize) -> Result<Vec<usize>, InputError> {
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
            None => Ok(columns),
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

impl Row<'_> {
    pub(super) fn text(&self, column: usize) -> &str {
        clean(self.record.get(column).unwrap_or_default())
    }

    /// The row's place in the file, for [`Table::error_at`].
    pub(super) fn offset(&self) -> usize {
        self.table.frame.text.start + offset(self.record)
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

    /// A finite number; `None` if the cell is empty or says so.
    pub(super) fn finite_if_any(&self, column: usize) -> Result<Option<f64>, InputError> {
        match self.optional(column)? {
            Some(number) if number.is_infinite() => Err(self.cell_error(column, "is not finite")),
            number => Ok(number),
        }
    }

    /// A finite number. An empty cell takes the default, if there is one.
    pub(super) fn finite(&self, column: usize, default: Option<f64>) -> Result<f64, InputError> {
        match self.finite_if_any(column)?.or(default) {
            Some(number) => Ok(number),
            None => Err(self.error(format!(
                "column {} has no number",
                quote(&self.table.header[column])
            ))),
        }
    }
}
