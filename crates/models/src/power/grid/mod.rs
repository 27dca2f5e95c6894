//! Grids: a network with line outages, stores, reserve products and priced shortages.
//!
//! The coupling rows are each period's balance, and the reserves and flow limits that turn out to
//! bind ([`rows`]). A pass asks each unit and store for its best plan at the prices of its bus
//! ([`fleet`]). The plans are spliced into a graph for each plant ([`plants`]), and the master
//! problem finds flows through those graphs ([`master`]). [`hull`] is the loop.

mod check;
mod file;
mod fleet;
mod generate;
mod hull;
mod market;
mod master;
mod merit;
mod model;
mod network;
mod outcome;
mod plants;
mod point;
mod proximity;
mod record;
mod rounding;
mod rows;
mod schedule;
mod shortage;
mod solve;
mod translate;

pub(super) use check::{MOST_PERIODS, check};
pub(super) use file::{Value, read, write};
pub use outcome::{Costs, Cycle, FlowPrice, Overflow, Uplift};
pub(super) use solve::{refusal, solve};
