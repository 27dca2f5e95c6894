//! Whole solves: random linear programs against HiGHS, and the library's controls.

mod controls;
#[cfg(feature = "highs")]
mod edits;
#[cfg(feature = "highs")]
mod generate;
#[cfg(feature = "highs")]
mod random;
mod search;
