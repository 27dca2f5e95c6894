//! The master problem on Clarabel, as the peer that tests compare our own method with.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus};

use super::cut_set::Kind;
use super::problem::{Goal, Master, MasterStep};
use crate::vector::{max_norm, sum_norm};

/// Clarabel's tolerances, on a problem that is scaled to numbers near 1.
const TOLERANCE: f64 = 1e-11;

#[derive(Default)]
struct Triplets {
    rows: Vec<usize>,
    columns: Vec<usize>,
    values: Vec<f64>,
}

impl Triplets {
    fn push(&mut self, row: usize, column: usize, value: f64) {
        if value != 0.0 {
            self.rows.push(row);
            self.columns.push(column);
            self.values.push(value);
        }
    }

    fn matrix(self, rows: usize, columns: usize) -> CscMatrix {
        CscMatrix::new_from_triplets(rows, columns, self.rows, self.columns, self.values)
    }
}

/// `matrix·x ≤ limits`, with every row divided by its size.
#[derive(Default)]
struct Inequalities {
    matrix: Triplets,
    limits: Vec<f64>,
    sizes: Vec<f64>,
}

impl Inequalities {
    fn push(&mut self, entries: impl Iterator<Item = (usize, f64)> + Clone, limit: f64) {
        let size = entries
            .clone()
            .fold(limit.abs(), |size, entry| entry.1.abs().max(size))
            .max(f64::MIN_POSITIVE);
        entries
            .for_each(|(column, value)| self.matrix.push(self.limits.len(), column, value / size));
        self.limits.push(limit / size);
        self.sizes.push(size);
    }
}

/// The variables are the step in units of the expected distance, then the term of each cut set of
/// choices in units of the expected gain.
pub(super) fn solve(master: &Master, goal: &Goal<'_>) -> Option<MasterStep> {
    let rows = master.base.len();
    let unit = goal.distance * (sum_norm(&master.base) + goal.penalty * goal.distance);
    let unit = goal
        .level
        .unwrap_or(unit)
        .max(goal.accuracy.tolerable)
        .max(f64::MIN_POSITIVE.sqrt());
    let per_step = goal.distance / unit;

    let mut loss: Vec<f64> = master.base.iter().map(|usage| usage * per_step).collect();
    let mut cuts = Inequalities::default();
    for cut_set in &master.cut_sets {
        let term = (cut_set.kind == Kind::Choice).then_some((loss.len(), 1.0));
        if term.is_some() {
            loss.push(-1.0);
            cuts.push(term.into_iter(), 0.0);
        }
        for (cut, error) in cut_set.cuts().zip(&cut_set.errors) {
            cuts.push(
                cut_set
                    .rows()
                    .zip(cut)
                    .map(|(row, usage)| (row, usage * per_step))
                    .chain(term),
                error / unit,
            );
        }
    }
    let count = cuts.limits.len();
    if let Some(level) = goal.level {
        cuts.push(
            loss.iter().copied().enumerate(),
            -(level + master.value_at_centre()) / unit,
        );
        loss.fill(0.0);
    }
    let mut metric = Triplets::default();
    for column in 0..rows {
        metric.push(column, column, goal.penalty * goal.distance * per_step);
    }

    let settings = DefaultSettings {
        verbose: false,
        presolve_enable: false,
        time_limit: goal
            .stop
            .time_left()
            .map_or(f64::INFINITY, |left| left.as_secs_f64()),
        tol_gap_abs: TOLERANCE,
        tol_gap_rel: TOLERANCE,
        tol_feas: TOLERANCE,
        ..DefaultSettings::default()
    };
    let (metric, matrix) = (
        metric.matrix(loss.len(), loss.len()),
        cuts.matrix.matrix(cuts.limits.len(), loss.len()),
    );
    let mut solver = DefaultSolver::new(
        &metric,
        &loss,
        &matrix,
        &cuts.limits,
        &[NonnegativeConeT(cuts.limits.len())],
        settings,
    )
    .ok()?;
    solver.solve();
    let solution = solver.solution;

    let mut weights: Vec<f64> = solution
        .z
        .iter()
        .zip(&cuts.sizes)
        .map(|(dual, size)| dual / size)
        .collect();
    let total = weights.drain(count..).next().unwrap_or(1.0);
    crate::vector::scale(&mut weights, total.recip());
    let step: Vec<f64> = solution.x[..rows]
        .iter()
        .map(|step| step * goal.distance)
        .collect();
    let active = solution
        .z
        .iter()
        .zip(&solution.s)
        .take(count)
        .map(|(dual, slack)| dual >= slack)
        .collect();
    let is_solved = matches!(
        solution.status,
        SolverStatus::Solved | SolverStatus::AlmostSolved
    );
    (is_solved && (max_norm(&step) + sum_norm(&weights)).is_finite()).then_some(MasterStep {
        step,
        weights,
        active,
    })
}
