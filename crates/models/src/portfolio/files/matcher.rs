//! The check that a table has each wanted name once. It may have further names.

use levelcut_formats::{InputError, quote};

use super::names::Names;
use super::table::Table;
use crate::portfolio::labels::some_of;

pub(super) struct Matcher<'m> {
    names: &'m Names,
    table: &'m Table<'m>,
    is_seen: Vec<bool>,
    next: usize,
    /// The table's further names, each with the place of its row.
    others: Vec<(String, usize)>,
}

impl Names {
    pub(super) fn matcher<'m>(&'m self, table: &'m Table<'m>) -> Matcher<'m> {
        Matcher {
            names: self,
            table,
            is_seen: vec![false; self.list.len()],
            next: 0,
            others: Vec::new(),
        }
    }
}

impl Matcher<'_> {
    /// The position among the wanted names of one that stands in the row at `offset`.
    pub(super) fn take(&mut self, name: &str, offset: usize) -> Result<Option<usize>, InputError> {
        let Names { kind, list, .. } = self.names;
        // Most files keep the order, and so need no index.
        let expected =
            Some(self.next).filter(|&next| list.get(next).is_some_and(|next| next == name));
        let Some(position) = expected.or_else(|| self.names.find(name)) else {
            self.others.push((name.to_owned(), offset));
            return Ok(None);
        };
        self.next = position + 1;
        if std::mem::replace(&mut self.is_seen[position], true) {
            let cause = format!("{kind} {} appears twice", quote(name));
            return Err(self.table.error_at(offset, cause));
        }
        Ok(Some(position))
    }

    /// Fails if a wanted name has no `place`, such as a row. Returns a warning of further names.
    pub(super) fn finish(self, place: &str) -> Result<Option<String>, InputError> {
        let Names {
            kind, file, list, ..
        } = self.names;
        let source = self.table.source();
        let missing = list.iter().zip(&self.is_seen).filter(|name| !name.1);
        let count = missing.clone().count();
        if count == 0 {
            let others = some_of(self.others.iter().map(|other| quote(&other.0)));
            let cause = format!("these {kind}s are not in {file}, and were left out: {others}");
            return Ok((!others.is_empty()).then(|| source.error(cause).to_string()));
        }
        let missing = some_of(missing.map(|name| quote(name.0)));
        Err(match self.others.first() {
            // So few further names are likely to be misspellings of the missing ones.
            Some((other, offset)) if self.others.len() <= count => {
                let other = quote(other);
                let cause = format!(
                    "{kind} {other} is not in {file}, and there is no {place} for {missing}"
                );
                let error = self.table.error_at(*offset, cause);
                error.with_remedy("spell each name alike in both files")
            }
            _ => source.error(format!(
                "there is no {place} for {kind} {missing} of {file}"
            )),
        })
    }
}
