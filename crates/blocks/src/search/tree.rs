//! The loop of the search. It shares its work between branching and the heuristics, by how well each
//! heuristic has done lately.

use std::sync::Arc;
use std::time::Instant;

use levelcut_core::certify::Standard;
use levelcut_core::{Error, Settings, Status};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::Searched;
use super::branch::{Pseudocosts, Split, score};
use super::incumbent::Incumbent;
use super::neighbourhood::{FIRST_SHARE, Kind};
use super::node::{Node, Precision, Shape};
use super::node_solver::{NodeSolver, Outcome};
use super::open::OpenNodes;
use super::options::Search;
use super::relaxation::Relaxation;
use super::restrictions::Restrictions;
use crate::event::{Event, SearchProgress};
use crate::run::Run;

/// A node closes its gap to at least this, and to this share of the search's gap: the one that is
/// left, and the one that is to be proven.
const ROUGHEST: f64 = 1e-4;
const SHARE_OF_GAP: f64 = 0.5;
/// The work of an effort of 1.
const EFFORT: f64 = 250_000.0;
/// Any effort allows so many times the work of the first dive.
const AFTER_DIVE: f64 = 1.8;
/// A solution that may be further than this from the best gets so much more effort (less, if
/// the effort itself is below 1),
const POOR: f64 = 1e-2;
const POOR_EFFORT: f64 = 7.0;
/// and the lack of one so much more, and at least so many nodes however large they are.
const NO_SOLUTION_EFFORT: f64 = 60.0;
const LEAST_NODES: usize = 20;
/// A node tries at most so many splits of which nothing is known yet.
const TRIED_SPLITS: usize = 3;
/// The search stays with a child whose bound is within this share of the gap from the least.
const PLUNGE: f64 = 0.25;
/// The work of a heuristic counts this much after a success.
const SUCCESS_WEIGHT: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Heuristic {
    Dive,
    /// In the model's own way, if it has one.
    Improve(Kind),
    /// On the relaxation, whose bounds prune far more where the LP is weak.
    Explore(Kind),
}

impl Heuristic {
    /// What each failure in a row adds to the weight of its work. Exploring comes back soonest: it
    /// fails cheaply, and its neighbourhoods differ most from one turn to the next.
    fn discouragement(self) -> f64 {
        match self {
            Self::Explore(_) => 0.15,
            Self::Dive | Self::Improve(_) => 1.0,
        }
    }
}

/// In the order in which they are tried.
const HEURISTICS: [Heuristic; 6] = [
    Heuristic::Improve(Kind::Disputed),
    Heuristic::Dive,
    Heuristic::Explore(Kind::Doubtful),
    Heuristic::Improve(Kind::Doubtful),
    Heuristic::Improve(Kind::Blocks),
    Heuristic::Improve(Kind::Window),
];

/// A heuristic with its record.
struct Account {
    heuristic: Heuristic,
    /// Its work so far, weighted by its failures. It runs whenever branching has done more.
    debt: f64,
    /// Since it last found a better solution.
    failures: usize,
    /// The size of its next neighbourhood.
    share: f64,
}

pub(super) struct Tree<'a, 'r> {
    pub(super) solver: NodeSolver<'a>,
    run: &'a mut Run<'r>,
    pub(super) incumbent: Incumbent,
    pub(super) open: OpenNodes,
    pub(super) pseudocosts: Pseudocosts,
    pub(super) chance: ChaCha8Rng,
    pub(super) dives: usize,
    /// How closely the nodes of a dive are solved.
    pub(super) dive_precision: Precision,
    /// The work at which the effort is spent, as things stand.
    pub(super) most_work: f64,
    /// The work up to the end of the first dive.
    first_work: Option<usize>,
    nodes: usize,
    began: Instant,
}

pub(super) fn search(
    relaxation: &mut dyn Relaxation,
    mut search: Search<'_>,
    settings: &Settings,
    run: &mut Run<'_>,
) -> Result<Searched, Error> {
    let standard = Standard::new(settings, relaxation.least_cost().unwrap_or(0.0));
    let gap = search.gap.max(settings.tolerance);
    let mut tree = Tree {
        solver: NodeSolver {
            shape: Arc::new(Shape::new(relaxation.integers(), &search)),
            relaxation,
            stop: run.stop(settings),
            tolerance: settings.tolerance.min(SHARE_OF_GAP * gap),
            rough: ROUGHEST.min(search.effort.map_or(SHARE_OF_GAP * gap, |_| ROUGHEST)),
            iterations: 0,
            work: 0,
        },
        run,
        incumbent: Incumbent::new(standard, gap, search.objective_step),
        open: OpenNodes::new(search.max_open_nodes),
        pseudocosts: Pseudocosts::default(),
        chance: ChaCha8Rng::seed_from_u64(0),
        dives: 0,
        dive_precision: Precision::Hasty,
        most_work: f64::INFINITY,
        first_work: None,
        nodes: 1,
        began: Instant::now(),
    };
    tree.incumbent.offer(search.start.take());
    let status = tree.run(&search)?;
    let progress = tree.report();
    Ok(Searched {
        status,
        best: tree.incumbent.best,
        bound: progress.bound,
        gap: progress.gap,
        nodes: progress.nodes,
        iterations: tree.solver.iterations,
        seconds: progress.seconds,
    })
}

impl Tree<'_, '_> {
    fn run(&mut self, search: &Search<'_>) -> Result<Status, Error> {
        let root = match search.root.and_then(|root| self.solver.adopt(root)) {
            Some(root) => root,
            None => {
                let none = Restrictions::none(self.solver.shape.integers.len());
                self.solve(none, None, Precision::Rough)?
            }
        };
        if matches!(root, Outcome::Unbounded) {
            self.open.retire(f64::NEG_INFINITY);
            return Ok(Status::Unbounded);
        }
        self.add(root, false);
        let heuristics = HEURISTICS.into_iter().filter(|_| search.has_heuristics);
        let mut accounts = Vec::from_iter(heuristics.map(|heuristic| Account {
            heuristic,
            debt: 0.0,
            failures: 0,
            share: FIRST_SHARE,
        }));
        // Each heuristic gets a first turn before any branching.
        let mut branching_work = 0;
        loop {
            self.most_work = search
                .effort
                .map_or(f64::INFINITY, |effort| self.allowance(effort));
            if let Some(status) = self.ending(search) {
                return Ok(status);
            }
            // A node that is solved more roughly than the gap that is left cannot show what closes it.
            if let Some(gap) = self.report().gap {
                let needed = (SHARE_OF_GAP * gap).max(self.solver.tolerance);
                self.solver.rough = self.solver.rough.min(needed);
            }
            let next = self
                .open
                .peek()
                .filter(|node| !self.incumbent.closes(node.bound));
            let next = next.filter(|node| self.dives == 0 || !node.is_whole());
            let has_best = self.incumbent.best.is_some();
            // Where even the root is dear, further solves are better spent on it.
            let is_dear =
                has_best && self.nodes == 1 && next.is_some_and(|node| node.is_unfinished);
            let is_due = |account: &&mut Account| {
                account.debt <= branching_work as f64
                    && match account.heuristic {
                        Heuristic::Dive => !is_dear,
                        Heuristic::Explore(_) => has_best && !is_dear,
                        Heuristic::Improve(kind) => has_best || kind == Kind::Disputed,
                    }
            };
            match next.zip(accounts.iter_mut().find(is_due)) {
                Some((node, account)) => self.try_heuristic(account, &node.clone())?,
                None => {
                    let before = self.solver.work;
                    self.branch()?;
                    branching_work += self.solver.work - before;
                }
            }
        }
    }

    /// The work that an effort allows, by how good the best solution is.
    fn allowance(&self, effort: f64) -> f64 {
        let more = match self.incumbent.gap(self.open.bound()) {
            Some(gap) if gap <= POOR => 0.0,
            Some(_) => POOR_EFFORT,
            None if self.nodes < LEAST_NODES => return f64::INFINITY,
            None => NO_SOLUTION_EFFORT,
        };
        let first = self.first_work.map_or(0.0, |work| AFTER_DIVE * work as f64);
        ((effort + more * effort.min(1.0)) * EFFORT).max(first)
    }

    /// Why the search ends now, if it does.
    fn ending(&self, search: &Search<'_>) -> Option<Status> {
        let bound = self.open.bound();
        if self.incumbent.closes(bound) {
            Some(
                self.incumbent
                    .objective()
                    .map_or(Status::Infeasible, |_| Status::Optimal),
            )
        } else if let Some(status) = self.solver.stop.status() {
            Some(status)
        } else if self.open.len() == 0 {
            Some(Status::NumericalTrouble)
        } else {
            let is_over =
                self.nodes >= search.max_nodes || self.solver.work as f64 > self.most_work;
            (is_over && (self.dives > 0 || self.nodes > 1 || !search.has_heuristics))
                .then_some(Status::IterationLimit)
        }
    }

    fn report(&mut self) -> SearchProgress {
        let (least, objective) = (self.open.bound(), self.incumbent.objective());
        let bound = self
            .incumbent
            .lifted(least)
            .min(objective.unwrap_or(f64::INFINITY));
        let progress = SearchProgress {
            objective,
            bound: Some(bound).filter(|bound| bound.is_finite()),
            gap: self.incumbent.gap(least),
            nodes: self.nodes,
            open_nodes: self.open.len(),
            iterations: self.solver.iterations,
            seconds: self.began.elapsed().as_secs_f64(),
        };
        self.run.tell(&Event::Search(progress));
        progress
    }

    fn try_heuristic(&mut self, account: &mut Account, node: &Node) -> Result<(), Error> {
        let (work, objective) = (self.solver.work, self.incumbent.objective());
        match account.heuristic {
            Heuristic::Dive => self.dive(node)?,
            Heuristic::Improve(kind) => self.improve((kind, true), &mut account.share, node)?,
            Heuristic::Explore(kind) => self.improve((kind, false), &mut account.share, node)?,
        }
        if self.incumbent.objective() == objective {
            account.failures += 1;
        } else {
            account.failures = 0;
        }
        if self.dives > 0 {
            self.first_work.get_or_insert(self.solver.work);
        }
        let weight = SUCCESS_WEIGHT + account.heuristic.discouragement() * account.failures as f64;
        account.debt += weight * (self.solver.work - work).max(1) as f64;
        Ok(())
    }

    /// Solves a node of the tree. Its bound is never below its parent's.
    fn solve(
        &mut self,
        restrictions: Restrictions,
        parent: Option<&Node>,
        precision: Precision,
    ) -> Result<Outcome, Error> {
        let (incumbent, task) = (&self.incumbent, (restrictions, precision));
        let is_enough = |bound| incumbent.closes(bound);
        let (outcome, candidate) = self.solver.solve(task, parent, &is_enough)?;
        self.incumbent.offer(candidate);
        let Some(parent) = parent else {
            return Ok(outcome);
        };
        let bound = outcome.bound().max(parent.bound);
        Ok(match outcome {
            Outcome::Solved(node) => Outcome::Solved(Box::new(Node { bound, ..*node })),
            _ => Outcome::Bound(bound),
        })
    }

    fn add(&mut self, outcome: Outcome, is_urgent: bool) {
        match outcome {
            Outcome::Solved(node) if !self.incumbent.closes(node.bound) => {
                self.open.push(*node, is_urgent);
            }
            closed => self.open.retire(closed.bound()),
        }
    }

    /// Replaces the next open node by its children.
    fn branch(&mut self) -> Result<(), Error> {
        let Some(node) = self.open.pop() else {
            return Ok(());
        };
        if !self.incumbent.closes(node.bound) && node.is_whole() {
            self.close(&node)?;
        }
        if self.incumbent.closes(node.bound) {
            self.open.retire(node.bound);
            return Ok(());
        }
        // The root's bound holds for every node, so it is worth finishing while it still rises.
        if node.is_unfinished && self.nodes == 1 {
            let mut further =
                self.solve(node.restrictions.clone(), Some(&node), Precision::Rough)?;
            if let Outcome::Solved(own) = &mut further {
                own.is_unfinished &= own.bound > node.bound;
            }
            self.add(further, true);
            return Ok(());
        }
        let is_rough = node.precision != Precision::Fine;
        let Some(mut children) = self.children(&node)? else {
            // A finer solve shows the slivers that a rough one hides.
            let finer = match is_rough {
                true => self.solve(node.restrictions.clone(), Some(&node), Precision::Fine)?,
                false => Outcome::Bound(node.bound),
            };
            self.add(finer, true);
            return Ok(());
        };
        self.nodes += 2;
        children.sort_by(|a, b| b.bound().total_cmp(&a.bound()));
        let [worse, better] = children;
        let least = self.open.bound().min(better.bound());
        let reach = self
            .incumbent
            .objective()
            .map(|best| least + PLUNGE * (best - least));
        let plunges = reach.is_none_or(|reach| better.bound() <= reach);
        self.add(worse, false);
        self.add(better, plunges);
        Ok(())
    }

    /// The two sides of the best split, if the node has any.
    fn children(&mut self, node: &Node) -> Result<Option<[Outcome; 2]>, Error> {
        let mut best: Option<(f64, [Outcome; 2])> = None;
        for split in self.pseudocosts.ranked(node).iter().take(TRIED_SPLITS) {
            if best
                .as_ref()
                .is_some_and(|best| best.0 >= self.pseudocosts.score(split))
            {
                break;
            }
            let is_known = self.pseudocosts.is_known(split);
            let (gains, sides) = self.try_split(node, split)?;
            let closes = sides.iter().any(|side| self.incumbent.closes(side.bound()));
            if closes || best.as_ref().is_none_or(|best| score(gains) > best.0) {
                best = Some((score(gains), sides));
            }
            if closes || is_known || self.solver.stop.is_due() {
                break;
            }
        }
        Ok(best.map(|best| best.1))
    }

    fn try_split(&mut self, node: &Node, split: &Split) -> Result<([f64; 2], [Outcome; 2]), Error> {
        // Without a solution to cut it off, an infeasible node has to be noticed.
        let precision = self
            .incumbent
            .objective()
            .map_or(Precision::Rough, |_| Precision::Hasty);
        let mut side = |is_up| self.solve(split.side(node, is_up), Some(node), precision);
        let sides = [side(false)?, side(true)?];
        let most = self.incumbent.objective().unwrap_or(f64::INFINITY);
        let gains = [0, 1].map(|side| (sides[side].bound().min(most) - node.bound).max(0.0));
        self.pseudocosts.learn(split, gains);
        Ok((gains, sides))
    }
}
