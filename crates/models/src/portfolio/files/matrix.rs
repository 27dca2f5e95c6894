//! Exposures and covariances: tables of numbers with named rows and columns. A table may cover more
//! assets or factors than are wanted.

use levelcut_formats::{InputError, quote};

use super::names::Names;
use super::table::Table;

/// The names in the header, beside the column of labels with the heading `label`.
pub(super) fn column_names(
    table: &Table<'_>,
    label: &str,
    kind: &'static str,
) -> Result<Names, InputError> {
    let columns = table.numbers_beside(table.label_column(label))?;
    if columns.is_empty() {
        return Err(table.header_error(format!("there is no column of numbers for any {kind}")));
    }
    let names = columns
        .into_iter()
        .map(|column| table.header[column].clone());
    Names::new(kind, table.source().name(), names.collect())
        .map_err(|(_, fault)| table.header_error(fault))
}

/// The exposures of each asset in turn.
pub(super) fn exposures(
    table: &Table<'_>,
    assets: &Names,
    factors: &Names,
    warnings: &mut Vec<String>,
) -> Result<Vec<f64>, InputError> {
    let label = table.label_column("asset");
    warnings.extend(table.ignored_texts(label));
    let columns = match_columns(table, label, factors)?;
    let width = factors.list.len();
    let (mut matrix, mut matcher) = (
        room(table, assets.list.len() * width),
        assets.matcher(table),
    );
    table.for_each(|row| {
        let Some(asset) = matcher.take(row.text(label), row.offset())? else {
            return Ok(());
        };
        for &(column, factor) in &columns {
            let number = row.finite(column, None)?;
            if let Some(entry) = matrix.get_mut(asset * width + factor) {
                *entry = number;
            }
        }
        Ok(())
    })?;
    warnings.extend(matcher.finish("row")?);
    Ok(matrix)
}

/// The covariance of `names`, row by row. The file may give both triangles or either, as a matrix
/// or as a row for each pair.
pub(super) fn covariance(
    table: &Table<'_>,
    names: &Names,
    warnings: &mut Vec<String>,
) -> Result<Vec<f64>, InputError> {
    let size = names.list.len();
    let mut matrix = room(table, size * size);
    let is_list = table.header.len() == 3
        && table.header[1..]
            .iter()
            .all(|name| names.find(name).is_none());
    if is_list {
        read_pairs(table, names, &mut matrix, warnings)?;
    } else {
        read_square(table, names, &mut matrix, warnings)?;
    }
    let incomplete = |what: String| {
        let error = table
            .source()
            .error(format!("there is no covariance for {what}"));
        error.with_remedy("give the diagonal and one triangle or both")
    };
    if matrix.is_empty() {
        return Err(incomplete(format!("most pairs of {}s", names.kind)));
    }
    for (row, column) in (0..size).flat_map(|row| (0..=row).map(move |column| (row, column))) {
        let (below, above) = (row * size + column, column * size + row);
        match (matrix[below].is_nan(), matrix[above].is_nan()) {
            (true, true) => {
                let [row, column] = [row, column].map(|name| quote(&names.list[name]));
                return Err(incomplete(format!("{row} and {column}")));
            }
            (true, false) => matrix[below] = matrix[above],
            (false, true) => matrix[above] = matrix[below],
            (false, false) => {}
        }
    }
    Ok(matrix)
}

/// Room for `size` numbers, all NaN. A number takes two bytes of a file and may stand for two
/// entries, so a file that is too short to fill the matrix gets no room, and claims no memory.
fn room(table: &Table<'_>, size: usize) -> Vec<f64> {
    let fits = size <= table.source().text().len();
    vec![f64::NAN; if fits { size } else { 0 }]
}

/// The columns that are among `names`, each with its position there.
fn match_columns(
    table: &Table<'_>,
    label: usize,
    names: &Names,
) -> Result<Vec<(usize, usize)>, InputError> {
    let (mut matcher, mut columns) = (names.matcher(table), Vec::new());
    for column in table.numbers_beside(label)? {
        let position = matcher.take(&table.header[column], table.header_offset)?;
        columns.extend(position.map(|position| (column, position)));
    }
    // The rows of a covariance give the same warning of further names.
    matcher.finish("column").map(|_| columns)
}

fn read_square(
    table: &Table<'_>,
    names: &Names,
    matrix: &mut [f64],
    warnings: &mut Vec<String>,
) -> Result<(), InputError> {
    let (label, size) = (table.label_column(names.kind), names.list.len());
    warnings.extend(table.ignored_texts(label));
    let columns = match_columns(table, label, names)?;
    let mut matcher = names.matcher(table);
    table.for_each_ragged(|row| {
        let Some(first) = matcher.take(row.text(label), row.offset())? else {
            return Ok(());
        };
        for &(column, second) in &columns {
            let number = row.finite_if_any(column)?;
            if let Some((entry, number)) = matrix.get_mut(first * size + second).zip(number) {
                *entry = number;
            }
        }
        Ok(())
    })?;
    warnings.extend(matcher.finish("row")?);
    if matrix.is_empty() {
        return Ok(());
    }
    // The triangles are those of the file's own order, which is that of its columns.
    let pairs = columns.iter().enumerate().flat_map(|(place, &(_, later))| {
        (columns[..place].iter()).map(move |&(_, earlier)| (later, earlier))
    });
    for (name, is_upper) in [("upper", true), ("lower", false)] {
        let place = |(later, earlier): (usize, usize), is_upper: bool| match is_upper {
            true => earlier * size + later,
            false => later * size + earlier,
        };
        if pairs
            .clone()
            .all(|pair| matrix[place(pair, is_upper)] == 0.0)
            && pairs
                .clone()
                .any(|pair| matrix[place(pair, !is_upper)].abs() > 0.0)
        {
            for pair in pairs.clone() {
                matrix[place(pair, is_upper)] = f64::NAN;
            }
            let cause =
                format!("the {name} triangle is all zeros, and the other was taken for both");
            warnings.push(table.source().error(cause).to_string());
        }
    }
    Ok(())
}

/// Reads rows of two names and their covariance.
fn read_pairs(
    table: &Table<'_>,
    names: &Names,
    matrix: &mut [f64],
    warnings: &mut Vec<String>,
) -> Result<(), InputError> {
    let mut matcher = names.matcher(table);
    table.for_each(|row| {
        if row.text(0) == row.text(1) {
            matcher.take(row.text(0), row.offset())?;
        }
        let Some((first, second)) = names.find(row.text(0)).zip(names.find(row.text(1))) else {
            return Ok(());
        };
        let number = row.finite(2, None)?;
        if let Some(entry) = matrix.get_mut(first * names.list.len() + second)
            && !std::mem::replace(entry, number).is_nan()
        {
            let [first, second] = [0, 1].map(|column| quote(row.text(column)));
            let error = row.error(format!("the pair {first} and {second} appears twice"));
            return Err(error.with_remedy("remove one of the rows"));
        }
        Ok(())
    })?;
    warnings.extend(matcher.finish("variance")?);
    Ok(())
}
