//! Linear and quadratic programs by a primal active-set method that starts from its last point.
//!
//! This is the reduced-gradient method of Murtagh and Saunders, with an exact factor of the
//! reduced Hessian; on a linear program it is the revised simplex method. New prices leave the
//! point feasible, so a solve at nearby prices takes a few steps or none, and a direction that
//! nothing stops is an exact ray.

mod basis;
mod dense;
mod factor;
mod frame;
mod kernel;
mod search;
mod step;
mod triangle;

use std::sync::Arc;

use levelcut_core::certify::Violation;

use super::data::Data;
use super::task::Task;
use super::vertex::Vertex;
use crate::matrix::largest;
pub use basis::Bookmark;
use basis::{Basis, Role};
pub(super) use search::Failure;
use search::Search;

/// The factor by which the tolerances of limits shrink when a point misses the true ones, and the
/// least that is left of them.
const CARE: f64 = 0.05;
const LEAST_CARE: f64 = 1e-4;
/// Far out, a slope that passes for flat can be worth much on the long way back. So an optimum
/// this many times its usual size is found again from a cold start.
const FAR: f64 = 1e3;
/// A dual below this share of the largest term behind the duals is what rounding leaves of a zero.
const DUAL_NOISE: f64 = 4e-15;

#[derive(Default)]
pub(super) struct ActiveSet {
    basis: Option<Basis>,
    /// Where the next solve is to start.
    pub(super) start: Option<Arc<Bookmark>>,
    /// The basis's point and its violation, until it moves.
    point: Option<(Vec<f64>, Violation)>,
    /// The size of the point that the latest cold start led to, or else the first solve; 0 before that.
    usual_size: f64,
}

impl ActiveSet {
    /// If `is_strict`, each reduced cost is held against its own terms alone, which takes longer.
    pub(super) fn solve(&mut self, task: Task<'_>, is_strict: bool) -> Result<Vertex, Failure> {
        if let Some(start) = self.start.take() {
            self.return_to(task.data, &start);
        }
        if self.basis.is_some() {
            match self.attempt(task, is_strict) {
                Err(Failure::Trouble | Failure::NoPoint) => {}
                Ok(vertex) if self.usual_size == 0.0 => {
                    self.usual_size = self.size();
                    return Ok(vertex);
                }
                Ok(vertex) if vertex.rays.is_empty() && self.size() > FAR * self.usual_size => {
                    self.basis = None;
                }
                result => return result,
            }
        }
        let vertex = self.attempt(task, is_strict)?;
        self.usual_size = self.size();
        Ok(vertex)
    }

    /// Keeps the basis, whose point the next solve moves within the new limits.
    pub(super) fn take_in_limits(&mut self, data: &Data) {
        self.point = None;
        if let Some(basis) = &mut self.basis {
            basis.take_in_limits(data);
        }
    }

    /// Notes the latest basis, or that there is none.
    pub(super) fn mark(&self, bookmark: &mut Bookmark) {
        bookmark.0.clear();
        (self.basis.iter()).for_each(|basis| bookmark.0.extend(&basis.roles));
    }

    /// Starts the next solve from that basis, if it has the program's shape.
    pub(super) fn return_to(&mut self, data: &Data, Bookmark(roles): &Bookmark) {
        let basic = || roles.iter().filter(|&&role| role == Role::Basic).count();
        if roles.len() == data.columns() + data.rows.rows() && basic() == data.rows.rows() {
            let basis = self.basis.get_or_insert_with(|| Basis::new(data));
            if basis.roles != *roles {
                basis.return_to(roles);
                self.point = None;
            }
        }
    }

    /// The basic columns, and then rows, of the latest vertex. Few callers need them.
    pub(super) fn basis(&self) -> Vec<usize> {
        let basic = self.basis.iter().flat_map(|basis| &basis.frame.basic);
        basic.map(|&variable| variable as usize).collect()
    }

    fn size(&self) -> f64 {
        1.0 + self.basis.as_ref().map_or(0.0, |basis| largest(&basis.x))
    }

    /// A failure leaves no basis behind.
    fn attempt(&mut self, task: Task<'_>, is_strict: bool) -> Result<Vertex, Failure> {
        let Task {
            data,
            request,
            priced,
        } = task;
        let mut basis = self.basis.take().unwrap_or_else(|| Basis::new(data));
        loop {
            let mut search = Search::new(&mut basis, data, priced, request, is_strict);
            search.run()?;
            // A slack is minus its row.
            let noise = if is_strict {
                0.0
            } else {
                DUAL_NOISE * search.dual_size
            };
            let slacks = search
                .reduced
                .iter()
                .zip(&search.basis.units)
                .skip(data.columns());
            let dual = |(&slope, unit): (&f64, &f64)| {
                if slope.abs() > noise {
                    -slope / unit
                } else {
                    0.0
                }
            };
            let duals = slacks.map(dual).collect();
            let (rays, overlooked) = (search.rays, search.overlooked);
            if search.has_moved || self.point.is_none() {
                self.point = data.tidy(basis.values(data.columns()));
            }
            if let Some((x, violation)) = self.point.clone() {
                self.basis = Some(basis);
                return Ok(Vertex {
                    x,
                    violation: Some(violation),
                    duals,
                    rays,
                    overlooked,
                    basis: Vec::new(),
                });
            }
            // The point is feasible in scaled units alone.
            (basis.care, basis.is_settled) = (CARE * basis.care, false);
            if basis.care < LEAST_CARE {
                return Err(Failure::Trouble);
            }
        }
    }
}
