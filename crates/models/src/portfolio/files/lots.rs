//! The table with one row for each tax lot.

use levelcut_formats::{InputError, quote};

use super::names::Names;
use super::table::Table;
use crate::portfolio::{Portfolio, TaxLot};

const NUMBERS: [&str; 4] = ["shares", "basis", "price", "tax_rate"];

/// A lot without a name is called by its number in the table.
pub(super) fn read(
    table: &Table<'_>,
    portfolio: &Portfolio<'_>,
    warnings: &mut Vec<String>,
) -> Result<Vec<TaxLot>, InputError> {
    let assets = Names::distinct("asset", "", portfolio.asset_names().to_vec());
    let (asset, name) = (table.required("asset")?, table.column("lot")?);
    let mut columns = [0; NUMBERS.len()];
    for (column, heading) in columns.iter_mut().zip(NUMBERS) {
        *column = table.required(heading)?;
    }
    let mut lots = Vec::new();
    table.for_each(|row| {
        let label = quote(row.text(asset));
        let Some(asset) = assets.find(row.text(asset)) else {
            return Err(row
                .error(format!("asset {label} is not among the portfolio's assets"))
                .with_remedy("add it there, or remove its lots"));
        };
        if portfolio.holding(asset) <= 0.0 {
            return Err(row
                .error(format!(
                    "asset {label} has a tax lot, but no positive holding"
                ))
                .with_remedy("give its weight in the column `holding` of the assets"));
        }
        let [shares, basis, price, rate] = columns.map(|column| row.finite(column, None));
        let lot = TaxLot::new(asset, shares?, basis?, price?, rate?);
        if let Some(fault) = lot.fault() {
            return Err(row.error(format!("a lot of asset {label}: {fault}")));
        }
        let name = name
            .map(|column| row.text(column))
            .filter(|name| !name.is_empty());
        lots.push(lot.with_name(name.map_or_else(|| (lots.len() + 1).to_string(), str::to_owned)));
        Ok(())
    })?;
    let is_used =
        |&column: &usize| column == asset || Some(column) == name || columns.contains(&column);
    let others = (0..table.header.len()).filter(|column| !is_used(column));
    let others = others.map(|column| &*table.header[column]);
    warnings.extend(table.unused(others.filter(|heading| !heading.is_empty())));
    Ok(lots)
}
