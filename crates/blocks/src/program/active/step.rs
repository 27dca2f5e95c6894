//! One step of the active-set method: a direction, its length, and the change of roles at its end.

use std::mem::take;

use super::basis::Role;
use super::search::{Scratch, Search};
use crate::matrix::{larger, largest};
use crate::program::measure::STRAIGHT;

/// Rates below this share of a direction's largest are rounding error.
const NOISE: f64 = 1e-14;
/// Rates below this share stop no step.
const NO_PIVOT: f64 = 1e-11;
/// A pivot below this share is taken only from a fresh factor.
const SMALL_PIVOT: f64 = 1e-6;
/// A slope below this share of its terms is rounding error.
const LEVEL: f64 = 1e-13;
/// Once there is a ray, the search ends before a step that is this many times the size of the point.
const TOO_FAR: f64 = 1e3;
/// A step to a minimum that moves no scaled variable further than this is none.
const NO_STEP: f64 = 1e-15;
/// Curvature from updates is measured anew once it is below this share of its terms.
const DOUBTFUL: f64 = 1e-8;
/// Edge lengths are estimated anew once one has grown to this.
const STALE_LENGTH: f64 = 1e8;
/// The slacks of a tall program are tested so many at a time.
const RUN: usize = 8;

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
            self.bend_on(self.basis.free.len(), &mut column);
        }
        self.basis.triangle.push(&column);
        self.basis.free.push(variable);
        self.basis.roles[variable] = Role::Free;
        self.scratch.free = column;
        self.is_last_doubtful = true;
    }

    /// R⁻ᵀ times the change of the first `count` free reduced costs along the latest direction.
    /// `column` stays empty if the direction meets no curvature.
    fn bend_on(&mut self, count: usize, column: &mut Vec<f64>) {
        if self.bend().1 > 0.0 {
            let (basis, scratch) = (&*self.basis, &mut self.scratch);
            scratch.duals.resize(basis.frame.basic.len(), 0.0);
            (basis.frame).duals(&scratch.bend, &mut scratch.work, &mut scratch.duals);
            let at = |j: usize| scratch.bend.get(j).copied().unwrap_or(0.0);
            let reduced = |&j: &usize| at(j) - basis.frame.columns.dot(j, &scratch.duals);
            column.extend(basis.free[..count].iter().map(reduced));
            basis.triangle.solve_transposed(column);
        }
    }

    /// Completes the rates of some nonbasic variables to a direction that keeps the rows, and
    /// returns its largest rate.
    fn follow(&mut self, rates: impl Iterator<Item = (usize, f64)>) -> f64 {
        let Scratch {
            driving,
            moving,
            work,
            ..
        } = &mut self.scratch;
        driving.clear();
        driving.extend(rates.filter(|entry| entry.1 != 0.0));
        moving.clone_from(driving);
        let mut size = moving.iter().fold(0.0, |most, e| larger(most, e.1.abs()));
        self.basis
            .frame
            .follow(driving, !self.is_repairing, work, |variable, rate| {
                size = larger(size, rate.abs());
                moving.push((variable, rate));
            });
        if self.weight > 0.0 {
            moving.retain(|entry| entry.1.abs() > NOISE * size);
        }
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
        (self.scratch.free, self.basis.free) = (rates, free);
        self.follow_free()
    }

    fn follow_free(&mut self) -> f64 {
        let (rates, free) = (take(&mut self.scratch.free), take(&mut self.basis.free));
        let size = self.follow(free.iter().copied().zip(rates.iter().copied()));
        (self.scratch.free, self.basis.free) = (rates, free);
        size
    }

    /// Takes the triangle's rounding error out of a doubtful direction. On a ray that error would
    /// pass for curvature, or run into a limit far away.
    fn refine(&mut self) -> f64 {
        let mut error = Vec::new();
        self.bend_on(self.basis.free.len() - 1, &mut error);
        self.basis.triangle.solve(&mut error);
        (self.scratch.free.iter_mut().zip(error)).for_each(|(rate, error)| *rate -= error);
        self.follow_free()
    }

    pub(super) fn step(&mut self) {
        let size = self.direction();
        self.take_direction(size, self.is_last_doubtful && self.basis.free.len() > 1);
    }

    fn take_direction(&mut self, size: f64, is_rough: bool) {
        let (mut slope, mut slope_terms, mut value_terms) = (0.0, 0.0, 0.0);
        let priced = if self.is_repairing {
            usize::MAX
        } else {
            self.data.columns()
        };
        for &(j, rate) in self.scratch.moving.iter().filter(|entry| entry.0 < priced) {
            let rate = if rate.abs() > NOISE * size { rate } else { 0.0 };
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
        // Towards a minimum at zero every term shrinks with the slope, so a step's length counts too.
        let is_still = is_curved && -slope * size <= NO_STEP * curvature;
        if slope >= -LEVEL * slope_terms || is_still {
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
        let is_nearly_straight =
            curvature <= DOUBTFUL * self.weight * self.basis.stiffness * size * size;
        if is_rough && is_nearly_straight && (is_shaky || obstacle.is_none()) {
            let size = self.refine();
            return self.take_direction(size, false);
        }
        if is_shaky && !self.basis.frame.factor.is_fresh() {
            return self.refactor();
        }
        let distance = obstacle.map_or(best, |obstacle| obstacle.distance);
        if distance.is_infinite() {
            return self.follow_ray();
        }
        if !self.is_repairing
            && !self.rays.is_empty()
            && distance * size > TOO_FAR * (1.0 + largest(&self.basis.x))
        {
            return self.give_up();
        }
        let has_gained =
            -slope * distance > LEVEL * value_terms && distance * size > self.basis.overshoot();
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
        free.all(|&j| self.reduced[j].abs() <= 10.0 * LEVEL * self.share_of_duals * self.dual_size)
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

    /// Ends the search for a good point to go with the rays.
    fn give_up(&mut self) {
        self.basis.park_free();
        self.lengths.fill(f64::INFINITY);
        (self.is_stationary, self.is_last_doubtful) = (true, false);
    }

    /// Keeps a direction that nothing stops if it falls by more than rounding error.
    fn follow_ray(&mut self) {
        let (data, priced) = (self.data, self.priced);
        let mut direction = vec![0.0; data.columns()];
        for &(j, rate) in self.scratch.moving.iter().filter(|e| e.0 < data.columns()) {
            direction[j] = rate * self.basis.units[j];
        }
        let noise = (self.noise).get_or_insert_with(|| priced.noise(data, self.request));
        let falls = |ray: &Vec<f64>| priced.falls(noise, ray);
        if self.is_repairing || !falls(&direction) {
            // A linear program's nearly flat rays are found again when its answer is refined.
            let is_wanted = self.weight > 0.0 && priced.falls_at_all(data, &direction);
            let ray = is_wanted
                .then(|| data.clean_ray(direction, self.weight))
                .flatten();
            let variable = self.pass_over();
            self.overlooked.extend(variable.zip(ray));
            return;
        }
        let ray = data.clean_ray(direction, self.weight);
        if ray.is_none() && !self.basis.frame.factor.is_fresh() {
            return self.refactor();
        }
        if ray.is_none() && !self.rays.is_empty() {
            return self.give_up();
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
    fn obstacle(&mut self, size: f64, best: f64) -> Option<Obstacle> {
        let (
            basis,
            Scratch {
                moving, near, work, ..
            },
        ) = (&*self.basis, &mut self.scratch);
        let (x, lower, upper) = (&basis.x[..], &basis.lower[..], &basis.upper[..]);
        let room = |j: usize, rate: f64| {
            ([lower, upper][usize::from(rate > 0.0)][j] - x[j]) * 1_f64.copysign(rate)
        };
        let ahead = |j: usize, rate: f64| {
            let (side, rises) = (self.gradient[j] * rate, rate > 0.0);
            // An infeasible variable stops where it becomes feasible, and never on its way out.
            match self.is_repairing && side != 0.0 {
                false => (room(j, rate), rises),
                true if side > 0.0 => (f64::INFINITY, rises),
                true => (-room(j, -rate), !rises),
            }
        };
        near.clear();
        let mut reach = best;
        let mut look_at = |j: usize, rate: f64, reach: &mut f64| {
            let room = if self.is_repairing {
                ahead(j, rate).0
            } else {
                room(j, rate)
            };
            if (room <= *reach * rate.abs()) & room.is_finite() && rate.abs() > NO_PIVOT * size {
                *reach = reach.min((room + basis.overshoot()).max(0.0) / rate.abs());
                near.push((j, rate));
            }
        };
        moving
            .iter()
            .for_each(|&(j, rate)| look_at(j, rate, &mut reach));
        // Most slacks are far from their limits, which vector instructions see for a run at a time.
        let (n, (runs, rest)) = (self.data.columns(), work.slack_rates().as_chunks::<RUN>());
        let [xs, lowers, uppers] =
            [x, lower, upper].map(|all| &all[n..].as_chunks::<RUN>().0[..runs.len()]);
        for (run, rates) in runs.iter().enumerate() {
            let mut excess = [0.0; 2];
            for at in 0..RUN {
                let end = xs[run][at] + reach * rates[at];
                excess[at % 2] = larger(
                    larger(excess[at % 2], end - uppers[run][at]),
                    lowers[run][at] - end,
                );
            }
            if excess != [0.0; 2] {
                (n + RUN * run..)
                    .zip(rates)
                    .for_each(|(j, &rate)| look_at(j, rate, &mut reach));
            }
        }
        (n + RUN * runs.len()..)
            .zip(rest)
            .for_each(|(j, &rate)| look_at(j, rate, &mut reach));
        if reach >= best {
            return None;
        }
        let mut found: Option<Obstacle> = None;
        for &(variable, rate) in &*near {
            let (room, is_upper) = ahead(variable, rate);
            let role = if is_upper {
                Role::AtUpper
            } else {
                Role::AtLower
            };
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
        let slacks = self.basis.x[self.data.columns()..].iter_mut();
        (slacks.zip(self.scratch.work.slack_rates())).for_each(|(x, rate)| *x += distance * rate);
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

    /// Gives a basic variable's place to the free variable with the largest pivot, and carries the
    /// reduced costs and the edge lengths over.
    fn exchange(&mut self, leaving: usize) {
        let (basis, Scratch { free, work, .. }) = (&mut *self.basis, &mut self.scratch);
        let rate = (basis.free.len() == 1).then(|| free[0]);
        basis.frame.load_pivot_row(leaving, work);
        free.clear();
        free.extend(basis.free.iter().map(|&j| basis.frame.pivot(j, work)));
        let most = largest(free);
        let at = free.iter().rposition(|p| p.abs() == most).unwrap_or(0);
        let (entering, inverse) = (basis.free.remove(at), free[at].recip());
        free.iter_mut().for_each(|pivot| *pivot *= -inverse);
        basis.triangle.fold(at, free);
        if self.lengths[entering] > STALE_LENGTH {
            let finite = self.lengths.iter_mut().filter(|length| length.is_finite());
            finite.for_each(|length| *length = 1.0);
        }
        let shift = self.reduced[entering] * inverse;
        let growth = self.lengths[entering].min(STALE_LENGTH) * inverse * inverse;
        let (reduced, lengths) = (&mut self.reduced[..], &mut self.lengths[..]);
        basis.frame.for_pivots(leaving, work, |j, entry| {
            reduced[j] -= shift * entry;
            lengths[j] = larger(lengths[j], growth * entry * entry);
            self.shortlist.add(j);
        });
        reduced[entering] = 0.0;
        self.dual_size = self.dual_size.max(self.terms[entering]);
        basis.frame.exchange(leaving, entering, rate, work);
        basis.roles[entering] = Role::Basic;
    }
}
