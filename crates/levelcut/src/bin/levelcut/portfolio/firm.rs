//! The accounts of a firm: their solve, and its result as JSON, as a summary and as CSV tables.

use std::process::ExitCode;

use levelcut::portfolio::{Firm, FirmAllocation};
use serde::Serialize;

use super::result::{Named, add_list, printable};
use crate::shell::{Failure, Job, Outcome, Sense};

#[derive(Serialize)]
struct Details<'a> {
    accounts: Vec<Account<'a>>,
    positions: Named<'a>,
    trading: Named<'a>,
    position_prices: Named<'a>,
    trading_prices: Named<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
}

#[derive(Serialize)]
struct Account<'a> {
    name: &'a str,
    size: f64,
    objective: f64,
    expected_return: f64,
    variance: f64,
    costs: f64,
    turnover: f64,
    weights: Named<'a>,
}

pub(super) fn run(job: &Job, firm: &Firm<'_>, assets: &[String]) -> Result<ExitCode, Failure> {
    let solved = firm.solve_with(job.settings(), job.run(Sense::Minimise))?;
    let mut outcome = Outcome::new(&solved.engine, Sense::Minimise, firm.accounts().len());
    (outcome.status, outcome.objective) = (solved.status, solved.objective);
    (outcome.gap, outcome.violation, outcome.seconds) =
        (solved.gap, solved.violation, solved.seconds);
    let accounts = (firm.accounts().zip(&solved.accounts)).map(|((name, size, _), own)| Account {
        name,
        size,
        objective: own.objective,
        expected_return: own.figures.expected_return,
        variance: own.figures.variance,
        costs: own.figures.costs(),
        turnover: own.figures.turnover,
        weights: Named(assets, &own.weights),
    });
    let details = Details {
        accounts: accounts.collect(),
        positions: Named(assets, &solved.positions),
        trading: Named(assets, &solved.trading),
        position_prices: Named(assets, &solved.position_prices),
        trading_prices: Named(assets, &solved.trading_prices),
        reason: solved.reason.as_deref(),
    };
    summarise(&mut outcome, &details);
    write_tables(job, firm, &solved, &details)?;
    job.finish(&outcome, &details)
}

fn summarise(outcome: &mut Outcome, details: &Details<'_>) {
    details
        .reason
        .into_iter()
        .for_each(|reason| outcome.add_line("reason", reason));
    let mut binding = Vec::new();
    for (kind, Named(assets, values), Named(_, prices)) in [
        ("position", &details.positions, &details.position_prices),
        ("trading", &details.trading, &details.trading_prices),
    ] {
        let priced = assets
            .iter()
            .zip(*values)
            .zip(*prices)
            .filter(|limit| *limit.1 != 0.0);
        binding.extend(priced.map(|((asset, value), price)| {
            format!(
                "{kind} in {} at {value:.4}, price {price:.3e}",
                printable(asset)
            )
        }));
    }
    let count = binding.len();
    add_list(outcome, "binding", binding.into_iter(), count);
    let line = |account: &Account<'_>| {
        format!(
            "return {:.6}  volatility {:.6}  turnover {:.4}  {}",
            account.expected_return,
            account.variance.sqrt(),
            account.turnover,
            printable(account.name)
        )
    };
    add_list(
        outcome,
        "accounts",
        details.accounts.iter().map(line),
        details.accounts.len(),
    );
}

fn write_tables(
    job: &Job,
    firm: &Firm<'_>,
    solved: &FirmAllocation,
    details: &Details<'_>,
) -> Result<(), Failure> {
    let assets = details.positions.0;
    let rows = (firm.accounts().zip(&solved.accounts)).flat_map(|((name, _, portfolio), own)| {
        (assets.iter().zip(&own.weights).enumerate()).map(move |(place, (asset, &weight))| {
            let holding = portfolio.holding(place);
            [
                name.into(),
                asset.into(),
                weight.into(),
                holding.into(),
                (weight - holding).into(),
            ]
        })
    });
    job.table(
        "weights.csv",
        &["account", "asset", "weight", "holding", "trade"],
        rows,
    )?;
    let rows = details.accounts.iter().map(|own| {
        let figures = [
            own.size,
            own.objective,
            own.expected_return,
            own.variance,
            own.costs,
            own.turnover,
        ];
        std::iter::once(own.name.into()).chain(figures.map(Into::into))
    });
    let header = [
        "account",
        "size",
        "objective",
        "expected_return",
        "variance",
        "costs",
        "turnover",
    ];
    job.table("accounts.csv", &header, rows)?;
    let rows = (0..solved.positions.len()).map(|asset| {
        let columns = [
            &solved.positions,
            &solved.position_prices,
            &solved.trading,
            &solved.trading_prices,
        ];
        std::iter::once((&assets[asset]).into()).chain(columns.map(|column| column[asset].into()))
    });
    job.table(
        "firm.csv",
        &[
            "asset",
            "position",
            "position_price",
            "trading",
            "trading_price",
        ],
        rows,
    )
}
