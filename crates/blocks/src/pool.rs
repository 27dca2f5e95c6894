//! The oracle that solves blocks side by side on a rayon pool.

use std::any::Any;
use std::cmp::Reverse;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crossbeam::channel::Sender;
use levelcut_core::{Answer, Assessment, Block, BlockError, Error, Mix, Oracle, Request};
use rayon::prelude::*;

use crate::event::Event;
use crate::trace::Trace;

/// The least time between two progress events of one pass.
const EVENT_INTERVAL: Duration = Duration::from_millis(100);
/// Quick blocks are handed out in batches of about this much work, to spare the shared counter.
const BATCH_WORK: Duration = Duration::from_micros(50);

/// A block with its name, and the time of its last solve.
pub(crate) struct Slot<B> {
    name: String,
    block: Mutex<B>,
    last_solve: Duration,
}

impl<B: Block> Slot<B> {
    pub(crate) fn new(name: String, block: B) -> Self {
        Self {
            name,
            block: Mutex::new(block),
            last_solve: BATCH_WORK,
        }
    }

    /// The same slot, with what `change` makes of its block.
    pub(crate) fn map<C: Block>(self, change: impl FnOnce(B) -> C) -> Slot<C> {
        let block = self.block.into_inner();
        Slot {
            name: self.name,
            block: Mutex::new(change(block.unwrap_or_else(PoisonError::into_inner))),
            last_solve: self.last_solve,
        }
    }

    pub(crate) fn block(&mut self) -> &mut B {
        self.block.get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    fn lock(&self) -> MutexGuard<'_, B> {
        self.block.lock().unwrap_or_else(PoisonError::into_inner)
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
    pub(crate) trace: Option<Trace>,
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
        let order = self.longest_first(chosen);
        let batches = self.batches(&order);
        let next = AtomicUsize::new(0);
        let reporter = Reporter::new(&self.events, chosen.len());
        let work = |_| {
            let mut results = Vec::new();
            while let Some(batch) = batches.get(next.fetch_add(1, Ordering::Relaxed)) {
                let mut began = Instant::now();
                let stopped = request.stop.is_due();
                for &index in *batch {
                    let solve = |block: &mut dyn Block| {
                        if stopped {
                            Ok(Answer::unknown())
                        } else {
                            block.solve(request)
                        }
                    };
                    let answer = self.slots[index].call(index, solve);
                    let ended = Instant::now();
                    results.push((index, ended - began, answer));
                    began = ended;
                }
                reporter.finished(batch.len(), began);
            }
            results
        };
        let workers = rayon::current_num_threads().min(batches.len());
        let mut results: Vec<_> = (0..workers)
            .into_par_iter()
            .with_max_len(1)
            .flat_map_iter(work)
            .collect();
        let wall = reporter.began.elapsed();
        // Back in block order, so that neither sums nor errors depend on who solved what.
        results.par_sort_unstable_by_key(|result| result.0);
        let record = |(index, time, answer): (usize, _, _)| {
            self.slots[index].last_solve = time;
            answer
        };
        let answers = results.into_iter().map(record).collect();
        if let Some(trace) = &self.trace {
            let times = order.iter().map(|&index| self.slots[index].last_solve);
            trace.record(wall, times);
        }
        answers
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

    /// A long block that starts last would leave every other worker idle.
    fn longest_first(&self, chosen: &[usize]) -> Vec<usize> {
        let mut order = chosen.to_vec();
        // The order among blocks that share a batch is of no account, and neighbours share cache.
        order.par_sort_by_key(|&index| Reverse(self.slots[index].last_solve.max(BATCH_WORK)));
        order
    }

    fn batches<'o>(&self, order: &'o [usize]) -> Vec<&'o [usize]> {
        let mut work = Duration::ZERO;
        let is_full = |&index: &usize| {
            work += self.slots[index].last_solve;
            let full = work >= BATCH_WORK;
            if full {
                work = Duration::ZERO;
            }
            full
        };
        order.split_inclusive(is_full).collect()
    }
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
