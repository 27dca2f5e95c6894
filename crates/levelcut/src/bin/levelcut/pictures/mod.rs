//! Each command's own charts for `--report`.

mod grid;
mod portfolio;
mod power;
mod structure;

pub(crate) use grid::grid;
pub(crate) use portfolio::{largest_weights, portfolio};
pub(crate) use power::power;
pub(crate) use structure::structure;
