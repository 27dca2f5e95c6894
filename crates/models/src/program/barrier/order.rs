//! An order of elimination with little fill.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::lists::Lists;

/// The approximate minimum degree order of `count` nodes, of which those in a clique are neighbours.
pub(super) fn minimum_degree(count: usize, cliques: &Lists<u32>) -> Vec<usize> {
    let members = cliques.pairs();
    let of_nodes = Lists::gather(count, members.map(|(clique, node)| (node as usize, clique)));
    let (mut starts, mut earlier, mut seen) = (vec![0], Vec::new(), vec![usize::MAX; count]);
    for node in 0..count {
        for &clique in of_nodes.get(node) {
            for other in cliques.get(clique).iter().map(|&other| other as usize) {
                if other < node && std::mem::replace(&mut seen[other], node) != node {
                    earlier.push(other);
                }
            }
        }
        earlier[starts[node]..].sort_unstable();
        starts.push(earlier.len());
    }
    let pattern = SymbolicSparseColMatRef::new_checked(count, count, &starts, None, &earlier);
    let (mut order, mut places) = (vec![0; count], vec![0; count]);
    let mut memory = MemBuffer::new(amd::order_scratch::<usize>(count, earlier.len()));
    let (control, stack) = (amd::Control::default(), MemStack::new(&mut memory));
    amd::order(&mut order, &mut places, pattern, control, stack)
        .expect("indices of the machine's width cannot overflow");
    order
}
