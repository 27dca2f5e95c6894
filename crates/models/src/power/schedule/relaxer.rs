//! The solve of one node of the search.

use std::sync::Arc;

use levelcut_blocks::{Run, Solver};
use levelcut_core::{Column, Error, Plan, Point, Status};
use rustc_hash::FxHashMap;

use super::node::{Fixing, Node, Precision};
use super::seat::Seat;
use crate::power::market::Lot;
use crate::power::side_run::side_run;
use crate::power::system::System;
use crate::power::unit::Rules;
use crate::time_budget::TimeBudget;

/// Demand and reserve count as met to this share of a solve's tolerance.
const BALANCED: f64 = 0.2;
/// A solve that needs more iterations than this goes on with what it has.
const MOST_ITERATIONS: usize = 200;
/// What an iteration costs whatever its size, in the units of [`Relaxer::work`].
const OVERHEAD: usize = 1000;

/// Solves nodes on one solver, each from the prices and the plans of its parent, and from the cuts of
/// earlier nodes that still hold.
pub(super) struct Relaxer<'a, 'r> {
    pub(super) system: &'a System,
    /// For each unit, its rules and the position of its lot.
    pub(super) rules: Vec<&'a Rules>,
    pub(super) kinds: Vec<usize>,
    pub(super) solver: Solver<Seat>,
    pub(super) distance: f64,
    pub(super) budget: &'a TimeBudget<'a>,
    pub(super) run: &'a mut Run<'r>,

    /// The iterations so far, each weighted by the size of its master problem. Unlike time, it is
    /// the same in every run.
    pub(super) work: usize,
    pub(super) is_stopped: bool,
}

/// The system's rows with an empty seat for each unit. `penalty` is the cost of a megawatt short or
/// in excess, which keeps every node feasible.
pub(super) fn solver(system: &System, penalty: f64) -> Solver<Seat> {
    let mut solver = Solver::new();
    system.rows().for_each(|row| _ = solver.add_row(row));
    system
        .renewable_columns()
        .for_each(|column| _ = solver.add_column(column));
    let short = (0..solver.coupling_rows()).map(|row| (row, 1.0));
    for entry in short.chain((0..system.periods()).map(|row| (row, -1.0))) {
        solver.add_column(Column::new(penalty, 0.0, f64::INFINITY, [entry]));
    }
    for unit in &system.units {
        solver.add_block(&unit.name, Seat::default());
    }
    solver
}

impl Relaxer<'_, '_> {
    /// `None` if the fixings leave no way to meet demand and reserve, or the time is up.
    pub(super) fn solve(
        &mut self,
        fixings: Vec<Fixing>,
        parent: &Node,
        precision: Precision,
    ) -> Result<Option<Node>, Error> {
        let lots = self.lots(&fixings);
        let members = self.seat(&lots)?;
        let inherited = inherited(parent, &members, &self.solver.blocks_mut());
        let rows = self.solver.coupling_rows();
        let settings = self
            .budget
            .left()
            .with_tolerance(precision.tolerance())
            .with_max_iterations(MOST_ITERATIONS);

        let run = side_run(self.run)
            .with_prices(&parent.prices)
            .with_distance(self.distance);
        let solution = self
            .solver
            .solve_with(&settings, run.with_points(inherited))?;
        self.work += (solution.iterations + 1) * (OVERHEAD + rows * (rows + lots.len()));
        self.is_stopped |= matches!(solution.status, Status::TimeLimit | Status::Interrupted);
        let (Some(point), Some(value), false) =
            (solution.point, solution.objective, self.is_stopped)
        else {
            return Ok(None);
        };
        let is_balanced = self.imbalance(&point) <= BALANCED * precision.tolerance();
        Ok(is_balanced
            .then(|| Node::new(fixings, members, point, value, solution.prices, precision)))
    }

    /// Puts each lot into the block of its first unit, and returns the units of each block.
    fn seat(&mut self, lots: &[Lot]) -> Result<Vec<Vec<usize>>, Error> {
        let mut seated = vec![None; self.rules.len()];
        lots.iter()
            .for_each(|lot| seated[lot.members[0]] = Some(lot));
        let seats = self.solver.blocks_mut();
        let changed = (0..seats.len()).filter(|&unit| !seats[unit].holds(seated[unit]));
        let has_reserve = self.system.has_reserve();
        for unit in Vec::from_iter(changed) {
            (self.solver).edit_block(unit, |seat| seat.take(seated[unit], has_reserve))?;
        }
        let members = |lot: Option<&Lot>| lot.map_or_else(Vec::new, |lot| lot.members.clone());
        Ok(seated.into_iter().map(members).collect())
    }

    /// The most that the plants miss demand or reserve by, relative to 1 + the largest demand.
    fn imbalance(&self, point: &Point) -> f64 {
        let System {
            demand, reserves, ..
        } = self.system;
        let (short, excess) = point.columns[demand.len()..].split_at(point.usage.len());
        let supplied = |row: usize| point.usage[row] - short[row];
        let energy = demand
            .iter()
            .enumerate()
            .map(|(now, demand)| (supplied(now) + excess[now] - demand).abs());
        let reserve = (demand.len()..point.usage.len())
            .zip(reserves)
            .map(|(row, reserve)| reserve - supplied(row));
        let size = demand
            .iter()
            .fold(0.0, |most, demand| demand.abs().max(most));
        energy.chain(reserve).fold(0.0, f64::max) / (1.0 + size)
    }

    fn lots(&self, fixings: &[Fixing]) -> Vec<Lot> {
        let mut lots: Vec<Lot> = Vec::new();
        let mut places = FxHashMap::default();
        for (unit, fixing) in fixings.iter().enumerate() {
            let place = *places.entry((self.kinds[unit], fixing)).or_insert_with(|| {
                let rules = Rules {
                    fixed: fixing.to_vec(),
                    ..self.rules[unit].clone()
                };
                lots.push(Lot {
                    rules,
                    members: Vec::new(),
                });
                lots.len() - 1
            });
            lots[place].members.push(unit);
        }
        lots
    }
}

/// The plans of the parent's mix that each lot may still follow.
fn inherited(
    parent: &Node,
    members: &[Vec<usize>],
    seats: &[&mut Seat],
) -> Vec<(usize, Arc<Plan>)> {
    let mut homes = vec![None; parent.fixings.len()];
    for (block, members) in parent.members.iter().enumerate() {
        members
            .iter()
            .for_each(|&member| homes[member] = Some(block));
    }
    let mut plans = Vec::new();
    for (block, (members, seat)) in members.iter().zip(seats).enumerate() {
        let mut sources: Vec<_> = members.iter().filter_map(|&member| homes[member]).collect();
        sources.sort_unstable();
        sources.dedup();
        for source in sources {
            let count = parent.members[source].len();
            let points = parent.point.blocks[source].points.iter();
            let adopted = points.filter_map(|(_, plan)| seat.adopt(plan, count));
            plans.extend(adopted.map(|plan| (block, Arc::new(plan))));
        }
    }
    plans
}
