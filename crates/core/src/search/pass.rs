//! One pass over the blocks: the dual function at some prices, and the cuts that come with it.

use std::time::Instant;

use super::Search;
use crate::answer::Answer;
use crate::bundle::GROUPS_EACH;
use crate::certify::DualValue;
use crate::error::Error;
use crate::parallel::prelude::*;
use crate::request::Request;

/// What a phase wants to know from the blocks.
pub(crate) struct Query {
    pub(crate) prices: Vec<f64>,
    pub(crate) cost_weight: f64,
    /// What the blocks may err by together.
    pub(crate) accuracy: f64,
}

impl Query {
    /// The dual function at these prices, with full accuracy.
    pub(crate) fn at(prices: Vec<f64>) -> Self {
        Self {
            prices,
            cost_weight: 1.0,
            accuracy: 0.0,
        }
    }
}

pub(crate) struct Pass {
    pub(crate) prices: Vec<f64>,
    pub(crate) answers: Vec<Answer>,
    pub(crate) dual: DualValue,
    pub(crate) new_cuts: usize,
}

impl Pass {
    /// The dual function's value for steering: −∞ outside its domain.
    pub(crate) fn value(&self) -> f64 {
        self.dual.estimate.sum
    }
}

impl Drop for Pass {
    /// With thousands of blocks, freeing their answers on one thread would hold up the others.
    fn drop(&mut self) {
        crate::parallel::dispose(std::mem::take(&mut self.answers), GROUPS_EACH);
    }
}

impl Search<'_> {
    /// Solves every block, shows the result to the certifier, and adds the cuts.
    pub(crate) fn evaluate(&mut self, query: Query) -> Result<Pass, Error> {
        let all: Vec<usize> = (0..self.oracle.blocks()).collect();
        let request = Request {
            prices: &query.prices,
            cost_weight: query.cost_weight,
            accuracy: query.accuracy / all.len().max(1) as f64,
            indicator: (self.settings.indicator()).filter(|_| query.cost_weight > 0.0),
            stop: self.stop,
        };
        let answers = self.ask(&request, &all)?;
        let state = &mut *self.state;
        let dual = DualValue::new(&request, &answers, self.terms, &state.bundle);
        (state.certifier).offer_value(&request, &dual, 0.0);
        if state.first_cost.is_none() {
            let dearest = |answer: &Answer| {
                answer
                    .points
                    .iter()
                    .fold(0.0, |most, plan| plan.cost.abs().max(most))
            };
            let size: f64 = answers.iter().map(dearest).sum();
            state.first_cost = Some(size).filter(|size| size.is_normal());
        }
        state.scales.learn(&answers);
        let mut new_cuts = state.bundle.add(&all, &answers);

        // A ray says nothing of a block that may be empty. Without costs no block is unbounded.
        let lacking = state.bundle.blocks_without_point();
        if !lacking.is_empty() && !state.certifier.has_no_optimum() {
            let zeros = vec![0.0; query.prices.len()];
            let plain = Request {
                prices: &zeros,
                cost_weight: 0.0,
                indicator: None,
                ..request
            };
            let points = self.ask(&plain, &lacking)?;
            new_cuts += self.state.bundle.add(&lacking, &points);
        }
        Ok(Pass {
            prices: query.prices,
            answers,
            dual,
            new_cuts,
        })
    }

    /// The answers of the `chosen` blocks, or an error that names the first unusable one.
    fn ask(&mut self, request: &Request<'_>, chosen: &[usize]) -> Result<Vec<Answer>, Error> {
        let began = Instant::now();
        let answers = self.oracle.solve(request, chosen)?;
        let checks = answers.par_iter().zip(chosen).with_min_len(GROUPS_EACH);
        let rows = request.prices.len();
        let fault = checks.find_map_first(|(answer, &index)| Some((index, answer.fault(rows)?)));
        self.state.seconds.blocks += began.elapsed().as_secs_f64();
        if let Some((index, fault)) = fault {
            return Err(Error::Block {
                index,
                name: self.oracle.name(index),
                source: fault.into(),
            });
        }
        if let Some(position) = answers.iter().position(Answer::is_infeasible) {
            self.state.certifier.offer_empty_block(chosen[position]);
        }
        self.state.domain_cuts += answers.iter().map(|one| one.rays.len()).sum::<usize>();
        Ok(answers)
    }

    /// Makes the pass's prices the centre, and those of the bound unless that falls by over `noise`.
    pub(crate) fn prefer(&mut self, pass: &Pass, noise: f64) {
        (self.state.centre, self.state.value) = (pass.prices.clone(), pass.value());
        (self.state.certifier).offer_value(&Request::new(&pass.prices), &pass.dual, noise);
    }

    /// Makes the pass's prices the centre if its value is the best so far: a serious step.
    pub(crate) fn recentre(&mut self, pass: &Pass) {
        if pass.value() > self.state.value {
            self.state.value = pass.value();
            self.state.centre.clone_from(&pass.prices);
        }
    }
}
