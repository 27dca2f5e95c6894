//! The two kinds of block of a portfolio, as one type.

use levelcut_blocks::Separable;
use levelcut_core::{Answer, Block, BlockError, Request};

use super::factors::Factors;

/// An edit drops all cuts of a part. Newton steps use none, and each would cost a sweep to revise.
pub(super) enum Part<'p> {
    Assets(Box<Separable<'p>>),
    Factors(Factors<'p>),
}

impl<'p> Part<'p> {
    pub(super) fn assets(&mut self) -> Option<&mut Separable<'p>> {
        match self {
            Self::Assets(block) => Some(block),
            Self::Factors(_) => None,
        }
    }
}

impl Block for Part<'_> {
    fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
        match self {
            Self::Assets(block) => block.solve(request),
            Self::Factors(block) => block.solve(request),
        }
    }

    fn fingerprint(&self) -> u64 {
        match self {
            Self::Assets(block) => block.fingerprint(),
            Self::Factors(block) => block.fingerprint(),
        }
    }
}
