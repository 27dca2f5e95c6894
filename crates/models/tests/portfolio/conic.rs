//! A mandate with every convex feature as plain data, and its optimum by Clarabel on cones.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use faer::{Mat, Side};
use levelcut_core::Status;
use levelcut_models::portfolio::{Portfolio, Risk};

use crate::reference::{Case, dot};

/// Clarabel's tolerances are absolute for small objectives.
const SCALE: f64 = 100.0;

#[derive(Clone, Debug, Default)]
pub struct Mandate {
    pub case: Case,
    pub budget: f64,
    /// Zeros stand for none.
    pub benchmark: Vec<f64>,
    pub impact: Vec<f64>,
    pub borrow: Vec<f64>,
    pub cap: Option<f64>,
    pub risk_free: Option<f64>,
    /// The level, and the returns of each period.
    pub cvar: Option<(f64, Vec<Vec<f64>>)>,
    /// For each asset, `(slope, constant)` of linear functions whose largest is a further cost.
    pub tax: Vec<Vec<(f64, f64)>>,
}

/// `(column, coefficient)` pairs. Column 0 is 1, or for the Sharpe ratio the scale of all others.
type Affine = Vec<(usize, f64)>;

#[derive(Default)]
struct Cones {
    columns: usize,
    rows: Vec<(Affine, f64)>,
    cones: Vec<SupportedConeT<f64>>,
}

impl Cones {
    fn column(&mut self) -> usize {
        self.columns += 1;
        self.columns - 1
    }

    fn add(&mut self, cone: SupportedConeT<f64>, rows: impl IntoIterator<Item = Affine>) {
        self.rows.extend(rows.into_iter().map(|row| (row, 0.0)));
        self.cones.push(cone);
    }

    fn equal(&mut self, row: Affine, value: f64) {
        self.rows.push((row, -value));
        self.cones.push(SupportedConeT::ZeroConeT(1));
    }

    fn within(&mut self, row: &Affine, lower: f64, upper: f64) {
        let beyond = |sign: f64, end: f64| [scaled(row, sign), vec![(0, -sign * end)]].concat();
        if lower == upper {
            return self.equal(beyond(1.0, lower), 0.0);
        }
        for (sign, end) in [(1.0, lower), (-1.0, upper)] {
            if end.is_finite() {
                self.add(SupportedConeT::NonnegativeConeT(1), [beyond(sign, end)]);
            }
        }
    }

    /// A column that is at least each of `rows`.
    fn largest(&mut self, rows: &[Affine]) -> usize {
        let column = self.column();
        for row in rows {
            let slack = [scaled(row, -1.0), vec![(column, 1.0)]].concat();
            self.add(SupportedConeT::NonnegativeConeT(1), [slack]);
        }
        column
    }

    /// Minimises `cost` plus half of each `(column, weight)` squared times its weight.
    fn solve(self, cost: &Affine, squares: &Affine) -> (Status, f64) {
        let (mut rows, mut columns, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for (row, (terms, _)) in self.rows.iter().enumerate() {
            for &(column, value) in terms.iter().filter(|term| term.1 != 0.0) {
                rows.push(row);
                columns.push(column);
                values.push(-value);
            }
        }
        let size = self.columns;
        let matrix = CscMatrix::new_from_triplets(self.rows.len(), size, rows, columns, values);
        let (places, weights): (Vec<_>, Vec<_>) = scaled(squares, SCALE).into_iter().unzip();
        let hessian = CscMatrix::new_from_triplets(size, size, places.clone(), places, weights);
        let mut linear = vec![0.0; size];
        cost.iter()
            .for_each(|&(column, value)| linear[column] += SCALE * value);
        let constants: Vec<f64> = self.rows.iter().map(|row| row.1).collect();
        let settings = DefaultSettings {
            verbose: false,
            tol_gap_abs: 1e-9,
            tol_gap_rel: 1e-9,
            tol_feas: 1e-9,
            ..DefaultSettings::default()
        };
        let mut solver = DefaultSolver::new(
            &hessian,
            &linear,
            &matrix,
            &constants,
            &self.cones,
            settings,
        )
        .unwrap();
        solver.solve();
        let status = match solver.solution.status {
            SolverStatus::Solved => Status::Optimal,
            SolverStatus::PrimalInfeasible => Status::Infeasible,
            SolverStatus::DualInfeasible => Status::Unbounded,
            _ => Status::NumericalTrouble,
        };
        (status, solver.solution.obj_val / SCALE)
    }
}

fn scaled(row: &Affine, factor: f64) -> Affine {
    row.iter()
        .map(|&(column, value)| (column, factor * value))
        .collect()
}

impl Mandate {
    pub fn plain(case: Case) -> Self {
        let zeros = vec![0.0; case.returns.len()];
        Self {
            budget: 1.0,
            benchmark: zeros.clone(),
            impact: zeros.clone(),
            tax: vec![Vec::new(); zeros.len()],
            borrow: zeros,
            case,
            ..Self::default()
        }
    }

    pub fn portfolio<'a>(&'a self, risk: Risk<'a>) -> Portfolio<'a> {
        let mut own = (self.case.portfolio(risk))
            .with_budget(self.budget)
            .with_impact(&self.impact)
            .with_borrow_costs(&self.borrow);
        if self.benchmark.iter().any(|&weight| weight != 0.0) {
            own = own.with_benchmark(&self.benchmark);
        }
        if let Some((level, periods)) = &self.cvar {
            own = own.with_cvar(*level, periods.concat());
        }
        own = self
            .cap
            .into_iter()
            .fold(own, Portfolio::with_max_volatility);
        self.risk_free
            .into_iter()
            .fold(own, Portfolio::with_max_sharpe)
    }

    fn active(&self, weights: &[f64]) -> Vec<f64> {
        weights
            .iter()
            .zip(&self.benchmark)
            .map(|(own, other)| own - other)
            .collect()
    }

    pub fn volatility(&self, weights: &[f64]) -> f64 {
        self.case.variance(&self.active(weights)).max(0.0).sqrt()
    }

    /// The objective by its definition.
    pub fn value(&self, weights: &[f64]) -> f64 {
        let (case, volatility) = (&self.case, self.volatility(weights));
        let cost = |(asset, &weight): (usize, &f64)| {
            let trade = (weight - case.holdings[asset]).abs();
            let taxes = self.tax[asset].iter().map(|line| line.0 * weight + line.1);
            case.costs[asset] * trade
                + self.impact[asset] * trade.powf(1.5)
                + self.borrow[asset] * (-weight).max(0.0)
                + taxes.reduce(f64::max).unwrap_or(0.0)
        };
        let costs: f64 = weights.iter().enumerate().map(cost).sum();
        let gain = dot(&case.returns, weights);
        if let Some(rate) = self.risk_free {
            return -(gain - costs - rate) / volatility;
        }
        let risk = self
            .cvar
            .as_ref()
            .map_or(0.5 * volatility.powi(2), |(level, periods)| {
                // The formula of Rockafellar and Uryasev has its minimum at one of the losses.
                let active = self.active(weights);
                let losses = Vec::from_iter(periods.iter().map(|returns| -dot(returns, &active)));
                let beyond = |start: f64| {
                    losses
                        .iter()
                        .map(|loss| (loss - start).max(0.0))
                        .sum::<f64>()
                };
                let value =
                    |&start: &f64| start + beyond(start) / ((1.0 - level) * losses.len() as f64);
                losses.iter().map(value).fold(f64::INFINITY, f64::min)
            });
        let (aversion, returns) = case.goal();
        aversion * risk - returns * gain + costs
    }

    /// The largest excess over any limit.
    pub fn excess(&self, weights: &[f64]) -> f64 {
        let by_cap = self.cap.map_or(0.0, |cap| self.volatility(weights) - cap);
        let by_budget = (weights.iter().sum::<f64>() - self.budget).abs();
        self.case
            .excess_beside_budget(weights)
            .max(by_cap)
            .max(by_budget)
    }

    /// Columns whose squares sum to the variance.
    fn sources(&self, cones: &mut Cones, of_active: &dyn Fn(&[f64]) -> Affine) -> Vec<usize> {
        let assets = self.benchmark.len();
        let covariance = Mat::from_fn(assets, assets, |a, b| self.case.covariance[a * assets + b]);
        // The reference shares no code with the library, and its last digits do not matter.
        #[allow(clippy::disallowed_methods)]
        let eigen = covariance.self_adjoint_eigen(Side::Lower).unwrap();
        let source = |axis: usize| {
            let (column, deviation) = (cones.column(), eigen.S()[axis].sqrt());
            let row = Vec::from_iter(eigen.U().col(axis).iter().map(|entry| deviation * entry));
            cones.equal([of_active(&row), vec![(column, -1.0)]].concat(), 0.0);
            column
        };
        (0..assets)
            .filter(|&axis| eigen.S()[axis] > 1e-13)
            .map(source)
            .collect()
    }

    /// For the Sharpe ratio the excess return is maximised at a volatility of 1, after the change of
    /// variables of Charnes and Cooper.
    pub fn by_clarabel(&self) -> (Status, f64) {
        let (case, assets) = (&self.case, self.benchmark.len());
        let mut cones = Cones {
            columns: 1 + assets,
            ..Cones::default()
        };
        let of_weights = |row: &[f64]| Affine::from_iter((1..).zip(row.iter().copied()));
        let of_active =
            |row: &[f64]| [of_weights(row), vec![(0, -dot(row, &self.benchmark))]].concat();
        let (aversion, returns) = self.risk_free.map_or(case.goal(), |_| (0.0, 1.0));
        let mut cost = scaled(&of_weights(&case.returns), -returns);
        let (mut trades, mut sizes) = (Affine::new(), Affine::new());
        for asset in 0..assets {
            let weight = vec![(1 + asset, 1.0)];
            let change = vec![(1 + asset, 1.0), (0, -case.holdings[asset])];
            cones.within(&weight, case.lower[asset], case.upper[asset]);
            if case.costs[asset] + self.impact[asset] > 0.0 || case.turnover.is_some() {
                let trade = cones.largest(&[scaled(&change, -1.0), change.clone()]);
                cost.push((trade, case.costs[asset]));
                trades.push((trade, 1.0));
            }
            if self.borrow[asset] > 0.0 || case.leverage.is_some() {
                let short = cones.largest(&[scaled(&weight, -1.0), Vec::new()]);
                cost.push((short, self.borrow[asset]));
                sizes.extend([(1 + asset, 1.0), (short, 2.0)]);
            }
            if self.impact[asset] > 0.0 {
                let power = cones.column();
                cones.add(
                    SupportedConeT::PowerConeT(2.0 / 3.0),
                    [vec![(power, 1.0)], vec![(0, 1.0)], change],
                );
                cost.push((power, self.impact[asset]));
            }
            let lines = Vec::from_iter(
                self.tax[asset]
                    .iter()
                    .map(|line| vec![(1 + asset, line.0), (0, line.1)]),
            );
            cost.extend((!lines.is_empty()).then(|| (cones.largest(&lines), 1.0)));
        }
        cones.within(&of_weights(&vec![1.0; assets]), self.budget, self.budget);
        for (row, lower, upper) in case.linear_limits().into_iter().skip(1) {
            cones.within(&of_weights(&row), lower, upper);
        }
        for (row, most) in [(trades, case.turnover), (sizes, case.leverage)] {
            cones.within(&row, f64::NEG_INFINITY, most.unwrap_or(f64::INFINITY));
        }
        let sources = self.sources(&mut cones, &of_active);
        let limit_volatility = |cones: &mut Cones, most: Affine| {
            let rows =
                std::iter::once(most).chain(sources.iter().map(|&column| vec![(column, 1.0)]));
            cones.add(SupportedConeT::SecondOrderConeT(1 + sources.len()), rows);
        };
        self.cap
            .into_iter()
            .for_each(|cap| limit_volatility(&mut cones, vec![(0, cap)]));
        let one = self.risk_free.map_or(0, |_| cones.column());
        cones.equal(vec![(one, 1.0)], 1.0);
        if let Some(rate) = self.risk_free {
            limit_volatility(&mut cones, vec![(one, 1.0)]);
            cones.add(SupportedConeT::NonnegativeConeT(1), [vec![(0, 1.0)]]);
            cost.push((0, rate));
        }
        let Some((level, periods)) = &self.cvar else {
            return cones.solve(
                &cost,
                &sources.iter().map(|&column| (column, aversion)).collect(),
            );
        };
        let start = cones.column();
        cost.push((start, aversion));
        for returns in periods {
            let loss = [scaled(&of_active(returns), -1.0), vec![(start, -1.0)]].concat();
            let beyond = cones.largest(&[loss, Vec::new()]);
            cost.push((beyond, aversion / ((1.0 - level) * periods.len() as f64)));
        }
        cones.solve(&cost, &Vec::new())
    }
}
