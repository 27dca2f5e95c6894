//! The engine of levelcut: the [`Block`] contract, the cuts, the master problems and the loop.
//!
//! Most users want the `levelcut` crate, which adds the parallel oracle and ready-made blocks.
#![allow(dead_code)]

mod block;
mod controls;
mod coupling;
mod error;
mod fingerprint;
mod oracle;
mod plan;
mod settings;
mod solution;
mod sparse;
mod stop;

pub use block::{Answer, Assessment, Block, BlockError, Request};
pub use controls::Controls;
pub use coupling::{Column, Coupling, Row};
pub use error::Error;
pub use fingerprint::fingerprint;
pub use oracle::Oracle;
pub use plan::Plan;
pub use settings::{Method, Settings};
pub use solution::{Certificate, Mix, Point, Progress, Seconds, Solution, Status};
pub use stop::Stop;

/// Minimises the cost of the oracle's blocks and the master columns within the coupling rows.
pub fn solve(
    coupling: &Coupling,
    _oracle: &mut dyn Oracle,
    settings: &Settings,
    _controls: &Controls<'_>,
    _observer: &mut dyn FnMut(Progress),
) -> Result<Solution, Error> {
    settings.validate()?;
    coupling.validate()?;
    Err(Error::System("the loop is not written yet".to_owned()))
}
