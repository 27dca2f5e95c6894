//! The parallel oracle of levelcut, and its ready-made kinds of block.

mod clarabel;
#[cfg(feature = "mpi")]
mod cluster;
mod detached;
mod event;
#[cfg(feature = "highs")]
mod highs;
mod indication;
mod matrix;
mod new_row;
#[cfg(not(feature = "mpi"))]
mod no_cluster;
mod pool;
mod problem;
mod program;
mod review;
mod rounds;
mod run;
mod search;
mod separable;
mod smooth;
mod solver;

#[cfg(feature = "mpi")]
use cluster::Team;
#[cfg(not(feature = "mpi"))]
use no_cluster::Team;

#[cfg(feature = "mpi")]
pub use cluster::Cluster;
pub use event::{Event, SearchProgress};
pub use indication::Indication;
pub use new_row::NewRow;
pub use problem::Problem;
#[cfg(feature = "highs")]
#[doc(hidden)]
pub use program::SmallMip;
#[doc(hidden)]
pub use program::{Blame, Bookmark, peer};
pub use program::{Cone, Program, ProgramBlock};
#[doc(hidden)]
pub use review::Review;
pub use run::Run;
pub use search::{
    Candidate, Completion, Guide, Neighbourhood, Node, Pattern, Restrictions, Search, Searched,
};
#[doc(hidden)]
pub use search::{NodeTask, Payload, Relaxation, Relaxed};
#[doc(hidden)]
pub use separable::Sensitivity;
pub use separable::{Features, Item, Separable};
pub use smooth::{Function, SmoothBlock};
pub use solver::{Solver, Step};
