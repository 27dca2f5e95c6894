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

use levelcut_core::{Answer, Plan, Request};

use super::data::Data;
use super::priced::Priced;
use crate::matrix::largest;
use basis::Basis;
pub(super) use search::Failure;
use search::Search;

/// The factor by which the tolerances of limits shrink when a point misses the true ones, and the
/// least that is left of them.
const CARE: f64 = 0.05;
const LEAST_CARE: f64 = 1e-4;
/// Far out, a slope that passes for flat can be worth much on the long way back. So an optimum
/// this many times its usual size is found again from a cold start.
const FAR: f64 = 1e3;

#[derive(Default)]
pub(super) struct ActiveSet {
    basis: Option<Basis>,
    /// The plan of the basis's point.
    point: Option<Arc<Plan>>,
    /// The size of the point that the latest cold start led to.
    usual_size: f64,
    /// The rows' duals at the latest optimum.
    pub(super) duals: Vec<f64>,
}

impl ActiveSet {
    pub(super) fn solve(
        &mut self,
        data: &Data,
        request: &Request<'_>,
        priced: &Priced,
    ) -> Result<Answer, Failure> {
        if self.basis.is_some() {
            match self.attempt(data, request, priced) {
                Err(Failure::Trouble | Failure::NoPoint) => {}
                Ok(answer) if answer.rays().is_empty() && self.size() > FAR * self.usual_size => {
                    self.basis = None;
                }
                result => return result,
            }
        }
        let answer = self.attempt(data, request, priced)?;
        self.usual_size = self.size();
        Ok(answer)
    }

    fn size(&self) -> f64 {
        1.0 + self.basis.as_ref().map_or(0.0, |basis| largest(&basis.x))
    }

    /// A failure leaves no basis behind.
    fn attempt(
        &mut self,
        data: &Data,
        request: &Request<'_>,
        priced: &Priced,
    ) -> Result<Answer, Failure> {
        let mut basis = self.basis.take().unwrap_or_else(|| Basis::new(data));
        let (point, rays) = loop {
            let mut search = Search::new(&mut basis, data, priced, request);
            search.run()?;
            // A slack is minus its row.
            let slacks = search.reduced.iter().zip(&search.basis.units);
            let duals = slacks
                .skip(data.columns())
                .map(|(slope, unit)| -slope / unit);
            self.duals.clear();
            self.duals.extend(duals);
            let (has_moved, rays) = (search.has_moved, search.rays);
            if let Some(point) = self.point.as_ref().filter(|_| !has_moved) {
                break (Arc::clone(point), rays);
            }
            if let Some(values) = data.tidy(basis.values(data.columns())) {
                let point = data.point(values);
                let last = self.point.take().filter(|last| *last == point);
                break (last.unwrap_or(point), rays);
            }
            // The point is feasible in scaled units alone.
            (basis.care, basis.is_settled) = (CARE * basis.care, false);
            if basis.care < LEAST_CARE {
                return Err(Failure::Trouble);
            }
        };
        (self.basis, self.point) = (Some(basis), Some(Arc::clone(&point)));
        if rays.is_empty() {
            return Ok(Answer::point(point));
        }
        let rays = rays.into_iter().map(|direction| data.ray(direction));
        Ok(rays.fold(Answer::unknown().with_point(point), Answer::with_ray))
    }
}
