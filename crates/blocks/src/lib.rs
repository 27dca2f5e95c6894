//! The parallel oracle of levelcut, and its ready-made kinds of block.

mod pool;
mod problem;

pub use problem::{Event, Problem, Run};
