//! Checkpoints: a solve's state in a file, from which another process can go on.
//!
//! The file holds what has been proven and found: the bound with its prices, and the cuts with the
//! plans behind them. The blocks' warm starts are not in it.

mod file;
mod identity;
mod store;
mod stored;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::time::Duration;

use crate::error::Error;
use crate::state::State;

pub use file::Format;
pub(crate) use identity::Identity;
pub use store::{Writer, damaged, foreign, read};
pub(crate) use stored::Saved;
use stored::Stored;

/// Reads the checkpoint at `path`, and refuses it unless it is sound and of this model.
pub(crate) fn load(path: &Path, identity: Identity) -> Result<Saved, Error> {
    let stored = read::<Stored>(path, Format::Cuts)?.filter(|stored| stored.is_of(identity));
    let stored = stored.ok_or_else(|| foreign(path))?;
    stored.check(identity).ok_or_else(|| damaged(path))
}

/// Writes one solve's checkpoints.
#[derive(Debug)]
pub(crate) struct Saver {
    writer: Writer,
    identity: Identity,
    /// The iterations in the latest checkpoint.
    saved: usize,
}

impl Saver {
    pub(crate) fn new(
        path: &Path,
        interval: Option<Duration>,
        identity: Identity,
        state: &State,
    ) -> Result<Self, Error> {
        Ok(Self {
            writer: Writer::new(path, interval)?,
            identity,
            saved: state.iterations,
        })
    }

    pub(crate) fn is_due(&self, state: &State) -> bool {
        state.iterations > self.saved && self.writer.is_due()
    }

    pub(crate) fn save(&mut self, state: &mut State) -> Result<(), Error> {
        self.saved = state.iterations;
        (self.writer).write(Format::Cuts, || Stored::new(self.identity, state))
    }
}
