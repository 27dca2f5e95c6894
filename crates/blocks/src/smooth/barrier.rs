//! A primal-dual barrier method that stays strictly feasible, in a box that makes the set compact.

use faer::{MatMut, MatRef};
use levelcut_core::Cholesky;
use levelcut_core::Stop;

use super::landscape::{Landscape, Site};
use super::range::Range;
use crate::matrix::dot;

const MOST_STEPS: usize = 300;
/// The aim for the proven gap, as a share of the change of the objective over the size of `x`.
const GAP: f64 = 1e-11;
/// A slope below this share of its terms is flat, as for every kind of block.
const FLAT: f64 = 1e-9;
/// The rounding error of a gradient, as a share of the Hessian's entries times those of `x`.
const GRADIENT_ROUNDING: f64 = 1e-12;
/// Where every term vanishes, as for eˣ, a change of the objective below this share of its change
/// around the start (or of 1, if that is less) is nothing.
const VANISHED: f64 = 1e-13;
/// A step goes at most this share of the way to a limit.
const TO_LIMIT: f64 = 0.995;
/// The factor on the barrier's weight once the point is near its centre.
const SHRINK: f64 = 0.05;

pub(super) struct Outcome {
    pub(super) x: Vec<f64>,
    /// A lower bound on the objective without the walls; −∞ if none was proven.
    pub(super) bound: f64,
    pub(super) value: f64,
    /// Whether the point is next to a wall.
    pub(super) is_at_wall: bool,
}

/// What the multipliers at one iterate prove.
struct Proof {
    /// How far the value can lie above the minimum within the walls.
    boxed_gap: f64,
    /// The same without the walls; infinite if a slope that is not flat leads to one.
    gap: f64,
    is_walled: bool,
    /// The gap to aim for.
    aim: f64,
}

pub(super) struct Barrier<'s, 'a> {
    landscape: Landscape<'s, 'a>,
    ranges: &'s [Range],
    here: Site,
    /// The multipliers of the limit functions, then of each variable's lower and upper limit.
    duals: Vec<f64>,
    /// The barrier's weight.
    weight: f64,
    hessian: Vec<f64>,
    vanished: f64,
}

impl<'s, 'a> Barrier<'s, 'a> {
    /// `None` unless `start` is strictly feasible, with finite functions.
    pub(super) fn new(
        mut landscape: Landscape<'s, 'a>,
        ranges: &'s [Range],
        start: &[f64],
    ) -> Option<Self> {
        let mut here = Site::default();
        landscape.visit(start, &mut here, None).then_some(())?;
        let (mut weight, mut change) = (0.0_f64, 0.0);
        for (j, range) in ranges.iter().enumerate() {
            weight = weight.max(0.1 * here.terms[j] * (range.upper - range.lower));
            change += here.terms[j] * (1.0 + start[j].abs());
        }
        let mut barrier = Self {
            landscape,
            ranges,
            here,
            duals: Vec::new(),
            weight: weight.max(f64::MIN_POSITIVE.sqrt()),
            hessian: vec![0.0; start.len() * start.len()],
            vanished: VANISHED * change.min(1.0),
        };
        let rooms = barrier.rooms(&barrier.here);
        barrier.duals = rooms.map(|room| barrier.weight / room).collect();
        Some(barrier)
    }

    /// The distance to each limit, in the order of `duals`. A fixed variable has none to keep.
    fn rooms<'r>(&'r self, site: &'r Site) -> impl Iterator<Item = f64> + 'r {
        let sides = |(range, x): (&Range, &f64)| match range.lower < range.upper {
            true => [x - range.lower, range.upper - x],
            false => [f64::INFINITY; 2],
        };
        let sides = self.ranges.iter().zip(&site.x).flat_map(sides);
        site.limits.iter().map(|limit| -limit).chain(sides)
    }

    /// Steps until the gap is closed, the walls are shown to matter, or `is_enough` of the point.
    pub(super) fn run(mut self, stop: &Stop<'_>, is_enough: impl Fn(&[f64]) -> bool) -> Outcome {
        let (mut bound, mut failures) = (f64::NEG_INFINITY, 0);
        let mut trial = Site::default();
        for _ in 0..MOST_STEPS {
            let limits = &self.duals[..self.here.limits.len()];
            (self.landscape).hessian(&self.here, limits, self.ranges, &mut self.hessian);
            let proof = self.proof();
            bound = bound.max(self.here.value - proof.gap);
            let is_done =
                proof.gap <= proof.aim || (proof.is_walled && proof.boxed_gap <= proof.aim);
            if is_done || failures == 4 || is_enough(&self.here.x) || stop.is_due() {
                break;
            }
            let decrement = self.step(&mut trial);
            if decrement.is_none_or(|decrement| decrement <= self.weight) {
                // Past the aim, only a slope towards a wall is left to flatten.
                let is_spent = decrement.is_none() || self.weight < 1e-6 * proof.aim;
                failures += usize::from(is_spent);
                self.weight *= SHRINK;
            }
        }
        Outcome {
            is_at_wall: (self.ranges.iter().zip(&self.here.x))
                .any(|(range, &x)| range.is_at_wall(x)),
            value: self.here.value,
            x: self.here.x,
            bound,
        }
    }

    /// By convexity the Lagrangian lies above its tangent, whose minimum over a box is known.
    fn proof(&self) -> Proof {
        let (here, n) = (&self.here, self.ranges.len());
        let duals = &self.duals[..here.limits.len()];
        let (mut boxed_gap, mut is_walled) = (-dot(duals, &here.limits), false);
        let (mut gap, mut change) = (boxed_gap, 0.0);
        for (j, range) in self.ranges.iter().enumerate() {
            let (x, mut slope, mut terms) = (here.x[j], here.gradient[j], here.terms[j]);
            for (dual, normal) in duals.iter().zip(here.normals.chunks(n)) {
                slope += dual * normal[j];
                terms += (dual * normal[j]).abs();
            }
            let row = self.hessian[j * n..][..n].iter().zip(&here.x);
            let hidden: f64 = row.map(|(entry, x)| (entry * x).abs()).sum();
            let (room, is_wall) = match slope > 0.0 {
                true => (x - range.lower, range.has_lower_wall),
                false => (range.upper - x, range.has_upper_wall),
            };
            let (width, fall) = (range.upper - range.lower, slope.abs() * room);
            let is_near = range.is_near(room);
            let rounding = if is_near { 0.0 } else { GRADIENT_ROUNDING };
            let is_flat = slope.abs() <= FLAT * terms + here.noise[j] + rounding * hidden;
            let charge = if is_flat {
                fall.min(slope.abs() * x.abs())
            } else {
                fall
            };
            boxed_gap += charge;
            if !is_wall || is_flat || slope.abs() * width <= self.vanished {
                gap += charge;
            } else {
                gap = f64::INFINITY;
                is_walled |= is_near;
            }
            change += (terms * (x.abs() + 1e-3 * width.min(1.0))).max(1e-3 * hidden * x.abs());
        }
        Proof {
            boxed_gap,
            gap,
            is_walled,
            aim: GAP * change + 10.0 * self.vanished,
        }
    }

    /// The objective with the barrier, and its rounding error.
    fn merit(&self, site: &Site) -> (f64, f64) {
        let logs = self.rooms(site).filter(|room| *room != f64::INFINITY);
        let barrier = self.weight * logs.map(f64::ln).sum::<f64>();
        let moved = site.terms.iter().zip(&site.x).map(|(t, x)| t * x.abs());
        let size = site.size + barrier.abs() + moved.sum::<f64>();
        (site.value - barrier, 8.0 * f64::EPSILON * size)
    }

    /// Newton's direction, and the slope of the merit along it.
    fn direction(&mut self, rooms: &[f64]) -> Option<(Vec<f64>, f64)> {
        let (n, limits) = (self.ranges.len(), self.here.limits.len());
        let (matrix, mut gradient) = (&mut self.hessian, self.here.gradient.clone());
        for (i, normal) in self.here.normals.chunks(n).enumerate() {
            for (j, row) in matrix.chunks_mut(n).enumerate() {
                gradient[j] += self.weight / rooms[i] * normal[j];
                let multiple = self.duals[i] / rooms[i] * normal[j];
                (row.iter_mut().zip(normal)).for_each(|(entry, other)| *entry += multiple * other);
            }
        }
        for j in 0..n {
            let (below, above) = (limits + 2 * j, limits + 2 * j + 1);
            gradient[j] += self.weight / rooms[above] - self.weight / rooms[below];
            matrix[j * n + j] = matrix[j * n + j].max(0.0)
                + (self.duals[below] / rooms[below] + self.duals[above] / rooms[above]);
            if rooms[below].is_infinite() {
                (0..n).for_each(|i| (matrix[i * n + j], matrix[j * n + i]) = (0.0, 0.0));
                (matrix[j * n + j], gradient[j]) = (1.0, 0.0);
            }
        }
        // Rounding error and finite differences can leave the matrix a little indefinite.
        let factors = (0..17).find_map(|attempt| {
            let factors = Cholesky::new(MatRef::from_row_major_slice(matrix, n, n));
            (0..n).for_each(|j| matrix[j * n + j] *= 1.0 + 10_f64.powi(attempt - 15));
            factors
        })?;
        let mut direction: Vec<_> = gradient.iter().map(|slope| -slope).collect();
        factors.solve(MatMut::from_column_major_slice_mut(&mut direction, n, 1));
        let slope = dot(&gradient, &direction);
        slope.is_finite().then_some((direction, slope))
    }

    /// Takes a damped Newton step and returns the squared Newton decrement, or `None` if stuck.
    fn step(&mut self, trial: &mut Site) -> Option<f64> {
        let rooms: Vec<_> = self.rooms(&self.here).collect();
        let (direction, slope) = self.direction(&rooms)?;
        let normals = self.here.normals.chunks(direction.len());
        let sides = direction.iter().flat_map(|&rate| [rate, -rate]);
        let rates: Vec<_> = (normals.map(|n| -dot(n, &direction)).chain(sides)).collect();
        let closing = rooms.iter().zip(&rates).filter(|pair| *pair.1 < 0.0);
        let mut length = closing.fold(1.0, |most, (room, rate)| {
            (-TO_LIMIT * room / rate).min(most)
        });
        let (merit, rounding) = self.merit(&self.here);
        let mut x = self.here.x.clone();
        let is_found = (0..60).any(|_| {
            for ((x, from), rate) in x.iter_mut().zip(&self.here.x).zip(&direction) {
                *x = from + length * rate;
            }
            let is_better = self.landscape.visit(&x, trial, Some(&self.here))
                && (self.rooms(trial).zip(&rooms)).all(|(new, old)| new >= 1e-3 * old)
                && self.merit(trial).0 <= merit + 1e-4 * length * slope + rounding;
            length *= 0.5;
            is_better
        });
        is_found.then_some(())?;
        std::mem::swap(&mut self.here, trial);
        // A multiplier far below the barrier's own would hide its limit from the next step.
        let least: Vec<_> = self
            .rooms(&self.here)
            .map(|room| 0.5 * self.weight / room)
            .collect();
        for (at, dual) in self.duals.iter_mut().enumerate() {
            *dual = ((self.weight - *dual * rates[at]) / rooms[at]).max(least[at]);
        }
        Some(-slope)
    }
}
