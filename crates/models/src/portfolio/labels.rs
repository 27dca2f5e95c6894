//! How messages name assets, factors and lists of them.

/// A message names at most this many things.
const NAMED: usize = 8;

/// What a message calls an asset or a factor: by its name, or else by its index.
pub(super) fn label(kind: &str, names: &[String], index: usize) -> String {
    match names.get(index) {
        Some(name) => format!("{kind} {}", levelcut_formats::quote(name)),
        None => format!("{kind} {index}"),
    }
}

/// The first few names, and how many more there are.
pub(super) fn some_of(mut names: impl Iterator<Item = String>) -> String {
    let shown = Vec::from_iter(names.by_ref().take(NAMED)).join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
