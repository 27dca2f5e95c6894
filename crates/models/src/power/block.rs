//! Identical thermal units as one block.

use std::sync::Arc;

use levelcut_blocks::ProgramBlock;
use levelcut_core::{Answer, Block, BlockError, Limit, Plan, Request};

use super::program::compact;
use super::result::Operation;
use super::unit::{Offer, Planner, Response, Rules};

/// Two values of one unit that differ by less than this share are sums of the same terms.
const SAME_VALUE: f64 = 1e-12;

/// `count` units with the same rules. A plan's cost and usage are those of all of them, and its
/// values say in which periods they are on.
pub(super) struct UnitBlock {
    rules: Rules,
    count: f64,
    has_reserve: bool,
    method: Method,
    has_exact_finish: bool,
    /// Made when the dynamic program first fails to settle a request.
    program: Option<Box<ProgramBlock>>,
    last: Option<Arc<Plan>>,
    /// The periods that its own rules fix, once a search has fixed more.
    unrestricted: Option<Vec<Option<bool>>>,
    /// Whether that search has left some period no choice at all.
    is_empty: bool,
}

enum Method {
    Dynamic,
    /// The LP relaxation lies between the unit and these looser rules, so wherever those two have
    /// the same value no LP needs solving.
    Relaxed(Box<Rules>),
    Integer,
}

impl Method {
    fn whole(rules: &Rules) -> Self {
        match rules.remembers_stops() {
            true => Self::Integer,
            false => Self::Dynamic,
        }
    }
}

impl UnitBlock {
    pub(super) fn new(rules: Rules, count: usize, has_reserve: bool, relax: bool) -> Self {
        let method = if relax && !rules.has_integral_relaxation() {
            Method::Relaxed(Box::new(rules.loosened()))
        } else {
            Method::whole(&rules)
        };
        Self {
            rules,
            count: count as f64,
            has_reserve,
            method,
            has_exact_finish: false,
            program: None,
            last: None,
            unrestricted: None,
            is_empty: false,
        }
    }

    /// Whether the engine may learn that the block is linear, and so end at an exact vertex.
    pub(super) fn with_exact_finish(mut self, has_exact_finish: bool) -> Self {
        self.has_exact_finish = has_exact_finish;
        self
    }

    fn offer<'a>(&self, request: &Request<'a>) -> Offer<'a> {
        let (energy, rest) = request.prices.split_at(self.rules.periods());
        let reserve = &rest[..if self.has_reserve { energy.len() } else { 0 }];
        Offer {
            energy,
            reserve,
            cost_weight: request.cost_weight,
        }
    }

    /// Most units answer as they did before, which then costs no allocation.
    fn keep(&mut self, response: &Response) -> Answer {
        let reserve = &response.reserve[..if self.has_reserve {
            response.on.len()
        } else {
            0
        }];
        let usage = response
            .power
            .iter()
            .chain(reserve)
            .map(|amount| self.count * amount);
        let usage = usage.enumerate().filter(|entry| entry.1 != 0.0);
        let cost = self.count * response.cost;
        let same = self
            .last
            .take_if(|last| last.cost() == cost && last.usage().eq(usage.clone()));
        let on = || {
            response
                .on
                .iter()
                .map(|&on| f64::from(u8::from(on)))
                .collect()
        };
        let plan = same.unwrap_or_else(|| Arc::new(Plan::new(cost, usage, on())));
        Answer::point(Arc::clone(self.last.insert(plan)))
    }

    fn solve_dynamic(&mut self, offer: Offer<'_>) -> Option<Answer> {
        Planner::with(|planner| {
            let floor = match &self.method {
                Method::Integer => return None,
                Method::Relaxed(looser) => planner.commit(looser, offer),
                Method::Dynamic => f64::INFINITY,
            };
            let Some(response) = planner.respond(&self.rules, offer) else {
                return (floor == f64::INFINITY).then(Answer::infeasible);
            };
            let is_optimal = response.value <= floor + SAME_VALUE * floor.abs();
            is_optimal.then(|| self.keep(response))
        })
    }

    fn solve_program(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
        let relax = matches!(self.method, Method::Relaxed(_));
        let program = match &mut self.program {
            Some(program) => program,
            empty => empty.insert(Box::new(ProgramBlock::new(compact(
                &self.rules,
                self.has_reserve,
                relax,
            ))?)),
        };
        let mut exact = *request;
        exact.accuracy = 0.0;
        let answer = program.solve(&exact)?;
        let Some(found) = answer.points().first() else {
            return Ok(answer);
        };
        let tidy = |&on: &f64| {
            if relax {
                on.clamp(0.0, 1.0)
            } else {
                on.round()
            }
        };
        let on = found.values()[..self.rules.periods()]
            .iter()
            .map(tidy)
            .collect();
        let usage = found
            .usage()
            .map(|(row, amount)| (row, self.count * amount));
        let plan = Plan::new(self.count * found.cost(), usage, on);
        let plan = self
            .last
            .take_if(|last| **last == plan)
            .unwrap_or_else(|| Arc::new(plan));
        let plan = Arc::clone(self.last.insert(plan));
        Ok(Answer::inexact(plan, self.count * answer.bound(request)))
    }
}

impl Block for UnitBlock {
    fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
        if self.is_empty {
            return Ok(Answer::infeasible());
        }
        match self.solve_dynamic(self.offer(request)) {
            Some(answer) => Ok(answer),
            None => self.solve_program(request),
        }
    }

    /// Merged plans would overstate their cost, since the cost curve is convex.
    fn is_convex(&self) -> bool {
        false
    }

    fn is_linear(&self) -> bool {
        self.has_exact_finish
    }

    fn integers(&self) -> Vec<usize> {
        match self.method {
            Method::Relaxed(_) => Vec::new(),
            _ => (0..self.rules.periods()).collect(),
        }
    }

    fn restrict(&mut self, limits: &[Limit]) -> Result<(), BlockError> {
        let own = (self.unrestricted).get_or_insert_with(|| self.rules.fixed.clone());
        self.rules.fixed.clone_from(own);
        self.is_empty = !self.rules.restrict(limits);
        self.program = None;
        if !matches!(self.method, Method::Relaxed(_)) {
            self.method = Method::whole(&self.rules);
        }
        Ok(())
    }

    fn fingerprint(&self) -> u64 {
        let relax = matches!(self.method, Method::Relaxed(_));
        levelcut_core::fingerprint(&(&self.rules, self.count, relax))
    }
}

/// What each of the `count` units of a block does under one of its plans.
pub(super) fn operation(plan: &Plan, count: usize) -> Operation {
    let on = plan.values();
    let (mut power, mut reserve) = (vec![0.0; on.len()], vec![0.0; on.len()]);
    for (row, amount) in plan.usage() {
        let series = if row < on.len() {
            &mut power
        } else {
            &mut reserve
        };
        series[row % on.len()] = amount / count as f64;
    }
    Operation {
        on,
        power,
        reserve,
        cost: plan.cost() / count as f64,
        ..Operation::default()
    }
}
