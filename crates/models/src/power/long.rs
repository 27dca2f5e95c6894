//! Long horizons of few units. There each unit is marginal in many periods, and would need a cut over
//! the whole horizon for each of them, so the system is solved as a grid of one bus.

use std::sync::Arc;

use levelcut_core::{Mix, Plan, Point};

use super::market::Lot;
use super::result::{Dispatch, Operation, Solved};
use super::system::System;

/// A horizon is long from this many periods on, unless there are this many different units for each.
const LEAST_PERIODS: usize = 120;
const UNITS_A_PERIOD: usize = 3;

pub(super) fn is_long(system: &System, lots: &[Lot]) -> bool {
    let periods = system.periods();
    (LEAST_PERIODS..=super::grid::MOST_PERIODS).contains(&periods)
        && lots.len() < UNITS_A_PERIOD * periods
}

/// The result of a grid's solve, in the rows and blocks of the system's own problem.
pub(super) fn restate(system: &System, lots: &[Lot], mut solved: Solved) -> Solved {
    solved.engine.point = (solved.mix.as_ref()).map(|mix| point(system, lots, mix));
    solved.blocks = lots.len();
    if let Some(schedule) = &mut solved.schedule {
        schedule.other_uplift = Default::default();
    }
    solved
}

fn point(system: &System, lots: &[Lot], mix: &Dispatch<Vec<(f64, Operation)>>) -> Point {
    let mut point = Point::default();
    let total = |now: usize| mix.renewables.iter().map(|output| output[now]).sum();
    point.columns = (0..system.periods()).map(total).collect();
    point.usage.clone_from(&point.columns);
    point.usage.resize(system.rows().count(), 0.0);
    for Lot { members, .. } in lots {
        let (count, mut block) = (members.len() as f64, Mix::default());
        for (weight, own) in members.iter().flat_map(|&member| &mix.units[member]) {
            let amounts = own.power.iter().chain(&own.reserve).take(point.usage.len());
            (point.usage.iter_mut().zip(amounts.clone()))
                .for_each(|(sum, amount)| *sum += weight * amount);
            let usage = amounts.map(|amount| count * amount).enumerate();
            let plan = Plan::new(count * own.cost, usage, own.on.clone());
            block.points.push((weight / count, Arc::new(plan)));
        }
        point.blocks.push(block);
    }
    point
}
