//! The oracle that solves blocks side by side on a rayon pool.

use std::any::Any;
use std::cmp::Reverse;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crossbeam::channel::Sender;
use levelcut_core::parallel::{self, prelude::*};
use levelcut_core::{Answer, Assessment, Block, BlockError, Error, Mix, Oracle, Request};

use crate::event::Event;

/// The least time between two progress events of one pass.
const EVENT_INTERVAL: Duration = Duration::from_millis(100);
/// Quick blocks are handed out in batches, to spare the shared queue. One has at least so many
/// nanoseconds of work,
const LEAST_WORK: u64 = 50_000;
/// and a pass has about so many at most.
const MOST_BATCHES: u64 = 2048;
/// The blocks that one task cuts into batches.
const RUN: usize = 1024;

/// A block with its name.
pub(crate) struct Slot<B> {
    name: String,
    block: Mutex<B>,
    /// The nanoseconds that its last solve took.
    last_solve: AtomicU64,
    /// On a cluster, the rank that has solved it first and so holds its warm start.
    pub(crate) home: Option<usize>,
}

impl<B: Block> Slot<B> {
    pub(crate) fn new(name: String, block: B) -> Self {
        Self {
            name,
            block: Mutex::new(block),
            last_solve: LEAST_WORK.into(),
            home: None,
        }
    }

    /// The same slot, with what `change` makes of its block.
    pub(crate) fn map<C: Block>(self, change: impl FnOnce(B) -> C) -> Slot<C> {
        let block = self.block.into_inner();
        Slot {
            name: self.name,
            block: Mutex::new(change(block.unwrap_or_else(PoisonError::into_inner))),
            last_solve: self.last_solve,
            home: self.home,
        }
    }

    pub(crate) fn block(&mut self) -> &mut B {
        self.block.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    fn lock(&self) -> MutexGuard<'_, B> {
        lock(&self.block)
    }

    /// Calls into the block, and turns its failure or its panic into an error that names it.
    pub(crate) fn call<T>(
        &self,
        index: usize,
        task: impl FnOnce(&mut dyn Block) -> Result<T, BlockError>,
    ) -> Result<T, Error> {
        catch_unwind(AssertUnwindSafe(|| task(&mut *self.lock())))
            .unwrap_or_else(|panic| {
                Err(format!("it panicked: {}", panic_text(panic.as_ref())).into())
            })
            .map_err(|source| Error::Block {
                index,
                name: self.name.clone(),
                source,
            })
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn panic_text(panic: &(dyn Any + Send)) -> &str {
    let owned = panic.downcast_ref::<String>().map(String::as_str);
    owned
        .or_else(|| panic.downcast_ref::<&str>().copied())
        .unwrap_or("no message")
}

/// Runs on the rayon pool that it is called from.
pub(crate) struct PoolOracle<'p, B> {
    pub(crate) slots: &'p mut [Slot<B>],
    pub(crate) events: Sender<Event>,
}

impl<B: Block> Oracle for PoolOracle<'_, B> {
    fn blocks(&self) -> usize {
        self.slots.len()
    }

    fn name(&self, block: usize) -> String {
        self.slots[block].name.clone()
    }

    fn is_convex(&self, block: usize) -> bool {
        self.slots[block].lock().is_convex()
    }

    fn is_linear(&self, block: usize) -> bool {
        self.slots[block].lock().is_linear()
    }

    fn fingerprint(&self, block: usize) -> u64 {
        self.slots[block].lock().fingerprint()
    }

    fn solve(&mut self, request: &Request<'_>, chosen: &[usize]) -> Result<Vec<Answer>, Error> {
        let unknown = chosen
            .par_iter()
            .with_min_len(RUN)
            .map(|_| Answer::unknown());
        let mut answers: Vec<_> = unknown.collect();
        let reporter = Reporter::new(&self.events, chosen.len());
        let failures = Mutex::new(Vec::new());
        parallel::in_turn(self.batches(chosen, &mut answers), |batch| {
            let mut began = Instant::now();
            if !request.stop.is_due() {
                for (&index, answer) in batch.blocks.iter().zip(batch.answers) {
                    let slot = &self.slots[index];
                    match slot.call(index, |block| block.solve(request)) {
                        Ok(own) => *answer = own,
                        Err(error) => lock(&failures).push((index, error)),
                    }
                    let before = std::mem::replace(&mut began, Instant::now());
                    let nanoseconds = (began - before).as_nanos() as u64;
                    slot.last_solve.store(nanoseconds, Ordering::Relaxed);
                }
            }
            reporter.finished(batch.blocks.len(), began);
        });
        // The first block that failed, so that the error does not depend on who solved what.
        let first = lock(&failures).drain(..).min_by_key(|failure| failure.0);
        first.map_or(Ok(answers), |failure| Err(failure.1))
    }

    fn assess(&mut self, mixes: &[Mix]) -> Result<Vec<Option<Assessment>>, Error> {
        let assess = |(index, (slot, mix)): (usize, (&Slot<B>, &Mix))| {
            slot.call(index, |block| Ok(block.assess(&mix.values())))
        };
        let results: Vec<_> = self
            .slots
            .par_iter()
            .zip(mixes)
            .enumerate()
            .map(assess)
            .collect();
        results.into_iter().collect()
    }
}

impl<B: Block> PoolOracle<'_, B> {
    /// [`Block::assess`] of some blocks, each on the given values.
    #[cfg(feature = "mpi")]
    pub(crate) fn assess_values(
        &self,
        values: &[(usize, Vec<f64>)],
    ) -> Result<Vec<Option<Assessment>>, Error> {
        let assess = |(index, values): &(usize, Vec<f64>)| {
            self.slots[*index].call(*index, |block| Ok(block.assess(values)))
        };
        let results: Vec<_> = values.par_iter().map(assess).collect();
        results.into_iter().collect()
    }

    /// The chosen blocks in batches of neighbours, which share cache. The longest come first, since one
    /// that starts last would leave every other worker idle.
    fn batches<'b>(&self, chosen: &'b [usize], answers: &'b mut [Answer]) -> Vec<Batch<'b>> {
        let work_of = |&index: &usize| self.slots[index].last_solve.load(Ordering::Relaxed);
        let works: Vec<_> = chosen.par_iter().with_min_len(RUN).map(work_of).collect();
        let enough = LEAST_WORK.max(works.iter().sum::<u64>() / MOST_BATCHES);
        let cut =
            |((mut blocks, mut answers), works): ((&'b [usize], &'b mut [Answer]), &[u64])| {
                let (mut batches, mut len, mut work) = (Vec::new(), 0, 0);
                for own in works {
                    (len, work) = (len + 1, work + own);
                    if work >= enough || len == blocks.len() {
                        let parts = (blocks.split_at(len), answers.split_at_mut(len));
                        batches.push(Batch {
                            blocks: parts.0.0,
                            answers: parts.1.0,
                            work,
                        });
                        (blocks, answers, len, work) = (parts.0.1, parts.1.1, 0, 0);
                    }
                }
                batches
            };
        let runs = chosen.par_chunks(RUN).zip(answers.par_chunks_mut(RUN));
        let mut batches: Vec<_> = runs.zip(works.par_chunks(RUN)).flat_map_iter(cut).collect();
        batches.sort_by_key(|batch| Reverse(batch.work));
        batches
    }
}

/// Some blocks that one worker solves in a row, and the places for their answers.
struct Batch<'b> {
    blocks: &'b [usize],
    answers: &'b mut [Answer],
    /// The nanoseconds that they took the last time.
    work: u64,
}

/// Counts the finished blocks of one pass, and tells the observer now and then.
struct Reporter<'e> {
    events: &'e Sender<Event>,
    began: Instant,
    total: usize,
    done: AtomicUsize,
    intervals: AtomicU64,
}

impl<'e> Reporter<'e> {
    fn new(events: &'e Sender<Event>, total: usize) -> Self {
        Self {
            events,
            began: Instant::now(),
            total,
            done: AtomicUsize::new(0),
            intervals: AtomicU64::new(0),
        }
    }

    fn finished(&self, blocks: usize, now: Instant) {
        let done = self.done.fetch_add(blocks, Ordering::Relaxed) + blocks;
        let interval = (now - self.began).div_duration_f64(EVENT_INTERVAL) as u64;
        if self.intervals.fetch_max(interval, Ordering::Relaxed) < interval {
            // The receiver is gone only if the observer panicked, which its own thread reports.
            self.events
                .send(Event::Blocks {
                    done,
                    total: self.total,
                })
                .ok();
        }
    }
}
