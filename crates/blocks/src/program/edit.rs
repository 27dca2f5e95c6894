//! Changes of a checked program.

use levelcut_core::Error;
use levelcut_core::certify::least_cost;

use super::data::{Data, are_limits, whole_limits, widened};

fn require(holds: bool, fault: impl FnOnce() -> String) -> Result<(), Error> {
    holds.then_some(()).ok_or_else(|| Error::Invalid(fault()))
}

fn check_limits(
    kind: &str,
    index: usize,
    count: usize,
    (lower, upper): (f64, f64),
) -> Result<(), Error> {
    require(index < count, || {
        format!("there is no {kind} {index}; the program has {count}")
    })?;
    require(are_limits(lower, upper), || {
        format!("{kind} {index} has the limits [{lower}, {upper}]")
    })
}

impl Data {
    pub(super) fn set_cost(&mut self, column: usize, cost: f64) -> Result<(), Error> {
        check_limits("column", column, self.columns(), (0.0, 0.0))?;
        require(cost.is_finite(), || {
            format!("column {column} has the cost {cost}")
        })?;
        self.cost[column] = cost;
        self.least_cost = least_cost(self.cost.iter().copied());
        Ok(())
    }

    pub(super) fn set_limits(
        &mut self,
        column: usize,
        lower: f64,
        upper: f64,
    ) -> Result<(), Error> {
        check_limits("column", column, self.columns(), (lower, upper))?;
        let is_integer = self.integers.contains(&column);
        let (lower, upper) = if is_integer {
            whole_limits(lower, upper)
        } else {
            (lower, upper)
        };
        (self.lower[column], self.upper[column]) = (widened(lower), widened(upper));
        Ok(())
    }

    pub(super) fn set_row_limits(
        &mut self,
        row: usize,
        lower: f64,
        upper: f64,
    ) -> Result<(), Error> {
        check_limits("row", row, self.rows.rows(), (lower, upper))?;
        (self.row_lower[row], self.row_upper[row]) = (widened(lower), widened(upper));
        Ok(())
    }

    /// Enters a coupling row that comes after all that the program uses so far.
    pub(super) fn add_usage(&mut self, row: usize, terms: &[(usize, f64)]) -> Result<(), Error> {
        (terms.iter())
            .try_for_each(|term| check_limits("column", term.0, self.columns(), (0.0, 0.0)))?;
        let is_new = self.coupling.last().is_none_or(|&last| last < row);
        require(is_new, || {
            format!("it uses coupling row {row} or a later one already")
        })?;
        self.coupling.push(row);
        self.usage.push_row(terms.iter().copied());
        Ok(())
    }
}
