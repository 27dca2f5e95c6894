//! Some scenarios as one block, which answers with their expected cut.

use std::iter::StepBy;
use std::ops::Range;

use levelcut_blocks::{Bookmark, ProgramBlock};
use levelcut_core::exact::Sum;
use levelcut_core::tolerances::RAY_RESIDUAL;
use levelcut_core::{Answer, Block, BlockError, Error, Plan, Request, fingerprint};
use levelcut_formats::smps::{Place, Scenario, Scenarios};

use super::recourse::Recourse;
use super::stages::{Piece, Stages};

/// A batch hands on the feasibility cuts of at most so many scenarios: those that are missed most.
const MOST_RAYS: usize = 4;

/// What all batches of a solve share.
pub(super) struct Shared<'a> {
    pub(super) stages: &'a Stages<'a>,
    pub(super) scenarios: &'a Scenarios,
    /// The factor on the costs,
    pub(super) weight: f64,
    /// and on the probabilities.
    pub(super) scale: f64,
    /// The pieces of the second stage; most often it is one.
    pub(super) pieces: Vec<Piece>,
    /// Whether there is room to remember each scenario's limits and basis from one pass to the next.
    pub(super) keeps_bases: bool,
    /// Whether there is room for the whole dual of each scenario that needs its own.
    pub(super) keeps_duals: bool,
}

impl<'a> Shared<'a> {
    /// A scenario that never happens has no cost, but must be feasible.
    pub(super) fn recourse<'s>(&'s self, piece: usize, scenario: &'s Scenario) -> Recourse<'s> {
        Recourse {
            stages: self.stages,
            piece: &self.pieces[piece],
            changes: &scenario.changes,
            weight: if scenario.probability > 0.0 {
                self.weight
            } else {
                0.0
            },
        }
    }

    pub(super) fn core(&self, piece: usize) -> Recourse<'_> {
        Recourse {
            stages: self.stages,
            piece: &self.pieces[piece],
            changes: &[],
            weight: self.weight,
        }
    }

    /// Whether the scenario is solved by the dual of the core.
    pub(super) fn fits(&self, recourse: &Recourse<'_>) -> bool {
        recourse.weight == self.weight && recourse.is_like_core()
    }

    /// A scenario with only its changes to one piece.
    pub(super) fn part_of(&self, piece: usize, index: usize) -> Scenario {
        let (mut scenario, Piece { rows, columns, .. }) = (self.get(index), &self.pieces[piece]);
        scenario.changes.retain(|change| match change.place {
            _ if self.pieces.len() == 1 => true,
            Place::RowLower(row) | Place::RowUpper(row) | Place::Entry { row, .. } => {
                rows.binary_search(&row).is_ok()
            }
            Place::Cost(at) | Place::ColumnLower(at) | Place::ColumnUpper(at) => {
                columns.binary_search(&at).is_ok()
            }
            _ => false,
        });
        scenario
    }

    pub(super) fn get(&self, index: usize) -> Scenario {
        self.scenarios
            .get(index)
            .expect("a batch holds only scenarios that exist")
    }
}

/// The rows whose limits a scenario changes.
pub(super) fn changed_rows(scenario: &Scenario) -> impl Iterator<Item = usize> {
    scenario
        .changes
        .iter()
        .filter_map(|change| match change.place {
            Place::RowLower(row) | Place::RowUpper(row) => Some(row),
            _ => None,
        })
}

/// One piece of some scenarios.
#[derive(Clone)]
pub(super) struct Scope {
    pub(super) piece: usize,
    pub(super) scenarios: StepBy<Range<usize>>,
}

pub(super) struct Batch<'a> {
    shared: &'a Shared<'a>,
    scope: Scope,
    start: Bookmark,
    /// The dual of the core.
    common: Option<ProgramBlock>,
    /// All scenarios so far, if they are kept; else the latest one.
    members: Vec<Member>,
}

struct Member {
    probability: f64,
    /// What the priced rows' multipliers earn; `None` if the scenario needs a dual of its own.
    limits: Option<Vec<f64>>,
    /// That dual, if there is room to keep it.
    own: Option<Box<ProgramBlock>>,
    basis: Bookmark,
}

/// One scenario's answer, and the prices that it is for.
pub(super) struct Response<'m> {
    pub(super) answer: Answer,
    pub(super) prices: Vec<f64>,
    pub(super) probability: f64,
    limits: &'m [f64],
}

impl<'a> Batch<'a> {
    /// Its first scenario starts from `start`.
    pub(super) fn new(shared: &'a Shared<'a>, scope: Scope, start: Bookmark) -> Self {
        Self {
            shared,
            scope,
            start,
            common: None,
            members: Vec::new(),
        }
    }

    /// Solves the scenario with this `index`, at this `place` in the batch. It starts from its own
    /// last basis, or else from that of the scenario before it.
    pub(super) fn respond(
        &mut self,
        (place, index): (usize, usize),
        request: &Request<'_>,
    ) -> Result<Response<'_>, BlockError> {
        let (shared, piece) = (self.shared, self.scope.piece);
        let place = if shared.keeps_bases { place } else { 0 };
        if place == self.members.len() || !shared.keeps_bases {
            let scenario = shared.part_of(piece, index);
            let recourse = shared.recourse(piece, &scenario);
            let member = Member {
                probability: scenario.probability,
                limits: shared
                    .fits(&recourse)
                    .then(|| recourse.priced_limits().collect()),
                own: None,
                basis: self
                    .members
                    .last()
                    .map_or(&self.start, |last| &last.basis)
                    .clone(),
            };
            self.members.truncate(place);
            self.members.push(member);
        }
        let Member {
            probability,
            limits,
            own,
            basis,
        } = &mut self.members[place];
        let block = if limits.is_some() {
            let core = shared.core(piece);
            or_make(&mut self.common, || {
                ProgramBlock::new(core.dual(&core.piece.priced))
            })?
        } else {
            let dual = || {
                shared
                    .recourse(piece, &shared.part_of(piece, index))
                    .dual(&[])
            };
            or_make(own, || ProgramBlock::new(dual()).map(Box::new))?
        };
        let limits = limits.as_deref().unwrap_or_default();
        let mut prices = request.prices.to_vec();
        prices.extend(limits.iter().map(|limit| request.cost_weight * limit));
        block.return_to(basis);
        let answer = block.solve(&at_prices(request, &prices))?;
        block.mark(basis);
        own.take_if(|_| !shared.keeps_duals);
        Ok(Response {
            answer,
            prices,
            probability: *probability,
            limits,
        })
    }
}

fn or_make<T>(
    place: &mut Option<T>,
    make: impl FnOnce() -> Result<T, Error>,
) -> Result<&mut T, Error> {
    Ok(match place {
        Some(known) => known,
        empty => empty.insert(make()?),
    })
}

/// The exact request at other prices.
pub(super) fn at_prices<'r>(request: &Request<'r>, prices: &'r [f64]) -> Request<'r> {
    let mut own = Request::new(prices);
    (own.cost_weight, own.stop) = (request.cost_weight, request.stop);
    own
}

/// The cost of a scenario's plan, with what its multipliers earn from the `limits` that were priced.
fn whole_cost(plan: &Plan, rows: usize, limits: &[f64]) -> Sum {
    let priced = plan.usage().filter(|entry| entry.0 >= rows);
    let earned = priced.map(|(row, multiplier)| (-limits[row - rows], multiplier));
    Sum::of_products(earned.chain([(plan.cost(), 1.0)]))
}

impl Block for Batch<'_> {
    fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
        let (shared, rows) = (self.shared, request.prices.len());
        let (mut cost, mut usage) = (Sum::default(), vec![Sum::default(); rows]);
        let (mut excess, mut has_point, mut rays) = (0.0, true, Vec::new());
        for (place, index) in self.scope.scenarios.clone().enumerate() {
            if request.stop.is_due() {
                return Ok(Answer::unknown());
            }
            let Response {
                answer,
                prices,
                probability,
                limits,
            } = self.respond((place, index), request)?;
            let own = at_prices(request, &prices);
            let estimate = answer.estimate(&own);
            if estimate.value() == f64::INFINITY {
                return Ok(Answer::infeasible());
            }
            if let Some(point) = answer.points().first() {
                let share = shared.scale * probability;
                cost.add_product(share, whole_cost(point, rows, limits).value());
                (point.usage().take_while(|entry| entry.0 < rows))
                    .for_each(|(row, amount)| usage[row].add_product(share, amount));
                excess += match estimate.value() {
                    f64::NEG_INFINITY => f64::INFINITY,
                    bound => share * own.sum(point).beyond(bound).max(0.0),
                };
            } else {
                has_point = false;
            }
            for ray in answer.rays() {
                let (slope, cost) = (own.sum(ray), whole_cost(ray, rows, limits));
                let is_level = cost.value().abs() <= RAY_RESIDUAL * cost.size();
                // The scenario's index goes last among the values, for the sake of a Farkas proof.
                let values = [ray.values(), vec![index as f64]].concat();
                let usage = ray.usage().take_while(|entry| entry.0 < rows);
                let ray = Plan::new(if is_level { 0.0 } else { cost.value() }, usage, values);
                rays.push((slope.value() / slope.size().max(f64::MIN_POSITIVE), ray));
            }
            rays.sort_by(|a, b| a.0.total_cmp(&b.0));
            rays.dedup_by(|a, b| a.1.cost() == b.1.cost() && a.1.usage().eq(b.1.usage()));
            rays.truncate(MOST_RAYS);
        }
        let plan = Plan::new(
            cost.value(),
            usage.iter().map(Sum::value).enumerate(),
            Vec::new(),
        );
        let answer = if !has_point {
            Answer::unknown()
        } else if excess == 0.0 {
            Answer::point(plan)
        } else {
            let bound = request.value(&plan) - excess;
            Answer::inexact(plan, bound)
        };
        Ok(rays
            .into_iter()
            .fold(answer, |answer, ray| answer.with_ray(ray.1)))
    }

    fn is_linear(&self) -> bool {
        true
    }

    fn fingerprint(&self) -> u64 {
        let shared = self.shared;
        let core = ProgramBlock::new(shared.core(self.scope.piece).dual(&[]))
            .map_or(0, |core| core.fingerprint());
        self.scope.scenarios.clone().fold(core, |digest, index| {
            let scenario = shared.get(index);
            let changes = scenario
                .changes
                .iter()
                .map(|change| (code(change.place), change.value));
            fingerprint(&(digest, scenario.probability, Vec::from_iter(changes)))
        })
    }
}

fn code(place: Place) -> (u8, usize, usize) {
    match place {
        Place::Cost(column) => (1, 0, column),
        Place::ColumnLower(column) => (2, 0, column),
        Place::ColumnUpper(column) => (3, 0, column),
        Place::RowLower(row) => (4, row, 0),
        Place::RowUpper(row) => (5, row, 0),
        Place::Entry { row, column } => (6, row, column),
        _ => (0, 0, 0),
    }
}
