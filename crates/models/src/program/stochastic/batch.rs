//! Some scenarios as one block, which answers with their expected cut.

use std::iter::StepBy;
use std::ops::Range;

use levelcut_blocks::{Bookmark, ProgramBlock};
use levelcut_core::exact::Sum;
use levelcut_core::tolerances::RAY_RESIDUAL;
use levelcut_core::{Answer, Block, BlockError, Error, Plan, Request, fingerprint};
use levelcut_formats::smps::{Place, Scenario, Scenarios};

use super::recourse::Recourse;
use super::stages::Stages;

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
    /// The rows whose limits vary, rising.
    pub(super) priced: Vec<usize>,
    /// Whether there is room to remember each scenario's basis from one pass to the next.
    pub(super) keeps_bases: bool,
}

impl<'a> Shared<'a> {
    /// A scenario that never happens has no cost, but must be feasible.
    pub(super) fn recourse<'s>(&'s self, scenario: &'s Scenario) -> Recourse<'s> {
        Recourse {
            stages: self.stages,
            changes: &scenario.changes,
            weight: if scenario.probability > 0.0 {
                self.weight
            } else {
                0.0
            },
        }
    }

    pub(super) fn core(&self) -> Recourse<'a> {
        Recourse {
            stages: self.stages,
            changes: &[],
            weight: self.weight,
        }
    }

    /// Whether the scenario is solved by the dual of the core.
    pub(super) fn fits(&self, recourse: &Recourse<'_>) -> bool {
        recourse.weight == self.weight && recourse.is_like_core()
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

pub(super) struct Batch<'a> {
    shared: &'a Shared<'a>,
    members: StepBy<Range<usize>>,
    /// The dual of the core.
    common: Option<ProgramBlock>,
    /// That of the latest scenario with a dual of its own, and the scenario's index.
    own: Option<(usize, ProgramBlock)>,
    /// The latest basis of each scenario, if those are kept; else that of the latest one.
    bases: Vec<Bookmark>,
}

/// One scenario's answer, and the prices that it is for.
pub(super) struct Response {
    pub(super) answer: Answer,
    pub(super) prices: Vec<f64>,
}

impl<'a> Batch<'a> {
    pub(super) fn new(shared: &'a Shared<'a>, members: StepBy<Range<usize>>) -> Self {
        Self {
            shared,
            members,
            common: None,
            own: None,
            bases: Vec::new(),
        }
    }

    /// Solves the scenario at `place` among the members. It starts from its own last basis, or else
    /// from that of the scenario before it.
    pub(super) fn respond(
        &mut self,
        (place, index): (usize, usize),
        scenario: &Scenario,
        request: &Request<'_>,
    ) -> Result<Response, BlockError> {
        let (shared, mut prices) = (self.shared, request.prices.to_vec());
        let recourse = shared.recourse(scenario);
        let (block, is_new) = if shared.fits(&recourse) {
            let limits = recourse.priced_limits(&shared.priced);
            prices.extend(limits.map(|limit| request.cost_weight * limit));
            let make = || ProgramBlock::new(shared.core().dual(&shared.priced));
            (or_make(&mut self.common, make)?, false)
        } else {
            let is_new = self.own.take_if(|own| own.0 != index).is_some();
            let make = || Ok((index, ProgramBlock::new(recourse.dual(&[]))?));
            (&mut or_make(&mut self.own, make)?.1, is_new)
        };
        let kept = if shared.keeps_bases { place } else { 0 };
        let known = self.bases.get(kept).filter(|_| shared.keeps_bases);
        if let Some(basis) = known.or(self.bases.last().filter(|_| is_new)) {
            block.return_to(basis);
        }
        let answer = block.solve(&at_prices(request, &prices))?;
        self.bases
            .resize_with(self.bases.len().max(kept + 1), Bookmark::default);
        block.mark(&mut self.bases[kept]);
        Ok(Response { answer, prices })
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
        for (place, index) in self.members.clone().enumerate() {
            if request.stop.is_due() {
                return Ok(Answer::unknown());
            }
            let scenario = shared.get(index);
            let Response { answer, prices } = self.respond((place, index), &scenario, request)?;
            let own = at_prices(request, &prices);
            let estimate = answer.estimate(&own);
            if estimate.value() == f64::INFINITY {
                return Ok(Answer::infeasible());
            }
            let limits = match request.cost_weight {
                1.0 => prices[rows..].to_vec(),
                _ => Vec::from_iter(shared.recourse(&scenario).priced_limits(&shared.priced)),
            };
            if let Some(point) = answer.points().first() {
                let share = shared.scale * scenario.probability;
                cost.add_product(share, whole_cost(point, rows, &limits).value());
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
                let (slope, cost) = (own.sum(ray), whole_cost(ray, rows, &limits));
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
        let core = ProgramBlock::new(shared.core().dual(&[])).map_or(0, |core| core.fingerprint());
        self.members.clone().fold(core, |digest, index| {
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
