//! Checkpoints: a solve's [`State`] in a file, from which another process can go on.
//!
//! The file holds what has been proven and found: the bound with its prices, and the cuts with the
//! plans behind them. The blocks' warm starts are not in it.

mod file;
mod identity;
mod stored;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::error::Error;
use crate::state::State;

pub(crate) use identity::Identity;
pub(crate) use stored::Saved;
use stored::Stored;

/// Without an interval of the caller's, saves are at least this far apart,
const LEAST_INTERVAL: Duration = Duration::from_secs(1);
/// and this many times as far as the latest one took.
const WORK_PER_SAVE: u32 = 50;

/// Reads the checkpoint at `path`, and refuses it unless it is sound and of this model.
pub(crate) fn load(path: &Path, identity: Identity) -> Result<Saved, Error> {
    let payload = file::read(path).map_err(|cause| fault(path, cause))?;
    let damaged = || fault(path, file::DAMAGED);
    let stored: Stored = postcard::from_bytes(&payload).map_err(|_| damaged())?;
    if !stored.is_of(identity) {
        return Err(fault(
            path,
            "it belongs to another model; resume with the files and flags that saved it",
        ));
    }
    stored.check(identity).ok_or_else(damaged)
}

/// Writes one solve's checkpoints.
#[derive(Debug)]
pub(crate) struct Saver {
    path: PathBuf,
    identity: Identity,
    interval: Option<Duration>,
    /// The iterations in the latest checkpoint.
    saved: usize,
    /// When that was written, and the time from then to the next.
    pause: (Instant, Duration),
}

impl Saver {
    /// Tries the place out, so that a bad one fails before the solve.
    pub(crate) fn new(
        path: &Path,
        interval: Option<Duration>,
        identity: Identity,
        state: &State,
    ) -> Result<Self, Error> {
        file::try_out(path).map_err(|cause| fault(path, cause))?;
        Ok(Self {
            path: path.to_owned(),
            identity,
            interval,
            saved: state.iterations,
            pause: (Instant::now(), Duration::ZERO),
        })
    }

    pub(crate) fn is_due(&self, state: &State) -> bool {
        state.iterations > self.saved && self.pause.0.elapsed() >= self.pause.1
    }

    pub(crate) fn save(&mut self, state: &mut State) -> Result<(), Error> {
        let began = Instant::now();
        let stored = Stored::new(self.identity, state);
        let payload = postcard::to_extend(&stored, Vec::new()).expect("plain data serialises");
        file::write(&self.path, &payload).map_err(|cause| fault(&self.path, cause))?;
        let paced = LEAST_INTERVAL.max(WORK_PER_SAVE * began.elapsed());
        self.pause = (Instant::now(), self.interval.unwrap_or(paced));
        self.saved = state.iterations;
        Ok(())
    }
}

fn fault(path: &Path, cause: impl Into<String>) -> Error {
    Error::Checkpoint {
        path: path.to_owned(),
        cause: cause.into(),
    }
}
