//! The raw result of a simplex or active-set solver, and its first check in doubles.

use std::sync::Arc;

use levelcut_core::Answer;
use levelcut_core::certify::Violation;

use super::duality::{Claim, Source, judge};
use super::measure::is_rounding;
use super::priced::noise_along;
use super::task::{Record, Task};
use crate::matrix::largest;

/// A proven gap below this share of the value is not worth refining,
const EXACT: f64 = 1e-11;
/// nor is one below this share of the value's terms,
const EXACT_FOR_TERMS: f64 = 1e-13;
/// unless those are this many times the value and the largest cost: the point is then far out.
const FAR: f64 = 1e3;
/// For a quadratic program these shares are so many times larger.
const CURVED_LENIENCE: f64 = 1e3;

/// Where a solver ended.
#[derive(Default)]
pub(super) struct Vertex {
    pub(super) x: Vec<f64>,
    /// That of `x`, if it is feasible.
    pub(super) violation: Option<Violation>,
    pub(super) duals: Vec<f64>,
    /// Directions that seem to fall without end. With any, the point need not be optimal.
    pub(super) rays: Vec<Vec<f64>>,
    /// Rays that fall by next to nothing and were passed over, each with the variable behind it.
    pub(super) overlooked: Vec<(usize, Vec<f64>)>,
    /// The basic columns, and then rows.
    pub(super) basis: Vec<usize>,
}

impl Vertex {
    /// The answer, if the point and the rays hold, or the duals prove the point nearly optimal.
    pub(super) fn check(&self, task: Task<'_>, record: &mut Record) -> Option<Answer> {
        let (Task { data, priced, .. }, is_linear) = (task, task.is_linear());
        let is_sound =
            (self.violation).is_some_and(|violation| !is_linear || is_rounding(violation));
        let with_ray = |answer: Answer, ray: &Vec<f64>| answer.with_ray(data.ray(ray.clone()));
        if !self.rays.is_empty() {
            let mut rays = self
                .rays
                .iter()
                .filter(|ray| !is_linear || data.is_ray(ray));
            let first = rays.next().filter(|_| is_sound || record.point.is_some())?;
            if is_sound {
                record.keep(data, self.x.clone());
            }
            return Some(rays.fold(with_ray(record.last_point(), first), with_ray));
        }
        is_sound.then_some(())?;
        let excused: Vec<usize> = self.overlooked.iter().map(|ray| ray.0).collect();
        let claim = Claim {
            x: &self.x,
            row_duals: &self.duals,
            cone_duals: &[],
            excused: &excused,
            source: if is_linear {
                Source::Vertex
            } else {
                Source::Face
            },
        };
        let duality = judge(data, priced, &priced.cost, claim);
        let point = record.keep(data, self.x.clone());
        if self.violation == Some(Violation::default()) {
            record.exact_point = Some(Arc::clone(&point));
        }
        let value = task.request.value(&point).abs();
        let terms = noise_along(&priced.terms, &self.x) + priced.weight * point.cost().abs();
        let exact =
            EXACT * value + EXACT_FOR_TERMS * terms.min(FAR * (value + largest(&priced.terms)));
        let allowed = if is_linear {
            exact
        } else {
            CURVED_LENIENCE * exact
        };
        record.blame = duality.weakest();
        // Beside a ray that falls, the value only steers the prices, and no other solver is needed.
        let allowed = if excused.is_empty() {
            allowed
        } else {
            f64::INFINITY
        };
        // A point that owes its value to breaking a limit has a negative excess.
        let excess = (duality.excess().ok())
            .filter(|&excess| excess.abs() <= allowed.max(task.request.accuracy))?;
        record.blame = None;
        record.duals.clone_from(&self.duals);
        let rays = self.overlooked.iter().map(|ray| &ray.1);
        Some(rays.fold(task.answer(point, excess), with_ray))
    }
}
