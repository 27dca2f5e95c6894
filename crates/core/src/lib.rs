//! The engine of levelcut: the [`Block`] contract, the cuts, the master problems and the loop.
//!
//! Most users want the `levelcut` crate, which adds the parallel oracle and ready-made blocks.

mod block;
mod bundle;
mod checkpoint;
mod cholesky;
mod chunks;
mod controls;
mod coupling;
mod curvature;
mod engine;
mod error;
mod fingerprint;
mod master;
mod model;
mod oracle;
mod plan;
mod recovery;
mod rules;
mod scales;
mod settings;
mod solution;
mod sparse;
mod state;
mod stop;
mod terms;
mod vector;

pub use block::{Answer, Assessment, Block, BlockError, Request};
#[doc(hidden)]
pub use cholesky::Cholesky;
pub use controls::Controls;
pub use coupling::{Column, Coupling, Row};
pub use curvature::Curvature;
pub use engine::solve;
pub use error::Error;
pub use fingerprint::fingerprint;
pub use oracle::Oracle;
pub use plan::Plan;
pub use rules::knobloch::{Indicator, Knobloch};
pub use settings::{Method, Settings};
pub use solution::{Certificate, Mix, Point, Progress, Seconds, Solution, Status};
pub use stop::Stop;
