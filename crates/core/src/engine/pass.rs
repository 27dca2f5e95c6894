//! One pass over the blocks: the dual function at some prices, and the cuts that come with it.

use std::time::Instant;

use rayon::prelude::*;

use super::verdict::DISTRUST;
use super::{End, Engine};
use crate::block::{Answer, Request};
use crate::bundle::GROUPS_EACH;
use crate::error::Error;
use crate::solution::{Certificate, Status};
use crate::terms::Value;

pub(super) struct Pass {
    pub(super) prices: Vec<f64>,
    pub(super) answers: Vec<Answer>,
    /// The proven bound: −∞ if there is none.
    pub(super) bound: Value,
    pub(super) new_cuts: usize,
}

impl Drop for Pass {
    /// With thousands of blocks, freeing their answers on one thread would hold up the others.
    fn drop(&mut self) {
        self.answers
            .par_drain(..)
            .with_min_len(8 * GROUPS_EACH)
            .for_each(drop);
    }
}

impl Engine<'_> {
    /// Solves every block and adds the cuts. The blocks share `accuracy` between them.
    pub(super) fn evaluate(
        &mut self,
        prices: &[f64],
        cost_weight: f64,
        accuracy: f64,
    ) -> Result<Pass, End> {
        let all: Vec<usize> = (0..self.oracle.blocks()).collect();
        let request = Request {
            prices,
            cost_weight,
            accuracy: accuracy / all.len().max(1) as f64,
            indicator: self.settings.indicator().filter(|_| cost_weight > 0.0),
            stop: self.stop,
        };
        self.state.iterations += 1;
        let (answers, bounds) = self.ask(&request, &all)?;
        let mut bound = self.terms.value(prices, cost_weight, &self.term_values);
        bounds.iter().for_each(|&part| bound.add(part));
        if bound.sum
            > if cost_weight > 0.0 {
                self.state.bound
            } else {
                0.0
            }
        {
            bound.sum -= DISTRUST * self.state.bundle.refuted(&request, &bounds);
        }
        if cost_weight > 0.0 {
            bound.sum -= self.state.bundle.worth_of_missed_rays(prices);
        }
        if !bound.sum.is_finite() {
            bound.sum = f64::NEG_INFINITY;
        }
        self.scales.learn(&answers);
        let mut new_cuts = self.state.bundle.add(&all, &answers);

        // A ray says nothing of a block that may be empty. Without costs no block is unbounded.
        let lacking = self.state.bundle.blocks_without_point();
        if !lacking.is_empty() {
            let zeros = vec![0.0; prices.len()];
            let (points, _) = self.ask(
                &Request {
                    prices: &zeros,
                    cost_weight: 0.0,
                    indicator: None,
                    ..request
                },
                &lacking,
            )?;
            new_cuts += self.state.bundle.add(&lacking, &points);
            if !self.state.bundle.blocks_without_point().is_empty() {
                return Err(End::Status(
                    self.stop.status().unwrap_or(Status::NumericalTrouble),
                ));
            }
        }
        Ok(Pass {
            prices: prices.to_vec(),
            answers,
            bound,
            new_cuts,
        })
    }

    /// The checked answers of the `chosen` blocks, and their bounds.
    fn ask(
        &mut self,
        request: &Request<'_>,
        chosen: &[usize],
    ) -> Result<(Vec<Answer>, Vec<f64>), End> {
        let began = Instant::now();
        let answers = self.oracle.solve(request, chosen)?;
        let check = |answer: &Answer| {
            answer
                .fault(request.prices.len())
                .map_or_else(|| Ok(answer.bound(request)), Err)
        };
        let checked: Vec<_> = answers
            .par_iter()
            .with_min_len(GROUPS_EACH)
            .map(check)
            .collect();
        self.seconds.blocks += began.elapsed().as_secs_f64();
        let mut bounds = Vec::with_capacity(chosen.len());
        for (&index, result) in chosen.iter().zip(checked) {
            bounds.push(result.map_err(|fault| Error::Block {
                index,
                name: self.oracle.name(index),
                source: fault.into(),
            })?);
        }
        if let Some(position) = answers.iter().position(Answer::is_infeasible) {
            return Err(End::Proof(
                Status::Infeasible,
                Box::new(Certificate::InfeasibleBlock(chosen[position])),
            ));
        }
        self.state.domain_cuts += answers
            .iter()
            .map(|answer| answer.rays.len())
            .sum::<usize>();
        Ok((answers, bounds))
    }

    /// Makes the pass's prices the centre if its bound is the best so far.
    pub(super) fn recentre(&mut self, pass: &Pass) {
        if pass.bound.sum > self.state.bound {
            self.state.bound = pass.bound.sum;
            self.state.prices.clone_from(&pass.prices);
        }
    }
}
