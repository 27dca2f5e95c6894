//! Reading and writing checkpoints of any format, and the pace at which they are written.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::file::{self, Format};
use crate::error::Error;

/// Without an interval of the caller's, saves are at least this far apart,
const LEAST_INTERVAL: Duration = Duration::from_secs(1);
/// and this many times as far as the latest one took.
const WORK_PER_SAVE: u32 = 50;

/// What the checkpoint at `path` holds, unless it has another format.
pub fn read<T: DeserializeOwned>(path: &Path, format: Format) -> Result<Option<T>, Error> {
    let (found, payload) = file::read(path).map_err(|cause| fault(path, cause))?;
    let content = (found == format).then(|| postcard::from_bytes(&payload));
    content.transpose().map_err(|_| damaged(path))
}

/// The error for a checkpoint that makes no sense.
pub fn damaged(path: &Path) -> Error {
    fault(path, file::DAMAGED)
}

/// The error for the checkpoint of another model.
pub fn foreign(path: &Path) -> Error {
    let cause = "it belongs to another model; resume with the files and flags that saved it";
    fault(path, cause)
}

/// The place of one solve's checkpoints.
#[derive(Debug)]
pub struct Writer {
    path: PathBuf,
    interval: Option<Duration>,
    /// When the latest one was written, and the time from then to the next.
    pause: (Instant, Duration),
}

impl Writer {
    /// Tries the place out, so that a bad one fails before the solve.
    pub fn new(path: &Path, interval: Option<Duration>) -> Result<Self, Error> {
        file::try_out(path).map_err(|cause| fault(path, cause))?;
        Ok(Self {
            path: path.to_owned(),
            interval,
            pause: (Instant::now(), Duration::ZERO),
        })
    }

    /// Whether it is time for the next one.
    pub fn is_due(&self) -> bool {
        self.pause.0.elapsed() >= self.pause.1
    }

    /// Replaces the checkpoint with one of this content.
    pub fn write<T: Serialize>(
        &mut self,
        format: Format,
        content: impl FnOnce() -> T,
    ) -> Result<(), Error> {
        let began = Instant::now();
        let payload = postcard::to_extend(&content(), Vec::new()).expect("plain data serialises");
        file::write(&self.path, format, &payload).map_err(|cause| fault(&self.path, cause))?;
        let paced = LEAST_INTERVAL.max(WORK_PER_SAVE * began.elapsed());
        self.pause = (Instant::now(), self.interval.unwrap_or(paced));
        Ok(())
    }
}

fn fault(path: &Path, cause: impl Into<String>) -> Error {
    Error::Checkpoint {
        path: path.to_owned(),
        cause: cause.into(),
    }
}
