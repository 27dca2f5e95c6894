//! Branch and bound on exact linear programs, for the scales at which HiGHS's tolerances decide.
//!
//! It has no cuts and no presolve, so it settles small programs only. Wherever it ends, the least
//! bound of its open nodes is proven.

use super::data::Data;
use super::refine::{Refined, Refiner};
use super::task::{Record, Task};
use super::vertex::Vertex;

/// The work of one search: about a second.
const MOST_WORK: usize = 100_000_000;
/// What a node costs besides its pivots.
const NODE_WORK: usize = 3_000;
/// A node whose bound is within this share of the best point's value is closed.
const CLOSED: f64 = 1e-11;

struct Node {
    /// `(column, lower, upper)` of each branching so far.
    limits: Vec<(usize, f64, f64)>,
    /// The parent's bound and basis.
    bound: f64,
    basis: Vec<usize>,
    x: Vec<f64>,
}

/// A bound on the request's value over the whole points, which is +∞ if there is none. The record
/// takes the best point that is found.
pub(super) fn search(task: Task<'_>, start: Vertex, record: &mut Record) -> f64 {
    let (mut refiner, mut data) = (Refiner::new(task), task.data.clone());
    let value =
        |record: &Record| (record.point.as_ref()).map_or(f64::INFINITY, |p| task.request.value(p));
    let mut open = vec![Node {
        limits: Vec::new(),
        bound: f64::NEG_INFINITY,
        basis: start.basis,
        x: start.x,
    }];
    let (mut best, mut least, mut work) = (value(record), f64::INFINITY, 0);
    while let Some(node) = open.pop() {
        let is_closed = |bound: f64| {
            best.is_finite() && bound >= best - task.request.accuracy.max(CLOSED * best.abs())
        };
        work += NODE_WORK + node.limits.len();
        if is_closed(node.bound) || work + refiner.work > MOST_WORK || task.request.stop.is_due() {
            least = least.min(node.bound);
            continue;
        }
        data.lower.clone_from(&task.data.lower);
        data.upper.clone_from(&task.data.upper);
        (node.limits.iter())
            .for_each(|&(j, lower, upper)| (data.lower[j], data.upper[j]) = (lower, upper));
        let start = Vertex {
            x: node.x,
            basis: node.basis,
            ..Vertex::default()
        };
        let (vertex, bound) = match refiner.solve(
            Task {
                data: &data,
                ..task
            },
            &start,
        ) {
            Refined::Optimal(vertex, bound, _) => (vertex, bound),
            Refined::Infeasible(_) => continue,
            _ => {
                least = least.min(node.bound);
                continue;
            }
        };
        let column = most_fractional(&data, &vertex.x).filter(|_| !is_closed(bound));
        if let Some(x) = whole_point(task.data, &vertex.x) {
            let found = task.data.point(x);
            if task.request.value(&found) < best {
                (best, record.point) = (task.request.value(&found), Some(found));
            }
        }
        let Some(column) = column else {
            least = least.min(bound);
            continue;
        };
        let at = vertex.x[column].clamp(data.lower[column], data.upper[column]);
        let (down, up) = (
            (data.lower[column], at.floor()),
            (at.floor() + 1.0, data.upper[column]),
        );
        // The nearer side is searched first.
        for (lower, upper) in if at - at.floor() < 0.5 {
            [up, down]
        } else {
            [down, up]
        } {
            open.push(Node {
                limits: [&node.limits[..], &[(column, lower, upper)]].concat(),
                bound,
                basis: vertex.basis.clone(),
                x: vertex.x.clone(),
            });
        }
    }
    least.min(best)
}

/// The integer column that is furthest from a whole value, of those that can still be split.
fn most_fractional(data: &Data, x: &[f64]) -> Option<usize> {
    let distance = |&j: &usize| (x[j] - x[j].round()).abs();
    let open = |&j: &usize| distance(&j) > 0.0 && data.lower[j] < x[j] && x[j] < data.upper[j];
    let fractional = data.integers.iter().copied().filter(open);
    fractional.max_by(|a, b| distance(a).total_cmp(&distance(b)))
}

/// The point with its integer columns rounded, if it then keeps all limits to rounding error.
pub(super) fn whole_point(data: &Data, x: &[f64]) -> Option<Vec<f64>> {
    let mut x = x.to_vec();
    data.integers
        .iter()
        .for_each(|&j| x[j] = x[j].round() + 0.0);
    data.clip(&mut x);
    super::measure::is_rounding(data.violation(&x)).then_some(x)
}
