//! Which solver takes a program without integer columns, and which one steps in when it fails.

use levelcut_core::Answer;

use super::active::{ActiveSet, Failure};
use super::data::Data;
use super::interior::{Interior, is_empty};
#[cfg(feature = "highs")]
use super::linear::Linear;
use super::network::Network;
use super::refine::refine;
use super::task::{Record, Task};
use super::vertex::Vertex;

/// The largest basis of a linear program for the active-set method; HiGHS pivots faster beyond it.
const LINEAR_BASIS: usize = 250;
/// The same with at most three entries a line, as in a network, whose factors have little fill.
const SPARSE_BASIS: usize = 1500;
/// The largest basis of a quadratic program for the active-set method.
const QUADRATIC_BASIS: usize = 5000;
/// The same where columns outnumber rows and nearly all are curved. Many are free then, which
/// suits [`Interior`].
const CURVED_BASIS: usize = 1000;
/// A program that no price touches is solved only once, so a warm start is worth nothing: above
/// so many rows and columns it goes to the general solvers.
const UNPRICED_SIZE: usize = 500;
/// After so many more failures than successes the active-set method is not asked again.
const PATIENCE: i32 = 3;

#[derive(Default)]
pub(super) struct Continuous {
    network: Option<Box<Network>>,
    pub(super) active: ActiveSet,
    /// The failures that the active-set method has left.
    credit: i32,
    #[cfg(feature = "highs")]
    linear: Linear,
    interior: Option<Box<Interior>>,
    pub(super) record: Record,
}

impl Continuous {
    pub(super) fn new(data: &Data) -> Self {
        let (rows, columns) = (data.rows.rows(), data.columns());
        let curved = data.diagonal.iter().filter(|&&q| q > 0.0).count();
        let is_small = if data.coupling.is_empty() {
            rows + columns <= UNPRICED_SIZE
        } else if data.is_linear() && cfg!(feature = "highs") {
            let is_sparse = data.rows.value.len() <= 3 * rows.max(columns);
            rows.min(columns)
                <= if is_sparse {
                    SPARSE_BASIS
                } else {
                    LINEAR_BASIS
                }
        } else if rows <= columns && 10 * curved >= 9 * columns {
            rows <= CURVED_BASIS
        } else {
            rows.min(columns) <= QUADRATIC_BASIS
        };
        Self {
            network: Network::new(data).map(Box::new),
            credit: if is_small && data.cones.is_empty() {
                PATIENCE
            } else {
                0
            },
            ..Self::default()
        }
    }

    /// Whether the active-set method is the first to be asked.
    pub(super) fn keeps_basis(&self) -> bool {
        self.network.is_none() && self.credit > 0
    }

    /// The plans made so far have costs or usage that no longer hold. The bases do.
    pub(super) fn take_in_costs(&mut self, data: &Data) {
        self.record.point = self
            .record
            .point
            .take()
            .map(|plan| data.point(plan.values()));
    }

    /// The points found so far may no longer be feasible. The active-set method keeps its basis.
    pub(super) fn take_in_limits(&mut self, data: &Data) {
        let mut active = std::mem::take(&mut self.active);
        active.take_in_limits(data);
        *self = Self {
            active,
            ..Self::new(data)
        };
    }

    pub(super) fn solve(&mut self, task: Task<'_>) -> Answer {
        // A curved solver's tolerance can hide the breach of a big-M row, which a linear one sees.
        let is_unchecked =
            self.record.point.is_none() && !task.is_linear() && task.data.cones.is_empty();
        if is_unchecked && task.data.has_big_m() && is_empty(task, &mut self.record) {
            return Answer::infeasible();
        }
        if let Some(answer) = self.as_network(task) {
            return answer;
        }
        let is_active = self.credit > 0;
        let first = is_active.then(|| self.by_active_set(task)).flatten();
        let answer = first.or_else(|| self.by_general_solver(task));
        let is_open = |answer: &Answer| {
            answer.estimate(task.request).value() == f64::NEG_INFINITY && answer.rays().is_empty()
        };
        if answer.as_ref().is_none_or(is_open) && !task.request.stop.is_due() {
            let last = match task.is_linear() {
                true => refine(task, &Vertex::default(), &mut self.record),
                false if !is_active && task.data.cones.is_empty() => self.by_active_set(task),
                false => None,
            };
            return last.or(answer).unwrap_or_else(|| self.record.last_point());
        }
        answer.unwrap_or_else(|| self.record.last_point())
    }

    /// The solvers for any program find the rays of a network, and prove one infeasible.
    fn as_network(&mut self, task: Task<'_>) -> Option<Answer> {
        let network = self.network.as_mut()?;
        let vertex = network.solve(task)?;
        if vertex.violation.is_none() {
            self.network = None;
            return None;
        }
        vertex.check(task, &mut self.record).or_else(|| {
            let basis = network.basis();
            refine(task, &Vertex { basis, ..vertex }, &mut self.record)
        })
    }

    fn by_active_set(&mut self, task: Task<'_>) -> Option<Answer> {
        let record = &mut self.record;
        let result = self.active.solve(task, false).and_then(|vertex| {
            let refined = match vertex.check(task, record) {
                Some(answer) => Some(answer),
                None if task.is_linear() => {
                    let basis = self.active.basis();
                    refine(task, &Vertex { basis, ..vertex }, record)
                }
                None => self.active.solve(task, true)?.check(task, record),
            };
            refined.ok_or(Failure::Trouble)
        });
        self.credit = match result {
            Ok(_) => PATIENCE.min(self.credit + 1),
            Err(Failure::Stopped) => self.credit,
            Err(Failure::Trouble) => self.credit - 1,
            Err(Failure::NoPoint | Failure::TooLarge) => 0,
        };
        result.ok()
    }

    fn by_general_solver(&mut self, task: Task<'_>) -> Option<Answer> {
        #[cfg(feature = "highs")]
        if task.is_linear() {
            return self.linear.solve(task, &mut self.record);
        }
        let interior = self.interior.get_or_insert_default();
        Some(interior.solve(task, &mut self.record))
    }
}
