//! The dual of a linear program whose blocks share columns.

use levelcut::program::Sense;

use super::{Draft, INFINITY, Structured};

impl Structured {
    /// The dual of a minimisation over nonnegative columns and one-sided rows. Shared columns
    /// become coupling rows, whose prices are the columns' values: Benders's decomposition.
    pub fn dual(&self) -> Self {
        let mut draft = Draft::default();
        draft.model.set_sense(Sense::Maximise);
        for row in self.model.rows() {
            assert!(row.lower.is_finite() != row.upper.is_finite());
            match row.lower.is_finite() {
                true => draft.model.add_column(row.lower, 0.0, INFINITY),
                false => draft.model.add_column(row.upper, -INFINITY, 0.0),
            };
        }
        for (index, column) in self.model.columns().iter().enumerate() {
            assert!(column.lower == 0.0 && column.upper == INFINITY);
            let entries = self.model.matrix().column(index);
            let homes = (entries.clone()).map(|(row, _)| self.decomposition.row_block(row));
            let home = homes.reduce(|a, b| a.filter(|_| a == b)).flatten();
            draft.add_row(home, (-INFINITY, column.cost), entries);
        }
        draft.finish()
    }
}
