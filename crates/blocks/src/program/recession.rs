//! Problem (19) of the paper: the steepest ray of a program, in the maximum norm.

use clarabel::solver::SolverStatus;
use levelcut_core::Stop;

use super::data::Data;
use super::standard::{self, Objective, TUNINGS, scale_for};
use crate::matrix::largest;

/// An interior-point method leaves entries of about this size where the exact ray has zeros.
const INTERIOR_NOISE: f64 = 1e-10;

pub(super) struct Recession {
    cone: Data,
    #[cfg(feature = "highs")]
    simplex: Option<super::simplex::Simplex>,
}

impl Recession {
    /// With `weight` 0 the Hessian plays no part.
    pub(super) fn new(data: &Data, weight: f64) -> Self {
        Self {
            cone: data.recession_program(weight),
            #[cfg(feature = "highs")]
            simplex: None,
        }
    }

    /// The direction with the least `cost`, unchecked. `size` is the largest term of the cost.
    pub(super) fn steepest(
        &mut self,
        cost: &[f64],
        size: f64,
        stop: &Stop<'_>,
    ) -> Option<Vec<f64>> {
        let cone = &self.cone;
        if cone.lower == cone.upper {
            return Some(vec![0.0; cost.len()]);
        }
        #[cfg(feature = "highs")]
        if cone.cones.is_empty() {
            return super::simplex::minimise(&mut self.simplex, cone, cost, size, stop);
        }
        let objective = Objective {
            weight: 0.0,
            cost,
            scale: scale_for(size, 1.0..=1.0),
        };
        TUNINGS.into_iter().find_map(|tuning| {
            let found = standard::solve(cone, objective, f64::INFINITY, tuning.settings(), stop)?;
            let mut direction = found.x;
            // One that falls reaches the box; a short one is an interior point of a flat face.
            let is_short = largest(&direction) < 0.5;
            let noise =
                (direction.iter_mut()).filter(|rate| is_short || rate.abs() < INTERIOR_NOISE);
            noise.for_each(|rate| *rate = 0.0);
            let has_ended = matches!(
                found.status,
                SolverStatus::Solved | SolverStatus::AlmostSolved
            );
            (has_ended && cone.violation(&direction).relative <= 4.0 * INTERIOR_NOISE)
                .then_some(direction)
        })
    }
}
