//! A problem that is solved again and again, and edited in between.

use std::borrow::BorrowMut;
use std::sync::Arc;

use levelcut_core::{
    Block, Column, Coupling, Engine, Error, Progress, Row, Settings, Solution, Status, Stop,
};
use rayon::ThreadPool;

use crate::Team;
use crate::new_row::NewRow;
use crate::pool::Slot;
use crate::review::Review;
use crate::run::Run;

/// A problem with all that its solves have found: the cuts, the prices and the blocks' warm starts.
///
/// Between solves, coupling rows can be added, dropped or given new limits, and blocks can be
/// changed. The next solve starts from what still holds, and so needs far fewer passes. `B` is the
/// type of the blocks; with `Box<dyn Block>` they may differ.
///
/// ```
/// use levelcut_blocks::{Program, ProgramBlock, Solver};
/// use levelcut_core::{Row, Settings};
///
/// let mut solver = Solver::new();
/// let demand = solver.add_row(Row::at_least(12.0));
/// for (name, cost) in [("coal", 2.0), ("gas", 5.0)] {
///     let mut plant = Program::new();
///     let output = plant.add_column(cost, 0.0, 10.0);
///     plant.add_usage(demand, output, 1.0);
///     solver.add_block(name, ProgramBlock::new(plant)?);
/// }
/// let settings = Settings::default();
/// assert_eq!(solver.solve(&settings)?.prices[demand], 5.0);
///
/// solver.set_row(demand, Row::at_least(8.0))?;
/// assert_eq!(solver.solve(&settings)?.prices[demand], 2.0);
///
/// solver.edit_block(0, |coal| coal.set_limits(0, 0.0, 6.0))??;
/// assert_eq!(solver.solve(&settings)?.prices[demand], 5.0);
/// # Ok::<(), levelcut_core::Error>(())
/// ```
pub struct Solver<B> {
    pub(crate) engine: Engine,
    pub(crate) slots: Vec<Slot<B>>,
    /// For each block, whether it has changed since its cuts were last revised.
    changed: Vec<bool>,
    /// The prices for the next solve, unless its run has some.
    pub(crate) start: Option<Vec<f64>>,
    /// The pool of the steps so far.
    pool: Option<Arc<ThreadPool>>,
    /// The ranks of the solve that is under way, if it is spread over a cluster.
    pub(crate) team: Option<Team>,
}

/// What [`Solver::step`] came to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Step {
    /// A pass over the blocks has been made, and the solve goes on.
    Continue(Progress),
    /// The solve has ended. A further step begins another.
    Done(Box<Solution>),
}

impl<B> Default for Solver<B> {
    fn default() -> Self {
        Self {
            engine: Engine::new(Coupling::default()),
            slots: Vec::new(),
            changed: Vec::new(),
            start: None,
            pool: None,
            team: None,
        }
    }
}

impl<B: Block> Solver<B> {
    /// A solver without rows or blocks.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a coupling row and returns its index, which never changes. No block that has been solved
    /// uses it yet: see [`add_row_with`](Self::add_row_with) and [`edit_block`](Self::edit_block).
    pub fn add_row(&mut self, row: Row) -> usize {
        self.engine.add_row(row, &[], |_| &[])
    }

    /// Adds a coupling row over variables of the blocks and master columns, and returns its index.
    /// All cuts are kept.
    ///
    /// # Errors
    ///
    /// If the row names a block or column that does not exist, or a block refuses its terms in
    /// [`Block::add_usage`]. In the latter case the row stays behind without limits.
    pub fn add_row_with(&mut self, row: &NewRow) -> Result<usize, Error> {
        let (index, coupling) = (self.coupling_rows(), self.engine.coupling());
        let terms = row.by_block(index, self.slots.len(), coupling.columns.len())?;
        self.revise_cuts();
        let mut named = terms.iter().enumerate().filter(|named| !named.1.is_empty());
        let entered = named.try_for_each(|(block, terms)| {
            self.slots[block].call(block, |own| own.add_usage(index, terms))
        });
        self.engine
            .add_row(row.row, &row.columns, |block| &terms[block]);
        entered.or_else(|error| self.drop_row(index).and(Err(error)))?;
        Ok(index)
    }

    /// Gives a coupling row the limits of `row`. All cuts are kept.
    pub fn set_row(&mut self, index: usize, row: Row) -> Result<(), Error> {
        self.engine.set_row(index, row)
    }

    /// Lifts a coupling row's limits, so that its price is zero. [`set_row`](Self::set_row) brings
    /// it back.
    pub fn drop_row(&mut self, index: usize) -> Result<(), Error> {
        self.set_row(index, Row::between(f64::NEG_INFINITY, f64::INFINITY))
    }

    /// Adds a master column and returns its index. All cuts are kept.
    pub fn add_column(&mut self, column: Column) -> usize {
        self.engine.add_column(column)
    }

    /// Adds a block and returns its index. The next solve starts without cuts.
    pub fn add_block(&mut self, name: impl Into<String>, block: B) -> usize {
        self.forget();
        self.slots.push(Slot::new(name.into(), block));
        self.changed.push(false);
        self.slots.len() - 1
    }

    /// Adds a constant to the objective.
    pub fn add_constant(&mut self, constant: f64) {
        let sum = self.engine.coupling().constant + constant;
        self.engine.set_constant(sum);
    }

    /// Lets `edit` change a block's costs, limits or usage, or replace it. Of its cuts, those stay
    /// that [`Block::revise`] upholds.
    pub fn edit_block<T>(
        &mut self,
        index: usize,
        edit: impl FnOnce(&mut B) -> T,
    ) -> Result<T, Error> {
        let blocks = self.slots.len();
        let slot = self.slots.get_mut(index).ok_or_else(|| {
            Error::Invalid(format!(
                "there is no block {index}; the problem has {blocks}"
            ))
        })?;
        self.changed[index] = true;
        Ok(edit(slot.block()))
    }

    /// The number of blocks.
    pub fn blocks(&self) -> usize {
        self.slots.len()
    }

    /// The number of coupling rows, dropped ones included.
    pub fn coupling_rows(&self) -> usize {
        self.engine.coupling().rows.len()
    }

    /// Solves the problem as it now stands. Its limits on time and iterations count from now.
    pub fn solve(&mut self, settings: &Settings) -> Result<Solution, Error> {
        self.solve_with(settings, Run::new())
    }

    /// The same with a start, an observer, an interrupt flag or a pool of the caller's.
    pub fn solve_with<'r>(
        &mut self,
        settings: &Settings,
        mut run: impl BorrowMut<Run<'r>>,
    ) -> Result<Solution, Error> {
        self.solve_in_rounds(settings, run.borrow_mut(), None)
    }

    /// Solves with lazy coupling rows: rows that are too many to list, of which few ever bind.
    ///
    /// `separate` is shown each result that is optimal or unbounded for the rows so far. It answers
    /// with rows that the point breaks or that the certificate's direction runs into, and the solve
    /// goes on with them. So those two statuses come only once it has none left. The rows stay.
    /// On a cluster every rank is shown each result, and must answer with the same rows.
    pub fn solve_lazily<'r>(
        &mut self,
        settings: &Settings,
        mut run: impl BorrowMut<Run<'r>>,
        mut separate: impl FnMut(&Solution) -> Result<Vec<NewRow>, Error>,
    ) -> Result<Solution, Error> {
        self.solve_reviewed(settings, run.borrow_mut(), |solver, solution| {
            if !matches!(solution.status, Status::Optimal | Status::Unbounded) {
                return Ok(Review::Final);
            }
            let rows = separate(solution)?;
            rows.iter()
                .try_for_each(|row| solver.add_row_with(row).map(drop))?;
            Ok(if rows.is_empty() {
                Review::Final
            } else {
                Review::Edited
            })
        })
    }

    /// Makes one pass over the blocks, so that the caller can run the loop. The time limit counts
    /// the time within the steps. After an edit the next step begins a new solve.
    pub fn step(&mut self, settings: &Settings) -> Result<Step, Error> {
        let is_usable = |pool: &Arc<ThreadPool>| {
            (settings.threads).is_none_or(|threads| threads == pool.current_num_threads())
        };
        let kept = self.pool.take().filter(is_usable);
        let mut run = kept.into_iter().fold(Run::new(), Run::with_pool);
        self.pool = Some(run.pool(settings)?);
        self.revise_cuts();
        let (engine, controls) = (&mut self.engine, run.controls());
        run.on_pool(settings, None, &mut self.slots, |oracle, report| {
            let spent = engine
                .progress(settings)
                .map_or(0.0, |so_far| so_far.seconds.total);
            let stop = Stop::within(
                settings.time_limit.map(|most| (most - spent).max(0.0)),
                None,
            );
            if !engine.is_under_way() {
                engine.begin(oracle, settings, &controls, stop)?;
            }
            let ended = engine.step(oracle, settings, stop, report)?;
            Ok(match (ended, engine.progress(settings)) {
                (Some(solution), _) => Step::Done(Box::new(solution)),
                (None, progress) => Step::Continue(progress.expect("the solve is under way")),
            })
        })
    }

    /// Drops the cuts and the prices. The blocks keep their warm starts.
    #[doc(hidden)]
    pub fn forget(&mut self) {
        self.engine.forget();
    }

    /// Offers prices for the next solve, in case its run has none.
    #[doc(hidden)]
    pub fn guess_prices(&mut self, prices: Option<Vec<f64>>) {
        self.start = prices;
    }

    /// Sets the objective's constant.
    #[doc(hidden)]
    pub fn set_constant(&mut self, constant: f64) {
        self.engine.set_constant(constant);
    }

    /// The first `count` blocks, to be changed side by side as [`edit_block`](Self::edit_block)
    /// changes one.
    #[doc(hidden)]
    pub fn edit_blocks(&mut self, count: usize) -> Vec<&mut B> {
        self.changed[..count].fill(true);
        self.slots[..count].iter_mut().map(Slot::block).collect()
    }

    /// Tells the certifier the size of the model's least cost coefficient.
    #[doc(hidden)]
    pub fn set_least_cost(&mut self, cost: Option<f64>) {
        self.engine.set_least_cost(cost);
    }

    /// Says that a pass costs far more than a master problem does.
    #[doc(hidden)]
    pub fn expect_dear_passes(&mut self) {
        self.engine.expect_dear_passes();
    }

    /// The blocks, for questions that leave them as they are.
    #[doc(hidden)]
    pub fn blocks_mut(&mut self) -> Vec<&mut B> {
        self.slots.iter_mut().map(Slot::block).collect()
    }

    /// Frees the blocks and the cuts side by side, on the rayon pool that it is called from.
    #[doc(hidden)]
    pub fn dispose(self) {
        levelcut_core::parallel::join(
            || levelcut_core::parallel::dispose(self.slots, 1),
            || drop(self.engine),
        );
    }

    pub(crate) fn revise_cuts(&mut self) {
        if self.changed.contains(&true) {
            let revise = |block: usize, plan: &_, is_ray| {
                let revised = self.slots[block].call(block, |own| Ok(own.revise(plan, is_ray)));
                revised.ok().flatten()
            };
            self.engine.revise(|block| self.changed[block], revise);
            self.changed.fill(false);
        }
    }
}
