//! The surroundings of a solve: its start, its observer, its pool and its cluster.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crossbeam::channel;
use levelcut_core::{Block, Controls, Error, Oracle, Plan, Progress, Settings, Stop};
use rayon::{ThreadPool, ThreadPoolBuilder};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Team;
#[cfg(feature = "mpi")]
use crate::cluster::Cluster;
use crate::event::Event;
use crate::pool::{PoolOracle, Slot};

/// Puts the progress into a model's terms, given the excess of the latest mix over each row's limits.
type Translate<'r> = &'r (dyn Fn(Progress, &[f64], Stop<'_>) -> Progress + Sync);

/// The optional extras of one solve.
///
/// ```
/// use levelcut_blocks::{Event, Problem, Program, ProgramBlock, Run};
/// use levelcut_core::{Row, Settings};
///
/// let (mut problem, mut plant) = (Problem::new(), Program::new());
/// let output = plant.add_column(2.0, 0.0, 10.0);
/// plant.add_usage(problem.add_row(Row::at_least(4.0)), output, 1.0);
/// problem.add_block("plant", ProgramBlock::new(plant)?);
///
/// let mut bounds = Vec::new();
/// let run = Run::new().with_prices(&[1.5]).with_observer(|event| {
///     if let Event::Iteration(progress) = event {
///         bounds.extend(progress.bound);
///     }
/// });
/// problem.solve_with(&Settings::default(), run)?;
/// assert!((bounds[0] - 1.5 * 4.0).abs() < 1e-9);
/// # Ok::<(), levelcut_core::Error>(())
/// ```
pub struct Run<'r> {
    controls: Controls<'r>,
    observer: Box<dyn FnMut(&Event) + 'r>,
    translate: Option<Translate<'r>>,
    pool: Option<Arc<ThreadPool>>,
    /// The ranks of its cluster, until their last solve has begun.
    team: Option<Team>,
    /// Whether every rank gets the results of its solves, and so can go on to further ones.
    is_shared: bool,
}

impl Default for Run<'_> {
    fn default() -> Self {
        Self {
            controls: Controls::default(),
            observer: Box::new(|_| {}),
            translate: None,
            pool: None,
            team: None,
            is_shared: false,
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

    /// Spreads the blocks over the ranks of `cluster`, for one call of `solve_with` or `search`. Every
    /// rank solves the same problem; rank 0 gets the result, and the others [`Error::NotLeader`].
    #[cfg(feature = "mpi")]
    #[must_use]
    pub fn with_cluster(mut self, cluster: &'r Cluster) -> Self {
        self.team = cluster.team();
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
    /// interrupt flag and the pool, but not the start, the checkpoint or the cluster.
    pub fn part(&mut self) -> Run<'_> {
        let mut controls = Controls::default();
        controls.interrupt = self.controls.interrupt;
        Run {
            controls,
            observer: Box::new(&mut self.observer),
            translate: None,
            pool: self.pool.clone(),
            team: None,
            is_shared: false,
        }
    }

    /// A part that only serves the main solve, which comes after it. The observer does not hear of it,
    /// since its bounds are not the model's. It is spread over the cluster, and every rank gets its result.
    #[doc(hidden)]
    pub fn prelude(&mut self) -> Run<'_> {
        Run {
            team: self.team.clone(),
            is_shared: true,
            ..self.part().with_observer(|_| {})
        }
    }

    /// The part with which the run ends. The cluster goes with it.
    #[doc(hidden)]
    pub fn last_part(&mut self) -> Run<'_> {
        Run {
            team: self.take_team(),
            is_shared: self.is_shared,
            ..self.part()
        }
    }

    /// A run without any extras but this one's interrupt flag.
    #[doc(hidden)]
    pub fn interruptible(&self) -> Self {
        self.controls
            .interrupt
            .into_iter()
            .fold(Self::new(), Self::with_interrupt)
    }

    /// The same run, whose observer hears each iteration as `translate` puts it. The start, the
    /// checkpoint and the cluster go with it.
    #[doc(hidden)]
    pub fn translated<'s>(&'s mut self, translate: Translate<'s>) -> Run<'s> {
        Run {
            translate: Some(translate),
            ..self.lend()
        }
    }

    /// The same run, for a solve after which this one goes on.
    #[doc(hidden)]
    pub fn lend(&mut self) -> Run<'_> {
        Run {
            controls: self.controls.clone(),
            translate: self.translate,
            ..self.last_part()
        }
    }

    /// The same, where every rank of the cluster gets the result and goes on, as to a search.
    #[doc(hidden)]
    pub fn lend_to_all(&mut self) -> Run<'_> {
        Run {
            team: self.team.clone(),
            is_shared: true,
            controls: self.controls.clone(),
            translate: self.translate,
            ..self.part()
        }
    }

    /// Whether the caller has given starting prices.
    pub fn has_prices(&self) -> bool {
        self.controls.prices.is_some()
    }

    /// When work has to end that begins now, within the time limit of `settings`.
    #[doc(hidden)]
    pub fn stop(&self, settings: &Settings) -> Stop<'r> {
        Stop::within(settings.time_limit, self.controls.interrupt)
    }

    /// Whether it goes on from a checkpoint.
    #[doc(hidden)]
    pub fn resumes(&self) -> bool {
        self.controls.resume.is_some()
    }

    /// Whether it saves a checkpoint or goes on from one.
    #[doc(hidden)]
    pub fn has_checkpoint(&self) -> bool {
        self.resumes() || self.controls.checkpoint.is_some()
    }

    /// The start, the interrupt flag and the checkpoints.
    #[doc(hidden)]
    pub fn controls(&self) -> Controls<'r> {
        self.controls.clone()
    }

    /// Tells the observer of an event from outside the engine.
    #[doc(hidden)]
    pub fn tell(&mut self, event: &Event) {
        (self.observer)(event);
    }

    /// For the last work of a run, if it is not spread over the cluster: rank 0 goes on, and the others
    /// get [`Error::NotLeader`].
    #[doc(hidden)]
    pub fn leave_to_leader(&mut self) -> Result<(), Error> {
        match self.take_team() {
            Some(team) if !team.is_leader() && !self.is_shared => Err(Error::NotLeader),
            _ => Ok(()),
        }
    }

    /// The value that rank 0 has, on every rank. What decides on a further solve must be agreed so,
    /// if a clock or a warm start had a part in it.
    #[doc(hidden)]
    pub fn agree<T: Serialize + DeserializeOwned>(&self, own: T) -> Result<T, Error> {
        match &self.team {
            Some(team) => team.agree(own),
            None => Ok(own),
        }
    }

    /// The ranks for a solve that begins now.
    pub(crate) fn take_team(&mut self) -> Option<Team> {
        match self.is_shared {
            true => self.team.clone(),
            false => self.team.take(),
        }
    }

    pub(crate) fn is_shared(&self) -> bool {
        self.is_shared
    }

    /// Runs `task` on the pool with an oracle over these blocks and a way to report progress, while
    /// this thread serves the observer, which so needs no `Send`. The ranks of `team` must be following.
    pub(crate) fn on_pool<B: Block, T: Send>(
        &mut self,
        settings: &Settings,
        team: Option<&Team>,
        slots: &mut [Slot<B>],
        task: impl FnOnce(&mut dyn Oracle, &mut dyn FnMut(Progress, &[f64])) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let pool = self.pool(settings)?;
        let (events, received) = channel::unbounded();
        let mut oracle = PoolOracle {
            slots,
            events: events.clone(),
        };
        let (mut result, translate, stop) = (None, self.translate, self.stop(settings));
        let place = &mut result;
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| {
                let mut report = move |progress, misses: &[f64]| {
                    let own = translate.map_or(progress, |own| own(progress, misses, stop));
                    _ = events.send(Event::Iteration(own));
                };
                *place = Some(match team {
                    Some(team) => task(&mut team.oracle(oracle), &mut report),
                    None => task(&mut oracle, &mut report),
                });
            });
            // A worker of this very pool must not block: it may be the only one.
            if pool.current_thread_index().is_none() {
                received.iter().for_each(|event| (self.observer)(&event));
            }
        });
        received
            .try_iter()
            .for_each(|event| (self.observer)(&event));
        result.expect("the scope ends only after its task")
    }
}
