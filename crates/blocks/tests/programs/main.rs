//! The ready-made blocks, against closed forms and peers.

mod angular;
mod conic;
mod indicators;
#[cfg(feature = "highs")]
mod linear;
mod quadratic;
mod random;
mod smooth;
