//! The benchmark harness of levelcut; `docs/performance.md` describes its method.
//!
//! A plan ([`suites`], [`goals`]) asks a [`session`] for runs. Each is a child process: this
//! program taking a [`sample`], or the script of a [`peer`]. The checked [`results`] are one JSON
//! file, from which the [`report`] is made.

pub mod case;
mod child;
mod files;
mod generate;
pub mod goals;
mod instance;
pub mod kernels;
pub mod peer;
mod replay;
pub mod report;
pub mod results;
pub mod sample;
pub mod session;
pub mod suites;
mod whole;

/// Whatever goes wrong ends in a message.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The gap and the violation that every solver must reach.
const TOLERANCE: f64 = 1e-6;
/// The seed of every generated model.
const SEED: u64 = 1;
