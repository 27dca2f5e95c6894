//! A linear model without its fixed columns and its rows of one entry, and the way back.
//!
//! Modelling tools write a column's limits as rows. Each would cost the barrier method a pivot, and
//! a pair that fixes its column would leave it no interior to move in.

use levelcut_core::exact::Sum;
use levelcut_formats::Model;

/// Limits that cross by no more than this share of their size were meant to be equal.
const CROSSING: f64 = 1e-12;

pub(super) struct Reduced {
    /// The limits of each column. One whose limits are equal is left out.
    pub(super) columns: Vec<(f64, f64)>,
    /// The limits of each row that stays, less what the fixed columns use.
    pub(super) rows: Vec<Option<(f64, f64)>>,
    /// `(row, column, entry)` of each row that has become a column's limit, in that order.
    folded: Vec<(usize, usize, f64)>,
    /// For each column, the rows behind its lower and its upper limit.
    sources: Vec<[Option<u32>; 2]>,
}

/// The entries of a row in the columns that are not fixed. Exclusive-or adds an entry and takes it
/// out again, so that the last one can be read off.
#[derive(Clone, Copy, Default)]
struct Remainder {
    count: u32,
    columns: u32,
    values: u64,
}

impl Remainder {
    fn toggle(&mut self, column: usize, value: f64) {
        self.columns ^= column as u32;
        self.values ^= value.to_bits();
    }
}

impl Reduced {
    /// `None` if limits turn out to contradict each other.
    pub(super) fn new(model: &Model) -> Option<Self> {
        let matrix = model.matrix();
        let mut remainders = vec![Remainder::default(); matrix.rows()];
        for (row, column, value) in matrix.entries() {
            remainders[row].count += 1;
            remainders[row].toggle(column, value);
        }
        let rows = model.rows().iter().map(|row| {
            (row.lower.is_finite() || row.upper.is_finite()).then_some((row.lower, row.upper))
        });
        let mut reduced = Self {
            columns: Vec::from_iter(model.columns().iter().map(|own| (own.lower, own.upper))),
            rows: rows.collect(),
            folded: Vec::new(),
            sources: vec![[None; 2]; matrix.columns()],
        };
        let mut fixed = Vec::from_iter((0..matrix.columns()).filter(|&j| !reduced.stays(j)));
        let mut short = Vec::from_iter((0..matrix.rows()).filter(|&i| remainders[i].count == 1));
        loop {
            if let Some(column) = fixed.pop() {
                for (row, value) in matrix.column(column) {
                    remainders[row].count -= 1;
                    remainders[row].toggle(column, value);
                    short.extend((remainders[row].count == 1).then_some(row));
                    if let Some((lower, upper)) = &mut reduced.rows[row] {
                        let used = value * reduced.columns[column].0;
                        (*lower, *upper) = (*lower - used, *upper - used);
                    }
                }
            } else if let Some(row) = short.pop() {
                let last = remainders[row];
                if last.count == 1 {
                    let column = last.columns as usize;
                    reduced.fold(row, column, f64::from_bits(last.values));
                    fixed.extend((!reduced.stays(column)).then_some(column));
                }
            } else {
                break;
            }
        }
        for (row, limits) in reduced.rows.iter_mut().enumerate() {
            let own = model.rows()[row];
            let room = |limit: f64| CROSSING * (1.0 + limit.abs());
            let emptied = limits.take_if(|_| remainders[row].count == 0);
            let is_broken = |(lower, upper)| lower > room(own.lower) || upper < -room(own.upper);
            if own.lower > own.upper || emptied.is_some_and(is_broken) {
                return None;
            }
        }
        let are_in_order = reduced.columns.iter().all(|limits| limits.0 <= limits.1);
        are_in_order.then_some(reduced)
    }

    /// Whether a column is free to move.
    pub(super) fn stays(&self, column: usize) -> bool {
        self.columns[column].0 < self.columns[column].1
    }

    /// Turns a row whose only entry is in `column` into limits of that column.
    fn fold(&mut self, row: usize, column: usize, entry: f64) {
        let Some((first, second)) = self.rows[row].take() else {
            return;
        };
        let (first, second) = (first / entry + 0.0, second / entry + 0.0);
        let ((lower, upper), sources) = (&mut self.columns[column], &mut self.sources[column]);
        if first.min(second) > *lower {
            (*lower, sources[0]) = (first.min(second), Some(row as u32));
        }
        if first.max(second) < *upper {
            (*upper, sources[1]) = (first.max(second), Some(row as u32));
        }
        if upper.is_finite() && (*upper - *lower).abs() <= CROSSING * upper.abs() {
            *lower = *upper;
        }
        self.folded.push((row, column, entry));
    }

    /// Completes the multipliers of the rows that stay. A folded row takes its column's reduced
    /// cost where that points to the limit which the row has set.
    pub(super) fn complete(&self, model: &Model, cost_weight: f64, multipliers: &mut [f64]) {
        let weight = cost_weight * model.sense().sign();
        let mut is_settled = vec![false; self.columns.len()];
        for &(row, column, entry) in self.folded.iter().rev() {
            let sets = self.sources[column].map(|source| source == Some(row as u32));
            if sets == [false; 2] || is_settled[column] {
                continue;
            }
            let entries = model.matrix().column(column);
            let earnings = entries.map(|(row, value)| (-multipliers[row], value));
            let cost = [(weight, model.columns()[column].cost)];
            let reduced_cost = Sum::of_products(cost.into_iter().chain(earnings)).value();
            if sets[usize::from(reduced_cost < 0.0)] {
                multipliers[row] = reduced_cost / entry + 0.0;
                is_settled[column] = true;
            }
        }
    }
}
