//! One sheet of a workbook as tab-separated text, so that all tables share one reader. The lines
//! of that text are the rows of the sheet, and messages count them alike.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use calamine::{Data, Error, Reader, SheetType, SheetVisible, Sheets, open_workbook_auto_from_rs};
use levelcut_formats::{InputError, MAX_FILE_BYTES, Source, quote};

use super::number::is_number;
use super::records::{clean, heading};
use crate::portfolio::labels::some_of;

/// How a zip archive (xlsx, xlsb and ods) and a compound file (xls) begin.
const SIGNATURES: [&[u8; 4]; 2] = [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"];
/// A sheet with more cells than this is refused before it fills the memory.
const MOST_CELLS: usize = 100_000_000;

type Workbook<'b> = Sheets<Cursor<&'b [u8]>>;
/// A row and a column, counted from 0, and the text there.
type Cell = (u32, u32, String);

/// Reads a text file, or a sheet of a workbook. `book.xlsx#Sheet` chooses the sheet. Otherwise it
/// is the one that is named like the file's `role`, or else the first that holds a table.
pub(super) fn open(
    path: &Path,
    role: &str,
    warnings: &mut Vec<String>,
) -> Result<Source, InputError> {
    let with_sheet = path.to_str().filter(|_| !path.exists()).and_then(|text| {
        let mut splits = text.match_indices('#').map(|mark| mark.0);
        let mark = splits.find(|&mark| is_workbook(Path::new(&text[..mark])))?;
        Some((Path::new(&text[..mark]), Some(&text[mark + 1..])))
    });
    let (path, sheet) = with_sheet.unwrap_or((path, None));
    if !is_workbook(path) {
        let source = Source::read(path, MAX_FILE_BYTES)?;
        warnings.extend(source.warning());
        return Ok(source);
    }
    let file = path.display().to_string();
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes))
        .map_err(|error| {
            InputError::new(format!("cannot read the file: {error}")).in_file(&file)
        })?;
    // The content decides the format, whatever the file's name.
    let mut workbook = open_workbook_auto_from_rs(Cursor::new(&bytes[..])).map_err(|_| {
        InputError::new("this is a zip archive, or a workbook that is damaged or has a password")
            .in_file(&file)
            .with_remedy("unpack it, or save it again as xlsx or CSV")
    })?;
    read(&mut workbook, &file, sheet, role, warnings).map_err(|error| error.in_file(&file))
}

/// A pipe can be read only once, so only a regular file is looked at.
fn is_workbook(path: &Path) -> bool {
    let mut start = [0; 4];
    path.is_file()
        && File::open(path).is_ok_and(|mut file| file.read_exact(&mut start).is_ok())
        && SIGNATURES.contains(&&start)
}

fn damaged(error: &Error) -> InputError {
    let detail = quote(&error.to_string());
    InputError::new(format!("the workbook is damaged ({detail})"))
        .with_remedy("save it again as xlsx or CSV")
}

fn read(
    workbook: &mut Workbook<'_>,
    file: &str,
    chosen: Option<&str>,
    role: &str,
    warnings: &mut Vec<String>,
) -> Result<Source, InputError> {
    let sheets = workbook.sheets_metadata().iter();
    let sheets: Vec<_> = sheets
        .filter(|sheet| sheet.typ == SheetType::WorkSheet)
        .filter(|sheet| chosen.is_some() || sheet.visible == SheetVisible::Visible)
        .map(|sheet| sheet.name.clone())
        .collect();
    let all = some_of(sheets.iter().map(|name| quote(name)));
    let wanted = heading(chosen.unwrap_or(role));
    let named = (sheets.iter().find(|name| Some(name.as_str()) == chosen))
        .or_else(|| sheets.iter().find(|name| heading(name) == wanted));
    let candidates = match (named, chosen) {
        (Some(name), _) => std::slice::from_ref(name),
        (None, None) => &sheets,
        (None, Some(name)) => {
            let cause = format!("there is no sheet {} among {all}", quote(name));
            return Err(InputError::new(cause).with_remedy("check its spelling"));
        }
    };
    let mut tables = candidates
        .iter()
        .filter_map(|name| match cells(workbook, name) {
            Ok(cells) if named.is_some() && !cells.is_empty() => Some(Ok((name, cells))),
            Ok(cells) => holds_table(&cells).then_some(Ok((name, cells))),
            Err(error) => Some(Err(error)),
        });
    let Some((name, cells)) = tables.next().transpose()? else {
        let searched = some_of(candidates.iter().map(|name| quote(name)));
        let error = InputError::new(format!("there is no table in sheet {searched}"));
        return Err(error.with_remedy("give a header and rows of two or more columns"));
    };
    let sheet = format!("{file}#{}", name.replace(char::is_control, " "));
    let source = Source::from_text(sheet, text(&cells)?);
    if tables.next().is_some() {
        let warning = source.error(format!("of the sheets {all}, only this one was read"));
        let remedy = format!("to choose one, write {file}#SHEET");
        warnings.push(warning.with_remedy(remedy).to_string());
    }
    Ok(source)
}

/// Whether two rows have several cells, and some cell is a number. A cover sheet of notes fails this.
fn holds_table(cells: &[Cell]) -> bool {
    let mut rows = cells
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|row| row.len() >= 2);
    rows.nth(1).is_some() && cells.iter().any(|cell| is_number(clean(&cell.2)))
}

/// The cells that show something, row by row.
fn cells(workbook: &mut Workbook<'_>, sheet: &str) -> Result<Vec<Cell>, InputError> {
    let mut cells = Vec::new();
    let mut add = |(row, column): (u32, u32), value: &Data| {
        let text = show(value);
        if !text.is_empty() {
            cells.push((row, column, text));
        }
        (cells.len() <= MOST_CELLS)
            .then_some(())
            .ok_or_else(too_large)
    };
    if let Sheets::Xlsx(workbook) = workbook {
        // A range holds the whole rectangle, which one stray cell in a far corner makes huge.
        let unreadable = |error| damaged(&Error::Xlsx(error));
        let mut reader = workbook.worksheet_cells_reader(sheet).map_err(unreadable)?;
        while let Some(cell) = reader.next_cell().map_err(unreadable)? {
            add(cell.get_position(), &cell.get_value().clone().into())?;
        }
    } else {
        let range = workbook.worksheet_range(sheet);
        let range = range.map_err(|error| damaged(&error))?;
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, value) in range.used_cells() {
            add((top + row as u32, left + column as u32), value)?;
        }
    }
    cells.sort_by_key(|cell| (cell.0, cell.1));
    cells.dedup_by_key(|cell| (cell.0, cell.1));
    Ok(cells)
}

fn too_large() -> InputError {
    InputError::new(format!("the sheet spans more than {MOST_CELLS} cells"))
        .with_remedy("delete stray cells, or save it as CSV")
}

/// A number keeps all its digits, whatever the sheet displays.
fn show(value: &Data) -> String {
    match value {
        Data::DateTime(moment) if moment.is_datetime() => match moment.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => format!("{year}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
            }
        },
        Data::String(text) if text.trim().is_empty() => String::new(),
        Data::String(text) => {
            let text = text.replace(char::is_control, " ");
            format!("\"{}\"", text.replace('"', "\"\""))
        }
        other => other.to_string(),
    }
}

/// Every row that has a cell gets the full width, without the empty columns on the left.
fn text(cells: &[Cell]) -> Result<String, InputError> {
    let columns = cells.iter().map(|cell| cell.1 as usize);
    let (left, right) = (columns.clone().min(), columns.max());
    let (left, right) = (left.unwrap_or(0), right.unwrap_or(0));
    let rows = cells.chunk_by(|a, b| a.0 == b.0);
    let last_row = cells.last().map_or(0, |cell| cell.0 as usize);
    if rows
        .clone()
        .count()
        .saturating_mul(right - left)
        .max(last_row)
        > MOST_CELLS
    {
        return Err(too_large());
    }
    let (mut text, mut line) = (String::new(), 0);
    for row in rows {
        text.extend(std::iter::repeat_n('\n', (row[0].0 - line) as usize));
        line = row[0].0;
        let mut at = left;
        for (_, column, cell) in row {
            text.extend(std::iter::repeat_n('\t', *column as usize - at));
            text.push_str(cell);
            at = *column as usize;
        }
        text.extend(std::iter::repeat_n('\t', right - at));
    }
    Ok(text)
}
