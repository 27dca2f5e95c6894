//! A model as one quadratic program, for the peers of tests and benchmarks.
//!
//! The columns are weights times the number of assets, which is how general solvers do best. A
//! trade's size is twice the purchase less the trade, so it takes one more column and one row.

use levelcut_blocks::Program;
use levelcut_core::Error;

use super::{Firm, Limit, Portfolio};

/// A linear function of the columns, plus a constant.
#[derive(Clone, Default)]
struct Affine {
    terms: Vec<(usize, f64)>,
    constant: f64,
}

impl Affine {
    fn add(&mut self, factor: f64, other: &Self) {
        self.terms.extend(
            other
                .terms
                .iter()
                .map(|&(column, value)| (column, factor * value)),
        );
        self.constant += factor * other.constant;
    }

    fn limit(self, program: &mut Program, lower: f64, upper: f64) {
        if lower.is_finite() || upper.is_finite() {
            program.add_row(lower - self.constant, upper - self.constant, self.terms);
        }
    }
}

/// `|column − from|`, for a cost of `cost` a unit that the column's own cost does not yet hold.
fn distance(program: &mut Program, column: usize, from: f64, cost: f64) -> Affine {
    let excess = program.add_column(2.0 * cost, 0.0, f64::INFINITY);
    program.add_row(f64::NEG_INFINITY, from, [(column, 1.0), (excess, -1.0)]);
    program.add_constant(cost * from);
    Affine {
        terms: vec![(excess, 2.0), (column, -1.0)],
        constant: from,
    }
}

impl Portfolio<'_> {
    /// The whole model. Its first columns are the weights times the number of assets, and its cost
    /// is the objective.
    #[doc(hidden)]
    pub fn to_program(&self) -> Result<Program, Error> {
        self.check()?;
        self.check_plain()?;
        let mut program = Program::new();
        self.add_to(&mut program, 1.0, false);
        Ok(program)
    }

    fn check_plain(&self) -> Result<(), Error> {
        let has_costs = !(self.impacts.is_zero() && self.borrow_costs.is_zero());
        match has_costs || self.has_benchmark() || self.beyond_an_account().is_some() {
            true => Err(Error::Invalid(
                "only the plain mean-variance model can be written as one program".to_owned(),
            )),
            false => Ok(()),
        }
    }

    /// Adds the model with its objective times `size`. Returns the first column, and the size of
    /// each trade if it is needed.
    fn add_to(&self, program: &mut Program, size: f64, needs_trades: bool) -> (usize, Vec<Affine>) {
        let (goal, assets, first) = (self.goal(), 0..self.assets(), program.columns());
        let count = assets.len() as f64;
        let trade_cost = |asset: usize| size * self.trade_costs.at(asset) / count;
        for asset in assets.clone() {
            let cost =
                -size * goal.returns * self.expected_returns[asset] / count - trade_cost(asset);
            let column = program.add_column(
                cost,
                count * self.lower.at(asset),
                count * self.upper.at(asset),
            );
            program.add_quadratic(
                column,
                column,
                0.5 * size * goal.aversion * self.risk.specific()[asset] / (count * count),
            );
        }
        let has_trades = needs_trades
            || self.max_turnover.is_some()
            || assets.clone().any(|asset| trade_cost(asset) > 0.0);
        let traded = assets.clone().filter(|_| has_trades);
        let trades: Vec<Affine> = traded
            .map(|asset| {
                distance(
                    program,
                    first + asset,
                    count * self.holding(asset),
                    trade_cost(asset),
                )
            })
            .collect();
        let exposures = self.add_risk(program, first, size * goal.aversion);
        let over_assets = |coefficient: &dyn Fn(usize) -> f64| {
            assets
                .clone()
                .map(|asset| (first + asset, coefficient(asset) / count))
                .collect()
        };
        for (limit, lower, upper) in self.limits(goal.target) {
            let mut row = Affine::default();
            match limit {
                Limit::Factor(factor) => row.terms.push((exposures + factor, 1.0)),
                Limit::Volatility | Limit::Assets => {
                    unreachable!("a plain model has no such limit")
                }
                Limit::Budget => row.terms = over_assets(&|_| 1.0),
                Limit::TargetReturn => {
                    row.terms = over_assets(&|asset| self.expected_returns[asset])
                }
                Limit::Group(group) => row.terms.extend(
                    self.groups[group]
                        .members
                        .iter()
                        .map(|&(asset, value)| (first + asset, value / count)),
                ),
                Limit::Turnover => trades
                    .iter()
                    .for_each(|trade| row.add(count.recip(), trade)),
                Limit::Leverage => assets.clone().for_each(|asset| {
                    row.add(count.recip(), &distance(program, first + asset, 0.0, 0.0))
                }),
            }
            row.limit(program, lower, upper);
        }
        (first, trades)
    }

    /// Adds a column for each exposure, and returns the first.
    fn add_risk(&self, program: &mut Program, weights: usize, aversion: f64) -> usize {
        let (first, width, count) = (program.columns(), self.risk.width(), self.assets() as f64);
        for factor in 0..width {
            let column = program.add_column(0.0, f64::NEG_INFINITY, f64::INFINITY);
            let terms = (0..self.assets()).map(|asset| {
                (
                    weights + asset,
                    self.risk.exposures_of(asset)[factor] / count,
                )
            });
            program.add_row(0.0, 0.0, terms.chain([(column, -1.0)]));
            program.add_quadratic(
                column,
                column,
                0.5 * aversion * self.risk.factor_covariance(factor, factor),
            );
            for other in (0..factor).filter(|_| self.risk.root().is_some()) {
                program.add_quadratic(
                    first + other,
                    column,
                    aversion * self.risk.factor_covariance(other, factor),
                );
            }
        }
        first
    }
}

impl Firm<'_> {
    /// The whole model. Its cost is the objective.
    #[doc(hidden)]
    pub fn to_program(&self) -> Result<Program, Error> {
        let assets = self.check()?;
        let mut program = Program::new();
        let needs_trades = self
            .max_trading
            .numbers()
            .iter()
            .any(|most| most.is_finite());
        let (mut positions, mut trading) = (
            vec![Affine::default(); assets],
            vec![Affine::default(); assets],
        );
        for (_, size, portfolio) in &self.accounts {
            portfolio.check_plain()?;
            let (first, trades) = portfolio.add_to(&mut program, *size, needs_trades);
            let unit = size / assets as f64;
            (first..)
                .zip(&mut positions)
                .for_each(|(column, position)| position.terms.push((column, unit)));
            trading
                .iter_mut()
                .zip(&trades)
                .for_each(|(total, trade)| total.add(unit, trade));
        }
        for (asset, (position, trading)) in positions.into_iter().zip(trading).enumerate() {
            position.limit(&mut program, self.lower.at(asset), self.upper.at(asset));
            trading.limit(&mut program, f64::NEG_INFINITY, self.max_trading.at(asset));
        }
        Ok(program)
    }
}
