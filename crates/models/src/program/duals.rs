//! The duals of the rows inside blocks.

use levelcut_core::Request;
use rayon::prelude::*;

use super::twins::Distinct;
use super::{Solved, Solver};

impl Solver<'_> {
    /// Asks for the duals of the rows inside blocks too, at the cost of one more pass.
    #[must_use]
    pub fn with_all_duals(mut self, wanted: bool) -> Self {
        self.all_duals = wanted;
        self
    }

    /// The blocks' duals at the prices of the bound complete those prices to a dual solution of
    /// the whole model. Runs on the rayon pool that it is called from.
    pub(super) fn add_block_duals(&self, distinct: &mut Distinct<'_>, solved: &mut Solved) {
        let request = Request::new(&solved.engine.prices);
        let blocks = distinct.blocks.par_iter_mut();
        let duals: Vec<_> = blocks.map(|(_, block)| block.row_duals(&request)).collect();
        for (part, &block) in self.layout.parts.iter().zip(&distinct.of_part) {
            let share = self.model.sense().sign() / distinct.counts[block] as f64;
            for (&row, dual) in part.rows.iter().zip(duals[block].iter().flatten()) {
                solved.duals[row] = Some(share * dual + 0.0);
            }
        }
    }
}
