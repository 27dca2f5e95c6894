//! Where the engine runs: on the caller's pool, or within a block of a larger problem.

use std::sync::Arc;

use levelcut_blocks::{Run, Solver};
use levelcut_core::{
    Answer, Assessment, Block, Controls, Coupling, Error, Mix, Oracle, Request, Settings, Solution,
};
use rayon::ThreadPool;

pub(super) enum Runner<'a, 'r> {
    Pool {
        run: &'a mut Run<'r>,
        pool: Arc<ThreadPool>,
        /// Whether the next solve is the one that `run` holds the prices, checkpoint and cluster of.
        is_main: bool,
    },
    Inline,
}

impl Runner<'_, '_> {
    /// Runs a task whose parallel parts belong on the solve's pool.
    pub(super) fn install<T: Send>(&self, task: impl FnOnce() -> T + Send) -> T {
        match self {
            Self::Pool { pool, .. } => pool.install(task),
            Self::Inline => task(),
        }
    }

    pub(super) fn solve(
        &mut self,
        coupling: &Coupling,
        blocks: Vec<&mut dyn Block>,
        prices: &[f64],
        settings: &Settings,
    ) -> Result<Solution, Error> {
        let Self::Pool { run, is_main, .. } = self else {
            let mut controls = Controls::default();
            controls.prices = Some(prices);
            return levelcut_core::solve(
                coupling,
                &mut InTurn(blocks),
                settings,
                &controls,
                &mut |_| {},
            );
        };
        let mut problem = Solver::new();
        problem.set_least_cost(coupling.least_cost);
        coupling
            .rows
            .iter()
            .for_each(|&row| _ = problem.add_row(row));
        problem.add_constant(coupling.constant);
        for (index, block) in blocks.into_iter().enumerate() {
            problem.add_block(name(index), block);
        }
        if std::mem::take(is_main) {
            problem.solve_with(settings, &mut **run)
        } else {
            problem.solve_with(settings, run.part().with_prices(prices))
        }
    }
}

fn name(block: usize) -> String {
    format!("{block} of the portfolio")
}

/// Solves the blocks one after the other.
struct InTurn<'b>(Vec<&'b mut dyn Block>);

impl Oracle for InTurn<'_> {
    fn blocks(&self) -> usize {
        self.0.len()
    }

    fn name(&self, block: usize) -> String {
        name(block)
    }

    fn is_convex(&self, _block: usize) -> bool {
        true
    }

    fn solve(&mut self, request: &Request<'_>, chosen: &[usize]) -> Result<Vec<Answer>, Error> {
        let solve = |&index: &usize| {
            self.0[index].solve(request).map_err(|source| Error::Block {
                index,
                name: name(index),
                source,
            })
        };
        chosen.iter().map(solve).collect()
    }

    fn assess(&mut self, mixes: &[Mix]) -> Result<Vec<Option<Assessment>>, Error> {
        Ok(vec![None; mixes.len()])
    }
}
