//! The ready-made blocks, against closed forms and peers.

#[cfg(feature = "highs")]
mod linear;
mod quadratic;
mod random;
