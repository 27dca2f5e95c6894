//! Each command's own charts for `--report`.

mod power;
mod structure;

pub(crate) use power::power;
pub(crate) use structure::structure;
