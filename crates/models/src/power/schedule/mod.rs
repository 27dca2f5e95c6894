//! A schedule that can be run, from the prices and the mix.

mod guide;
mod rounding;

use levelcut_blocks::{Run, Search, Solver};
use levelcut_core::certify::least_cost;
use levelcut_core::tolerances::DEFAULT_TOLERANCE;
use levelcut_core::{Block, Error, Request, Solution, Status};

use super::block::{UnitBlock, operation};
use super::market::Lot;
use super::result::{Dispatch, Operation, Schedule};
use super::system::System;
use super::unit::Rules;
use crate::time_budget::TimeBudget;
use guide::Fleet;

/// Without a gap to prove, the search ends at this one, or after its fixed effort.
const GOOD_GAP: f64 = 2e-5;
/// With so few units each one's rounding shows in the cost, and branching can still settle it.
const FEW_UNITS: usize = 30;
const FEW_UNITS_EFFORT: f64 = 18.0;
/// That branching ends at this gap, since its last digits take most of the time.
const FEW_UNITS_GAP: f64 = 2e-4;

/// Searches from `root`, the solve of the whole system's convex hull or LP relaxation. With a `gap`
/// it goes on until that is proven.
pub(super) fn find(
    system: &System,
    lots: &[Lot],
    root: &Solution,
    relax: bool,
    budget: &TimeBudget<'_>,
    run: &mut Run<'_>,
    gap: Option<f64>,
) -> Result<Option<Schedule>, Error> {
    let began = budget.seconds();
    let is_stopped = matches!(
        root.status,
        Status::TimeLimit | Status::Interrupted | Status::Infeasible
    );
    let Some(root_bound) = root.bound.filter(|_| !is_stopped) else {
        return Ok(None);
    };
    let kinds = system.kinds(lots);
    let rules = kinds.iter().map(|&kind| &lots[kind].rules).collect();
    let mut fleet = Fleet { system, rules };
    let mut solver = Solver::new();
    solver.set_least_cost(least_cost(
        lots.iter().map(|lot| dearest_megawatt(&lot.rules)),
    ));
    system.rows().for_each(|row| _ = solver.add_row(row));
    (system.renewable_columns()).for_each(|column| _ = solver.add_column(column));
    for (unit, &rules) in system.units.iter().zip(&fleet.rules) {
        solver.add_block(
            &unit.name,
            UnitBlock::new(rules.clone(), 1, system.has_reserve(), false),
        );
    }
    let (effort, good_gap) = match system.units.len() <= FEW_UNITS {
        true => (FEW_UNITS_EFFORT, FEW_UNITS_GAP),
        false => (1.0, GOOD_GAP),
    };
    let mut search = match gap {
        Some(gap) => Search::new().with_gap(gap),
        None => Search::new().with_gap(good_gap).with_effort(effort),
    };
    // The plans of the LP relaxation are none of the convex hull.
    if !relax && root.status == Status::Optimal {
        search = search.with_root(root);
    }
    // Rough prices may do, but a schedule has to meet demand.
    let mut settings = budget.left();
    settings.tolerance = settings.tolerance.min(DEFAULT_TOLERANCE);
    let search = search.with_twins(kinds).with_guide(&mut fleet);
    let searched = solver.search(&settings, search, run.last_part().with_prices(&root.prices))?;
    let Some(best) = searched.best else {
        return Ok(None);
    };
    let units = Vec::from_iter(best.plans.iter().map(|plan| operation(plan, 1)));
    Ok(Some(Schedule {
        cost: best.objective,
        bound: searched.bound.unwrap_or(root_bound),
        gap: searched
            .gap
            .unwrap_or_else(|| settings.gap(best.objective, root_bound)),
        is_proven: searched.status == Status::Optimal,
        uplift: uplift(system, lots, &root.prices, &units)?,
        dispatch: Dispatch::of_plants(units, system.share_renewables(&best.columns)),
        other_uplift: Default::default(),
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
