//! First prices for integer blocks: those of the LP relaxation.
//!
//! A block's hull lies inside its LP relaxation, so the very first bound is at least the LP's. And
//! that LP costs little beside passes over integer blocks.

use levelcut_blocks::{ProgramBlock, Run};
use levelcut_core::{Settings, Status};
use levelcut_formats::{Decomposition, Model};

use crate::program::layout::Layout;
use crate::program::solver::Solver;
use crate::time_budget::TimeBudget;

/// An LP with more entries than this is solved by the same blocks, and a smaller one as one block.
const WHOLE_ENTRIES: usize = 100_000;

/// The prices to start `solver` from. `None` if no block has integer columns, the run has a start of its
/// own, or the LP has no optimum.
pub(in crate::program) fn first_prices(
    (model, layout): (&Model, &Layout),
    solver: &mut levelcut_blocks::Solver<ProgramBlock>,
    settings: &Settings,
    run: &mut Run<'_>,
) -> Option<Vec<f64>> {
    let budget = TimeBudget::start(settings);
    let mut members = layout.parts.iter().flat_map(|part| &part.members);
    let has_integers = members.any(|member| model.columns()[member.column].integer);
    if !has_integers || layout.coupling_rows() == 0 || run.has_prices() || run.resumes() {
        return None;
    }
    let prices = lp_prices(model, layout, settings, run);
    let prices = run.agree(prices).ok()??;
    if layout.ties.is_empty() {
        return Some(prices);
    }
    // Where the LP is weak, blocks that may each choose the shared columns freely prove far more.
    let mut untied = prices.clone();
    untied[layout.coupling.len()..].fill(0.0);
    let [free, tied] = [&untied, &prices].map(|prices| {
        let quiet = run.prelude().with_prices(prices);
        let solution = solver.solve_with(&budget.left().with_max_iterations(1), quiet);
        solver.forget();
        solution.ok().and_then(|solution| solution.bound)
    });
    Some(if free > tied { untied } else { prices })
}

fn lp_prices(
    model: &Model,
    layout: &Layout,
    settings: &Settings,
    run: &mut Run<'_>,
) -> Option<Vec<f64>> {
    let relaxed = model.clone().relaxed();
    let mut solver = Solver::new(&relaxed, &Decomposition::whole(&relaxed)).ok()?;
    let is_whole = model.matrix().nonzeros() <= WHOLE_ENTRIES;
    if !is_whole {
        solver.layout = layout.clone().into();
    }
    let solver = solver.with_all_duals(is_whole || !layout.ties.is_empty());
    // The caller's limit on iterations is one on passes over the integer blocks.
    let settings = (settings.clone()).with_max_iterations(Settings::default().max_iterations);
    let lp = (solver.solve_with(&settings, run.prelude())).ok()?;
    let sign = model.sense().sign();
    let dual = |row: usize| sign * lp.duals[row].unwrap_or(0.0);
    let mut prices = Vec::from_iter(layout.coupling.iter().map(|&row| dual(row)));
    prices.resize(layout.coupling_rows(), 0.0);

    // A tie's price leaves its copy without a reduced cost, so all of that falls on the original.
    let mut homes = vec![None; model.rows().len()];
    let mut ties = vec![Vec::new(); layout.shared_columns.len()];
    for (block, part) in layout.parts.iter().enumerate() {
        part.rows.iter().for_each(|&row| homes[row] = Some(block));
        for member in part.members.iter().filter(|member| !member.is_original) {
            if let (Some(tie), Ok(place)) = (
                member.tie,
                layout.shared_columns.binary_search(&member.column),
            ) {
                ties[place].push((block, member.cost_share, tie));
            }
        }
    }
    let mut earnings = vec![0.0; layout.parts.len()];
    for (&column, ties) in layout.shared_columns.iter().zip(ties) {
        ties.iter().for_each(|tie| earnings[tie.0] = 0.0);
        for (row, entry) in model.matrix().column(column) {
            (homes[row].iter()).for_each(|&block| earnings[block] += dual(row) * entry);
        }
        for (block, share, (row, entry)) in ties {
            prices[row] = (sign * share * model.columns()[column].cost - earnings[block]) / entry;
        }
    }
    (lp.status == Status::Optimal && prices.iter().all(|own| own.is_finite())).then_some(prices)
}
