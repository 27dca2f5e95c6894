//! Conic and large quadratic programs, on Clarabel.

use clarabel::solver::SolverStatus;
use levelcut_core::tolerances::BESIDE_LEAST_COST;
use levelcut_core::{Answer, Request};

use super::duality::{Claim, Source, judge};
use super::face::Face;
use super::priced::{Priced, level_off, noise_along};
use super::recession::Recession;
use super::refine::refine;
use super::standard::{self, Found, Objective, TUNINGS, Tuning, scale_for};
use super::task::{Record, Task};
use super::vertex::Vertex;
use crate::clarabel::quiet;
use crate::matrix::{dot, largest};

/// So many flat rays are levelled off before a solve.
const MOST_FLAT_RAYS: usize = 8;
/// The violation of a point on a face whose limits do not contradict each other.
const ON_FACE: f64 = 1e-8;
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

#[derive(Default)]
pub(super) struct Interior {
    /// Problem (19) without and with the cost, made when first needed.
    recession: [Option<Recession>; 2],
    /// Whether a ray has ever been found, so that it pays to look for one first.
    has_rays: bool,
    /// The nearly flat rays that are levelled off in the solve under way.
    overlooked: Vec<Vec<f64>>,
    face: Option<Face>,
    /// Whether `face` holds the latest optimum.
    is_on_face: bool,
    /// The solves in a row that `face` could not finish, and those that it has still to sit out.
    misses: u32,
    rest: u32,
    /// The size of the box for the last far point.
    reach: f64,
}

impl Interior {
    pub(super) fn solve(&mut self, task: Task<'_>, record: &mut Record) -> Answer {
        let answer = self.minimise(task, record);
        let rays = self.overlooked.drain(..).map(|ray| task.data.ray(ray));
        rays.fold(answer, Answer::with_ray)
    }

    fn minimise(&mut self, task: Task<'_>, record: &mut Record) -> Answer {
        let Task {
            data,
            request,
            priced,
        } = task;
        let mut cost = priced.cost.clone();
        let size = largest(&priced.terms).max(priced.weight * largest(&data.diagonal));
        if std::mem::take(&mut self.is_on_face)
            && let Some(answer) = self.on_face(task, &cost, record)
        {
            return answer;
        }
        let (mut has_looked, mut refusals) = (false, 0);
        let mut best: Option<(f64, Answer)> = None;
        for tuning in TUNINGS.into_iter().take_while(|_| !request.stop.is_due()) {
            if !has_looked && best.is_none() && (self.has_rays || tuning != Tuning::Plain) {
                has_looked = true;
                if let Some(ray) = self.falling_ray(task, &mut cost) {
                    return unbounded(task, ray, record);
                }
            }
            let range = if tuning == Tuning::Timid { 1.0 } else { 1e6 };
            let objective = Objective {
                weight: priced.weight,
                cost: &cost,
                scale: scale_for(size, 1.0..=range),
            };
            let settings = tuning.settings();
            let found = standard::solve(data, objective, f64::INFINITY, settings, &request.stop);
            let Some(found) = found else { continue };
            if found.status == SolverStatus::PrimalInfeasible && record.point.is_none() {
                refusals += 1;
                if refusals == 1 && is_empty(task, record) {
                    return Answer::infeasible();
                }
            }
            let proven = proven(task, &cost, &found, Source::InteriorPoint, record);
            let entries = data.rows.value.len() + data.hessian.value.len();
            let is_worthwhile = !data.coupling.is_empty() || entries < POLISHED_ENTRIES;
            let is_poor = |(x, gap): &(Vec<f64>, f64)| *gap > GOOD * priced.value(data, x).abs();
            if (is_worthwhile || proven.as_ref().is_none_or(is_poor))
                && !is_certificate(found.status)
                && let Some(polished) = self.polish(task, &cost, &found, record)
            {
                return polished;
            }
            let Some((x, gap)) = proven else { continue };
            let is_good = gap <= good_gap(priced, &x, priced.value(data, &x), request);
            let plan = record.keep(data, x);
            if gap < best.as_ref().map_or(f64::INFINITY, |best| best.0) {
                record.duals = found.row_duals;
                best = Some((gap, task.answer(plan, gap)));
            }
            if is_good {
                break;
            }
        }
        // An interior point takes a slope of 1e-8 for zero, so it may have overlooked a ray.
        if best.is_some()
            && !has_looked
            && data.cones.is_empty()
            && !request.stop.is_due()
            && let Some(ray) = self.falling_ray(task, &mut cost)
        {
            return unbounded(task, ray, record);
        }
        best.map_or_else(|| self.far_point(task, size, record), |best| best.1)
    }

    /// The exact answer on the face that an interior point is near to, if it stands up to checking.
    fn polish(
        &mut self,
        task: Task<'_>,
        cost: &[f64],
        found: &Found,
        record: &mut Record,
    ) -> Option<Answer> {
        let data = task.data;
        if !data.cones.is_empty() || data.hessian.is_zero() || task.priced.weight != 1.0 {
            return None;
        }
        if self.rest > 0 {
            self.rest -= 1;
            return None;
        }
        self.face = self.face.take().or_else(|| Face::new(data));
        (self.face.as_mut()?).guess(data, cost, &found.x, &found.row_duals);
        let answer = self.on_face(task, cost, record);
        self.misses = if answer.is_some() { 0 } else { self.misses + 1 };
        self.rest = self.misses.saturating_sub(1).pow(2);
        answer
    }

    fn on_face(&mut self, task: Task<'_>, cost: &[f64], record: &mut Record) -> Option<Answer> {
        let Task {
            data,
            request,
            priced,
        } = task;
        let face = self.face.as_mut().filter(|_| priced.weight == 1.0)?;
        face.search(data, cost, &request.stop).then_some(())?;
        let found = Found {
            status: SolverStatus::Solved,
            x: face.x.clone(),
            row_duals: face.duals.clone(),
            cone_duals: Vec::new(),
        };
        let (x, gap) = proven(task, cost, &found, Source::Face, record)?;
        // A face whose limits contradict each other leaves a point that is only nearly feasible.
        let is_good = gap <= good_gap(priced, &x, priced.value(data, &x), request);
        (is_good && data.violation(&x).relative <= ON_FACE).then_some(())?;
        (record.duals, self.is_on_face) = (found.row_duals, true);
        Some(task.answer(record.keep(data, x), gap))
    }

    /// A checked ray that falls. Nearly flat ones are levelled off in `cost`, and noted.
    fn falling_ray(&mut self, task: Task<'_>, cost: &mut [f64]) -> Option<Vec<f64>> {
        let Task {
            data,
            request,
            priced,
        } = task;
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
            if priced.falls(&noise, &ray) {
                return Some(ray);
            }
            level_off(cost, &noise, &ray);
            // A cone's rays are known only to the digits of an interior point.
            if data.cones.is_empty() && priced.falls_at_all(data, &ray) {
                self.overlooked.push(ray);
            }
        }
        None
    }

    /// A program can fall without end along no ray, as −log x does. The best point in a large box
    /// then gives the cut that turns the prices away.
    fn far_point(&mut self, task: Task<'_>, size: f64, record: &mut Record) -> Answer {
        let Task {
            data,
            request,
            priced,
        } = task;
        let objective = Objective {
            weight: priced.weight,
            cost: &priced.cost,
            scale: scale_for(size, 1.0..=1.0),
        };
        while !request.stop.is_due() {
            self.reach = (GROWTH * self.reach.max(GROWTH)).min(FARTHEST);
            let found = standard::solve(data, objective, self.reach, quiet(), &request.stop);
            let found = found.and_then(|found| data.tidy(found.x));
            let is_found = found.map(|far| record.keep(data, far.0)).is_some();
            if self.reach == FARTHEST {
                self.reach = 0.0;
                break;
            } else if is_found {
                break;
            }
        }
        record.last_point()
    }
}

/// A ray proves nothing about an empty set, so it goes with a feasible point.
fn unbounded(task: Task<'_>, ray: Vec<f64>, record: &mut Record) -> Answer {
    if record.point.is_none() && is_empty(task, record) {
        return Answer::infeasible();
    }
    let with_point = |point| Answer::ray(task.data.ray(ray)).with_point(point);
    record
        .point
        .clone()
        .map_or_else(Answer::unknown, with_point)
}

/// Whether the program is shown to have no point. If it has one, the record takes that.
pub(super) fn is_empty(Task { data, request, .. }: Task<'_>, record: &mut Record) -> bool {
    let zeros = vec![0.0; request.prices.len().max(data.columns())];
    if data.cones.is_empty() {
        let mut plain = Request::new(&zeros);
        (plain.cost_weight, plain.stop) = (0.0, request.stop);
        let (request, priced) = (&plain, &Priced::new(data, &plain));
        let task = Task {
            data,
            request,
            priced,
        };
        #[cfg(feature = "highs")]
        let answer = super::linear::Linear::default().solve(task, record);
        #[cfg(not(feature = "highs"))]
        let answer = None;
        let answer = answer.or_else(|| refine(task, &Vertex::default(), record));
        return answer.is_some_and(|answer| answer.bound(request) == f64::INFINITY);
    }
    let objective = Objective {
        weight: 0.0,
        cost: &zeros[..data.columns()],
        scale: 1.0,
    };
    let mut refusals = 0;
    for tuning in TUNINGS {
        let settings = tuning.settings();
        let Some(found) = standard::solve(data, objective, f64::INFINITY, settings, &request.stop)
        else {
            return false;
        };
        refusals += usize::from(found.status == SolverStatus::PrimalInfeasible);
        if let Some((x, _)) = data.tidy(found.x) {
            record.keep(data, x);
            return false;
        }
    }
    refusals > 1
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
fn proven(
    task: Task<'_>,
    cost: &[f64],
    found: &Found,
    source: Source,
    record: &mut Record,
) -> Option<(Vec<f64>, f64)> {
    let Task { data, priced, .. } = task;
    let (x, _) = (data.tidy(found.x.clone())).filter(|_| !is_certificate(found.status))?;
    // Without any cost every feasible point is optimal.
    let size = largest(&priced.terms).max(priced.weight * largest(&data.diagonal));
    if size == 0.0 {
        return Some((x, 0.0));
    }
    let claim = Claim {
        x: &x,
        row_duals: &found.row_duals,
        cone_duals: &found.cone_duals,
        excused: &[],
        source,
    };
    let duality = judge(data, priced, cost, claim);
    record.blame = duality.excess().err();
    let expression = |row: usize| data.cones.constants[row] + data.cones.rows.dot(row, &x);
    let slacks = found.cone_duals.iter().enumerate();
    let slack: f64 = slacks.map(|(row, dual)| dual * expression(row)).sum();
    // A point that owes its value to breaking a limit has a negative excess.
    let gap = duality.excess().ok()?.abs() + slack.max(0.0);
    // Where the value falls along no ray, as −log x does, the slopes vanish but not their charge.
    let terms = noise_along(&priced.terms, &x) + priced.weight * data.quadratic(&x);
    let unit = data
        .least_cost
        .map_or(size, |cost| size.min(BESIDE_LEAST_COST * cost));
    let value = priced.value(data, &x).abs() + priced.weight * data.quadratic(&x);
    let holds = match data.cones.is_empty() {
        true => duality.is_settled(value + unit),
        false => gap <= POOR * (terms + size),
    };
    holds.then_some((x, gap))
}
