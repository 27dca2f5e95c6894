//! Parallel decomposition for convex programs made of many blocks tied by a few coupling rows.

#[cfg(feature = "mpi")]
pub use levelcut_blocks::Cluster;
pub use levelcut_blocks::{Cone, Program, ProgramBlock};
pub use levelcut_blocks::{Event, Problem, Run};
pub use levelcut_blocks::{Function, Indication, SmoothBlock};
#[doc(hidden)]
pub use levelcut_blocks::{peer, trace};
pub use levelcut_core::{
    Answer, Assessment, Block, BlockError, Certificate, Column, Error, Indicator, Knobloch, Method,
    Mix, Plan, Point, Progress, Request, Row, Seconds, Settings, Solution, Status, Stop,
    fingerprint,
};
pub use levelcut_models::power;

/// Linear and quadratic models, from files or built in code, solved by their blocks.
pub mod program {
    pub use levelcut_formats::{
        Clue, Decomposition, InputError, Limits, Matrix, Model, ModelBuilder, Sense, Source,
        Structure, Variable,
    };
    pub use levelcut_models::program::{BlockSize, Proof, Solved, Solver};
}
#[cfg(feature = "chart")]
pub mod chart;
pub use levelcut_blocks::{Features, Item, Separable};
pub use levelcut_core::Curvature;
pub use levelcut_models::portfolio;

#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
struct Readme;
