//! A solve, with its second tries.

use std::time::Instant;

use levelcut_blocks::{Review, Run};
use levelcut_core::{Error, Settings, Status};
use levelcut_formats::{Decomposition, Model, Structure};

use super::build::Builder;
use super::dual_form::{self, DualForm};
use super::layout::Layout;
use super::sample;
use super::solution::Solved;
use super::solver::Solver;
use super::translate::Translator;
use super::twins::Twins;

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
        let mut first = settings.clone();
        first.max_iterations = (first.max_iterations).min(self.patience.unwrap_or(usize::MAX));
        let mut solved = match self.solve_split(&self.layout, &first, &mut run, began) {
            // A checkpoint of version 0.1.0 holds the blocks that detection chose for such a model.
            Err(refusal @ Error::Checkpoint { .. }) if self.is_kept_whole => {
                let detected = Structure::fastest(self.model).ok_or(refusal)?;
                let layout = Layout::new(self.model, &detected.decomposition);
                self.solve_split(&layout, &first, &mut run, began)?
            }
            result => result?,
        };
        let has_failed = matches!(
            solved.status,
            Status::IterationLimit | Status::NumericalTrouble
        );
        if has_failed && self.patience.is_some() && solved.iterations < settings.max_iterations {
            let whole = Layout::new(self.model, &Decomposition::whole(self.model));
            let again =
                self.solve_split(&whole, &solved.leaves(settings), &mut run.part(), began)?;
            solved = solved.followed_by(again);
        }
        solved.seconds.total = began.elapsed().as_secs_f64();
        Ok(solved)
    }

    /// Solves by the blocks of the dual where that is better. The copies take over if it fails,
    /// as it does on every unbounded model.
    fn solve_split(
        &self,
        layout: &Layout,
        settings: &Settings,
        run: &mut Run<'_>,
        began: Instant,
    ) -> Result<Solved, Error> {
        let (primal, all_duals) = ((self.model, layout), self.all_duals);
        let dual = (!run.has_prices()).then(|| DualForm::if_better(self.model, layout));
        let Some(dual) = dual.flatten() else {
            return solve_blocks(
                primal,
                all_duals,
                &time_left(settings, began),
                run,
                &|own| own,
            );
        };
        let reflect = |solved| dual.reflect(primal, solved, settings, all_duals);
        run.pool(settings)?;
        let (own, left) = ((&dual.model, &dual.layout), time_left(settings, began));
        let solved = solve_blocks(
            own,
            true,
            &left,
            &mut run.translated(dual_form::mirror),
            &reflect,
        )?;
        if solved.status != Status::NumericalTrouble || solved.iterations >= settings.max_iterations
        {
            return Ok(solved);
        }
        let left = time_left(&solved.leaves(settings), began);
        let again = solve_blocks(primal, all_duals, &left, &mut run.part(), &|own| own)?;
        Ok(solved.followed_by(again))
    }
}

/// `reflect` turns each result into the caller's terms. The engine measures copies against each
/// other and twins as their sum, so its claim may fail there; it then goes on, more accurately.
fn solve_blocks(
    (model, layout): (&Model, &Layout),
    all_duals: bool,
    settings: &Settings,
    run: &mut Run<'_>,
    reflect: &(dyn Fn(Solved) -> Solved + Sync),
) -> Result<Solved, Error> {
    let (began, pool) = (Instant::now(), run.pool(settings)?);
    let builder = pool.install(|| Builder::new(model, layout));
    let (twins, blocks) = pool.install(|| Twins::new(&builder, &layout.parts))?;
    let mut solver = builder.problem(blocks, 1.0);
    solver.guess_prices(sample::prices(
        &builder,
        layout,
        &time_left(settings, began),
        run,
    ));
    let mut result = None;
    solver.solve_reviewed(&time_left(settings, began), run, |solver, engine| {
        let (twins, blocks) = (&twins, solver.blocks_mut());
        let mut translator = Translator {
            model,
            layout,
            twins,
            blocks,
        };
        let solved =
            pool.install(|| reflect(translator.translate(engine.clone(), settings, all_duals)));
        let is_refuted = solved.status == Status::NumericalTrouble
            && matches!(engine.status, Status::Optimal | Status::Unbounded);
        result = Some(solved);
        Ok(if is_refuted {
            Review::Inaccurate
        } else {
            Review::Final
        })
    })?;
    pool.install(|| solver.dispose());
    Ok(result.expect("every result is reviewed"))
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
        let trouble = next.trouble.clone();
        let (status, got_nowhere) = (next.status, next.bound.is_none() && next.proof.is_none());
        Self {
            status,
            trouble,
            iterations,
            domain_cuts,
            seconds,
            ..if got_nowhere { self } else { next }
        }
    }
}
