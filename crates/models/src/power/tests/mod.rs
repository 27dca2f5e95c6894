//! Whole systems: reading, prices and schedules.

mod audit;
#[cfg(feature = "highs")]
mod corpus;
#[cfg(feature = "highs")]
mod peers;
mod reading;
mod resolving;
mod solving;
