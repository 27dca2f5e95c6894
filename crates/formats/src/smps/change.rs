//! The numbers of the core that a scenario replaces.

/// Where a number stands in the core, by the indices of its rows and columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Place {
    /// The objective's constant.
    Constant,
    /// The cost of a column of the second stage.
    Cost(usize),
    /// The lower limit of a column of the second stage.
    ColumnLower(usize),
    /// The upper limit of a column of the second stage.
    ColumnUpper(usize),
    /// The lower limit of a row of the second stage.
    RowLower(usize),
    /// The upper limit of a row of the second stage.
    RowUpper(usize),
    /// An entry of the matrix, which may be zero in the core.
    Entry {
        /// A row of the second stage.
        row: usize,
        /// A column of either stage.
        column: usize,
    },
}

/// A number that takes the place of the core's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Change {
    /// Where it stands.
    pub place: Place,
    /// The new number. Only a limit can be infinite, and only on its own side.
    pub value: f64,
}
