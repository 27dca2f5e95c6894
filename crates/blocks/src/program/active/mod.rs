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
mod search;
mod step;
mod triangle;

use std::sync::Arc;

use levelcut_core::{Answer, Plan, Request};

use super::data::Data;
use super::priced::Priced;
use basis::Basis;
pub(super) use search::Failure;
use search::Search;

#[derive(Default)]
pub(super) struct ActiveSet {
    basis: Option<Basis>,
    /// The plan of the basis's point.
    point: Option<Arc<Plan>>,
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
        let is_warm = self.basis.is_some();
        match self.attempt(data, request, priced) {
            Err(Failure::Trouble | Failure::NoPoint) if is_warm => {
                self.attempt(data, request, priced)
            }
            result => result,
        }
    }

    /// A failure leaves no basis behind.
    fn attempt(
        &mut self,
        data: &Data,
        request: &Request<'_>,
        priced: &Priced,
    ) -> Result<Answer, Failure> {
        let mut basis = self.basis.take().unwrap_or_else(|| Basis::new(data));
        let mut search = Search::new(&mut basis, data, priced, request);
        search.run()?;
        // A slack is minus its row.
        let slacks = search.reduced.iter().zip(&search.basis.units);
        self.duals.clear();
        (self.duals).extend(
            slacks
                .skip(data.columns())
                .map(|(slope, unit)| -slope / unit),
        );
        let (has_moved, rays) = (search.has_moved, search.rays);
        let point = match &self.point {
            Some(point) if !has_moved => Arc::clone(point),
            last => {
                let values = data.tidy(basis.values(data.columns()));
                let point = data.point(values.ok_or(Failure::Trouble)?);
                last.clone().filter(|last| *last == point).unwrap_or(point)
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
