//! Conic and large quadratic programs, on Clarabel.

use std::ops::RangeInclusive;
use std::sync::Arc;

use clarabel::solver::{DefaultSettings, SolverStatus};
use levelcut_core::{Answer, Plan, Request};

use super::data::Data;
use super::duality::excess;
use super::face::Face;
use super::priced::{Priced, level_off, noise_along};
use super::recession::Recession;
use super::standard::{self, Found, Objective};
use crate::clarabel::quiet;
use crate::matrix::{dot, largest};

/// So many flat rays are levelled off before a solve.
const MOST_FLAT_RAYS: usize = 8;
/// A reduced cost below this share of its own terms, plus a tenth of this share of the largest
/// terms of any column, is the solver's residual.
const RESIDUAL: f64 = 1e-8;
/// An answer whose proven gap is below this share of its value is not worth another try.
const GOOD: f64 = 2e-7;
/// The same, as a share of the value's terms, for a value near zero.
const GOOD_FOR_TERMS: f64 = 1e-9;
/// With cones, a gap beyond this share of the terms proves nothing.
const POOR: f64 = 1e-4;
/// A program that is solved only once is polished if it has fewer entries, or a poor answer.
const POLISHED_ENTRIES: usize = 50_000;
/// The box for a far point grows by this factor whenever one is needed, up to `FARTHEST`.
const GROWTH: f64 = 4.0;
const FARTHEST: f64 = 1e9;

/// The ways to run Clarabel, in the order in which they are tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rung {
    Plain,
    /// With less regularisation, more refinement and the tightest tolerances.
    Careful,
    /// With short steps, and the largest term of the objective scaled to 1.
    Timid,
    /// Without equilibration.
    Unscaled,
}

pub(super) const LADDER: [Rung; 4] = [Rung::Plain, Rung::Careful, Rung::Timid, Rung::Unscaled];

impl Rung {
    pub(super) fn settings(self) -> DefaultSettings<f64> {
        let mut settings = quiet();
        let tolerance = if self == Self::Plain { 1e-10 } else { 1e-12 };
        settings.tol_feas = tolerance;
        settings.tol_gap_abs = tolerance;
        settings.tol_gap_rel = 10.0 * tolerance;
        match self {
            Self::Plain => {}
            Self::Careful => {
                settings.static_regularization_constant = 1e-11;
                settings.iterative_refinement_reltol = 1e-15;
                settings.iterative_refinement_abstol = 1e-15;
                settings.iterative_refinement_stop_ratio = 2.0;
            }
            Self::Timid => settings.max_step_fraction = 0.9,
            Self::Unscaled => settings.equilibrate_enable = false,
        }
        settings
    }
}

/// The power of two that brings `size` closest to `range`.
pub(super) fn scale_for(size: f64, range: RangeInclusive<f64>) -> f64 {
    if size.is_normal() {
        let target = size.clamp(*range.start(), *range.end());
        (target / size).log2().round().exp2()
    } else {
        1.0
    }
}

#[derive(Default)]
pub(super) struct Interior {
    /// Problem (19) without and with the cost, made when first needed.
    recession: [Option<Recession>; 2],
    /// Whether a ray has ever been found, so that it pays to look for one first.
    has_rays: bool,
    /// The latest feasible point.
    point: Option<Arc<Plan>>,
    face: Option<Face>,
    /// Whether `face` holds the latest optimum.
    is_on_face: bool,
    /// The solves in a row that `face` could not finish, and those that it has still to sit out.
    misses: u32,
    rest: u32,
    /// The size of the box for the last far point.
    reach: f64,
    /// The rows' duals at the latest optimum.
    pub(super) duals: Vec<f64>,
}

impl Interior {
    pub(super) fn solve(&mut self, data: &Data, request: &Request<'_>, priced: &Priced) -> Answer {
        let mut cost = priced.cost.clone();
        let size = largest(&priced.terms).max(priced.weight * largest(&data.diagonal));
        if std::mem::take(&mut self.is_on_face)
            && let Some(answer) = self.on_face(data, request, priced, &cost)
        {
            return answer;
        }
        let (mut has_looked, mut refusals) = (false, 0);
        let mut best: Option<(f64, Answer)> = None;
        for rung in LADDER.into_iter().take_while(|_| !request.stop.is_due()) {
            if !has_looked && best.is_none() && (self.has_rays || rung != Rung::Plain) {
                has_looked = true;
                if let Some(ray) = self.falling_ray(data, request, priced, &mut cost) {
                    return self.unbounded(data, request, ray);
                }
            }
            let range = if rung == Rung::Timid { 1.0 } else { 1e6 };
            let objective = Objective {
                weight: priced.weight,
                cost: &cost,
                scale: scale_for(size, 1.0..=range),
            };
            let settings = rung.settings();
            let found = standard::solve(data, objective, f64::INFINITY, settings, &request.stop);
            let Some(found) = found else { continue };
            if found.status == SolverStatus::PrimalInfeasible && self.point.is_none() {
                refusals += 1;
                if refusals == 1 && self.find_point(data, request) == Some(false) {
                    return Answer::infeasible();
                }
            }
            let Some((x, gap)) = proven(data, priced, &cost, &found) else {
                if !is_certificate(found.status)
                    && let Some(polished) = self.polish(data, request, priced, &cost, &found)
                {
                    return polished;
                }
                continue;
            };
            let value = priced.value(data, &x);
            let entries = data.rows.value.len() + data.hessian.value.len();
            let is_worthwhile = !data.coupling.is_empty() || entries < POLISHED_ENTRIES;
            if (is_worthwhile || gap > GOOD * value.abs())
                && let Some(polished) = self.polish(data, request, priced, &cost, &found)
            {
                return polished;
            }
            let is_good = gap <= good_gap(priced, &x, value, request);
            let plan = Arc::clone(self.point.insert(data.point(x)));
            if gap < best.as_ref().map_or(f64::INFINITY, |best| best.0) {
                self.duals = found.row_duals;
                best = Some((gap, Answer::inexact(plan, value - gap)));
            }
            if is_good || gap <= 0.1 * GOOD_FOR_TERMS * size {
                break;
            }
        }
        best.map_or_else(|| self.far_point(data, request, priced, size), |b| b.1)
    }

    /// The exact answer on the face that an interior point is near to, if it stands up to checking.
    fn polish(
        &mut self,
        data: &Data,
        request: &Request<'_>,
        priced: &Priced,
        cost: &[f64],
        found: &Found,
    ) -> Option<Answer> {
        if !data.cones.is_empty() || data.hessian.is_zero() || priced.weight != 1.0 {
            return None;
        }
        if self.rest > 0 {
            self.rest -= 1;
            return None;
        }
        self.face = self.face.take().or_else(|| Face::new(data));
        self.face
            .as_mut()?
            .guess(data, cost, &found.x, &found.row_duals);
        let answer = self.on_face(data, request, priced, cost);
        self.misses = if answer.is_some() { 0 } else { self.misses + 1 };
        self.rest = self.misses.saturating_sub(1).pow(2);
        answer
    }

    fn on_face(
        &mut self,
        data: &Data,
        request: &Request<'_>,
        priced: &Priced,
        cost: &[f64],
    ) -> Option<Answer> {
        let face = self.face.as_mut().filter(|_| priced.weight == 1.0)?;
        face.search(data, cost, &request.stop).then_some(())?;
        let found = Found {
            status: SolverStatus::Solved,
            x: face.x.clone(),
            row_duals: face.duals.clone(),
            cone_duals: Vec::new(),
        };
        let (x, gap) = proven(data, priced, cost, &found)?;
        let value = priced.value(data, &x);
        // A face whose limits contradict each other leaves a point that is only nearly feasible.
        let is_good = gap <= good_gap(priced, &x, value, request) && data.violation(&x) <= RESIDUAL;
        is_good.then_some(())?;
        (self.duals, self.is_on_face) = (found.row_duals, true);
        let plan = Arc::clone(self.point.insert(data.point(x)));
        Some(Answer::inexact(plan, value - gap))
    }

    /// A checked ray that falls by more than rounding error. Those that fall by less are levelled
    /// off in `cost`.
    fn falling_ray(
        &mut self,
        data: &Data,
        request: &Request<'_>,
        priced: &Priced,
        cost: &mut [f64],
    ) -> Option<Vec<f64>> {
        let slot = &mut self.recession[usize::from(priced.weight > 0.0)];
        let recession = slot.get_or_insert_with(|| Recession::new(data, priced.weight));
        let noise = priced.noise(data, request);
        for _ in 0..MOST_FLAT_RAYS {
            let direction = recession.steepest(cost, largest(&priced.terms), &request.stop)?;
            let ray = data.clean_ray(direction, priced.weight)?;
            if dot(cost, &ray) >= 0.0 {
                break;
            }
            self.has_rays = true;
            if dot(&priced.cost, &ray) < -noise_along(&noise, &ray) {
                return Some(ray);
            }
            level_off(cost, &noise, &ray);
        }
        None
    }

    /// A ray proves nothing about an empty set, so it goes with a feasible point.
    fn unbounded(&mut self, data: &Data, request: &Request<'_>, ray: Vec<f64>) -> Answer {
        if self.point.is_none() && self.find_point(data, request) == Some(false) {
            return Answer::infeasible();
        }
        self.point.clone().map_or_else(Answer::unknown, |point| {
            Answer::ray(data.ray(ray)).with_point(point)
        })
    }

    /// Whether the program has a feasible point, which is kept. `None` if that stays open.
    fn find_point(&mut self, data: &Data, request: &Request<'_>) -> Option<bool> {
        let zeros = vec![0.0; request.prices.len().max(data.columns())];
        #[cfg(feature = "highs")]
        if data.cones.is_empty() {
            let mut plain = Request::new(&zeros);
            (plain.cost_weight, plain.stop) = (0.0, request.stop);
            let priced = Priced::new(data, &plain);
            let answer = super::linear::Linear::default().solve(data, &plain, &priced);
            self.point = answer.points().first().cloned();
            let is_decided = self.point.is_some() || answer.bound(&plain) == f64::INFINITY;
            return is_decided.then_some(self.point.is_some());
        }
        let objective = Objective {
            weight: 0.0,
            cost: &zeros[..data.columns()],
            scale: 1.0,
        };
        let mut refusals = 0;
        for rung in LADDER {
            let settings = rung.settings();
            let found = standard::solve(data, objective, f64::INFINITY, settings, &request.stop)?;
            refusals += usize::from(found.status == SolverStatus::PrimalInfeasible);
            if let Some(x) = data.tidy(found.x) {
                self.point = Some(data.point(x));
                return Some(true);
            }
        }
        (refusals > 1).then_some(false)
    }

    /// A program can fall without end along no ray, as −log x does. The best point in a large box
    /// then gives the cut that turns the prices away.
    fn far_point(
        &mut self,
        data: &Data,
        request: &Request<'_>,
        priced: &Priced,
        size: f64,
    ) -> Answer {
        let objective = Objective {
            weight: priced.weight,
            cost: &priced.cost,
            scale: scale_for(size, 1.0..=1.0),
        };
        let mut found = None;
        while found.is_none() && !request.stop.is_due() {
            self.reach = (GROWTH * self.reach.max(GROWTH)).min(FARTHEST);
            found = standard::solve(data, objective, self.reach, quiet(), &request.stop)
                .and_then(|found| data.tidy(found.x));
            if self.reach == FARTHEST {
                self.reach = 0.0;
                break;
            }
        }
        let far = found.map(|x| data.point(x));
        self.point = far.or(self.point.take());
        (self.point.iter().cloned()).fold(Answer::unknown(), Answer::with_point)
    }
}

/// The proven gap that is not worth another try.
fn good_gap(priced: &Priced, x: &[f64], value: f64, request: &Request<'_>) -> f64 {
    (GOOD * value.abs() + GOOD_FOR_TERMS * noise_along(&priced.terms, x)).max(request.accuracy)
}

fn is_certificate(status: SolverStatus) -> bool {
    use SolverStatus as S;
    matches!(
        status,
        S::PrimalInfeasible
            | S::DualInfeasible
            | S::AlmostPrimalInfeasible
            | S::AlmostDualInfeasible
    )
}

/// The point, if it is feasible, and how far its value can lie above the minimum at `cost`.
fn proven(data: &Data, priced: &Priced, cost: &[f64], found: &Found) -> Option<(Vec<f64>, f64)> {
    let x = (data.tidy(found.x.clone())).filter(|_| !is_certificate(found.status))?;
    let (mut gradient, mut terms) = (cost.to_vec(), priced.terms.clone());
    let mut add = |column: usize, term: f64| {
        gradient[column] += term;
        terms[column] += term.abs();
    };
    for (row, column, value) in data.hessian.entries() {
        add(row, priced.weight * value * x[column]);
    }
    let mut slack = 0.0;
    for (row, &dual) in found.cone_duals.iter().enumerate() {
        (data.cones.rows.row(row)).for_each(|(column, value)| add(column, -dual * value));
        slack += dual * (data.cones.constants[row] + data.cones.rows.dot(row, &x));
    }
    // Without any cost every feasible point is optimal.
    let size = largest(&priced.terms).max(priced.weight * largest(&data.diagonal));
    if size == 0.0 {
        return Some((x, 0.0));
    }
    let size = size.max(largest(&terms));
    let residual = |column: usize, slope: f64, terms: f64| {
        (slope <= RESIDUAL * (terms + 0.1 * size)).then(|| slope * x[column].abs())
    };
    let gap = excess(data, &x, &found.row_duals, (&gradient, &terms), residual)?;
    // Where the value falls along no ray, as −log x does, the slopes vanish but not their charge.
    let terms = noise_along(&priced.terms, &x) + priced.weight * data.quadratic(&x);
    let gap = gap + slack.max(0.0);
    (data.cones.is_empty() || gap <= POOR * (terms + size)).then_some((x, gap))
}
