//! Blocks and coupling rows, put together and solved.

use std::borrow::BorrowMut;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crossbeam::channel;
use levelcut_core::{
    Block, Column, Controls, Coupling, Error, Oracle, Plan, Progress, Row, Settings, Solution,
};
use rayon::{ThreadPool, ThreadPoolBuilder};

#[cfg(feature = "mpi")]
use crate::cluster::{self, Cluster, ClusterOracle};
use crate::pool::{PoolOracle, Slot};
use crate::trace::Trace;

/// Minimise the cost of all blocks and master columns, within the coupling rows.
#[derive(Default)]
pub struct Problem<'a> {
    coupling: Coupling,
    slots: Vec<Slot<'a>>,
}

impl<'a> Problem<'a> {
    /// An empty problem.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a coupling row and returns its index, by which blocks name it.
    pub fn add_row(&mut self, row: Row) -> usize {
        self.coupling.rows.push(row);
        self.coupling.rows.len() - 1
    }

    /// Adds a master column and returns its index in [`Point::columns`](levelcut_core::Point::columns).
    pub fn add_column(&mut self, column: Column) -> usize {
        self.coupling.columns.push(column);
        self.coupling.columns.len() - 1
    }

    /// Adds a block and returns its index in [`Point::blocks`](levelcut_core::Point::blocks).
    /// Pass `&mut block` to keep it, with its warm start, for another problem.
    pub fn add_block(&mut self, name: impl Into<String>, block: impl Block + 'a) -> usize {
        self.slots.push(Slot::new(name.into(), Box::new(block)));
        self.slots.len() - 1
    }

    /// Adds a constant to the objective.
    pub fn add_constant(&mut self, constant: f64) {
        self.coupling.constant += constant;
    }

    /// The number of blocks.
    pub fn blocks(&self) -> usize {
        self.slots.len()
    }

    /// The number of coupling rows.
    pub fn coupling_rows(&self) -> usize {
        self.coupling.rows.len()
    }

    /// Solves the problem from zero prices.
    pub fn solve(&mut self, settings: &Settings) -> Result<Solution, Error> {
        self.solve_with(settings, Run::new())
    }

    /// Solves the problem with a start, an observer, an interrupt flag or a pool of the caller's.
    /// Pass `&mut run` to keep it for a further solve.
    pub fn solve_with<'r>(
        &mut self,
        settings: &Settings,
        mut run: impl BorrowMut<Run<'r>>,
    ) -> Result<Solution, Error> {
        let run = run.borrow_mut();
        let pool = run.pool(settings)?;
        let trace = run.trace.clone();
        #[cfg(feature = "mpi")]
        let cluster = run.cluster.take();
        let is_mirrored = run.is_mirrored;
        let show = move |progress| match is_mirrored {
            true => mirror(progress, settings),
            false => progress,
        };
        let guess = run.guess.take();
        let mut controls = run.controls.clone();
        controls.prices = controls.prices.or(guess.as_deref());
        let (controls, observer) = (&controls, &mut run.observer);
        let (events, received) = channel::unbounded();
        #[cfg(feature = "mpi")]
        if let Some(cluster) = cluster.filter(|cluster| cluster.rank() > 0) {
            let slots = &mut self.slots;
            return Err(cluster::serve(
                cluster,
                &self.coupling,
                PoolOracle {
                    slots,
                    events,
                    trace,
                },
                &pool,
            ));
        }
        let mut result = None;
        // The loop runs on the pool while this thread serves the observer, which so needs no `Send`.
        pool.in_place_scope(|scope| {
            scope.spawn(|_| {
                let mut oracle = PoolOracle {
                    slots: &mut self.slots,
                    events: events.clone(),
                    trace,
                };
                let mut report = move |progress| _ = events.send(Event::Iteration(show(progress)));
                let mut solve = |oracle: &mut dyn Oracle| {
                    levelcut_core::solve(&self.coupling, oracle, settings, controls, &mut report)
                };
                #[cfg(feature = "mpi")]
                if let Some(cluster) = cluster {
                    let met = ClusterOracle::meet(cluster, &self.coupling, oracle);
                    result = Some(met.and_then(|mut oracle| solve(&mut oracle)));
                    return;
                }
                result = Some(solve(&mut oracle));
            });
            // A worker of this very pool must not block: it may be the only one.
            if pool.current_thread_index().is_none() {
                received.iter().for_each(|event| observer(&event));
            }
        });
        received.try_iter().for_each(|event| observer(&event));
        result.expect("the scope ends only after its task")
    }
}

/// The progress on a dual problem in the primal's terms: its bound is the value of a feasible
/// point, and its point gives a bound once it is feasible.
fn mirror(mut progress: Progress, settings: &Settings) -> Progress {
    let is_feasible =
        (progress.violation.take()).is_some_and(|excess| excess <= settings.tolerance);
    let bound = progress
        .objective
        .filter(|_| is_feasible)
        .map(|value| -value);
    (progress.objective, progress.bound) = (progress.bound.map(|value| -value), bound);
    progress.gap = progress.gap.filter(|_| is_feasible);
    progress
}

/// What an observer hears during a solve.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// An iteration has ended.
    Iteration(Progress),
    /// A pass over the blocks is under way; sent at most ten times a second.
    Blocks {
        /// Blocks solved in this pass.
        done: usize,
        /// Blocks in this pass.
        total: usize,
    },
}

/// The optional extras of one solve.
pub struct Run<'r> {
    controls: Controls<'r>,
    observer: Box<dyn FnMut(&Event) + 'r>,
    pool: Option<Arc<ThreadPool>>,
    guess: Option<Vec<f64>>,
    is_mirrored: bool,
    trace: Option<Trace>,
    #[cfg(feature = "mpi")]
    cluster: Option<&'r Cluster>,
}

impl Default for Run<'_> {
    fn default() -> Self {
        Self {
            controls: Controls::default(),
            observer: Box::new(|_| {}),
            pool: None,
            guess: None,
            is_mirrored: false,
            trace: None,
            #[cfg(feature = "mpi")]
            cluster: None,
        }
    }
}

impl<'r> Run<'r> {
    /// No extras.
    pub fn new() -> Self {
        Self::default()
    }

    /// Starts from these prices, one for each coupling row.
    #[must_use]
    pub fn with_prices(mut self, prices: &'r [f64]) -> Self {
        self.controls.prices = Some(prices);
        self
    }

    /// Says how far a typical starting price is likely to be from its optimum.
    #[must_use]
    pub fn with_distance(mut self, distance: f64) -> Self {
        self.controls.distance = Some(distance);
        self
    }

    /// Starts with cuts from `(block, point)` pairs. Each point must be feasible for its block.
    #[must_use]
    pub fn with_points(mut self, points: impl IntoIterator<Item = (usize, Arc<Plan>)>) -> Self {
        self.controls.points.extend(points);
        self
    }

    /// Ends the solve with its best result soon after `flag` is set.
    #[must_use]
    pub fn with_interrupt(mut self, flag: &'r AtomicBool) -> Self {
        self.controls.interrupt = Some(flag);
        self
    }

    /// Saves the solve's state to `path` now and then, and when it ends or is interrupted. The
    /// file is replaced in one step. Every block must have a [`Block::fingerprint`].
    #[must_use]
    pub fn with_checkpoint(mut self, path: impl Into<PathBuf>) -> Self {
        self.controls.checkpoint = Some(path.into());
        self
    }

    /// Sets the time between saves. Default: a second, or more where saving is slow.
    #[must_use]
    pub fn with_checkpoint_interval(mut self, interval: Duration) -> Self {
        self.controls.checkpoint_interval = Some(interval);
        self
    }

    /// Goes on from the checkpoint at `path`, with its bound, its cuts and its count of
    /// iterations, in place of any other start. It must be of the same problem.
    #[must_use]
    pub fn with_resume(mut self, path: impl Into<PathBuf>) -> Self {
        self.controls.resume = Some(path.into());
        self
    }

    /// Calls `observer` with every event, in order, on the thread that started the solve. The
    /// workers do not wait for it.
    #[must_use]
    pub fn with_observer(mut self, observer: impl FnMut(&Event) + 'r) -> Self {
        self.observer = Box::new(observer);
        self
    }

    /// Works on this pool instead of a new one of [`Settings::threads`] threads.
    #[must_use]
    pub fn with_pool(mut self, pool: Arc<ThreadPool>) -> Self {
        self.pool = Some(pool);
        self
    }

    /// Records the time of every block in `trace`.
    #[doc(hidden)]
    #[must_use]
    pub fn with_trace(mut self, trace: &Trace) -> Self {
        self.trace = Some(trace.clone());
        self
    }

    /// Spreads the blocks of the run's first solve over the ranks of `cluster`. Every rank solves
    /// the same problem; rank 0 gets the result, and the others [`Error::NotLeader`].
    #[cfg(feature = "mpi")]
    #[must_use]
    pub fn with_cluster(mut self, cluster: &'r Cluster) -> Self {
        self.cluster = Some(cluster).filter(|cluster| cluster.ranks() > 1);
        self
    }

    /// The pool that the solve will work on, for parallel work before and after it.
    pub fn pool(&mut self, settings: &Settings) -> Result<Arc<ThreadPool>, Error> {
        settings.validate()?;
        if let Some(pool) = &self.pool {
            return Ok(Arc::clone(pool));
        }
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let threads = settings.threads.unwrap_or_else(cores);
        let pool = ThreadPoolBuilder::new().num_threads(threads).build();
        let pool = pool
            .map_err(|error| Error::System(format!("cannot start {threads} threads: {error}")))?;
        Ok(Arc::clone(self.pool.insert(Arc::new(pool))))
    }

    /// A run for one of several solves that make up this one. It shares the observer, the
    /// interrupt flag and the pool, but not the start or the checkpoint.
    pub fn part(&mut self) -> Run<'_> {
        let mut controls = Controls::default();
        controls.interrupt = self.controls.interrupt;
        Run {
            controls,
            observer: Box::new(&mut self.observer),
            pool: self.pool.clone(),
            guess: None,
            is_mirrored: self.is_mirrored,
            trace: self.trace.clone(),
            #[cfg(feature = "mpi")]
            cluster: None,
        }
    }

    /// Says that the next problems are the duals of the one that the observer wants to hear of.
    #[doc(hidden)]
    pub fn set_mirrored(&mut self, is_mirrored: bool) {
        self.is_mirrored = is_mirrored;
    }

    /// Offers starting prices for the next solve, in case the caller has given none.
    #[doc(hidden)]
    pub fn guess_prices(&mut self, prices: Option<Vec<f64>>) {
        self.guess = prices;
    }

    /// Whether the caller has given starting prices.
    pub fn has_prices(&self) -> bool {
        self.controls.prices.is_some()
    }
}
