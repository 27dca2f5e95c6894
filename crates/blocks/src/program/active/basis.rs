//! What the active-set method keeps between solves: a feasible point and its factors.
//!
//! Each row gets a slack, so that the rows read `A x + s = 0` and all limits are on variables.
//! A variable is basic (the rows fix it), free (the Hessian fixes it) or held where it is.

use super::frame::Frame;
use super::triangle::Triangle;
use crate::matrix::{Matrix, largest};
use crate::program::data::Data;

/// How far a step may carry a scaled variable past its limit for the sake of a larger pivot.
const OVERSHOOT: f64 = 5e-10;
/// A scaled variable this far past its limit is infeasible.
const INFEASIBLE: f64 = 2e-9;
/// The rounding error of basic variables, as a share of the largest variable.
const ROUNDING: f64 = 1e-14;
/// Limits are widened by about this share of their size to get past a degenerate point.
const WIDENING: f64 = 1e-7;
/// When units are chosen, entries count as at least this share of the largest in their line.
const STRAY: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Basic,
    Free,
    AtLower,
    AtUpper,
    /// Held between its limits.
    Parked,
    /// Its limits are equal.
    Fixed,
}

/// A basis of a linear program, to which its block can return later.
#[derive(Clone, Debug, Default)]
pub struct Bookmark(pub(super) Vec<Role>);

pub(super) struct Basis {
    pub(super) frame: Frame,
    /// A true value is the scaled one times this power of two.
    pub(super) units: Vec<f64>,
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
    pub(super) x: Vec<f64>,
    pub(super) roles: Vec<Role>,
    /// The free variables, in the order of `triangle`.
    pub(super) free: Vec<usize>,
    pub(super) triangle: Triangle,
    /// The cost weight that `triangle` holds for.
    pub(super) weight: f64,
    /// The Hessian's largest scaled diagonal entry.
    pub(super) stiffness: f64,
    /// Whether `x` has been recomputed and found feasible since it last moved.
    pub(super) is_settled: bool,
    pub(super) is_widened: bool,
    /// The factor on the tolerances of limits; below 1 where the true units demand it.
    pub(super) care: f64,
    /// How far past its limit a basic variable counts as feasible.
    pub(super) leeway: f64,
}

impl Basis {
    /// All slacks basic, and every column as near to zero as it can be.
    pub(super) fn new(data: &Data) -> Self {
        let (n, rows) = (data.columns(), data.rows.rows());
        let units = units(&data.rows, n);
        let mut scaled = data.rows.clone();
        for (value, (row, column, _)) in scaled.value.iter_mut().zip(data.rows.entries()) {
            *value *= units[column] / units[n + row];
        }
        let diagonal = data.hessian.entries().filter(|entry| entry.0 == entry.1);
        let stiffness = diagonal.fold(0.0, |most, (j, _, q)| (q * units[j].powi(2)).max(most));
        let mut basis = Self {
            frame: Frame::new(scaled, n),
            units,
            lower: Vec::new(),
            upper: Vec::new(),
            x: vec![0.0; n + rows],
            roles: vec![Role::Basic; n + rows],
            free: Vec::new(),
            triangle: Triangle::default(),
            weight: 0.0,
            stiffness,
            is_settled: false,
            is_widened: false,
            care: 1.0,
            leeway: INFEASIBLE,
        };
        basis.load_limits(data);
        (0..n).for_each(|column| basis.hold(column));
        basis
    }

    /// Takes the program's own limits, in place of widened ones.
    pub(super) fn load_limits(&mut self, data: &Data) {
        let scaled = |columns: &[f64], rows: &[f64]| -> Vec<f64> {
            let limits = columns.iter().copied().chain(rows.iter().map(|l| -l));
            limits.zip(&self.units).map(|(l, unit)| l / unit).collect()
        };
        self.lower = scaled(&data.lower, &data.row_upper);
        self.upper = scaled(&data.upper, &data.row_lower);
        (self.is_widened, self.is_settled) = (false, false);
    }

    /// Takes the limits of a program that has been edited, and moves the held variables within them.
    pub(super) fn take_in_limits(&mut self, data: &Data) {
        self.park_free();
        self.load_limits(data);
        for j in 0..self.x.len() {
            if self.roles[j] != Role::Basic {
                self.hold(j);
            }
        }
    }

    /// Takes up the roles of another vertex of a program of the same shape.
    pub(super) fn return_to(&mut self, roles: &[Role]) {
        self.park_free();
        for (j, &role) in roles.iter().enumerate() {
            self.x[j] = match role {
                Role::AtLower if self.lower[j].is_finite() => self.lower[j],
                Role::AtUpper if self.upper[j].is_finite() => self.upper[j],
                _ => 0.0,
            };
            match role {
                Role::Basic => self.roles[j] = role,
                _ => self.hold(j),
            }
        }
        self.frame.set_basic(|j| roles[j] == Role::Basic);
        self.refactor();
        self.is_settled = false;
    }

    /// Gives every basic variable at a limit a little room, no two the same.
    pub(super) fn widen(&mut self) {
        for &variable in &self.frame.basic {
            let j = variable as usize;
            let share = 1.0 + (f64::from(variable) * std::f64::consts::SQRT_2).fract();
            let room = WIDENING * share * (1.0 + 1e-3 * self.x[j].abs());
            if self.lower[j] < self.upper[j] {
                self.lower[j] = self.lower[j].min(self.x[j] - room);
                self.upper[j] = self.upper[j].max(self.x[j] + room);
            }
        }
        self.is_widened = true;
    }

    pub(super) fn overshoot(&self) -> f64 {
        self.care * OVERSHOOT
    }

    /// Holds a variable where it is, or at the limit that it is next to.
    pub(super) fn hold(&mut self, j: usize) {
        self.roles[j] = if self.lower[j] == self.upper[j] {
            Role::Fixed
        } else if self.x[j] <= self.lower[j] + self.overshoot() {
            Role::AtLower
        } else if self.x[j] >= self.upper[j] - self.overshoot() {
            Role::AtUpper
        } else {
            Role::Parked
        };
    }

    /// Holds all free variables, which makes the Hessian's factor void.
    pub(super) fn park_free(&mut self) {
        while let Some(variable) = self.free.pop() {
            self.hold(variable);
        }
        self.triangle.clear();
    }

    pub(super) fn refactor(&mut self) {
        if self.frame.refactor() {
            self.park_free();
            (0..self.x.len()).for_each(|variable| self.hold(variable));
            for &variable in &self.frame.basic {
                self.roles[variable as usize] = Role::Basic;
            }
        }
    }

    /// Puts held variables exactly on their limits, and lets the basic ones make up for it and
    /// for all rounding error so far. `lenience` widens what counts as feasible.
    pub(super) fn settle(&mut self, lenience: f64) {
        for j in 0..self.x.len() {
            self.x[j] = match self.roles[j] {
                Role::AtLower | Role::Fixed => self.lower[j],
                Role::AtUpper => self.upper[j],
                Role::Free | Role::Parked => self.x[j].max(self.lower[j]).min(self.upper[j]),
                Role::Basic => self.x[j],
            };
        }
        for (&variable, change) in self.frame.basic.iter().zip(self.frame.corrections(&self.x)) {
            let value = &mut self.x[variable as usize];
            let is_noise = (*value + change).abs() <= 4.0 * f64::EPSILON * value.abs().max(1.0);
            *value = if is_noise { 0.0 } else { *value + change };
        }
        self.leeway = lenience * self.care * (INFEASIBLE + ROUNDING * largest(&self.x));
        self.is_settled = (self.frame.basic.iter()).all(|&j| self.side(j as usize) == 0.0);
    }

    /// −1 below the lower limit, 1 above the upper one, else 0.
    pub(super) fn side(&self, j: usize) -> f64 {
        f64::from(self.x[j] > self.upper[j] + self.leeway)
            - f64::from(self.x[j] < self.lower[j] - self.leeway)
    }

    /// The true values of the first `columns` variables.
    pub(super) fn values(&self, columns: usize) -> Vec<f64> {
        let values = self.x[..columns].iter().zip(&self.units);
        values.map(|(x, unit)| x * unit).collect()
    }
}

/// Units of the columns and then of the rows, in which entries are near 1 and none is far above.
fn units(rows: &Matrix, n: usize) -> Vec<f64> {
    if rows.value.iter().all(|value| value.abs() == 1.0) {
        return vec![1.0; n + rows.rows()];
    }
    let columns = rows.transposed(n);
    let range = |sizes: &mut dyn Iterator<Item = f64>| {
        let (least, most) = sizes.fold((f64::INFINITY, 0.0), |(least, most), size: f64| {
            (size.min(least), size.max(most))
        });
        (most > 0.0).then(|| (least.max(STRAY * most), most))
    };
    let middle = |(least, most): (f64, f64)| least.sqrt() * most.sqrt();
    let whole = |unit: f64| unit.log2().round().exp2();
    let mut of_columns = vec![1.0; columns.rows()];
    let row_range = |row: usize, of_columns: &[f64]| {
        range(&mut rows.row(row).map(|(j, value)| value.abs() * of_columns[j]))
    };
    for _ in 0..2 {
        let of_rows: Vec<_> = (0..rows.rows())
            .map(|row| row_range(row, &of_columns).map_or(1.0, middle))
            .collect();
        for (j, unit) in of_columns.iter_mut().enumerate() {
            let mut sizes = columns.row(j).map(|(i, value)| value.abs() / of_rows[i]);
            *unit = whole(1.0 / range(&mut sizes).map_or(1.0, middle).clamp(1e-4, 1e4));
        }
    }
    let of_rows: Vec<_> = (0..rows.rows())
        .map(|row| row_range(row, &of_columns).map_or(1.0, |range| whole(range.1)))
        .collect();
    [of_columns, of_rows].concat()
}
