//! Linear programs on HiGHS. Integer columns count as continuous here.

use std::mem::replace;
use std::sync::Arc;

use levelcut_core::certify::is_exact_farkas_margin;
use levelcut_core::{Answer, Plan, Request};

use super::data::Data;
use super::measure::is_rounding;
use super::priced::Priced;
use super::refine::{Refined, Refiner, refine};
use super::simplex::{ATTEMPTS, Attempt, Simplex, suits_interior_point};
use super::task::{Record, Task};
use super::vertex::Vertex;
use crate::highs::Ending;
use crate::matrix::{dot, largest};

#[derive(Default)]
pub(super) struct Linear {
    simplex: Option<Simplex>,
    /// The program of the rays with its own solver, made when HiGHS first fails to give one.
    recession: Option<Box<(Data, Self)>>,
}

impl Linear {
    /// The first result that stands up to checking, as it is or once refined.
    pub(super) fn solve(&mut self, task: Task<'_>, record: &mut Record) -> Option<Answer> {
        let (mut has_doubted, mut has_looked) = (false, false);
        let first = (self.simplex.is_none() && suits_interior_point(task.data))
            .then_some(Attempt::InteriorPoint);
        let attempts = first.into_iter().chain(ATTEMPTS);
        for attempt in attempts.take_while(|_| !task.request.stop.is_due()) {
            let Some((ending, vertex)) = self.run(task, attempt) else {
                continue;
            };
            let vertex = vertex.filter(|_| matches!(ending, Ending::Optimal | Ending::Unbounded));
            let mut answer = vertex.and_then(|vertex| {
                let is_near = ending == Ending::Optimal || vertex.violation.is_some();
                (vertex.check(task, record))
                    .or_else(|| is_near.then(|| refine(task, &vertex, record))?)
            });
            let may_be_empty = matches!(ending, Ending::Infeasible | Ending::UnboundedOrInfeasible);
            if may_be_empty && record.point.is_none() && !replace(&mut has_doubted, true) {
                answer = prove_empty(task, record);
            }
            let may_fall = !matches!(ending, Ending::Infeasible | Ending::Stopped);
            if answer.is_none() && may_fall && !replace(&mut has_looked, true) {
                answer = self
                    .steepest_ray(task)
                    .map(|ray| record.last_point().with_ray(ray));
            }
            if answer.is_some() {
                return answer;
            }
        }
        None
    }

    /// The solution of the paper's problem (19), if it is a ray that falls.
    fn steepest_ray(&mut self, task: Task<'_>) -> Option<Arc<Plan>> {
        let Task {
            data,
            request,
            priced,
        } = task;
        let (cone, solver) = &mut **self
            .recession
            .get_or_insert_with(|| Box::new((data.recession_program(0.0), Self::default())));
        (cone.cost, cone.coupling, cone.usage) =
            (data.cost.clone(), data.coupling.clone(), data.usage.clone());
        let task = Task { data: cone, ..task };
        let optimum = |attempt| {
            solver
                .run(task, attempt)
                .filter(|run| run.0 == Ending::Optimal)?
                .1
        };
        let vertex = ATTEMPTS.into_iter().find_map(optimum)?;
        let falls = |ray: &Vec<f64>| priced.falls(&priced.noise(data, request), ray);
        let mut ray = Some(vertex.x.clone()).filter(falls)?;
        if !data.is_ray(&ray)
            && let Refined::Optimal(refined, ..) = Refiner::new(task).solve(task, &vertex)
        {
            ray = refined.x;
        }
        (falls(&ray) && data.is_ray(&ray)).then(|| data.ray(ray))
    }

    fn run(&mut self, task: Task<'_>, attempt: Attempt) -> Option<(Ending, Option<Vertex>)> {
        let Task { data, priced, .. } = task;
        let simplex = Simplex::prepare(&mut self.simplex, data, attempt)?;
        (simplex.set_costs(&priced.cost, largest(&priced.terms))).then_some(())?;
        let ending = simplex.run(&task.request.stop);
        let Some((x, mut duals)) = simplex.highs.solution() else {
            return Some((ending, None));
        };
        duals.iter_mut().for_each(|dual| *dual /= simplex.scale);
        let ray = (ending == Ending::Unbounded)
            .then(|| simplex.highs.ray())
            .flatten();
        let ray = ray.and_then(|ray| data.clean_ray(ray, 0.0));
        let falls = |ray: &Vec<f64>| priced.falls(&priced.noise(data, task.request), ray);
        let tidy = data.tidy(x.clone());
        let vertex = Vertex {
            violation: tidy.as_ref().map(|tidy| tidy.1),
            x: tidy.map_or(x, |tidy| tidy.0),
            duals,
            rays: ray.into_iter().filter(falls).collect(),
            overlooked: Vec::new(),
            basis: simplex.highs.basis(),
        };
        Some((ending, Some(vertex)))
    }
}

/// Minimises the sum of the rows' violations. A positive bound on it proves the program infeasible,
/// and its duals are the Farkas multipliers; else the record takes the feasible point.
fn prove_empty(task: Task<'_>, record: &mut Record) -> Option<Answer> {
    let (data, elastic) = (task.data, elastic_program(task.data));
    let mut request = Request::new(&[]);
    request.stop = task.request.stop;
    let priced = Priced::new(&elastic, &request);
    // It has a point, which also keeps its own solve from coming back here.
    let mut own = Record {
        point: Some(elastic.point(vec![0.0; elastic.columns()])),
        ..Record::default()
    };
    let task = Task {
        data: &elastic,
        request: &request,
        priced: &priced,
    };
    let answer = Linear::default().solve(task, &mut own)?;
    let mut x = answer.points().first()?.values();
    x.truncate(data.columns());
    let limits = (0..own.duals.len()).map(|i| data.rows.sum(i, &x).size());
    let weights: Vec<f64> = own.duals.iter().map(|dual| dual.abs()).collect();
    let terms = dot(&weights, &limits.collect::<Vec<_>>());
    if is_exact_farkas_margin(answer.bound(&request), terms, weights.iter().copied()) {
        record.duals = own.duals;
        return Some(Answer::infeasible());
    }
    // HiGHS's tolerance may have hidden the breach of a big-M row, so only an exact point counts.
    record.keep(data, data.tidy(x).filter(|x| is_rounding(x.1))?.0);
    None
}

/// The program whose rows may be missed at a cost of 1 a unit, with no other cost.
fn elastic_program(data: &Data) -> Data {
    let mut elastic = data.without_costs();
    elastic.rows = Default::default();
    for row in 0..data.rows.rows() {
        let sides = [(data.row_lower[row], 1.0), (data.row_upper[row], -1.0)];
        let sides = sides.into_iter().filter(|side| side.0.is_finite());
        let slacks: Vec<_> = (elastic.columns()..)
            .zip(sides.map(|side| side.1))
            .collect();
        elastic.cost.resize(elastic.columns() + slacks.len(), 1.0);
        elastic.rows.push_row(data.rows.row(row).chain(slacks));
    }
    elastic.lower.resize(elastic.columns(), 0.0);
    elastic.upper.resize(elastic.columns(), f64::INFINITY);
    elastic
}
