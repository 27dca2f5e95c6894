//! A run in a process of its own, which gives it its own peak memory and lets it be stopped.
//!
//! The child prints `ready` as its clock starts, then one line of JSON, and then waits.

use std::io::{BufRead, BufReader, Read, Seek};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;

use crate::Result;

pub(crate) enum Ending<T> {
    Answered(T),
    /// Stopped at its cap.
    Capped,
    /// With the last line of its errors.
    Crashed(String),
}

/// Gives the child `cap` seconds from its `ready`, and returns its peak memory in MiB too.
pub(crate) fn run<T: DeserializeOwned>(
    command: &mut Command,
    cap: f64,
) -> Result<(Ending<T>, Option<f64>)> {
    let mut errors = tempfile::tempfile()?;
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(errors.try_clone()?);
    let started = command.spawn();
    let mut child =
        started.map_err(|error| format!("cannot start {:?}: {error}", command.get_program()))?;
    let output = BufReader::new(child.stdout.take().ok_or("the child has no output")?);
    let (sender, lines) = mpsc::channel();
    std::thread::spawn(move || {
        output
            .lines()
            .map_while(|line| line.ok())
            .try_for_each(|line| sender.send(line))
    });
    let answer = listen(&lines, cap);
    let peak = peak_mib(child.id());
    child.kill()?;
    let status = child.wait()?;
    let ending = match answer {
        Ok(answer) => Ending::Answered(answer),
        Err(RecvTimeoutError::Timeout) => Ending::Capped,
        Err(RecvTimeoutError::Disconnected) => {
            let mut text = String::new();
            errors.rewind()?;
            errors.read_to_string(&mut text)?;
            let last = text.lines().rfind(|line| !line.starts_with("note:"));
            Ending::Crashed(last.map_or_else(|| status.to_string(), str::to_owned))
        }
    };
    Ok((ending, peak))
}

/// Passes over whatever else a solver prints.
fn listen<T: DeserializeOwned>(
    lines: &Receiver<String>,
    cap: f64,
) -> std::result::Result<T, RecvTimeoutError> {
    while lines.recv()? != "ready" {}
    let (began, cap) = (
        Instant::now(),
        Duration::try_from_secs_f64(cap).unwrap_or(Duration::MAX),
    );
    loop {
        let line = lines.recv_timeout(cap.saturating_sub(began.elapsed()))?;
        if let Ok(answer) = serde_json::from_str(&line) {
            return Ok(answer);
        }
    }
}

/// The most memory that a live process has held; known on Linux only.
fn peak_mib(process: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? / 1024.0)
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_child_answers_crashes_or_is_stopped() {
        let ending = |script, cap| {
            run::<u8>(Command::new("sh").args(["-c", script]), cap)
                .unwrap()
                .0
        };
        assert!(matches!(
            ending("echo ready; echo noise; echo 7; read _", 60.0),
            Ending::Answered(7)
        ));
        assert!(matches!(ending("echo ready; read _", 0.01), Ending::Capped));
        assert!(matches!(ending("echo broken >&2", 60.0), Ending::Crashed(why) if why == "broken"));
    }
}
