//! Seeded block-angular models. A block has the same size in all of them, some 2,000 nonzeros, so
//! ten times the blocks are ten times the model.

mod flow;
mod market;
mod production;
mod stochastic;

use levelcut::program::{Decomposition, Model, ModelBuilder};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

pub(crate) use flow::flow;
pub(crate) use market::Market;
pub(crate) use production::production;
pub(crate) use stochastic::stochastic;

const INFINITY: f64 = f64::INFINITY;

/// A whole model, and its split into blocks.
#[derive(Clone, Debug)]
pub(crate) struct Structured {
    /// What every solver is given.
    pub(crate) model: Model,
    /// What levelcut is given besides.
    pub(crate) decomposition: Decomposition,
}

/// A model under construction that remembers the block of each row.
#[derive(Default)]
struct Draft {
    model: ModelBuilder,
    blocks: Vec<Option<usize>>,
}

impl Draft {
    fn add_row(
        &mut self,
        block: Option<usize>,
        (lower, upper): (f64, f64),
        entries: impl IntoIterator<Item = (usize, f64)>,
    ) -> usize {
        self.blocks.push(block);
        self.model.add_row(lower, upper, entries)
    }

    fn finish(self) -> Structured {
        Structured {
            model: self.model.build().expect("generated numbers are finite"),
            decomposition: Decomposition::from_rows(self.blocks),
        }
    }
}

fn random(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}
