//! The limits that make a node.

use std::sync::Arc;

use levelcut_core::{Limit, Plan};

/// For each block, the limits that the search has put on its integer variables.
#[derive(Clone, Debug, PartialEq)]
pub struct Restrictions {
    /// Shared between a node and its children, which differ in few blocks.
    blocks: Vec<Arc<[Limit]>>,
}

impl Restrictions {
    pub(super) fn none(blocks: usize) -> Self {
        Self {
            blocks: vec![Arc::default(); blocks],
        }
    }

    /// Those of one block, by rising variable.
    pub fn of(&self, block: usize) -> &[Limit] {
        &self.blocks[block]
    }

    pub(super) fn shared(&self, block: usize) -> Arc<[Limit]> {
        Arc::clone(&self.blocks[block])
    }

    /// Adds limits to a block. Those that it has hold as well.
    pub fn narrow(&mut self, block: usize, limits: impl IntoIterator<Item = Limit>) {
        let mut all = Vec::from_iter(self.of(block).iter().copied().chain(limits));
        all.sort_by_key(|limit| limit.variable);
        all.dedup_by(|next, kept| {
            let is_same = next.variable == kept.variable;
            if is_same {
                (kept.lower, kept.upper) = (kept.lower.max(next.lower), kept.upper.min(next.upper));
            }
            is_same
        });
        if all != self.of(block) {
            self.blocks[block] = all.into();
        }
    }

    /// The limits of one variable, which are infinite where it has none.
    pub fn on(&self, block: usize, variable: usize) -> Limit {
        let limits = self.of(block);
        match limits.binary_search_by_key(&variable, |limit| limit.variable) {
            Ok(place) => limits[place],
            Err(_) => Limit::between(variable, f64::NEG_INFINITY, f64::INFINITY),
        }
    }

    /// Gives the variables of each set the limits of all of them.
    pub(super) fn spread(&mut self, copies: &[Vec<(usize, usize)>]) {
        let mut added = vec![
            Vec::new();
            if copies.is_empty() {
                0
            } else {
                self.blocks.len()
            }
        ];
        for set in copies {
            let limits = set
                .iter()
                .map(|&(block, variable)| self.on(block, variable));
            let lower = limits
                .clone()
                .fold(f64::NEG_INFINITY, |most, own| own.lower.max(most));
            let upper = limits.fold(f64::INFINITY, |least, own| own.upper.min(least));
            for &(block, variable) in set
                .iter()
                .filter(|_| lower.is_finite() || upper.is_finite())
            {
                added[block].push(Limit::between(variable, lower, upper));
            }
        }
        for (block, limits) in added.into_iter().enumerate() {
            self.narrow(block, limits);
        }
    }

    /// Gives the variables of each set limits that allow whatever any of them allows.
    pub(super) fn reconcile(&mut self, copies: &[Vec<(usize, usize)>]) {
        for set in copies {
            let limits = set
                .iter()
                .map(|&(block, variable)| self.on(block, variable));
            let lower = (limits.clone()).fold(f64::INFINITY, |least, own| own.lower.min(least));
            let upper = limits.fold(f64::NEG_INFINITY, |most, own| own.upper.max(most));
            for &(block, variable) in set {
                if let Ok(place) = self
                    .of(block)
                    .binary_search_by_key(&variable, |own| own.variable)
                {
                    Arc::make_mut(&mut self.blocks[block])[place] =
                        Limit::between(variable, lower, upper);
                }
            }
        }
    }

    pub(super) fn are_crossed(&self) -> bool {
        let mut limits = self.blocks.iter().flat_map(|limits| limits.iter());
        limits.any(|limit| limit.lower > limit.upper)
    }

    /// Whether they fix each of these variables of each block.
    pub(super) fn fix_all(&self, integers: &[Vec<usize>]) -> bool {
        (self.blocks.iter().zip(integers)).all(|(limits, integers)| {
            limits.len() == integers.len() && limits.iter().all(|own| own.lower == own.upper)
        })
    }
}

/// Whether a point keeps the limits, or a ray heads for none of them.
pub(super) fn keeps(limits: &[Limit], plan: &Plan, is_ray: bool) -> bool {
    if limits.is_empty() {
        return true;
    }
    let values = plan.values();
    limits.iter().all(|limit| {
        let value = values.get(limit.variable).copied().unwrap_or(0.0);
        match is_ray {
            true if value > 0.0 => limit.upper.is_infinite(),
            true => value == 0.0 || limit.lower.is_infinite(),
            false => limit.allows(value),
        }
    })
}
