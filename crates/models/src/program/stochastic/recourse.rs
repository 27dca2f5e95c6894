//! The dual of one scenario's recourse problem.
//!
//! With the first stage x as its prices, the dual's minimum is minus the recourse cost Q(x). The
//! scenario's right-hand sides are only costs of the dual. So they come in as further prices, and
//! one program with one factorisation serves all scenarios that differ in nothing else.

use levelcut_blocks::Program;
use levelcut_core::certify::least_cost;
use levelcut_formats::smps::{Change, Place};

use super::stages::{Piece, Stages};
use crate::program::benders_bound::least_cost_of;
use crate::program::multipliers::{dual_row, sides};

/// A piece of the core as one scenario changes it.
#[derive(Clone, Copy)]
pub(super) struct Recourse<'a> {
    pub(super) stages: &'a Stages<'a>,
    pub(super) piece: &'a Piece,
    /// Sorted by place.
    pub(super) changes: &'a [Change],
    /// The factor on the costs.
    pub(super) weight: f64,
}

impl Recourse<'_> {
    fn value(&self, place: Place, own: f64) -> f64 {
        let found = self
            .changes
            .binary_search_by_key(&place, |change| change.place);
        found.map_or(own, |at| self.changes[at].value)
    }

    pub(super) fn row_limits(&self, row: usize) -> (f64, f64) {
        let own = self.stages.core.rows()[row];
        (
            self.value(Place::RowLower(row), own.lower),
            self.value(Place::RowUpper(row), own.upper),
        )
    }

    /// A column's weighted cost, and its limits.
    fn column(&self, column: usize) -> (f64, f64, f64) {
        let own = self.stages.core.columns()[column];
        (
            self.weight * self.value(Place::Cost(column), own.cost),
            self.value(Place::ColumnLower(column), own.lower),
            self.value(Place::ColumnUpper(column), own.upper),
        )
    }

    pub(super) fn constant(&self) -> f64 {
        self.weight * self.value(Place::Constant, self.stages.core.constant())
    }

    /// The least that the second stage's columns can cost within their own limits.
    pub(super) fn floor(&self) -> f64 {
        let columns = self.piece.columns.iter().map(|&column| self.column(column));
        columns
            .map(|(cost, lower, upper)| least_cost_of(cost, lower, upper))
            .sum()
    }

    /// Whether it has the core's dual but for the costs: only the values of finite row limits change.
    pub(super) fn is_like_core(&self) -> bool {
        self.changes.iter().all(|change| match change.place {
            Place::Constant => true,
            Place::RowLower(row) | Place::RowUpper(row) => {
                let (own, (lower, upper)) = (self.stages.core.rows()[row], self.row_limits(row));
                own.lower.is_finite() == lower.is_finite()
                    && own.upper.is_finite() == upper.is_finite()
                    && (own.lower != own.upper || lower == upper)
            }
            _ => false,
        })
    }

    /// The limits that the multipliers of the priced rows earn, in the order of their prices.
    pub(super) fn priced_limits(&self) -> impl Iterator<Item = f64> {
        self.piece.priced.iter().flat_map(|&row| {
            let (own, (lower, upper)) = (self.stages.core.rows()[row], self.row_limits(row));
            sides(own.lower, own.upper).map(move |side| if side.most > 0.0 { lower } else { upper })
        })
    }

    /// The core's row behind each of the dual's first columns.
    pub(super) fn multiplied_rows(&self) -> impl Iterator<Item = usize> {
        self.piece.rows.iter().flat_map(|&row| {
            let (lower, upper) = self.row_limits(row);
            sides(lower, upper).map(move |_| row)
        })
    }

    /// The dual. Its coupling rows are the first stage's columns, and then the sides of the `priced`
    /// rows, which must be rising.
    pub(super) fn dual(&self, priced: &[usize]) -> Program {
        let (stages, mut dual) = (self.stages, Program::new());
        let (mut starts, mut next_price) = (vec![0], stages.first_columns.len());
        for &row in &self.piece.rows {
            let ((lower, upper), is_priced) =
                (self.row_limits(row), priced.binary_search(&row).is_ok());
            for side in sides(lower, upper) {
                let cost = if is_priced { 0.0 } else { -side.limit };
                let multiplier = dual.add_column(cost, side.least, side.most);
                if is_priced {
                    dual.add_usage(next_price, multiplier, 1.0);
                    next_price += 1;
                }
            }
            starts.push(dual.columns());
        }
        let entry = |change: &Change| match change.place {
            Place::Entry { row, column } => Some((column, row, change.value)),
            _ => None,
        };
        let mut changed = Vec::from_iter(self.changes.iter().filter_map(entry));
        changed.sort_by_key(|entry| (entry.0, entry.1));
        // A column's entries, as `(multiplier, value)`.
        let entries = |column: usize| {
            let start = changed.partition_point(|entry| entry.0 < column);
            let own = &changed[start..changed.partition_point(|entry| entry.0 <= column)];
            let kept = stages.core.matrix().column(column);
            let kept =
                kept.filter(|(row, _)| own.binary_search_by_key(row, |entry| entry.1).is_err());
            let all = kept.chain(own.iter().map(|entry| (entry.1, entry.2)));
            let second = all.filter_map(|(row, value)| {
                Some((self.piece.rows.binary_search(&row).ok()?, value))
            });
            second
                .flat_map(|(row, value)| (starts[row]..starts[row + 1]).map(move |at| (at, value)))
        };
        for (price, &column) in stages.first_columns.iter().enumerate() {
            entries(column)
                .for_each(|(multiplier, value)| dual.add_usage(price, multiplier, -value));
        }
        let costs = self
            .piece
            .columns
            .iter()
            .map(|&column| self.column(column).0);
        let least = least_cost(costs)
            .into_iter()
            .chain(stages.least_cost.map(|cost| cost / stages.unit));
        (least.reduce(f64::min).into_iter()).for_each(|cost| dual.set_dual_of(cost));
        for &column in &self.piece.columns {
            let (cost, lower, upper) = self.column(column);
            let (limits, sides) = dual_row(cost, lower, upper);
            let own = Vec::from_iter(
                sides.map(|side| (dual.add_column(-side.limit, side.least, side.most), 1.0)),
            );
            dual.add_row(limits.0, limits.1, entries(column).chain(own));
        }
        dual
    }
}
