//! The search for integer solutions: branch and price on the blocks' own variables.
//!
//! A node is a set of limits on those variables, and is solved on the one engine, from its parent's
//! prices and the cuts that still hold.
//!
//! | file | job |
//! |---|---|
//! | `tree.rs` | the loop, and how it shares its work between branching and heuristics |
//! | `relaxation.rs` | what it asks of the solve of a node |
//! | `relaxer.rs`, `seat.rs` | that solve on the engine, in which equal blocks count as one |
//! | `branch.rs`, `open.rs` | where to split a node, and which node comes next |
//! | `dive.rs`, `neighbourhood.rs` | the heuristics |
//! | `incumbent.rs` | the best solution, and which bounds it closes |

mod branch;
mod dive;
mod guide;
mod incumbent;
mod neighbourhood;
mod node;
mod node_solver;
mod open;
mod options;
mod relaxation;
mod relaxer;
mod restrictions;
mod seat;
mod tree;

use std::borrow::BorrowMut;

use levelcut_core::{Block, Error, Settings, Status};

pub use guide::{Candidate, Completion, Guide, Neighbourhood};
pub use node::{Node, Pattern};
pub use options::Search;
pub use relaxation::{NodeTask, Payload, Relaxation, Relaxed};
pub use restrictions::Restrictions;

use crate::Team;
use crate::run::Run;
use crate::solver::Solver;
use relaxer::Relaxer;

/// The result of [`Solver::search`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Searched {
    /// `Optimal` if the gap that was asked for is proven, and `Infeasible` if it is proven that there
    /// is no integer solution. `Unbounded` speaks of the relaxation: there is then no optimum, whether
    /// or not there is a solution. `IterationLimit` stands for a limit on nodes or effort.
    pub status: Status,
    /// The best solution that was found.
    pub best: Option<Candidate>,
    /// No integer solution costs less.
    pub bound: Option<f64>,
    /// The relative distance between the two.
    pub gap: Option<f64>,
    /// The nodes of the tree that were solved.
    pub nodes: usize,
    /// Passes over the blocks, those of the heuristics included.
    pub iterations: usize,
    /// The time that it took.
    pub seconds: f64,
}

impl<B: Block> Solver<B> {
    /// Searches for the cheapest point in which every block's [`integers`](Block::integers) are whole.
    ///
    /// The time limit and the interrupt flag end the search with its best solution. The limit on
    /// iterations holds for each node. Afterwards the blocks are as they were, and lazy rows stay.
    /// On a cluster rank 0 runs the tree and the guide, and all ranks solve the blocks of each node.
    pub fn search<'r>(
        &mut self,
        settings: &Settings,
        mut search: Search<'_>,
        mut run: impl BorrowMut<Run<'r>>,
    ) -> Result<Searched, Error> {
        settings.validate()?;
        search.validate(self.blocks())?;
        self.revise_cuts();
        let run = run.borrow_mut();
        let quiet = Run::new().with_pool(run.pool(settings)?);
        let start = run.controls().prices.map(<[f64]>::to_vec);
        if (search.root).is_some_and(|root| root.prices.len() != self.coupling_rows()) {
            let fault = "the root needs a price for each coupling row";
            return Err(Error::Invalid(fault.to_owned()));
        }
        let mut unguided = guide::Unguided;
        let guide: &mut dyn Guide = match search.guide.take() {
            Some(guide) => guide,
            None => &mut unguided,
        };
        let team = run.take_team();
        let meet = |team: &Team| team.meet(self.digest(settings, run));
        let _meeting = team.as_ref().map(meet).transpose()?;
        let surroundings = (settings, quiet, team.as_ref());
        let mut relaxer = Relaxer::new(self, surroundings, start, &search, guide);
        let searched = match team.as_ref().filter(|team| !team.is_leader()) {
            Some(team) => relaxer.follow(team).and(Err(Error::NotLeader)),
            None => tree::search(&mut relaxer, search, settings, run),
        };
        let restored = relaxer.give_back();
        searched.and_then(|searched| restored.and(Ok(searched)))
    }
}

impl Search<'_> {
    /// The same search as [`Solver::search`], with nodes that a model solves in its own way. That
    /// relaxation is its own guide.
    #[doc(hidden)]
    pub fn on(
        self,
        relaxation: &mut dyn Relaxation,
        settings: &Settings,
        run: &mut Run<'_>,
    ) -> Result<Searched, Error> {
        settings.validate()?;
        self.validate(relaxation.integers().len())?;
        tree::search(relaxation, self, settings, run)
    }
}
