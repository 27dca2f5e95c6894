//! The engine of levelcut: the [`Block`] contract, the cuts, the master problems and the loop.
//!
//! Most users want the `levelcut` crate, which adds the parallel oracle and ready-made blocks.

mod answer;
mod assessment;
mod block;
mod bundle;
mod candidate;
#[doc(hidden)]
pub mod certify;
#[doc(hidden)]
pub mod checkpoint;
mod cholesky;
mod chunks;
mod controls;
#[doc(hidden)]
pub mod convexity;
mod coupling;
mod curvature;
mod engine;
mod error;
#[doc(hidden)]
pub mod exact;
mod fingerprint;
mod limit;
mod master;
mod model;
mod oracle;
#[doc(hidden)]
pub mod parallel;
mod phases;
mod plan;
mod recovery;
mod request;
mod rules;
mod scales;
mod search;
mod settings;
mod solution;
mod sparse;
mod state;
mod stop;
mod terms;
#[doc(hidden)]
pub mod tolerances;
mod vector;

pub use answer::Answer;
pub use assessment::Assessment;
pub use block::Block;
#[doc(hidden)]
pub use cholesky::Cholesky;
pub use controls::Controls;
pub use coupling::{Column, Coupling, Row};
pub use curvature::Curvature;
pub use engine::{Engine, solve};
pub use error::{BlockError, Error};
pub use fingerprint::fingerprint;
pub use limit::Limit;
pub use oracle::Oracle;
pub use plan::Plan;
pub use request::{Indicator, Request};
pub use rules::knobloch::Knobloch;
pub use settings::{Method, Settings};
pub use solution::{Certificate, Mix, Point, Progress, Seconds, Solution, Status};
pub use stop::Stop;
