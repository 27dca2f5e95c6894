//! A solve, with its second tries.

use levelcut_blocks::Run;
use levelcut_core::{Error, Request, Settings, Status, Stop};
use levelcut_formats::{Decomposition, Model, Structure};

use super::barrier;
use super::build::Builder;
use super::dual_form::DualForm;
use super::layout::Layout;
use super::review::solve_translated;
use super::sample;
use super::siblings::share_bases;
use super::solution::Solved;
use super::solver::Solver;
use super::translate::Translator;
use super::twins::Twins;
use crate::time_budget::TimeBudget;

impl Solver<'_> {
    /// Solves the model without a start of the caller's.
    pub fn solve(&self, settings: &Settings) -> Result<Solved, Error> {
        self.solve_with(settings, Run::new())
    }

    /// Solves the model with a start, an observer, an interrupt flag or a pool of the caller's.
    /// Prices and events are the engine's, which minimises: for a maximum their sign is turned.
    /// Starting prices are those of the coupling rows, then those of the rows that tie copies.
    pub fn solve_with(&self, settings: &Settings, mut run: Run<'_>) -> Result<Solved, Error> {
        let budget = TimeBudget::start(settings);
        // Whatever the method, only the barrier method can go on from its checkpoints.
        let tries =
            self.takes_barrier(settings) || (run.resumes() && barrier::can_take(self.model));
        let own = (self.model, &*self.layout);
        let by_barrier = (tries && !run.has_prices())
            .then(|| barrier::solve(own, self.all_duals, settings, &mut run));
        // The barrier method proves no model unbounded, and may run out of digits.
        let mut solved = match by_barrier.transpose()?.flatten() {
            Some(solved) if solved.status != Status::NumericalTrouble => solved,
            Some(solved) => {
                let left = budget.left_after(solved.iterations);
                solved.followed_by(self.solve_by_cuts(&left, &mut run.part())?)
            }
            None => self.solve_by_cuts(&budget.left(), &mut run)?,
        };
        solved.seconds.total = budget.seconds();
        Ok(solved)
    }

    /// One block takes over from detected blocks that fail.
    fn solve_by_cuts(&self, settings: &Settings, run: &mut Run<'_>) -> Result<Solved, Error> {
        let budget = TimeBudget::start(settings);
        let whole = || Layout::new(self.model, &Decomposition::whole(self.model));
        // Periods were predicted to pay for the barrier method alone.
        let is_whole = self.is_band && self.takes_barrier(settings) && !run.has_prices();
        let (one_block, patience) = (is_whole.then(whole), self.patience.filter(|_| !is_whole));
        let most = settings.max_iterations.min(patience.unwrap_or(usize::MAX));
        let first = || budget.left().with_max_iterations(most);
        let layout = one_block.as_ref().unwrap_or(&self.layout);
        let solved = match self.solve_split(layout, true, &first(), run) {
            Err(Error::Checkpoint { .. }) if run.resumes() => {
                self.resume_earlier_split(&first(), run)?
            }
            result => result?,
        };
        let has_failed = matches!(
            solved.status,
            Status::IterationLimit | Status::NumericalTrouble
        );
        if has_failed && patience.is_some() && solved.iterations < settings.max_iterations {
            let left = budget.left_after(solved.iterations);
            return Ok(solved.followed_by(self.solve_split(
                &whole(),
                true,
                &left,
                &mut run.part(),
            )?));
        }
        Ok(solved)
    }

    /// Version 0.1.0 detected other blocks in some models, and never divided a block. Its
    /// checkpoints hold the cuts of those blocks, and so go on with them.
    fn resume_earlier_split(
        &self,
        settings: &Settings,
        run: &mut Run<'_>,
    ) -> Result<Solved, Error> {
        if !self.is_detected {
            return self.solve_split(&self.layout, false, settings, run);
        }
        let found = Structure::fastest_in_0_1(self.model).map(|found| found.decomposition);
        let blocks = found.unwrap_or_else(|| Decomposition::whole(self.model));
        self.solve_split(&Layout::new(self.model, &blocks), false, settings, run)
    }

    /// Solves by the blocks of the dual where that is better. The copies take over if it fails,
    /// as it does on every unbounded model.
    fn solve_split(
        &self,
        layout: &Layout,
        may_divide: bool,
        settings: &Settings,
        run: &mut Run<'_>,
    ) -> Result<Solved, Error> {
        let (primal, all_duals) = ((self.model, layout), self.all_duals);
        let (budget, pool) = (TimeBudget::start(settings), run.pool(settings)?);
        let dualise = || pool.install(|| DualForm::if_better(self.model, layout, may_divide));
        let Some(dual) = (!run.has_prices()).then(dualise).flatten() else {
            return solve_blocks(primal, all_duals, &budget.left(), run, &|own| own);
        };
        let bound = dual.bound(self.model, settings);
        let mirror =
            |progress, misses: &[f64], stop: Stop<'_>| bound.mirror(progress, misses, stop);
        let reflect = |solved| dual.reflect(primal, (solved, bound.best()), settings, all_duals);
        let own = (&dual.model, &dual.layout);
        let solved = solve_blocks(
            own,
            true,
            &budget.left(),
            &mut run.translated(&mirror),
            &reflect,
        )?;
        if solved.status != Status::NumericalTrouble || solved.iterations >= settings.max_iterations
        {
            return Ok(solved);
        }
        let left = budget.left_after(solved.iterations);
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
    let (budget, pool) = (TimeBudget::start(settings), run.pool(settings)?);
    let builder = pool.install(|| Builder::new(model, layout));
    let (twins, blocks) = pool.install(|| Twins::new(&builder, &layout.parts))?;
    let mut solver = builder.problem(blocks, 1.0);
    let guess = super::integer::first_prices((model, layout), &mut solver, &budget.left(), run)
        .or_else(|| sample::prices(&builder, layout, &budget.left(), run));
    let prices = guess
        .clone()
        .unwrap_or_else(|| vec![0.0; layout.coupling_rows()]);
    let mut request = Request::new(&prices);
    request.stop = run.stop(&budget.left());
    pool.install(|| share_bases(&builder, &twins.firsts, solver.blocks_mut(), &request));
    solver.guess_prices(guess);
    solve_translated(solver, &pool, &budget.left(), run, |solver, engine| {
        let mut translator = Translator {
            model,
            layout,
            twins: &twins,
            solver,
        };
        let translate = || {
            translator
                .translate(engine.clone(), settings, all_duals)
                .map(reflect)
        };
        let solved = pool.install(translate)?;
        let is_refuted = solved.status == Status::NumericalTrouble
            && matches!(engine.status, Status::Optimal | Status::Unbounded);
        Ok((solved, is_refuted))
    })
}

impl Solved {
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
