//! A solve whose result is judged in the caller's terms.

use levelcut_blocks::{Review, Run, Solver};
use levelcut_core::{Block, Error, Settings, Solution};
use rayon::ThreadPool;

/// Solves, and frees the solver on `pool`. `translate` puts each result of the engine into the
/// caller's terms, and says whether its claim fails there. The solve then goes on, more accurately.
pub(super) fn solve_translated<B: Block, T>(
    mut solver: Solver<B>,
    pool: &ThreadPool,
    settings: &Settings,
    run: &mut Run<'_>,
    mut translate: impl FnMut(&mut Solver<B>, &Solution) -> Result<(T, bool), Error>,
) -> Result<T, Error> {
    let mut result = None;
    solver.solve_reviewed(settings, run, |solver, engine| {
        let (translated, is_refuted) = translate(solver, engine)?;
        result = Some(translated);
        Ok(if is_refuted {
            Review::Inaccurate
        } else {
            Review::Final
        })
    })?;
    pool.install(|| solver.dispose());
    Ok(result.expect("every result is reviewed"))
}
