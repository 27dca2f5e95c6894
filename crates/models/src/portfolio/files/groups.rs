//! The table of limits on groups of assets and on factors.

use levelcut_formats::{InputError, quote};
use rustc_hash::{FxHashMap, FxHashSet};

use super::assets::limit;
use super::records::heading;
use super::table::Table;
use crate::portfolio::Portfolio;

/// What a row of the table can name.
enum Meaning {
    Factor(usize),
    /// The assets that have the row's name in this column.
    Members(usize, Vec<usize>),
    /// A column of coefficients.
    Column(usize),
}

/// Adds the limits of `table`. The `others` columns of the assets' table define the groups, and
/// lose those that did.
pub(super) fn add<'a>(
    mut portfolio: Portfolio<'a>,
    table: &Table<'_>,
    assets: Option<&Table<'_>>,
    others: &mut Vec<usize>,
) -> Result<Portfolio<'a>, InputError> {
    let known = meanings(&portfolio, assets, others)?;
    let (name, lower, upper) = (
        table.required("group")?,
        table.column("lower")?,
        table.column("upper")?,
    );
    let is_known = |column: usize| {
        column == name
            || [lower, upper].contains(&Some(column))
            || table.header[column].is_empty()
            || table.texts.contains(&column)
    };
    if let Some(column) = (0..table.header.len()).find(|&column| !is_known(column)) {
        return Err(table.header_error(format!(
            "column {} is none of `group`, `lower` and `upper`",
            quote(&table.header[column])
        )));
    }
    let (mut limits, mut seen) = (Vec::new(), FxHashSet::default());
    table.for_each(|row| {
        let (text, endless) = (row.text(name), f64::INFINITY);
        let lower = lower.map_or(Ok(-endless), |column| limit(row, column, -endless, endless))?;
        let upper = upper.map_or(Ok(endless), |column| limit(row, column, endless, -endless))?;
        let fault = |fault: &str, remedy: &str| {
            Err(row
                .error(format!("group {} {fault}", quote(text)))
                .with_remedy(remedy))
        };
        match known.get(&key(text)).map(Vec::as_slice) {
            _ if !seen.insert(key(text)) => fault("appears twice", "give both limits in one row"),
            Some([meaning]) => {
                limits.push((text.to_owned(), meaning, lower, upper));
                Ok(())
            }
            Some(_) => fault(
                "has more than one meaning",
                "write COLUMN=NAME or factor=NAME",
            ),
            None => fault(
                "is no factor, and no heading or cell of a further column of the assets",
                "check its spelling",
            ),
        }
    })?;
    for (name, meaning, lower, upper) in limits {
        let (column, members) = match meaning {
            Meaning::Factor(factor) => {
                portfolio = portfolio.with_factor_limit(*factor, lower, upper);
                continue;
            }
            Meaning::Members(column, members) => {
                (*column, members.iter().map(|&asset| (asset, 1.0)).collect())
            }
            Meaning::Column(column) => (
                *column,
                assets.map_or(Ok(Vec::new()), |assets| coefficients(assets, *column))?,
            ),
        };
        others.retain(|&other| other != column);
        portfolio = portfolio.with_group(name, members, lower, upper);
    }
    Ok(portfolio)
}

fn key(name: &str) -> String {
    Vec::from_iter(name.split('=').map(heading)).join("=")
}

fn meanings(
    portfolio: &Portfolio<'_>,
    assets: Option<&Table<'_>>,
    others: &[usize],
) -> Result<FxHashMap<String, Vec<Meaning>>, InputError> {
    let mut known = FxHashMap::<_, Vec<_>>::default();
    let mut add = |name: &str, meaning| known.entry(key(name)).or_default().push(meaning);
    for (factor, name) in portfolio.factor_names().iter().enumerate() {
        add(name, Meaning::Factor(factor));
        add(&format!("factor={name}"), Meaning::Factor(factor));
    }
    for (assets, &column) in assets
        .into_iter()
        .flat_map(|assets| others.iter().map(move |column| (assets, column)))
    {
        let (mut cells, mut asset) = (FxHashMap::<_, Vec<_>>::default(), 0);
        assets.for_each(|row| {
            cells.entry(key(row.text(column))).or_default().push(asset);
            asset += 1;
            Ok(())
        })?;
        add(&assets.header[column], Meaning::Column(column));
        for (name, members) in cells.into_iter().filter(|cell| !cell.0.is_empty()) {
            add(
                &format!("{}={name}", assets.header[column]),
                Meaning::Members(column, members.clone()),
            );
            add(&name, Meaning::Members(column, members));
        }
    }
    Ok(known)
}

fn coefficients(assets: &Table<'_>, column: usize) -> Result<Vec<(usize, f64)>, InputError> {
    let mut numbers = Vec::new();
    assets.for_each(|row| {
        row.finite(column, Some(0.0))
            .map(|number| numbers.push(number))
    })?;
    Ok(numbers
        .into_iter()
        .enumerate()
        .filter(|member| member.1 != 0.0)
        .collect())
}
