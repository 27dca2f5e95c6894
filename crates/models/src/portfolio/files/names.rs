//! The names of assets or factors, by which the files are matched.

use std::cell::OnceCell;

use levelcut_formats::quote;
use rustc_hash::{FxHashMap, FxHashSet};
use unicode_normalization::UnicodeNormalization;

/// Distinct names, with the file that gave them.
pub(super) struct Names {
    /// `asset` or `factor`.
    kind: &'static str,
    file: String,
    pub(super) list: Vec<String>,
    /// By the folded name: every name that is spelled so.
    index: OnceCell<FxHashMap<String, Vec<usize>>>,
}

/// Checks that another file has each name once.
pub(super) struct Matcher<'n> {
    names: &'n Names,
    is_seen: Vec<bool>,
    next: usize,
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
        Ok(Self {
            kind,
            file: file.to_owned(),
            list,
            index: OnceCell::new(),
        })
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

    pub(super) fn matcher(&self) -> Matcher<'_> {
        Matcher {
            names: self,
            is_seen: vec![false; self.list.len()],
            next: 0,
        }
    }
}

impl Matcher<'_> {
    pub(super) fn take(&mut self, name: &str) -> Result<usize, String> {
        let Names {
            kind, file, list, ..
        } = self.names;
        // Most files keep the order, and so need no index.
        let expected =
            Some(self.next).filter(|&next| list.get(next).is_some_and(|next| next == name));
        let position = expected
            .or_else(|| self.names.find(name))
            .ok_or_else(|| format!("{kind} {} is not in {file}", quote(name)))?;
        self.next = position + 1;
        if std::mem::replace(&mut self.is_seen[position], true) {
            return Err(format!("{kind} {} appears twice", quote(name)));
        }
        Ok(position)
    }

    /// Names what has no `place`, such as a row, of its own.
    pub(super) fn finish(self, place: &str) -> Result<(), String> {
        let Names {
            kind, file, list, ..
        } = self.names;
        let mut missing = list
            .iter()
            .zip(self.is_seen)
            .filter(|(_, is_seen)| !is_seen)
            .map(|(name, _)| quote(name))
            .peekable();
        match missing.peek() {
            None => Ok(()),
            Some(_) => Err(format!(
                "there is no {place} for {kind} {} of {file}",
                crate::portfolio::report::some_of(missing)
            )),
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
