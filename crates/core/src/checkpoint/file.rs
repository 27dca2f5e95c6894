//! A checkpoint's file: the magic line, the format as 4 bytes, the payload, and the payload's
//! checksum as 8 bytes. Both numbers are little-endian.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use crate::fingerprint::checksum;

const MAGIC: &[u8] = b"levelcut checkpoint\n";

/// What a checkpoint holds. The number is that in its file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// The engine's bound, prices and cuts.
    Cuts = 1,
    /// A point of the barrier method.
    InteriorPoint = 2,
}

pub(super) const DAMAGED: &str = "it is damaged or cut off; use an earlier copy, or start afresh";

/// The payload, or why there is none.
pub(super) fn read(path: &Path) -> Result<(Format, Vec<u8>), String> {
    let cannot_read = |error: io::Error| format!("cannot read it: {error}");
    let mut file = File::open(path).map_err(cannot_read)?;
    if start(&mut file).map_err(cannot_read)? != MAGIC {
        return Err("it is not a levelcut checkpoint, or its start is damaged".to_owned());
    }
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes).map_err(cannot_read)?;
    let (format, rest) = bytes.split_first_chunk().ok_or(DAMAGED)?;
    let format = match u32::from_le_bytes(*format) {
        1 => Format::Cuts,
        2 => Format::InteriorPoint,
        other => {
            return Err(format!(
                "it has format {other}, but this version of levelcut reads formats 1 and 2"
            ));
        }
    };
    let (payload, sum) = rest.split_last_chunk().ok_or(DAMAGED)?;
    if checksum(payload) != u64::from_le_bytes(*sum) {
        return Err(DAMAGED.to_owned());
    }
    Ok((format, payload.to_vec()))
}

/// Refuses a place that cannot be written, or that holds a file of another kind.
pub(super) fn try_out(path: &Path) -> Result<(), String> {
    let is_free = match fs::metadata(path) {
        Ok(found) if found.is_file() => {
            let start = File::open(path).and_then(|mut file| start(&mut file));
            MAGIC.starts_with(&start.map_err(cannot_write)?)
        }
        Ok(_) => false,
        Err(error) if error.kind() == ErrorKind::NotFound => true,
        Err(error) => return Err(cannot_write(error)),
    };
    if !is_free {
        return Err("it exists and is not a levelcut checkpoint; choose another name".to_owned());
    }
    let (_, draft) = places(path);
    let attempt = create(&draft)
        .map(drop)
        .and_then(|()| fs::remove_file(draft));
    attempt.map_err(cannot_write)
}

/// Replaces the file in one step, so that a crash at any moment leaves the old or the new one.
pub(super) fn write(path: &Path, format: Format, payload: &[u8]) -> Result<(), String> {
    let (target, draft) = places(path);
    let attempt = || {
        let mut file = create(&draft)?;
        let (format, sum) = (
            (format as u32).to_le_bytes(),
            checksum(payload).to_le_bytes(),
        );
        for part in [MAGIC, &format, payload, &sum] {
            file.write_all(part)?;
        }
        file.sync_all()?;
        fs::rename(&draft, target)
    };
    attempt().map_err(|error| {
        fs::remove_file(&draft).ok();
        cannot_write(error)
    })
}

fn start(file: &mut File) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    file.take(MAGIC.len() as u64).read_to_end(&mut start)?;
    Ok(start)
}

/// The file behind any link, and its draft. The draft's name is fixed, so killed runs leave one at most.
fn places(path: &Path) -> (PathBuf, PathBuf) {
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let mut draft = OsString::from(&target);
    draft.push(".levelcut-draft");
    (target, draft.into())
}

fn create(draft: &Path) -> io::Result<File> {
    fs::remove_file(draft).ok();
    File::create_new(draft)
}

fn cannot_write(error: io::Error) -> String {
    format!("cannot write it: {error}")
}
