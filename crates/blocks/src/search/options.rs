//! What a search aims for, and what it may start from.

use levelcut_core::{Error, Solution};

use super::guide::{Candidate, Guide};

/// The goal and the limits of [`Solver::search`](crate::Solver::search), and what the caller knows
/// that helps it.
///
/// ```
/// use levelcut_blocks::{Program, ProgramBlock, Run, Search, Solver};
/// use levelcut_core::{Row, Settings};
///
/// let (mut solver, mut vans) = (Solver::new(), Program::new());
/// let trips = vans.add_integer_column(5.0, 0.0, 4.0);
/// vans.add_usage(solver.add_row(Row::at_least(7.0)), trips, 3.0);
/// solver.add_block("vans", ProgramBlock::new(vans)?);
/// let searched = solver.search(&Settings::default(), Search::new().with_gap(1e-3), Run::new())?;
/// assert_eq!(searched.best.map(|best| best.objective), Some(15.0));
/// # Ok::<(), levelcut_core::Error>(())
/// ```
pub struct Search<'a> {
    pub(super) gap: f64,
    pub(super) effort: Option<f64>,
    pub(super) max_nodes: usize,
    pub(super) max_open_nodes: usize,
    pub(super) objective_step: Option<(f64, f64)>,
    pub(super) twins: Option<Vec<usize>>,
    pub(super) copies: Vec<Vec<(usize, usize)>>,
    pub(super) block_work: usize,
    pub(super) has_heuristics: bool,
    pub(super) root: Option<&'a Solution>,
    pub(super) start: Option<Candidate>,
    pub(super) guide: Option<&'a mut dyn Guide>,
}

impl Default for Search<'_> {
    fn default() -> Self {
        Self {
            gap: Self::DEFAULT_GAP,
            effort: None,
            max_nodes: usize::MAX,
            max_open_nodes: Self::DEFAULT_OPEN_NODES,
            objective_step: None,
            twins: None,
            copies: Vec::new(),
            block_work: 0,
            has_heuristics: true,
            root: None,
            start: None,
            guide: None,
        }
    }
}

impl<'a> Search<'a> {
    /// The gap at which a search ends, unless it is given another.
    pub const DEFAULT_GAP: f64 = 1e-4;
    /// The size of the pool of open nodes, unless it is given another.
    pub const DEFAULT_OPEN_NODES: usize = 5_000;

    /// A search that goes on until the default gap is proven.
    pub fn new() -> Self {
        Self::default()
    }

    /// Ends once the best solution is proven to be within this share of the optimum. A gap below the
    /// tolerance of the settings counts as that tolerance.
    #[must_use]
    pub fn with_gap(mut self, gap: f64) -> Self {
        self.gap = gap;
        self
    }

    /// Ends after a fixed amount of work, which is the same in every run. An effort of 1 is a
    /// fraction of a second, but always allows one dive. A solution that is not proven to be within
    /// 1% gets more, and the lack of one more still.
    #[must_use]
    pub fn with_effort(mut self, effort: f64) -> Self {
        self.effort = Some(effort);
        self
    }

    /// Ends once so many nodes have been solved.
    #[must_use]
    pub fn with_max_nodes(mut self, nodes: usize) -> Self {
        self.max_nodes = nodes;
        self
    }

    /// Bounds the memory. While so many nodes are open the search goes depth first, which opens no
    /// more than one further node for each level and loses no solution.
    #[must_use]
    pub fn with_max_open_nodes(mut self, nodes: usize) -> Self {
        self.max_open_nodes = nodes;
        self
    }

    /// Says that every integer solution costs `offset` plus a whole multiple of `step`, so that
    /// bounds can be rounded up.
    #[must_use]
    pub fn with_objective_step(mut self, step: f64, offset: f64) -> Self {
        self.objective_step = Some((step, offset));
        self
    }

    /// Names the blocks that are equal in every number: a class for each block, counted from 0 in the
    /// order in which they first appear. Those of a class are solved once, and are not told apart in
    /// branching. Lazy rows must treat them alike.
    #[must_use]
    pub fn with_twins(mut self, classes: Vec<usize>) -> Self {
        self.twins = Some(classes);
        self
    }

    /// Names sets of `(block, integer variable)` that the coupling rows keep equal, as the copies of a
    /// first-stage decision. A limit on one then holds for all. Their blocks must not have twins.
    #[must_use]
    pub fn with_copies(mut self, copies: Vec<Vec<(usize, usize)>>) -> Self {
        self.copies = copies;
        self
    }

    /// Says what the blocks' solves add to the [work](super::Completion::work) of one pass.
    #[doc(hidden)]
    #[must_use]
    pub fn with_block_work(mut self, work: usize) -> Self {
        self.block_work = work;
        self
    }

    /// Leaves out dives and neighbourhoods, for a relaxation that finds its own solutions.
    #[doc(hidden)]
    #[must_use]
    pub fn without_heuristics(mut self) -> Self {
        self.has_heuristics = false;
        self
    }

    /// Starts from a solve of the same problem, whose bound it takes on trust. With twins that solve
    /// has one block for each class, with the cost and usage of all its members.
    #[must_use]
    pub fn with_root(mut self, root: &'a Solution) -> Self {
        self.root = Some(root);
        self
    }

    /// Starts with a solution, which it takes on trust.
    #[must_use]
    pub fn with_start(mut self, start: Candidate) -> Self {
        self.start = Some(start);
        self
    }

    /// Lets a model add lazy rows, check solutions, and round in its own way.
    #[must_use]
    pub fn with_guide(mut self, guide: &'a mut dyn Guide) -> Self {
        self.guide = Some(guide);
        self
    }

    /// A search with the same gap and limits, and nothing else.
    #[doc(hidden)]
    pub fn limits<'b>(&self) -> Search<'b> {
        Search {
            gap: self.gap,
            effort: self.effort,
            max_nodes: self.max_nodes,
            max_open_nodes: self.max_open_nodes,
            ..Search::default()
        }
    }

    /// Names the first thing that is out of range, for a problem of so many blocks.
    #[doc(hidden)]
    pub fn validate(&self, blocks: usize) -> Result<(), Error> {
        let mut classes = 0;
        let are_in_order = self.twins.iter().flatten().all(|&class| {
            classes += usize::from(class == classes);
            class < classes
        });
        let classes = self.twins.as_ref().map_or(blocks, |_| classes);
        let point = self.root.and_then(|root| root.point.as_ref());
        let is_step = |(step, offset): (f64, f64)| step > 0.0 && (step + offset).is_finite();
        let rules = [
            (
                (0.0..1.0).contains(&self.gap),
                "the integer gap must be at least 0 and below 1",
            ),
            (
                self.effort.is_none_or(|effort| effort >= 0.0),
                "the effort must be at least 0",
            ),
            (
                self.objective_step.is_none_or(is_step),
                "the objective's step must be positive and finite",
            ),
            (
                are_in_order && (self.twins.as_ref()).is_none_or(|twins| twins.len() == blocks),
                "twins need a class for each block, counted from 0 in the order of appearance",
            ),
            (
                self.copies.iter().flatten().all(|copy| copy.0 < blocks),
                "a copy names a block that does not exist",
            ),
            (
                point.is_none_or(|point| point.blocks.len() == classes),
                "the root needs a mix for each block, or for each class of twins",
            ),
            (
                (self.start.as_ref())
                    .is_none_or(|start| start.plans.len() == blocks && start.objective.is_finite()),
                "the start needs a plan for each block, and a finite objective",
            ),
        ];
        match rules.iter().find(|rule| !rule.0) {
            Some(rule) => Err(Error::Invalid(rule.1.to_owned())),
            None => Ok(()),
        }
    }
}
