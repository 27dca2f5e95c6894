//! A portfolio from CSV files or workbooks.

mod accounts;
mod assets;
mod date;
mod fields;
mod groups;
mod header;
mod layout;
mod lots;
mod matcher;
mod matrix;
mod names;
mod number;
mod panel;
mod records;
mod returns;
mod source;
mod table;
mod timeline;
mod workbook;

use std::path::PathBuf;

use levelcut_formats::InputError;

use super::{Estimator, Gaps, PerAsset, Portfolio, Risk};
use assets::Assets;
use fields::Quantity;
use names::Names;
use returns::History;
use source::{Columns, Kind};
use table::Table;
use workbook::open;

pub use accounts::Accounts;
pub use source::Numbers;

/// Gives a portfolio a number for each asset.
type Setter = fn(Portfolio<'static>, PerAsset<'static>) -> Portfolio<'static>;

/// The files of a portfolio, as `levelcut portfolio` takes them. Each is a CSV file or a workbook,
/// and the path `book.xlsx#Sheet` chooses a sheet.
#[derive(Clone, Debug)]
pub struct Files {
    assets: Option<PathBuf>,
    risk: RiskFiles,
    groups: Option<PathBuf>,
    limits: (f64, f64),
    repair: bool,
    series: Vec<(Numbers, Kind, Setter)>,
    /// The level of the CVaR.
    cvar: Option<f64>,
    is_least_risk: bool,
    tax_lots: Option<PathBuf>,
    accounts: Option<PathBuf>,
    /// The firm's least position, most position and most trading.
    firm_limits: [Numbers; 3],
}

#[derive(Clone, Debug)]
enum RiskFiles {
    Factors {
        exposures: PathBuf,
        covariance: PathBuf,
    },
    Covariance(PathBuf),
    History(PathBuf, History),
}

/// What [`Files::read`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reading {
    /// The model, with the names of its assets and factors.
    pub portfolio: Portfolio<'static>,
    /// The accounts that share this model, if [`Files::with_accounts`] has named any.
    pub accounts: Option<Accounts>,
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
        Self::history(prices.into(), Quantity::Prices, estimator, periods_per_year)
    }

    /// Simple returns by date, from which expected returns and risk are estimated.
    pub fn returns(
        returns: impl Into<PathBuf>,
        estimator: Estimator,
        periods_per_year: f64,
    ) -> Self {
        Self::history(
            returns.into(),
            Quantity::Returns,
            estimator,
            periods_per_year,
        )
    }

    fn history(
        path: PathBuf,
        quantity: Quantity,
        estimator: Estimator,
        periods_per_year: f64,
    ) -> Self {
        let history = History {
            quantity,
            estimator,
            periods_per_year,
            gaps: Gaps::default(),
            percent: None,
        };
        Self::new(RiskFiles::History(path, history))
    }

    fn new(risk: RiskFiles) -> Self {
        Self {
            assets: None,
            risk,
            groups: None,
            limits: (0.0, 1.0),
            repair: false,
            series: Vec::new(),
            cvar: None,
            is_least_risk: false,
            tax_lots: None,
            accounts: None,
            firm_limits: [f64::NEG_INFINITY, f64::INFINITY, f64::INFINITY].map(Numbers::Same),
        }
    }

    /// Sets the table of assets. Beside a history it is optional, and so are its expected returns.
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

    /// Sets what becomes of dates on which some asset has no price or return.
    #[must_use]
    pub fn with_gaps(mut self, gaps: Gaps) -> Self {
        if let RiskFiles::History(_, history) = &mut self.risk {
            history.gaps = gaps;
        }
        self
    }

    /// Says whether [`returns`](Self::returns) are in percent. By default their size decides.
    #[must_use]
    pub fn with_returns_in_percent(mut self, percent: bool) -> Self {
        if let RiskFiles::History(_, history) = &mut self.risk {
            history.percent = Some(percent);
        }
        self
    }

    /// Sets whether a covariance that is not positive semidefinite is repaired as by
    /// [`Risk::repaired_covariance`]. By default it is refused.
    #[must_use]
    pub fn with_repair_covariance(mut self, repair: bool) -> Self {
        self.repair = repair;
        self
    }

    fn with_series(mut self, numbers: Numbers, kind: Kind, set: Setter) -> Self {
        self.series.push((numbers, kind, set));
        self
    }

    /// Says where the weights of [`Portfolio::with_benchmark`] are.
    #[must_use]
    pub fn with_benchmark(self, weights: Numbers) -> Self {
        self.with_series(weights, Kind::Weight, Portfolio::with_benchmark)
    }

    /// Says where the numbers of [`Portfolio::with_impact`] are.
    #[must_use]
    pub fn with_impact(self, impact: Numbers) -> Self {
        self.with_series(impact, Kind::Size, Portfolio::with_impact)
    }

    /// Says where the numbers of [`Portfolio::with_borrow_costs`] are.
    #[must_use]
    pub fn with_borrow_costs(self, costs: Numbers) -> Self {
        self.with_series(costs, Kind::Size, Portfolio::with_borrow_costs)
    }

    /// Says where the numbers of [`Portfolio::with_min_trade`] are.
    #[must_use]
    pub fn with_min_trade(self, sizes: Numbers) -> Self {
        self.with_series(sizes, Kind::Size, Portfolio::with_min_trade)
    }

    /// Says where the numbers of [`Portfolio::with_min_holding`] are.
    #[must_use]
    pub fn with_min_holding(self, sizes: Numbers) -> Self {
        self.with_series(sizes, Kind::Size, Portfolio::with_min_holding)
    }

    /// Says where the numbers of [`Portfolio::with_fixed_costs`] are.
    #[must_use]
    pub fn with_fixed_costs(self, costs: Numbers) -> Self {
        self.with_series(costs, Kind::Size, Portfolio::with_fixed_costs)
    }

    /// Sets the table of tax lots.
    #[must_use]
    pub fn with_tax_lots(mut self, lots: impl Into<PathBuf>) -> Self {
        self.tax_lots = Some(lots.into());
        self
    }

    /// Takes the CVaR over the periods of the prices or returns as the risk.
    #[must_use]
    pub fn with_cvar(mut self, level: f64) -> Self {
        self.cvar = Some(level);
        self
    }

    /// Makes the least risk the goal, for which the assets need no expected returns.
    #[must_use]
    pub fn with_min_risk(mut self) -> Self {
        self.is_least_risk = true;
        self
    }

    /// Sets the table of the accounts of a firm.
    #[must_use]
    pub fn with_accounts(mut self, accounts: impl Into<PathBuf>) -> Self {
        self.accounts = Some(accounts.into());
        self
    }

    /// Says where the least position of all accounts together in each asset is.
    #[must_use]
    pub fn with_min_position(mut self, position: Numbers) -> Self {
        self.firm_limits[0] = position;
        self
    }

    /// Says where their most position is.
    #[must_use]
    pub fn with_max_position(mut self, position: Numbers) -> Self {
        self.firm_limits[1] = position;
        self
    }

    /// Says where their most trading is.
    #[must_use]
    pub fn with_max_trading(mut self, trading: Numbers) -> Self {
        self.firm_limits[2] = trading;
        self
    }

    /// Reads the files, and matches their rows and columns by name.
    pub fn read(&self) -> Result<Reading, InputError> {
        let mut warnings = Vec::new();
        let source = self
            .assets
            .as_deref()
            .map(|path| open(path, "assets", &mut warnings))
            .transpose()?;
        let table = source.as_ref().map(Table::new).transpose()?;
        let has_history = matches!(self.risk, RiskFiles::History(..));
        if self.cvar.is_some() && !has_history {
            return Err(
                InputError::new("the CVaR needs the returns of past periods")
                    .with_remedy("give prices or returns in place of a covariance"),
            );
        }
        if let Some(table) = table
            .as_ref()
            .filter(|_| !has_history && !self.is_least_risk)
        {
            let remedy = "add or rename one, or ask for the least risk with --min-risk";
            if table.column("expected_return")?.is_none() {
                table
                    .required("expected_return")
                    .map_err(|error| error.with_remedy(remedy))?;
            }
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
        if self.is_least_risk {
            portfolio = portfolio.with_target_return(f64::NEG_INFINITY);
        }
        let mut columns = Columns {
            table: table.as_ref(),
            unused: assets.others.clone(),
        };
        for (numbers, kind, set) in &self.series {
            portfolio = set(portfolio, columns.read(numbers, *kind)?);
        }
        if let Some(path) = &self.tax_lots {
            let source = open(path, "tax_lots", &mut warnings)?;
            let lots = lots::read(&Table::new(&source)?, &portfolio, &mut warnings)?;
            portfolio = portfolio.with_tax_lots(lots);
        }
        let mut accounts = None;
        if let Some(path) = &self.accounts {
            let source = open(path, "accounts", &mut warnings)?;
            let table = Table::new(&source)?;
            accounts = Some(Accounts::read(
                &table,
                &self.firm_limits,
                &mut columns,
                &mut warnings,
            )?);
        }
        assets.others = columns.unused;
        if let Some(path) = &self.groups {
            let source = open(path, "groups", &mut warnings)?;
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
            accounts,
            warnings,
        })
    }

    /// A portfolio with its risk, and the assets without what that took from them.
    fn read_risk(
        &self,
        assets: Option<Assets>,
        warnings: &mut Vec<String>,
    ) -> Result<(Portfolio<'static>, Assets), InputError> {
        match (&self.risk, assets) {
            (RiskFiles::History(path, history), assets) => {
                let role = format!("{}s", history.quantity.noun());
                let source = open(path, &role, warnings)?;
                let wanted = assets.as_ref().map(|assets| &assets.names);
                let (names, returns) = history.read(&source, wanted, warnings)?;
                let portfolio = Portfolio::from_named_returns(
                    &returns,
                    names.len(),
                    history.estimator,
                    history.periods_per_year,
                    &names,
                );
                let portfolio = portfolio.map_err(|fault| source.error(fault.to_string()))?;
                let portfolio = match self.cvar {
                    Some(level) => portfolio.with_cvar(level, returns),
                    None => portfolio,
                };
                let named = || Assets::named(Names::distinct("asset", source.name(), names));
                Ok((portfolio, assets.unwrap_or_else(named)))
            }
            (RiskFiles::Covariance(path), Some(assets)) => {
                let source = open(path, "covariance", warnings)?;
                let matrix = matrix::covariance(&Table::new(&source)?, &assets.names, warnings)?;
                let risk = Risk::named_covariance(&matrix, &assets.names.list, self.repair);
                let risk = risk.map_err(|fault| source.error(fault))?;
                Ok((Portfolio::new(vec![0.0; risk.assets()], risk), assets))
            }
            (
                RiskFiles::Factors {
                    exposures,
                    covariance,
                },
                Some(mut assets),
            ) => {
                let source = open(exposures, "exposures", warnings)?;
                let table = Table::new(&source)?;
                let factors = matrix::column_names(&table, "asset", "factor")?;
                let exposures = matrix::exposures(&table, &assets.names, &factors, warnings)?;
                let source = open(covariance, "factor_covariance", warnings)?;
                let covariance = matrix::covariance(&Table::new(&source)?, &factors, warnings)?;
                let specific = assets.take_specific_variances(warnings);
                let risk = Risk::named_factors(
                    exposures.into(),
                    &covariance,
                    specific.into(),
                    &factors.list,
                    self.repair,
                );
                let risk = risk.map_err(|fault| source.error(fault))?;
                let portfolio =
                    Portfolio::new(vec![0.0; risk.assets()], risk).with_factor_names(factors.list);
                Ok((portfolio, assets))
            }
            (_, None) => Err(InputError::new("a risk model needs a table of assets")),
        }
    }
}
