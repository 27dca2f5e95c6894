//! Integer solutions of a model, by the search on its blocks.

mod consensus;
mod guide;
mod start;
mod step;

use levelcut_blocks::{Run, Search};
use levelcut_core::parallel::prelude::*;
use levelcut_core::{Error, Settings, Status};
use levelcut_formats::Model;
use serde::Serialize;

pub(super) use start::first_prices;

use super::build::Builder;
use super::layout::{Layout, Member, Part};
use super::solution::Solved;
use super::solver::Solver;
use super::twins::Twins;
use crate::time_budget::TimeBudget;
use consensus::Consensus;
use guide::ModelGuide;

/// Under a time limit the relaxation may take this share of it, so that some is left to find a solution.
const RELAXATION_SHARE: f64 = 0.5;
/// What a block's solve costs, in the search's units of work: for one row, and for each of several.
const KNAPSACK_WORK: usize = 10;
const ROW_WORK: usize = 15;

/// The result of [`Solver::solve_integer`], in the model's own sense and columns.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct IntegerSolved {
    /// The result for the convex hull of each block, as [`Solver::solve`] gives it.
    pub relaxation: Solved,
    /// How the search ended; see [`Searched::status`](levelcut_blocks::Searched::status).
    pub status: Status,
    /// The value of `primal`, constant included.
    pub objective: Option<f64>,
    /// A value that no integer solution beats.
    pub bound: Option<f64>,
    /// The relative distance between objective and bound.
    pub gap: Option<f64>,
    /// The best solution that was found. Its integer columns are exactly whole, and it keeps all limits.
    pub primal: Option<Vec<f64>>,
    /// The nodes of the tree that were solved.
    pub nodes: usize,
    /// The time of the relaxation and the search together.
    pub seconds: f64,
}

impl IntegerSolved {
    /// No solution, and what the relaxation proves.
    fn bounded(relaxation: Solved) -> Self {
        Self {
            status: relaxation.status,
            objective: None,
            bound: relaxation.bound,
            gap: None,
            primal: None,
            nodes: 0,
            seconds: relaxation.seconds.total,
            relaxation,
        }
    }

    /// For a model without integer columns, whose optimum needs no search.
    pub(super) fn without_integers(solved: Solved) -> Self {
        let mut own = Self::bounded(solved);
        if own.status == Status::Optimal {
            (own.objective, own.gap) = (own.relaxation.objective, own.relaxation.gap);
            own.primal.clone_from(&own.relaxation.primal);
        }
        own
    }
}

impl Solver<'_> {
    /// Solves the relaxation, and then searches for an integer solution. Of `search` only the gap and
    /// the limits count. The start and the checkpoint of `run` serve the relaxation.
    pub fn solve_integer(
        &self,
        settings: &Settings,
        search: &Search<'_>,
        mut run: Run<'_>,
    ) -> Result<IntegerSolved, Error> {
        search.limits().validate(0)?;
        let (model, budget) = (self.model, TimeBudget::start(settings));
        let pool = run.pool(settings)?;
        // Without coupling rows the blocks' own solvers are all the search that there is.
        let has_tree = model.has_integers() && self.layout.coupling_rows() > 0;
        let mut first = settings.clone();
        (first.time_limit.iter_mut().filter(|_| has_tree)).for_each(|own| *own *= RELAXATION_SHARE);
        // An old checkpoint may go on with other blocks than those of the layout.
        let has_own_blocks = !(self.is_detected && run.resumes());
        let lent = match model.has_integers() && has_own_blocks {
            true => run.lend_to_all(),
            false => run.lend(),
        };
        let relaxation = self.solve_with(&first, lent)?;
        if !model.has_integers() {
            return Ok(IntegerSolved::without_integers(relaxation));
        }
        let mut solved = IntegerSolved::bounded(relaxation);
        if run.agree(matches!(
            solved.status,
            Status::Infeasible | Status::Unbounded
        ))? {
            return run.leave_to_leader().and(Ok(solved));
        }
        let (root, sign) = (&solved.relaxation, model.sense().sign());

        let layout = &with_integers_in_blocks(model, &self.layout);
        let builder = pool.install(|| Builder::new(model, layout));
        let twins = pool
            .install(|| Twins::new(&builder, &layout.parts))?
            .0
            .of_part;
        let blocks = || {
            let build = |part| builder.block(part, 1);
            let built: Vec<_> = pool.install(|| layout.parts.par_iter().map(build).collect());
            built.into_iter().collect::<Result<Vec<_>, Error>>()
        };
        let mut solver = builder.problem(layout.parts.iter().zip(blocks()?).collect(), 1.0);
        let own_blocks = Consensus::suits(layout).then(blocks).transpose()?;
        let pass_work = block_work(layout, &twins);
        let mut guide = ModelGuide {
            model,
            layout,
            tolerance: settings.tolerance,
            pool,
            consensus: own_blocks.map(|blocks| Consensus::new(model, layout, blocks)),
            pass_work,
        };
        let start = root
            .primal
            .clone()
            .and_then(|values| guide.candidate(values));
        let mut search = (search.limits().with_block_work(pass_work))
            .with_twins(twins)
            .with_copies(copies(model, layout))
            .with_guide(&mut guide);
        search = start.into_iter().fold(search, Search::with_start);
        if let Some(step) = step::of_objective(model) {
            search = search.with_objective_step(step, sign * model.constant());
        }
        let mut run = run.last_part();
        if has_own_blocks && layout.parts.len() == self.layout.parts.len() {
            search = search.with_root(&root.engine);
        }
        if has_own_blocks && root.bound.is_some() {
            run = run.with_prices(&root.engine.prices);
        }
        let searched = solver.search(&budget.left(), search, run)?;

        // Adding 0 turns −0 into 0.
        let users = |value: f64| sign * value + 0.0;
        (solved.status, solved.nodes) = (searched.status, searched.nodes);
        (solved.bound, solved.gap) = (searched.bound.map(users), searched.gap);
        solved.objective = searched.best.as_ref().map(|best| users(best.objective));
        solved.primal = searched.best.as_ref().map(|best| guide.values(best));
        solved.seconds = budget.seconds();
        Ok(solved)
    }
}

/// The search branches inside blocks, so the integer columns that are in none get one of their own.
fn with_integers_in_blocks(model: &Model, layout: &Layout) -> Layout {
    let mut layout = layout.clone();
    let loose = (layout.master).extract_if(.., |own| {
        own.ties.is_empty() && model.columns()[own.column].integer
    });
    let members = Vec::from_iter(loose.map(|own| Member {
        column: own.column,
        cost_share: 1.0,
        curvature_share: 0.0,
        tie: None,
        is_original: true,
    }));
    if !members.is_empty() {
        layout.parts.push(Part {
            name: "of the integer columns outside all others".to_owned(),
            rows: Vec::new(),
            members,
        });
    }
    layout
}

/// The `(block, place)` of the copies of each shared integer column.
fn copies(model: &Model, layout: &Layout) -> Vec<Vec<(usize, usize)>> {
    let mut copies = vec![Vec::new(); layout.shared_columns.len()];
    for (block, part) in layout.parts.iter().enumerate() {
        for (place, member) in part.members.iter().enumerate() {
            let is_tied = member.tie.is_some() && model.columns()[member.column].integer;
            if let (true, Ok(set)) = (is_tied, layout.shared_columns.binary_search(&member.column))
            {
                copies[set].push((block, place));
            }
        }
    }
    copies.retain(|set| !set.is_empty());
    copies
}

/// Of one pass, in which each class of twins is solved once.
fn block_work(layout: &Layout, classes: &[usize]) -> usize {
    let mut work = vec![0; classes.len()];
    for (part, &class) in layout.parts.iter().zip(classes) {
        work[class] = KNAPSACK_WORK + ROW_WORK * part.rows.len().saturating_sub(1);
    }
    work.iter().sum()
}
