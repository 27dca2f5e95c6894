//! The plants whose periods depend on each other: thermal units and stores.
//!
//! A plan is a path through states, one for each period. Where one plan's state can follow another
//! plan's, the two can be spliced, so a few known plans stand for very many.

mod graph;
mod pool;
mod program;
mod store;
mod thermal;

use levelcut_core::certify::Violation;
use levelcut_core::{BlockError, Stop};

use crate::power::unit::{Offer, Stages};
use crate::power::{Convention, Operation, Unit};
pub(super) use graph::{Graph, Link};
pub(super) use pool::{AnyPool, Pool};
pub(super) use store::{Storage, levels};
pub(super) use thermal::Thermal;

/// Two levels of output or energy that differ by no more than this are one state,
const SAME_LEVEL: f64 = 1e-9;
/// and a step between states may break a limit by this much, which allows for that.
const STEP_ROUNDING: f64 = 1e-8;

/// What a plant does in one period.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Move {
    pub(super) cost: f64,
    /// What it injects at its bus.
    pub(super) power: f64,
    pub(super) reserve: f64,
    /// What a store takes; it gives that and `power`.
    pub(super) charge: f64,
    /// Its binary variables, as bits. Plans that agree in all of them can be averaged.
    pub(super) mode: u8,
}

/// A plant's reply to some prices.
pub(super) enum Reply<T> {
    /// A best plan, and a proven lower bound on any plan's weighted cost less earnings.
    Plan(T, f64),
    Infeasible,
    /// It was told to stop, or its solver broke down.
    Unknown,
}

/// A plan's cost and its breach of the plant's rules, from its values alone.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Audit {
    pub(super) running_cost: f64,
    pub(super) start_cost: f64,
    pub(super) violation: Violation,
}

impl Audit {
    fn require(&mut self, value: f64, lower: f64, upper: f64) {
        self.violation = self.violation.max(Violation::of_value(value, lower, upper));
    }

    pub(super) fn cost(&self) -> f64 {
        self.running_cost + self.start_cost
    }
}

pub(super) trait Plant: Send {
    /// All of a plan up to some period that matters for the rest of it.
    type State: Copy + Send;

    fn respond(
        &mut self,
        offer: Offer<'_>,
        stop: Stop<'_>,
    ) -> Result<Reply<Vec<Self::State>>, BlockError>;

    /// The move into `to` in period `now`, if the rules allow one. The first period has no `from`.
    /// Every path of such moves is a plan, and costs their sum.
    fn step(&self, now: usize, from: Option<&Self::State>, to: &Self::State) -> Option<Move>;

    fn is_same(one: &Self::State, other: &Self::State) -> bool;

    /// The number of binary variables in a period.
    fn bits(&self) -> usize;

    /// Fixes `(bit · periods + period, value)` in place of the earlier fixings.
    fn restrict(&mut self, fixings: &[(usize, bool)]) -> Result<(), BlockError>;

    fn audit(&self, plan: &[Move]) -> Audit;
}

impl Unit {
    /// For tests: what a pass makes of a valid unit under the rules of UnitCommitment.jl. That is its
    /// least cost less earnings, a plan, and that plan's violation; `None` if it has no plan.
    #[doc(hidden)]
    pub fn best_plan(&self, energy: &[f64], reserve: &[f64]) -> Option<(f64, Operation, f64)> {
        let rules = Stages::new(self, energy.len(), Convention::UnitCommitmentJl);
        let (mut pool, mut graph) = (
            Pool::new(Thermal::new(rules), energy.len()),
            Graph::default(),
        );
        let offer = Offer {
            energy,
            reserve,
            cost_weight: 1.0,
        };
        let Reply::Plan(_, value) = pool.respond(offer, Stop::default()).ok()? else {
            return None;
        };
        pool.connect(&|_| true, &mut graph);
        let steps = graph.plans().swap_remove(0).1;
        let audit = pool.audit(&steps);
        let plan = Operation {
            on: steps.iter().map(|step| step.mode.into()).collect(),
            power: steps.iter().map(|step| step.power).collect(),
            reserve: steps.iter().map(|step| step.reserve).collect(),
            cost: audit.cost(),
            ..Operation::default()
        };
        Some((value, plan, audit.violation.relative))
    }
}
