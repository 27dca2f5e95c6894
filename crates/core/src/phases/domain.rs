//! The search for prices at which every block is bounded, by projections onto the domain cuts.

use super::feasibility::Feasibility;
use super::newton::NewtonSteps;
use super::phase::{Next, Phase};
use crate::error::Error;
use crate::master::{Accuracy, Goal, MasterStep};
use crate::model::{Centre, CutModel};
use crate::search::{Pass, Query, REQUIRED_WORK, STEP_ACCURACY, Search};
use crate::vector::max_norm;

/// A rough projection may be this many times as long as the worst miss. Cuts that contradict each
/// other seem met far enough out, where rounding error hides their costs.
const FARTHEST: f64 = 1e4;
/// So many passes without a new domain cut end the search.
const MOST_IDLE_PASSES: usize = 6;
/// The least step from prices without a bound, as a share of an ordinary one.
const NUDGE: f64 = 1e-2;

#[derive(Default)]
pub(super) struct Domain {
    /// Whether it begins a solve, and so leads on to Newton steps.
    is_first: bool,
    /// Whether it goes on until the certifier accepts the value as a bound.
    needs_proof: bool,
    idle_passes: usize,
}

impl Domain {
    pub(super) fn first() -> Self {
        Self {
            is_first: true,
            ..Self::default()
        }
    }

    /// Replaces the centre by prices near it whose value is a proven bound.
    pub(super) fn for_proof() -> Self {
        Self {
            needs_proof: true,
            ..Self::default()
        }
    }

    fn leave(&self, pass: Option<Pass>) -> Next {
        match self.is_first {
            true => Next::HandOver(Box::new(NewtonSteps::default()), pass),
            false => Next::Return,
        }
    }
}

impl Phase for Domain {
    fn advance(&mut self, search: &mut Search<'_>, pass: Option<Pass>) -> Result<Next, Error> {
        let Some(pass) = pass else {
            if self.is_first && search.state.value.is_finite() {
                return Ok(self.leave(None));
            }
            let mut prices = search.state.centre.clone();
            search.terms.clamp(&mut prices, 1.0);
            return Ok(Next::Evaluate(match self.needs_proof {
                true => exactly_projected(search, prices),
                false => Query::at(prices),
            }));
        };
        search.state.centre.clone_from(&pass.prices);
        search.state.value = pass.value();
        self.idle_passes = if pass.new_cuts == 0 {
            self.idle_passes + 1
        } else {
            0
        };
        if pass.value().is_finite() {
            let is_done = !self.needs_proof || pass.dual.bound().is_some() || pass.new_cuts == 0;
            return Ok(match is_done {
                true => self.leave(Some(pass)),
                false => Next::Evaluate(exactly_projected(search, pass.prices.clone())),
            });
        }
        if self.idle_passes > MOST_IDLE_PASSES {
            return Ok(Next::HandOver(Box::new(Feasibility::new(usize::MAX)), None));
        }
        let centre = Centre {
            prices: &pass.prices,
            cost_weight: 1.0,
            scales: &search.state.scales.of_rows,
            is_inside: false,
        };
        let model = CutModel::of_domain(&search.state.bundle, search.terms, centre);
        let depth = model.master.deepest_miss();
        let rough = || depth.is_normal() && self.idle_passes == 0 && !self.needs_proof;
        let step = search.timed(|search| rough().then(|| nearest(search, &model, depth))?);
        Ok(Next::Evaluate(match step {
            Some(step) => search.query(search.moved(&pass.prices, &step, 1.0)),
            None => match exactly_projected(search, pass.prices.clone()) {
                query if query.prices != pass.prices => query,
                _ => {
                    let prices = step_without_bound(search);
                    search.query(prices)
                }
            },
        }))
    }
}

fn exactly_projected(search: &mut Search<'_>, prices: Vec<f64>) -> Query {
    Query::at(
        search
            .project(&prices, 1.0, REQUIRED_WORK)
            .unwrap_or(prices),
    )
}

/// A rough projection, which ends well inside the cuts where they leave room.
fn nearest(search: &Search<'_>, model: &CutModel, depth: f64) -> Option<MasterStep> {
    let goal = Goal {
        penalty: 1.0,
        level: None,
        distance: depth,
        accuracy: Accuracy {
            relative: 0.0,
            absolute: depth * depth,
            tolerable: FARTHEST * depth * depth,
        },
        stop: search.stop,
    };
    let step = model.master.try_solve(&goal)?;
    (max_norm(&step.step) <= FARTHEST * depth).then_some(step)
}

/// The next prices where no domain cut is missed: a block has broken down, or falls without a
/// ray as a logarithm does. The cuts of its far points lead back; a nudge does the rest.
fn step_without_bound(search: &mut Search<'_>) -> Vec<f64> {
    let model = search.model();
    let guide = search.guide(&model, STEP_ACCURACY);
    let goal = guide.goal(guide.slope / guide.distance, guide.distance);
    let mut step = search.timed(|_| model.master.solve(&goal));
    let least = NUDGE * guide.distance;
    if max_norm(&step.step) < least {
        let nudge = |row: usize| least * ((row + search.state.iterations) as f64).sin();
        step.step = (0..step.step.len()).map(nudge).collect();
    }
    search.moved(&search.state.centre, &step, 1.0)
}
