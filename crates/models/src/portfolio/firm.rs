//! Many accounts over the same assets, tied by firm-wide limits on each asset.

use levelcut_blocks::{Run, Solver};
use levelcut_core::certify::{Measure, Standard};
use levelcut_core::parallel::{self, prelude::*};
use levelcut_core::{Certificate, Error, Point, Row, Seconds, Settings, Solution, Status};
use levelcut_formats::quote;
use serde::Serialize;

use super::account::{Account, AssetRows};
use super::check::check_series;
use super::labels::some_of;
use super::measure::Total;
use super::{Figures, PerAsset, Portfolio};
use crate::time_budget::TimeBudget;

/// Minimises the sum of the accounts' objectives, each times the account's size.
///
/// The firm's position in an asset is `Σ size·weight` over the accounts, and its trading is
/// `Σ size·|weight − holding|`. Each account is one block, and each finite limit one coupling row.
#[derive(Clone, Debug)]
pub struct Firm<'a> {
    pub(super) accounts: Vec<(String, f64, Portfolio<'a>)>,
    pub(super) lower: PerAsset<'a>,
    pub(super) upper: PerAsset<'a>,
    pub(super) max_trading: PerAsset<'a>,
}

/// The weights of all accounts, and the proof that they are optimal.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FirmAllocation {
    /// How the solve ended. It is optimal only if `gap` and `violation` are within the tolerance.
    pub status: Status,
    /// The value of the accounts' weights.
    pub objective: Option<f64>,
    /// A value that no feasible weights beat.
    pub bound: Option<f64>,
    /// The relative distance between objective and bound.
    pub gap: Option<f64>,
    /// The worst excess over a limit, relative to 1 + the largest term of that limit.
    pub violation: Option<f64>,
    /// One for each account; empty if no point was found.
    pub accounts: Vec<AccountAllocation>,
    /// The firm's position in each asset; empty if no point was found.
    pub positions: Vec<f64>,
    /// The firm's trading in each asset; empty if no point was found.
    pub trading: Vec<f64>,
    /// How the objective changes with each asset's position limit.
    pub position_prices: Vec<f64>,
    /// How the objective changes with each asset's trading limit.
    pub trading_prices: Vec<f64>,
    /// Why the model is infeasible, in words.
    pub reason: Option<String>,
    /// Passes over the accounts.
    pub iterations: usize,
    /// Where the time went.
    pub seconds: Seconds,
    /// The engine's own result, without its point.
    #[serde(skip)]
    pub engine: Solution,
}

/// One account's part of a [`FirmAllocation`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct AccountAllocation {
    /// One for each asset.
    pub weights: Vec<f64>,
    /// The return, risk and trading of `weights`.
    pub figures: Figures,
    /// The account's own objective, before it is multiplied by the size.
    pub objective: f64,
}

impl Default for Firm<'_> {
    fn default() -> Self {
        Self {
            accounts: Vec::new(),
            lower: f64::NEG_INFINITY.into(),
            upper: f64::INFINITY.into(),
            max_trading: f64::INFINITY.into(),
        }
    }
}

impl<'a> Firm<'a> {
    /// A firm without accounts or limits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an account. Its `size` is its value, in the unit of the firm's limits.
    #[must_use]
    pub fn with_account(
        mut self,
        name: impl Into<String>,
        size: f64,
        portfolio: Portfolio<'a>,
    ) -> Self {
        self.accounts.push((name.into(), size, portfolio));
        self
    }

    /// Limits the firm's position in each asset; either limit may be infinite.
    #[must_use]
    pub fn with_position_limits(
        mut self,
        lower: impl Into<PerAsset<'a>>,
        upper: impl Into<PerAsset<'a>>,
    ) -> Self {
        (self.lower, self.upper) = (lower.into(), upper.into());
        self
    }

    /// Limits the firm's trading in each asset. Trades of different accounts do not net.
    #[must_use]
    pub fn with_max_trading(mut self, trading: impl Into<PerAsset<'a>>) -> Self {
        self.max_trading = trading.into();
        self
    }

    /// Each account's name, size and portfolio.
    pub fn accounts(&self) -> impl ExactSizeIterator<Item = (&str, f64, &Portfolio<'a>)> {
        (self.accounts.iter()).map(|(name, size, portfolio)| (name.as_str(), *size, portfolio))
    }

    /// Finds the optimal weights of all accounts.
    pub fn solve(&self, settings: &Settings) -> Result<FirmAllocation, Error> {
        self.solve_with(settings, Run::new())
    }

    /// Solves with an observer, an interrupt flag or a pool of the caller's.
    pub fn solve_with(&self, settings: &Settings, run: Run<'_>) -> Result<FirmAllocation, Error> {
        self.solve_at(None, settings, run)
    }

    /// Solves from the prices of an earlier allocation over the same assets.
    pub fn solve_from(
        &self,
        earlier: &FirmAllocation,
        settings: &Settings,
        run: Run<'_>,
    ) -> Result<FirmAllocation, Error> {
        self.solve_at(Some(earlier), settings, run)
    }

    fn solve_at(
        &self,
        earlier: Option<&FirmAllocation>,
        settings: &Settings,
        mut run: Run<'_>,
    ) -> Result<FirmAllocation, Error> {
        let budget = TimeBudget::start(settings);
        let pool = run.pool(settings)?;
        let assets = pool.install(|| self.check())?;
        let (mut limits, mut start) = (Vec::new(), Vec::new());
        let mut add_row = |lower: f64, upper: f64, price: Option<&f64>| {
            (lower.is_finite() || upper.is_finite()).then(|| {
                limits.push(Row::between(lower, upper).with_scale(1.0));
                start.push(price.copied().unwrap_or(0.0));
                limits.len() - 1
            })
        };
        let of_asset = |asset: usize| AssetRows {
            position: add_row(
                self.lower.at(asset),
                self.upper.at(asset),
                earlier.and_then(|earlier| earlier.position_prices.get(asset)),
            ),
            trading: add_row(
                f64::NEG_INFINITY,
                self.max_trading.at(asset),
                earlier.and_then(|earlier| earlier.trading_prices.get(asset)),
            ),
        };
        let rows: Vec<AssetRows> = (0..assets).map(of_asset).collect();
        let (mut solver, mut costs) = (Solver::new(), Vec::new());
        limits.into_iter().for_each(|row| _ = solver.add_row(row));
        let accounts = pool.install(|| {
            parallel::map(&self.accounts, 1, |(_, size, portfolio)| {
                let account = Account::new(portfolio, *size, &rows, settings.tolerance, &pool);
                (account.least_cost(), account)
            })
        });
        for ((name, ..), (cost, account)) in self.accounts.iter().zip(accounts) {
            costs.extend(cost);
            solver.add_block(name, account);
        }
        let least_cost = costs.into_iter().reduce(f64::min);
        let standard = Standard::new(settings, least_cost.unwrap_or(1.0));
        solver.set_least_cost(least_cost);
        solver.guess_prices(Some(start));
        let mut solution = solver
            .solve_with(&budget.left(), run)
            .map_err(|error| match error {
                Error::Block { index, .. } => self.accounts[index].2.explain(error),
                error => error,
            })?;
        let allocate = || self.allocation(&mut solution, &rows, settings, &standard);
        let (mut allocation, ()) = pool.install(|| parallel::join(allocate, || solver.dispose()));
        allocation.seconds.total = budget.seconds();
        Ok(allocation)
    }

    /// Returns the number of assets.
    pub(super) fn check(&self) -> Result<usize, Error> {
        let Some((_, _, first)) = self.accounts.first() else {
            return Err(Error::Invalid("the firm has no accounts".to_owned()));
        };
        let assets = first.assets();
        let verdicts = parallel::map(&self.accounts, 1, |account| account.2.check());
        for ((name, size, portfolio), verdict) in self.accounts.iter().zip(verdicts) {
            let fault = match verdict {
                Err(error) => error.to_string(),
                Ok(()) if !(size.is_normal() && *size > 0.0) => {
                    format!("its size must be positive and finite, not {size}")
                }
                Ok(()) if portfolio.assets() != assets => format!(
                    "it has {} assets, but the first account has {assets}",
                    portfolio.assets()
                ),
                Ok(()) => match portfolio.beyond_an_account() {
                    Some(what) => format!(
                        "{what} is for a portfolio on its own, and cannot be part of a firm"
                    ),
                    None => continue,
                },
            };
            return Err(Error::Invalid(format!("account {}: {fault}", quote(name))));
        }
        let label = |asset| first.asset_label(asset);
        check_series(
            "lower position limit",
            &self.lower,
            assets,
            |lower| lower < f64::INFINITY,
            label,
        )
        .and_then(|()| {
            check_series(
                "upper position limit",
                &self.upper,
                assets,
                |upper| upper > f64::NEG_INFINITY,
                label,
            )
        })
        .and_then(|()| {
            check_series(
                "trading limit",
                &self.max_trading,
                assets,
                |most| most > f64::NEG_INFINITY,
                label,
            )
        })
        .map_err(Error::Invalid)?;
        Ok(assets)
    }

    fn allocation(
        &self,
        solution: &mut Solution,
        rows: &[AssetRows],
        settings: &Settings,
        standard: &Standard,
    ) -> FirmAllocation {
        let point = solution.point.take();
        let price = |row: Option<usize>| {
            row.filter(|_| solution.bound.is_some())
                .map_or(0.0, |row| solution.prices[row])
        };
        let mut allocation = FirmAllocation {
            status: solution.status,
            objective: None,
            bound: solution.bound,
            gap: None,
            violation: None,
            accounts: Vec::new(),
            positions: Vec::new(),
            trading: Vec::new(),
            position_prices: rows.iter().map(|rows| price(rows.position)).collect(),
            trading_prices: rows.iter().map(|rows| price(rows.trading)).collect(),
            reason: solution
                .certificate
                .as_ref()
                .and_then(|certificate| self.reason(certificate, rows, settings)),
            iterations: solution.iterations,
            seconds: solution.seconds,
            engine: solution.clone(),
        };
        let measure = point.map(|point| self.measure(&point, &mut allocation));
        allocation.objective = measure.map(|point| point.objective);
        allocation.violation = measure.map(|point| point.violation.relative);
        allocation.gap =
            (measure.zip(solution.bound)).map(|(point, bound)| standard.gap(&point, bound));
        allocation.status = standard.confirm(solution.status, measure.as_ref(), solution.bound);
        allocation
    }

    /// Fills in the accounts, the positions and the trading of a point, and measures it on them.
    fn measure(&self, point: &Point, allocation: &mut FirmAllocation) -> Measure {
        let measure =
            |((_, _, portfolio), mix): (&(String, f64, Portfolio<'_>), &levelcut_core::Mix)| {
                let mut weights = mix.values();
                portfolio.repair(&mut weights);
                portfolio.measure(weights, &portfolio.limits(portfolio.target_return))
            };
        let measured: Vec<_> = self
            .accounts
            .par_iter()
            .zip(&point.blocks)
            .map(measure)
            .collect();
        let mut totals = vec![[Total::default(); 2]; allocation.position_prices.len()];
        let Measure {
            objective: mut total,
            mut terms,
            mut violation,
        } = Measure::default();
        for ((_, size, portfolio), point) in self.accounts.iter().zip(measured) {
            for (asset, ([position, trading], weight)) in
                totals.iter_mut().zip(&point.weights).enumerate()
            {
                position.add(size * weight);
                trading.add(size * (weight - portfolio.holding(asset)).abs());
            }
            let objective = portfolio.goal().value(&point.figures);
            total += size * objective;
            terms += size * portfolio.goal().terms(&point);
            violation = violation.max(point.violation);
            allocation.accounts.push(AccountAllocation {
                weights: point.weights,
                figures: point.figures,
                objective,
            });
        }
        for (asset, [position, trading]) in totals.into_iter().enumerate() {
            violation =
                violation.max(position.violation(self.lower.at(asset), self.upper.at(asset)));
            violation = violation.max(trading.violation(0.0, self.max_trading.at(asset)));
            allocation.positions.push(position.sum);
            allocation.trading.push(trading.sum);
        }
        Measure {
            objective: total,
            terms,
            violation,
        }
    }

    fn reason(
        &self,
        certificate: &Certificate,
        rows: &[AssetRows],
        settings: &Settings,
    ) -> Option<String> {
        let names = |is_named: &dyn Fn(usize) -> bool| {
            let limits = rows.iter().enumerate().flat_map(|(asset, rows)| {
                [
                    (asset, "position", rows.position),
                    (asset, "trading", rows.trading),
                ]
            });
            let named = limits.filter(|limit| limit.2.is_some_and(is_named));
            some_of(named.map(|(asset, kind, _)| {
                format!(
                    "the {kind} limit on {}",
                    self.accounts[0].2.asset_label(asset)
                )
            }))
        };
        match certificate {
            Certificate::InfeasibleBlock(account) => {
                let (name, _, portfolio) = &self.accounts[*account];
                let alone = portfolio
                    .solve(&settings.clone().with_threads(1))
                    .ok()
                    .and_then(|alone| alone.reason);
                Some(format!(
                    "account {}: {}",
                    quote(name),
                    alone.as_deref().unwrap_or("its own limits cannot all hold")
                ))
            }
            Certificate::CrossedRow(crossed) => Some(format!(
                "{} has its lower end above its upper end",
                names(&|row| row == *crossed)
            )),
            Certificate::Prices { prices, .. } => Some(format!(
                "the accounts cannot meet all of: {}",
                names(&|row| prices[row] != 0.0)
            )),
            _ => None,
        }
    }
}
