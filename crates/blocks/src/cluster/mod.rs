//! A solve over several MPI ranks.
//!
//! Every rank runs the same program and builds the same problem. Rank 0, the leader, runs the
//! engine. Each block is solved on one rank only, so it sees the same requests as in one process. The
//! answers return to block order before anything is summed, and the result is the same, bit for bit.
//!
//! | file | job |
//! |---|---|
//! | `team.rs` | what the ranks do together: meet for a solve, and share news |
//! | `leader.rs`, `worker.rs` | a pass over the blocks, from either side |
//! | `balance.rs` | which rank a block goes to |
//! | `link.rs` | the messages |

mod balance;
mod leader;
mod link;
mod team;
mod worker;

use levelcut_core::Error;
use mpi::Threading;
use mpi::environment::Universe;
use mpi::traits::Communicator;

pub(crate) use team::Team;

/// This process's place among the ranks of an MPI job; see [`Run::with_cluster`](crate::Run::with_cluster).
///
/// Dropping it waits for all other ranks and ends MPI, so drop it on the thread that joined.
pub struct Cluster {
    team: Team,
    failure: Option<String>,
    _universe: Universe,
}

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
        Ok(Self {
            team: Team::new(world.rank() as usize, world.size() as usize),
            failure: None,
            _universe: universe,
        })
    }

    /// This process's rank. Rank 0 runs the loop and gets the result.
    pub fn rank(&self) -> usize {
        self.team.rank
    }

    /// The number of ranks.
    pub fn ranks(&self) -> usize {
        self.team.ranks
    }

    /// Leaves the cluster. If rank 0 still needs this rank, its solve fails with `cause`.
    pub fn leave_with(mut self, cause: impl Into<String>) {
        self.failure = Some(cause.into());
    }

    /// `None` for a lone rank.
    pub(crate) fn team(&self) -> Option<Team> {
        (self.ranks() > 1).then(|| self.team.clone())
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.team.leave(self.failure.take());
    }
}
