//! Unit commitment on one bus or in a grid: convex-hull prices and schedules.
//!
//! A [`System`] is read from the format of pglib-uc or of UnitCommitment.jl, or built in code. One
//! that [is a grid](System::is_grid) gets a price at each bus.
//!
//! In the model of pglib-uc the coupling rows are each period's demand, then each period's reserve. Every set of identical
//! thermal units is a block, and the renewable plants are one master column a period.

mod block;
mod conflict;
mod generate;
mod grid;
mod json;
mod long;
mod market;
mod merit;
mod parts;
mod program;
mod reading;
mod result;
mod schedule;
mod series;
mod shortage;
mod solver;
mod system;
#[cfg(test)]
mod tests;
mod unit;
mod validate;
mod warnings;

pub use grid::{Costs, Cycle, FlowPrice, Overflow, Uplift};
pub use parts::{Bus, Convention, Converter, Line, Load, Product, Store};
pub use reading::Reading;
pub use result::{Dispatch, Operation, Prices, Schedule, Solved};
pub use series::Series;
pub use shortage::Shortage;
pub use solver::Solver;
pub use system::{Renewable, System, Unit};
