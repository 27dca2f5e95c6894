//! A portfolio's result as JSON, as a summary and as CSV tables.

use std::cell::LazyCell;

use levelcut::Status;
use levelcut::portfolio::{Allocation, Integer, Limit, Portfolio};
use serde::{Serialize, Serializer};

use crate::pictures::largest_weights;
use crate::shell::{Cell, Failure, Job, Outcome, figure};

/// The weights, binding limits and frontier points that a summary lists.
const LISTED: usize = 10;

#[derive(Serialize)]
pub(super) struct Details<'a> {
    weights: Option<Named<'a>>,
    /// Only with trading rules, and then `null` if no weights were found.
    #[serde(skip_serializing_if = "Option::is_none")]
    integer: Option<Option<Integer>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    lots: Option<Vec<Sale<'a>>>,
    variance: Option<f64>,
    expected_return: Option<f64>,
    trade_cost: Option<f64>,
    impact_cost: Option<f64>,
    borrow_cost: Option<f64>,
    fixed_cost: Option<f64>,
    tax: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    cvar: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sharpe_ratio: Option<f64>,
    turnover: Option<f64>,
    leverage: Option<f64>,
    specific_variance: Option<f64>,
    factor_exposures: Option<Named<'a>>,
    factor_variances: Option<Named<'a>>,
    limits: Vec<LimitRow<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    direction: Option<Named<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    frontier: Option<Vec<FrontierPoint>>,
}

/// Values by name, in the order of the files.
pub(super) struct Named<'a>(pub(super) &'a [String], pub(super) &'a [f64]);

impl Serialize for Named<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().zip(self.1))
    }
}

#[derive(Serialize)]
struct Sale<'a> {
    asset: &'a str,
    lot: &'a str,
    shares: f64,
    weight: f64,
    tax: f64,
}

/// What is sold of the tax lots, if there are any.
fn sales<'a>(portfolio: &'a Portfolio<'_>, allocation: &Allocation) -> Option<Vec<Sale<'a>>> {
    let sales = allocation.lot_sales.iter().map(|sale| Sale {
        asset: &portfolio.asset_names()[sale.asset],
        lot: portfolio.tax_lots()[sale.lot].name(),
        shares: sale.shares,
        weight: sale.weight,
        tax: sale.tax,
    });
    (!portfolio.tax_lots().is_empty()).then(|| sales.collect())
}

/// An infinite end becomes `null`.
#[derive(Serialize)]
struct LimitRow<'a> {
    kind: &'static str,
    name: &'a str,
    lower: f64,
    upper: f64,
    value: Option<f64>,
    price: f64,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    in_conflict: bool,
}

#[derive(Serialize)]
struct FrontierPoint {
    expected_return: f64,
    variance: f64,
    trade_cost: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    cvar: Option<f64>,
}

fn optimal(frontier: &[Allocation]) -> impl Iterator<Item = &Allocation> + Clone {
    frontier
        .iter()
        .filter(|point| point.status == Status::Optimal)
}

fn frontier_points(frontier: &[Allocation]) -> Vec<FrontierPoint> {
    let figures = optimal(frontier).filter_map(|point| point.figures.as_ref());
    figures
        .map(|figures| FrontierPoint {
            expected_return: figures.expected_return,
            variance: figures.variance,
            trade_cost: figures.trade_cost,
            cvar: figures.cvar,
        })
        .collect()
}

fn limit_rows(allocation: &Allocation) -> Vec<LimitRow<'_>> {
    let rows = allocation.limits.iter().map(|limit| LimitRow {
        kind: match limit.limit {
            Limit::Factor(_) => "factor",
            Limit::Group(_) => "group",
            _ => "portfolio",
        },
        name: &limit.name,
        lower: limit.lower,
        upper: limit.upper,
        value: limit.value,
        price: limit.price,
        in_conflict: allocation.conflict.contains(&limit.limit),
    });
    rows.collect()
}

impl<'a> Details<'a> {
    pub(super) fn new(
        portfolio: &'a Portfolio<'_>,
        allocation: &'a Allocation,
        frontier: Option<&[Allocation]>,
    ) -> Self {
        let (figures, factors) = (allocation.figures.as_ref(), portfolio.factor_names());
        let by_asset = |values: &'a [f64]| {
            (!values.is_empty()).then(|| Named(portfolio.asset_names(), values))
        };
        Self {
            weights: by_asset(&allocation.weights),
            integer: portfolio.has_rules().then_some(allocation.integer),
            lots: sales(portfolio, allocation),
            fixed_cost: figures.map(|figures| figures.fixed_cost),
            tax: figures.map(|figures| figures.tax),
            variance: figures.map(|figures| figures.variance),
            expected_return: figures.map(|figures| figures.expected_return),
            trade_cost: figures.map(|figures| figures.trade_cost),
            impact_cost: figures.map(|figures| figures.impact_cost),
            borrow_cost: figures.map(|figures| figures.borrow_cost),
            cvar: figures.and_then(|figures| figures.cvar),
            sharpe_ratio: figures.and_then(|figures| figures.sharpe_ratio),
            turnover: figures.map(|figures| figures.turnover),
            leverage: figures.map(|figures| figures.leverage),
            specific_variance: figures.map(|figures| figures.specific_variance),
            factor_exposures: figures.map(|figures| Named(factors, &figures.factor_exposures)),
            factor_variances: figures.map(|figures| Named(factors, &figures.factor_variances)),
            limits: limit_rows(allocation),
            reason: allocation.reason.as_deref(),
            direction: by_asset(&allocation.direction),
            frontier: frontier.map(frontier_points),
        }
    }
}

/// A name that cannot steer a terminal.
pub(super) fn printable(name: &str) -> String {
    name.replace(char::is_control, " ")
}

pub(super) fn add_list(
    outcome: &mut Outcome,
    label: &str,
    lines: impl ExactSizeIterator<Item = String>,
    count: usize,
) {
    let more = count
        .checked_sub(lines.len().min(LISTED))
        .filter(|&more| more > 0);
    for (index, line) in lines
        .take(LISTED)
        .chain(more.map(|more| format!("and {more} more")))
        .enumerate()
    {
        outcome.add_line(if index == 0 { label } else { "" }, line);
    }
}

pub(super) fn summarise(
    outcome: &mut Outcome,
    portfolio: &Portfolio<'_>,
    allocation: &Allocation,
    frontier: Option<&[Allocation]>,
) {
    if let Some(reason) = &allocation.reason {
        outcome.add_line("reason", reason);
    }
    let Some(figures) = &allocation.figures else {
        return;
    };
    if let Some(integer) = &allocation.integer {
        let within = integer
            .gap
            .map(|gap| format!(", proven within {:.4}% of the best", 100.0 * gap));
        let value = figure(integer.objective) + &within.unwrap_or_default();
        outcome.lead_with("portfolio", format!("keeps the trading rules at {value}"));
    }
    outcome.add_line("return", figure(figures.expected_return));
    outcome.add_line(
        "variance",
        format!(
            "{} ({} {:.4})",
            figure(figures.variance),
            if portfolio.has_benchmark() {
                "tracking error"
            } else {
                "volatility"
            },
            figures.variance.sqrt()
        ),
    );
    if !figures.factor_variances.is_empty() && figures.variance > 0.0 {
        let specific = 100.0 * figures.specific_variance / figures.variance;
        outcome.add_line(
            "",
            format!(
                "{:.1}% from factors, {specific:.1}% specific",
                100.0 - specific
            ),
        );
    }
    let cost = |cost: f64| Some(cost).filter(|&cost| cost != 0.0);
    for (label, value) in [
        ("sharpe", figures.sharpe_ratio),
        ("cvar", figures.cvar),
        ("impact", cost(figures.impact_cost)),
        ("borrowing", cost(figures.borrow_cost)),
        ("fixed cost", cost(figures.fixed_cost)),
        ("tax", cost(figures.tax)),
    ] {
        value
            .into_iter()
            .for_each(|value| outcome.add_line(label, figure(value)));
    }
    if (0..portfolio.assets()).any(|asset| portfolio.holding(asset) != 0.0) {
        outcome.add_line(
            "turnover",
            format!(
                "{:.4} at a cost of {}",
                figures.turnover,
                figure(figures.trade_cost)
            ),
        );
    }
    let binding = allocation
        .limits
        .iter()
        .filter(|limit| limit.price != 0.0 && limit.limit != Limit::Budget);
    let binding = Vec::from_iter(binding.map(|limit| {
        format!(
            "{} at {:.4}, price {:.3e}",
            printable(&limit.name),
            limit.value.unwrap_or(0.0),
            limit.price
        )
    }));
    let count = binding.len();
    add_list(outcome, "binding", binding.into_iter(), count);
    let largest = largest_weights(portfolio, allocation, LISTED).into_iter();
    let held = allocation
        .weights
        .iter()
        .filter(|&&weight| weight != 0.0)
        .count();
    add_list(
        outcome,
        "weights",
        largest.map(|(name, weight)| format!("{weight:>9.6}  {}", printable(name))),
        held,
    );
    let points = frontier_points(frontier.unwrap_or_default());
    let shown = points.len().min(LISTED);
    // Evenly spread, with both ends.
    let line = |place: usize| {
        let point = &points[place * (points.len() - 1) / (shown - 1).max(1)];
        format!(
            "return {:.6}  volatility {:.6}",
            point.expected_return,
            point.variance.sqrt()
        )
    };
    add_list(outcome, "frontier", (0..shown).map(line), shown);
}

pub(super) fn write_tables(
    job: &Job,
    portfolio: &Portfolio<'_>,
    allocation: &Allocation,
    frontier: Option<&[Allocation]>,
) -> Result<(), Failure> {
    let names = portfolio.asset_names();
    // Only a table that is written pays for the sweep.
    let prices = LazyCell::new(|| portfolio.weight_prices(allocation).unwrap_or_default());
    let rows = names
        .iter()
        .zip(&allocation.weights)
        .enumerate()
        .map(|(asset, (name, &weight))| {
            let (holding, price) = (
                portfolio.holding(asset),
                prices
                    .get(asset)
                    .filter(|_| allocation.status == Status::Optimal),
            );
            [
                name.into(),
                weight.into(),
                holding.into(),
                (weight - holding).into(),
                cell(price.copied()),
            ]
        });
    job.table(
        "weights.csv",
        &["asset", "weight", "holding", "trade", "limit_price"],
        rows,
    )?;

    let rows = limit_rows(allocation).into_iter();
    let rows = rows.map(|row| {
        [
            row.kind.into(),
            row.name.into(),
            row.lower.into(),
            row.upper.into(),
            cell(row.value),
            row.price.into(),
        ]
    });
    job.table(
        "limits.csv",
        &["kind", "name", "lower", "upper", "value", "price"],
        rows,
    )?;

    if let Some(sales) = sales(portfolio, allocation) {
        let rows = (sales.into_iter()).map(|own| {
            [
                own.asset.into(),
                own.lot.into(),
                own.shares.into(),
                own.weight.into(),
                own.tax.into(),
            ]
        });
        job.table(
            "lots.csv",
            &["asset", "lot", "shares", "weight", "tax"],
            rows,
        )?;
    }
    if portfolio.risk().factor_count() > 0 {
        let factors = allocation.figures.iter().flat_map(|figures| {
            figures
                .factor_exposures
                .iter()
                .zip(&figures.factor_variances)
        });
        let rows = portfolio
            .factor_names()
            .iter()
            .zip(factors)
            .map(|(name, (&exposure, &variance))| [name.into(), exposure.into(), variance.into()]);
        job.table("factors.csv", &["factor", "exposure", "variance"], rows)?;
    }
    let Some(frontier) = frontier else {
        return Ok(());
    };
    let points = (1usize..).zip(frontier_points(frontier));
    let rows = points.map(|(number, point)| {
        [
            number.into(),
            point.expected_return.into(),
            point.variance.into(),
            point.trade_cost.into(),
        ]
    });
    job.table(
        "frontier.csv",
        &["point", "expected_return", "variance", "trade_cost"],
        rows,
    )?;
    let rows = (1usize..)
        .zip(optimal(frontier))
        .flat_map(|(number, point)| {
            let held = names
                .iter()
                .zip(&point.weights)
                .filter(|(_, weight)| **weight != 0.0);
            held.map(move |(name, &weight)| [number.into(), name.into(), weight.into()])
        });
    job.table("frontier_weights.csv", &["point", "asset", "weight"], rows)
}

fn cell(number: Option<f64>) -> Cell<'static> {
    number.map_or_else(|| "".into(), Cell::from)
}
