//! The order and the spacing of a table's dates.

use levelcut_formats::{InputError, quote};

use super::date::{Moment, Order, days};
use super::table::{Row, Table};

const SPELLING: &str = "write dates as 2024-01-31";

/// The text of a cell, with the place of its row for messages.
pub(super) struct Stamp {
    pub(super) text: String,
    pub(super) offset: usize,
}

impl Stamp {
    pub(super) fn of(row: &Row<'_>, column: usize) -> Self {
        Self {
            text: row.text(column).to_owned(),
            offset: row.offset(),
        }
    }

    fn error(&self, table: &Table<'_>, fault: &str) -> InputError {
        table.error_at(self.offset, format!("{} {fault}", quote(&self.text)))
    }
}

/// One way to read all dates of a table.
pub(super) struct Timeline {
    spelling: Order,
    /// The moment of each date, in the order of the table.
    pub(super) moments: Vec<Moment>,
    /// The positions of the dates, from the earliest to the latest.
    pub(super) order: Vec<usize>,
}

impl Timeline {
    /// Reads dates that may be year, day or month first, and fails if their order depends on that.
    pub(super) fn new(
        table: &Table<'_>,
        dates: &[Stamp],
        warnings: &mut Vec<String>,
    ) -> Result<Self, InputError> {
        let (mut whole, broken): (Vec<_>, Vec<_>) = Order::ALL
            .map(|spelling| Self::read(spelling, dates))
            .into_iter()
            .partition(|reading| reading.moments.len() == dates.len());
        let Some(first) = whole.first() else {
            let lengths = broken.iter().map(|reading| reading.moments.len());
            let date = &dates[lengths.max().unwrap_or(0)];
            let error = date.error(table, "is not a date in the form of the others");
            return Err(error.with_remedy(SPELLING));
        };
        if let Some(other) = whole.iter().find(|other| other.order != first.order) {
            let date = (0..dates.len()).find(|&date| first.moments[date] != other.moments[date]);
            let doubt = format!(
                "may be {} or {}, and the order of the rows depends on it",
                first.spelling.name(),
                other.spelling.name()
            );
            whole.retain(Self::is_in_order);
            let Some(one) = whole
                .first()
                .filter(|one| whole.iter().all(|other| other.order == one.order))
            else {
                let error = dates[date.unwrap_or(0)].error(table, &doubt);
                return Err(error.with_remedy(SPELLING));
            };
            let warning = table.source().error(format!(
                "the dates were read {}, the only way that puts the rows in order",
                one.spelling.name()
            ));
            warnings.push(warning.with_remedy(SPELLING).to_string());
        }
        // The first days of months also read as the first days of January, in the same order.
        let unevenness = |reading: &Self| {
            let steps = reading.steps();
            steps.last().map_or(0.0, |longest| longest / steps[0])
        };
        let best = (0..whole.len())
            .min_by(|&a, &b| unevenness(&whole[a]).total_cmp(&unevenness(&whole[b])));
        Ok(whole.swap_remove(best.unwrap_or(0)))
    }

    /// Reads the dates up to the first that this spelling does not fit.
    fn read(spelling: Order, dates: &[Stamp]) -> Self {
        let moments: Vec<_> = dates
            .iter()
            .map_while(|date| spelling.read(&date.text))
            .collect();
        let mut order: Vec<usize> = (0..moments.len()).collect();
        order.sort_by_key(|&date| moments[date]);
        Self {
            spelling,
            moments,
            order,
        }
    }

    fn is_in_order(&self) -> bool {
        self.moments.is_sorted() || self.moments.iter().rev().is_sorted()
    }

    /// Fails if two of the `dates` that were read name the same moment.
    pub(super) fn check_distinct(
        &self,
        table: &Table<'_>,
        dates: &[Stamp],
    ) -> Result<(), InputError> {
        let mut pairs = self.order.windows(2);
        match pairs.find(|pair| self.moments[pair[0]] == self.moments[pair[1]]) {
            Some(pair) => Err(dates[pair[1]]
                .error(table, "is a date that appears twice")
                .with_remedy("remove one of the rows")),
            None => Ok(()),
        }
    }

    /// The median number of days from one date to the next, unless the dates only count periods.
    pub(super) fn spacing(&self) -> Option<f64> {
        let steps = self.steps();
        steps.get(steps.len().checked_sub(1)? / 2).copied()
    }

    /// The days between neighbouring dates, from the fewest to the most.
    fn steps(&self) -> Vec<f64> {
        let moments: Vec<_> = self.order.iter().map(|&date| self.moments[date]).collect();
        let days = days(&moments).unwrap_or_default();
        let steps = days.windows(2).map(|pair| pair[1] - pair[0]);
        let mut steps: Vec<_> = steps.filter(|&step| step > 0.0).collect();
        steps.sort_by(f64::total_cmp);
        steps
    }
}
