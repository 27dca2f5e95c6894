//! Solutions of a model whose blocks are tied by shared columns alone, as scenarios are.
//!
//! Once the shared columns are fixed, each block is a small problem of its own. So a guess at them costs
//! one pass. The first guesses are the means of the mix, and later ones lead from the best solution
//! towards what single blocks prefer.

use levelcut_blocks::{Neighbourhood, ProgramBlock};
use levelcut_core::parallel::prelude::*;
use levelcut_core::{Block, Limit, Mix, Request, Stop};
use levelcut_formats::Model;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::program::layout::{Layout, Part};

/// A mean is rounded to the nearest whole value, and then up unless it is this near to the one below.
const SLIVER: f64 = 0.05;
/// A move goes between this share of the way and all of it.
const SHORTEST_MOVE: f64 = 0.02;

pub(super) struct Consensus<'a> {
    model: &'a Model,
    layout: &'a Layout,
    /// Blocks of its own, since the search's keep their limits from node to node.
    blocks: Vec<ProgramBlock>,
    chance: ChaCha8Rng,
    /// The means that were last tried.
    tried: Vec<f64>,
}

impl<'a> Consensus<'a> {
    pub(super) fn suits(layout: &Layout) -> bool {
        layout.coupling.is_empty() && !layout.ties.is_empty()
    }

    pub(super) fn new(model: &'a Model, layout: &'a Layout, blocks: Vec<ProgramBlock>) -> Self {
        Self {
            model,
            layout,
            blocks,
            chance: ChaCha8Rng::seed_from_u64(0),
            tried: Vec::new(),
        }
    }

    /// The node's mean of each column, with its integer columns rounded in two ways, unless that has
    /// just been tried.
    pub(super) fn means(&mut self, around: &Neighbourhood<'_>) -> Vec<Vec<f64>> {
        let (mut means, point) = (vec![0.0; self.model.columns().len()], around.node.point());
        for (master, &value) in self.layout.master.iter().zip(&point.columns) {
            means[master.column] = if master.ties.is_empty() { value } else { 0.0 };
        }
        for (part, mix) in self.layout.parts.iter().zip(&point.blocks) {
            let members = part.members.iter().zip(mix.values());
            members.for_each(|(member, value)| means[member.column] += member.cost_share * value);
        }
        if self.tried == means {
            return Vec::new();
        }
        let rounded = |threshold: f64| {
            let columns = self.model.columns().iter().zip(&means);
            Vec::from_iter(columns.map(|(column, &mean)| match column.integer {
                true => (mean - threshold).ceil(),
                false => mean.clamp(column.lower, column.upper),
            }))
        };
        let mut guesses = vec![rounded(0.5), rounded(SLIVER)];
        guesses.dedup();
        self.tried = means;
        guesses
    }

    /// `from` with some of its shared columns moved towards a plan in the node's mix. Until there is a
    /// solution, they all go the whole way.
    pub(super) fn moved(&mut self, from: Option<Vec<f64>>, around: &Neighbourhood<'_>) -> Vec<f64> {
        let block = self.chance.random_range(0..self.blocks.len());
        let Mix { points, .. } = &around.node.point().blocks[block];
        let target = points[self.chance.random_range(0..points.len())].1.values();
        let is_whole_way = from.is_none() || self.chance.random_bool(0.1);
        let moves_integers = self.chance.random_bool(0.3);
        let share = SHORTEST_MOVE.powf(self.chance.random());
        let mut values = from.unwrap_or_else(|| self.tried.clone());
        let members = self.layout.parts[block].members.iter().zip(target);
        for (member, target) in members.filter(|own| own.0.is_shared()) {
            let (value, is_chosen) = (&mut values[member.column], self.chance.random_bool(0.4));
            match self.model.columns()[member.column].integer {
                _ if is_whole_way => *value = target,
                true if is_chosen && moves_integers => *value = target,
                false if is_chosen => *value += share * (target - *value),
                _ => {}
            }
        }
        values
    }

    /// The guess with each block's best answer to its shared columns, and the share of a pass that it
    /// took. Runs on the rayon pool that it is called from.
    pub(super) fn complete(
        &mut self,
        mut guess: Vec<f64>,
        stop: Stop<'_>,
    ) -> (Option<Vec<f64>>, f64) {
        let zeros = vec![0.0; self.layout.coupling_rows()];
        let mut request = Request::new(&zeros);
        request.stop = stop;
        let answer = |(part, block): (&Part, &mut ProgramBlock)| {
            let shared = part
                .members
                .iter()
                .enumerate()
                .filter(|own| own.1.is_shared());
            let limits = shared.map(|(place, member)| Limit::fixed(place, guess[member.column]));
            block.restrict(&Vec::from_iter(limits)).ok()?;
            Some(block.solve(&request).ok()?.points().first()?.values())
        };
        // A guess that breaks the first stage's own rows fails in any block.
        let parts = &self.layout.parts;
        if answer((&parts[0], &mut self.blocks[0])).is_none() {
            return (None, (parts.len() as f64).recip());
        }
        let answers: Vec<_> = parts.par_iter().zip(&mut self.blocks).map(answer).collect();
        for (part, answer) in parts.iter().zip(answers) {
            let Some(values) = answer else {
                return (None, 1.0);
            };
            (part.members.iter().zip(values))
                .for_each(|(member, value)| guess[member.column] = value);
        }
        (Some(guess), 1.0)
    }
}
