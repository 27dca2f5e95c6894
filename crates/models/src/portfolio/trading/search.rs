//! The hull as the relaxation of the integer search. Each asset is one block to the search, and its
//! one integer variable is the number of its piece.

use std::ops::Range;
use std::sync::Arc;

use levelcut_blocks::{Candidate, Guide, Node, NodeTask, Relaxation, Relaxed, Restrictions};
use levelcut_core::{Error, Mix, Plan, Point, Status, Stop};

use super::hull::{Aim, Hull, Share, Solved, Start};
use super::pieces::Pieces;
use crate::portfolio::Portfolio;
use crate::portfolio::costs::Costs;
use crate::portfolio::measure::Measured;

/// A smaller share of a piece is a trace of the smoothing, in a rough and in a fine solve.
const TRACES: [f64; 2] = [2e-2, 1e-9];
/// One step of a dive decides this share of the assets that are undecided,
const BATCH: f64 = 0.25;
/// and leaves so many others free for each that remains, to make up for it.
const FREE_PER_UNDECIDED: usize = 4;
/// The tolerance of weights that become a solution, as a share of the user's.
const LEAF_ACCURACY: f64 = 0.1;
/// The passes that are spent on the proof that a node has no point.
const CONFLICT_PASSES: usize = 1000;

pub(super) struct Relaxer<'c, 'p> {
    pub(super) costs: &'c Costs<'p>,
    pub(super) pieces: &'c Pieces,
    pub(super) hull: Hull<'c, 'p>,
    pub(super) root: Arc<Solved>,
}

impl Relaxer<'_, '_> {
    fn portfolio(&self) -> &Portfolio<'_> {
        self.costs.layout.portfolio
    }

    fn open(&self, restrictions: &Restrictions) -> Vec<Range<usize>> {
        let open = |asset: usize| {
            let (all, limit) = (self.pieces.of(asset), restrictions.on(asset, 0));
            let place = |number: f64| all.start + number.clamp(0.0, all.len() as f64) as usize;
            place(limit.lower)..place(limit.upper + 1.0)
        };
        (0..self.portfolio().assets()).map(open).collect()
    }

    /// The piece with the largest share for each asset, but that the number of assets is kept and
    /// used: among those in doubt, the ones that are held most stay.
    fn rounded(&self, solved: &Solved) -> Vec<usize> {
        let mut chosen = Vec::from_iter(solved.shares.iter().map(|shares| shares[0].piece));
        let Some(most) = self.portfolio().rules.max_assets else {
            return chosen;
        };
        let (mut doubtful, mut held, mut sure) = (Vec::new(), 0.0, 0);
        for (asset, shares) in solved.shares.iter().enumerate() {
            let side = |is_held: bool| {
                shares
                    .iter()
                    .find(|own| self.pieces.all[own.piece].is_held == is_held)
            };
            match (side(true), side(false)) {
                (Some(inside), Some(outside)) => {
                    held += 1.0 - outside.share;
                    doubtful.push((outside.share, asset, [inside.piece, outside.piece]));
                }
                (inside, _) => sure += usize::from(inside.is_some()),
            }
        }
        doubtful.sort_by(|a, b| a.0.total_cmp(&b.0));
        let room = most.saturating_sub(sure).min(f64::round(held) as usize);
        for (rank, (_, asset, pieces)) in doubtful.into_iter().enumerate() {
            chosen[asset] = pieces[usize::from(rank >= room)];
        }
        chosen
    }

    /// The root with every asset rounded, which is often good enough, and the passes that it took.
    pub(super) fn first_solution(
        &mut self,
        aim: &Aim<'_>,
    ) -> Result<(Option<Candidate>, usize), Error> {
        let open = Vec::from_iter(
            self.rounded(&self.root)
                .into_iter()
                .map(|piece| piece..piece + 1),
        );
        let aim = Aim {
            tolerance: LEAF_ACCURACY * aim.tolerance,
            ..*aim
        };
        let solved = self.hull.solve(open.clone(), &self.root.end, &aim)?;
        Ok((self.candidate(&open, &solved), solved.passes))
    }

    /// The weights of a solve in which each asset has one piece, if they keep every limit when they
    /// are measured on the user's data.
    fn candidate(&self, open: &[Range<usize>], solved: &Solved) -> Option<Candidate> {
        solved
            .measure
            .filter(|_| open.iter().all(|open| open.len() == 1))?;
        let (portfolio, standard) = (self.portfolio(), &self.hull.standard);
        let ends = |asset: usize| {
            let piece = &self.pieces.all[open[asset].start];
            (piece.lower, piece.upper)
        };
        let mut weights = solved.end.weights.clone();
        portfolio.repair_within(&mut weights, ends);
        let held = weights.iter().filter(|&&weight| weight != 0.0).count();
        let point = portfolio.measure(weights, &self.costs.layout.limits);
        let measure = self.costs.measure(&point);
        let volatility = point.figures.variance.sqrt();
        let is_feasible = standard.is_feasible(&measure)
            && point.is_invested()
            && portfolio
                .max_volatility
                .is_none_or(|cap| volatility <= cap * (1.0 + standard.tolerance))
            && portfolio.rules.max_assets.is_none_or(|most| held <= most);
        is_feasible.then(|| {
            let plans =
                (open.iter().enumerate()).map(|(asset, open)| self.plan(asset, open.start, 0.0));
            let mut candidate = Candidate::new(measure.objective, plans.collect(), Vec::new());
            candidate.payload = Some(Arc::new(point));
            candidate
        })
    }

    /// Whether the limits conflict with the ranges that the open pieces span. The convex solver
    /// proves narrow conflicts that the hull's few passes do not.
    fn is_infeasible(&mut self, open: &[Range<usize>], stop: Stop<'_>) -> Result<bool, Error> {
        let pieces = &self.pieces.all;
        let span = |open: &Range<usize>| (pieces[open.start].lower, pieces[open.end - 1].upper);
        let (lower, upper): (Vec<_>, Vec<_>) = open.iter().map(span).unzip();
        let convex = self
            .costs
            .layout
            .portfolio
            .without_rules()
            .with_weight_limits(lower, upper);
        let settings = self
            .hull
            .settings_until(stop)
            .with_max_iterations(CONFLICT_PASSES);
        Ok(convex.solve_with(&settings, self.hull.run.part())?.status == Status::Infeasible)
    }

    fn plan(&self, asset: usize, piece: usize, cost: f64) -> Plan {
        Plan::new(cost, [], vec![(piece - self.pieces.of(asset).start) as f64])
    }

    /// The search splits first where the costs of a mix's plans differ most. So a plan's cost stands
    /// for how far its weight is from that of the first one.
    fn point(&self, solved: &Solved, trace: f64) -> Point {
        let own = self.hull.scale / solved.shares.len() as f64;
        let mix = |(asset, shares): (usize, &Vec<Share>)| {
            let kept = || {
                shares
                    .iter()
                    .filter(|own| own.share >= trace.min(shares[0].share))
            };
            let (total, mut mix) = (kept().map(|own| own.share).sum::<f64>(), Mix::default());
            mix.points.extend(kept().map(|share| {
                let cost = own + self.hull.scale * (share.weight - shares[0].weight).abs();
                (
                    share.share / total,
                    Arc::new(self.plan(asset, share.piece, cost)),
                )
            }));
            mix
        };
        let mut point = Point::default();
        point.blocks = solved.shares.iter().enumerate().map(mix).collect();
        point
    }

    fn fix(&self, restrictions: &mut Restrictions, asset: usize, piece: usize) {
        let number = (piece - self.pieces.of(asset).start) as f64;
        restrictions.narrow(asset, [levelcut_core::Limit::fixed(0, number)]);
    }
}

fn solved_at(node: &Node) -> Option<&Solved> {
    node.payload()?.downcast_ref()
}

/// The weights of a solution.
pub(super) fn measured(candidate: &Candidate) -> Option<&Measured> {
    candidate.payload.as_ref()?.downcast_ref()
}

impl Guide for Relaxer<'_, '_> {
    fn accept(&mut self, candidate: Candidate) -> Result<Option<Candidate>, Error> {
        let Some(solved) =
            (candidate.payload.as_ref()).and_then(|own| own.downcast_ref::<Solved>())
        else {
            return Ok(None);
        };
        let open = Vec::from_iter(
            solved
                .shares
                .iter()
                .map(|own| own[0].piece..own[0].piece + 1),
        );
        Ok(self.candidate(&open, solved))
    }

    /// Decides the assets that lean furthest to one piece, and fixes those far from any doubt.
    fn round(&mut self, node: &Node) -> Vec<Restrictions> {
        let Some(solved) = solved_at(node) else {
            return Vec::new();
        };
        let (chosen, open) = (self.rounded(solved), self.open(node.restrictions()));
        let free = (0..chosen.len()).filter(|&asset| open[asset].len() > 1);
        let (mut undecided, mut decided): (Vec<_>, Vec<_>) =
            free.partition(|&asset| node.patterns(asset).len() > 1);
        let lean = |asset: usize| {
            let own = solved.shares[asset]
                .iter()
                .find(|own| own.piece == chosen[asset]);
            own.map_or(0.0, |own| own.share)
        };
        undecided.sort_by(|&a, &b| lean(b).total_cmp(&lean(a)));
        decided.sort_by(|&a, &b| solved.margins[a].total_cmp(&solved.margins[b]));
        let batch = (BATCH * undecided.len() as f64).ceil() as usize;
        let far = decided.iter().skip(FREE_PER_UNDECIDED * undecided.len());
        let mut restrictions = node.restrictions().clone();
        for &asset in undecided[..batch].iter().chain(far) {
            self.fix(&mut restrictions, asset, chosen[asset]);
        }
        vec![restrictions]
    }
}

impl Relaxation for Relaxer<'_, '_> {
    fn integers(&mut self) -> Vec<Vec<usize>> {
        vec![vec![0]; self.portfolio().assets()]
    }

    fn least_cost(&self) -> Option<f64> {
        self.costs.least_cost()
    }

    fn relax(&mut self, task: &NodeTask<'_>) -> Result<Relaxed, Error> {
        let open = self.open(task.restrictions);
        if open.iter().any(Range::is_empty) {
            return Ok(Relaxed::bounded(f64::INFINITY));
        }
        let mut relaxed = Relaxed::bounded(self.root.bound);
        let solved = match task.parent {
            None => Arc::clone(&self.root),
            Some(parent) => {
                let is_leaf = open.iter().all(|open| open.len() == 1);
                let tolerance = match is_leaf {
                    true => task
                        .tolerance
                        .min(LEAF_ACCURACY * self.hull.standard.tolerance),
                    false => task.tolerance,
                };
                let aim = Aim {
                    tolerance,
                    is_enough: task.is_enough,
                    stop: task.stop,
                };
                let start: &Start = &solved_at(parent).unwrap_or(&self.root).end;
                let mut solved = self.hull.solve(open.clone(), start, &aim)?;
                let is_in_doubt = solved
                    .measure
                    .is_none_or(|mix| !self.hull.standard.is_feasible(&mix))
                    && !matches!(solved.status, Status::Optimal | Status::Infeasible)
                    && !(task.is_enough)(solved.bound);
                if is_in_doubt && self.is_infeasible(&open, task.stop)? {
                    solved.bound = f64::INFINITY;
                }
                (relaxed.iterations, relaxed.work) = (solved.passes, solved.work);
                relaxed.candidate = self.candidate(&open, &solved);
                Arc::new(solved)
            }
        };
        relaxed.bound = relaxed.bound.max(solved.bound);
        if solved.bound < f64::INFINITY && !solved.shares.is_empty() {
            relaxed.point = Some(self.point(&solved, TRACES[usize::from(task.is_fine)]));
            let measure = solved.measure.filter(|_| solved.status == Status::Optimal);
            relaxed.objective = measure.map(|measure| measure.objective);
            relaxed.payload = Some(solved);
        }
        Ok(relaxed)
    }
}
