//! The time of every block in every pass, for benchmarks. Not part of the stable API.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// Collects the passes of the solves that are given a clone of it.
#[derive(Clone, Debug, Default)]
pub struct Trace(Arc<Mutex<Vec<Pass>>>);

/// One pass over the blocks, in seconds.
#[derive(Clone, Debug, PartialEq)]
pub struct Pass {
    /// From the first block's start to the last one's end.
    pub wall: f64,
    /// Each block's solve, in the order in which the workers took them.
    pub blocks: Vec<f64>,
}

impl Trace {
    /// Hands over the passes so far.
    pub fn take(&self) -> Vec<Pass> {
        std::mem::take(&mut self.lock())
    }

    pub(crate) fn record(&self, wall: Duration, blocks: impl Iterator<Item = Duration>) {
        let (wall, blocks) = (wall.as_secs_f64(), blocks.map(|time| time.as_secs_f64()));
        let blocks = blocks.collect();
        self.lock().push(Pass { wall, blocks });
    }

    fn lock(&self) -> MutexGuard<'_, Vec<Pass>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
