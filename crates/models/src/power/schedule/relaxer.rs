//! The solve of one node of the search.

use std::sync::Arc;

use levelcut_blocks::Run;
use levelcut_core::{Column, Error, Plan, Point, Status};
use rustc_hash::FxHashMap;

use super::node::{Fixing, Node, Precision};
use crate::power::market::{Finish, Lot};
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

/// Solves nodes, each from the prices and the plans of its parent.
pub(super) struct Relaxer<'a, 'r> {
    pub(super) system: &'a System,
    /// For each unit, its rules and the position of its lot.
    pub(super) rules: Vec<&'a Rules>,
    pub(super) kinds: Vec<usize>,
    /// The cost of a megawatt short or in excess, which keeps every node feasible.
    pub(super) penalty: f64,
    pub(super) distance: f64,
    pub(super) budget: &'a TimeBudget<'a>,
    pub(super) run: &'a mut Run<'r>,

    /// The iterations so far, each weighted by the size of its master problem. Unlike time, it is
    /// the same in every run.
    pub(super) work: usize,
    pub(super) is_stopped: bool,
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
        let system = self.system;
        let mut problem = system.market(&lots, false, Finish::AtTolerance);
        let (periods, rows) = (system.periods(), problem.coupling_rows());
        for entry in (0..rows)
            .map(|row| (row, 1.0))
            .chain((0..periods).map(|row| (row, -1.0)))
        {
            problem.add_column(Column::new(self.penalty, 0.0, f64::INFINITY, [entry]));
        }
        let settings = self
            .budget
            .left()
            .with_tolerance(precision.tolerance())
            .with_max_iterations(MOST_ITERATIONS);

        let run = side_run(self.run)
            .with_prices(&parent.prices)
            .with_distance(self.distance);
        let solution = problem.solve_with(&settings, run.with_points(inherited(parent, &lots)))?;
        self.work += (solution.iterations + 1) * (OVERHEAD + rows * (rows + lots.len()));
        self.is_stopped |= matches!(solution.status, Status::TimeLimit | Status::Interrupted);
        let (Some(point), Some(value), false) =
            (solution.point, solution.objective, self.is_stopped)
        else {
            return Ok(None);
        };
        let is_balanced = self.imbalance(&point) <= BALANCED * precision.tolerance();
        let members = lots.into_iter().map(|lot| lot.members).collect();
        Ok(is_balanced
            .then(|| Node::new(fixings, members, point, value, solution.prices, precision)))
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
fn inherited(parent: &Node, lots: &[Lot]) -> Vec<(usize, Arc<Plan>)> {
    let mut homes = vec![None; parent.fixings.len()];
    for (block, members) in parent.members.iter().enumerate() {
        members
            .iter()
            .for_each(|&member| homes[member] = Some(block));
    }
    let mut plans = Vec::new();
    for (block, Lot { rules, members }) in lots.iter().enumerate() {
        let mut sources: Vec<_> = members.iter().filter_map(|&member| homes[member]).collect();
        sources.sort_unstable();
        sources.dedup();
        for source in sources {
            let scale = members.len() as f64 / parent.members[source].len() as f64;
            for (_, plan) in &parent.point.blocks[source].points {
                let on = plan.values();
                if rules
                    .fixed
                    .iter()
                    .zip(&on)
                    .any(|(&fixed, &on)| fixed == Some(on < 0.5))
                {
                    continue;
                }
                let usage = plan.usage().map(|(row, amount)| (row, scale * amount));
                let plan = if scale == 1.0 {
                    Arc::clone(plan)
                } else {
                    Arc::new(Plan::new(scale * plan.cost(), usage, on))
                };
                plans.push((block, plan));
            }
        }
    }
    plans
}
