//! A sparse vector with sorted, distinct indices.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sparse {
    pub(crate) index: Vec<u32>,
    pub(crate) value: Vec<f64>,
}

impl Sparse {
    /// Sorts the entries, adds those that share an index and drops the zeros.
    pub(crate) fn new(entries: impl IntoIterator<Item = (usize, f64)>) -> Self {
        // An index past `u32` saturates, so the range check on rows still refuses it.
        let mut entries: Vec<(u32, f64)> = entries
            .into_iter()
            .map(|(index, value)| (u32::try_from(index).unwrap_or(u32::MAX), value))
            .collect();
        entries.retain(|entry| entry.1 != 0.0);
        if !entries.is_sorted_by(|a, b| a.0 < b.0) {
            entries.sort_by_key(|entry| entry.0);
            entries.dedup_by(|later, kept| {
                let same = later.0 == kept.0;
                if same {
                    kept.1 += later.1;
                }
                same
            });
            entries.retain(|entry| entry.1 != 0.0);
        }
        let (index, value) = entries.into_iter().unzip();
        Self { index, value }
    }

    /// The `count` nonzeros of a vector.
    pub(crate) fn of_dense(dense: &[f64], count: usize) -> Self {
        let (mut index, mut value) = (vec![0; count + 1], vec![0.0; count + 1]);
        let mut next = 0;
        // Every entry is written and a zero is then overwritten, which leaves no branch to guess.
        for (position, &entry) in (0..).zip(dense) {
            (index[next], value[next]) = (position, entry);
            next += usize::from(entry != 0.0);
        }
        index.truncate(count);
        value.truncate(count);
        Self { index, value }
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone + '_ {
        let entries = self.index.iter().zip(&self.value);
        entries.map(|(&index, &value)| (index as usize, value))
    }

    /// Adds to the entry at `index`, which no other entry lies beyond.
    pub(crate) fn append(&mut self, index: usize, value: f64) {
        *self = Self::new(self.iter().chain([(index, value)]));
    }

    pub(crate) fn dot(&self, dense: &[f64]) -> f64 {
        self.iter().map(|(index, value)| value * dense[index]).sum()
    }

    pub(crate) fn add_to(&self, weight: f64, dense: &mut [f64]) {
        for (index, value) in self.iter() {
            dense[index] += weight * value;
        }
    }

    /// Visits each index at which the two differ, in rising order, with both values.
    #[inline]
    pub(crate) fn pairs(&self, other: &Self, mut visit: impl FnMut(usize, f64, f64)) {
        let (mut own, mut theirs) = (0, 0);
        while own < self.index.len() || theirs < other.index.len() {
            let left = self.index.get(own).copied().unwrap_or(u32::MAX);
            let right = other.index.get(theirs).copied().unwrap_or(u32::MAX);
            let mut values = (0.0, 0.0);
            if left <= right {
                values.0 = self.value[own];
                own += 1;
            }
            if right <= left {
                values.1 = other.value[theirs];
                theirs += 1;
            }
            if values.0 != values.1 {
                visit(left.min(right) as usize, values.0, values.1);
            }
        }
    }
}
