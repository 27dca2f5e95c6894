//! From the name of a row or column to its index.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

/// Names, numbered in the order of their insertion.
///
/// A general hash map is slower on large files, where the time goes to cache misses: its slots are
/// three times as large, and it reads every name again each time that it grows.
pub(super) struct NameIndex<'a> {
    names: Vec<&'a str>,
    /// A table with linear probing. Its length is a power of two, and at least half of it is empty.
    slots: Vec<Slot>,
}

#[derive(Clone, Copy)]
struct Slot {
    hash: u32,
    index: u32,
}

/// No name has this index, since a file is too small to hold so many.
const EMPTY: Slot = Slot {
    hash: 0,
    index: u32::MAX,
};

impl<'a> NameIndex<'a> {
    pub(super) fn new() -> Self {
        Self {
            names: Vec::new(),
            slots: vec![EMPTY; 16],
        }
    }

    pub(super) fn names(&self) -> &[&'a str] {
        &self.names
    }

    #[inline]
    pub(super) fn get(&self, name: &str) -> Option<usize> {
        self.search(name, hash(name)).ok()
    }

    pub(super) fn contains(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// Gives a name the next index, and returns whether it was new.
    pub(super) fn insert(&mut self, name: &'a str) -> bool {
        let (hash, index) = (hash(name), self.names.len() as u32);
        let Err(vacancy) = self.search(name, hash) else {
            return false;
        };
        self.slots[vacancy] = Slot { hash, index };
        self.names.push(name);
        if 2 * self.names.len() > self.slots.len() {
            self.grow();
        }
        true
    }

    /// The index of a name, or else the empty slot in which it belongs.
    #[inline]
    fn search(&self, name: &str, hash: u32) -> Result<usize, usize> {
        let mask = self.slots.len() - 1;
        let mut at = hash as usize & mask;
        loop {
            let slot = self.slots[at];
            if slot.index == EMPTY.index {
                return Err(at);
            } else if slot.hash == hash && self.names[slot.index as usize] == name {
                return Ok(slot.index as usize);
            }
            at = (at + 1) & mask;
        }
    }

    fn grow(&mut self) {
        let mut slots = vec![EMPTY; 2 * self.slots.len()];
        let mask = slots.len() - 1;
        for &slot in self.slots.iter().filter(|slot| slot.index != EMPTY.index) {
            let mut at = slot.hash as usize & mask;
            while slots[at].index != EMPTY.index {
                at = (at + 1) & mask;
            }
            slots[at] = slot;
        }
        self.slots = slots;
    }
}

#[inline]
fn hash(name: &str) -> u32 {
    FxBuildHasher.hash_one(name) as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_keep_their_index_as_the_table_grows() {
        let names = Vec::from_iter((0..5000).map(|number| format!("row[{number}]")));
        let mut index = NameIndex::new();
        for name in &names {
            assert!(!index.contains(name) && index.insert(name));
        }
        for (number, name) in names.iter().enumerate() {
            assert_eq!((index.insert(name), index.get(name)), (false, Some(number)));
        }
        assert_eq!(index.names(), names);
    }
}
