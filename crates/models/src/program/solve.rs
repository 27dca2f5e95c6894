//! A solve, with its second tries.

use std::time::Instant;

use levelcut_blocks::Run;
use levelcut_core::{Error, Settings, Status};
use levelcut_formats::Decomposition;

use super::build::Builder;
use super::layout::Layout;
use super::twins::Distinct;
use super::{Solved, Solver};

/// The engine measures copies against each other, and twins as their sum. If its optimum misses
/// the tolerance on the model, it goes on with these shares of the tolerance.
const TIGHTER: [f64; 2] = [1e-1, 1e-3];

impl Solver<'_> {
    /// Solves the model from zero prices.
    pub fn solve(&self, settings: &Settings) -> Result<Solved, Error> {
        self.solve_with(settings, Run::new())
    }

    /// Solves the model with a start, an observer, an interrupt flag or a pool of the caller's.
    /// Prices and events are the engine's, which minimises: for a maximum their sign is turned.
    pub fn solve_with(&self, settings: &Settings, mut run: Run<'_>) -> Result<Solved, Error> {
        let began = Instant::now();
        let settings = self.own_settings(settings);
        let mut first = settings.clone();
        first.max_iterations = first
            .max_iterations
            .min(self.patience.unwrap_or(usize::MAX));
        let mut solved = self.solve_blocks(&first, &mut run, began)?;
        let has_failed = matches!(
            solved.status,
            Status::IterationLimit | Status::NumericalTrouble
        );
        if has_failed && self.patience.is_some() && solved.iterations < settings.max_iterations {
            let whole = Solver {
                layout: Layout::new(self.model, &Decomposition::whole(self.model)),
                model: self.model,
                patience: None,
                all_duals: self.all_duals,
            };
            let mut rest = settings;
            rest.max_iterations -= solved.iterations;
            let again = whole.solve_blocks(&rest, &mut run.part(), began)?;
            solved = solved.followed_by(again);
        }
        solved.seconds.total = began.elapsed().as_secs_f64();
        Ok(solved)
    }

    fn solve_blocks(
        &self,
        settings: &Settings,
        run: &mut Run<'_>,
        began: Instant,
    ) -> Result<Solved, Error> {
        let builder = Builder::new(self.model, &self.layout);
        let distinct = || Distinct::new(&builder, &self.layout.parts);
        let Distinct {
            mut blocks,
            of_part,
        } = run.pool(settings)?.install(distinct)?;
        let mut problem = builder.problem(&mut blocks);
        let engine = problem.solve_with(&time_left(settings, began), &mut *run)?;
        let mut solved = self.translate(engine, &of_part, settings);
        for share in TIGHTER {
            let is_refuted =
                solved.status == Status::NumericalTrouble && solved.engine.status != solved.status;
            if !is_refuted || solved.iterations >= settings.max_iterations {
                break;
            }
            let mut tighter = time_left(settings, began);
            tighter.tolerance *= share;
            tighter.max_iterations -= solved.iterations;
            let blocks = solved.engine.point.iter().flat_map(|point| &point.blocks);
            let points = blocks.enumerate().flat_map(|(block, mix)| {
                (mix.points.iter()).map(move |(_, plan)| (block, plan.clone()))
            });
            let resumed = run
                .part()
                .with_prices(&solved.engine.prices)
                .with_points(points);
            let again = self.translate(problem.solve_with(&tighter, resumed)?, &of_part, settings);
            solved = solved.followed_by(again);
        }
        drop(problem);
        if self.all_duals && solved.status == Status::Optimal {
            (run.pool(settings)?).install(|| self.add_block_duals(&mut blocks, &mut solved));
        }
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
