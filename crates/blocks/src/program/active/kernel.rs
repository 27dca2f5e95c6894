//! Sparse Gaussian elimination that chooses its pivots for little fill, after Markowitz.

use std::mem::take;

use crate::matrix::{larger, narrow};

/// A pivot is at least this share of the largest candidate in its column.
const PIVOT_SHARE: f64 = 0.1;
/// A column that elimination shrinks to this share of its size depends on the earlier ones.
const DEPENDENT: f64 = 1e-11;
/// The count of a row or a column that is no candidate.
const DONE: u32 = u32::MAX;

type Entries = Vec<(usize, f64)>;

/// One step of elimination, with its columns of L and U.
pub(super) struct Pivot {
    pub(super) row: usize,
    pub(super) column: usize,
    pub(super) value: f64,
    pub(super) below: Entries,
    pub(super) above: Entries,
}

pub(super) struct Kernel {
    /// For each column, its entries in rows without a pivot, and in the others.
    open: Vec<Entries>,
    closed: Vec<Entries>,
    sizes: Vec<f64>,
    /// For each row, the columns that have had an entry in it.
    members: Vec<Vec<usize>>,
    heights: Vec<u32>,
    widths: Vec<u32>,
    /// For each row, its place in the column that is being changed; else `DONE`.
    places: Vec<u32>,
}

fn size(entries: &Entries) -> f64 {
    (entries.iter()).fold(0.0, |most, entry| larger(most, entry.1.abs()))
}

fn sparsest(counts: &[u32]) -> Option<usize> {
    let least = counts
        .iter()
        .copied()
        .min()
        .filter(|&least| least != DONE)?;
    counts.iter().position(|&count| count == least)
}

impl Kernel {
    pub(super) fn new(
        columns: impl Iterator<Item = impl Iterator<Item = (usize, f64)>>,
        rows: usize,
        is_open: impl Fn(usize) -> bool,
    ) -> Self {
        let (open, closed): (Vec<Entries>, _) = columns
            .map(|column| column.partition(|entry| is_open(entry.0)))
            .unzip();
        let mut members = vec![Vec::new(); rows];
        for (column, entries) in open.iter().enumerate() {
            entries
                .iter()
                .for_each(|entry| members[entry.0].push(column));
        }
        let width = |row: &Vec<_>| {
            if row.is_empty() {
                DONE
            } else {
                narrow(row.len())
            }
        };
        Self {
            sizes: open.iter().map(size).collect(),
            heights: open.iter().map(|entries| narrow(entries.len())).collect(),
            widths: members.iter().map(width).collect(),
            places: vec![DONE; rows],
            open,
            closed,
            members,
        }
    }

    /// `(fill, column, place)` of the column's best stable pivot.
    fn best_in(&self, column: usize) -> Option<(u64, usize, usize)> {
        let entries = &self.open[column];
        let most = Some(size(entries)).filter(|&most| most > DEPENDENT * self.sizes[column])?;
        let stable = (entries.iter().enumerate()).filter(|(_, e)| e.1.abs() >= PIVOT_SHARE * most);
        let (place, entry) = stable.min_by(|(_, a), (_, b)| {
            let by_width = self.widths[a.0].cmp(&self.widths[b.0]);
            by_width.then(b.1.abs().total_cmp(&a.1.abs()))
        })?;
        let fill = u64::from(self.widths[entry.0] - 1) * (entries.len() as u64 - 1);
        Some((fill, column, place))
    }

    /// Takes a column out of the counts.
    fn retire(&mut self, column: usize) -> Entries {
        self.heights[column] = DONE;
        let entries = take(&mut self.open[column]);
        for &(row, _) in &entries {
            self.widths[row] = Some(self.widths[row] - 1)
                .filter(|&w| w > 0)
                .unwrap_or(DONE);
        }
        entries
    }

    /// The better of the pivots in the sparsest column and in the sparsest row's sparsest column.
    fn choose(&mut self) -> Option<(usize, usize)> {
        loop {
            let column = sparsest(&self.heights)?;
            let Some(best) = self.best_in(column) else {
                self.retire(column);
                continue;
            };
            let row = (best.0 > 0).then(|| sparsest(&self.widths)).flatten();
            let members = row.into_iter().flat_map(|row| &self.members[row]);
            let other = members.min_by_key(|&&column| self.heights[column]);
            let other = other.and_then(|&column| self.best_in(column));
            let (_, column, place) = other.filter(|other| other.0 < best.0).unwrap_or(best);
            return Some((column, place));
        }
    }

    /// `None` once only dependent columns are left.
    pub(super) fn eliminate_one(&mut self) -> Option<Pivot> {
        let (column, place) = self.choose()?;
        let mut below = self.retire(column);
        let (row, value) = below.swap_remove(place);
        below.iter_mut().for_each(|entry| entry.1 /= value);
        self.widths[row] = DONE;
        for other in take(&mut self.members[row]) {
            let entries = &mut self.open[other];
            let Some(place) = entries.iter().position(|entry| entry.0 == row) else {
                continue;
            };
            let multiple = entries.swap_remove(place).1;
            self.closed[other].push((row, multiple));
            (entries.iter().zip(0..)).for_each(|(entry, place)| self.places[entry.0] = place);
            for &(row, share) in &below {
                if let Some(entry) = entries.get_mut(self.places[row] as usize) {
                    entry.1 -= multiple * share;
                } else {
                    entries.push((row, -multiple * share));
                    self.members[row].push(other);
                    self.widths[row] = self.widths[row].checked_add(1).unwrap_or(1);
                }
            }
            entries.iter().for_each(|entry| self.places[entry.0] = DONE);
            self.heights[other] = narrow(entries.len());
        }
        Some(Pivot {
            row,
            column,
            value,
            below,
            above: take(&mut self.closed[column]),
        })
    }
}
