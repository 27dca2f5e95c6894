//! The minimum of a quadratic program on a guessed set of active limits, by one sparse factor.
//!
//! The guess is mended for a few rounds, all its faults at once (a primal-dual active-set method).
//! That need not converge, but where it does it turns an interior point into an exact one, and
//! follows a small change of prices for the cost of one or two interior-point steps.

use clarabel::qdldl::QDLDLFactorisation;
use levelcut_core::Stop;

use super::data::Data;
use crate::clarabel::{analyse, refactor};
use crate::matrix::{Matrix, largest};

/// Added to the scaled diagonal so that any order of pivots works; refinement takes it out again.
const REGULARISATION: f64 = 1e-8;
const MOST_REFINEMENTS: usize = 10;
const MOST_ROUNDS: usize = 16;
/// A limit or a multiplier's sign counts as broken beyond this share of its terms.
const BROKEN: f64 = 1e-11;

/// Columns and rows are counted together here, the columns first.
pub(super) struct Face {
    /// The lower triangle of the scaled optimality conditions, with everything active and free.
    triangle: Matrix,
    /// `None` after a factorisation that failed or was stopped.
    factors: Option<QDLDLFactorisation<f64>>,
    /// The `sides` that `factors` hold for.
    factored: Vec<Side>,
    sides: Vec<Side>,
    /// The size of the Hessian.
    stiffness: f64,
    row_sizes: Vec<f64>,
    pub(super) x: Vec<f64>,
    pub(super) duals: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Lower,
    Upper,
    Neither,
}

fn limits(data: &Data, index: usize) -> (f64, f64) {
    match index.checked_sub(data.columns()) {
        None => (data.lower[index], data.upper[index]),
        Some(row) => (data.row_lower[row], data.row_upper[row]),
    }
}

impl Face {
    /// For a program with a Hessian, whose cost has weight 1.
    pub(super) fn new(data: &Data) -> Option<Self> {
        let (n, stiffness) = (data.columns(), largest(&data.diagonal));
        let size = |row: usize| data.rows.row_size(row).max(f64::MIN_POSITIVE.sqrt());
        let row_sizes: Vec<_> = (0..data.rows.rows()).map(size).collect();
        let mut triangle = Matrix::default();
        for j in 0..n {
            let below = data.hessian.row(j).filter(|entry| entry.0 < j);
            let diagonal = (j, data.diagonal[j] / stiffness + REGULARISATION);
            triangle.push_row(below.map(|(i, q)| (i, q / stiffness)).chain([diagonal]));
        }
        for (row, size) in row_sizes.iter().enumerate() {
            let entries = data.rows.row(row).map(|(j, value)| (j, value / size));
            triangle.push_row(entries.chain([(n + row, -REGULARISATION)]));
        }
        Some(Self {
            factors: Some(analyse(&triangle)?),
            factored: Vec::new(),
            sides: vec![Side::Neither; triangle.rows()],
            triangle,
            stiffness,
            row_sizes,
            x: Vec::new(),
            duals: Vec::new(),
        })
    }

    /// For each column and row: its value with its terms, and its multiplier with its terms.
    fn measure(&self, data: &Data, cost: &[f64]) -> Vec<[f64; 4]> {
        let column = |(j, &x): (usize, &f64)| {
            let (slope, term) = data.hessian.dot_and_largest(j, &self.x);
            [x, x.abs(), cost[j] + slope, cost[j].abs() + term]
        };
        let mut measures: Vec<_> = self.x.iter().enumerate().map(column).collect();
        for (row, &dual) in self.duals.iter().enumerate() {
            let mut terms = f64::INFINITY;
            for (j, value) in data.rows.row(row) {
                measures[j][2] -= dual * value;
                measures[j][3] += (dual * value).abs();
                terms = terms.min(measures[j][3] / value.abs());
            }
            let (activity, term) = data.rows.dot_and_largest(row, &self.x);
            measures.push([activity, term, dual, terms]);
        }
        measures
    }

    /// Takes a limit for active where an interior point is nearer to it than its multiplier is to
    /// zero, each in its own scale.
    pub(super) fn guess(&mut self, data: &Data, cost: &[f64], x: &[f64], duals: &[f64]) {
        (self.x, self.duals) = (x.to_vec(), duals.to_vec());
        for (index, [value, size, multiplier, terms]) in
            self.measure(data, cost).into_iter().enumerate()
        {
            let (lower, upper) = limits(data, index);
            let (side, room) = match multiplier > 0.0 {
                true => (Side::Lower, value - lower),
                false => (Side::Upper, upper - value),
            };
            let is_active = lower == upper || room * terms < multiplier.abs() * (1.0 + size);
            self.sides[index] = if is_active { side } else { Side::Neither };
        }
    }

    /// Whether a face was found whose minimum breaks no limit and no sign. It is still unproven.
    pub(super) fn search(&mut self, data: &Data, cost: &[f64], stop: &Stop<'_>) -> bool {
        let (mut fewest, mut setbacks) = (usize::MAX, 0);
        for _ in 0..MOST_ROUNDS {
            let Some(measures) = self.minimise(data, cost, stop).filter(|_| !stop.is_due()) else {
                break;
            };
            let mut faults = 0;
            for (index, [value, size, multiplier, terms]) in measures.into_iter().enumerate() {
                let ((lower, upper), slack) = (limits(data, index), BROKEN * (1.0 + size));
                let side = match self.sides[index] {
                    side if lower == upper => side,
                    Side::Neither if value < lower - slack => Side::Lower,
                    Side::Neither if value > upper + slack => Side::Upper,
                    Side::Lower if multiplier < -BROKEN * terms => Side::Neither,
                    Side::Upper if multiplier > BROKEN * terms => Side::Neither,
                    side => side,
                };
                faults += usize::from(std::mem::replace(&mut self.sides[index], side) != side);
            }
            setbacks += usize::from(faults >= fewest);
            fewest = fewest.min(faults);
            if faults == 0 || setbacks == 3 {
                return faults == 0;
            }
        }
        false
    }

    /// Moves to the minimum on the face, and measures it.
    fn minimise(&mut self, data: &Data, cost: &[f64], stop: &Stop<'_>) -> Option<Vec<[f64; 4]>> {
        let n = data.columns();
        let target = |sides: &[Side], index: usize| match sides[index] {
            Side::Lower => Some(limits(data, index).0),
            Side::Upper => Some(limits(data, index).1),
            Side::Neither => None,
        };
        if self.factored != self.sides {
            // A held column and an idle row drop out of the system.
            let takes_part = |index: usize| (self.sides[index] == Side::Neither) == (index < n);
            let masked =
                |(i, j, value)| f64::from(i == j || (takes_part(i) && takes_part(j))) * value;
            let values: Vec<_> = self.triangle.entries().map(masked).collect();
            let places: Vec<_> = (0..values.len()).collect();
            let mut factors = (self.factors.take()).or_else(|| analyse(&self.triangle))?;
            factors.update_values(&places, &values);
            self.factored.clear();
            self.factors = Some(refactor(factors, stop)?);
            self.factored.clone_from(&self.sides);
        }
        for (j, x) in self.x.iter_mut().enumerate() {
            *x = target(&self.sides, j).unwrap_or(*x);
        }
        for (row, dual) in self.duals.iter_mut().enumerate() {
            *dual *= f64::from(self.sides[n + row] != Side::Neither);
        }
        let mut last = f64::INFINITY;
        for refinement in 0.. {
            let measures = self.measure(data, cost);
            let residual = |(index, measure): (usize, &[f64; 4])| match (
                index.checked_sub(n),
                target(&self.sides, index),
            ) {
                (None, None) => -measure[2] / self.stiffness,
                (Some(row), Some(limit)) => (limit - measure[0]) / self.row_sizes[row],
                _ => 0.0,
            };
            let mut step: Vec<_> = measures.iter().enumerate().map(residual).collect();
            let size = largest(&step);
            if (refinement > 1 && size >= 0.5 * last) || refinement == MOST_REFINEMENTS {
                return Some(measures);
            }
            last = size;
            self.factors.as_mut()?.solve(&mut step);
            step.iter().all(|value| value.is_finite()).then_some(())?;
            self.x
                .iter_mut()
                .zip(&step)
                .for_each(|(x, step)| *x += step);
            for ((dual, step), size) in self.duals.iter_mut().zip(&step[n..]).zip(&self.row_sizes) {
                *dual -= step * self.stiffness / size;
            }
        }
        None
    }
}
