//! The solve of one node, on the engine and the blocks of the caller's solver.

use std::sync::Arc;

use levelcut_core::{Block, Controls, Error, Limit, Oracle, Plan, Settings, Solution, Status};
use serde::{Deserialize, Serialize};

use super::guide::{Candidate, Completion, Guide, Neighbourhood};
use super::node::{Node, Shape};
use super::options::Search;
use super::relaxation::{NodeTask, Relaxation, Relaxed};
use super::restrictions::{Restrictions, keeps};
use super::seat::{Seat, scaled, share_out};
use crate::Team;
use crate::new_row::NewRow;
use crate::pool::Slot;
use crate::run::Run;
use crate::solver::Solver;

/// A rough solve goes on with what it has after at most so many passes, or fewer if they are dear.
const MOST_PASSES: usize = 200;
const LEAST_PASSES: usize = 20;
/// A hasty solve ends within so many tolerances of its bound, at a mix with at most this violation.
const HASTY: (f64, f64) = (2.0, 0.015);
/// The work of a pass whatever its size, and the entries of its master for each further unit.
const PASS_WORK: usize = 250;
const ENTRIES_A_UNIT: usize = 4;
/// A master with more rows than this is taken to be sparse, with this much work for each.
const DENSE_ROWS: usize = 400;
const SPARSE_ROW_WORK: usize = 50;
/// The prices of the first node are expected to move by this share of their size.
const FIRST_MOVE: f64 = 0.05;
/// Later ones are expected to move as the earlier ones did, of which the latest has this weight.
const LATEST_MOVE: f64 = 0.3;
/// A hasty solve's first step is this share of that move, which keeps its mix nearer to the parent's.
const HASTY_STEP: f64 = 0.5;

/// For each block, its `(variable, coefficient)` pairs in a row.
type Terms = Vec<Vec<(usize, f64)>>;

/// A change to the blocks, which every rank of a cluster has to make.
#[derive(Serialize, Deserialize)]
enum Edit {
    Seats(Vec<Seating>),
    Row(NewRow),
}

/// A seat, the number of blocks that it now answers for, and its limits if they are new.
type Seating = (usize, usize, Option<Arc<[Limit]>>);

pub(super) struct Relaxer<'a, B> {
    /// Its blocks are in `seats` until they are given back.
    solver: &'a mut Solver<B>,
    seats: Vec<Slot<Seat<B>>>,
    shape: Shape,
    guide: &'a mut dyn Guide,
    settings: &'a Settings,
    /// The caller's pool, without the observer: the bounds of a node are not the problem's.
    quiet: Run<'static>,
    team: Option<&'a Team>,
    /// The caller's prices for the root.
    start: Option<Vec<f64>>,
    /// The terms of the lazy rows, which are the last rows.
    lazy: Vec<Terms>,
    /// How far a node's prices are expected to be from its parent's.
    distance: Option<f64>,
    block_work: usize,
}

impl<B: Block> Guide for Relaxer<'_, B> {
    fn accept(&mut self, candidate: Candidate) -> Result<Option<Candidate>, Error> {
        self.guide.accept(candidate)
    }

    fn round(&mut self, node: &Node) -> Vec<Restrictions> {
        self.guide.round(node)
    }

    fn complete(&mut self, around: &Neighbourhood<'_>) -> Result<Option<Completion>, Error> {
        self.guide.complete(around)
    }
}

impl<B: Block> Relaxation for Relaxer<'_, B> {
    fn integers(&mut self) -> Vec<Vec<usize>> {
        self.shape.integers.clone()
    }

    fn least_cost(&self) -> Option<f64> {
        self.solver.engine.coupling().least_cost
    }

    fn relax(&mut self, task: &NodeTask<'_>) -> Result<Relaxed, Error> {
        let groups = self.shape.groups(task.restrictions);
        (self.seats.iter_mut()).for_each(|slot| slot.block().is_fine = task.is_fine);
        self.seat(task.restrictions, &groups)?;
        let (mut controls, mut prices) = (Controls::default(), self.start.take());
        let settings = self.settings.clone().with_tolerance(task.tolerance);
        if let Some(parent) = task.parent {
            let prices = prices.insert(parent.prices.clone());
            prices.resize(self.solver.coupling_rows(), 0.0);
            controls.points = self.inherited(parent, task.restrictions, &groups);
        }
        (controls.prices, controls.distance) = (
            prices.as_deref(),
            self.distance
                .map(|own| if task.is_hasty { HASTY_STEP * own } else { own }),
        );
        let mut relaxed = Relaxed::bounded(f64::NEG_INFINITY);
        while let Some(solution) = self.run_engine(task, (&settings, &controls), &mut relaxed)? {
            relaxed.is_unbounded = solution.status == Status::Unbounded;
            let is_needed = !relaxed.is_unbounded && !(task.is_enough)(relaxed.bound);
            let Some(mut point) = solution.point.filter(|_| is_needed) else {
                break;
            };
            let mixes = groups
                .iter()
                .map(|group| std::mem::take(&mut point.blocks[group[0]]));
            point.blocks = share_out(mixes, &groups);
            let rows = self.guide.separate(&point)?;
            if rows.is_empty() {
                relaxed.objective =
                    (solution.objective).filter(|_| solution.status == Status::Optimal);
                (relaxed.point, relaxed.prices) = (Some(point), solution.prices);
                self.learn_distance(task.parent, &relaxed);
                break;
            } else if task.stop.is_due() {
                break;
            }
            rows.iter().try_for_each(|row| self.add_row(row))?;
            (controls.prices, controls.points) = (None, Vec::new());
        }
        Ok(relaxed)
    }
}

impl<'a, B: Block> Relaxer<'a, B> {
    pub(super) fn new(
        solver: &'a mut Solver<B>,
        (settings, quiet, team): (&'a Settings, Run<'static>, Option<&'a Team>),
        start: Option<Vec<f64>>,
        search: &Search<'_>,
        guide: &'a mut dyn Guide,
    ) -> Self {
        let integers = Vec::from_iter(solver.blocks_mut().iter().map(|block| block.integers()));
        let seat = |block| Seat {
            block,
            limits: Arc::default(),
            count: 1,
            is_fine: true,
        };
        let seats = std::mem::take(&mut solver.slots).into_iter();
        Self {
            seats: seats.map(|slot| slot.map(seat)).collect(),
            solver,
            shape: Shape::new(integers, search),
            guide,
            settings,
            quiet,
            team,
            start,
            lazy: Vec::new(),
            distance: None,
            block_work: search.block_work,
        }
    }

    /// The part of every rank but rank 0: it makes that rank's edits, and solves blocks for it.
    pub(super) fn follow(&mut self, team: &Team) -> Result<(), Error> {
        let pool = self.quiet.pool(self.settings)?;
        while let Some(edit) = team.follow(&mut self.seats, &pool)? {
            // An edit that fails has failed on rank 0 too, which ends the search with that error.
            _ = match edit {
                Edit::Seats(seatings) => self.reseat(&seatings),
                Edit::Row(row) => self.add_row(&row),
            };
        }
        Ok(())
    }

    fn announce(&self, edit: impl FnOnce() -> Edit) {
        if let Some(team) = self.team.filter(|team| team.is_leader()) {
            team.announce(&edit());
        }
    }

    /// Lifts all limits, and returns the blocks to the solver.
    pub(super) fn give_back(mut self) -> Result<(), Error> {
        let alone = Vec::from_iter((0..self.seats.len()).map(|block| vec![block]));
        let lifted = self.seat(&Restrictions::none(alone.len()), &alone);
        let seats = self.seats.into_iter();
        self.solver.slots = seats.map(|slot| slot.map(|seat| seat.block)).collect();
        lifted
    }

    /// One solve of the engine, whose bound and work go to `relaxed`. `None` if it was cut short
    /// because its bound is enough.
    fn run_engine(
        &mut self,
        task: &NodeTask<'_>,
        (settings, controls): (&Settings, &Controls<'_>),
        relaxed: &mut Relaxed,
    ) -> Result<Option<Solution>, Error> {
        let (engine, mut passes, mut bound) = (&mut self.solver.engine, 0, None);
        let (stop, is_enough) = (task.stop, task.is_enough);
        let (rows, blocks) = (engine.coupling().rows.len(), self.seats.len());
        let master = match rows <= DENSE_ROWS {
            true => rows * (rows + blocks) / ENTRIES_A_UNIT,
            false => SPARSE_ROW_WORK * rows,
        };
        let pass_work = PASS_WORK + master + self.block_work;
        let is_rough = !task.is_fine && task.parent.is_some();
        let near = (is_rough && task.is_hasty).then_some((HASTY.0 * task.tolerance, HASTY.1));
        let most_passes = match is_rough {
            true => (task.most_work / pass_work).clamp(LEAST_PASSES, MOST_PASSES),
            false => usize::MAX,
        };
        let mut is_near = false;
        let solve = |oracle: &mut dyn Oracle, _: &mut dyn FnMut(_, &[f64])| {
            engine.begin(oracle, settings, controls, stop)?;
            let mut settings = settings.clone();
            loop {
                if let Some(solution) = engine.step(oracle, &settings, stop, &mut |_, _| {})? {
                    let is_infeasible = solution.status == Status::Infeasible;
                    bound = is_infeasible.then_some(f64::INFINITY).or(solution.bound);
                    return Ok(Some(solution));
                }
                passes += 1;
                let so_far = engine.progress(&settings).expect("the solve is under way");
                bound = so_far.bound;
                if bound.is_some_and(is_enough) {
                    return Ok(None);
                }
                is_near = near.is_some_and(|(gap, violation)| {
                    so_far.gap.is_some_and(|own| own <= gap)
                        && so_far.violation.is_some_and(|own| own <= violation)
                });
                if is_near || passes >= most_passes {
                    settings.max_iterations = passes;
                }
            }
        };
        let ended = (self.quiet).on_pool(settings, self.team, &mut self.seats, solve);
        relaxed.bound = bound.map_or(relaxed.bound, |own| own.max(relaxed.bound));
        relaxed.iterations += passes;
        relaxed.work += (passes + 1) * pass_work;
        relaxed.is_unfinished = !is_near && passes >= most_passes;
        ended
    }

    /// Gives each group's first seat its limits, and keeps the cuts that hold under them.
    fn seat(&mut self, restrictions: &Restrictions, groups: &[Vec<usize>]) -> Result<(), Error> {
        let mut counts = vec![0; self.seats.len()];
        groups
            .iter()
            .for_each(|group| counts[group[0]] = group.len());
        // For each seat that changes, the number of blocks that its cuts stand for.
        let mut former = vec![None; counts.len()];
        let mut seatings = Vec::new();
        for (block, slot) in self.seats.iter_mut().enumerate() {
            let (limits, seat) = (restrictions.of(block), slot.block());
            let is_new = counts[block] > 0 && *seat.limits != *limits;
            if is_new || seat.count != counts[block] {
                former[block] = Some(seat.count);
                seatings.push((
                    block,
                    counts[block],
                    is_new.then(|| restrictions.shared(block)),
                ));
            }
        }
        let result = self.reseat(&seatings);
        self.announce(|| Edit::Seats(seatings));
        let revise = |block: usize, plan: &Plan, is_ray| {
            let (count, former) = (counts[block], former[block]?);
            let holds = count > 0 && former > 0 && keeps(restrictions.of(block), plan, is_ray);
            let plan = Arc::new(holds.then(|| plan.clone())?);
            let revised = scaled(&plan, count as f64 / former as f64);
            drop(plan);
            Some(Arc::unwrap_or_clone(revised))
        };
        (self.solver.engine).revise(|block| former[block].is_some(), revise);
        result
    }

    fn reseat(&mut self, seatings: &[Seating]) -> Result<(), Error> {
        let mut result = Ok(());
        for (block, count, limits) in seatings {
            let slot = &mut self.seats[*block];
            slot.block().count = *count;
            if let Some(limits) = limits {
                slot.block().limits = Arc::clone(limits);
                result = result.and(slot.call(*block, |own| own.restrict(limits)));
            }
        }
        result
    }

    /// The points of the parent's mix that each group may still follow.
    fn inherited(
        &self,
        parent: &Node,
        restrictions: &Restrictions,
        groups: &[Vec<usize>],
    ) -> Vec<(usize, Arc<Plan>)> {
        let rows = self.solver.coupling_rows();
        let missing = &self.lazy[self.lazy.len() - (rows - parent.prices.len())..];
        let mut points = Vec::new();
        for group in groups {
            let (block, mut seen) = (group[0], Vec::new());
            for &member in group {
                let mix = &parent.point.blocks[member].points;
                let first = mix.first().map(|point| Arc::as_ptr(&point.1));
                if seen.contains(&first) {
                    continue;
                }
                seen.push(first);
                for (_, plan) in mix {
                    if keeps(restrictions.of(block), plan, false) {
                        let added = (parent.prices.len()..).zip(missing);
                        let plan = (added.filter(|(_, terms)| !terms[block].is_empty()))
                            .fold(Arc::clone(plan), |plan, (row, terms)| {
                                Arc::new(plan.with_usage(row, &terms[block]))
                            });
                        points.push((block, scaled(&plan, group.len() as f64)));
                    }
                }
            }
        }
        points
    }

    fn add_row(&mut self, row: &NewRow) -> Result<(), Error> {
        self.announce(|| Edit::Row(row.clone()));
        let engine = &mut self.solver.engine;
        let (index, columns) = (
            engine.coupling().rows.len(),
            engine.coupling().columns.len(),
        );
        let terms = row.by_block(index, self.seats.len(), columns)?;
        let differ = |class: &Vec<usize>| class.iter().any(|&own| terms[own] != terms[class[0]]);
        if self.shape.classes.iter().any(differ) {
            let fault = format!("lazy row {index} has different terms for blocks that are twins");
            return Err(Error::Invalid(fault));
        }
        let of_seat = |(slot, terms): (&mut Slot<Seat<B>>, &Vec<(usize, f64)>)| {
            let count = slot.block().count as f64;
            Vec::from_iter(terms.iter().map(|term| (term.0, count * term.1)))
        };
        let seated = Vec::from_iter(self.seats.iter_mut().zip(&terms).map(of_seat));
        engine.add_row(row.row, &row.columns, |block| &seated[block]);
        let mut named = terms.iter().enumerate().filter(|named| !named.1.is_empty());
        let entered = named.try_for_each(|(block, terms)| {
            self.seats[block].call(block, |own| own.add_usage(index, terms))
        });
        self.lazy.push(terms);
        entered.or_else(|error| self.solver.drop_row(index).and(Err(error)))
    }

    fn learn_distance(&mut self, parent: Option<&Node>, node: &Relaxed) {
        let engine = &self.solver.engine;
        let first = || Some(FIRST_MOVE * engine.distance(&node.prices)?);
        let moved = parent
            .filter(|_| node.objective.is_some())
            .and_then(|parent| {
                let change = node
                    .prices
                    .iter()
                    .zip(&parent.prices)
                    .map(|(new, old)| new - old);
                engine.distance(&Vec::from_iter(change))
            });
        let expected = self.distance.or_else(first);
        let blend = |(expected, moved): (f64, f64)| {
            // One far move, as to a nearly infeasible node, says little of the next.
            expected * (moved / expected).clamp(0.3, 3.0).powf(LATEST_MOVE)
        };
        let moved = moved.filter(|moved| moved.is_normal());
        self.distance = (expected.zip(moved).map(blend).or(expected)).filter(|own| own.is_normal());
    }
}
