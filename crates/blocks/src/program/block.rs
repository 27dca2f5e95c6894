//! The block made from a [`Program`].

use std::fmt;
use std::sync::Arc;

use levelcut_core::convexity::is_semidefinite;
use levelcut_core::{
    Answer, Assessment, Block, BlockError, Error, Indicator, Limit, Plan, Request, fingerprint,
};

use super::Program;
use super::active::Bookmark;
use super::data::Data;
use super::engine::Engine;
use super::indicator::Gauge;
use super::measure::is_rounding;
use crate::indication::Indication;

/// Solves a [`Program`] at any prices, starting from its last solution.
///
/// It is cheap to make: its solver comes into being at the first solve. A plan's values are the
/// program's columns, in order.
///
/// ```
/// use levelcut_blocks::{Program, ProgramBlock};
/// use levelcut_core::{Block, Request};
///
/// // Making x costs x², and each unit earns the price of coupling row 0.
/// let mut program = Program::new();
/// let x = program.add_column(0.0, 0.0, f64::INFINITY);
/// program.add_quadratic(x, x, 1.0);
/// program.add_usage(0, x, 1.0);
/// let answer = ProgramBlock::new(program)?.solve(&Request::new(&[6.0]))?;
/// assert_eq!(answer.points()[0].values(), [3.0]);
/// # Ok::<(), levelcut_core::BlockError>(())
/// ```
pub struct ProgramBlock {
    data: Data,
    engine: Engine,
    gauge: Option<Box<Gauge>>,
    last: Option<Memo>,
    /// The own limits of the columns that a search has restricted.
    unrestricted: Vec<Limit>,
}

/// A column whose cost, or a row whose multiplier, is lost in rounding error.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blame {
    /// One of the program's columns.
    Column(usize),
    /// One of the program's own rows.
    Row(usize),
}

/// A proven gap below this share of the value counts as none.
const EXACT: f64 = 1e-11;

/// An answer, with the part of its request that the block can see.
struct Memo {
    prices: Vec<f64>,
    cost_weight: f64,
    accuracy: f64,
    is_exact: bool,
    answer: Answer,
}

impl ProgramBlock {
    /// Checks the program. Limits that cross are no error: they make the block infeasible.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] names the first number that is not finite or index that is out of range,
    /// or says that the cost is not convex or that no solver covers the program.
    pub fn new(program: Program) -> Result<Self, Error> {
        let data = Data::new(program)?;
        if !is_semidefinite(&data.diagonal, |row| data.hessian.row(row))? {
            return Err(Error::Invalid(
                "the quadratic cost is not convex".to_owned(),
            ));
        }
        let engine = Engine::new(&data)?;
        Ok(Self {
            data,
            engine,
            gauge: None,
            last: None,
            unrestricted: Vec::new(),
        })
    }

    /// For each of the program's own rows, how the minimum of `request` changes with its limit.
    /// `None` with integer columns, or where no minimum is found.
    pub fn row_duals(&mut self, request: &Request<'_>) -> Option<Vec<f64>> {
        let answer = self.is_convex().then(|| self.solve(request).ok())??;
        answer
            .estimate(request)
            .value()
            .is_finite()
            .then(|| self.multipliers())
    }

    /// After the block has answered that it is infeasible: multipliers of its own rows that prove it
    /// for continuous columns. They are all zero where limits cross.
    #[doc(hidden)]
    pub fn farkas(&self) -> Vec<f64> {
        let (data, mut multipliers) = (&self.data, self.multipliers());
        let is_broken = |&i: &usize| data.row_lower[i] > 0.0 || data.row_upper[i] < 0.0;
        let mut empty_rows = (0..data.rows.rows()).filter(|&i| data.rows.row(i).len() == 0);
        if let Some(row) = empty_rows.find(is_broken) {
            multipliers.fill(0.0);
            multipliers[row] = if data.row_lower[row] > 0.0 { 1.0 } else { -1.0 };
        }
        multipliers
    }

    fn multipliers(&self) -> Vec<f64> {
        let mut duals = self
            .engine
            .record()
            .map_or(Vec::new(), |record| record.duals.clone());
        duals.resize(self.data.rows.rows(), 0.0);
        duals
    }

    /// What kept the latest solve from proving its point optimal, if that is known.
    #[doc(hidden)]
    pub fn blame(&self) -> Option<Blame> {
        let variable = self.engine.record()?.blame?;
        Some(
            (variable.checked_sub(self.data.columns())).map_or(Blame::Column(variable), Blame::Row),
        )
    }

    /// Sets a column's cost per unit. The block's solver keeps its last point.
    ///
    /// # Errors
    ///
    /// This and the next two refuse an index out of range, and what [`new`](Self::new) would.
    pub fn set_cost(&mut self, column: usize, cost: f64) -> Result<(), Error> {
        self.data.set_cost(column, cost)?;
        self.engine.take_in_costs(&self.data);
        (self.gauge, self.last) = (None, None);
        Ok(())
    }

    /// Sets a column's limits.
    pub fn set_limits(&mut self, column: usize, lower: f64, upper: f64) -> Result<(), Error> {
        self.data.set_limits(column, lower, upper)?;
        self.take_in_limits()
    }

    /// Sets the limits of one of the block's own rows.
    pub fn set_row_limits(&mut self, row: usize, lower: f64, upper: f64) -> Result<(), Error> {
        self.data.set_row_limits(row, lower, upper)?;
        self.take_in_limits()
    }

    fn take_in_limits(&mut self) -> Result<(), Error> {
        (self.gauge, self.last) = (None, None);
        self.engine.take_in_limits(&self.data)
    }

    /// A digest of its own rows' entries, if it is a linear program that can start from the basis of
    /// another with the same ones.
    #[doc(hidden)]
    pub fn kind(&self) -> Option<u64> {
        let is_open = matches!(&self.engine, Engine::Continuous(own) if own.keeps_basis());
        (is_open && self.data.is_linear())
            .then(|| fingerprint(&(self.data.columns(), self.data.rows.parts())))
    }

    /// As [`return_to`](Self::return_to), but it does no work before the next solve.
    #[doc(hidden)]
    pub fn start_from(&mut self, bookmark: Arc<Bookmark>) {
        if let Engine::Continuous(own) = &mut self.engine {
            own.active.start = Some(bookmark);
        }
    }

    /// Notes the basis of the latest solve, where the block's solver has one to give.
    #[doc(hidden)]
    pub fn mark(&self, bookmark: &mut Bookmark) {
        if let Engine::Continuous(own) = &self.engine {
            own.active.mark(bookmark);
        }
    }

    /// Starts the next solve from a basis of this or a like program.
    #[doc(hidden)]
    pub fn return_to(&mut self, bookmark: &Bookmark) {
        if let Engine::Continuous(own) = &mut self.engine {
            own.active.return_to(&self.data, bookmark);
        }
    }

    /// One of the paper's indicators at these prices, with its domain cut.
    ///
    /// # Errors
    ///
    /// If there are too few prices, or the indicator's own problem cannot be solved.
    pub fn indicate(
        &mut self,
        indicator: Indicator,
        prices: &[f64],
    ) -> Result<Indication, BlockError> {
        let request = Request::new(prices);
        self.check_rows(&request)?;
        let gauge = Gauge::prepare(&mut self.gauge, &self.data, indicator)?;
        Ok(gauge.indicate(&self.data, &request)?)
    }

    fn check_rows(&self, request: &Request<'_>) -> Result<(), String> {
        let rows = request.prices.len();
        match self.data.coupling.last().filter(|&&row| row >= rows) {
            Some(row) => Err(format!(
                "it uses coupling row {row}, but the problem has {rows} rows"
            )),
            None => Ok(()),
        }
    }

    fn remembered(&self, request: &Request<'_>) -> Option<Answer> {
        let last = self.last.as_ref()?;
        let mut prices = self.data.coupling.iter().zip(&last.prices);
        let holds = last.cost_weight == request.cost_weight
            && (last.accuracy <= request.accuracy || last.is_exact)
            && prices.all(|(&row, &price)| request.prices[row] == price);
        holds.then(|| last.answer.clone())
    }
}

impl Block for ProgramBlock {
    fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
        self.check_rows(request)?;
        if let Some(answer) = self.remembered(request) {
            return Ok(answer);
        }
        // Algorithm 13 solves the block only where its indicator is zero.
        if let Some(indicator) = request.indicator.filter(|_| request.cost_weight > 0.0) {
            let gauge = Gauge::prepare(&mut self.gauge, &self.data, indicator)?;
            if let Ok(Some(ray)) = gauge.ray(&self.data, request) {
                return Ok(Answer::ray(ray));
            }
        }
        let data = &self.data;
        let answer = self.engine.solve(data, request);
        let exact = (self.engine.record()).and_then(|record| record.exact_point.as_ref());
        if let (Some(least_cost), Some(point)) = (data.primal_least_cost, answer.points().first())
            && !exact.is_some_and(|exact| Arc::ptr_eq(exact, point))
            && !data.is_dual_feasible(&point.values(), least_cost)
        {
            return Ok((answer.rays().iter().cloned()).fold(Answer::unknown(), Answer::with_ray));
        }
        let bound = answer.estimate(request);
        let is_final = bound.value() > f64::NEG_INFINITY && !request.stop.is_due();
        self.last = is_final.then(|| Memo {
            prices: data
                .coupling
                .iter()
                .map(|&row| request.prices[row])
                .collect(),
            cost_weight: request.cost_weight,
            accuracy: request.accuracy,
            is_exact: (answer.points().first()).is_none_or(|plan| {
                request.value(plan) <= bound.value() + EXACT * bound.value().abs()
            }),
            answer: answer.clone(),
        });
        Ok(answer)
    }

    fn assess(&self, values: &[f64]) -> Option<Assessment> {
        // Over whole values a mix costs the average of its plans, not what their average costs.
        let is_exact = self.is_convex() || self.data.hessian.is_zero();
        (is_exact && values.len() == self.data.columns()).then(|| self.data.assess(values))
    }

    fn is_convex(&self) -> bool {
        self.data.integers.is_empty()
    }

    fn fingerprint(&self) -> u64 {
        self.data.fingerprint()
    }

    fn is_linear(&self) -> bool {
        self.data.is_linear()
    }

    fn add_usage(&mut self, row: usize, terms: &[(usize, f64)]) -> Result<(), BlockError> {
        self.data.add_usage(row, terms)?;
        self.engine.take_in_costs(&self.data);
        (self.gauge, self.last) = (None, None);
        Ok(())
    }

    fn revise(&self, plan: &Plan, is_ray: bool) -> Option<Plan> {
        let (data, values) = (&self.data, plan.values());
        (values.len() == data.columns()).then_some(())?;
        let is_whole = |&column: &usize| values[column].fract() == 0.0;
        let revised = if is_ray {
            data.is_ray(&values).then(|| data.ray(values))?
        } else {
            let is_kept =
                is_rounding(data.violation(&values)) && data.integers.iter().all(is_whole);
            is_kept.then(|| data.point(values))?
        };
        Some(Arc::unwrap_or_clone(revised))
    }

    fn integers(&self) -> Vec<usize> {
        self.data.integers.clone()
    }

    fn restrict(&mut self, limits: &[Limit]) -> Result<(), BlockError> {
        let data = &mut self.data;
        for own in self.unrestricted.drain(..) {
            (data.lower[own.variable], data.upper[own.variable]) = (own.lower, own.upper);
        }
        for limit in limits {
            let column = limit.variable;
            if column >= data.columns() {
                return Err(format!("there is no column {column}").into());
            }
            let own = Limit::between(column, data.lower[column], data.upper[column]);
            self.unrestricted.push(own);
            data.lower[column] = own.lower.max(limit.lower);
            data.upper[column] = own.upper.min(limit.upper);
        }
        Ok(self.take_in_limits()?)
    }
}

impl fmt::Debug for ProgramBlock {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("ProgramBlock")
            .field("columns", &self.data.columns())
            .field("rows", &self.data.rows.rows())
            .finish_non_exhaustive()
    }
}
