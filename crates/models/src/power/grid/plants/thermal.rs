//! A thermal unit as a path through states.

use levelcut_blocks::ProgramBlock;
use levelcut_core::{Block, BlockError, Request, Stop};

use super::program::commitment_program;
use super::{Audit, Move, Plant, Reply, SAME_LEVEL, STEP_ROUNDING};
use crate::power::unit::{Course, Offer, Stages, Table};

pub(in crate::power) struct Thermal {
    rules: Stages,
    /// The rules' own fixings, with those of the search.
    fixed: Vec<Option<bool>>,
    is_void: bool,
    /// The periods off from which the time since the stop no longer matters.
    long_rest: i32,
    /// Made when the dynamic program first fails to settle a request.
    program: Option<Box<ProgramBlock>>,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::power) struct State {
    /// The periods on or, if negative, off, as far as their number matters.
    age: i32,
    /// The output above the minimum.
    above: f64,
    /// The most output and reserve, which the next period has to allow for.
    reach: f64,
    /// If the unit remembers its stops: a digest of the plan's commitment, which is spliced with no
    /// other, and the cost of its start in this period.
    history: Option<(u64, f64)>,
}

impl Thermal {
    pub(in crate::power) fn new(rules: Stages) -> Self {
        let long_rest = rules.down.max(rules.starts.last_lag()).min(rules.periods());
        Self {
            fixed: rules.fixed.clone(),
            is_void: false,
            long_rest: long_rest as i32,
            rules,
            program: None,
        }
    }

    pub(in crate::power) fn rules(&self) -> &Stages {
        &self.rules
    }

    /// The rules hold the unit in its initial state for as long as is due, so it counts as old.
    fn initial_age(&self) -> i32 {
        match self.rules.initial {
            Some(_) => self.rules.up as i32,
            None => -self.long_rest,
        }
    }

    fn next_age(&self, age: i32, is_on: bool) -> i32 {
        match is_on {
            true => (age.max(0) + 1).min(self.rules.up as i32),
            false => (age.min(0) - 1).max(-self.long_rest),
        }
    }

    fn states(&self, course: &Course, offer: Offer<'_>) -> Vec<State> {
        let rules = &self.rules;
        let history = rules.remembers_stops.then(|| {
            let costs = rules.start_costs(course.on.iter().copied());
            (levelcut_core::fingerprint(&course.on), costs)
        });
        let mut age = self.initial_age();
        let state = |now: usize| {
            let (stage, above) = (&rules.stages[now], course.above[now]);
            age = self.next_age(age, course.on[now]);
            // Reserve that earns nothing is held only as far as it keeps no state from following.
            let is_paid = offer.reserve.get(now).is_some_and(|&price| price > 0.0);
            let next = (rules.stages.get(now + 1)).filter(|_| rules.reserve_ramps_down);
            let free = next.map_or(stage.span, |next| stage.span.min(next.fall));
            let reach = match course.on.get(now + 1) {
                _ if age < 0 => 0.0,
                Some(false) => free.min(stage.stop_span),
                _ => free,
            };
            let reserve = if is_paid { course.reserve[now] } else { 0.0 };
            State {
                age,
                above,
                reach: reach.max(above + reserve),
                history: (history.as_ref()).map(|(digest, costs)| (*digest, costs[now])),
            }
        };
        (0..rules.periods()).map(state).collect()
    }

    /// Whether the dynamic program has counted on an earlier stop that the plan does not make.
    fn is_too_hopeful(&self, course: &Course, offer: Offer<'_>) -> bool {
        let rules = &self.rules;
        let starts = rules.start_costs(course.on.iter().copied());
        let (mut value, mut size) = (0.0, 0.0);
        for now in (0..rules.periods()).filter(|&now| course.on[now]) {
            let (stage, above) = (&rules.stages[now], course.above[now]);
            let terms = [
                offer.cost_weight * (starts[now] + stage.cost(above)),
                -offer.energy[now] * (stage.minimum + above),
                -offer.reserve.get(now).unwrap_or(&0.0) * course.reserve[now],
            ];
            value += terms.iter().sum::<f64>();
            size += terms.map(f64::abs).iter().sum::<f64>();
        }
        value > course.bound + 1e-12 * size
    }

    /// A MIP solver chooses the commitment, and the dynamic program its dispatch.
    fn respond_by_program(
        &mut self,
        offer: Offer<'_>,
        stop: Stop<'_>,
    ) -> Result<Reply<Vec<State>>, BlockError> {
        let periods = self.rules.periods();
        let program = match &mut self.program {
            Some(program) => program,
            empty => {
                let program = commitment_program(&self.rules, &self.fixed);
                empty.insert(Box::new(ProgramBlock::new(program)?))
            }
        };
        let mut prices = [offer.energy, offer.reserve].concat();
        prices.resize(2 * periods, 0.0);
        let mut request = Request::new(&prices);
        (request.cost_weight, request.stop) = (offer.cost_weight, stop);
        let answer = program.solve(&request)?;
        let bound = answer.bound(&request);
        let Some(plan) = answer.points().first().filter(|_| bound.is_finite()) else {
            return Ok(Reply::Unknown);
        };
        let on = Vec::from_iter(plan.values()[..periods].iter().map(|&on| Some(on > 0.5)));
        Ok(Table::with(|table| {
            match table.respond(&self.rules, &on, offer) {
                Some(course) => Reply::Plan(self.states(course, offer), bound),
                None => Reply::Unknown,
            }
        }))
    }
}

impl Plant for Thermal {
    type State = State;

    fn respond(
        &mut self,
        offer: Offer<'_>,
        stop: Stop<'_>,
    ) -> Result<Reply<Vec<State>>, BlockError> {
        let reply = Table::with(|table| {
            let course = table.respond(&self.rules, &self.fixed, offer);
            match course.filter(|_| !self.is_void) {
                None => Some(Reply::Infeasible),
                Some(course)
                    if self.rules.remembers_stops && self.is_too_hopeful(course, offer) =>
                {
                    None
                }
                Some(course) => Some(Reply::Plan(self.states(course, offer), course.bound)),
            }
        });
        reply.map_or_else(|| self.respond_by_program(offer, stop), Ok)
    }

    #[inline]
    fn step(&self, now: usize, from: Option<&State>, to: &State) -> Option<Move> {
        let (rules, is_on) = (&self.rules, to.age > 0);
        let stage = &rules.stages[now];
        let age = from.map_or(self.initial_age(), |from| from.age);
        let digest = |state: &State| state.history.map(|history| history.0);
        if to.age != self.next_age(age, is_on)
            || self.fixed[now] == Some(!is_on)
            || from.is_some_and(|from| digest(from) != digest(to))
        {
            return None;
        }
        let within = |value: f64, limit: f64| value <= limit + STEP_ROUNDING;
        let (reach, start_cost) = match (age > 0, is_on) {
            (false, false) => return Some(Move::default()),
            (true, false) => {
                let may_stop = from.map_or(rules.can_stop_at_once, |from| {
                    let last = &rules.stages[now - 1];
                    age >= rules.up as i32
                        && within(from.above, last.stop_top)
                        && within(from.reach, last.stop_span)
                });
                return may_stop.then(Move::default);
            }
            (false, true) if -age < rules.down as i32 => return None,
            (false, true) => {
                let rest = (-age < self.long_rest).then_some(-age as usize);
                let known = to.history.map(|history| history.1);
                (
                    stage.start_span,
                    known.unwrap_or(rules.starts.cost(now, rest)),
                )
            }
            (true, true) => {
                let before = from.map(|from| from.above).or(rules.initial)?;
                let held = from.filter(|_| rules.reserve_ramps_down);
                if !within(
                    held.map_or(before, |from| from.reach),
                    to.above + stage.fall,
                ) {
                    return None;
                }
                (before + stage.rise, 0.0)
            }
        };
        let reserve = (reach.min(to.reach) - to.above).max(0.0);
        within(to.above, reach).then(|| Move {
            cost: start_cost + stage.cost(to.above),
            power: stage.minimum + to.above,
            reserve: if stage.holds_reserve { reserve } else { 0.0 },
            charge: 0.0,
            mode: 1,
        })
    }

    fn is_same(one: &State, other: &State) -> bool {
        one.age == other.age
            && one.history == other.history
            && (one.above - other.above).abs() <= SAME_LEVEL
            && (one.reach - other.reach).abs() <= SAME_LEVEL
    }

    fn bits(&self) -> usize {
        1
    }

    fn restrict(&mut self, fixings: &[(usize, bool)]) -> Result<(), BlockError> {
        self.fixed.clone_from(&self.rules.fixed);
        (self.is_void, self.program) = (false, None);
        for &(now, is_on) in fixings {
            self.is_void |= self.fixed[now].replace(is_on) == Some(!is_on);
        }
        Ok(())
    }

    fn audit(&self, plan: &[Move]) -> Audit {
        let (rules, none) = (&self.rules, f64::NEG_INFINITY);
        let starts = rules.start_costs(plan.iter().map(|step| step.mode == 1));
        let mut audit = Audit {
            start_cost: starts.iter().sum(),
            ..Audit::default()
        };
        // The output of the period before, and what of it counts towards the ramp down.
        let mut before = rules.initial.map(|above| (above, above));
        for (now, (step, stage)) in plan.iter().zip(&rules.stages).enumerate() {
            if step.mode == 0 {
                audit.require(step.power.abs() + step.reserve.abs(), 0.0, 0.0);
                before = None;
                continue;
            }
            let above = step.power - stage.minimum;
            let reach = above + step.reserve;
            audit.running_cost += stage.cost(above);
            audit.require(above, 0.0, stage.top);
            audit.require(reach, above, stage.span);
            audit.require(
                reach,
                none,
                before.map_or(stage.start_span, |last| last.0 + stage.rise),
            );
            audit.require(
                before.map_or(0.0, |last| last.1 - above - stage.fall),
                none,
                0.0,
            );
            if plan.get(now + 1).is_some_and(|next| next.mode == 0) {
                audit.require(above, none, stage.stop_top);
                audit.require(reach, none, stage.stop_span);
            }
            before = Some((
                above,
                if rules.reserve_ramps_down {
                    reach
                } else {
                    above
                },
            ));
        }
        audit
    }
}
