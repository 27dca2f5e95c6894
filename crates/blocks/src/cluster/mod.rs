//! One solve over several MPI ranks.
//!
//! Every rank builds the same problem. Rank 0, the leader, runs the loop, and block `b` is solved
//! on rank `b mod ranks` alone. The answers return to block order before anything is summed, so
//! the result is that of one process, bit for bit.

mod leader;
mod link;
mod worker;

use std::sync::{Mutex, MutexGuard, PoisonError};

use levelcut_core::{Coupling, Error, Oracle, fingerprint};
use mpi::Threading;
use mpi::environment::Universe;
use mpi::traits::Communicator;

pub(crate) use leader::ClusterOracle;
use link::{LEADER, Order, Reply};
pub(crate) use worker::serve;

/// This process's place among the ranks of an MPI job; see [`Run::with_cluster`](crate::Run::with_cluster).
///
/// Dropping it waits for all other ranks and ends MPI, so drop it on the thread that joined.
pub struct Cluster {
    rank: usize,
    ranks: usize,
    /// Held throughout a solve, since only one thread at a time may call MPI.
    departures: Mutex<Departures>,
    failure: Option<String>,
    _universe: Universe,
}

/// For each rank that has left, the failure that it left with, if any.
type Departures = Vec<Option<Option<String>>>;

impl Cluster {
    /// Starts MPI, which a process can do once. Without a launcher the process is the only rank.
    pub fn join() -> Result<Self, Error> {
        let refuse = |cause: &str| Error::System(format!("cannot join the cluster: {cause}"));
        let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized)
            .ok_or_else(|| refuse("this process has started MPI before"))?;
        if threading < Threading::Serialized {
            return Err(refuse("this MPI does not support MPI_THREAD_SERIALIZED"));
        }
        let world = universe.world();
        let ranks = world.size() as usize;
        Ok(Self {
            rank: world.rank() as usize,
            ranks,
            departures: Mutex::new(vec![None; ranks]),
            failure: None,
            _universe: universe,
        })
    }

    /// This process's rank. Rank 0 runs the loop and gets the result.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The number of ranks.
    pub fn ranks(&self) -> usize {
        self.ranks
    }

    /// Leaves the cluster. If rank 0 still needs this rank, its solve fails with `cause`.
    pub fn leave_with(mut self, cause: impl Into<String>) {
        self.failure = Some(cause.into());
    }

    fn lock(&self) -> MutexGuard<'_, Departures> {
        self.departures
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if self.rank != LEADER {
            return link::send(LEADER, &Reply::Left(self.failure.take()));
        }
        // A rank may be waiting for a solve that the leader never began.
        let departures = self.lock();
        for rank in (1..self.ranks).filter(|&rank| departures[rank].is_none()) {
            loop {
                match link::receive(rank, || {}) {
                    Ok(Reply::Ready(_)) => link::send(rank, &Order::End),
                    Ok(Reply::Left(_)) | Err(_) => break,
                    Ok(_) => {}
                }
            }
        }
    }
}

/// What the ranks compare before they trust each other's answers.
fn model_digest(coupling: &Coupling, oracle: &dyn Oracle) -> u64 {
    let blocks: Vec<_> = (0..oracle.blocks())
        .map(|block| oracle.fingerprint(block))
        .collect();
    fingerprint(&(env!("CARGO_PKG_VERSION"), coupling, blocks))
}
