//! The two shapes of problem in Algorithm 1, on Clarabel: the deepest point of a polyhedron, and
//! its nearest point.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus};

use crate::stop::Stop;
use crate::vector::max_norm;

/// Clarabel's tolerances, on rows that are scaled to numbers near 1.
const TOLERANCE: f64 = 1e-10;

/// `normal · step + push · t ≤ room`.
pub(super) struct Side<'a> {
    pub(super) normal: &'a [f64],
    pub(super) push: f64,
    pub(super) room: f64,
}

/// The steps from some prices that meet the `sides` and lie within the `ranges`.
pub(super) struct Polyhedron<'a> {
    pub(super) sides: Vec<Side<'a>>,
    pub(super) ranges: Vec<(f64, f64)>,
    /// The expected size of a step.
    pub(super) unit: f64,
    pub(super) stop: Stop<'a>,
}

impl Polyhedron<'_> {
    /// The step with the largest `t`, and that `t`, which is expected to be about `depth`.
    pub(super) fn deepest(&self, depth: f64) -> Option<(Vec<f64>, f64)> {
        let mut step = self.solve(Some(depth))?;
        let t = step.pop()? * depth / self.unit;
        Some((step, t))
    }

    /// The shortest step, with `t` = 0.
    pub(super) fn nearest(&self) -> Option<Vec<f64>> {
        self.solve(None)
    }

    fn solve(&self, depth: Option<f64>) -> Option<Vec<f64>> {
        let rows = self.ranges.len();
        let columns = rows + usize::from(depth.is_some());
        // Stored by columns, this is the transpose of Clarabel's matrix.
        let (mut start, mut index, mut value, mut limits) = (vec![0], vec![], vec![], vec![]);
        let mut push = |entries: &mut dyn Iterator<Item = (usize, f64)>, room: f64| {
            let first = value.len();
            for (column, entry) in entries.filter(|entry| entry.1 != 0.0) {
                index.push(column);
                value.push(entry);
            }
            // A far side is scaled by its distance, so that no limit is huge.
            let size = max_norm(&value[first..])
                .max(room.abs())
                .max(f64::MIN_POSITIVE);
            crate::vector::scale(&mut value[first..], size.recip());
            start.push(value.len());
            limits.push(room / size);
        };
        for side in &self.sides {
            let steps = side.normal.iter().map(|entry| entry * self.unit);
            let t = depth.map(|depth| side.push * depth);
            push(&mut steps.chain(t).enumerate(), side.room);
        }
        for (row, &(lower, upper)) in self.ranges.iter().enumerate() {
            push(&mut [(row, self.unit)].into_iter(), upper);
            push(&mut [(row, -self.unit)].into_iter(), -lower);
        }
        let matrix = CscMatrix::new(columns, limits.len(), start, index, value);
        let (mut cost, mut metric) = (vec![0.0; columns], CscMatrix::identity(columns));
        if depth.is_some() {
            (cost[rows], metric) = (-1.0, CscMatrix::zeros((columns, columns)));
        }
        let time_left = self.stop.time_left();
        let settings = DefaultSettings {
            verbose: false,
            time_limit: time_left.map_or(f64::INFINITY, |left| left.as_secs_f64()),
            tol_gap_abs: TOLERANCE,
            tol_gap_rel: TOLERANCE,
            tol_feas: TOLERANCE,
            ..DefaultSettings::default()
        };
        let (matrix, cones) = (matrix.t().into(), [NonnegativeConeT(limits.len())]);
        let mut solver =
            DefaultSolver::new(&metric, &cost, &matrix, &limits, &cones, settings).ok()?;
        solver.solve();
        let solution = solver.solution;
        let is_solved = matches!(
            solution.status,
            SolverStatus::Solved | SolverStatus::AlmostSolved
        );
        is_solved.then(|| solution.x.iter().map(|x| x * self.unit).collect())
    }
}
