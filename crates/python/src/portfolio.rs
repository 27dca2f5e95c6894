//! Mean-variance portfolios.

use levelcut::Error;
use levelcut::portfolio::{Allocation, PerAsset, Portfolio, Risk};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Lent, copy, to_numpy};
use crate::figures::Figures;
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
        Ok(portfolio)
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
    let (allocations, warning) = options.run(py, 1.0, |settings, run| {
        let portfolio = data.portfolio()?;
        let allocations = match points {
            Some(points) => portfolio.frontier(points, settings, run)?,
            None => vec![portfolio.solve_with(settings, run)?],
        };
        Ok((allocations, portfolio.risk().warning().map(str::to_owned)))
    })?;
    let results = allocations.iter().map(|allocation| fields(py, allocation));
    Ok((results.collect::<PyResult<_>>()?, warning))
}

fn fields<'py>(py: Python<'py>, allocation: &Allocation) -> PyResult<Fields<'py>> {
    let mut figures = Figures::new(&allocation.engine, allocation.blocks);
    figures.set_status(allocation.status);
    (figures.objective, figures.bound) = (allocation.objective, allocation.bound);
    (figures.gap, figures.violation) = (allocation.gap, allocation.violation);
    (figures.iterations, figures.seconds) = (allocation.iterations, allocation.seconds.total);
    let details = PyDict::new(py);
    if let Some(own) = &allocation.figures {
        details.set_item("weights", to_numpy(py, &allocation.weights)?)?;
        details.set_item("factor_exposures", to_numpy(py, &own.factor_exposures)?)?;
        details.set_item("expected_return", own.expected_return)?;
        details.set_item("variance", own.variance)?;
        details.set_item("trade_cost", own.trade_cost)?;
        details.set_item("turnover", own.turnover)?;
        details.set_item("leverage", own.leverage)?;
    }
    let limits = allocation.limits.iter();
    let limits = limits.map(|row| (&row.name, row.lower, row.upper, row.value, row.price));
    details.set_item("limits", Vec::from_iter(limits))?;
    details.set_item("reason", &allocation.reason)?;
    Ok((figures, details))
}
