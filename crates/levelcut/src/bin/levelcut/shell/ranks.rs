//! The program as one rank of an MPI job. Rank 0 alone prints and writes files.

use std::env;
use std::sync::atomic::{AtomicBool, Ordering};
#[cfg(feature = "mpi")]
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[cfg(feature = "mpi")]
use levelcut::Cluster;

use super::Failure;

static IS_LEADER: AtomicBool = AtomicBool::new(true);

/// Whether this process speaks for the job, as a lone process does.
pub(super) fn is_leader() -> bool {
    IS_LEADER.load(Ordering::Relaxed)
}

/// The rank that a launcher gave this process: MPICH and Slurm, PMIx, Open MPI or Cray's PALS.
fn launched_as() -> Option<String> {
    let names = [
        "PMI_RANK",
        "PMIX_RANK",
        "OMPI_COMM_WORLD_RANK",
        "PALS_RANKID",
    ];
    names.into_iter().find_map(|name| env::var(name).ok())
}

#[cfg(feature = "mpi")]
pub(super) fn cluster() -> MutexGuard<'static, Option<Arc<Cluster>>> {
    static CLUSTER: Mutex<Option<Arc<Cluster>>> = Mutex::new(None);
    CLUSTER.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts MPI if a launcher started this process.
#[cfg(feature = "mpi")]
pub(super) fn join() -> Result<(), Failure> {
    let Some(launched_as) = launched_as() else {
        return Ok(());
    };
    let joined = Cluster::join()?;
    if launched_as == "1" && joined.ranks() == 1 {
        super::warn("mpiexec belongs to another MPI than this build, so every rank solves alone");
    }
    IS_LEADER.store(joined.rank() == 0, Ordering::Relaxed);
    *cluster() = Some(Arc::new(joined));
    Ok(())
}

/// Waits for the other ranks, and hands a `failure` to rank 0 in case it needs this rank.
#[cfg(feature = "mpi")]
pub(super) fn leave(failure: Option<&str>) {
    let joined = cluster().take().and_then(Arc::into_inner);
    if let (Some(joined), Some(failure)) = (joined, failure) {
        joined.leave_with(failure);
    }
}

#[cfg(not(feature = "mpi"))]
pub(super) fn join() -> Result<(), Failure> {
    if launched_as().is_some_and(|rank| rank == "1") {
        super::warn("this build lacks the `mpi` feature, so every rank solves alone");
    }
    Ok(())
}

#[cfg(not(feature = "mpi"))]
pub(super) fn leave(_failure: Option<&str>) {}
