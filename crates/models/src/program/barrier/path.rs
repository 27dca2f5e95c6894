//! Steps along the central path: Mehrotra's predictor and corrector (SIAM Journal on Optimization 2,
//! 1992), and one of Gondzio's centrality correctors (Computational Optimization and Applications 6,
//! 1996). Its methods run on the rayon pool that they are called from.

use levelcut_core::parallel::prelude::*;

use super::piece::{Pair, Piece, Survey};
use super::system::{System, Vector};

/// The first slacks are this many times the largest activity of the least-squares point.
const FIRST_ROOM: f64 = 10.0;
/// A step goes this share of the way to the nearest limit. Going nearer costs more steps later.
const BOUNDARY_SHARE: f64 = 0.9;
/// The centrality corrector looks this much further ahead than the step goes,
const LOOK_AHEAD: f64 = 0.2;
/// and brings the products there to within this factor of their target.
const SPREAD: f64 = 10.0;

/// A column far from its limits has next to no stiffness, and the normal equations would lose all
/// digits of the others beside it. So it gets at least this share of the stiffness that a typical
/// column has at a gap of 1,
const FLOOR: f64 = 1e-7;
/// and this share of what a limit at its own distance from zero would give it now.
const LIMIT_SHARE: f64 = 1e-4;
/// A floor puts an error into the reduced costs, and its lack puts one into the rows. So a point is
/// made feasible with this many times the usual floor,
const FOR_POINT: f64 = 1e5;
/// and its multipliers with this many times.
const FOR_MULTIPLIERS: f64 = 1e-3;
/// Each of those two gets so many rounds of iterative refinement.
const REFINEMENTS: usize = 2;
/// A typical column is at least this share of the largest activity of the least-squares point.
const LEAST_SIZE: f64 = 1e-3;

/// The shares of the primal and the dual residuals that a step removes.
const BOTH: Pair = Pair::new(1.0, 1.0);
const PRIMAL: Pair = Pair::new(1.0, 0.0);
const DUAL: Pair = Pair::new(0.0, 1.0);

struct Step {
    nodes: Vector,
    limits: Vec<Vec<Pair>>,
    /// How far the slacks and the multipliers can go along it.
    lengths: Pair,
}

pub(super) struct Path {
    system: System,
    pub(super) pieces: Vec<Piece>,
    pub(super) values: Vector,
    diagonal: Vector,
    scratch: Vector,
    step: Step,
    trial: Step,
    /// The model's columns, which are the first nodes.
    columns: usize,
    least_size: f64,
    /// Of the present point.
    pub(super) survey: Survey,
}

impl Path {
    /// Starts far from all limits, since a point near them would block the first steps.
    pub(super) fn new(mut system: System, mut pieces: Vec<Piece>, columns: usize) -> Self {
        let zeros =
            || -> Vector { (pieces.par_iter().map(|own| vec![0.0; own.nodes.len()])).collect() };
        let step = || Step {
            nodes: zeros(),
            limits: pieces.par_iter().map(|own| own.pairs.clone()).collect(),
            lengths: Pair::default(),
        };
        let (step, trial) = (step(), step());
        let (mut values, mut diagonal, mut products) = (zeros(), zeros(), zeros());
        (&pieces, &mut diagonal, &mut values)
            .into_par_iter()
            .for_each(|(piece, diagonal, side)| piece.least_squares(diagonal, side));
        system.factor(&diagonal);
        system.solve(&mut values);
        system.multiply(&values, &mut products);
        let sizes = (&pieces, &mut values, &products).into_par_iter();
        let sizes = largest(sizes.map(|(piece, values, products)| piece.sizes(values, products)));
        let [size, cost] =
            [sizes.slack, sizes.multiplier].map(|own| if own > 0.0 { own } else { 1.0 });
        let first = Pair::new(FIRST_ROOM * size, cost);
        (&mut pieces, &values, &products)
            .into_par_iter()
            .for_each(|(piece, values, products)| piece.start(values, products, first));
        let mut path = Self {
            system,
            pieces,
            values,
            diagonal,
            scratch: products,
            step,
            trial,
            columns,
            least_size: LEAST_SIZE * size,
            survey: Survey::default(),
        };
        path.measure();
        path
    }

    /// The seconds that only one thread could work on so far.
    pub(super) fn border_seconds(&self) -> f64 {
        self.system.border_seconds
    }

    /// Finds the residuals of the present point.
    pub(super) fn measure(&mut self) {
        (&mut self.pieces, &mut self.values)
            .into_par_iter()
            .for_each(|(piece, values)| piece.balance(values));
        self.system.multiply(&self.values, &mut self.scratch);
        let surveys: Vec<_> = (&mut self.pieces, &self.values, &self.scratch)
            .into_par_iter()
            .map(|(piece, values, products)| piece.survey(values, products))
            .collect();
        self.survey = surveys.into_iter().fold(Survey::default(), Survey::join);
    }

    /// Takes one step.
    pub(super) fn advance(&mut self) {
        self.factor(1.0);
        self.try_step(BOTH, |pair, _| -pair.product());
        std::mem::swap(&mut self.step, &mut self.trial);

        let now = self.survey.complementarity;
        let centring = (self.complementarity_ahead() / now).min(1.0).powi(3);
        let target = centring * self.mean(now);
        // The residuals fall no faster than the gap. Otherwise a capacity that costs nothing, or the
        // price of a row without room, would run off towards infinity.
        let residuals = BOTH.map(|share| share - centring);
        self.try_step(residuals, |pair, change| {
            target - pair.product() - change.product()
        });
        std::mem::swap(&mut self.step, &mut self.trial);

        let ahead = (self.step.lengths).map(|length| (length + LOOK_AHEAD).min(1.0));
        self.try_step(residuals, |pair, change| {
            let product = pair.moved(change, ahead).product();
            let lack = product.max(target / SPREAD).min(target * SPREAD) - product;
            let so_far = pair.multiplier * change.slack + pair.slack * change.multiplier;
            so_far + lack.max(-target * SPREAD)
        });
        if self.trial.lengths.product() > self.step.lengths.product() {
            std::mem::swap(&mut self.step, &mut self.trial);
        }

        let Step {
            nodes,
            limits,
            lengths,
        } = &self.step;
        let lengths = lengths.map(|length| (BOUNDARY_SHARE * length).min(1.0));
        (&mut self.pieces, &mut self.values, nodes, limits)
            .into_par_iter()
            .for_each(|(piece, values, nodes, limits)| {
                piece.advance(values, (nodes, limits), lengths)
            });
        self.measure();
    }

    /// Writes the columns' values after a whole step that removes the misses of all limits and
    /// leaves the products alone. Near the optimum that step is tiny, and keeps the slacks positive.
    pub(super) fn feasible_point(&mut self, point: &mut [f64]) {
        self.correct(FOR_POINT, PRIMAL, 0, point);
    }

    /// The same for the rows' multipliers and the misses of the reduced costs.
    pub(super) fn feasible_multipliers(&mut self, multipliers: &mut [f64]) {
        self.correct(FOR_MULTIPLIERS, DUAL, self.columns, multipliers);
    }

    /// Writes the corrected values of the nodes from `first` on.
    fn correct(&mut self, times: f64, residuals: Pair, first: usize, corrected: &mut [f64]) {
        self.factor(times);
        self.set_aims(|_, _| 0.0, residuals);
        self.solve_accurately();
        let step = &mut self.trial.nodes;
        for ((piece, values), step) in self.pieces.iter().zip(&self.values).zip(step) {
            for ((&node, value), change) in piece.nodes.iter().zip(values).zip(step) {
                let place = (node as usize).checked_sub(first);
                if let Some(own) = place.and_then(|place| corrected.get_mut(place)) {
                    *own = value + *change;
                }
            }
        }
    }

    /// Solves for the trial step, and refines it against the system without the floor.
    fn solve_accurately(&mut self) {
        let (step, errors) = (&mut self.trial.nodes, &mut self.scratch);
        let side: Vector = step.par_iter().cloned().collect();
        self.system.solve(step);
        for _ in 0..REFINEMENTS {
            self.system.multiply(step, errors);
            (&self.diagonal, &*step, &side, &mut *errors)
                .into_par_iter()
                .for_each(|(diagonal, step, side, errors)| {
                    for (node, own) in errors.iter_mut().enumerate() {
                        *own = side[node] - *own - diagonal[node] * step[node];
                    }
                });
            self.system.solve(errors);
            (step.par_iter_mut().zip(&*errors)).for_each(|(step, errors)| {
                (step.iter_mut().zip(errors)).for_each(|(own, error)| *own += error);
            });
        }
    }

    /// Factors the Newton system, with this many times the usual floor under the columns' stiffness.
    fn factor(&mut self, times: f64) {
        let survey = self.survey;
        let typical = (survey.extent / self.columns as f64).max(self.least_size);
        let fixed =
            times * FLOOR * self.mean(survey.terms + survey.complementarity) / typical.powi(2);
        let product = times.min(1.0) * LIMIT_SHARE * self.mean(survey.complementarity);
        let floor = |size: f64| fixed.max(product / (size + typical).powi(2));
        (
            &self.pieces,
            &self.values,
            &mut self.diagonal,
            &mut self.scratch,
        )
            .into_par_iter()
            .for_each(|(piece, values, diagonal, floored)| {
                piece.diagonal(values, floor, diagonal, floored)
            });
        self.system.factor(&self.scratch);
    }

    /// The share of one limit.
    fn mean(&self, sum: f64) -> f64 {
        let limits: usize = self.pieces.iter().map(|piece| piece.pairs.len()).sum();
        if limits > 0 { sum / limits as f64 } else { 1.0 }
    }

    fn complementarity_ahead(&self) -> f64 {
        let lengths = self.step.lengths.map(|length| length.min(1.0));
        let sum = |(piece, changes): (&Piece, &Vec<Pair>)| {
            let pairs = piece.pairs.iter().zip(changes);
            (pairs.map(|(pair, &change)| pair.moved(change, lengths).product())).sum::<f64>()
        };
        let sums: Vec<_> = (self.pieces.par_iter().zip(&self.step.limits).map(sum)).collect();
        sums.iter().sum()
    }

    /// Makes the trial step the right-hand side for these aims. `aim` gives the change of a limit's
    /// product, from its pair and that pair's change in the step so far.
    fn set_aims(&mut self, aim: impl Fn(Pair, Pair) -> f64 + Sync, residuals: Pair) {
        let Step { nodes, limits, .. } = &mut self.trial;
        (
            &mut self.pieces,
            &self.step.limits,
            limits,
            &self.diagonal,
            nodes,
        )
            .into_par_iter()
            .for_each(|(piece, so_far, aims, diagonal, side)| {
                for ((own, &pair), &change) in aims.iter_mut().zip(&piece.pairs).zip(so_far) {
                    own.multiplier = aim(pair, change);
                }
                piece.side(aims, residuals, diagonal, side);
            });
    }

    fn try_step(&mut self, residuals: Pair, aim: impl Fn(Pair, Pair) -> f64 + Sync) {
        self.set_aims(aim, residuals);
        self.system.solve(&mut self.trial.nodes);
        let Step {
            nodes,
            limits,
            lengths,
        } = &mut self.trial;
        let parts = (&self.pieces, &*nodes, &self.diagonal, limits).into_par_iter();
        let rates = parts.map(|(piece, step, diagonal, aims)| {
            piece.changes(step, residuals.slack, diagonal, aims)
        });
        *lengths = largest(rates).map(|rate| rate.max(BOUNDARY_SHARE).recip());
    }
}

fn largest(pairs: impl ParallelIterator<Item = Pair>) -> Pair {
    let larger = |a: Pair, b: Pair| Pair::new(a.slack.max(b.slack), a.multiplier.max(b.multiplier));
    pairs.reduce(Pair::default, larger)
}
