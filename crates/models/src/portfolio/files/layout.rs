//! Which columns of a table by date hold the assets' prices or returns.
//!
//! A vendor gives several fields for each ticker, such as its open, close and volume. A *wide*
//! table has a row for each date, and a *long* one has a row for each date and ticker.

use std::collections::BTreeSet;

use levelcut_formats::{InputError, quote};
use rustc_hash::FxHashSet;

use super::fields::{Quantity, is_field, is_value, key, ticker_rank};
use super::table::Table;
use crate::portfolio::labels::some_of;

pub(super) enum Layout {
    /// Each ticker with its column.
    Wide(Vec<(String, usize)>),
    Long {
        tickers: usize,
        values: usize,
    },
}

/// One column of a wide table that has several fields.
struct Series<'t> {
    ticker: &'t str,
    field: &'t str,
    column: usize,
}

impl Layout {
    /// The layout of a table whose dates are in the column `dates`.
    pub(super) fn of(
        table: &Table<'_>,
        dates: usize,
        quantity: Quantity,
        warnings: &mut Vec<String>,
    ) -> Result<Self, InputError> {
        if let Some(series) = under_two_headers(table, dates) {
            return best_field(table, &series, quantity);
        }
        if let Some(long) = long(table, dates, quantity)? {
            return Ok(long);
        }
        let columns = table.numbers_beside(dates)?;
        if let Some(series) = under_joined_headings(table, &columns) {
            return best_field(table, &series, quantity);
        }
        let headings = columns.iter().map(|&column| table.header[column].as_str());
        let fields: Vec<_> = headings.clone().filter(|name| is_field(name)).collect();
        let is_sure = |name: &&str| is_value(name) || key(name) == "volume";
        if fields.len() >= 2 && 3 * fields.len() > columns.len() && fields.iter().any(is_sure) {
            if BTreeSet::from_iter(&fields).len() < fields.len() {
                let cause =
                    "fields repeat, but no row of tickers follows above rows of dates and numbers";
                let remedy = "keep the header rows together, with the dates in the first column";
                return Err(table.header_error(cause).with_remedy(remedy));
            }
            return Err(one_ticker(table, fields.into_iter()));
        }
        warnings.extend(table.ignored_texts(dates));
        Ok(Self::Wide(
            headings.map(str::to_owned).zip(columns.clone()).collect(),
        ))
    }
}

fn one_ticker<'f>(table: &Table<'_>, fields: impl Iterator<Item = &'f str>) -> InputError {
    let fields = some_of(fields.map(quote));
    table
        .header_error(format!("{fields} are the fields of one ticker, not assets"))
        .with_remedy("give a column for each ticker, or a row for each date and ticker")
}

/// The columns under a row of fields and a row of tickers, in either order, as yfinance has them.
fn under_two_headers<'t>(table: &'t Table<'_>, dates: usize) -> Option<Vec<Series<'t>>> {
    let above = table.above.as_ref()?;
    let columns = dates + 1..table.header.len();
    above.get(columns.start).filter(|name| !name.is_empty())?;
    let has_values = |row: &[String]| row.iter().skip(dates + 1).any(|name| is_value(name));
    let fields_are_above = match (has_values(above), has_values(&table.header)) {
        (true, false) => true,
        (false, true) => false,
        _ => return None,
    };
    // Under a title of several cells, the header of a long table has a column of tickers.
    if !fields_are_above && ticker_heading(table, dates).is_some_and(|column| column > dates) {
        return None;
    }
    // A merged cell of a spreadsheet has its text in its first column only.
    let mut upper = "";
    let series = |column: usize| {
        upper = above
            .get(column)
            .filter(|name| !name.is_empty())
            .map_or(upper, String::as_str);
        let lower = table.header[column].as_str();
        let (field, ticker) = if fields_are_above {
            (upper, lower)
        } else {
            (lower, upper)
        };
        Series {
            ticker,
            field,
            column,
        }
    };
    Some(columns.map(series).collect())
}

/// The columns under headings such as `AAPL.Close` or `Close_AAPL`, if they have several fields.
fn under_joined_headings<'t>(table: &'t Table<'_>, columns: &[usize]) -> Option<Vec<Series<'t>>> {
    let split = |&column: &usize| {
        let name = table.header[column].as_str();
        let bare = |part: &'t str| part.trim_matches([' ', '(', ')', '\'', '_', '.', ',']);
        let cuts = name.match_indices([' ', '_', '.', ',']);
        let parts = cuts.map(|(at, _)| (bare(&name[..at]), bare(&name[at..])));
        // The longer field wins, so that `Adj Close_AAPL` and `Close_LOW` are split rightly.
        let (field, ticker) = parts
            .flat_map(|(left, right)| [(left, right), (right, left)])
            .filter(|(field, ticker)| is_field(field) && !ticker.is_empty() && !is_field(name))
            .max_by_key(|(field, ticker)| (key(field).len(), ticker.len()))?;
        Some(Series {
            ticker,
            field,
            column,
        })
    };
    let series: Vec<_> = columns.iter().map(split).collect::<Option<_>>()?;
    let first = key(series.first()?.field);
    let has_values = series.iter().any(|series| is_value(series.field));
    (has_values && series.iter().any(|series| key(series.field) != first)).then_some(series)
}

/// The field that most tickers have, and among such the best. yfinance gives a ticker that it could
/// not find an empty `Adj Close`, though the others have none.
fn best_field(
    table: &Table<'_>,
    series: &[Series<'_>],
    quantity: Quantity,
) -> Result<Layout, InputError> {
    let fields = series.iter().map(|series| series.field);
    if series.len() > 1 && series.iter().all(|other| other.ticker == series[0].ticker) {
        return Err(one_ticker(table, fields));
    }
    let ranks: Vec<_> = fields.clone().map(|field| quantity.rank(field)).collect();
    let count = |rank: usize| ranks.iter().filter(|&&own| own == Some(rank)).count();
    let known: BTreeSet<usize> = ranks.iter().flatten().copied().collect();
    let best = (known.into_iter().rev())
        .max_by_key(|&rank| count(rank))
        .ok_or_else(|| no_field(table, fields, quantity))?;
    let chosen = series
        .iter()
        .zip(&ranks)
        .filter(|pair| *pair.1 == Some(best));
    let chosen = chosen.map(|(series, _)| (series.ticker.to_owned(), series.column));
    Ok(Layout::Wide(chosen.collect()))
}

fn no_field<'f>(
    table: &Table<'_>,
    fields: impl Iterator<Item = &'f str>,
    quantity: Quantity,
) -> InputError {
    let (fields, noun) = (some_of(fields.map(quote)), quantity.noun());
    table
        .header_error(format!(
            "it is not clear which of {fields} holds the {noun}s"
        ))
        .with_remedy(format!("name that column `{noun}`"))
}

fn ticker_heading(table: &Table<'_>, dates: usize) -> Option<usize> {
    let columns = (0..table.header.len()).filter(|&column| column != dates);
    let ranked = columns.filter_map(|column| Some((ticker_rank(&table.header[column])?, column)));
    ranked.min().map(|best| best.1)
}

/// A table is long if it has a column of tickers, and a date repeats or the values are a field.
fn long(table: &Table<'_>, dates: usize, quantity: Quantity) -> Result<Option<Layout>, InputError> {
    let named = ticker_heading(table, dates);
    let first = (dates > 0 && !table.header[0].is_empty()).then_some(0);
    let text = table.texts.iter().copied().find(|&column| column != dates);
    let Some(tickers) = named.or(text).or(first) else {
        return Ok(None);
    };
    let is_candidate = |&column: &usize| {
        ![dates, tickers].contains(&column)
            && !table.texts.contains(&column)
            && !table.header[column].is_empty()
    };
    let candidates: Vec<_> = (0..table.header.len()).filter(is_candidate).collect();
    let ranked = |&column: &usize| Some((quantity.rank(&table.header[column])?, column));
    let field = candidates.iter().filter_map(ranked).min();
    let (mut seen, mut repeats) = (FxHashSet::default(), false);
    let (mut only_ticker, mut has_several) = (None, false);
    table.for_each(|row| {
        repeats = repeats || !seen.insert(row.text(dates).to_owned());
        let ticker = row.text(tickers);
        has_several |= *only_ticker.get_or_insert_with(|| ticker.to_owned()) != ticker;
        Ok(())
    })?;
    let headings = candidates.iter().map(|&column| &*table.header[column]);
    let fields = headings.clone().filter(|name| is_field(name));
    let values = match (field, &candidates[..]) {
        (Some(_), _) if !has_several && fields.clone().count() > 1 => {
            return Err(one_ticker(table, fields));
        }
        (Some((_, column)), _) if repeats || named.is_some() => column,
        (None, &[only]) if repeats && has_several => only,
        (None, _) if repeats && named.is_some() => return Err(no_field(table, headings, quantity)),
        _ => return Ok(None),
    };
    Ok(Some(Layout::Long { tickers, values }))
}
