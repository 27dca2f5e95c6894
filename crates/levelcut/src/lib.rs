//! Parallel decomposition for convex programs made of many blocks tied by a few coupling rows.
//!
//! Put [`Row`]s and [`Block`]s into a [`Problem`], solve it with [`Settings`], and read the prices,
//! the point and the bound from the [`Solution`]. [`ProgramBlock`], [`SmoothBlock`] and
//! [`Separable`] are ready-made blocks. The modules [`portfolio`], [`power`], [`program`] and
//! [`stochastic`] build whole problems from their fields' own data.

#[cfg(feature = "chart")]
pub mod chart;

#[cfg(feature = "mpi")]
pub use levelcut_blocks::Cluster;
#[doc(hidden)]
pub use levelcut_blocks::peer;
pub use levelcut_blocks::{
    Candidate, Completion, Cone, Event, Features, Function, Guide, Indication, Item, Neighbourhood,
    NewRow, Node, Pattern, Problem, Program, ProgramBlock, Restrictions, Run, Search,
    SearchProgress, Searched, Separable, SmoothBlock, Solver, Step,
};
#[doc(hidden)]
pub use levelcut_core::parallel::trace;
pub use levelcut_core::{
    Answer, Assessment, Block, BlockError, Certificate, Column, Curvature, Error, Indicator,
    Knobloch, Limit, Method, Mix, Plan, Point, Progress, Request, Row, Seconds, Settings, Solution,
    Status, Stop, fingerprint,
};
pub use levelcut_models::{portfolio, power};

/// Linear and quadratic models, from files or built in code, solved by their blocks.
pub mod program {
    pub use levelcut_formats::{
        Clue, Decomposition, InputError, Limits, Matrix, Model, ModelBuilder, Sense, Source,
        Structure, Variable,
    };
    pub use levelcut_models::program::{BlockSize, IntegerSolved, Proof, Solved, Solver};
}

/// Two-stage stochastic programs, from SMPS files or built in code, solved scenario by scenario.
pub mod stochastic {
    pub use levelcut_formats::smps::{
        Change, Place, Scenario, Scenarios, Stage, TwoStage, is_smps,
    };
    pub use levelcut_models::program::stochastic::{Interval, Solved, Solver};
}
