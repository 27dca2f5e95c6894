//! Which splits the barrier method solves.

use levelcut_formats::Model;

use crate::program::dual_form::MANY_ROWS;
use crate::program::layout::Layout;

/// Blocks form a chain if at least this share of what ties them joins only two.
const LINK_SHARE: f64 = 0.9;
/// With fewer blocks than this, nearly everything joins only two.
const SHORTEST_CHAIN: usize = 4;

/// Whether the model is a linear program.
pub(in crate::program) fn can_take(model: &Model) -> bool {
    model.hessian().nonzeros() == 0 && !model.has_integers()
}

/// Whether cuts would take many passes: the blocks have both shared columns and coupling rows, or
/// form a chain. Few ties are left to the cuts, which end at a vertex.
pub(in crate::program) fn suits(model: &Model, layout: &Layout) -> bool {
    if layout.coupling_rows() <= MANY_ROWS || !can_take(model) {
        return false;
    }
    // For each row, the number of blocks whose own columns it holds, and the latest of them.
    let mut reach = vec![(0_u32, u32::MAX); model.rows().len()];
    let mut copies = vec![0_u32; model.columns().len()];
    for (block, part) in (0..).zip(&layout.parts) {
        for member in &part.members {
            copies[member.column] += 1;
            for (row, _) in (model.matrix().column(member.column)).filter(|_| !member.is_shared()) {
                let (count, latest) = reach[row];
                reach[row] = (count + u32::from(latest != block), block);
            }
        }
    }
    let rows = layout.coupling.iter().map(|&row| reach[row].0);
    let rows = rows.filter(|&blocks| blocks > 1);
    let columns = (layout.shared_columns.iter()).map(|&column| copies[column]);
    let has_both = rows.clone().count() > 0 && columns.len() > 0;
    let ties = rows.chain(columns);
    let links = ties.clone().filter(|&blocks| blocks == 2).count();
    let is_chain = (SHORTEST_CHAIN..=links + 1).contains(&layout.parts.len())
        && links as f64 >= LINK_SHARE * ties.count() as f64;
    has_both || is_chain
}
