//! The part of a problem that belongs to no block: coupling rows, master columns and a constant.

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::sparse::Sparse;

/// A coupling row: limits on the usage of all blocks and master columns together.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Row {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    pub(crate) scale: Option<f64>,
}

impl Row {
    /// `lower ≤ usage ≤ upper`; either limit may be infinite.
    pub fn between(lower: f64, upper: f64) -> Self {
        Self {
            lower,
            upper,
            scale: None,
        }
    }

    /// `usage ≤ upper`.
    pub fn at_most(upper: f64) -> Self {
        Self::between(f64::NEG_INFINITY, upper)
    }

    /// `usage ≥ lower`.
    pub fn at_least(lower: f64) -> Self {
        Self::between(lower, f64::INFINITY)
    }

    /// `usage = value`.
    pub fn equal_to(value: f64) -> Self {
        Self::between(value, value)
    }

    /// Sets the row's unit: the engine moves `price × scale` alike on all rows. Only the ratios
    /// between rows matter. Without it the unit is the size of the row's first usage.
    #[must_use]
    pub fn with_scale(mut self, scale: f64) -> Self {
        self.scale = Some(scale);
        self
    }

    /// Says what is wrong with it, as the row with this index.
    #[doc(hidden)]
    pub fn validate(&self, index: usize) -> Result<(), Error> {
        let Self {
            lower,
            upper,
            scale,
        } = *self;
        let fault = if !are_limits(lower, upper) {
            format!("coupling row {index} has the limits [{lower}, {upper}]")
        } else if scale.is_some_and(|scale| !(scale.is_finite() && scale > 0.0)) {
            format!("the scale of coupling row {index} must be positive and finite")
        } else {
            return Ok(());
        };
        Err(Error::Invalid(fault))
    }
}

/// Limits that cross are a legal, infeasible model; NaN and a wrong infinity are no limits at all.
fn are_limits(lower: f64, upper: f64) -> bool {
    lower < f64::INFINITY && upper > f64::NEG_INFINITY
}

/// A master column: a variable that appears in coupling rows alone, such as a slack. The engine
/// treats it exactly, without cuts.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Column {
    pub(crate) cost: f64,
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    pub(crate) entries: Sparse,
}

impl Column {
    /// A variable in `[lower, upper]` with a cost per unit and `(coupling row, coefficient)` pairs.
    pub fn new(
        cost: f64,
        lower: f64,
        upper: f64,
        entries: impl IntoIterator<Item = (usize, f64)>,
    ) -> Self {
        Self {
            cost,
            lower,
            upper,
            entries: Sparse::new(entries),
        }
    }
}

/// Everything in a problem but its blocks.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Coupling {
    /// The coupling rows.
    pub rows: Vec<Row>,
    /// The master columns.
    pub columns: Vec<Column>,
    /// The objective's constant.
    pub constant: f64,
    /// The size of the model's least cost coefficient, where the blocks are given as data.
    #[doc(hidden)]
    pub least_cost: Option<f64>,
    /// Whether a pass costs far more than a master problem does.
    #[doc(hidden)]
    pub has_dear_passes: bool,
}

impl Coupling {
    pub(crate) fn validate(&self) -> Result<(), Error> {
        let invalid = |text: String| Err(Error::Invalid(text));
        if !self.constant.is_finite() {
            return invalid(format!("the objective's constant is {}", self.constant));
        }
        (self.rows.iter().enumerate()).try_for_each(|(index, row)| row.validate(index))?;
        for (
            index,
            Column {
                cost,
                lower,
                upper,
                entries,
            },
        ) in self.columns.iter().enumerate()
        {
            if !are_limits(*lower, *upper) || !cost.is_finite() {
                return invalid(format!(
                    "master column {index} has cost {cost} and limits [{lower}, {upper}]"
                ));
            }
            let rows = self.rows.len();
            if let Some((row, value)) = entries
                .iter()
                .find(|&(row, value)| row >= rows || !value.is_finite())
            {
                return invalid(format!(
                    "master column {index} has the entry {value} in row {row} of {rows}"
                ));
            }
        }
        Ok(())
    }
}
