//! The search for a commitment: one dive, then branch and bound while the work allows.

use levelcut_core::Error;

use super::node::{Node, Precision};
use super::relaxer::Relaxer;
use super::rounding::{Rounding, Step};

/// A share of the cost that is not worth a further solve.
const NEGLIGIBLE: f64 = 2e-4;
/// A schedule that may be further than this from the best deserves more work.
const POOR: f64 = 1e-2;
/// The [work](Relaxer::work) after which a good schedule is no longer improved: about one dive for
/// a hundred units over two days. A poor one gets 8 times as much, and the lack of one 20 times.
const WORK: usize = 1_000_000;
/// Without a schedule the search takes at least so many nodes, however large they are.
const LEAST_NODES: usize = 10;

struct Search<'s, 'a, 'r> {
    relaxer: &'s mut Relaxer<'a, 'r>,
    best: Option<Node>,
    /// The size of the root's cost.
    size: f64,
}

/// The cheapest node found in which every commitment is fixed. `root` is solved.
pub(super) fn search(relaxer: &mut Relaxer<'_, '_>, root: Node) -> Result<Option<Node>, Error> {
    let mut search = Search {
        relaxer,
        best: None,
        size: root.value.abs(),
    };
    // By falling value. Together they hold every schedule that is still of interest.
    let mut open = vec![root];
    let mut nodes = 0_usize;
    while let Some(node) = open.pop().filter(|node| search.is_promising(node)) {
        let is_whole = Rounding::new(&search.relaxer.rules, &node).is_whole();
        // Dives thin out as the tree grows.
        if is_whole || nodes.isqrt().pow(2) == nodes {
            search.dive(&node)?;
        }
        nodes += 1;
        if search.is_spent(nodes, node.value) {
            break;
        }
        let steps = match (is_whole, node.precision) {
            _ if !search.is_promising(&node) => &[][..],
            (false, _) => &Step::SPLITS,
            (true, Precision::Rough) => &[Step::Refine],
            (true, Precision::Fine) => &[],
        };
        for &step in steps {
            open.extend(search.take(&node, step)?);
        }
        open.sort_by(|a, b| b.value.total_cmp(&a.value));
    }
    Ok(search.best)
}

impl Search<'_, '_, '_> {
    fn dive(&mut self, start: &Node) -> Result<(), Error> {
        let mut next = self.descend(start)?;
        while let Some(node) = next.filter(|node| self.is_promising(node)) {
            next = self.descend(&node)?;
        }
        Ok(())
    }

    /// The next node of a dive; `None` at a schedule or a dead end.
    fn descend(&mut self, node: &Node) -> Result<Option<Node>, Error> {
        let rounding = Rounding::new(&self.relaxer.rules, node);
        let (stake, is_whole) = (rounding.stake(), rounding.is_whole());
        let negligible = NEGLIGIBLE * self.size;
        if stake <= negligible {
            let leaf = self.take(node, Step::Close)?;
            if leaf.is_some() || is_whole {
                self.best = cheaper(self.best.take(), leaf);
                return Ok(None);
            }
        }
        let mut child = self.take(node, Step::Nearest)?;
        if child
            .as_ref()
            .is_none_or(|child| child.value > node.value + negligible)
        {
            child = cheaper(child, self.take(node, Step::Up)?);
        }
        if child.is_none() {
            for step in Step::SPLITS {
                child = cheaper(child, self.take(node, step)?);
            }
        }
        Ok(child)
    }

    /// The node that a step leads to, if it is feasible.
    fn take(&mut self, parent: &Node, step: Step) -> Result<Option<Node>, Error> {
        let fixings = Rounding::new(&self.relaxer.rules, parent).fixings(step);
        let precision = match step {
            Step::Close | Step::Refine => Precision::Fine,
            _ => parent.precision,
        };
        self.relaxer.solve(fixings, parent, precision)
    }

    fn is_promising(&self, node: &Node) -> bool {
        self.best
            .as_ref()
            .is_none_or(|best| node.value < best.value - NEGLIGIBLE * self.size)
    }

    fn is_spent(&self, nodes: usize, bound: f64) -> bool {
        let work = self.relaxer.work;
        self.relaxer.is_stopped
            || match &self.best {
                Some(best) if best.value <= bound + POOR * self.size => work >= WORK,
                Some(_) => work >= 8 * WORK,
                None => work >= 20 * WORK && nodes >= LEAST_NODES,
            }
    }
}

fn cheaper(first: Option<Node>, second: Option<Node>) -> Option<Node> {
    first
        .into_iter()
        .chain(second)
        .min_by(|a, b| a.value.total_cmp(&b.value))
}
