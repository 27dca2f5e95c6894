//! The parallel oracle of levelcut, and its ready-made kinds of block.

mod clarabel;
#[cfg(feature = "mpi")]
mod cluster;
#[cfg(feature = "highs")]
mod highs;
mod indication;
mod matrix;
mod pool;
mod problem;
mod program;
mod separable;
mod smooth;
#[doc(hidden)]
pub mod trace;

#[cfg(feature = "mpi")]
pub use cluster::Cluster;
pub use indication::Indication;
pub use problem::{Event, Problem, Run};
#[doc(hidden)]
pub use program::peer;
pub use program::{Cone, Program, ProgramBlock};
#[doc(hidden)]
pub use separable::Sensitivity;
pub use separable::{Features, Item, Separable};
pub use smooth::{Function, SmoothBlock};
