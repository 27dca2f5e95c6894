//! First prices from a sample of the blocks.
//!
//! The first passes cost the most, because prices that jump far leave no basis warm. Where many
//! blocks share few rows, a sample under limits scaled to its share has nearly the same prices.

use levelcut_blocks::Run;
use levelcut_core::parallel::prelude::*;
use levelcut_core::{Request, Settings, Status};

use super::build::Builder;
use super::layout::Layout;
use super::siblings::share_bases;

/// One block in so many is sampled. A prime, so that a period in the blocks seldom meets it.
pub(super) const STRIDE: usize = 17;
/// A smaller sample says too little.
const LEAST_BLOCKS: usize = 16;
/// So does one with more coupling rows than this for each block.
const MOST_ROWS_A_BLOCK: usize = 2;
/// The sample's prices are no nearer than this to the true ones anyway.
const TOLERANCE: f64 = 1e-3;
/// A sample that fails has cost about two passes over all blocks.
const MOST_PASSES: usize = 2 * STRIDE;

/// `None` if the model is not of that kind, or the sample has no optimum.
pub(super) fn prices(
    builder: &Builder<'_>,
    layout: &Layout,
    settings: &Settings,
    run: &mut Run<'_>,
) -> Option<Vec<f64>> {
    let parts: Vec<_> = layout
        .parts
        .iter()
        .skip(STRIDE / 2)
        .step_by(STRIDE)
        .collect();
    let has_few_rows = (1..=MOST_ROWS_A_BLOCK * parts.len()).contains(&layout.coupling_rows());
    if parts.len() < LEAST_BLOCKS || !has_few_rows || !layout.ties.is_empty() || run.has_prices() {
        return None;
    }
    let share = parts.len() as f64 / layout.parts.len() as f64;
    // Blocks of its own, so that no later answer depends on whether a process solved the sample.
    let (pool, build) = (run.pool(settings).ok()?, |&part| {
        Some((part, builder.block(part, 1).ok()?))
    });
    let mut solver = builder.problem(
        pool.install(|| parts.par_iter().map(build).collect::<Option<_>>())?,
        share,
    );
    let zeros = vec![0.0; layout.coupling_rows()];
    let mut request = Request::new(&zeros);
    request.stop = run.stop(settings);
    pool.install(|| share_bases(builder, &parts, solver.blocks_mut(), &request));
    let rough = settings
        .clone()
        .with_tolerance(TOLERANCE)
        .with_max_iterations(MOST_PASSES);
    let solution = solver.solve_with(&rough, run.prelude()).ok()?;
    (solution.status == Status::Optimal).then_some(solution.prices)
}
