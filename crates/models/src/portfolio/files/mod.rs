//! A portfolio from CSV files.

mod assets;
mod date;
mod groups;
mod matrix;
mod names;
mod number;
mod prices;
mod table;

use std::path::{Path, PathBuf};

use levelcut_formats::{InputError, MAX_FILE_BYTES, Source};

use super::{Estimator, PerAsset, Portfolio, Risk};
use assets::Assets;
use table::Table;

/// The CSV files of a portfolio, as `levelcut portfolio` takes them.
#[derive(Clone, Debug)]
pub struct Files {
    assets: Option<PathBuf>,
    risk: RiskFiles,
    groups: Option<PathBuf>,
    limits: (f64, f64),
}

#[derive(Clone, Debug)]
enum RiskFiles {
    Factors {
        exposures: PathBuf,
        covariance: PathBuf,
    },
    Covariance(PathBuf),
    Prices {
        path: PathBuf,
        estimator: Estimator,
        periods_per_year: f64,
    },
}

/// What [`Files::read`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reading {
    /// The model, with the names of its assets and factors.
    pub portfolio: Portfolio<'static>,
    /// What was dropped, ignored or guessed.
    pub warnings: Vec<String>,
}

impl Files {
    /// A factor model: the assets, their exposures, and the covariance of the factors.
    pub fn factors(
        assets: impl Into<PathBuf>,
        exposures: impl Into<PathBuf>,
        factor_covariance: impl Into<PathBuf>,
    ) -> Self {
        Self::new(RiskFiles::Factors {
            exposures: exposures.into(),
            covariance: factor_covariance.into(),
        })
        .with_assets(assets)
    }

    /// The assets and their full covariance matrix.
    pub fn covariance(assets: impl Into<PathBuf>, covariance: impl Into<PathBuf>) -> Self {
        Self::new(RiskFiles::Covariance(covariance.into())).with_assets(assets)
    }

    /// Prices by date, from which expected returns and risk are estimated.
    pub fn prices(prices: impl Into<PathBuf>, estimator: Estimator, periods_per_year: f64) -> Self {
        Self::new(RiskFiles::Prices {
            path: prices.into(),
            estimator,
            periods_per_year,
        })
    }

    fn new(risk: RiskFiles) -> Self {
        Self {
            assets: None,
            risk,
            groups: None,
            limits: (0.0, 1.0),
        }
    }

    /// Sets the table of assets. Beside prices it is optional, and so are its expected returns.
    #[must_use]
    pub fn with_assets(mut self, assets: impl Into<PathBuf>) -> Self {
        self.assets = Some(assets.into());
        self
    }

    /// Sets the table of limits on groups and factors.
    #[must_use]
    pub fn with_groups(mut self, groups: impl Into<PathBuf>) -> Self {
        self.groups = Some(groups.into());
        self
    }

    /// Sets the limits of the assets that have none of their own. Default: 0 and 1.
    #[must_use]
    pub fn with_weight_limits(mut self, lower: f64, upper: f64) -> Self {
        self.limits = (lower, upper);
        self
    }

    /// Reads the files, and matches their rows and columns by name.
    pub fn read(&self) -> Result<Reading, InputError> {
        let mut warnings = Vec::new();
        let source = self
            .assets
            .as_deref()
            .map(|path| open(path, &mut warnings))
            .transpose()?;
        let table = source.as_ref().map(Table::new).transpose()?;
        if let (Some(table), false) = (&table, matches!(self.risk, RiskFiles::Prices { .. })) {
            table.required("expected_return")?;
        }
        let assets = table
            .as_ref()
            .map(|table| Assets::read(table, self.limits))
            .transpose()?;
        let (mut portfolio, mut assets) = self.read_risk(assets, &mut warnings)?;
        warnings.extend(portfolio.risk().warning().map(str::to_owned));
        portfolio = assets
            .expected_returns
            .into_iter()
            .fold(portfolio, Portfolio::with_expected_returns);
        let series = |numbers: Option<Vec<f64>>, default: f64| {
            numbers.map_or(PerAsset::from(default), PerAsset::from)
        };
        portfolio = portfolio
            .with_weight_limits(
                series(assets.lower, self.limits.0),
                series(assets.upper, self.limits.1),
            )
            .with_holdings(series(assets.holdings, 0.0))
            .with_trade_costs(series(assets.trade_costs, 0.0))
            .with_asset_names(assets.names.list);
        if let Some(path) = &self.groups {
            let source = open(path, &mut warnings)?;
            portfolio = groups::add(
                portfolio,
                &Table::new(&source)?,
                table.as_ref(),
                &mut assets.others,
            )?;
        }
        if let Some(table) = &table {
            let others = assets.others.iter().map(|&column| &*table.header[column]);
            warnings.extend(
                table.unused(others.chain(assets.specific_variances.map(|_| "specific_variance"))),
            );
        }
        Ok(Reading {
            portfolio,
            warnings,
        })
    }

    /// A portfolio with its risk, and the assets without what that took from them.
    fn read_risk(
        &self,
        assets: Option<Assets>,
        warnings: &mut Vec<String>,
    ) -> Result<(Portfolio<'static>, Assets), InputError> {
        let (RiskFiles::Factors {
            exposures: path, ..
        }
        | RiskFiles::Covariance(path)
        | RiskFiles::Prices { path, .. }) = &self.risk;
        let source = open(path, warnings)?;
        let table = Table::new(&source)?;
        warnings.extend(
            table.ignored_texts(if matches!(self.risk, RiskFiles::Prices { .. }) {
                "date"
            } else {
                "asset"
            }),
        );
        let mut assets = match assets {
            Some(assets) => assets,
            None => Assets::named(matrix::column_names(&table, "date", "asset")?),
        };
        let names = &assets.names;
        let portfolio = match &self.risk {
            RiskFiles::Factors { covariance, .. } => {
                let factors = matrix::column_names(&table, "asset", "factor")?;
                let exposures = matrix::read(&table, "asset", names, &factors)?;
                let source = open(covariance, warnings)?;
                let covariance = matrix::read(&Table::new(&source)?, "factor", &factors, &factors)?;
                let specific = assets
                    .specific_variances
                    .take()
                    .unwrap_or_else(|| vec![0.0; names.list.len()]);
                let risk = Risk::named_factors(
                    exposures.into(),
                    &covariance,
                    specific.into(),
                    &factors.list,
                );
                Portfolio::new(Vec::new(), risk.map_err(|fault| source.error(fault))?)
                    .with_factor_names(factors.list)
            }
            RiskFiles::Covariance(_) => {
                let risk = Risk::named_covariance(
                    &matrix::read(&table, "asset", names, names)?,
                    &names.list,
                );
                Portfolio::new(Vec::new(), risk.map_err(|fault| source.error(fault))?)
            }
            RiskFiles::Prices {
                estimator,
                periods_per_year,
                ..
            } => {
                let returns = prices::returns(&table, names, warnings)?;
                let portfolio = Portfolio::from_returns(
                    &returns,
                    names.list.len(),
                    *estimator,
                    *periods_per_year,
                );
                portfolio.map_err(|fault| source.error(fault.to_string()))?
            }
        };
        Ok((portfolio, assets))
    }
}

fn open(path: &Path, warnings: &mut Vec<String>) -> Result<Source, InputError> {
    let source = Source::read(path, MAX_FILE_BYTES)?;
    warnings.extend(source.warning());
    Ok(source)
}
