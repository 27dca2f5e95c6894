//! The headings that vendors give to prices, returns, other fields and tickers.

use super::records::heading;

/// The fields that are prices, the best first: an adjusted close includes the dividends.
const PRICES: [&str; 13] = [
    "adjclose",
    "adjustedclose",
    "closeadj",
    "adjusted",
    "adjprice",
    "close",
    "closelast",
    "closeprice",
    "closingprice",
    "pxlast",
    "last",
    "price",
    "prc",
];
const RETURNS: [&str; 4] = ["totalreturn", "return", "returns", "ret"];
/// Further fields. `LOW` and `OPEN` are tickers too, so these alone prove nothing.
const OTHERS: [&str; 10] = [
    "open",
    "high",
    "low",
    "volume",
    "vol",
    "pxopen",
    "pxhigh",
    "pxlow",
    "pxvolume",
    "dividends",
];
/// The headings of a column of tickers, the best first.
const TICKERS: [&str; 15] = [
    "asset",
    "ticker",
    "symbol",
    "tic",
    "permno",
    "isin",
    "cusip",
    "ric",
    "security",
    "instrument",
    "stock",
    "code",
    "id",
    "name",
    "variable",
];

/// What the numbers of a history are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quantity {
    Prices,
    Returns,
}

impl Quantity {
    /// The word for one such number.
    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Prices => "price",
            Self::Returns => "return",
        }
    }

    /// The rank of a field as a source of this quantity, where 0 is the best. Returns that were
    /// computed from a table of prices keep its headings.
    pub(super) fn rank(self, field: &str) -> Option<usize> {
        let returns = RETURNS.iter().filter(|_| self == Self::Returns);
        let key = key(field);
        returns.chain(&PRICES).position(|name| *name == key)
    }
}

/// A field as it is compared: by its letters alone, so that `Adj Close` equals `5. adj_close`.
pub(super) fn key(field: &str) -> String {
    heading(field).replace(|letter: char| !letter.is_alphabetic(), "")
}

pub(super) fn is_value(field: &str) -> bool {
    Quantity::Returns.rank(field).is_some()
}

pub(super) fn is_field(field: &str) -> bool {
    is_value(field) || OTHERS.contains(&key(field).as_str())
}

/// The rank of a heading as that of a column of tickers, where 0 is the best.
pub(super) fn ticker_rank(name: &str) -> Option<usize> {
    let name = heading(name);
    TICKERS.iter().position(|known| *known == name)
}
