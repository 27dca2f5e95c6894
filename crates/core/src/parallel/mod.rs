//! Rayon's parallel loops, in a form that a [`trace`] can record. Not part of the stable API.
//!
//! Import `parallel::prelude::*` in place of rayon's prelude. The loops are the same, and cost one
//! look at a thread-local more. Parallel work that bypasses this module is recorded as serial.

pub mod trace;
mod traced;

use std::panic::Location;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use trace::{Fork, Piece};

/// The traits that start and drive parallel iterators.
pub mod prelude {
    pub use rayon::iter::{IndexedParallelIterator, ParallelExtend, ParallelIterator};

    pub use super::traced::{Chunks, ChunksMut, IntoIter, Iter, IterMut};
}

/// [`rayon::join`].
#[track_caller]
pub fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let fork = Fork::open(Location::caller());
    let is_traced = fork.is_traced();
    rayon::join(
        || {
            let _piece = Piece::begin(is_traced);
            first()
        },
        || {
            let _piece = Piece::begin(is_traced);
            second()
        },
    )
}

/// Gives each task in turn to the first worker that is free. Rayon would deal them out in runs of
/// neighbours, which defeats an order that puts the long ones first.
#[track_caller]
pub fn in_turn<T: Send>(tasks: Vec<T>, work: impl Fn(T) + Sync) {
    let fork = Fork::open(Location::caller());
    let is_traced = fork.is_traced();
    let workers = rayon::current_num_threads().min(tasks.len());
    let queue = Mutex::new(tasks.into_iter());
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    (0..workers).into_par_iter().with_max_len(1).for_each(|_| {
        while let Some(task) = next() {
            let _piece = Piece::begin(is_traced);
            work(task);
        }
    });
}

/// What `make` gives for each item, for code that may be called outside a pool. There it works alone,
/// so that the library never starts rayon's global pool. A task takes `least_each` items or more.
#[track_caller]
pub fn map<'a, T: Sync, R: Send>(
    items: &'a [T],
    least_each: usize,
    make: impl Fn(&'a T) -> R + Send + Sync,
) -> Vec<R> {
    if items.len() < 2 * least_each || rayon::current_thread_index().is_none() {
        return items.iter().map(make).collect();
    }
    let items = prelude::Iter::par_iter(items);
    items.with_min_len(least_each).map(make).collect()
}

/// Frees many items in the same way.
#[track_caller]
pub fn dispose<T: Send>(items: Vec<T>, least_each: usize) {
    if items.len() >= 2 * least_each && rayon::current_thread_index().is_some() {
        let items = prelude::IntoIter::into_par_iter(items);
        items.with_min_len(least_each).for_each(drop);
    }
}
