//! What the loop asks of a phase.

use crate::error::Error;
use crate::search::{Pass, Query, Search};

/// One way of choosing prices, with its own memory.
pub(crate) trait Phase: Send {
    /// Takes in the pass that it has asked for, if any, and says what is to happen next.
    fn advance(&mut self, search: &mut Search<'_>, pass: Option<Pass>) -> Result<Next, Error>;
}

pub(crate) enum Next {
    /// Solve the blocks, and come back with the pass.
    Evaluate(Query),
    /// Run another phase to its end, and then come back without a pass.
    Call(Box<dyn Phase>),
    /// Leave the rest to another phase, and give it this pass.
    HandOver(Box<dyn Phase>, Option<Pass>),
    /// This phase has nothing more to offer.
    Return,
}
