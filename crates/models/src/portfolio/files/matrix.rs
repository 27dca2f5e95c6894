//! Exposures and covariances: tables of numbers with named rows and columns.

use levelcut_formats::InputError;

use super::names::Names;
use super::table::Table;

/// The names in the header, beside the column of labels with the heading `label`.
pub(super) fn column_names(
    table: &Table<'_>,
    label: &str,
    kind: &'static str,
) -> Result<Names, InputError> {
    let (_, columns) = table.labelled(label)?;
    if columns.is_empty() {
        return Err(table.header_error(format!("there is no column of numbers for any {kind}")));
    }
    let names = columns
        .into_iter()
        .map(|column| table.header[column].clone());
    Names::new(kind, table.source().name(), names.collect())
        .map_err(|(_, fault)| table.header_error(fault))
}

/// For each of the table's `columns`, its position among the names.
pub(super) fn match_columns(
    table: &Table<'_>,
    columns: &[usize],
    names: &Names,
) -> Result<Vec<usize>, InputError> {
    let mut matcher = names.matcher();
    let positions: Result<Vec<usize>, String> = columns
        .iter()
        .map(|&column| matcher.take(&table.header[column]))
        .collect();
    positions
        .and_then(|positions| matcher.finish("column").map(|()| positions))
        .map_err(|fault| table.header_error(fault))
}

/// The numbers, row by row in the order of the given names.
pub(super) fn read(
    table: &Table<'_>,
    label: &str,
    rows: &Names,
    columns: &Names,
) -> Result<Vec<f64>, InputError> {
    let (label, own) = table.labelled(label)?;
    let positions = match_columns(table, &own, columns)?;
    // Each number takes two bytes, so a file that lacks most rows claims no memory for them.
    let size = rows.list.len() * own.len();
    let mut matrix = vec![
        0.0;
        if 2 * size <= table.source().text().len() {
            size
        } else {
            0
        }
    ];
    let mut matcher = rows.matcher();
    table.for_each(|row| {
        let first = own.len()
            * matcher
                .take(row.text(label))
                .map_err(|fault| row.error(fault))?;
        for (&column, position) in own.iter().zip(&positions) {
            let number = row.finite(column, None)?;
            if let Some(entry) = matrix.get_mut(first + position) {
                *entry = number;
            }
        }
        Ok(())
    })?;
    matcher
        .finish("row")
        .map_err(|fault| table.source().error(fault))?;
    Ok(matrix)
}
