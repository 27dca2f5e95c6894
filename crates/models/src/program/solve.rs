//! A solve, with its second tries.

use std::convert::identity;
use std::time::Instant;

use levelcut_blocks::Run;
use levelcut_core::{Error, Settings, Status};
use levelcut_formats::Decomposition;
use rayon::prelude::*;

use super::build::Builder;
use super::dual_form::DualForm;
use super::layout::Layout;
use super::twins::Distinct;
use super::{Solved, Solver, sample};

/// The engine measures copies against each other, and twins as their sum. If its optimum misses
/// the tolerance on the model, it goes on with these shares of the tolerance.
const TIGHTER: [f64; 2] = [1e-1, 1e-3];

impl Solver<'_> {
    /// Solves the model without a start of the caller's.
    pub fn solve(&self, settings: &Settings) -> Result<Solved, Error> {
        self.solve_with(settings, Run::new())
    }

    /// Solves the model with a start, an observer, an interrupt flag or a pool of the caller's.
    /// Prices and events are the engine's, which minimises: for a maximum their sign is turned.
    /// Starting prices are those of the coupling rows, then those of the rows that tie copies.
    pub fn solve_with(&self, settings: &Settings, mut run: Run<'_>) -> Result<Solved, Error> {
        let began = Instant::now();
        let settings = self.own_settings(settings);
        let mut first = settings.clone();
        first.max_iterations = (first.max_iterations).min(self.patience.unwrap_or(usize::MAX));
        let mut solved = self.solve_split(&first, &mut run, began)?;
        let has_failed = matches!(
            solved.status,
            Status::IterationLimit | Status::NumericalTrouble
        );
        if has_failed && self.patience.is_some() && solved.iterations < settings.max_iterations {
            let whole = Solver {
                layout: Layout::new(self.model, &Decomposition::whole(self.model)).into(),
                model: self.model,
                patience: None,
                all_duals: self.all_duals,
            };
            let rest = solved.leaves(&settings);
            let again = whole.solve_blocks(&rest, &mut run.part(), began, &identity)?;
            solved = solved.followed_by(again);
        }
        solved.seconds.total = began.elapsed().as_secs_f64();
        Ok(solved)
    }

    /// Solves by the blocks of the dual where that is better. The copies take over if it fails,
    /// as it does on every unbounded model.
    fn solve_split(
        &self,
        settings: &Settings,
        run: &mut Run<'_>,
        began: Instant,
    ) -> Result<Solved, Error> {
        let Some(dual) = DualForm::if_better(self).filter(|_| !run.has_prices()) else {
            return self.solve_blocks(settings, run, began, &identity);
        };
        let reflect = |solved| dual.reflect(self, solved, settings);
        let solved = dual.solver().solve_blocks(settings, run, began, &reflect)?;
        if solved.status != Status::NumericalTrouble || solved.iterations >= settings.max_iterations
        {
            return Ok(solved);
        }
        let again =
            self.solve_blocks(&solved.leaves(settings), &mut run.part(), began, &identity)?;
        Ok(solved.followed_by(again))
    }

    /// `judge` turns each result into the caller's terms, and may refute it.
    fn solve_blocks(
        &self,
        settings: &Settings,
        run: &mut Run<'_>,
        began: Instant,
        judge: &dyn Fn(Solved) -> Solved,
    ) -> Result<Solved, Error> {
        let pool = run.pool(settings)?;
        let builder = pool.install(|| Builder::new(self.model, &self.layout));
        let mut distinct = pool.install(|| Distinct::new(&builder, &self.layout.parts))?;
        let mut attempt = |now: &Settings, run: &mut Run<'_>| {
            let mut problem = builder.problem(&mut distinct.blocks, 1.0);
            let engine = problem.solve_with(&time_left(now, began), run)?;
            drop(problem);
            let mut solved = pool.install(|| self.translate(engine, &distinct.of_part, settings));
            if self.all_duals && solved.bound.is_some() && solved.proof.is_none() {
                pool.install(|| self.add_block_duals(&mut distinct, &mut solved));
            }
            Ok::<_, Error>(judge(solved))
        };
        let guess = sample::prices(&builder, &self.layout, &time_left(settings, began), run);
        drop(guess);
        let mut solved = attempt(settings, run)?;
        for share in TIGHTER {
            let is_refuted = solved.status == Status::NumericalTrouble
                && matches!(solved.engine.status, Status::Optimal | Status::Unbounded);
            if !is_refuted || solved.iterations >= settings.max_iterations {
                break;
            }
            let mut tighter = solved.leaves(settings);
            tighter.tolerance *= share;
            let blocks = solved.engine.point.iter().flat_map(|point| &point.blocks);
            let points = blocks.enumerate().flat_map(|(block, mix)| {
                (mix.points.iter()).map(move |(_, plan)| (block, plan.clone()))
            });
            let resumed = run.part().with_prices(&solved.engine.prices);
            let again = attempt(&tighter, &mut resumed.with_points(points))?;
            solved = solved.followed_by(again);
        }
        pool.install(|| distinct.blocks.into_par_iter().for_each(drop));
        Ok(solved)
    }
}

fn time_left(settings: &Settings, began: Instant) -> Settings {
    let mut settings = settings.clone();
    let left = |limit: f64| (limit - began.elapsed().as_secs_f64()).max(0.0);
    settings.time_limit = settings.time_limit.map(left);
    settings
}

impl Solved {
    /// The settings for a second try, with the passes that this one has left.
    fn leaves(&self, settings: &Settings) -> Settings {
        (settings.clone()).with_max_iterations(settings.max_iterations - self.iterations)
    }

    /// The result of a second try, unless it got nowhere, with the work of both.
    fn followed_by(self, next: Self) -> Self {
        let iterations = self.iterations + next.iterations;
        let domain_cuts = self.domain_cuts + next.domain_cuts;
        let mut seconds = self.seconds;
        seconds.blocks += next.seconds.blocks;
        seconds.master += next.seconds.master;
        let (status, got_nowhere) = (next.status, next.bound.is_none() && next.proof.is_none());
        Self {
            status,
            iterations,
            domain_cuts,
            seconds,
            ..if got_nowhere { self } else { next }
        }
    }
}
