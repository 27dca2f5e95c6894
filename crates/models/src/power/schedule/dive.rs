//! The search for a commitment: one dive, then further ones while the work allows.

use std::rc::Rc;

use levelcut_core::Error;

use super::node::{Node, Precision};
use super::relaxer::Relaxer;
use super::rounding::{Rounding, Step};

/// A share of the cost that is not worth a further solve.
const NEGLIGIBLE: f64 = 2e-4;
/// The [work](Relaxer::work) after which a schedule in hand is no longer improved: about one dive
/// for a hundred units over two days, and a thorough search for ten.
const WORK_TO_IMPROVE: usize = 1_000_000;
/// Without a schedule, the search ends after so many dives once that work is done twenty times over.
const LEAST_DIVES: usize = 10;

/// A step that the search has not taken yet.
struct Branch {
    parent: Rc<Node>,
    step: Step,
}

struct Search<'s, 'a, 'r> {
    relaxer: &'s mut Relaxer<'a, 'r>,
    branches: Vec<Branch>,
    best: Option<Node>,
    negligible: f64,
}

/// The cheapest node found in which every commitment is fixed. `root` is solved.
pub(super) fn search(relaxer: &mut Relaxer<'_, '_>, root: Node) -> Result<Option<Node>, Error> {
    let negligible = NEGLIGIBLE * root.value.abs();
    let mut search = Search {
        relaxer,
        branches: Vec::new(),
        best: None,
        negligible,
    };
    search.dive(Some(root))?;
    for dives in 1.. {
        let work = search.relaxer.work;
        let is_spent = match search.best {
            Some(_) => work >= WORK_TO_IMPROVE,
            None => work >= 20 * WORK_TO_IMPROVE && dives >= LEAST_DIVES,
        };
        let Some(branch) = search
            .next_branch()
            .filter(|_| !is_spent && !search.relaxer.is_stopped)
        else {
            break;
        };
        let child = search.take(&branch.parent, branch.step)?;
        search.dive(child)?;
    }
    Ok(search.best)
}

impl Search<'_, '_, '_> {
    fn dive(&mut self, mut next: Option<Node>) -> Result<(), Error> {
        while let Some(node) = next.filter(|node| self.is_promising(node)) {
            let node = Rc::new(node);
            let rounding = Rounding::new(&self.relaxer.rules, &node);
            let others = match (rounding.is_whole(), node.precision) {
                (false, _) => &[Step::Split { agree: false }, Step::Split { agree: true }][..],
                (true, Precision::Rough) => &[Step::Refine],
                (true, Precision::Fine) => &[],
            };
            self.branches.extend(others.iter().map(|&step| Branch {
                parent: Rc::clone(&node),
                step,
            }));
            if rounding.stake() <= self.negligible {
                return self.take(&node, Step::Close).map(drop);
            }
            next = self.take(&node, Step::Nearest)?;
            if next
                .as_ref()
                .is_none_or(|child| child.value > node.value + self.negligible)
            {
                let children = next.into_iter().chain(self.take(&node, Step::Up)?);
                next = children.min_by(|a, b| a.value.total_cmp(&b.value));
            }
        }
        Ok(())
    }

    /// The node that a step leads to, if it is feasible and has commitments left to decide.
    fn take(&mut self, parent: &Node, step: Step) -> Result<Option<Node>, Error> {
        let fixings = Rounding::new(&self.relaxer.rules, parent).fixings(step);
        let precision = match step {
            Step::Close | Step::Refine => Precision::Fine,
            _ => parent.precision,
        };
        let child = self.relaxer.solve(fixings, parent, precision)?;
        if step != Step::Close {
            return Ok(child);
        }
        let leaves = self.best.take().into_iter().chain(child);
        self.best = leaves.min_by(|a, b| a.value.total_cmp(&b.value));
        Ok(None)
    }

    fn is_promising(&self, node: &Node) -> bool {
        self.best
            .as_ref()
            .is_none_or(|best| node.value < best.value - self.negligible)
    }

    /// The latest branch while any schedule will do, and after that the one with the lowest bound.
    fn next_branch(&mut self) -> Option<Branch> {
        if self.best.is_some() {
            self.branches
                .sort_by(|a, b| b.parent.value.total_cmp(&a.parent.value));
        }
        self.branches
            .pop()
            .filter(|branch| self.is_promising(&branch.parent))
    }
}
