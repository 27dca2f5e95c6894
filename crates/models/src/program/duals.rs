//! The duals of the rows inside blocks.

use levelcut_blocks::ProgramBlock;
use levelcut_core::Request;
use rayon::prelude::*;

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
    pub(super) fn add_block_duals(&self, blocks: &mut [ProgramBlock], solved: &mut Solved) {
        let request = Request::new(&solved.engine.prices);
        let duals = blocks.par_iter_mut().map(|block| block.row_duals(&request));
        let sign = self.model.sense().sign();
        for (part, duals) in self.layout.parts.iter().zip(duals.collect::<Vec<_>>()) {
            for (&row, dual) in part.rows.iter().zip(duals.into_iter().flatten()) {
                solved.duals[row] = Some(sign * dual + 0.0);
            }
        }
    }
}
