//! Unit commitment in the model of pglib-uc: convex-hull prices, the LP relaxation and schedules.
//!
//! The coupling rows are each period's demand, then each period's reserve. Every set of identical
//! thermal units is a block, and the renewable plants are one master column a period.

mod block;
mod conflict;
mod generate;
mod json;
mod market;
mod merit;
mod program;
mod reading;
mod result;
mod schedule;
mod shortage;
mod side_run;
mod solver;
mod system;
#[cfg(test)]
mod tests;
mod unit;
mod validate;
mod warnings;

pub use reading::Reading;
pub use result::{Dispatch, Operation, Prices, Schedule, Solved};
pub use shortage::Shortage;
pub use solver::Solver;
pub use system::{Renewable, System, Unit};
