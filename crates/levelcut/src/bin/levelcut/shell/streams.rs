//! Standard output and standard error. Neither panics when its reader has gone.

use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::Serialize;

use super::{Failure, ranks};

/// Returns to the start of the line and clears it.
const ERASE: &str = "\r\x1b[K";

static LIVE_LINE_SHOWS: AtomicBool = AtomicBool::new(false);

/// Writes to stdout. A reader that leaves early, such as `head`, is no fault.
pub(crate) fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    if !ranks::is_leader() {
        return Ok(());
    }
    erase_live_line();
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Failure::internal(format!(
            "cannot write to standard output: {error}"
        ))),
        _ => Ok(()),
    }
}

/// Writes one JSON value and a line break to stdout.
pub(crate) fn print_json(value: &impl Serialize) -> Result<(), Failure> {
    print(|out| {
        serde_json::to_writer(&mut *out, value)?;
        writeln!(out)
    })
}

/// Prints the help, the version or what is wrong with the arguments.
pub(crate) fn print_usage(usage: &clap::Error) -> ExitCode {
    if ranks::is_leader() {
        usage.print().ok();
    }
    ExitCode::from(if usage.use_stderr() { 2 } else { 0 })
}

/// Writes a warning to stderr, even under `--quiet`.
pub(crate) fn warn(message: impl Display) {
    line(format_args!("warning: {message}"));
}

/// Writes a line to stderr that stays there.
pub(super) fn line(message: impl Display) {
    erase_live_line();
    to_stderr(&format!("{message}\n"));
}

/// Writes a line to a terminal that the next output replaces.
pub(super) fn live_line(message: impl Display) {
    // Wrapping is off meanwhile, since a wrapped line could not be erased.
    to_stderr(&format!("{ERASE}\x1b[?7l{message}\x1b[?7h"));
    LIVE_LINE_SHOWS.store(true, Ordering::Relaxed);
}

fn erase_live_line() {
    if LIVE_LINE_SHOWS.swap(false, Ordering::Relaxed) {
        to_stderr(ERASE);
    }
}

fn to_stderr(text: &str) {
    if ranks::is_leader() {
        // There is nowhere left to report a failure to.
        io::stderr().write_all(text.as_bytes()).ok();
    }
}
