//! The linear algebra of a basis: how the basic variables follow the others.
//!
//! A wide program factors the columns of its basic variables, one for each row. A tall one factors
//! the normals of its other variables, one for each column, which is the smaller matrix then.

use std::mem::take;

use super::factor::Factor;
use crate::matrix::{Matrix, for_nonzeros, narrow};

/// A program with so many rows for each column is tall.
const TALL: f64 = 1.3;

/// Vectors that the operations fill anew.
#[derive(Default)]
pub(super) struct Work {
    /// One entry for each row: the latest direction's rates.
    rates: Vec<f64>,
    /// A solution with the factor, such as a pivot row.
    solved: Vec<f64>,
    used: Vec<usize>,
    /// One entry for each column; zero between operations.
    pivots: Vec<f64>,
    has_slacks: bool,
}

impl Work {
    /// The rates of all basic slacks in the latest direction, or none if they were listed.
    pub(super) fn slack_rates(&self) -> &[f64] {
        if self.has_slacks { &self.rates } else { &[] }
    }
}

fn zeroed(vector: &mut Vec<f64>, size: usize) -> &mut [f64] {
    vector.clear();
    vector.resize(size, 0.0);
    vector
}

pub(super) struct Frame {
    /// The scaled column of each variable, the slacks last.
    pub(super) columns: Matrix,
    /// Each variable as a function of the columns, the slacks first. A wide program has only those.
    normals: Matrix,
    pub(super) basic: Vec<u32>,
    /// The normals of the variables that are not basic; none in a wide program.
    others: Vec<u32>,
    /// Where each variable stands in `basic` or `others`.
    places: Vec<u32>,
    pub(super) factor: Factor,
    is_tall: bool,
}

impl Frame {
    /// The basis of all slacks, for these scaled rows.
    pub(super) fn new(mut rows: Matrix, n: usize) -> Self {
        let m = rows.rows();
        let is_tall = m as f64 > TALL * n as f64;
        let others = if is_tall { n } else { 0 };
        let mut columns = rows.transposed(n);
        (0..m).for_each(|row| columns.push_row([(row, 1.0)]));
        rows.value.iter_mut().for_each(|value| *value = -*value);
        (0..others).for_each(|column| rows.push_row([(column, 1.0)]));
        columns.shrink_to_fit();
        rows.shrink_to_fit();
        Self {
            columns,
            normals: rows,
            basic: (n..n + m).map(narrow).collect(),
            others: (m..m + others).map(narrow).collect(),
            places: (0..n).chain(0..m).map(narrow).collect(),
            factor: Factor::default(),
            is_tall,
        }
    }

    /// The numbers of columns and of rows.
    fn size(&self) -> (usize, usize) {
        (self.places.len() - self.basic.len(), self.basic.len())
    }

    fn normal_of(&self, variable: usize) -> usize {
        let (n, m) = self.size();
        variable.checked_sub(n).unwrap_or(m + variable)
    }

    fn variable_of(&self, normal: u32) -> usize {
        let (n, m) = self.size();
        (normal as usize)
            .checked_sub(m)
            .unwrap_or(n + normal as usize)
    }

    #[inline]
    fn is_basic(&self, variable: usize) -> bool {
        self.basic.get(self.places[variable] as usize) == Some(&narrow(variable))
    }

    pub(super) fn is_worn(&self) -> bool {
        let (n, m) = self.size();
        self.factor.is_worn(if self.is_tall { n } else { m })
    }

    /// Chooses other basic variables, one for each row. They are yet to be factored.
    pub(super) fn set_basic(&mut self, is_basic: impl Fn(usize) -> bool) {
        let all = 0..self.places.len();
        self.basic.clear();
        self.basic
            .extend(all.clone().filter(|&j| is_basic(j)).map(narrow));
        if self.is_tall {
            self.others = (all
                .filter(|&j| !is_basic(j))
                .map(|j| narrow(self.normal_of(j))))
            .collect();
        }
    }

    /// Factors anew, and says whether a singular basis had to be changed.
    pub(super) fn refactor(&mut self) -> bool {
        let is_changed = match self.is_tall {
            true => self.factor.renew(&self.normals, &mut self.others),
            false => self.factor.renew(&self.columns, &mut self.basic),
        };
        let mut is_basic = vec![true; self.places.len()];
        for place in 0..self.others.len() {
            let variable = self.variable_of(self.others[place]);
            (self.places[variable], is_basic[variable]) = (narrow(place), false);
        }
        if self.is_tall && is_changed {
            self.basic = (0..is_basic.len())
                .filter(|&j| is_basic[j])
                .map(narrow)
                .collect();
        }
        (self.basic.iter().zip(0..)).for_each(|(&j, place)| self.places[j as usize] = place);
        is_changed
    }

    #[inline]
    fn add_column(&self, variable: usize, multiple: f64, vector: &mut [f64]) {
        for (row, value) in self.columns.row(variable) {
            vector[row] += multiple * value;
        }
    }

    /// Calls `visit` with the rate of each basic variable that moves with these others. If
    /// the program is tall and `spares_slacks`, the slacks' rates stay in [`Work::slack_rates`].
    #[inline]
    pub(super) fn follow(
        &self,
        rates: &[(usize, f64)],
        spares_slacks: bool,
        work: &mut Work,
        mut visit: impl FnMut(usize, f64),
    ) {
        let (n, m) = self.size();
        let rows = zeroed(&mut work.rates, m);
        work.has_slacks = self.is_tall && spares_slacks;
        if !self.is_tall {
            (rates.iter()).for_each(|&(variable, rate)| self.add_column(variable, -rate, rows));
            self.factor.solve(rows);
            return for_nonzeros(rows, |row, rate| visit(self.basic[row] as usize, rate));
        }
        let direction = zeroed(&mut work.solved, n);
        (rates.iter())
            .for_each(|&(variable, rate)| direction[self.places[variable] as usize] = rate);
        self.factor.solve_transposed(direction);
        for_nonzeros(direction, |column, rate| {
            self.add_column(column, -rate, rows);
            if self.is_basic(column) {
                visit(column, rate);
            }
        });
        for &normal in self.others.iter().filter(|&&normal| (normal as usize) < m) {
            rows[normal as usize] = 0.0;
        }
        if !spares_slacks {
            for_nonzeros(rows, |row, rate| visit(n + row, rate));
        }
    }

    /// For each basic variable, the change by which `x` comes to meet the rows.
    pub(super) fn corrections(&self, x: &[f64]) -> Vec<f64> {
        let (n, m) = self.size();
        let mut residual = vec![0.0; m];
        for_nonzeros(x, |variable, value| {
            self.add_column(variable, -value, &mut residual)
        });
        if !self.is_tall {
            self.factor.solve(&mut residual);
            return residual;
        }
        let of_normal = |&normal: &u32| residual.get(normal as usize).map_or(0.0, |r| -r);
        let mut changes: Vec<_> = self.others.iter().map(of_normal).collect();
        self.factor.solve_transposed(&mut changes);
        for_nonzeros(&changes, |j, change| {
            self.add_column(j, -change, &mut residual)
        });
        let of_basic = |&j: &u32| {
            changes
                .get(j as usize)
                .copied()
                .unwrap_or_else(|| residual[j as usize - n])
        };
        self.basic.iter().map(of_basic).collect()
    }

    /// The rows' duals for a gradient, which may end after the columns.
    pub(super) fn duals(&self, gradient: &[f64], work: &mut Work, duals: &mut [f64]) {
        let n = self.size().0;
        if !self.is_tall {
            for (dual, &variable) in duals.iter_mut().zip(&self.basic) {
                *dual = gradient.get(variable as usize).copied().unwrap_or(0.0);
            }
            return self.factor.solve_transposed(duals);
        }
        gradient[..n].clone_into(&mut work.solved);
        duals.fill(0.0);
        for_nonzeros(&gradient[n..], |row, slope| {
            duals[row] = slope;
            (self.normals.row(row)).for_each(|(j, value)| work.solved[j] += slope * value);
        });
        self.factor.solve(&mut work.solved);
        for (&normal, multiplier) in self.others.iter().zip(&work.solved) {
            if let Some(dual) = duals.get_mut(normal as usize) {
                *dual -= multiplier;
            }
        }
    }

    /// Subtracts the rows, weighted by their `duals`, from `reduced`.
    pub(super) fn subtract_rows(&self, duals: &[f64], reduced: &mut [f64]) {
        for_nonzeros(duals, |row, dual| {
            (self.normals.row(row)).for_each(|(j, value)| reduced[j] += dual * value);
        });
    }

    /// Prepares the row of the tableau `leaving + Σ pivot · other = 0`.
    pub(super) fn load_pivot_row(&self, leaving: usize, work: &mut Work) {
        let (n, m) = self.size();
        if self.is_tall {
            let solved = zeroed(&mut work.solved, n);
            (self.normals.row(self.normal_of(leaving))).for_each(|(j, value)| solved[j] = value);
            self.factor.solve(solved);
        } else {
            let solved = zeroed(&mut work.solved, m);
            solved[self.places[leaving] as usize] = 1.0;
            self.factor.solve_transposed(solved);
        }
    }

    /// One entry of the prepared row.
    pub(super) fn pivot(&self, variable: usize, work: &Work) -> f64 {
        match self.is_tall {
            true => -work.solved[self.places[variable] as usize],
            false => self.columns.dot(variable, &work.solved),
        }
    }

    /// Calls `visit` with the entries of the prepared row; it may be given zeros too.
    #[inline]
    pub(super) fn for_pivots(
        &self,
        leaving: usize,
        work: &mut Work,
        mut visit: impl FnMut(usize, f64),
    ) {
        let n = self.size().0;
        if self.is_tall {
            visit(leaving, 1.0);
            let other = |place: usize| self.variable_of(self.others[place]);
            return for_nonzeros(&work.solved, |place, entry| visit(other(place), -entry));
        }
        work.pivots.resize(n, 0.0);
        work.used.clear();
        let (pivots, mut entries) = (&mut work.pivots[..], 0);
        for_nonzeros(&work.solved, |row, entry| {
            work.used.push(row);
            visit(n + row, entry);
            entries += self.normals.row(row).len();
            (self.normals.row(row)).for_each(|(j, value)| pivots[j] -= entry * value);
        });
        let mut collect = |j: usize| visit(j, take(&mut pivots[j]));
        if entries > n {
            (0..n).for_each(collect);
        } else {
            let touched = work.used.iter().flat_map(|&row| self.normals.row(row));
            touched.for_each(|entry| collect(entry.0));
        }
    }

    /// Makes `entering` basic in place of the variable whose row is prepared. `rate` is its rate
    /// in the latest direction, if no other variable drove that.
    pub(super) fn exchange(
        &mut self,
        leaving: usize,
        entering: usize,
        rate: Option<f64>,
        work: &mut Work,
    ) {
        let (row, place) = (
            self.places[leaving] as usize,
            self.places[entering] as usize,
        );
        if self.is_tall {
            self.factor.update(place, &work.solved, 1.0);
            self.others[place] = narrow(self.normal_of(leaving));
        } else {
            if rate.is_none() {
                work.rates.fill(0.0);
                self.add_column(entering, 1.0, &mut work.rates);
                self.factor.solve(&mut work.rates);
            }
            (self.factor).update(row, &work.rates, rate.map_or(1.0, |rate| -rate));
        }
        self.basic[row] = narrow(entering);
        self.places.swap(leaving, entering);
    }
}
