//! One solve by the barrier method: its loop, its checkpoints and its result.

use std::sync::Arc;

use levelcut_blocks::{Event, Run};
use levelcut_core::certify::{Measure, Standard};
use levelcut_core::checkpoint::{self, Format, Writer};
use levelcut_core::{Error, Progress, Settings, Solution, Status, Stop};
use levelcut_formats::Model;
use rayon::ThreadPool;

use super::conflict;
use super::saved::{Saved, digest};
use super::search::Search;
use crate::program::layout::Layout;
use crate::program::measure;
use crate::program::solution::{Proof, Solved};
use crate::program::translate::standard;
use crate::time_budget::TimeBudget;

/// `None` if the method cannot take the model, or the run resumes from the engine's checkpoint.
pub(in crate::program) fn solve(
    (model, layout): (&Model, &Layout),
    all_duals: bool,
    settings: &Settings,
    run: &mut Run<'_>,
) -> Result<Option<Solved>, Error> {
    let (budget, pool, controls) = (
        TimeBudget::start(settings),
        run.pool(settings)?,
        run.controls(),
    );
    let (stop, blocks) = (run.stop(settings), layout.parts.len());
    let mut saved = None;
    if let Some(path) = &controls.resume {
        match checkpoint::read::<Saved>(path, Format::InteriorPoint)? {
            Some(own) if own.digest == digest(model) => saved = Some((own, path)),
            Some(_) => return Err(checkpoint::foreign(path)),
            None => return Ok(None),
        }
    }
    let mut row_blocks = vec![blocks as u32; model.rows().len()];
    for (block, part) in (0..).zip(&layout.parts) {
        part.rows.iter().for_each(|&row| row_blocks[row] = block);
    }
    let Some(mut search) = pool.install(|| Search::new(model, &row_blocks, blocks)) else {
        return Ok(None);
    };
    run.leave_to_leader()?;
    let mut progress = Progress::default();
    if let Some((saved, path)) = saved {
        let restored = pool.install(|| saved.restore(&mut search));
        restored.ok_or_else(|| checkpoint::damaged(path))?;
        progress.iteration = saved.iterations;
    }
    let writer = (controls.checkpoint.as_ref()).map(|path| {
        Ok::<_, Error>((
            Writer::new(path, controls.checkpoint_interval)?,
            digest(model),
        ))
    });
    let mut solve = Solve {
        split: (&row_blocks, blocks),
        standard: standard(model, settings),
        most_iterations: settings.max_iterations,
        writer: writer.transpose()?,
        found: Found::default(),
        search,
        pool,
        budget,
        stop,
        progress,
    };
    let status = solve.run(run)?;
    Ok(Some(solve.result(status, layout, all_duals)))
}

/// The best that the certifier has accepted, of the model as one to minimise.
#[derive(Default)]
struct Found {
    /// The latest point, unless that would replace a feasible one with one that is not.
    point: Option<(Vec<f64>, Measure)>,
    bound: Option<(Vec<f64>, f64)>,
    farkas: Option<Vec<f64>>,
}

struct Solve<'a> {
    search: Search<'a>,
    split: (&'a [u32], usize),
    standard: Standard,
    pool: Arc<ThreadPool>,
    budget: TimeBudget<'a>,
    stop: Stop<'a>,
    most_iterations: usize,
    /// With the model's digest.
    writer: Option<(Writer, u64)>,
    progress: Progress,
    found: Found,
}

impl Solve<'_> {
    /// Steps until the solve ends, and says why. The certifier has the last word on that.
    fn run(&mut self, run: &mut Run<'_>) -> Result<Status, Error> {
        let mut has_doubted = false;
        loop {
            let ended =
                (self.limit()).or(self.search.is_stuck().then_some(Status::NumericalTrouble));
            let is_near = self.estimated_gap() <= self.standard.tolerance;
            if is_near || ended.is_some() {
                self.certify();
            }
            let is_optimal = self.confirm(Status::NumericalTrouble) == Status::Optimal;
            self.report(run);
            self.save(is_optimal || ended.is_some())?;
            if is_optimal {
                return Ok(Status::Optimal);
            } else if self.search.is_in_doubt() && !std::mem::replace(&mut has_doubted, true) {
                self.found.farkas = self.seek_conflict(run);
                if self.found.farkas.is_some() {
                    return Ok(Status::Infeasible);
                }
            } else if let Some(status) = ended {
                return Ok(status);
            } else {
                self.pool.install(|| self.search.advance());
                self.progress.iteration += 1;
            }
        }
    }

    fn limit(&self) -> Option<Status> {
        let is_used_up = self.progress.iteration >= self.most_iterations;
        (self.stop.status()).or(is_used_up.then_some(Status::IterationLimit))
    }

    /// The present objective, with its constant.
    fn estimate(&self) -> Measure {
        let (survey, model) = (self.search.path.survey, self.search.model);
        Measure {
            objective: survey.objective + model.sense().sign() * self.search.constant.value(),
            terms: survey.terms + self.search.constant.size(),
            ..Measure::default()
        }
    }

    /// The gap that the present point would have if it were feasible.
    fn estimated_gap(&self) -> f64 {
        let point = self.estimate();
        let bound = point.objective - self.search.path.survey.complementarity;
        self.standard.gap(&point, bound)
    }

    /// Puts the present point and its multipliers to the certifier.
    fn certify(&mut self) {
        let (model, search, found) = (self.search.model, &mut self.search, &mut self.found);
        self.pool.install(|| {
            let (Some(point), mut multipliers) = (search.point(), search.multipliers()) else {
                return;
            };
            let prove = || {
                let mut multipliers = multipliers.take()?;
                search.reduced.complete(model, 1.0, &mut multipliers);
                let bound = measure::dual_bound(model, &multipliers, &point)?;
                Some((multipliers, bound))
            };
            let (mut measured, bound) =
                levelcut_core::parallel::join(|| measure::measure(model, &point), prove);
            measured.objective *= model.sense().sign();
            let is_feasible = |point: &Measure| self.standard.is_feasible(point);
            let has_feasible = found.point.as_ref().is_some_and(|old| is_feasible(&old.1));
            if is_feasible(&measured) || (!has_feasible && measured.objective.is_finite()) {
                found.point = Some((point, measured));
            }
            let bounds = found.bound.take().into_iter().chain(bound);
            found.bound = bounds.max_by(|a, b| a.1.total_cmp(&b.1));
        });
    }

    fn confirm(&self, reached: Status) -> Status {
        let point = self.found.point.as_ref().map(|point| &point.1);
        let bound = self.found.bound.as_ref().map(|bound| bound.1);
        self.standard.confirm(reached, point, bound)
    }

    /// Follows the path of the elastic model, until that gives a Farkas proof or cannot any more.
    fn seek_conflict(&mut self, run: &mut Run<'_>) -> Option<Vec<f64>> {
        self.limit().is_none().then_some(())?;
        let model = conflict::elastic(self.search.model, &self.search.reduced)?;
        let (row_blocks, blocks) = self.split;
        let mut elastic = self
            .pool
            .install(|| Search::new(&model, row_blocks, blocks))?;
        let tolerance = self.standard.tolerance;
        while self.limit().is_none()
            && !elastic.is_stuck()
            && !conflict::is_refuted(&elastic, tolerance)
        {
            let farkas = self.pool.install(|| {
                elastic.advance();
                conflict::farkas(&self.search, &mut elastic)
            });
            self.progress.iteration += 1;
            self.report(run);
            if farkas.is_some() {
                return farkas;
            }
        }
        None
    }

    fn report(&mut self, run: &mut Run<'_>) {
        let finite = |value: f64| Some(value).filter(|value| value.is_finite());
        self.progress.objective = finite(self.estimate().objective);
        self.progress.bound = self.found.bound.as_ref().map(|bound| bound.1);
        self.progress.gap = finite(self.estimated_gap());
        self.progress.violation = finite(self.search.path.survey.violation);
        let (total, border) = (self.budget.seconds(), self.search.path.border_seconds());
        let seconds = &mut self.progress.seconds;
        (seconds.total, seconds.blocks, seconds.master) = (total, total - border, border);
        if self.progress.iteration > 0 {
            run.tell(&Event::Iteration(self.progress));
        }
    }

    fn save(&mut self, is_last: bool) -> Result<(), Error> {
        match &mut self.writer {
            Some((writer, digest)) if is_last || writer.is_due() => {
                let content = || Saved::new(&self.search, *digest, self.progress.iteration);
                writer.write(Format::InteriorPoint, content)
            }
            _ => Ok(()),
        }
    }

    fn result(mut self, reached: Status, layout: &Layout, all_duals: bool) -> Solved {
        let (model, status) = (self.search.model, self.confirm(reached));
        let users = |value: f64| model.sense().sign() * value + 0.0;
        let farkas = self.found.farkas.take();
        let (primal, point) = self.found.point.filter(|_| farkas.is_none()).unzip();
        let (multipliers, bound) = self.found.bound.filter(|_| farkas.is_none()).unzip();
        let mut duals = vec![None; model.rows().len()];
        if let Some(multipliers) = multipliers {
            let own = layout.parts.iter().filter(|_| all_duals);
            for &row in own.flat_map(|part| &part.rows).chain(&layout.coupling) {
                duals[row] = Some(users(multipliers[row]));
            }
        }
        Solved {
            status,
            objective: point.map(|point| users(point.objective)),
            bound: bound.map(users),
            gap: (point.zip(bound)).map(|(point, bound)| self.standard.gap(&point, bound)),
            violation: point.map(|point| point.violation.relative),
            primal,
            is_whole: false,
            duals,
            proof: farkas.as_deref().map(Proof::conflict),
            farkas,
            trouble: None,
            blocks: layout.parts.len(),
            coupling_rows: layout.coupling_rows(),
            iterations: self.progress.iteration,
            domain_cuts: 0,
            seconds: self.progress.seconds,
            engine: Solution::after(&self.progress, status),
        }
    }
}
