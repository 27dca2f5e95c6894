//! Portfolios, and the accounts of a firm.

use levelcut::Error;
use levelcut::portfolio::{Allocation, Firm, PerAsset, Portfolio, Risk, TaxLot};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Lent, copy, to_numpy};
use crate::figures::{Figures, relaxation};
use crate::run::Options;

/// Where the expected returns and the covariance come from.
#[derive(FromPyObject)]
enum Market {
    #[pyo3(from_item_all)]
    Factors {
        expected_returns: Lent,
        exposures: Lent,
        factor_covariance: Lent,
        specific_variances: Lent,
    },
    #[pyo3(from_item_all)]
    Covariance {
        expected_returns: Lent,
        covariance: Lent,
    },
    #[pyo3(from_item_all)]
    History {
        expected_returns: Option<Lent>,
        returns: Lent,
        assets: usize,
        risk_model: String,
        periods_per_year: f64,
    },
}

#[derive(FromPyObject)]
enum Numbers {
    Each(Lent),
    Same(f64),
}

impl Numbers {
    fn per_asset(&self) -> PerAsset<'_> {
        match self {
            Self::Each(numbers) => numbers[..].into(),
            Self::Same(number) => (*number).into(),
        }
    }
}

/// A name, the members with their coefficients, and the limits.
#[derive(FromPyObject)]
struct Group(
    String,
    #[pyo3(from_py_with = copy)] Vec<u64>,
    #[pyo3(from_py_with = copy)] Vec<f64>,
    f64,
    f64,
);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Data {
    market: Market,
    repair_covariance: bool,
    risk_aversion: f64,
    target_return: Option<f64>,
    lower: Numbers,
    upper: Numbers,
    holdings: Numbers,
    trade_costs: Numbers,
    groups: Vec<Group>,
    factor_limits: Vec<(usize, f64, f64)>,
    factor_names: Vec<String>,
    max_turnover: Option<f64>,
    max_leverage: Option<f64>,
    max_volatility: Option<f64>,
    budget: f64,
    benchmark: Option<Numbers>,
    impact: Numbers,
    borrow_costs: Numbers,
    /// Set where the goal is the highest Sharpe ratio.
    risk_free: Option<f64>,
    cvar: Option<f64>,
    min_trade: Numbers,
    min_holding: Numbers,
    fixed_costs: Numbers,
    max_assets: Option<usize>,
    /// The asset, shares, basis, price and tax rate of each lot.
    tax_lots: Vec<(usize, f64, f64, f64, f64)>,
    integer_gap: Option<f64>,
}

impl Market {
    fn portfolio(&self, repair: bool) -> Result<Portfolio<'_>, Error> {
        Ok(match self {
            Self::Factors {
                expected_returns,
                exposures,
                factor_covariance,
                specific_variances,
            } => {
                let build = if repair {
                    Risk::repaired_factors
                } else {
                    Risk::factors
                };
                let risk = build(&exposures[..], factor_covariance, &specific_variances[..]);
                Portfolio::new(&expected_returns[..], risk?)
            }
            Self::Covariance {
                expected_returns,
                covariance,
            } => {
                let build = if repair {
                    Risk::repaired_covariance
                } else {
                    Risk::covariance
                };
                Portfolio::new(&expected_returns[..], build(covariance)?)
            }
            Self::History {
                expected_returns,
                returns,
                assets,
                risk_model,
                periods_per_year,
            } => {
                let estimator = risk_model.parse()?;
                let past = Portfolio::from_returns(returns, *assets, estimator, *periods_per_year)?;
                let views = expected_returns.as_deref().into_iter();
                views.fold(past, Portfolio::with_expected_returns)
            }
        })
    }
}

impl Data {
    fn portfolio(&self) -> Result<Portfolio<'_>, Error> {
        let mut portfolio = (self.market.portfolio(self.repair_covariance)?)
            .with_budget(self.budget)
            .with_min_trade(self.min_trade.per_asset())
            .with_min_holding(self.min_holding.per_asset())
            .with_fixed_costs(self.fixed_costs.per_asset())
            .with_tax_lots(
                (self.tax_lots.iter()).map(|&(asset, shares, basis, price, rate)| {
                    TaxLot::new(asset, shares, basis, price, rate)
                }),
            )
            .with_impact(self.impact.per_asset())
            .with_borrow_costs(self.borrow_costs.per_asset())
            .with_risk_aversion(self.risk_aversion)
            .with_weight_limits(self.lower.per_asset(), self.upper.per_asset())
            .with_holdings(self.holdings.per_asset())
            .with_trade_costs(self.trade_costs.per_asset())
            .with_factor_names(&self.factor_names);
        for Group(name, members, coefficients, lower, upper) in &self.groups {
            let members = members.iter().map(|&asset| asset as usize);
            let members = members.zip(coefficients.iter().copied());
            portfolio = portfolio.with_group(name, members, *lower, *upper);
        }
        for &(factor, lower, upper) in &self.factor_limits {
            portfolio = portfolio.with_factor_limit(factor, lower, upper);
        }
        if let Some(target) = self.target_return {
            portfolio = portfolio.with_target_return(target);
        }
        if let Some(turnover) = self.max_turnover {
            portfolio = portfolio.with_max_turnover(turnover);
        }
        if let Some(leverage) = self.max_leverage {
            portfolio = portfolio.with_max_leverage(leverage);
        }
        portfolio =
            (self.max_volatility.into_iter()).fold(portfolio, Portfolio::with_max_volatility);
        portfolio = (self.risk_free.into_iter()).fold(portfolio, Portfolio::with_max_sharpe);
        portfolio = (self.benchmark.iter().map(Numbers::per_asset))
            .fold(portfolio, Portfolio::with_benchmark);
        portfolio = (self.max_assets.into_iter()).fold(portfolio, Portfolio::with_max_assets);
        portfolio = (self.integer_gap.into_iter()).fold(portfolio, Portfolio::with_integer_gap);
        match (self.cvar, &self.market) {
            (Some(level), Market::History { returns, .. }) => {
                Ok(portfolio.with_cvar(level, &returns[..]))
            }
            (Some(_), _) => Err(Error::Invalid(
                "cvar needs the returns of past periods".to_owned(),
            )),
            (None, _) => Ok(portfolio),
        }
    }
}

type Fields<'py> = (Figures, Bound<'py, PyDict>);

/// The allocation, or those of a frontier of so many `points`, and a warning about the risk model.
#[pyfunction]
pub(crate) fn solve_portfolio(
    py: Python<'_>,
    data: Data,
    points: Option<usize>,
    options: Options,
) -> PyResult<(Vec<Fields<'_>>, Option<String>)> {
    let (allocations, has_rules, warning) = options.run(py, 1.0, |settings, run| {
        let portfolio = data.portfolio()?;
        let allocations = match points {
            Some(points) => portfolio.frontier(points, settings, run)?,
            None => vec![portfolio.solve_with(settings, run)?],
        };
        Ok((
            allocations,
            portfolio.has_rules(),
            portfolio.risk().warning().map(str::to_owned),
        ))
    })?;
    let results = allocations
        .iter()
        .map(|allocation| fields(py, allocation, has_rules));
    Ok((results.collect::<PyResult<_>>()?, warning))
}

fn fields<'py>(py: Python<'py>, allocation: &Allocation, has_rules: bool) -> PyResult<Fields<'py>> {
    let mut figures = Figures::new(&allocation.engine, allocation.blocks);
    figures.set_status(allocation.status);
    figures.relaxation = has_rules.then(|| relaxation(false));
    (figures.objective, figures.bound) = (allocation.objective, allocation.bound);
    (figures.gap, figures.violation) = (allocation.gap, allocation.violation);
    (figures.iterations, figures.seconds) = (allocation.iterations, allocation.seconds.total);
    let details = match &allocation.figures {
        Some(own) => of_weights(py, &allocation.weights, own)?,
        None => PyDict::new(py),
    };
    let limits = allocation.limits.iter();
    let limits = limits.map(|row| (&row.name, row.lower, row.upper, row.value, row.price));
    details.set_item("limits", Vec::from_iter(limits))?;
    details.set_item("reason", &allocation.reason)?;
    let integer = (allocation.integer).map(|own| {
        (
            own.status.to_string(),
            own.objective,
            own.bound,
            own.gap,
            own.nodes,
        )
    });
    details.set_item("integer", integer)?;
    let sales =
        (allocation.lot_sales.iter()).map(|sale| (sale.lot, sale.shares, sale.weight, sale.tax));
    details.set_item("lot_sales", Vec::from_iter(sales))?;
    Ok((figures, details))
}

fn of_weights<'py>(
    py: Python<'py>,
    weights: &[f64],
    own: &levelcut::portfolio::Figures,
) -> PyResult<Bound<'py, PyDict>> {
    let details = PyDict::new(py);
    details.set_item("weights", to_numpy(py, weights)?)?;
    details.set_item("factor_exposures", to_numpy(py, &own.factor_exposures)?)?;
    details.set_item("expected_return", own.expected_return)?;
    details.set_item("variance", own.variance)?;
    details.set_item("trade_cost", own.trade_cost)?;
    details.set_item("impact_cost", own.impact_cost)?;
    details.set_item("borrow_cost", own.borrow_cost)?;
    details.set_item("fixed_cost", own.fixed_cost)?;
    details.set_item("tax", own.tax)?;
    details.set_item("cvar", own.cvar)?;
    details.set_item("sharpe_ratio", own.sharpe_ratio)?;
    details.set_item("turnover", own.turnover)?;
    details.set_item("leverage", own.leverage)?;
    Ok(details)
}

/// The firm's least position, most position and most trading.
#[derive(FromPyObject)]
pub(crate) struct FirmLimits(Numbers, Numbers, Numbers);

/// The allocation of accounts that each have a name and a size, and warnings about their risk models.
#[pyfunction]
pub(crate) fn solve_firm(
    py: Python<'_>,
    accounts: Vec<(String, f64, Data)>,
    limits: FirmLimits,
    options: Options,
) -> PyResult<(Fields<'_>, Vec<String>)> {
    let (solved, warnings) = options.run(py, 1.0, |settings, run| {
        let FirmLimits(lower, upper, trading) = &limits;
        let mut firm = Firm::new()
            .with_position_limits(lower.per_asset(), upper.per_asset())
            .with_max_trading(trading.per_asset());
        let mut warnings = Vec::new();
        for (name, size, data) in &accounts {
            let named = |error| Error::Invalid(format!("account `{name}`: {error}"));
            let portfolio = data.portfolio().map_err(named)?;
            warnings.extend(portfolio.risk().warning().map(str::to_owned));
            firm = firm.with_account(name, *size, portfolio);
        }
        Ok((firm.solve_with(settings, run)?, warnings))
    })?;
    let mut figures = Figures::new(&solved.engine, accounts.len());
    figures.set_status(solved.status);
    (figures.objective, figures.gap) = (solved.objective, solved.gap);
    (figures.violation, figures.seconds) = (solved.violation, solved.seconds.total);
    let (details, mut parts) = (PyDict::new(py), Vec::new());
    for account in &solved.accounts {
        let own = of_weights(py, &account.weights, &account.figures)?;
        own.set_item("objective", account.objective)?;
        parts.push(own);
    }
    details.set_item("accounts", parts)?;
    details.set_item("reason", &solved.reason)?;
    for (name, values) in [
        ("positions", &solved.positions),
        ("trading", &solved.trading),
        ("position_prices", &solved.position_prices),
        ("trading_prices", &solved.trading_prices),
    ] {
        details.set_item(name, to_numpy(py, values)?)?;
    }
    Ok(((figures, details), warnings))
}
