//! Two-stage stochastic programs, by Benders' method (the L-shaped method of Van Slyke and Wets).
//!
//! The engine solves the dual of the extensive form without forming it. Each column of the first
//! stage is a coupling row, whose price is that column's value. A block is a batch of scenarios: it
//! solves the dual of each one's recourse problem, and answers with their expected cut. A ray of
//! such a dual is a feasibility cut. Programs with integer columns go another way: `extensive.rs`.

mod batch;
mod extensive;
mod interval;
mod recourse;
mod reflect;
mod solution;
mod solve;
mod solver;
mod stages;
mod survey;

pub use solution::{Interval, Solved};
pub use solver::Solver;
