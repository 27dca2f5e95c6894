//! The bundle method: proximal or level steps from the stability centre.
//!
//! Each step solves a master problem. Its solution gives the next prices, and its multipliers give
//! the mix of plans that is tested for optimality.

use super::domain::Domain;
use super::feasibility::Feasibility;
use super::phase::{Next, Phase};
use super::sleep::{free_rows, sleeping_rows, wakes};
use crate::answer::Answer;
use crate::chunks;
use crate::error::Error;
use crate::master::MasterStep;
use crate::model::CutModel;
use crate::rules::{self, Guide, Trial};
use crate::search::{AIM, POINT_ACCURACY, Pass, Query, STEP_ACCURACY, Search, WORTHWHILE};
use crate::vector::max_norm;

const MOST_WIDENINGS: usize = 10;
/// After so many widenings the blocks measure the mix whatever its cuts say of the violation,
/// because the cuts do not know a row's largest term.
const DOUBT_AFTER: usize = 3;
/// Blocks measure a mix once its cuts put it within this many tolerances of the bound. They may
/// find it cheaper, since the cuts overestimate a convex cost.
const NEAR: f64 = 10.0;
/// The iterations that are spent on a smaller violation once the tolerance itself is met.
const PATIENCE: usize = 10;
/// The accurate master expects a step of at least this share of the latest good one.
const LEAST_DISTANCE: f64 = 1e-3;
/// The blocks together may err by this share of a step's promise.
const BLOCK_ACCURACY: f64 = 0.05;
/// So many idle steps in a row show that rounding error has won.
const MOST_IDLE_STEPS: usize = 16;
/// So many searches for a proven bound near the centre do too.
const MOST_PROOFS: usize = 8;
/// A well-scaled problem is about done after so many passes. From then on the rows' units adapt.
const ADAPT_AFTER: usize = 20;
/// Prices that have grown by this factor without a feasible point may be a Farkas proof.
const GROWTH: f64 = 300.0;
/// So may those after this many iterations, and after every doubling of them.
const FIRST_DOUBT: usize = 200;
/// A search for a feasible point takes at least so many passes, or this share of those so far.
const LEAST_SEARCH: usize = 10;
const SEARCH_SHARE: usize = 10;

#[derive(Default)]
pub(super) struct BundleSteps {
    /// The step whose pass is under way.
    trial: Option<Proposal>,
    /// Steps in a row that brought nothing new, or that could promise nothing.
    idle_steps: usize,
    /// The iteration at which the incumbent first closed the gap.
    closed_at: Option<usize>,
    proofs: usize,
    /// The size of the prices and the iteration when infeasibility was last ruled out.
    checked: (f64, usize),
}

struct Proposal {
    /// How far above the centre's value the cuts put the new prices.
    promised: f64,
    length: f64,
    /// The value of the blocks' best cuts at the centre.
    blocks_value: f64,
    /// What the units adapt to if the centre moves.
    spreads: Option<Vec<f64>>,
}

/// What a master problem came to.
enum Solved {
    /// A step, and its promise.
    Step(MasterStep, f64),
    /// The mix has closed the gap, or has refuted the centre's value.
    Settled,
    /// The mix breaks sleeping rows, so the master must be built again.
    Woken,
}

impl Phase for BundleSteps {
    fn advance(&mut self, search: &mut Search<'_>, pass: Option<Pass>) -> Result<Next, Error> {
        let is_first = self.checked == (0.0, 0) && self.trial.is_none() && self.proofs == 0;
        let is_done = is_first && search.is_optimal();
        if !search.state.value.is_finite() || is_done {
            return Ok(Next::Return);
        }
        match (self.trial.take(), pass) {
            (Some(proposal), Some(pass)) => {
                self.learn(search, &proposal, &pass);
                if self.idle_steps >= MOST_IDLE_STEPS {
                    return Ok(Next::HandOver(Box::new(Feasibility::new(usize::MAX)), None));
                } else if let Some(query) = self.suspect_infeasibility(search) {
                    return Ok(Next::Evaluate(query));
                }
            }
            // The prices were no Farkas proof, so a search has to decide.
            (None, Some(_)) if search.state.iterations >= 2 * LEAST_SEARCH => {
                let passes = LEAST_SEARCH.max(search.state.iterations / SEARCH_SHARE);
                return Ok(Next::Call(Box::new(Feasibility::new(passes))));
            }
            _ => {}
        }
        if let Some(next) = self.propose(search)? {
            return Ok(next);
        }
        self.proofs += 1;
        Ok(match search.is_optimal() || self.proofs > MOST_PROOFS {
            true => Next::Return,
            false => Next::Call(Box::new(Domain::for_proof())),
        })
    }
}

impl BundleSteps {
    /// Solves the master problem, tests its point, and selects the cuts to keep. `None` if there is
    /// no need for a further step from this centre.
    fn propose(&mut self, search: &mut Search<'_>) -> Result<Option<Next>, Error> {
        let (mut asleep, accuracy) = match self.idle_steps {
            0 => (sleeping_rows(search), STEP_ACCURACY),
            _ => (free_rows(search), 0.0),
        };
        let (model, centre, mut step, promised) = loop {
            let awake = |(&price, &is_asleep): (&f64, &bool)| if is_asleep { 0.0 } else { price };
            let centre: Vec<f64> = search.state.centre.iter().zip(&asleep).map(awake).collect();
            let mut model = search.timed(|search| search.model_at(&centre, 1.0));
            let guide = search.guide(&model, accuracy);
            if asleep.contains(&true) {
                search.timed(|_| model.leave_out(&asleep));
            }
            match self.worthwhile_step(search, &mut model, &guide, &mut asleep)? {
                Solved::Step(step, promised) => break (model, centre, step, promised),
                Solved::Settled => return Ok(None),
                Solved::Woken => {}
            }
        };
        search.select_cuts(&model.references);
        let in_all_rows = |values: Vec<f64>| {
            let mut awake = values.into_iter();
            let value = |&is_asleep: &bool| if is_asleep { None } else { awake.next() };
            Vec::from_iter(asleep.iter().map(value).map(Option::unwrap_or_default))
        };
        let is_slow = search.state.iterations >= ADAPT_AFTER;
        let spreads = is_slow.then(|| in_all_rows(model.spreads(&step)));
        step.step = in_all_rows(std::mem::take(&mut step.step));
        self.trial = Some(Proposal {
            promised,
            length: max_norm(&step.step),
            blocks_value: model.blocks_value,
            spreads,
        });
        let share = if self.idle_steps > 0 {
            0.0
        } else {
            BLOCK_ACCURACY
        };
        Ok(Some(Next::Evaluate(Query {
            accuracy: share * promised.max(0.0),
            ..search.query(search.moved(&centre, &step, 1.0))
        })))
    }

    /// While the step promises too little and its point is not optimal, it widens, which lowers the
    /// point's violation.
    fn worthwhile_step(
        &mut self,
        search: &mut Search<'_>,
        model: &mut CutModel,
        guide: &Guide<'_>,
        asleep: &mut [bool],
    ) -> Result<Solved, Error> {
        let mut widenings = 0;
        loop {
            let step = search.timed(|search| search.state.rule.propose(&mut model.master, guide));
            let promised = model.value.sum - search.state.value + model.master.gain(&step.step);
            if self.recover(search, model, &step, widenings)? {
                return Ok(Solved::Settled);
            } else if wakes(search, asleep) {
                return Ok(Solved::Woken);
            }
            let is_last = widenings == MOST_WIDENINGS;
            if promised <= search.allowed_gap() && (widenings == 0 || is_last) {
                let rough = (
                    search.state.estimate.clone(),
                    search.state.term_values.clone(),
                );
                if self.recover_accurately(search, model, guide, &step)? {
                    return Ok(Solved::Settled);
                } else if wakes(search, asleep) {
                    return Ok(Solved::Woken);
                }
                model.weigh(&step, &mut search.state.bundle);
                (search.state.estimate, search.state.term_values) = rough;
            }
            if promised > WORTHWHILE * search.allowed_gap() || search.stop.is_due() {
                return Ok(Solved::Step(step, promised));
            }
            if is_last || !search.state.rule.widen() {
                if self.closed_at.is_some() && incumbent_closes_gap(search) {
                    return Ok(Solved::Settled);
                }
                // Reaching further did not help, so the rule starts afresh.
                search.state.rule = rules::choose(search.settings);
                return Ok(Solved::Step(step, promised));
            }
            widenings += 1;
        }
    }

    /// Recovers the point of a master's solution. Returns whether that settles the search: the
    /// incumbent closes the gap with a small violation, or has closed it for long enough.
    fn recover(
        &mut self,
        search: &mut Search<'_>,
        model: &CutModel,
        step: &MasterStep,
        widenings: usize,
    ) -> Result<bool, Error> {
        let (estimate, standard) = (search.weigh(model, step), search.standard());
        let state = &*search.state;
        let is_proven = (state.certifier.bound())
            .is_some_and(|bound| bound.0 + search.allowed_gap() >= state.value);
        // The centre's value took a falling ray for flat, and the mix goes far along that ray.
        if !is_proven
            && estimate.lagrangian(&state.centre, search.terms) + search.allowed_gap() < state.value
        {
            return Ok(true);
        }
        let gap = standard.gap(&estimate.measure, search.state.value);
        if gap <= NEAR * standard.tolerance
            && (standard.is_feasible(&estimate.measure) || widenings >= DOUBT_AFTER)
        {
            search.measure(|search, point| search.closes_gap(point) && search.meets_aim(point))?;
        }
        let state = &*search.state;
        let Some(best) = (state.certifier.incumbent()).filter(|_| incumbent_closes_gap(search))
        else {
            return Ok(!state.value.is_finite());
        };
        let closed_at = *self.closed_at.get_or_insert(state.iterations);
        Ok(search.meets_aim(&best.quality) || state.iterations >= closed_at + PATIENCE)
    }

    /// The same for a step that promises next to nothing. Its point misses the rows by the step
    /// times the penalty, so the master is solved again, accurately and with a far smaller penalty.
    fn recover_accurately(
        &mut self,
        search: &mut Search<'_>,
        model: &CutModel,
        guide: &Guide<'_>,
        step: &MasterStep,
    ) -> Result<bool, Error> {
        let Some(rough) = &search.state.estimate else {
            return Ok(false);
        };
        let mut guide = *guide;
        guide.accuracy.relative = 0.0;
        guide.accuracy.absolute *= AIM;
        let excess = rough.excess.iter().zip(&search.state.scales.of_rows);
        let excess = excess.fold(0.0, |most, (excess, scale)| (excess / scale).max(most));
        let distance = max_norm(&step.step).max(LEAST_DISTANCE * guide.distance);
        let slope = excess * (AIM * AIM * search.settings.tolerance / rough.violation());
        let penalty = Some(slope / distance).filter(|penalty| penalty.is_normal());
        let penalty = penalty.unwrap_or(AIM * guide.accuracy.tolerable / (distance * distance));
        let goal = guide.goal(penalty, distance);
        let Some(mut accurate) = search.timed(|_| model.master.try_solve(&goal)) else {
            return Ok(false);
        };
        if self.recover(search, model, &accurate, 0)? {
            return Ok(true);
        }
        search.timed(|_| model.master.balance(&goal, &mut accurate));
        self.recover(search, model, &accurate, DOUBT_AFTER)
    }

    /// Moves the centre after a serious step, and adapts the length of the steps.
    fn learn(&mut self, search: &mut Search<'_>, proposal: &Proposal, pass: &Pass) {
        let centre = &search.state.centre;
        let add = |sum: &mut f64, _, answer: &Answer| {
            let plan = answer.points.first();
            *sum += plan.map_or(0.0, |plan| plan.cost - plan.usage.dot(centre));
        };
        let new_value = chunks::fold(&pass.answers, 1, || 0.0, add, |total, sum| *total += sum);
        let gained = pass.value() - search.state.value;
        let is_idle = pass.new_cuts == 0 && gained <= POINT_ACCURACY * search.allowed_gap();
        search.state.rule.learn(&Trial {
            promised: proposal.promised,
            gained,
            error: new_value - proposal.blocks_value,
            is_idle,
        });
        search.recentre(pass);
        if let Some(spreads) = proposal.spreads.as_ref().filter(|_| gained > 0.0) {
            search.state.scales.adapt(spreads);
        }
        let least_gain = WORTHWHILE * search.allowed_gap();
        if gained > least_gain && proposal.length > 0.0 {
            search.state.distance = Some(proposal.length);
        }
        let is_futile = proposal.promised.max(gained) <= least_gain;
        self.idle_steps = if is_idle || is_futile {
            self.idle_steps + 1
        } else {
            0
        };
    }

    /// The dual function of an infeasible problem rises for ever, and far out the prices themselves
    /// are nearly a Farkas proof. Returns the query that tries them, when that is due.
    fn suspect_infeasibility(&mut self, search: &mut Search<'_>) -> Option<Query> {
        let state = &*search.state;
        let length = state.scales.length(&state.centre);
        if self.checked.0 == 0.0 {
            self.checked.0 = length;
        }
        let is_due = length > GROWTH * self.checked.0
            || state.iterations >= FIRST_DOUBT.max(2 * self.checked.1);
        if state.has_feasible_mix || search.has_incumbent() || !is_due {
            return None;
        }
        self.checked = (length, state.iterations);
        search.farkas_query(state.centre.clone())
    }
}

fn incumbent_closes_gap(search: &Search<'_>) -> bool {
    let best = search.state.certifier.incumbent();
    search.is_optimal() || best.is_some_and(|best| search.closes_gap(&best.quality))
}
