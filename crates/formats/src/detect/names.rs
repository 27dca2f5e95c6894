//! Families of rows, such as `demand[1]` to `demand[24]`, told by their names.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::matrix::Matrix;
use crate::model::Model;

/// Coupling rows are few, so only this many of the smallest families are suspects.
const SUSPECTS: usize = 8;
/// With more families than this, the names follow no scheme.
const MAX_FAMILIES: usize = 64;

pub(super) struct Families {
    /// The family of each row; empty if the names tell nothing.
    of_row: Vec<u8>,
    /// The rows and the entries of each family.
    sizes: Vec<(usize, usize)>,
}

impl Families {
    pub(super) fn new(model: &Model, by_row: &Matrix) -> Self {
        let (mut of_row, mut sizes) = (Vec::new(), Vec::new());
        let mut ids = FxHashMap::default();
        for row in 0..model.rows().len() {
            let name = model.row_name(row);
            let id = match ids.get(stem(&name)) {
                Some(&id) => id,
                None if ids.len() == MAX_FAMILIES => {
                    sizes.clear();
                    break;
                }
                None => {
                    ids.insert(stem(&name).to_owned(), sizes.len());
                    sizes.push((0, 0));
                    sizes.len() - 1
                }
            };
            sizes[id] = (sizes[id].0 + 1, sizes[id].1 + by_row.column(row).len());
            of_row.push(id as u8);
        }
        Self { of_row, sizes }
    }

    /// Sets of families that may be the coupling rows, one bit a family: each small family alone,
    /// the smallest ones together, and those with the longest rows together. The likeliest come first.
    pub(super) fn suspects(&self) -> Vec<u64> {
        let count = SUSPECTS.min(self.sizes.len().saturating_sub(1));
        let mut smallest = Vec::from_iter(0..self.sizes.len());
        smallest.sort_by_key(|&family| self.sizes[family].0);
        let mut longest = smallest.clone();
        let mean_length = |family: usize| self.sizes[family].1 as f64 / self.sizes[family].0 as f64;
        longest.sort_by(|&a, &b| mean_length(b).total_cmp(&mean_length(a)));
        let set = |families: &[usize]| families.iter().map(|&family| 1 << family).sum::<u64>();
        let sets = (0..count).flat_map(|k| [&smallest[k..=k], &smallest[..=k], &longest[..=k]]);
        let mut seen = FxHashSet::default();
        sets.map(set).filter(|&set| seen.insert(set)).collect()
    }

    pub(super) fn is_in(&self, set: u64, row: usize) -> bool {
        set >> self.of_row[row] & 1 == 1
    }
}

/// A name up to its first index.
fn stem(name: &str) -> &str {
    let begins_index = |letter: char| letter.is_ascii_digit() || "([{#;,".contains(letter);
    name.split(begins_index).next().unwrap_or(name)
}
