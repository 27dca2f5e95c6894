//! Mixed-integer linear programs.
//!
//! A knapsack goes to its dynamic program, and another small program to a tree of our own. For the
//! rest the relaxation is solved and checked first: it gives the rays, since with rational data the hull
//! of the whole points has the same ones, and a floor under the bound. HiGHS's branch and bound
//! follows. Its bound cannot be checked, so it counts only on scales that HiGHS's absolute tolerances
//! can resolve, and only if its point is whole and attains it. Else an exact search decides.

use levelcut_core::{Answer, Request};

use super::branch::{self, whole_point};
use super::continuous::Continuous;
use super::data::Data;
use super::knapsack;
use super::priced::Priced;
use super::refine::{Refined, Refiner};
use super::simplex::{LOOSE, Simplex};
use super::small_tree::SmallTree;
use super::task::{Record, Task};
use super::vertex::Vertex;
use crate::highs::{Ending, Setting};
use crate::matrix::largest;

/// A scaled cost is resolved if it is this many times HiGHS's tolerance.
const RESOLVED: f64 = 1e3;
/// HiGHS drops or mistreats matrix entries below this.
const LEAST_ENTRY: f64 = 1e-9;
/// A point attains a bound within this share of the value's terms, beyond the gap asked for.
const ATTAINED: f64 = 1e-9;

pub(super) struct Integer {
    pub(super) relaxation: Continuous,
    simplex: Option<Simplex>,
    /// Made at the first solve that is no knapsack's, if the program is small.
    small_tree: Option<Option<SmallTree>>,
    /// The best whole point.
    record: Record,
    has_big_m: bool,
    has_tiny_entry: bool,
}

/// What HiGHS claims, in the request's own units.
struct Claim {
    ending: Ending,
    x: Option<Vec<f64>>,
    bound: f64,
    /// The least cost that it can tell from zero.
    resolution: f64,
}

impl Integer {
    pub(super) fn new(data: &Data) -> Self {
        Self {
            relaxation: Continuous::new(data),
            simplex: None,
            small_tree: None,
            record: Record::default(),
            has_tiny_entry: data
                .rows
                .value
                .iter()
                .any(|entry| entry.abs() <= LEAST_ENTRY),
            has_big_m: data.has_big_m(),
        }
    }

    /// The plans made so far have costs or usage that no longer hold.
    pub(super) fn take_in_costs(&mut self, data: &Data) {
        self.relaxation.take_in_costs(data);
        self.record.point = self
            .record
            .point
            .take()
            .map(|plan| data.point(plan.values()));
    }

    pub(super) fn solve(&mut self, task: Task<'_>) -> Answer {
        let Task { data, request, .. } = task;
        if let Some(answer) = knapsack::solve(task, &mut self.record) {
            return answer;
        }
        let small_tree = self.small_tree.get_or_insert_with(|| SmallTree::new(data));
        if let Some(answer) =
            (small_tree.as_mut()).and_then(|own| own.solve(task, &mut self.record))
        {
            return answer;
        }
        // Within finite limits there is no ray, so HiGHS's own relaxation serves.
        let is_open = (data.lower.iter().chain(&data.upper)).any(|limit| limit.is_infinite());
        let relaxed = is_open.then(|| self.relaxation.solve(task));
        let floor = relaxed
            .as_ref()
            .map_or(f64::NEG_INFINITY, |lp| lp.estimate(request).value());
        let rays = relaxed.as_ref().map_or(&[][..], Answer::rays);
        let values = relaxed
            .as_ref()
            .and_then(|lp| lp.points().first())
            .map(|plan| plan.values());
        let whole = values.and_then(|x| whole_point(data, &x));
        let whole = whole.map(|x| self.record.keep(data, x));
        let is_settled = whole.is_some_and(|point| {
            let value = request.sum(&point);
            value.value() - floor <= request.accuracy.max(1e-2 * ATTAINED * value.value().abs())
        });
        let bound = if floor == f64::INFINITY || is_settled {
            floor
        } else if floor > f64::NEG_INFINITY || rays.is_empty() {
            // Where the relaxation proves nothing, HiGHS may have overlooked a ray.
            let bound = self.minimise(task).max(floor);
            if is_open && floor == f64::NEG_INFINITY && bound.is_finite() {
                floor
            } else {
                bound
            }
        } else {
            self.find_point(task)
        };
        match self.record.point.clone() {
            None if bound == f64::INFINITY => Answer::infeasible(),
            None => Answer::unknown(),
            Some(point) => {
                let bound = if bound == f64::INFINITY {
                    f64::NEG_INFINITY
                } else {
                    bound
                };
                (rays.iter().cloned()).fold(Answer::inexact(point, bound), Answer::with_ray)
            }
        }
    }

    /// A ray proves nothing about an empty set, so it needs a whole point. +∞ if there is none.
    fn find_point(&mut self, task: Task<'_>) -> f64 {
        if self.record.point.is_some() {
            return f64::NEG_INFINITY;
        }
        let zeros = vec![0.0; task.request.prices.len()];
        let mut request = Request::new(&zeros);
        (request.cost_weight, request.stop) = (0.0, task.request.stop);
        let (request, priced) = (&request, &Priced::new(task.data, &request));
        match self.minimise(Task {
            request,
            priced,
            ..task
        }) {
            f64::INFINITY => f64::INFINITY,
            _ => f64::NEG_INFINITY,
        }
    }

    /// A bound, which is +∞ if there is no whole point. The record takes the best one.
    fn minimise(&mut self, task: Task<'_>) -> f64 {
        let mut claim = self.run(task, true);
        let mut is_attained = self.take_point(task, &claim);
        // Given a start, HiGHS 1.16.0 can return it with the value of a better point. And its
        // presolve has been seen to call feasible programs infeasible.
        if !is_attained && !task.request.stop.is_due() {
            claim = self.run(task, false);
            is_attained = self.take_point(task, &claim);
        }
        let least_cost = task.data.least_cost.filter(|_| task.priced.weight > 0.0);
        let is_resolved = least_cost.is_none_or(|cost| cost >= RESOLVED * claim.resolution);
        let best = (self.record.point.as_ref()).map(|point| task.request.sum(point));
        let trusted = match claim.ending {
            _ if self.has_tiny_entry => None,
            Ending::Infeasible => best.is_none().then_some(f64::INFINITY),
            // A point below the claimed bound refutes it.
            Ending::Optimal | Ending::Stopped if is_resolved => {
                Some(claim.bound).filter(|&bound| {
                    best.is_none_or(|best| {
                        bound <= best.value() + LOOSE * best.size() + claim.resolution
                    })
                })
            }
            _ => None,
        };
        let is_beyond_doubt = !self.has_big_m && (is_attained || claim.ending != Ending::Optimal);
        if let Some(bound) = trusted.filter(|_| is_beyond_doubt || task.request.stop.is_due()) {
            return bound;
        }
        let start = Vertex {
            x: claim.x.unwrap_or_default(),
            ..Vertex::default()
        };
        let proven = branch::search(task, start, &mut self.record);
        let now = (self.record.point.as_ref()).map(|point| task.request.value(point));
        let stands = |bound: &f64| now == best.map(|best| best.value()) || Some(*bound) <= now;
        proven.max(trusted.filter(stands).unwrap_or(f64::NEG_INFINITY))
    }

    /// One run of HiGHS: from the best point so far, or else afresh and without presolve.
    fn run(&mut self, task: Task<'_>, is_warm: bool) -> Claim {
        let Task {
            data,
            request,
            priced,
        } = task;
        let mut claim = Claim {
            ending: Ending::Trouble,
            x: None,
            bound: f64::NEG_INFINITY,
            resolution: f64::INFINITY,
        };
        let kept = self.simplex.take().filter(|_| is_warm);
        let has_presolve = is_warm || self.record.point.is_some();
        let Some(mut simplex) = kept.or_else(|| Simplex::for_integers(data, has_presolve)) else {
            return claim;
        };
        if simplex.set_costs(&priced.cost, largest(&priced.terms)) {
            let gap = LOOSE.max(request.accuracy * simplex.scale);
            simplex.highs.set(c"mip_abs_gap", Setting::Number(gap));
            if let Some(point) = self.record.point.as_ref().filter(|_| is_warm) {
                simplex.highs.suggest(&point.values());
            }
            let scale = simplex.scale;
            let (kept, found) = simplex.search(&request.stop);
            self.simplex = kept.filter(|_| has_presolve);
            claim = Claim {
                ending: found.ending,
                x: found.x,
                bound: found.bound / scale + priced.weight * data.constant,
                resolution: LOOSE / scale,
            };
        }
        claim
    }

    /// Keeps HiGHS's point, made whole, if it is the best so far. Returns whether the best point
    /// attains the claimed bound.
    fn take_point(&mut self, task: Task<'_>, claim: &Claim) -> bool {
        let Task { data, request, .. } = task;
        let whole = claim
            .x
            .as_ref()
            .and_then(|x| whole_point(data, x).or_else(|| repair(task, x)));
        let known = self.record.point.take();
        let found = whole.map(|x| data.point(x));
        let value = |point: &_| request.value(std::sync::Arc::as_ref(point));
        self.record.point = known
            .into_iter()
            .chain(found)
            .min_by(|a, b| value(a).total_cmp(&value(b)));
        self.record.point.as_ref().is_some_and(|point| {
            let value = request.sum(point);
            let gap = 1.01 * request.accuracy + 10.0 * claim.resolution + ATTAINED * value.size();
            claim.ending == Ending::Optimal && value.value() - claim.bound <= gap
        })
    }
}

/// The best point with the integer columns of `x` rounded and held, if there is one.
pub(super) fn repair(task: Task<'_>, x: &[f64]) -> Option<Vec<f64>> {
    let mut fixed = task.data.clone();
    for &j in &task.data.integers {
        let value = x[j].round().clamp(fixed.lower[j], fixed.upper[j]);
        (fixed.lower[j], fixed.upper[j]) = (value, value);
    }
    // The columns and rows between their limits are a guess at the basis.
    let is_inside = |(value, size): (f64, f64), lower: f64, upper: f64| {
        (value - lower).min(upper - value) > 10.0 * LOOSE * (1.0 + size)
    };
    let columns = (0..x.len()).filter(|&j| is_inside((x[j], 0.0), fixed.lower[j], fixed.upper[j]));
    let rows = (0..fixed.rows.rows()).filter(|&i| {
        is_inside(
            fixed.rows.dot_and_largest(i, x),
            fixed.row_lower[i],
            fixed.row_upper[i],
        )
    });
    let start = Vertex {
        x: x.to_vec(),
        basis: columns.chain(rows.map(|i| x.len() + i)).collect(),
        ..Vertex::default()
    };
    let task = Task {
        data: &fixed,
        ..task
    };
    match Refiner::new(task).solve(task, &start) {
        Refined::Optimal(vertex, ..) => Some(vertex.x),
        Refined::Unbounded(x, _) => x,
        _ => None,
    }
}
