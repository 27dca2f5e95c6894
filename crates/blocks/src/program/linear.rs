//! Linear and mixed-integer programs, on HiGHS.

use std::sync::Arc;

use levelcut_core::{Answer, Plan, Request};

use super::data::{Data, FEASIBLE};
use super::duality::excess;
use super::priced::{FLAT, Priced, level_off, noise_along};
use super::recession::Recession;
use super::simplex::{LADDER, LOOSE, Rung, Simplex, TIGHT};
use crate::highs::{Ending, Setting};
use crate::matrix::{dot, largest};

/// So many flat rays are levelled off in one attempt.
const MOST_FLAT_RAYS: usize = 40;
/// A proven gap below this share of the value's terms is rounding error.
const EXACT: f64 = 1e-13;

#[derive(Default)]
pub(super) struct Linear {
    simplex: Option<Simplex>,
    /// Problem (19), made when HiGHS first fails to give a ray.
    recession: Option<Recession>,
    /// The latest feasible point.
    point: Option<Arc<Plan>>,
    /// The rows' duals at the latest optimum.
    pub(super) duals: Vec<f64>,
}

impl Linear {
    pub(super) fn solve(&mut self, data: &Data, request: &Request<'_>, priced: &Priced) -> Answer {
        let mut rungs = LADDER.into_iter().take_while(|_| !request.stop.is_due());
        let answer = rungs.find_map(|rung| self.attempt(data, request, priced, rung));
        answer.unwrap_or_else(|| {
            self.point
                .iter()
                .cloned()
                .fold(Answer::unknown(), Answer::with_point)
        })
    }

    /// `None` if this rung's result does not stand up to checking.
    fn attempt(
        &mut self,
        data: &Data,
        request: &Request<'_>,
        priced: &Priced,
        rung: Rung,
    ) -> Option<Answer> {
        let simplex = Simplex::prepare(&mut self.simplex, data, rung)?;
        if rung == Rung::Warm && data.integers.is_empty() && !data.coupling.is_empty() {
            simplex.set_tolerance(TIGHT);
        }
        let size = largest(&priced.terms);
        let mut cost = priced.cost.clone();
        let mut noise = None;
        for round in 0..MOST_FLAT_RAYS {
            match self.run(data, request, &cost, size)? {
                Ending::Optimal if data.integers.is_empty() => {
                    if rung == Rung::Warm && round == 0 {
                        self.simplex.as_mut()?.set_tolerance(TIGHT);
                    }
                    return self.optimum(data, priced, &cost);
                }
                Ending::Optimal | Ending::Stopped if !data.integers.is_empty() => {
                    return self.incumbent(data, priced);
                }
                Ending::Infeasible if self.point.is_none() => {
                    return self.is_empty(data, request, rung).then(Answer::infeasible);
                }
                Ending::Unbounded | Ending::UnboundedOrInfeasible => {}
                _ => return None,
            }
            let noise = noise.get_or_insert_with(|| priced.noise(data, request));
            let direction = self.falling_ray(data, request, &cost, size);
            let has_ray = direction.is_some();
            if let Some(direction) = direction {
                if dot(&priced.cost, &direction) < -noise_along(noise, &direction) {
                    return self.unbounded(data, request, direction);
                }
                level_off(&mut cost, noise, &direction);
            }
            // Levelling off one ray can tilt another, so HiGHS must come to overlook them.
            let simplex = self.simplex.as_mut()?;
            let most = LOOSE.max(FLAT * size * simplex.scale);
            // On an ill-conditioned basis the primal simplex method takes a long edge for a ray.
            if !has_ray && (rung == Rung::Warm || simplex.tolerance >= most) {
                return None;
            }
            if round > 0 {
                simplex.set_tolerance(most.min(2.0 * simplex.tolerance));
            }
        }
        None
    }

    fn run(
        &mut self,
        data: &Data,
        request: &Request<'_>,
        cost: &[f64],
        size: f64,
    ) -> Option<Ending> {
        let simplex = self.simplex.as_mut()?;
        simplex.set_costs(cost, size).then_some(())?;
        if !data.integers.is_empty() {
            let gap = TIGHT.max(request.accuracy * simplex.scale);
            simplex.highs.set(c"mip_abs_gap", Setting::Number(gap));
            if let Some(point) = &self.point {
                simplex.highs.suggest(&point.values());
            }
        }
        Some(simplex.run(&request.stop))
    }

    /// Whether a run that ended infeasible was right. Presolve and tight tolerances have both been
    /// seen to call feasible programs infeasible, so a run with neither decides. Only if that does
    /// not end within its pivots, presolve at the default tolerances has the last word.
    fn is_empty(&mut self, data: &Data, request: &Request<'_>, rung: Rung) -> bool {
        if rung == Rung::Loose {
            return true;
        }
        let zeros = vec![0.0; data.columns()];
        for rung in [Rung::Loose, Rung::InteriorPoint] {
            let Some(simplex) = Simplex::prepare(&mut self.simplex, data, rung) else {
                break;
            };
            simplex.limit_pivots(1000 + 3 * data.rows.rows());
            let ending = self.run(data, request, &zeros, 0.0);
            if let (Some(Ending::Optimal), Some((x, _))) = (ending, self.feasible_solution(data)) {
                self.keep(data, x);
            }
            self.simplex = None;
            if matches!(ending, Some(Ending::Optimal | Ending::Infeasible)) {
                return ending == Some(Ending::Infeasible);
            }
        }
        false
    }

    /// HiGHS's point and duals, if the point is feasible.
    fn feasible_solution(&self, data: &Data) -> Option<(Vec<f64>, Vec<f64>)> {
        let (mut x, duals) = self.simplex.as_ref()?.highs.solution()?;
        let mut rounded = x.clone();
        for &column in &data.integers {
            rounded[column] = x[column].round();
            if (rounded[column] - x[column]).abs() > 10.0 * LOOSE {
                return None;
            }
        }
        data.clip(&mut rounded);
        // Where a coefficient is large, tidying a value can break a row that held.
        if data.violation(&rounded) <= TIGHT {
            x = rounded;
        } else if data.violation(&x) > FEASIBLE {
            return None;
        }
        Some((x, duals))
    }

    fn keep(&mut self, data: &Data, x: Vec<f64>) -> Arc<Plan> {
        let plan = data.point(x);
        match &self.point {
            Some(last) if *last == plan => Arc::clone(last),
            _ => Arc::clone(self.point.insert(plan)),
        }
    }

    /// The answer of an LP that HiGHS has solved at `cost`, with the bound that its duals prove.
    fn optimum(&mut self, data: &Data, priced: &Priced, cost: &[f64]) -> Option<Answer> {
        let (x, mut duals) = self.feasible_solution(data)?;
        let simplex = self.simplex.as_ref()?;
        duals.iter_mut().for_each(|dual| *dual /= simplex.scale);
        let overlooked = LOOSE.max(10.0 * simplex.tolerance) / simplex.scale;
        let is_flat = |column: usize, slope: f64, terms: f64| {
            let is_open = data.lower[column].is_infinite() || data.upper[column].is_infinite();
            (is_open && slope <= overlooked + FLAT * terms).then_some(0.0)
        };
        let excess = excess(data, &x, &duals, (cost, &priced.terms), is_flat)?;
        self.duals = duals;
        let bound = priced.value(data, &x) - excess;
        let is_exact = excess <= EXACT * noise_along(&priced.terms, &x);
        let plan = self.keep(data, x);
        Some(if is_exact {
            Answer::point(plan)
        } else {
            Answer::inexact(plan, bound)
        })
    }

    /// The answer of a MIP: its best point, and the bound of the search tree.
    fn incumbent(&mut self, data: &Data, priced: &Priced) -> Option<Answer> {
        let (x, _) = self.feasible_solution(data)?;
        let simplex = self.simplex.as_ref()?;
        let bound = simplex
            .highs
            .dual_bound()
            .map_or(f64::NEG_INFINITY, |bound| bound / simplex.scale);
        Some(Answer::inexact(
            self.keep(data, x),
            bound + priced.weight * data.constant,
        ))
    }

    /// A checked ray along which `cost` falls: HiGHS's own, or else the solution of problem (19).
    /// With rational data a MIP's hull has the rays of its relaxation.
    fn falling_ray(
        &mut self,
        data: &Data,
        request: &Request<'_>,
        cost: &[f64],
        size: f64,
    ) -> Option<Vec<f64>> {
        let check = |direction| {
            data.clean_ray(direction, 0.0)
                .filter(|direction| dot(cost, direction) < 0.0)
        };
        let simplex = self.simplex.as_mut().filter(|_| data.integers.is_empty());
        simplex
            .and_then(|simplex| simplex.highs.ray())
            .and_then(check)
            .or_else(|| {
                let recession = (self.recession).get_or_insert_with(|| Recession::new(data, 0.0));
                (recession.steepest(cost, size, &request.stop)).and_then(check)
            })
    }

    /// A ray proves nothing about an empty set, so it goes with a feasible point.
    fn unbounded(
        &mut self,
        data: &Data,
        request: &Request<'_>,
        direction: Vec<f64>,
    ) -> Option<Answer> {
        let mut found = self.feasible_solution(data);
        if found.is_none() && self.point.is_none() {
            Simplex::prepare(&mut self.simplex, data, Rung::Loose)?;
            if self.run(data, request, &vec![0.0; data.columns()], 0.0)? == Ending::Infeasible {
                return Some(Answer::infeasible());
            }
            found = self.feasible_solution(data);
        }
        let point = found
            .map(|(x, _)| self.keep(data, x))
            .or_else(|| self.point.clone())?;
        Some(Answer::ray(data.ray(direction)).with_point(point))
    }
}
