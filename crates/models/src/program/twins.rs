//! Blocks that are equal in every number, as the bins of a packing model are.
//!
//! Such twins answer all prices alike, so one block with their summed cost and usage stands for
//! them all, and each of them takes its point. The dual function stays the same.

use levelcut_blocks::ProgramBlock;
use levelcut_core::parallel::prelude::*;
use levelcut_core::{Block, Error};
use rustc_hash::FxHashMap;

use super::build::Builder;
use super::layout::Part;

/// The engine's blocks, each with the first part that it stands for.
type Blocks<'a> = Vec<(&'a Part, ProgramBlock)>;

/// Which parts of a layout the engine's blocks stand for.
pub(super) struct Twins<'a> {
    /// For each block, the first part that it stands for.
    pub(super) firsts: Vec<&'a Part>,
    /// For each block, the number of parts that it stands for.
    pub(super) counts: Vec<usize>,
    /// For each part, the block that stands for it.
    pub(super) of_part: Vec<usize>,
}

impl<'a> Twins<'a> {
    /// Builds the blocks too. Runs on the rayon pool that it is called from.
    pub(super) fn new(
        builder: &Builder<'_>,
        parts: &'a [Part],
    ) -> Result<(Self, Blocks<'a>), Error> {
        let build = |part| {
            let block = builder.block(part, 1)?;
            let key = (parts.len() > 1).then(|| block.fingerprint());
            Ok((key, block))
        };
        let built: Vec<Result<_, Error>> = parts.par_iter().map(build).collect();
        let (mut blocks, mut counts, mut of_part) = (Vec::new(), Vec::new(), Vec::new());
        let mut by_key = FxHashMap::default();
        for (part, built) in parts.iter().zip(built) {
            let (key, block) = built?;
            let mut index = *by_key.entry(key).or_insert(blocks.len());
            let is_twin = |&(first, _): &(&Part, _)| builder.are_equal(first, part);
            if !blocks.get(index).is_some_and(is_twin) {
                index = blocks.len();
                blocks.push((part, block));
                counts.push(0);
            }
            counts[index] += 1;
            of_part.push(index);
        }
        for ((part, block), &count) in blocks.iter_mut().zip(&counts) {
            if count > 1 {
                *block = builder.block(part, count)?;
            }
        }
        let firsts = blocks.iter().map(|block| block.0).collect();
        Ok((
            Self {
                firsts,
                counts,
                of_part,
            },
            blocks,
        ))
    }
}
