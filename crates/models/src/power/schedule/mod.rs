//! A schedule that can be run, from the prices and the mix.

mod node;
mod relaxer;
mod rounding;
mod search;
mod seat;

use levelcut_blocks::Run;
use levelcut_core::certify::{Measure, Standard, least_cost};
use levelcut_core::{Block, Error, Request, Solution, Status};

use super::block::UnitBlock;
use super::market::Lot;
use super::merit::merit_order;
use super::result::{Dispatch, Operation, Schedule};
use super::system::System;
use super::unit::Rules;
use crate::time_budget::TimeBudget;
use node::{Node, Precision};
use relaxer::Relaxer;

/// Imbalance costs this many times the dearest megawatt of any unit.
const PENALTY_FACTOR: f64 = 20.0;
/// A node's prices lie nearer to its parent's than the merit order's do to the optimum.
const STEP_SHARE: f64 = 0.3;

/// Searches from `root`, the solve of the whole system's convex hull or LP relaxation.
pub(super) fn find(
    system: &System,
    lots: &[Lot],
    root: &Solution,
    relax: bool,
    budget: &TimeBudget<'_>,
    run: &mut Run<'_>,
) -> Result<Option<Schedule>, Error> {
    let began = budget.seconds();
    let is_stopped = matches!(
        root.status,
        Status::TimeLimit | Status::Interrupted | Status::Infeasible
    );
    let (Some(point), Some(bound), false) = (&root.point, root.bound, is_stopped) else {
        return Ok(None);
    };
    let mut kinds = vec![0; system.units.len()];
    for (kind, lot) in lots.iter().enumerate() {
        lot.members.iter().for_each(|&member| kinds[member] = kind);
    }
    let rules: Vec<_> = kinds.iter().map(|&kind| &lots[kind].rules).collect();
    let fixings: Vec<_> = rules
        .iter()
        .map(|rules| rules.fixed.as_slice().into())
        .collect();
    let dearest = lots.iter().map(|lot| dearest_megawatt(&lot.rules));
    let dearest = dearest
        .chain(root.prices.iter().map(|price| price.abs()))
        .fold(0.0, f64::max);
    let mut relaxer = Relaxer {
        system,
        rules,
        kinds,
        solver: relaxer::solver(
            system,
            PENALTY_FACTOR * if dearest > 0.0 { dearest } else { 1.0 },
        ),
        distance: STEP_SHARE * merit_order(system, lots).distance,
        budget,
        run,

        work: 0,
        is_stopped: false,
    };
    // The plans of the LP relaxation are none of the convex hull.
    let members = lots
        .iter()
        .filter(|_| !relax)
        .map(|lot| lot.members.clone())
        .collect();
    let start = Node::new(
        fixings,
        members,
        point.clone(),
        bound,
        root.prices.clone(),
        Precision::Rough,
    );
    let start = if relax || root.status != Status::Optimal {
        relaxer.solve(start.fixings.clone(), &start, Precision::Rough)?
    } else {
        Some(start)
    };
    let Some(start) = start else {
        return Ok(None);
    };
    let Some(leaf) = search::search(&mut relaxer, start)? else {
        return Ok(None);
    };
    let units = leaf.operations(&relaxer.rules);
    let cost = units.iter().map(|unit| unit.cost).sum();
    let measure = Measure {
        objective: cost,
        terms: units.iter().map(|unit| unit.cost.abs()).sum(),
        ..Measure::default()
    };
    let unit = least_cost(lots.iter().map(|lot| dearest_megawatt(&lot.rules)));
    Ok(Some(Schedule {
        cost,
        gap: Standard::new(&budget.left(), unit.unwrap_or(1.0)).gap(&measure, bound),
        uplift: uplift(system, lots, &root.prices, &units)?,
        dispatch: Dispatch {
            units,
            renewables: system.share_renewables(&leaf.point.columns),
        },
        seconds: budget.seconds() - began,
    }))
}

/// A price at which one period at its maximum pays for a unit's shortest run.
fn dearest_megawatt(rules: &Rules) -> f64 {
    let run = rounding::size(rules);
    let average = Some(run / (rules.minimum.abs() + rules.span)).filter(|price| price.is_finite());
    let slopes = rules.curve.iter().map(|piece| piece.slope.abs());
    average.unwrap_or(0.0) + slopes.fold(0.0, f64::max)
}

/// Each unit's best profit at the prices of the coupling rows, less its profit under `units`.
fn uplift(
    system: &System,
    lots: &[Lot],
    rows: &[f64],
    units: &[Operation],
) -> Result<Vec<f64>, Error> {
    let (request, prices) = (Request::new(rows), system.prices(rows));
    let mut uplift = vec![0.0; units.len()];
    for (index, Lot { rules, members }) in lots.iter().enumerate() {
        let answer = UnitBlock::new(rules.clone(), 1, system.has_reserve(), false).solve(&request);
        let name = &system.units[members[0]].name;
        let answer = answer.map_err(|source| Error::Block {
            index,
            name: name.clone(),
            source,
        })?;
        let best = answer
            .points()
            .first()
            .map_or(f64::NEG_INFINITY, |plan| -request.value(plan));
        for &member in members {
            uplift[member] = (best - units[member].profit(&prices)).max(0.0);
        }
    }
    Ok(uplift)
}
