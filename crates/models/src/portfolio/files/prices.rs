//! Returns from a table of prices by date.

use levelcut_formats::{InputError, quote};

use super::date::{Moment, Order};
use super::matrix::match_columns;
use super::names::Names;
use super::table::Table;

struct Day {
    date: String,
    offset: usize,
    /// NaN where there is none.
    prices: Vec<f64>,
}

/// The simple returns between the dates on which every asset has a price, period by period.
pub(super) fn returns(
    table: &Table<'_>,
    assets: &Names,
    warnings: &mut Vec<String>,
) -> Result<Vec<f64>, InputError> {
    let (date, columns) = table.labelled("date")?;
    let positions = match_columns(table, &columns, assets)?;
    let mut days = Vec::new();
    table.for_each(|row| {
        let mut prices = vec![f64::NAN; columns.len()];
        for (&column, &position) in columns.iter().zip(&positions) {
            match row.optional(column)? {
                Some(price) if price > 0.0 && price.is_finite() => prices[position] = price,
                Some(_) => {
                    return Err(row
                        .cell_error(column, "is not a positive price")
                        .with_remedy("correct it, or leave the cell empty"));
                }
                None => {}
            }
        }
        days.push(Day {
            date: row.text(date).to_owned(),
            offset: row.offset(),
            prices,
        });
        Ok(())
    })?;
    let order = by_date(table, &days, warnings)?;
    let complete = order
        .iter()
        .map(|&day| &days[day].prices)
        .filter(|prices| !prices.iter().any(|price| price.is_nan()));
    let complete: Vec<_> = complete.collect();
    let gaps = |asset: usize| days.iter().filter(|day| day.prices[asset].is_nan()).count();
    let worst = (0..columns.len())
        .rev()
        .max_by_key(|&asset| gaps(asset))
        .unwrap_or(0);
    let blame = format!("asset {} lacks {}", quote(&assets.list[worst]), gaps(worst));
    if complete.len() < 3 {
        let error = table.source().error(format!(
            "a covariance needs 3 dates on which every asset has a price, but there are {}",
            complete.len()
        ));
        return Err(if gaps(worst) > 0 {
            error.with_remedy(format!("{blame}, so leave it out or fill them in"))
        } else {
            error
        });
    }
    if complete.len() < days.len() {
        let cause = format!(
            "{} of {} dates were dropped because some asset has no price on them ({blame})",
            days.len() - complete.len(),
            days.len()
        );
        warnings.push(table.source().error(cause).to_string());
    }
    Ok(complete
        .windows(2)
        .flat_map(|pair| {
            pair[1]
                .iter()
                .zip(pair[0])
                .map(|(after, before)| after / before - 1.0)
        })
        .collect())
}

/// The rows from the earliest to the latest.
fn by_date(
    table: &Table<'_>,
    days: &[Day],
    warnings: &mut Vec<String>,
) -> Result<Vec<usize>, InputError> {
    let spell = "write dates as 2024-01-31";
    let fault = |day: &Day, fault: &str| {
        table.error_at(day.offset, format!("{} {fault}", quote(&day.date)))
    };
    let read = |order: Order| {
        days.iter()
            .map_while(|day| order.read(&day.date))
            .collect::<Vec<Moment>>()
    };
    let (whole, broken): (Vec<_>, Vec<_>) = Order::ALL
        .map(|order| (order, read(order)))
        .into_iter()
        .partition(|reading| reading.1.len() == days.len());
    let sorted = |moments: &[Moment]| {
        let mut rows: Vec<usize> = (0..days.len()).collect();
        rows.sort_by_key(|&row| moments[row]);
        rows
    };
    let Some((first_order, first)) = whole.first() else {
        let furthest = broken
            .iter()
            .map(|reading| reading.1.len())
            .max()
            .unwrap_or(0);
        return Err(
            fault(&days[furthest], "is not a date in the form of the others").with_remedy(spell),
        );
    };
    let mut rows = sorted(first);
    if let Some(pair) = rows
        .windows(2)
        .find(|pair| first[pair[0]] == first[pair[1]])
    {
        return Err(fault(&days[pair[1]], "is a date that appears twice")
            .with_remedy("remove one of the rows"));
    }
    if let Some((other_order, other)) = whole.iter().find(|reading| sorted(&reading.1) != rows) {
        let is_in_order =
            |moments: &[Moment]| moments.is_sorted() || moments.iter().rev().is_sorted();
        let mut orderly = whole.iter().filter(|reading| is_in_order(&reading.1));
        match orderly
            .next()
            .filter(|one| orderly.all(|other| sorted(&other.1) == sorted(&one.1)))
        {
            Some((order, moments)) => {
                rows = sorted(moments);
                let cause = format!(
                    "the dates were read {}, the only way that puts the rows in order",
                    order.name()
                );
                warnings.push(table.source().error(cause).with_remedy(spell).to_string());
            }
            None => {
                let day = (0..days.len())
                    .find(|&day| first[day] != other[day])
                    .unwrap_or(0);
                let doubt = format!(
                    "may be {} or {}, and the order of the rows depends on it",
                    first_order.name(),
                    other_order.name()
                );
                return Err(fault(&days[day], &doubt).with_remedy(spell));
            }
        }
    }
    Ok(rows)
}
