//! The master problem over spliced plans, in the step `d` of the prices from their centre:
//!
//! ```text
//! maximise  needs·d + Σ windows' shortest paths(d) − ½·weight·dᵀ·metric·d
//! ```
//!
//! where no column's reduced cost may turn negative. Its multipliers are the flows in the windows
//! and the values of the columns. Mehrotra's predictor-corrector method solves it.

mod normal;
mod window;

use levelcut_core::Stop;
use levelcut_core::parallel::prelude::*;

use normal::Normal;
use window::Pair;
pub(super) use window::{Channel, Edge, Window};

const MOST_ITERATIONS: usize = 80;
/// Once the products are below this share of the allowed error, what is left is rounding error,
/// which gets so many more iterations.
const NO_GAP: f64 = 1e-3;
const PATIENCE: usize = 3;
/// A step that grows to this many times the expected distance calls for another start.
const OUTGROWN: f64 = 100.0;
/// The share of the way to the boundary that a move may go.
const BOUNDARY: f64 = 0.995;
/// A predictor that is blocked before this share of its length is trusted less.
const SHORT_MOVE: f64 = 0.1;
/// Fewer windows than this are not worth a task.
const WINDOWS_EACH: usize = 32;

/// A variable of at least 0 whose entries all lie in one period.
#[derive(Clone, Debug)]
pub(super) struct Column {
    /// Its reduced cost at the centre, which is not negative.
    pub(super) value: f64,
    pub(super) entries: Vec<(usize, f64)>,
}

pub(super) struct Master {
    /// The first row of each period, and last the number of rows.
    pub(super) starts: Vec<usize>,
    /// What each row needs beyond the supply of the best plans at the centre.
    pub(super) needs: Vec<f64>,
    /// For each period, a positive definite matrix on its rows.
    pub(super) metric: Vec<Vec<f64>>,
    pub(super) windows: Vec<Window>,
    pub(super) columns: Vec<Column>,
}

/// What to find, and how exactly.
#[derive(Clone, Copy)]
pub(super) struct Goal<'a> {
    pub(super) weight: f64,
    /// A guess at how far a price moves, and a typical amount of one edge.
    pub(super) distance: f64,
    pub(super) amount: f64,
    /// The error may be this share of the gain, or else this much.
    pub(super) relative: f64,
    pub(super) absolute: f64,
    pub(super) stop: Stop<'a>,
}

/// The solution, but for the flows, which stay in the windows.
pub(super) struct Solved {
    pub(super) step: Vec<f64>,
    /// For each column, its value and its reduced cost.
    pub(super) columns: Vec<(f64, f64)>,
    pub(super) is_accurate: bool,
    /// About a microsecond each.
    pub(super) work: usize,
}

/// The state of the method, but for the windows' own.
struct Iterate {
    /// The length of step that its start was made for.
    distance: f64,
    step: Vec<f64>,
    columns: Vec<Pair>,
    /// The shares that are left of the start's errors in flow conservation and in reduced costs.
    left: [f64; 2],
}

struct Measures {
    /// The sum of the products of flows and slacks.
    gap: f64,
    gain: f64,
    /// The root of the mean square of the step.
    distance: f64,
    /// What each row lacks, and what all that is worth over the step.
    missing: Vec<f64>,
    worth: f64,
}

/// How far a direction can go, and what it does to the sum of the products.
#[derive(Clone, Copy, Default)]
struct Reach {
    /// The reciprocals of the longest moves of the flows and of the slacks.
    rates: [f64; 2],
    /// The terms in the flows' move, in the slacks' and in both.
    terms: [f64; 3],
}

impl Reach {
    fn of(pairs: &[Pair]) -> Self {
        let of_pair = |pair: &Pair| Self {
            rates: [
                -pair.flow_change / pair.flow,
                -pair.slack_change / pair.slack,
            ],
            terms: [
                pair.flow_change * pair.slack,
                pair.flow * pair.slack_change,
                pair.flow_change * pair.slack_change,
            ],
        };
        pairs.iter().map(of_pair).fold(Self::default(), Self::merge)
    }

    #[inline]
    fn merge(self, other: Self) -> Self {
        Self {
            rates: [0, 1].map(|side| self.rates[side].max(other.rates[side])),
            terms: [0, 1, 2].map(|term| self.terms[term] + other.terms[term]),
        }
    }

    fn lengths(&self, share: f64) -> [f64; 2] {
        self.rates
            .map(|rate| if rate > share { share / rate } else { 1.0 })
    }
}

impl Master {
    fn each<T: Send>(&mut self, task: impl Fn(&mut Window) -> T + Sync + Send) -> Vec<T> {
        let windows = self.windows.par_iter_mut().with_min_len(WINDOWS_EACH);
        windows.map(task).collect()
    }

    /// The model's gain over the centre, after a solve.
    pub(super) fn gain(&mut self, step: &[f64]) -> f64 {
        let windows: f64 = self.each(|window| window.value(step)).iter().sum();
        windows + dot(&self.needs, step)
    }

    /// `metric · step`.
    pub(super) fn bend(&self, step: &[f64]) -> Vec<f64> {
        let mut products = Vec::with_capacity(step.len());
        for (rows, metric) in self.starts.windows(2).zip(&self.metric) {
            let step = &step[rows[0]..rows[1]];
            products.extend(metric.chunks(step.len()).map(|row| dot(row, step)));
        }
        products
    }

    /// Takes from `rows` what the columns supply with these weights, and the windows' latest sums.
    fn take_supply(&self, columns: &[Pair], weight: impl Fn(&Pair) -> f64, rows: &mut [f64]) {
        self.windows
            .iter()
            .for_each(|window| window.take_from(rows));
        for (column, pair) in self.columns.iter().zip(columns) {
            (column.entries.iter()).for_each(|&(row, entry)| rows[row] -= weight(pair) * entry);
        }
    }

    /// If the method breaks down, the result is merely a poor step: no proof rests on it.
    pub(super) fn solve(&mut self, goal: &Goal<'_>) -> Solved {
        let edges: usize = self.windows.iter().map(|window| window.edges.len()).sum();
        let pairs = (edges + self.columns.len()).max(1) as f64;
        let (mut normal, mut iterate) = (Normal::new(self), self.start(goal.distance, goal.amount));
        let (mut iterations, mut stalls, mut is_accurate) = (0, 0, false);
        while iterations < MOST_ITERATIONS && !goal.stop.is_due() {
            let measures = self.measure(&iterate, goal.weight);
            // From a start whose products are far too small for the step, the moves are tiny.
            if measures.distance > OUTGROWN * iterate.distance {
                iterate = self.start(measures.distance, goal.amount);
                continue;
            }
            let unmet =
                iterate.left[0].max(iterate.left[1]) * iterate.distance * goal.amount * pairs;
            let allowed = goal.absolute.max(goal.relative * measures.gain);
            is_accurate = measures.gap + measures.worth + unmet <= allowed;
            stalls += usize::from(measures.gap + unmet <= NO_GAP * allowed);
            if is_accurate
                || stalls > PATIENCE
                || !self.advance(&mut normal, &mut iterate, &measures, (goal.weight, pairs))
            {
                break;
            }
            iterations += 1;
        }
        Solved {
            step: iterate.step,
            columns: iterate
                .columns
                .iter()
                .map(|pair| (pair.flow, pair.slack))
                .collect(),
            is_accurate,
            work: 20 + (iterations + 1) * (edges + 20 * self.needs.len()) / 10,
        }
    }

    fn start(&mut self, distance: f64, amount: f64) -> Iterate {
        self.each(|window| window.start(distance * amount));
        let start = |column: &Column| Pair::centred(column.value + distance, distance * amount);
        Iterate {
            distance,
            step: vec![0.0; self.needs.len()],
            columns: self.columns.iter().map(start).collect(),
            left: [1.0; 2],
        }
    }

    fn measure(&mut self, iterate: &Iterate, weight: f64) -> Measures {
        let Iterate { step, columns, .. } = iterate;
        let products =
            |pairs: &[Pair]| pairs.iter().map(|pair| pair.flow * pair.slack).sum::<f64>();
        let sums = self.each(|window| {
            let value = window.value(step);
            window.sum_supply(|pair| pair.flow);
            (value, products(&window.pairs))
        });
        let bend = self.bend(step);
        let mut missing = Vec::from_iter(
            self.needs
                .iter()
                .zip(&bend)
                .map(|(need, bend)| need - weight * bend),
        );
        self.take_supply(columns, |pair| pair.flow, &mut missing);
        let worth = |(missing, step): (&f64, &f64)| missing.abs() * (step.abs() + iterate.distance);
        Measures {
            gap: products(columns) + sums.iter().map(|sum| sum.1).sum::<f64>(),
            gain: dot(&self.needs, step) + sums.iter().map(|sum| sum.0).sum::<f64>(),
            distance: (dot(step, &bend) / self.metric.len() as f64).sqrt(),
            worth: missing.iter().zip(step).map(worth).sum(),
            missing,
        }
    }

    /// Makes one move, and returns whether the algebra has allowed that.
    fn advance(
        &mut self,
        normal: &mut Normal,
        iterate: &mut Iterate,
        measures: &Measures,
        (weight, pairs): (f64, f64),
    ) -> bool {
        let windows = self.windows.par_iter_mut().with_min_len(WINDOWS_EACH / 4);
        windows.for_each_init(Vec::new, |scratch, window| window.factorise(scratch));
        if !normal.factorise(self, &iterate.columns, weight) {
            return false;
        }
        let (gap, missing, excess) = (
            measures.gap,
            &measures.missing,
            iterate.left[1] * iterate.distance,
        );
        let mut direction = |target: (f64, f64)| {
            self.direction(normal, &mut iterate.columns, missing, excess, target)
        };
        let (_, predictor) = direction((0.0, 0.0));
        let ([primal, dual], terms) = (predictor.lengths(1.0), predictor.terms);
        let predicted = gap + primal * terms[0] + dual * terms[1] + primal * dual * terms[2];
        let centring = if gap > 0.0 {
            (predicted / gap).clamp(0.0, 1.0).powi(3)
        } else {
            0.0
        };
        let second_order = (primal.min(dual) / SHORT_MOVE).min(1.0).powi(2);
        let (change, reach) = direction((centring * gap / pairs, second_order));
        if !reach
            .terms
            .iter()
            .chain(&change)
            .all(|value| value.is_finite())
        {
            return false;
        }
        let [mut primal, mut dual] = reach.lengths(BOUNDARY);
        // Moves of unequal length leave the penalty's change times their difference missing.
        let shorter = primal.min(dual);
        let after = missing.iter().zip(self.bend(&change));
        let after = after.map(|(missing, bend)| {
            ((1.0 - primal) * missing + (primal - dual) * weight * bend).abs()
        });
        let before: f64 = missing.iter().map(|missing| missing.abs()).sum();
        if after.sum::<f64>() > ((1.0 - shorter) * before).max(0.1 * gap / iterate.distance) {
            (primal, dual) = (shorter, shorter);
        }
        self.each(|window| (window.pairs.iter_mut()).for_each(|pair| pair.advance(primal, dual)));
        (iterate.columns.iter_mut()).for_each(|pair| pair.advance(primal, dual));
        (iterate.step.iter_mut().zip(change)).for_each(|(step, change)| *step += dual * change);
        iterate.left = [
            iterate.left[0] * (1.0 - primal),
            iterate.left[1] * (1.0 - dual),
        ];
        true
    }

    /// The Newton direction: the change of the prices, and how far it can go. `excess` is by how
    /// much the columns' slacks still exceed their reduced costs.
    fn direction(
        &mut self,
        normal: &Normal,
        columns: &mut [Pair],
        missing: &[f64],
        excess: f64,
        (product, bend): (f64, f64),
    ) -> (Vec<f64>, Reach) {
        self.each(|window| {
            (window.pairs.iter_mut()).for_each(|pair| pair.aim(product, bend));
            window.conserve();
            window.sum_supply(|pair| pair.flow_change);
        });
        for pair in columns.iter_mut() {
            pair.aim(product, bend);
            pair.lower(excess);
        }
        let mut change = missing.to_vec();
        self.take_supply(columns, |pair| pair.flow_change, &mut change);
        normal.solve(&mut change);
        let reaches = self.each(|window| {
            window.respond(&change);
            Reach::of(&window.pairs)
        });
        for (column, pair) in self.columns.iter().zip(columns.iter_mut()) {
            let earnings = column
                .entries
                .iter()
                .map(|&(row, entry)| entry * change[row]);
            pair.lower(earnings.sum());
        }
        let reach = reaches.into_iter().fold(Reach::of(columns), Reach::merge);
        (change, reach)
    }
}

pub(super) fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}
