//! One message and one exit code for everything that goes wrong.

use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;
use std::sync::OnceLock;

use super::{ranks, streams};

/// Why a command gave no result.
#[derive(Debug)]
pub(crate) struct Failure {
    code: u8,
    message: String,
}

impl Failure {
    /// Bad input or usage.
    pub(crate) fn input(cause: impl Display) -> Self {
        let message = cause.to_string();
        Self { code: 2, message }
    }

    /// A fault of the program or of the system under it.
    pub(crate) fn internal(cause: impl Display) -> Self {
        let message = cause.to_string();
        Self { code: 1, message }
    }
}

impl From<levelcut::Error> for Failure {
    fn from(error: levelcut::Error) -> Self {
        match error {
            levelcut::Error::Block { .. } | levelcut::Error::System(_) => Self::internal(error),
            _ => Self::input(error),
        }
    }
}

/// Runs a command, and turns its failure or its panic into one line on stderr.
pub(crate) fn guard(command: impl FnOnce() -> Result<ExitCode, Failure>) -> ExitCode {
    static FIRST_PANIC: OnceLock<String> = OnceLock::new();
    // A block's panic comes back as an error, so the usual hook would report it twice.
    let usual_hook = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        FIRST_PANIC.get_or_init(|| panic.to_string().replace('\n', " "));
        if std::env::var_os("RUST_BACKTRACE").is_some_and(|wanted| wanted != "0") {
            usual_hook(panic);
        }
    }));
    let command = || ranks::join().and_then(|()| command());
    let result = panic::catch_unwind(AssertUnwindSafe(command)).unwrap_or_else(|_| {
        let panic = FIRST_PANIC.get().map_or("panicked", String::as_str);
        Err(Failure::internal(format!("a bug in levelcut: it {panic}")))
    });
    let message = result.as_ref().err().map(|failure| &*failure.message);
    if let Some(message) = message {
        streams::line(format_args!("error: {message}"));
    }
    ranks::leave(message);
    // A launcher merges the exit codes of all ranks, and that of rank 0 must come through.
    if !ranks::is_leader() {
        return ExitCode::SUCCESS;
    }
    result.unwrap_or_else(|failure| ExitCode::from(failure.code))
}
