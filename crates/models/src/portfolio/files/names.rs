//! The names of assets or factors, by which the files are matched.

use std::cell::OnceCell;

use levelcut_formats::quote;
use rustc_hash::{FxHashMap, FxHashSet};
use unicode_normalization::UnicodeNormalization;

/// Distinct names, with the file that gave them.
pub(super) struct Names {
    /// `asset` or `factor`.
    pub(super) kind: &'static str,
    pub(super) file: String,
    pub(super) list: Vec<String>,
    /// By the folded name: every name that is spelled so.
    index: OnceCell<FxHashMap<String, Vec<usize>>>,
}

impl Names {
    /// A fault comes with the position of the name that has it.
    pub(super) fn new(
        kind: &'static str,
        file: &str,
        list: Vec<String>,
    ) -> Result<Self, (usize, String)> {
        let mut seen = FxHashSet::with_capacity_and_hasher(list.len(), Default::default());
        for (position, name) in list.iter().enumerate() {
            if name.is_empty() {
                return Err((position, format!("the {kind} has no name")));
            } else if !seen.insert(name) {
                return Err((position, format!("{kind} {} appears twice", quote(name))));
            }
        }
        drop(seen);
        Ok(Self::distinct(kind, file, list))
    }

    /// Names that are known to be distinct.
    pub(super) fn distinct(kind: &'static str, file: &str, list: Vec<String>) -> Self {
        Self {
            kind,
            file: file.to_owned(),
            list,
            index: OnceCell::new(),
        }
    }

    /// The name itself, or the only one that differs from it in letter case or Unicode form alone.
    pub(super) fn find(&self, name: &str) -> Option<usize> {
        let index = self.index.get_or_init(|| {
            let mut index = FxHashMap::<_, Vec<_>>::default();
            self.list
                .iter()
                .enumerate()
                .for_each(|(position, name)| index.entry(fold(name)).or_default().push(position));
            index
        });
        match index.get(&fold(name))?.as_slice() {
            [only] => Some(*only),
            several => several
                .iter()
                .copied()
                .find(|&position| self.list[position] == name),
        }
    }
}

/// A name without the differences that a reader does not see or mind.
pub(super) fn fold(name: &str) -> String {
    if name.is_ascii() {
        name.to_ascii_lowercase()
    } else {
        name.nfkc().collect::<String>().to_lowercase()
    }
}
