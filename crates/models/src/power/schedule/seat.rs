//! The blocks of the search: one for each unit, so that their number never changes.
//!
//! Identical units with the same fixings form a lot, which is solved once. It sits in the block of
//! its first unit, and the blocks of the others stay empty.

use levelcut_core::{Answer, Block, BlockError, Plan, Request};

use crate::power::block::UnitBlock;
use crate::power::market::Lot;

#[derive(Default)]
pub(super) struct Seat {
    block: Option<UnitBlock>,
    fixed: Vec<Option<bool>>,
    /// The units in the lot: now, and when the engine's cuts were made.
    count: usize,
    former_count: usize,
}

impl Seat {
    pub(super) fn holds(&self, lot: Option<&Lot>) -> bool {
        lot.map_or(self.count == 0, |lot| {
            lot.members.len() == self.count && lot.rules.fixed == self.fixed
        })
    }

    pub(super) fn take(&mut self, lot: Option<&Lot>, has_reserve: bool) {
        let block =
            |lot: &Lot| UnitBlock::new(lot.rules.clone(), lot.members.len(), has_reserve, false);
        *self = Self {
            block: lot.map(block),
            fixed: lot.map_or_else(Vec::new, |lot| lot.rules.fixed.clone()),
            count: lot.map_or(0, |lot| lot.members.len()),
            former_count: self.count,
        };
    }

    /// The plan of a lot of `count` such units as one of this lot, if it keeps the fixings.
    pub(super) fn adopt(&self, plan: &Plan, count: usize) -> Option<Plan> {
        let on = plan.values();
        let is_broken = (self.fixed.iter().zip(&on)).any(|(&fixed, &on)| fixed == Some(on < 0.5));
        if is_broken || count == 0 || self.count == 0 {
            return None;
        }
        let scale = self.count as f64 / count as f64;
        let usage = plan.usage().map(|(row, amount)| (row, scale * amount));
        Some(Plan::new(scale * plan.cost(), usage, on))
    }
}

impl Block for Seat {
    fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
        match &mut self.block {
            Some(block) => block.solve(request),
            None => Ok(Answer::point(Plan::new(0.0, [], Vec::new()))),
        }
    }

    fn is_convex(&self) -> bool {
        false
    }

    fn revise(&self, plan: &Plan, _is_ray: bool) -> Option<Plan> {
        self.adopt(plan, self.former_count)
    }
}
