//! A linear or quadratic [`Model`](levelcut_formats::Model) with a
//! [`Decomposition`](levelcut_formats::Decomposition), solved in the model's own terms.

mod barrier;
mod benders_bound;
mod build;
mod convexity;
mod dual_form;
mod integer;
mod layout;
mod measure;
mod multipliers;
mod presolve;
mod review;
mod sample;
mod scale;
mod siblings;
mod solution;
mod solve;
mod solver;
pub mod stochastic;
mod translate;
mod trouble;
mod twins;

pub use integer::IntegerSolved;
pub use solution::{Proof, Solved};
pub use solver::{BlockSize, Solver};
