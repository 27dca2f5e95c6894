//! A linear program's answer in double-double arithmetic, where the one in doubles fails its check.

use std::sync::Arc;

use levelcut_core::certify::{Duality, Flatness, is_exact_farkas_margin};
use levelcut_core::exact::{Lp, Outcome, Simplex, Sum, Wide};
use levelcut_core::tolerances::VERTEX_SLOPE;
use levelcut_core::{Answer, Plan};

use super::data::Data;
use super::priced::{exact_costs, noise_along};
use super::task::{Record, Task};
use super::vertex::Vertex;

/// The work that one refinement may take: a tenth of a second, and this much more for each entry.
const WORK: usize = 20_000_000;
const WORK_PER_ENTRY: usize = 2_000;
/// A solver's value within this share of its terms from a limit is meant to lie on it.
const ON_LIMIT: f64 = 1e-9;
/// What double-double arithmetic leaves of a zero dual, as a share of the largest.
const WIDE_NOISE: f64 = 1e-27;

/// A program with one request's costs, as the exact simplex method takes it. That method numbers
/// the rows first.
pub(super) struct Refiner {
    lp: Lp,
    costs: Vec<Sum>,
    flatness: Flatness,
    /// The work of all solves so far.
    pub(super) work: usize,
}

/// What a refinement has proven.
pub(super) enum Refined {
    /// The vertex with its duals, a bound on the request's value, and rays that fall by next to nothing.
    Optimal(Vertex, f64, Vec<Arc<Plan>>),
    /// A feasible point, unless it lies too far out to be checked, and a ray that falls.
    Unbounded(Option<Vec<f64>>, Arc<Plan>),
    /// Farkas multipliers of the rows.
    Infeasible(Vec<f64>),
    /// Nothing; perhaps for this column or row.
    Open(Option<usize>),
}

impl Refiner {
    pub(super) fn new(
        Task {
            data,
            request,
            priced,
        }: Task<'_>,
    ) -> Self {
        let costs = exact_costs(data, request);
        let limits = data.row_lower.iter().zip(&data.row_upper);
        let mut lp = Lp::new(limits.map(|(&lower, &upper)| (Wide::new(lower), Wide::new(upper))));
        let columns = data.rows.transposed(data.columns());
        for (j, cost) in costs.iter().enumerate() {
            let entries = columns.row(j).map(|(row, value)| (row, Wide::new(value)));
            let variable = lp.add_column(data.lower[j], data.upper[j], entries);
            lp.set_cost(variable, cost.wide(), cost.size());
        }
        Self {
            lp,
            costs,
            flatness: priced.flatness(data),
            work: 0,
        }
    }

    /// Solves within the column limits of the task's data, from a solver's vertex or from nothing.
    pub(super) fn solve(&mut self, task: Task<'_>, start: &Vertex) -> Refined {
        let mut simplex = self.start(task.data, start);
        let refined = self.run(task, &mut simplex);
        if std::env::var_os("LC_DEBUG").is_some() {
            eprintln!(
                "refine pivots {} work {} basis {}",
                simplex.pivots(),
                simplex.work(),
                start.basis.len()
            );
        }
        self.work += simplex.work() + self.lp.nonzeros();
        refined
    }

    fn start(&self, data: &Data, start: &Vertex) -> Simplex {
        let (rows, columns, mut lp) = (data.rows.rows(), data.columns(), self.lp.clone());
        let snapped = |(value, size): (f64, f64), lower: f64, upper: f64| {
            let is_near = |limit: &f64| (value - limit).abs() <= ON_LIMIT * (1.0 + size);
            Wide::new([lower, upper].into_iter().find(is_near).unwrap_or(value))
        };
        let mut x = start.x.clone();
        x.resize(columns, 0.0);
        data.clip(&mut x);
        let row = |i: usize| {
            snapped(
                data.rows.dot_and_largest(i, &x),
                data.row_lower[i],
                data.row_upper[i],
            )
        };
        let column = |j: usize| snapped((x[j], x[j].abs()), data.lower[j], data.upper[j]);
        let values = (0..rows).map(row).chain((0..columns).map(column)).collect();
        (0..columns).for_each(|j| lp.set_limits(rows + j, data.lower[j], data.upper[j]));
        let renumber = |&own: &usize| own.checked_sub(columns).unwrap_or(rows + own);
        let mut basis: Vec<usize> = start.basis.iter().map(renumber).collect();
        basis.sort_unstable();
        Simplex::new(lp, values, &basis, self.flatness.most())
    }

    fn run(&self, task: Task<'_>, simplex: &mut Simplex) -> Refined {
        let (Task { data, request, .. }, rows) = (task, task.data.rows.rows());
        let most_work = WORK + WORK_PER_ENTRY * self.lp.nonzeros();
        let point = |simplex: &Simplex| {
            data.tidy(
                simplex.values()[rows..]
                    .iter()
                    .map(|value| value.rounded())
                    .collect(),
            )
        };
        let duals = |simplex: &Simplex| simplex.duals().iter().map(|dual| dual.rounded()).collect();
        let (mut excused, mut rays, mut noise) = (Vec::new(), Vec::new(), None);
        let mut basis = Vec::new();
        loop {
            let outcome = simplex.run(most_work, &request.stop);
            if simplex.basis() != basis {
                (basis, excused, rays) = (simplex.basis().to_vec(), Vec::new(), Vec::new());
            }
            match outcome {
                Outcome::Unfinished => return Refined::Open(None),
                Outcome::Optimal => break,
                Outcome::Infeasible => {
                    let (margin, duality) = self.bound(data, simplex, false, &[]);
                    let multipliers: Vec<f64> = duals(simplex);
                    let (margin, terms) = (margin.value(), margin.size());
                    if duality.excess().is_ok()
                        && is_exact_farkas_margin(margin, terms, multipliers.iter().copied())
                    {
                        return Refined::Infeasible(multipliers);
                    }
                    simplex.accept_point();
                }
                Outcome::Ray(edge) => {
                    let mut direction = vec![0.0; data.columns()];
                    let moving = edge.iter().filter(|edge| edge.0 >= rows);
                    // A power of two scales the ray without rounding error.
                    let size = moving
                        .clone()
                        .fold(0.0, |most, edge| edge.1.size().max(most));
                    let scale = (-size.log2().round()).exp2();
                    moving.for_each(|edge| direction[edge.0 - rows] = scale * edge.1.rounded());
                    let (slope, terms) = simplex.slope(&edge);
                    if slope < 0.0 && !self.flatness.holds(slope, terms) {
                        if !data.is_ray(&direction) {
                            return Refined::Open(edge[0].0.checked_sub(rows));
                        }
                        let noise = noise.get_or_insert_with(|| task.priced.noise(data, request));
                        let falls = scale * slope < -noise_along(noise, &direction);
                        let ray = data.ray(direction);
                        if falls {
                            return Refined::Unbounded(point(simplex).map(|x| x.0), ray);
                        }
                        rays.push(ray);
                    }
                    excused.push(edge[0].0);
                    simplex.excuse(edge[0].0);
                }
            }
        }
        let (mut bound, duality) = self.bound(data, simplex, true, &excused);
        bound.add(request.cost_weight * data.constant);
        let (Ok(_), Some((x, violation))) = (duality.excess(), point(simplex)) else {
            return Refined::Open(duality.weakest());
        };
        let renumber = |&variable: &usize| {
            variable
                .checked_sub(rows)
                .unwrap_or(data.columns() + variable)
        };
        let vertex = Vertex {
            x,
            violation: Some(violation),
            duals: duals(simplex),
            basis: basis.iter().map(renumber).collect(),
            ..Vertex::default()
        };
        Refined::Optimal(vertex, bound.value(), rays)
    }

    /// What the simplex method's duals prove on the program's own data, with or without its costs:
    /// the sum of each slope times the limit that it points to.
    fn bound(
        &self,
        data: &Data,
        simplex: &Simplex,
        has_costs: bool,
        excused: &[usize],
    ) -> (Sum, Duality) {
        let (rows, columns) = (data.rows.rows(), data.columns());
        let own = |cost: &Sum| if has_costs { *cost } else { Sum::default() };
        let mut slopes: Vec<Sum> = self.costs.iter().map(own).collect();
        let largest = simplex
            .duals()
            .iter()
            .fold(0.0, |most, dual| dual.size().max(most));
        let (mut bound, mut duality, mut noise) =
            (Sum::default(), Duality::default(), vec![0.0; columns]);
        let mut add =
            |own: usize, variable: usize, slope: Wide, limits: (f64, f64), is_flat: bool| {
                let limit = if slope > Wide::ZERO {
                    limits.0
                } else {
                    limits.1
                };
                let at = if limit.is_finite() {
                    Wide::new(limit)
                } else {
                    simplex.values()[variable]
                };
                bound.add_wide(slope * at);
                let room = if limit.is_finite() {
                    0.0
                } else {
                    f64::INFINITY
                };
                duality.add(own, (slope.rounded(), 0.0), (room, room), || {
                    is_flat || excused.contains(&variable)
                });
            };
        for (row, &dual) in simplex.duals().iter().enumerate() {
            for (column, value) in data.rows.row(row) {
                slopes[column].add_wide(-(dual * Wide::new(value)));
                noise[column] += WIDE_NOISE * largest * value.abs();
            }
            let limits = (data.row_lower[row], data.row_upper[row]);
            add(
                columns + row,
                row,
                dual,
                limits,
                dual.size() <= WIDE_NOISE * largest,
            );
        }
        let flatness = if has_costs {
            self.flatness
        } else {
            Flatness::new(VERTEX_SLOPE, None)
        };
        for (j, slope) in slopes.iter().enumerate() {
            let is_flat = flatness.holds(slope.value(), slope.size())
                || slope.value().abs() <= noise[j] + WIDE_NOISE * 10.0 * slope.size();
            add(
                j,
                rows + j,
                slope.wide(),
                (data.lower[j], data.upper[j]),
                is_flat,
            );
        }
        (bound, duality)
    }
}

/// The answer that a refinement from `start` proves, if any.
pub(super) fn refine(task: Task<'_>, start: &Vertex, record: &mut Record) -> Option<Answer> {
    let refined = Refiner::new(task).solve(task, start);
    if std::env::var_os("LC_DEBUG").is_some() {
        eprintln!(
            "refine: {:?} start violation {:?} blame {:?}",
            std::mem::discriminant(&refined),
            start.violation,
            record.blame
        );
    }
    match refined {
        Refined::Optimal(vertex, bound, rays) => {
            (record.duals, record.blame) = (vertex.duals, None);
            let answer = Answer::inexact(record.keep(task.data, vertex.x), bound);
            Some(rays.into_iter().fold(answer, Answer::with_ray))
        }
        Refined::Unbounded(x, ray) => {
            x.into_iter().for_each(|x| drop(record.keep(task.data, x)));
            Some(record.last_point().with_ray(ray))
        }
        Refined::Infeasible(multipliers) => {
            record.duals = multipliers;
            record.point.is_none().then(Answer::infeasible)
        }
        Refined::Open(blame) => {
            record.blame = blame.or(record.blame);
            None
        }
    }
}
