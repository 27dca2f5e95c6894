//! `levelcut portfolio`: a portfolio, or the accounts of a firm, from CSV files or workbooks.

mod firm;
mod result;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::ArgGroup;
use levelcut::Status;
use levelcut::portfolio::{Allocation, Estimator, Files, Gaps, Numbers, Portfolio, Reading};

use crate::pictures;
use crate::shell::{Failure, Flags, Job, Outcome, Relaxation, Sense, counted, warn};
use result::{Details, summarise, write_tables};

const TRADING_DAYS: f64 = 252.0;
/// The points of the frontier in a report, unless `--frontier` says otherwise.
const REPORT_POINTS: usize = 15;
const MOST_POINTS: i64 = 10_000;

/// A method of a builder.
type Setter<Builder, Value> = fn(Builder, Value) -> Builder;

#[derive(clap::Args)]
#[command(group = ArgGroup::new("risk").required(true))]
#[command(group = ArgGroup::new("rules").multiple(true).conflicts_with_all(["frontier", "accounts"]))]
pub(crate) struct Args {
    /// Columns asset and expected_return; optional specific_variance, lower, upper, holding, trade_cost
    #[arg(long, value_name = "FILE", help_heading = "Data")]
    assets: Option<PathBuf>,
    /// One row for each asset, one column for each factor
    #[arg(long, value_name = "FILE", help_heading = "Data", group = "risk", requires_all = ["assets", "factor_covariance"])]
    exposures: Option<PathBuf>,
    /// The covariance of the factors, with their names
    #[arg(long, value_name = "FILE", help_heading = "Data", requires = "exposures", conflicts_with_all = ["covariance", "prices", "returns"])]
    factor_covariance: Option<PathBuf>,
    /// The full covariance of the assets, with their names
    #[arg(
        long,
        value_name = "FILE",
        help_heading = "Data",
        group = "risk",
        requires = "assets"
    )]
    covariance: Option<PathBuf>,
    /// A date column and one column for each asset; returns and risk are estimated from it
    #[arg(long, value_name = "FILE", help_heading = "Data", group = "risk")]
    prices: Option<PathBuf>,
    /// Like --prices, but simple returns, as fractions or in percent
    #[arg(long, value_name = "FILE", help_heading = "Data", group = "risk")]
    returns: Option<PathBuf>,
    /// For --returns: what a number without % means [default: by the size of the returns]
    #[arg(long, value_name = "UNIT", help_heading = "Data", conflicts_with_all = ["covariance", "exposures", "prices"])]
    returns_unit: Option<Unit>,
    /// For --prices and --returns: what becomes of dates that some asset lacks [default: drop]
    #[arg(long, value_name = "HOW", help_heading = "Data", conflicts_with_all = ["covariance", "exposures"])]
    gaps: Option<GapRule>,
    /// Repair a covariance that is not positive semidefinite, and keep its variances
    #[arg(long, help_heading = "Data", conflicts_with_all = ["prices", "returns"])]
    repair_covariance: bool,
    /// For --prices and --returns: sample, ledoit-wolf or pca:K [default: sample]
    #[arg(long, value_name = "MODEL", help_heading = "Data", conflicts_with_all = ["covariance", "exposures"])]
    risk_model: Option<Estimator>,
    /// For --prices and --returns: what the mean and the covariance are multiplied by [default: 252]
    #[arg(long, value_name = "N", help_heading = "Data", conflicts_with_all = ["covariance", "exposures"], value_parser = positive, allow_negative_numbers = true)]
    periods_per_year: Option<f64>,
    /// Minimise X times the risk (half the variance), less the return, plus the costs [default: 1]
    #[arg(long, value_name = "X", help_heading = "Goal", value_parser = number, allow_hyphen_values = true)]
    risk_aversion: Option<f64>,
    /// Minimise the risk plus the costs instead, with at least this return
    #[arg(long, value_name = "R", help_heading = "Goal", conflicts_with = "risk_aversion", value_parser = number, allow_hyphen_values = true)]
    target_return: Option<f64>,
    /// Minimise the risk plus the costs instead; no expected returns are needed
    #[arg(long, help_heading = "Goal", conflicts_with_all = ["risk_aversion", "target_return"])]
    min_risk: bool,
    /// Maximise the return, less the costs and the risk-free rate, over the volatility instead
    #[arg(long, help_heading = "Goal", conflicts_with_all = ["risk_aversion", "min_risk", "cvar"])]
    max_sharpe: bool,
    /// For --max-sharpe: the risk-free rate [default: 0]
    #[arg(long, value_name = "R", help_heading = "Goal", requires = "max_sharpe", value_parser = number, allow_hyphen_values = true)]
    risk_free: Option<f64>,
    /// For --prices and --returns: the risk is the CVaR of one period's loss at this level, such as 0.95
    #[arg(long, value_name = "LEVEL", help_heading = "Goal", conflicts_with_all = ["covariance", "exposures"], value_parser = number, allow_hyphen_values = true)]
    cvar: Option<f64>,
    /// The risk is that of the weights less those in this column of the assets
    #[arg(long, value_name = "COLUMN", help_heading = "Goal")]
    benchmark: Option<Numbers>,
    /// Adds X·|trade|^1.5 for each asset
    #[arg(
        long,
        value_name = "COLUMN|X",
        help_heading = "Costs",
        allow_negative_numbers = true
    )]
    impact: Option<Numbers>,
    /// Adds X times each short position
    #[arg(
        long,
        value_name = "COLUMN|X",
        help_heading = "Costs",
        allow_negative_numbers = true
    )]
    borrow_cost: Option<Numbers>,
    /// Also find N portfolios from the least risk to the highest return
    #[arg(long, value_name = "N", help_heading = "Goal", value_parser = clap::value_parser!(u32).range(2..=MOST_POINTS))]
    frontier: Option<u32>,
    /// The lower limit of assets that have none of their own; -inf lifts it
    #[arg(long, value_name = "X", help_heading = "Limits", default_value = "0", value_parser = number, allow_hyphen_values = true)]
    min_weight: f64,
    /// The upper limit of assets that have none of their own; inf lifts it
    #[arg(long, value_name = "X", help_heading = "Limits", default_value = "1", value_parser = number, allow_hyphen_values = true)]
    max_weight: f64,
    /// Columns group, lower and upper: limits on factors, and on groups from further columns of the assets
    #[arg(long, value_name = "FILE", help_heading = "Limits")]
    groups: Option<PathBuf>,
    /// The most that is bought and sold together
    #[arg(long, value_name = "X", help_heading = "Limits", value_parser = number, allow_hyphen_values = true)]
    max_turnover: Option<f64>,
    /// The most long and short weight together: 1.6 for 130/30
    #[arg(long, value_name = "X", help_heading = "Limits", value_parser = number, allow_hyphen_values = true)]
    max_leverage: Option<f64>,
    /// The sum of the weights; 0 is market-neutral
    #[arg(long, value_name = "X", help_heading = "Limits", default_value = "1", value_parser = number, allow_hyphen_values = true)]
    budget: f64,
    /// The most volatility or, with --benchmark, tracking error
    #[arg(long, value_name = "X", help_heading = "Limits", value_parser = number, allow_hyphen_values = true)]
    max_volatility: Option<f64>,
    /// A trade is 0 or at least X in size
    #[arg(
        long,
        value_name = "COLUMN|X",
        help_heading = "Trading rules",
        group = "rules",
        allow_negative_numbers = true
    )]
    min_trade: Option<Numbers>,
    /// A weight is 0 or at least X in size
    #[arg(
        long,
        value_name = "COLUMN|X",
        help_heading = "Trading rules",
        group = "rules",
        allow_negative_numbers = true
    )]
    min_holding: Option<Numbers>,
    /// Adds X for each asset that is traded
    #[arg(
        long,
        value_name = "COLUMN|X",
        help_heading = "Trading rules",
        group = "rules",
        allow_negative_numbers = true
    )]
    fixed_cost: Option<Numbers>,
    /// At most N weights are not 0
    #[arg(
        long,
        value_name = "N",
        help_heading = "Trading rules",
        group = "rules"
    )]
    max_assets: Option<usize>,
    /// Columns asset, shares, basis, price and tax_rate, and optionally lot: adds the tax on sales
    #[arg(
        long,
        value_name = "FILE",
        help_heading = "Trading rules",
        group = "rules"
    )]
    tax_lots: Option<PathBuf>,
    /// Search until this gap is proven or a limit comes [default: a fixed effort]
    #[arg(long, value_name = "X", help_heading = "Trading rules", requires = "rules", value_parser = number, allow_hyphen_values = true)]
    integer_gap: Option<f64>,
    /// Columns account and size, and what differs between the accounts, such as holding or risk_aversion
    #[arg(
        long,
        value_name = "FILE",
        help_heading = "Many accounts",
        conflicts_with_all = ["frontier", "max_sharpe", "cvar", "max_volatility"]
    )]
    accounts: Option<PathBuf>,
    /// The least that all accounts hold of an asset together, in the unit of their sizes
    #[arg(
        long,
        value_name = "COLUMN|X",
        help_heading = "Many accounts",
        requires = "accounts",
        allow_hyphen_values = true
    )]
    min_position: Option<Numbers>,
    /// The most that all accounts hold of an asset together
    #[arg(
        long,
        value_name = "COLUMN|X",
        help_heading = "Many accounts",
        requires = "accounts",
        allow_hyphen_values = true
    )]
    max_position: Option<Numbers>,
    /// The most that all accounts buy and sell of an asset together
    #[arg(
        long,
        value_name = "COLUMN|X",
        help_heading = "Many accounts",
        requires = "accounts",
        allow_hyphen_values = true
    )]
    max_trading: Option<Numbers>,
    #[command(flatten)]
    flags: Flags,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Unit {
    Fraction,
    Percent,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum GapRule {
    Drop,
    Pairwise,
}

/// A number, an infinity or a percentage.
fn number(text: &str) -> Result<f64, &'static str> {
    let plain = text
        .strip_suffix('%')
        .map_or_else(|| text.to_owned(), |percent| format!("{percent}e-2"));
    plain
        .parse()
        .ok()
        .filter(|number: &f64| !number.is_nan())
        .ok_or("give a number such as 0.05 or 5%")
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|number: &f64| number.is_finite() && *number > 0.0)
        .ok_or("give a positive number")
}

impl Args {
    fn files(&self) -> Option<Files> {
        let estimator = self.risk_model.unwrap_or_default();
        let periods = self.periods_per_year.unwrap_or(TRADING_DAYS);
        let files = match (&self.prices, &self.returns, &self.covariance) {
            (Some(prices), ..) => Files::prices(prices, estimator, periods),
            (_, Some(returns), _) => Files::returns(returns, estimator, periods),
            (.., Some(covariance)) => Files::covariance(self.assets.as_ref()?, covariance),
            _ => Files::factors(
                self.assets.as_ref()?,
                self.exposures.as_ref()?,
                self.factor_covariance.as_ref()?,
            ),
        };
        let files = self.assets.iter().fold(files, Files::with_assets);
        let files = self.groups.iter().fold(files, Files::with_groups);
        let files = self.accounts.iter().fold(files, Files::with_accounts);
        let files = self.tax_lots.iter().fold(files, Files::with_tax_lots);
        let files = self.cvar.into_iter().fold(files, Files::with_cvar);
        let series: [(_, Setter<Files, Numbers>); _] = [
            (&self.benchmark, Files::with_benchmark),
            (&self.impact, Files::with_impact),
            (&self.borrow_cost, Files::with_borrow_costs),
            (&self.min_trade, Files::with_min_trade),
            (&self.min_holding, Files::with_min_holding),
            (&self.fixed_cost, Files::with_fixed_costs),
            (&self.min_position, Files::with_min_position),
            (&self.max_position, Files::with_max_position),
            (&self.max_trading, Files::with_max_trading),
        ];
        let mut files = (series.into_iter()).fold(files, |files, (numbers, set)| {
            numbers.iter().cloned().fold(files, set)
        });
        if self.min_risk || self.target_return == Some(f64::NEG_INFINITY) && !self.max_sharpe {
            files = files.with_min_risk();
        }
        let percent = self.returns_unit.map(|unit| unit == Unit::Percent);
        let files = percent
            .into_iter()
            .fold(files, Files::with_returns_in_percent);
        let gaps = match self.gaps {
            Some(GapRule::Pairwise) => Gaps::Pairwise,
            Some(GapRule::Drop) | None => Gaps::Drop,
        };
        Some(
            files
                .with_gaps(gaps)
                .with_repair_covariance(self.repair_covariance)
                .with_weight_limits(self.min_weight, self.max_weight),
        )
    }

    fn read(&self) -> Result<Reading, Failure> {
        let files = self
            .files()
            .ok_or_else(|| Failure::input("a file of the risk model is missing"))?;
        let mut reading = files.read().map_err(Failure::input)?;
        reading.warnings.iter().for_each(warn);
        let risk_free = self.max_sharpe.then(|| self.risk_free.unwrap_or(0.0));
        let numbers: [(_, Setter<Portfolio<'static>, f64>); _] = [
            (self.risk_aversion, Portfolio::with_risk_aversion),
            (self.target_return, Portfolio::with_target_return),
            (risk_free, Portfolio::with_max_sharpe),
            (self.max_turnover, Portfolio::with_max_turnover),
            (self.max_leverage, Portfolio::with_max_leverage),
            (self.max_volatility, Portfolio::with_max_volatility),
            (Some(self.budget), Portfolio::with_budget),
            (self.integer_gap, Portfolio::with_integer_gap),
        ];
        reading.portfolio =
            (self.max_assets.into_iter()).fold(reading.portfolio, Portfolio::with_max_assets);
        for (number, set) in numbers {
            reading.portfolio = number.into_iter().fold(reading.portfolio, set);
        }
        Ok(reading)
    }
}

pub(crate) fn run(args: &Args) -> Result<ExitCode, Failure> {
    let job = Job::start(&args.flags)?;
    let Reading {
        portfolio,
        accounts,
        ..
    } = args.read()?;
    job.note(match portfolio.risk().factor_count() {
        0 => counted(portfolio.assets(), "asset"),
        factors => format!(
            "{}, {}",
            counted(portfolio.assets(), "asset"),
            counted(factors, "factor")
        ),
    });
    if let Some(accounts) = accounts {
        return firm::run(&job, &accounts.firm(&portfolio), portfolio.asset_names());
    }
    let allocation = portfolio.solve_with(job.settings(), job.run(Sense::Minimise))?;
    let mut outcome = Outcome::new(&allocation.engine, Sense::Minimise, allocation.blocks);
    (outcome.objective, outcome.bound) = (allocation.objective, allocation.bound);
    (outcome.gap, outcome.violation) = (allocation.gap, allocation.violation);
    (outcome.iterations, outcome.seconds) = (allocation.iterations, allocation.seconds);
    outcome.status = allocation.status;
    outcome.relaxation = portfolio.has_rules().then_some(Relaxation::ConvexHull);

    let frontier_of = |points: usize| -> Result<Vec<Allocation>, levelcut::Error> {
        if !matches!(allocation.status, Status::Optimal | Status::Unbounded) {
            return Ok(Vec::new());
        }
        let mut settings = job.settings().clone();
        settings.time_limit = settings
            .time_limit
            .map(|limit| (limit - allocation.seconds.total).max(0.0));
        portfolio.frontier(
            points,
            &settings,
            job.run(Sense::Minimise).with_observer(|_| {}),
        )
    };
    let frontier = args
        .frontier
        .map(|points| frontier_of(points as usize))
        .transpose()?;
    for point in frontier.iter().flatten() {
        outcome.seconds.total += point.seconds.total;
        outcome.seconds.blocks += point.seconds.blocks;
        outcome.seconds.master += point.seconds.master;
        if point.status != Status::Optimal {
            warn(format_args!(
                "the frontier ends early, with the status {}",
                point.status
            ));
            outcome.status = point.status;
        }
    }
    summarise(&mut outcome, &portfolio, &allocation, frontier.as_deref());
    write_tables(&job, &portfolio, &allocation, frontier.as_deref())?;
    job.charts(|| match &frontier {
        Some(frontier) => pictures::portfolio(&portfolio, &allocation, frontier),
        None => pictures::portfolio(
            &portfolio,
            &allocation,
            &frontier_of(REPORT_POINTS).unwrap_or_default(),
        ),
    });
    job.finish(
        &outcome,
        &Details::new(&portfolio, &allocation, frontier.as_deref()),
    )
}
