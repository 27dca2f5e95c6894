//! A checked program.

use levelcut_core::certify::least_cost;
use levelcut_core::{Error, fingerprint};

use super::Program;
use super::cone::{Cone, Cones};
use crate::matrix::Matrix;

/// Limits of this size and beyond are infinite, as in MPS files and in HiGHS.
const INFINITE: f64 = 1e20;
/// An integer column's limit this close to a whole number is that number.
const WHOLE: f64 = 1e-9;
/// The entries of a big-M row differ by at least this factor.
const BIG_M: f64 = 1e6;

/// Minimise `constant + cost · x + ½ xᵀ hessian x` within limits on `x` and on `rows · x`.
#[derive(Clone, Debug)]
pub(super) struct Data {
    pub(super) constant: f64,
    pub(super) cost: Vec<f64>,
    /// The size of the least cost that is not zero.
    pub(super) least_cost: Option<f64>,
    /// That of the model whose dual this is, if it is one.
    pub(super) primal_least_cost: Option<f64>,
    /// Both triangles; no rows at all if the cost is linear.
    pub(super) hessian: Matrix,
    /// The diagonal of `hessian`, as long as it has rows.
    pub(super) diagonal: Vec<f64>,
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
    pub(super) integers: Vec<usize>,
    pub(super) rows: Matrix,
    pub(super) row_lower: Vec<f64>,
    pub(super) row_upper: Vec<f64>,
    pub(super) cones: Cones,
    /// The coupling rows that the block touches, rising.
    pub(super) coupling: Vec<usize>,
    /// One row for each of `coupling`.
    pub(super) usage: Matrix,
}

impl Data {
    pub(super) fn new(mut program: Program) -> Result<Self, Error> {
        if let Some(fault) = fault(&program) {
            return Err(Error::Invalid(fault));
        }
        let mut coupling: Vec<_> = program.usage.iter().map(|entry| entry.0).collect();
        coupling.sort_unstable();
        coupling.dedup();
        coupling.shrink_to_fit();
        for entry in &mut program.usage {
            entry.0 = coupling.partition_point(|&row| row < entry.0);
        }
        let mirrored = |&(i, j, value): &(usize, usize, f64)| [(i, j, value), (j, i, value)];
        let terms: Vec<_> = program.quadratic.iter().flat_map(mirrored).collect();
        let hessian = Some(Matrix::from_entries(program.columns(), &terms));
        let hessian = hessian.filter(|all| !all.is_zero()).unwrap_or_default();
        let mut diagonal = vec![0.0; hessian.rows()];
        for (row, _, value) in hessian.entries().filter(|entry| entry.0 == entry.1) {
            diagonal[row] = value;
        }
        program.rows.shrink_to_fit();
        for &column in &program.integers {
            (program.lower[column], program.upper[column]) =
                whole_limits(program.lower[column], program.upper[column]);
        }
        let widen = |limits: &[f64]| limits.iter().copied().map(widened).collect();
        Ok(Self {
            constant: program.constant,
            hessian,
            diagonal,
            cones: program.cones,
            lower: widen(&program.lower),
            upper: widen(&program.upper),
            row_lower: widen(&program.row_lower),
            row_upper: widen(&program.row_upper),
            usage: Matrix::from_entries(coupling.len(), &program.usage),
            coupling,
            least_cost: least_cost(program.cost.iter().copied()),
            primal_least_cost: program.primal_least_cost,
            cost: program.cost,
            integers: program.integers,
            rows: program.rows,
        })
    }

    pub(super) fn columns(&self) -> usize {
        self.cost.len()
    }

    pub(super) fn is_linear(&self) -> bool {
        self.hessian.is_zero() && self.cones.is_empty()
    }

    /// Whether some row is a big-M row: a column that is off by a solver's tolerance can move it by
    /// a noticeable amount.
    pub(super) fn has_big_m(&self) -> bool {
        (0..self.rows.rows()).any(|row| self.is_big_m(row))
    }

    pub(super) fn is_big_m(&self, row: usize) -> bool {
        let least = (self.rows.row(row)).fold(1.0, |least, e| e.1.abs().min(least));
        self.rows.row_size(row) >= BIG_M * least
    }

    /// Whether some column or row can meet its limits at no point at all.
    pub(super) fn has_crossed_limits(&self) -> bool {
        let crossed = |lower: &[f64], upper: &[f64]| {
            lower.iter().zip(upper).any(|(lower, upper)| lower > upper)
        };
        crossed(&self.lower, &self.upper) || crossed(&self.row_lower, &self.row_upper)
    }

    /// The same limits on continuous columns, without any cost or usage.
    pub(super) fn without_costs(&self) -> Self {
        Self {
            constant: 0.0,
            cost: vec![0.0; self.columns()],
            least_cost: None,
            primal_least_cost: None,
            hessian: Matrix::default(),
            diagonal: Vec::new(),
            lower: self.lower.clone(),
            upper: self.upper.clone(),
            integers: Vec::new(),
            rows: self.rows.clone(),
            row_lower: self.row_lower.clone(),
            row_upper: self.row_upper.clone(),
            cones: self.cones.clone(),
            coupling: Vec::new(),
            usage: Matrix::default(),
        }
    }

    /// The feasible set of the paper's problem (19), for d = −κ: the directions that keep every
    /// limit and, unless `weight` is 0, have no curvature, cut off at ±1. Its cost is zero.
    pub(super) fn recession_program(&self, weight: f64) -> Self {
        let cone = |limits: &[f64], open: f64| -> Vec<f64> {
            limits
                .iter()
                .map(|limit| if limit.is_finite() { 0.0 } else { open })
                .collect()
        };
        let mut rows = self.rows.clone();
        let mut row_lower = cone(&self.row_lower, f64::NEG_INFINITY);
        let mut row_upper = cone(&self.row_upper, f64::INFINITY);
        let (mut lower, mut upper) = (cone(&self.lower, -1.0), cone(&self.upper, 1.0));
        for row in (0..self.hessian.rows()).filter(|&row| weight * self.diagonal[row] > 0.0) {
            if self.hessian.row(row).len() == 1 {
                (lower[row], upper[row]) = (0.0, 0.0);
                continue;
            }
            let size = self.hessian.row_size(row);
            rows.push_row(
                self.hessian
                    .row(row)
                    .map(|(column, value)| (column, value / size)),
            );
            row_lower.push(0.0);
            row_upper.push(0.0);
        }
        let cones = self.cones.of_directions(|row, (lower, upper)| {
            rows.push_row(self.cones.rows.row(row));
            row_lower.push(lower);
            row_upper.push(upper);
        });
        Self {
            lower,
            upper,
            cones,
            rows,
            row_lower,
            row_upper,
            ..self.without_costs()
        }
    }

    pub(super) fn fingerprint(&self) -> u64 {
        let matrices = [&self.hessian, &self.rows, &self.usage, &self.cones.rows];
        let limits = [&self.lower, &self.upper, &self.row_lower, &self.row_upper];
        let code = |&(cone, size): &(Cone, usize)| match cone {
            Cone::SecondOrder => (-1.0, size),
            Cone::Exponential => (-2.0, size),
            Cone::Power(alpha) => (alpha, size),
        };
        let cones: Vec<_> = self.cones.kinds.iter().map(code).collect();
        fingerprint(&(
            (self.constant, &self.cost, matrices.map(Matrix::parts)),
            (limits, &self.integers, &self.coupling),
            (cones, &self.cones.constants),
        ))
    }
}

/// Limits that cross are legal; NaN and a wrong infinity are no limits at all.
pub(super) fn are_limits(lower: f64, upper: f64) -> bool {
    lower < INFINITE && upper > -INFINITE
}

/// The hull of an integer column's values runs between its rounded limits.
pub(super) fn whole_limits(lower: f64, upper: f64) -> (f64, f64) {
    ((lower - WHOLE).ceil(), (upper + WHOLE).floor())
}

/// Makes a huge limit infinite.
pub(super) fn widened(limit: f64) -> f64 {
    if limit.abs() < INFINITE {
        limit
    } else {
        limit * f64::INFINITY
    }
}

/// The first thing that is wrong with a program.
fn fault(program: &Program) -> Option<String> {
    let columns = program.columns();
    let limits = |kind: &str, lower: &[f64], upper: &[f64]| {
        let index = (0..lower.len()).find(|&i| !are_limits(lower[i], upper[i]))?;
        Some(format!(
            "{kind} {index} has the limits [{}, {}]",
            lower[index], upper[index]
        ))
    };
    let entry = |kind: &str, (row, column, value): (usize, usize, f64)| {
        if column >= columns {
            Some(format!(
                "{kind} {row} names column {column}, but the program has {columns} columns"
            ))
        } else {
            (!value.is_finite())
                .then(|| format!("{kind} {row} has the coefficient {value} for column {column}"))
        }
    };
    let cost = |(column, cost): (usize, &f64)| {
        (!cost.is_finite()).then(|| format!("column {column} has the cost {cost}"))
    };
    let term = |&(i, j, value): &(usize, usize, f64)| {
        entry("the quadratic term of column", (i.min(j), i.max(j), value))
    };
    let constant = program.constant;
    (!constant.is_finite())
        .then(|| format!("the cost's constant is {constant}"))
        .or_else(|| program.cost.iter().enumerate().find_map(cost))
        .or_else(|| limits("column", &program.lower, &program.upper))
        .or_else(|| limits("row", &program.row_lower, &program.row_upper))
        .or_else(|| program.rows.entries().find_map(|item| entry("row", item)))
        .or_else(|| {
            program
                .usage
                .iter()
                .find_map(|&item| entry("coupling row", item))
        })
        .or_else(|| program.quadratic.iter().find_map(term))
        .or_else(|| program.cones.fault())
        .or_else(|| (program.cones.rows.entries()).find_map(|item| entry("cone expression", item)))
}
