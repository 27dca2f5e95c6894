//! Linear programs in double-double arithmetic, for what doubles cannot decide.
//!
//! A cost of 1e-4 beside one of 1e9, or a limit of 1e9 beside a value of 3, takes more digits than
//! a solver in doubles can keep apart. The simplex method here starts from such a solver's basis
//! and takes the last few pivots with 32 digits. It refines the answers of linear blocks, and it
//! solves the last master problems. Not part of the stable API.

mod factor;
mod pricing;
mod program;
mod simplex;
#[cfg(test)]
mod tests;
mod wide;

pub use program::Lp;
pub use simplex::{Outcome, Simplex};
pub use wide::{Sum, Wide};
