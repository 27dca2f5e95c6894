//! Each command's own charts for `--report`.

mod structure;

pub(crate) use structure::structure;
