//! The table with one row for each account of a firm.

use levelcut_formats::InputError;

use super::names::Names;
use super::source::{Columns, Kind, Numbers};
use super::table::{Row, Table};
use crate::portfolio::{Firm, PerAsset, Portfolio};

/// The columns that hold one number of an account.
const SCALARS: [&str; 5] = [
    "risk_aversion",
    "target_return",
    "budget",
    "max_turnover",
    "max_leverage",
];
/// The columns whose cells name a column of the assets, or give one number for all assets.
const SERIES: [(&str, Kind); 6] = [
    ("holding", Kind::Weight),
    ("benchmark", Kind::Weight),
    ("expected_return", Kind::Return),
    ("trade_cost", Kind::Size),
    ("lower", Kind::End(f64::NEG_INFINITY)),
    ("upper", Kind::End(f64::INFINITY)),
];

/// The accounts of a firm, as far as they differ from a model that they share, and its limits.
#[derive(Clone, Debug)]
pub struct Accounts {
    accounts: Vec<Account>,
    /// The least position, the most position and the most trading.
    limits: [PerAsset<'static>; 3],
}

#[derive(Clone, Debug)]
struct Account {
    name: String,
    size: f64,
    scalars: Vec<(&'static str, f64)>,
    series: Vec<(&'static str, PerAsset<'static>)>,
}

impl Accounts {
    pub(super) fn read(
        table: &Table<'_>,
        limits: &[Numbers; 3],
        assets: &mut Columns<'_>,
        warnings: &mut Vec<String>,
    ) -> Result<Self, InputError> {
        let (name, size) = (table.required("account")?, table.required("size")?);
        let (mut scalars, mut series, mut used) = (Vec::new(), Vec::new(), vec![name, size]);
        for heading in SCALARS {
            scalars.extend(table.column(heading)?.map(|column| (heading, column)));
        }
        for (heading, kind) in SERIES {
            series.extend(table.column(heading)?.map(|column| (heading, column, kind)));
        }
        used.extend(
            scalars
                .iter()
                .map(|own| own.1)
                .chain(series.iter().map(|own| own.1)),
        );
        let (mut accounts, mut offsets) = (Vec::new(), Vec::new());
        table.for_each(|row| {
            let mut account = Account {
                name: row.text(name).to_owned(),
                size: row.finite(size, None)?,
                scalars: Vec::new(),
                series: Vec::new(),
            };
            if account.size <= 0.0 {
                return Err(row.cell_error(size, "is not positive"));
            }
            for &(heading, column) in &scalars {
                account
                    .scalars
                    .extend(row.optional(column)?.map(|number| (heading, number)));
            }
            for &(heading, column, kind) in &series {
                if let Some(numbers) = numbers(row, column) {
                    account.series.push((heading, assets.read(&numbers, kind)?));
                }
            }
            if account.name.eq_ignore_ascii_case("total") {
                let doubt = row.error("the row `Total` counts as an account");
                warnings.push(
                    doubt
                        .with_remedy("remove it if it is the sum of the others")
                        .to_string(),
                );
            }
            offsets.push(row.offset());
            accounts.push(account);
            Ok(())
        })?;
        let names = accounts
            .iter()
            .map(|account| account.name.clone())
            .collect();
        Names::new("account", table.source().name(), names)
            .map_err(|(row, fault)| table.error_at(offsets[row], fault))?;
        let others = (0..table.header.len()).filter(|column| !used.contains(column));
        let others = others.map(|column| &*table.header[column]);
        warnings.extend(table.unused(others.filter(|heading| !heading.is_empty())));
        let [lower, upper, trading] = limits;
        let limits = [
            assets.read(lower, Kind::End(f64::NEG_INFINITY))?,
            assets.read(upper, Kind::End(f64::INFINITY))?,
            assets.read(trading, Kind::End(f64::INFINITY))?,
        ];
        Ok(Self { accounts, limits })
    }

    /// The firm in which each account is `shared` with the changes of its own row.
    pub fn firm<'a>(&self, shared: &Portfolio<'a>) -> Firm<'a> {
        let [lower, upper, trading] = self.limits.clone();
        let firm = Firm::new()
            .with_position_limits(lower, upper)
            .with_max_trading(trading);
        self.accounts.iter().fold(firm, |firm, account| {
            firm.with_account(
                &account.name,
                account.size,
                account.portfolio(shared.clone()),
            )
        })
    }
}

/// `None` for an empty cell.
fn numbers(row: &Row<'_>, column: usize) -> Option<Numbers> {
    match row.optional(column) {
        Ok(number) => number.map(Numbers::Same),
        Err(_) => Some(Numbers::Column(row.text(column).to_owned())),
    }
}

impl Account {
    fn portfolio<'a>(&self, mut own: Portfolio<'a>) -> Portfolio<'a> {
        for &(heading, number) in &self.scalars {
            own = match heading {
                "risk_aversion" => own.with_risk_aversion(number),
                "target_return" => own.with_target_return(number),
                "budget" => own.with_budget(number),
                "max_turnover" => own.with_max_turnover(number),
                _ => own.with_max_leverage(number),
            };
        }
        for (heading, numbers) in self.series.clone() {
            let assets = 0..own.assets();
            own = match heading {
                "holding" => own.with_holdings(numbers),
                "benchmark" => own.with_benchmark(numbers),
                "trade_cost" => own.with_trade_costs(numbers),
                "lower" => Portfolio {
                    lower: or_shared(&numbers, &own.lower, assets),
                    ..own
                },
                "upper" => Portfolio {
                    upper: or_shared(&numbers, &own.upper, assets),
                    ..own
                },
                _ => {
                    own.with_expected_returns(Vec::from_iter(assets.map(|asset| numbers.at(asset))))
                }
            };
        }
        own
    }
}

/// An account's limits. Where a column has none for an asset, the shared one holds.
fn or_shared(
    own: &PerAsset<'static>,
    shared: &PerAsset<'_>,
    assets: std::ops::Range<usize>,
) -> PerAsset<'static> {
    if let [number] = own.numbers() {
        return (*number).into();
    }
    let limit = |asset| {
        if own.at(asset).is_finite() {
            own.at(asset)
        } else {
            shared.at(asset)
        }
    };
    Vec::from_iter(assets.map(limit)).into()
}
