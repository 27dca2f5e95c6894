//! One step of the active-set method: a direction, its length, and the change of roles at its end.

use std::mem::take;

use super::basis::{OVERSHOOT, Role};
use super::search::Search;
use crate::matrix::{dot, largest, narrow};
use crate::program::priced::noise_along;

/// Rates below this share of a direction's largest are rounding error.
const NOISE: f64 = 1e-14;
/// Rates below this share stop no step.
const NO_PIVOT: f64 = 1e-11;
/// A pivot below this share is taken only from a fresh factor.
const SMALL_PIVOT: f64 = 1e-6;
/// A slope below this share of its terms is rounding error.
const LEVEL: f64 = 1e-13;
/// Curvature below this share of its diagonal terms is rounding error.
const STRAIGHT: f64 = 1e-12;
/// Curvature from updates is measured anew once it is below this share of its terms.
const DOUBTFUL: f64 = 1e-8;
/// Edge lengths are estimated anew once one has grown to this.
const STALE_LENGTH: f64 = 1e8;

/// Vectors that every step fills anew.
#[derive(Default)]
pub(super) struct Scratch {
    /// The rates of the free variables.
    free: Vec<f64>,
    /// The rates of the basic variables.
    basic: Vec<f64>,
    /// `(variable, rate)` of all that move.
    moving: Vec<(usize, f64)>,
    /// The change of the gradient along the direction, for the columns.
    bend: Vec<f64>,
    /// A row of the basis's inverse.
    inverse: Vec<f64>,
    /// That row times the unscaled columns; zero between steps.
    pivots: Vec<f64>,
}

/// The variable that ends a step.
#[derive(Clone, Copy)]
struct Obstacle {
    variable: usize,
    /// Its rate, as a share of the direction's largest.
    pivot: f64,
    distance: f64,
    role: Role,
}

impl Search<'_> {
    /// Makes a held variable free, and gives it a column of the triangle.
    pub(super) fn release(&mut self, variable: usize) {
        let mut column = take(&mut self.scratch.free);
        column.clear();
        if !self.basis.free.is_empty() {
            self.follow([(variable, 1.0)].into_iter());
            if self.bend().1 > 0.0 {
                let (basis, Scratch { bend, inverse, .. }) = (&*self.basis, &mut self.scratch);
                let at = |j: usize| bend.get(j).copied().unwrap_or(0.0);
                inverse.clear();
                inverse.extend(basis.basic.iter().map(|&j| at(j as usize)));
                basis.factor.solve_transposed(inverse);
                let reduced = |&j: &usize| at(j) - basis.columns.dot(j, inverse);
                column.extend(basis.free.iter().map(reduced));
                basis.triangle.solve_transposed(&mut column);
            }
        }
        self.basis.triangle.push(&column);
        self.basis.free.push(variable);
        self.basis.roles[variable] = Role::Free;
        self.scratch.free = column;
        self.is_last_doubtful = true;
    }

    /// Completes the rates of some nonbasic variables to a direction that keeps the rows, and
    /// returns its largest rate.
    fn follow(&mut self, rates: impl Iterator<Item = (usize, f64)>) -> f64 {
        let (basis, Scratch { basic, moving, .. }) = (&*self.basis, &mut self.scratch);
        basic.clear();
        basic.resize(basis.basic.len(), 0.0);
        moving.clear();
        for (variable, rate) in rates.filter(|entry| entry.1 != 0.0) {
            basis.add_column(variable, -rate, basic);
            moving.push((variable, rate));
        }
        basis.factor.solve(basic);
        let rates = basis.basic.iter().zip(&*basic).filter(|e| *e.1 != 0.0);
        moving.extend(rates.map(|(&variable, &rate)| (variable as usize, rate)));
        let size = moving.iter().fold(0.0, |most, e| e.1.abs().max(most));
        moving.retain(|entry| entry.1.abs() > NOISE * size);
        size
    }

    /// Fills `scratch.bend`, and returns the direction's curvature and its diagonal terms.
    fn bend(&mut self) -> (f64, f64) {
        if self.weight == 0.0 {
            return (0.0, 0.0);
        }
        let (units, n) = (&self.basis.units, self.data.columns());
        let Scratch { bend, moving, .. } = &mut self.scratch;
        bend.clear();
        bend.resize(n, 0.0);
        let columns = moving.iter().filter(|entry| entry.0 < n);
        let mut terms = 0.0;
        for &(j, rate) in columns.clone() {
            let multiple = self.weight * rate * units[j];
            for (other, value) in self.data.hessian.row(j) {
                bend[other] += multiple * value;
            }
            terms += multiple * rate * units[j] * self.data.diagonal[j];
        }
        bend.iter_mut().zip(units).for_each(|(b, unit)| *b *= unit);
        (columns.map(|&(j, rate)| rate * bend[j]).sum(), terms)
    }

    /// Newton's direction; or, for a doubtful last variable, the one that moves it downhill and
    /// leaves the reduced costs of the other free ones as they are.
    fn direction(&mut self) -> f64 {
        let (mut rates, free) = (take(&mut self.scratch.free), take(&mut self.basis.free));
        let triangle = &self.basis.triangle;
        rates.clear();
        if self.is_last_doubtful {
            rates.extend(triangle.last_column().map(|entry| -entry));
            triangle.solve(&mut rates);
            rates.push(1.0);
            let slopes = free.iter().zip(&rates).map(|(&j, r)| self.reduced[j] * r);
            if slopes.sum::<f64>() > 0.0 {
                rates.iter_mut().for_each(|rate| *rate = -*rate);
            }
        } else {
            rates.extend(free.iter().map(|&j| -self.reduced[j]));
            triangle.solve_transposed(&mut rates);
            triangle.solve(&mut rates);
        }
        let size = self.follow(free.iter().copied().zip(rates.iter().copied()));
        (self.scratch.free, self.basis.free) = (rates, free);
        size
    }

    pub(super) fn step(&mut self) {
        let size = self.direction();
        let (mut slope, mut slope_terms, mut value_terms) = (0.0, 0.0, 0.0);
        for &(j, rate) in &self.scratch.moving {
            slope += self.gradient[j] * rate;
            slope_terms += self.terms[j] * rate.abs();
            value_terms += (self.gradient[j] * self.basis.x[j]).abs();
        }
        let (curvature, curvature_terms) = self.bend();
        let stray = self.weight * self.basis.stiffness * (NO_PIVOT * size).powi(2);
        let is_curved = curvature > STRAIGHT * curvature_terms + stray;
        if !(size.is_finite() && slope.is_finite() && (is_curved || self.is_last_doubtful)) {
            // The triangle has lost touch with the Hessian; its variables will be released anew.
            self.has_doubt |= !slope.is_finite();
            self.basis.park_free();
            (self.is_stationary, self.is_last_doubtful) = (true, false);
            return;
        }
        let was_doubtful = self.is_last_doubtful;
        if was_doubtful {
            let pivot = if is_curved { curvature.sqrt() } else { 0.0 };
            self.basis.triangle.set_last_pivot(pivot);
        }
        if slope >= -LEVEL * slope_terms {
            if was_doubtful {
                self.pass_over();
            } else {
                self.is_stationary = true;
            }
            return;
        }
        let best = -slope / if is_curved { curvature } else { 0.0 };
        let obstacle = self.obstacle(size, best);
        let is_shaky = obstacle.is_some_and(|obstacle| {
            obstacle.pivot < SMALL_PIVOT && self.basis.roles[obstacle.variable] == Role::Basic
        });
        if is_shaky && !self.basis.factor.is_fresh() {
            return self.refactor();
        }
        let distance = obstacle.map_or(best, |obstacle| obstacle.distance);
        if distance.is_infinite() {
            return self.follow_ray();
        }
        let has_gained = -slope * distance > LEVEL * value_terms && distance * size > OVERSHOOT;
        self.stalls = if has_gained { 0 } else { self.stalls + 1 };
        self.advance(distance, obstacle, curvature_terms > 0.0);
        if obstacle.is_some() {
            self.is_stationary = self.has_level_free();
            self.is_last_doubtful = self.lacks_curvature();
        } else {
            self.is_stationary |= !was_doubtful;
            self.is_last_doubtful = false;
        }
    }

    fn has_level_free(&self) -> bool {
        let mut free = self.basis.free.iter();
        free.all(|&j| self.reduced[j].abs() <= LEVEL * self.dual_size)
    }

    fn lacks_curvature(&self) -> bool {
        let triangle = &self.basis.triangle;
        !self.basis.free.is_empty() && {
            let terms: f64 = triangle.last_column().map(|entry| entry * entry).sum();
            let least = terms + 1e-6 * self.weight * self.basis.stiffness;
            triangle.last_pivot().powi(2) <= DOUBTFUL * least
        }
    }

    /// Holds the last free variable again, and overlooks it until reduced costs are next computed.
    fn pass_over(&mut self) -> Option<usize> {
        let variable = self.basis.free.pop()?;
        self.basis.triangle.remove(self.basis.free.len());
        self.basis.hold(variable);
        self.reduced[variable] = 0.0;
        self.is_stationary |= self.basis.free.is_empty();
        self.is_last_doubtful = false;
        Some(variable)
    }

    /// Keeps a direction that nothing stops if it falls by more than rounding error.
    fn follow_ray(&mut self) {
        let (data, priced) = (self.data, self.priced);
        let mut direction = vec![0.0; data.columns()];
        for &(j, rate) in self.scratch.moving.iter().filter(|e| e.0 < data.columns()) {
            direction[j] = rate * self.basis.units[j];
        }
        let noise = (self.noise).get_or_insert_with(|| priced.noise(data, self.request));
        let falls = |ray: &Vec<f64>| dot(&priced.cost, ray) < -noise_along(noise, ray);
        if self.is_repairing || !falls(&direction) {
            self.pass_over();
            return;
        }
        let ray = data.clean_ray(direction, self.weight);
        if ray.is_none() && !self.basis.factor.is_fresh() {
            return self.refactor();
        }
        self.has_doubt |= ray.is_none();
        let ray = ray.filter(falls);
        if let (Some(variable), Some(ray)) = (self.pass_over(), ray) {
            self.lengths[variable] = f64::INFINITY;
            self.rays.push(ray);
        }
    }

    /// Harris's ratio test: of the limits within a small overshoot of the nearest, the one that
    /// is met fastest. `None` if a step of length `best` passes them all.
    fn obstacle(&self, size: f64, best: f64) -> Option<Obstacle> {
        let basis = &*self.basis;
        let moving = self.scratch.moving.iter();
        let candidates = moving.filter(|entry| entry.1.abs() > NO_PIVOT * size);
        let ahead = |j: usize, rate: f64| {
            // An infeasible variable stops where it becomes feasible, and never on its way out.
            let side = if self.is_repairing {
                self.gradient[j] * rate
            } else {
                0.0
            };
            let (limit, role) = if (rate > 0.0) != (side < 0.0) {
                (basis.upper[j], Role::AtUpper)
            } else {
                (basis.lower[j], Role::AtLower)
            };
            let room = (limit - basis.x[j]) * rate.signum();
            (if side > 0.0 { f64::INFINITY } else { room }, role)
        };
        let reach = candidates.clone().fold(best, |reach, &(j, rate)| {
            let room = (ahead(j, rate).0 + OVERSHOOT).max(0.0);
            if room < reach * rate.abs() {
                room / rate.abs()
            } else {
                reach
            }
        });
        if reach >= best {
            return None;
        }
        let mut found: Option<Obstacle> = None;
        for &(variable, rate) in candidates {
            let (room, role) = ahead(variable, rate);
            let pivot = rate.abs() / size;
            if found.is_none_or(|found| pivot > found.pivot) && room / rate.abs() <= reach {
                let distance = (room / rate.abs()).max(0.0);
                found = Some(Obstacle {
                    variable,
                    pivot,
                    distance,
                    role,
                });
            }
        }
        found
    }

    fn advance(&mut self, distance: f64, obstacle: Option<Obstacle>, is_bent: bool) {
        self.basis.is_settled = false;
        for &(j, rate) in &self.scratch.moving {
            self.basis.x[j] += distance * rate;
        }
        let mut is_stale = is_bent && distance > 0.0;
        if is_stale {
            for (j, bend) in self.scratch.bend.iter().enumerate() {
                self.gradient[j] += distance * bend;
                self.terms[j] += distance * bend.abs();
            }
        }
        if let Some(Obstacle { variable, role, .. }) = obstacle {
            if let Some(at) = self.basis.free.iter().position(|&j| j == variable) {
                self.basis.free.remove(at);
                self.basis.triangle.remove(at);
            } else {
                self.exchange(variable);
            }
            let is_fixed = self.basis.lower[variable] == self.basis.upper[variable];
            self.basis.roles[variable] = if is_fixed { Role::Fixed } else { role };
            if self.is_repairing {
                self.reduced[variable] -= take(&mut self.gradient[variable]);
                is_stale = self.update_infeasibility();
            }
        }
        if is_stale {
            self.reprice();
        }
    }

    /// Gives a basic variable's place to the free variable with the largest pivot.
    fn exchange(&mut self, leaving: usize) {
        let (basis, scratch) = (&mut *self.basis, &mut self.scratch);
        let row = basis.basic.iter().position(|&j| j as usize == leaving);
        let row = row.expect("only basic and free variables move");
        scratch.inverse.clear();
        scratch.inverse.resize(basis.basic.len(), 0.0);
        scratch.inverse[row] = 1.0;
        basis.factor.solve_transposed(&mut scratch.inverse);
        let mut at = 0;
        if basis.free.len() == 1 {
            let inverse = -1.0 / scratch.free[0];
            scratch.basic.iter_mut().for_each(|rate| *rate *= inverse);
            basis.triangle.remove(0);
        } else {
            let pivots = &mut scratch.free;
            pivots.clear();
            pivots.extend((basis.free.iter()).map(|&j| basis.columns.dot(j, &scratch.inverse)));
            let most = largest(pivots);
            at = pivots.iter().rposition(|p| p.abs() == most).unwrap_or(0);
            let inverse = -1.0 / pivots[at];
            pivots.iter_mut().for_each(|pivot| *pivot *= inverse);
            basis.triangle.fold(at, pivots);
            scratch.basic.fill(0.0);
            basis.add_column(basis.free[at], 1.0, &mut scratch.basic);
            basis.factor.solve(&mut scratch.basic);
        }
        let entering = basis.free.remove(at);
        basis.factor.update(row, &scratch.basic);
        basis.basic[row] = narrow(entering);
        basis.roles[entering] = Role::Basic;
        let pivot = scratch.basic[row];
        self.update_prices(entering, pivot);
    }

    /// Carries the reduced costs and the edge lengths over an exchange.
    fn update_prices(&mut self, entering: usize, pivot: f64) {
        let (units, rows, n) = (&self.basis.units, &self.data.rows, self.data.columns());
        let Scratch {
            inverse, pivots, ..
        } = &mut self.scratch;
        if self.lengths[entering] > STALE_LENGTH {
            let finite = self.lengths.iter_mut().filter(|length| length.is_finite());
            finite.for_each(|length| *length = 1.0);
        }
        let shift = self.reduced[entering] / pivot;
        let growth = self.lengths[entering].min(STALE_LENGTH) / (pivot * pivot);
        let mut update = |j: usize, entry: f64| {
            self.reduced[j] -= shift * entry;
            let length = growth * entry * entry;
            if length > self.lengths[j] {
                self.lengths[j] = length;
            }
        };
        pivots.resize(n, 0.0);
        let used = inverse.iter().enumerate().filter(|entry| *entry.1 != 0.0);
        let mut entries = 0;
        for (row, &entry) in used.clone() {
            update(n + row, entry);
            let multiple = entry / units[n + row];
            entries += rows.row(row).len();
            for (j, value) in rows.row(row) {
                pivots[j] += multiple * value;
            }
        }
        let mut collect = |j: usize| update(j, take(&mut pivots[j]) * units[j]);
        if entries > n {
            (0..n).for_each(collect);
        } else {
            used.for_each(|(row, _)| rows.row(row).for_each(|entry| collect(entry.0)));
        }
        self.reduced[entering] = 0.0;
        self.dual_size = self.dual_size.max(self.terms[entering]);
    }
}
