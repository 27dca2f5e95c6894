//! The barrier method's point in a checkpoint, which is format 2.
//!
//! It is listed by the model's columns and rows, so that it suits any split of the model.

use levelcut_core::fingerprint;
use levelcut_formats::Model;
use serde::{Deserialize, Serialize};

use super::piece::Pair;
use super::search::Search;

#[derive(Serialize, Deserialize)]
pub(super) struct Saved {
    pub(super) digest: u64,
    pub(super) iterations: usize,
    /// Each column's value, and then each row's multiplier.
    values: Vec<f64>,
    /// `(side, slack, multiplier)`, rising. A node's lower side is twice its number, and its upper
    /// side the next.
    limits: Vec<(u64, f64, f64)>,
}

/// What tells the checkpoints of different models apart. It is part of the format, so it names its
/// fields one by one.
pub(super) fn digest(model: &Model) -> u64 {
    let columns = model.columns().iter();
    let columns = Vec::from_iter(columns.map(|own| (own.cost, own.lower, own.upper)));
    let rows = Vec::from_iter(model.rows().iter().map(|own| (own.lower, own.upper)));
    let entries = Vec::from_iter(model.matrix().entries());
    fingerprint(&(model.sense().sign(), columns, rows, entries))
}

impl Saved {
    pub(super) fn new(search: &Search<'_>, digest: u64, iterations: usize) -> Self {
        let mut values = vec![0.0; search.model.columns().len() + search.model.rows().len()];
        let mut limits = Vec::new();
        for (piece, own) in search.path.pieces.iter().zip(&search.path.values) {
            (piece.nodes.iter().zip(own)).for_each(|(&node, &own)| values[node as usize] = own);
            let pairs = piece.sides().zip(&piece.pairs);
            limits.extend(pairs.map(|(side, pair)| (side, pair.slack, pair.multiplier)));
        }
        limits.sort_unstable_by_key(|limit| limit.0);
        Self {
            digest,
            iterations,
            values,
            limits,
        }
    }

    /// Moves the search to this point. `None` if it is no interior point of that model. Runs on the
    /// rayon pool that it is called from.
    pub(super) fn restore(&self, search: &mut Search<'_>) -> Option<()> {
        for (piece, own) in search.path.pieces.iter_mut().zip(&mut search.path.values) {
            for (&node, own) in piece.nodes.iter().zip(own) {
                *own = *self
                    .values
                    .get(node as usize)
                    .filter(|own| own.is_finite())?;
            }
            let pair = |side: u64| {
                let found = self.limits.binary_search_by_key(&side, |limit| limit.0);
                let (_, slack, multiplier) = self.limits[found.ok()?];
                let pair = Pair::new(slack, multiplier);
                (slack.min(multiplier) > 0.0 && pair.product().is_finite()).then_some(pair)
            };
            piece.pairs = piece.sides().map(pair).collect::<Option<_>>()?;
        }
        search.path.measure();
        Some(())
    }
}
