//! A first basis for blocks that have the same matrix, as the scenarios of a stochastic program do.
//!
//! A cold start takes far more pivots than all later passes together. So one block of each such kind
//! is solved ahead, and the others start from its basis.

use std::sync::Arc;

use levelcut_blocks::{Bookmark, ProgramBlock};
use levelcut_core::parallel::prelude::*;
use levelcut_core::{Block, Request};

use super::build::Builder;
use super::layout::Part;

/// A kind with fewer blocks is not worth a solve of its own.
const LEAST_SIBLINGS: usize = 8;

/// `blocks` are those of the `parts`. Runs on the rayon pool that it is called from.
pub(super) fn share_bases(
    builder: &Builder<'_>,
    parts: &[&Part],
    mut blocks: Vec<&mut ProgramBlock>,
    request: &Request<'_>,
) {
    let kind = |(index, block): (usize, &mut &mut ProgramBlock)| Some((block.kind()?, index));
    let mut kinds: Vec<_> = blocks.par_iter_mut().enumerate().filter_map(kind).collect();
    kinds.sort_unstable();
    let groups = kinds
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|group| group.len() >= LEAST_SIBLINGS);
    let groups = Vec::from_iter(groups);
    // A block of its own, so that no later answer depends on which process solves the first one.
    let solve =
        |group: &&[(u64, usize)]| first_basis(builder.block(parts[group[0].1], 1).ok()?, request);
    let bases: Vec<_> = groups.par_iter().map(solve).collect();
    for (group, basis) in groups.iter().zip(bases) {
        if let Some(basis) = basis.map(Arc::new) {
            (group.iter()).for_each(|member| blocks[member.1].start_from(Arc::clone(&basis)));
        }
    }
}

/// The basis at which a block ends, if its solver has one to give.
pub(super) fn first_basis(mut block: ProgramBlock, request: &Request<'_>) -> Option<Bookmark> {
    let mut basis = Bookmark::default();
    block.kind()?;
    block.solve(request).ok()?;
    block.mark(&mut basis);
    Some(basis)
}
