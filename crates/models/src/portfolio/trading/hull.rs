//! The convex hull of the assets' costs, over some of their pieces.
//!
//! The engine solves the smoothed block in rounds, each colder than the one before. The bound always
//! comes from the block without smoothing, and the objective from the mix without its terms.

use std::ops::Range;

use levelcut_blocks::{Run, Solver};
use levelcut_core::certify::{Measure, Standard, Violation};
use levelcut_core::{Error, Method, Row, Settings, Status, Stop};

use super::block::Choices;
use super::priced::{COUNT, Smoothing};
use crate::portfolio::costs::Costs;
use crate::portfolio::interior;

/// The factor by which the temperature and the proximal term fall in a round.
const COOLING: f64 = 0.2;
const MOST_ROUNDS: usize = 50;
/// A round that needs more passes than this is too cold, and the next one is so much warmer.
const PASSES_A_ROUND: usize = 80;
const HEATING: f64 = 30.0;
/// A solve ends once more rounds than this have missed their tolerance.
const MOST_SETBACKS: usize = 5;
/// The first temperature lets so many assets for each row share their weight,
const SHARING_PER_ROW: usize = 2;
/// and is at least this share of a typical asset's part of the objective.
const LEAST_FIRST_TEMPERATURE: f64 = 1e-4;
/// The last one is at most this share of what the tolerance allows.
const LEAST_TEMPERATURE: f64 = 1e-3;
/// A round is solved to this share of the gap that the round before it left, and at least to
/// `ROUGHEST`.
const ROUND_ACCURACY: f64 = 0.1;
const ROUGHEST: f64 = 1e-4;
/// The best solution may be this much smaller than the first.
const FLOOR_SHARE: f64 = 0.05;
/// The work of a pass beyond its size, and how many of its products and pieces make a further unit.
const PASS_WORK: usize = 15;
const PRODUCTS_A_UNIT: usize = 8000;
const PIECES_A_UNIT: usize = 40;

/// Where a solve begins.
pub(super) struct Start {
    pub(super) prices: Vec<f64>,
    pub(super) weights: Vec<f64>,
}

/// How far a solve goes.
pub(super) struct Aim<'a> {
    pub(super) tolerance: f64,
    pub(super) is_enough: &'a dyn Fn(f64) -> bool,
    pub(super) stop: Stop<'a>,
}

/// One piece of an asset in the mix.
#[derive(Clone, Copy)]
pub(super) struct Share {
    /// Its place among all pieces.
    pub(super) piece: usize,
    pub(super) share: f64,
    pub(super) weight: f64,
}

pub(super) struct Solved {
    pub(super) status: Status,
    /// +∞ if the pieces cannot meet the limits.
    pub(super) bound: f64,
    /// The last prices, and the weights of the mix.
    pub(super) end: Start,
    /// The mix, if a round has found one.
    pub(super) measure: Option<Measure>,
    /// For each asset the pieces of its mix, the largest share first,
    pub(super) shares: Vec<Vec<Share>>,
    /// and how much worse its next best weight is.
    pub(super) margins: Vec<f64>,
    pub(super) passes: usize,
    /// In about microseconds.
    pub(super) work: usize,
}

pub(super) struct Hull<'c, 'p> {
    solver: Solver<Choices<'c, 'p>>,
    pub(super) run: Run<'c>,
    settings: Settings,
    pub(super) standard: Standard,
    /// The size of the objective's terms.
    pub(super) scale: f64,
    /// The first and the least weight of the proximal term.
    proximal: (f64, f64),
}

impl<'c, 'p> Hull<'c, 'p> {
    /// `run` lends its pool and its interrupt flag.
    pub(super) fn new(
        block: Choices<'c, 'p>,
        costs: &Costs<'_>,
        scale: f64,
        settings: &Settings,
        run: Run<'c>,
    ) -> Self {
        let mut solver = Solver::new();
        let is_flat = costs.proximal_weights().is_some() || interior::is_flat(costs);
        for &(lower, upper) in &block.ends {
            solver.add_row(Row::between(lower, upper));
        }
        solver.add_block("the assets", block);
        solver.set_least_cost(costs.least_cost());
        let standard = costs.standard(settings);
        Self {
            solver,
            run,
            settings: settings.clone().with_method(Method::Auto),
            scale: scale + 1e-6 * standard.unit(),
            standard,
            proximal: if is_flat {
                costs.proximal_range()
            } else {
                (0.0, 0.0)
            },
        }
    }

    pub(super) fn block(&mut self) -> &mut Choices<'c, 'p> {
        self.solver.edit_blocks(1).remove(0)
    }

    /// Lets later gaps be relative to a known solution. The hull's own value can be far nearer to
    /// zero, and is not needed more exactly than that solution's.
    pub(super) fn compare_with(&mut self, objective: f64) {
        self.scale = self.scale.max(objective.abs());
        self.settings.gap_floor = self.settings.gap_floor.max(FLOOR_SHARE * objective.abs());
        self.standard = Standard::new(&self.settings, self.standard.unit());
    }

    pub(super) fn settings_until(&self, stop: Stop<'_>) -> Settings {
        let mut settings = self.settings.clone();
        settings.time_limit = stop.time_left().map(|left| left.as_secs_f64());
        settings
    }

    /// Solves with the `open` pieces of each asset.
    pub(super) fn solve(
        &mut self,
        open: Vec<Range<usize>>,
        start: &Start,
        aim: &Aim<'_>,
    ) -> Result<Solved, Error> {
        let mut solved = Solved {
            status: Status::NumericalTrouble,
            bound: f64::NEG_INFINITY,
            end: Start {
                prices: start.prices.clone(),
                weights: start.weights.clone(),
            },
            measure: None,
            shares: Vec::new(),
            margins: Vec::new(),
            passes: 0,
            work: 0,
        };
        let pieces: usize = open.iter().map(Range::len).sum();
        let is_convex = pieces == open.len();
        self.block().open = open;
        if self.holds_too_many() {
            (solved.status, solved.bound) = (Status::Infeasible, f64::INFINITY);
            return Ok(solved);
        }
        let mut standard = self.standard;
        standard.tolerance = aim.tolerance;
        let mut smoothing = self.begin(&mut solved);
        let coldest =
            LEAST_TEMPERATURE * aim.tolerance * self.scale / solved.end.prices.len() as f64;
        let mut gap = if is_convex && smoothing.curvature == 0.0 {
            0.0
        } else {
            f64::INFINITY
        };
        let mut setbacks = 0;
        for _ in 0..MOST_ROUNDS {
            let tolerance = (ROUND_ACCURACY * gap.max(aim.tolerance)).min(ROUGHEST);
            let reached = self.round(smoothing, tolerance, aim, &mut solved)?;
            solved.status = standard.confirm(
                reached,
                solved.measure.as_ref(),
                Some(solved.bound).filter(|bound| bound.is_finite()),
            );
            let has_ended = solved.status == Status::Optimal || reached == Status::Infeasible;
            setbacks += usize::from(reached != Status::Optimal);
            if has_ended
                || (aim.is_enough)(solved.bound)
                || aim.stop.is_due()
                || setbacks > MOST_SETBACKS
            {
                break;
            } else if reached == Status::IterationLimit {
                // The prices have further to go than steps at this temperature see.
                smoothing.temperature *= HEATING;
                continue;
            }
            if let Some(measure) = solved.measure.filter(|_| solved.bound.is_finite()) {
                gap = standard.gap(&measure, solved.bound);
            }
            smoothing.temperature = (COOLING * smoothing.temperature).max(coldest);
            smoothing.curvature = (COOLING * smoothing.curvature).max(self.proximal.1);
        }
        let (assets, rows) = (start.weights.len(), start.prices.len());
        let products = rows * (rows * rows + assets * (rows / 4 + 16));
        solved.work =
            solved.passes * (PASS_WORK + products / PRODUCTS_A_UNIT + pieces / PIECES_A_UNIT);
        Ok(solved)
    }

    /// Whether more assets must be held than may be.
    fn holds_too_many(&mut self) -> bool {
        let block = self.block();
        let is_held = |open: &&Range<usize>| {
            block.pieces.all[(*open).clone()]
                .iter()
                .all(|piece| piece.is_held)
        };
        let held = block.open.iter().filter(is_held).count();
        block.totals[COUNT].is_some_and(|row| held as f64 > block.ends[row].1)
    }

    /// Centres the proximal terms on the start, and chooses the first smoothing.
    fn begin(&mut self, solved: &mut Solved) -> Smoothing {
        let (curvature, scale) = (self.proximal.0, self.scale);
        let (block, Start { prices, weights }) = (self.block(), &solved.end);
        block.centre_on(weights);
        block.smoothing = Smoothing {
            temperature: 0.0,
            curvature,
        };
        block.recentre(prices);
        let mut margins = margins(block);
        margins.retain(|margin| margin.is_finite());
        margins.sort_by(f64::total_cmp);
        let sharing = margins.get((SHARING_PER_ROW * prices.len()).min(margins.len() / 2));
        let least = LEAST_FIRST_TEMPERATURE * scale / weights.len() as f64;
        block.centre_on(weights);
        solved.passes += 1;
        Smoothing {
            temperature: sharing.map_or(least, |margin| (0.5 * margin).max(least)),
            curvature,
        }
    }

    /// Returns the engine's status.
    fn round(
        &mut self,
        smoothing: Smoothing,
        tolerance: f64,
        aim: &Aim<'_>,
        solved: &mut Solved,
    ) -> Result<Status, Error> {
        self.block().smoothing = smoothing;
        self.solver.forget();
        self.solver.guess_prices(Some(solved.end.prices.clone()));
        let mut settings = self.settings_until(aim.stop).with_tolerance(tolerance);
        settings.max_iterations = settings.max_iterations.min(PASSES_A_ROUND);
        let solution = self.solver.solve_with(&settings, &mut self.run)?;
        solved.passes += solution.iterations + 2;
        if solution.status == Status::Infeasible {
            solved.bound = f64::INFINITY;
        } else if solution.bound.is_some() {
            let (scale, block) = (self.scale, self.block());
            block.recentre(&solution.prices);
            (solved.shares, solved.margins) = (shares(block), margins(block));
            solved.bound = solved.bound.max(block.bound(&solution.prices));
            solved.end.prices = solution.prices;
            let is_sound = solution.status != Status::IterationLimit;
            let mut values = (solution.point.filter(|_| is_sound))
                .map_or(Vec::new(), |point| point.blocks[0].values());
            if let Some((objective, relative)) = values.pop().zip(solution.violation) {
                let violation = Violation {
                    relative,
                    absolute: 0.0,
                };
                (solved.measure, solved.end.weights) = (
                    Some(Measure {
                        objective,
                        terms: scale,
                        violation,
                    }),
                    values,
                );
            }
        }
        Ok(aim
            .stop
            .status()
            .filter(|_| solution.status != Status::Infeasible)
            .unwrap_or(solution.status))
    }
}

/// The mix of each asset. Pieces that meet at the same weight count as the cheapest of them.
fn shares(block: &Choices<'_, '_>) -> Vec<Vec<Share>> {
    let burden = |place: usize| (block.pieces.all[place].is_held, block.pieces.all[place].fee);
    let mix = |open: &Range<usize>| {
        let mut shares: Vec<Share> = Vec::new();
        for (piece, offer) in open
            .clone()
            .zip(&block.offers[open.clone()])
            .filter(|own| own.1.share > 0.0)
        {
            match shares.last_mut().filter(|last| last.weight == offer.weight) {
                Some(last) => {
                    last.share += offer.share;
                    if burden(piece) < burden(last.piece) {
                        last.piece = piece;
                    }
                }
                None => shares.push(Share {
                    piece,
                    share: offer.share,
                    weight: offer.weight,
                }),
            }
        }
        shares.sort_by(|a, b| b.share.total_cmp(&a.share));
        shares
    };
    block.open.iter().map(mix).collect()
}

/// For each asset, how much worse its best other weight is; +∞ if it has none.
fn margins(block: &Choices<'_, '_>) -> Vec<f64> {
    let margin = |open: &Range<usize>| {
        let offers = &block.offers[open.clone()];
        let best = offers
            .iter()
            .find(|offer| offer.regret == 0.0)
            .map(|offer| offer.weight);
        let others = offers.iter().filter(|offer| Some(offer.weight) != best);
        others.fold(f64::INFINITY, |least, offer| offer.regret.min(least))
    };
    block.open.iter().map(margin).collect()
}
