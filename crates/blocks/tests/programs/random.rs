//! Seeded random programs, kept as plain numbers so that tests can check answers by themselves.

use levelcut_blocks::Program;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub const INF: f64 = f64::INFINITY;

pub fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Small whole numbers make degenerate vertices and ties; others make rounding error.
pub fn vector(rng: &mut ChaCha8Rng, size: usize, density: f64, whole: bool) -> Vec<f64> {
    let entry = |_| {
        let value: f64 = rng.random_range(-2.5..2.5);
        f64::from(rng.random_bool(density)) * if whole { value.round() } else { value }
    };
    (0..size).map(entry).collect()
}

/// Limits around `value`, and a multiplier that they admit.
pub fn limits_around(rng: &mut ChaCha8Rng, value: f64, kind: u32) -> (f64, f64, f64) {
    let mut room = || f64::from(rng.random_range(0..3_u32));
    match kind {
        0 => (value, value, room() - 1.0),
        1 => (value - room(), value + room(), room() - 1.0),
        2 | 3 => (value - room(), INF, room()),
        4 => (-INF, value + room(), -room()),
        _ => (-INF, INF, 0.0),
    }
}

/// Minimise `cost · x + ½ ‖roots · x‖²`. It is feasible at `point`, and bounded while `cost` is
/// left as drawn.
#[derive(Clone, Debug)]
pub struct Sample {
    pub cost: Vec<f64>,
    pub roots: Vec<Vec<f64>>,
    pub limits: Vec<(f64, f64)>,
    pub rows: Vec<(f64, f64, Vec<f64>)>,
    pub usage: Vec<Vec<f64>>,
    pub point: Vec<f64>,
}

pub struct Shape {
    pub columns: usize,
    pub coupling_rows: usize,
    pub is_quadratic: bool,
    pub has_free_columns: bool,
}

impl Sample {
    pub fn new(rng: &mut ChaCha8Rng, shape: &Shape) -> Self {
        let n = shape.columns;
        let whole = rng.random_bool(0.5);
        let density = (4.0 / n as f64).clamp(0.1, 0.7);
        let point = vector(rng, n, 0.7, whole);
        let (mut cost, mut limits, mut rows) = (Vec::new(), Vec::new(), Vec::new());
        for &value in &point {
            let kind = rng.random_range(1..5 + u32::from(shape.has_free_columns));
            let (lower, upper, multiplier) = limits_around(rng, value, kind);
            limits.push((lower, upper));
            cost.push(multiplier);
        }
        let mut add = |multiple: f64, row: &[f64]| {
            (cost.iter_mut().zip(row)).for_each(|(cost, entry)| *cost += multiple * entry);
        };
        // A tall program has mostly inequalities, or its set would be a single point.
        let (rows_each, least_kind) = if rng.random_bool(0.25) {
            (9, 2)
        } else {
            (2, 0)
        };
        for _ in 0..rng.random_range(1..=n.div_ceil(3) * rows_each) {
            let (row, kind) = (
                vector(rng, n, density, whole),
                rng.random_range(least_kind..5),
            );
            let (lower, upper, multiplier) = limits_around(rng, dot(&row, &point), kind);
            add(multiplier, &row);
            let scale = 10_f64.powi(rng.random_range(-3..=3));
            let scaled = row.iter().map(|entry| scale * entry).collect();
            rows.push((scale * lower, scale * upper, scaled));
        }
        let rank = usize::from(shape.is_quadratic) * rng.random_range(1..n.max(2));
        let roots: Vec<_> = (0..rank).map(|_| vector(rng, n, density, whole)).collect();
        for root in &roots {
            add(rng.random_range(-1.0..1.0), root);
        }
        let usage = (0..shape.coupling_rows).map(|_| vector(rng, n, density, whole));
        Self {
            cost,
            roots,
            limits,
            rows,
            usage: usage.collect(),
            point,
        }
    }

    /// The cost less what the usage earns.
    pub fn priced(&self, prices: &[f64]) -> Self {
        let mut priced = self.clone();
        for (row, price) in self.usage.iter().zip(prices) {
            (priced.cost.iter_mut().zip(row)).for_each(|(cost, entry)| *cost -= price * entry);
        }
        priced
    }

    /// Adds the columns, rows and costs to `program`, and returns the index of the first column.
    pub fn add_to(&self, program: &mut Program) -> usize {
        let first = program.columns();
        for (&cost, &(lower, upper)) in self.cost.iter().zip(&self.limits) {
            program.add_column(cost, lower, upper);
        }
        for (lower, upper, row) in &self.rows {
            program.add_row(*lower, *upper, (first..).zip(row.iter().copied()));
        }
        for root in &self.roots {
            let entries = (first..).zip(root).filter(|entry| *entry.1 != 0.0);
            for (i, a) in entries.clone() {
                (entries.clone()).for_each(|(j, b)| program.add_quadratic(i, j, 0.5 * a * b));
            }
        }
        first
    }

    pub fn program(&self) -> Program {
        let mut program = Program::new();
        self.add_to(&mut program);
        for (row, entries) in self.usage.iter().enumerate() {
            for (column, &value) in entries.iter().enumerate() {
                program.add_usage(row, column, value);
            }
        }
        program
    }

    /// Whether `direction` keeps every limit and has no curvature.
    pub fn has_ray(&self, direction: &[f64]) -> bool {
        let keeps = |rate: f64, lower: f64, upper: f64| {
            (rate >= -1e-7 || lower == -INF) && (rate <= 1e-7 || upper == INF)
        };
        let rate = |row: &[f64]| dot(row, direction) / dot(row, row).sqrt().max(1e-9);
        (direction.iter().zip(&self.limits)).all(|(&rate, l)| keeps(rate, l.0, l.1))
            && (self.rows.iter()).all(|(lower, upper, row)| keeps(rate(row), *lower, *upper))
            && self.roots.iter().all(|root| keeps(rate(root), 0.0, 0.0))
    }
}
