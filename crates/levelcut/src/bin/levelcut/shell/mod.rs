//! What all commands share: flags, progress, signals, results, files and failures.

mod failure;
mod files;
mod flags;
mod job;
mod outcome;
mod progress;
mod ranks;
mod report;
mod signals;
mod streams;

pub(crate) use failure::{Failure, guard};
pub(crate) use files::{Cell, write_file};
pub(crate) use flags::{Flags, integer_gap};
pub(crate) use job::Job;
pub(crate) use outcome::{Outcome, Relaxation, Sense, counted, figure, ratio};
pub(crate) use streams::{print, print_json, print_usage, warn};
