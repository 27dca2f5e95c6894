//! The paper's indicators of a program, each found through the dual of its problem.
//!
//! The dual of problem (9) projects the negative priced cost onto the cone of rays; η is the
//! squared length of that projection. Problem (19) is a dual already: it finds the steepest ray
//! with no entry beyond ±1, and η̂ is its fall.

use std::sync::Arc;

use levelcut_core::{Error, Indicator, Plan, Request};

use super::data::Data;
use super::engine::Engine;
use super::priced::{Priced, noise_along};
use super::standard::scale_for;
use crate::indication::Indication;
use crate::matrix::{Matrix, largest};

/// A projection grows with the cost while the tolerances of its limits do not, so the cost's
/// largest term is scaled to this.
const COST_SIZE: f64 = 1e4;
/// A projection below this share of the cost may be too blurred by rounding error to be a ray.
const UNRESOLVED: f64 = 1e-6;

/// One indicator's problem, with a solver that starts from its last solution.
pub(super) struct Gauge {
    indicator: Indicator,
    cone: Data,
    engine: Engine,
}

impl Gauge {
    /// The gauge in `slot`, made anew unless it is one of this indicator.
    pub(super) fn prepare<'s>(
        slot: &'s mut Option<Box<Self>>,
        data: &Data,
        indicator: Indicator,
    ) -> Result<&'s mut Self, Error> {
        let gauge = match slot.take().filter(|gauge| gauge.indicator == indicator) {
            Some(gauge) => gauge,
            None => Box::new(Self::new(data, indicator)?),
        };
        Ok(slot.insert(gauge))
    }

    fn new(data: &Data, indicator: Indicator) -> Result<Self, Error> {
        let mut cone = Data {
            coupling: data.coupling.clone(),
            usage: data.usage.clone(),
            ..data.recession_program(1.0)
        };
        if indicator == Indicator::Eta {
            let open = cone.lower.iter_mut().chain(&mut cone.upper);
            (open.filter(|limit| **limit != 0.0)).for_each(|limit| *limit *= f64::INFINITY);
            cone.diagonal = vec![1.0; data.columns()];
            let identity: Vec<_> = (0..data.columns()).map(|j| (j, j, 1.0)).collect();
            cone.hessian = Matrix::from_entries(data.columns(), &identity);
        }
        Ok(Self {
            indicator,
            engine: Engine::new(&cone)?,
            cone,
        })
    }

    /// The ray whose fall is the indicator, if that is more than rounding error. Its domain cut is
    /// that of Algorithm 13 or of Theorem 15. `Err` if the solver broke down.
    pub(super) fn ray(
        &mut self,
        data: &Data,
        request: &Request<'_>,
    ) -> Result<Option<Arc<Plan>>, &'static str> {
        const BREAKDOWN: &str = "the indicator's problem could not be solved";
        let priced = Priced::new(data, request);
        let scale = scale_for(largest(&priced.terms), COST_SIZE..=COST_SIZE);
        self.cone.cost = data.cost.iter().map(|cost| scale * cost).collect();
        let prices: Vec<_> = request.prices.iter().map(|price| scale * price).collect();
        let mut scaled = Request::new(&prices);
        scaled.stop = request.stop;
        let answer = self.engine.solve(&self.cone, &scaled);
        let point =
            (answer.points().first()).filter(|_| answer.estimate(&scaled).value().is_finite());
        let mut direction = point.ok_or(BREAKDOWN)?.values();
        if self.indicator == Indicator::Eta {
            direction.iter_mut().for_each(|rate| *rate /= scale);
        }
        let size = largest(&direction);
        let noise = priced.noise(data, request);
        let fall = -crate::matrix::dot(&priced.cost, &direction);
        // A solution that is zero but for rounding error points anywhere.
        let least = match self.indicator {
            Indicator::Eta => 0.1 * largest(&noise),
            _ => 0.5,
        };
        if size <= least || fall <= noise_along(&noise, &direction) {
            return Ok(None);
        }
        let Some(mut ray) = data.clean_ray(direction, 1.0) else {
            let is_noise =
                self.indicator == Indicator::Eta && size <= UNRESOLVED * largest(&priced.terms);
            return if is_noise { Ok(None) } else { Err(BREAKDOWN) };
        };
        ray.iter_mut().for_each(|rate| *rate *= size);
        Ok(Some(data.ray(ray)))
    }

    pub(super) fn indicate(
        &mut self,
        data: &Data,
        request: &Request<'_>,
    ) -> Result<Indication, &'static str> {
        let Some(ray) = self.ray(data, request)? else {
            return Ok(Indication::new(request, 0.0, [], vec![0.0; data.columns()]));
        };
        let factor = 1.0 + f64::from(self.indicator == Indicator::Eta);
        let slopes = ray.usage().map(|(row, usage)| (row, factor * usage));
        let value = -request.value(&ray);
        Ok(Indication::new(request, value, slopes, ray.values()))
    }
}
