//! All that has been proven about one problem, and the status that follows from it.

use super::{Direction, Flatness, Standard, is_farkas_margin};
use crate::answer::Answer;
use crate::bundle::{Bundle, GROUPS_EACH};
use crate::candidate::{Candidate, Quality};
use crate::exact::Sum;
use crate::parallel::prelude::*;
use crate::request::Request;
use crate::solution::{Certificate, Mix, Point, Status};
use crate::terms::{Terms, Value};
use crate::tolerances::{REFUTATION, VERTEX_SLOPE};
use crate::vector::sum_norm;

/// A conclusive status with its certificate. Only [`Certifier::verdict`] makes one.
#[derive(Clone, Debug)]
pub(crate) struct Verdict(Status, Option<Certificate>);

impl Verdict {
    pub(crate) fn into_parts(self) -> (Status, Option<Certificate>) {
        (self.0, self.1)
    }
}

/// The dual function at some prices.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DualValue {
    /// It leaves out rays that fall by next to nothing, so it serves only to steer the prices.
    pub(crate) estimate: Value,
    /// The sum of the sizes of all its terms.
    terms: f64,
    /// Whether no ray falls at all, and no known point refutes it.
    is_proven: bool,
}

impl DualValue {
    /// Judges the blocks' answers to `request` against each other and against the known cuts.
    pub(crate) fn new(
        request: &Request<'_>,
        answers: &[Answer],
        terms: &Terms,
        known: &Bundle,
    ) -> Self {
        let judge = |answer: &Answer| (answer.estimate(request), !answer.has_falling_ray(request));
        let parts: Vec<_> = (answers.par_iter().with_min_len(GROUPS_EACH).map(judge)).collect();
        let weighted = terms.least_cost.filter(|_| request.cost_weight > 0.0);
        let (mut sum, mut is_proven) = terms.value(request, Flatness::new(VERTEX_SLOPE, weighted));
        let mut size = sum.size();
        for (part, has_no_ray) in &parts {
            sum.merge(*part);
            size += part.value().abs();
            is_proven &= has_no_ray;
        }
        // A block's minimum is never above the value of one of its own points.
        let excess = known.excess_over_cuts(request, |block| parts[block].0.value());
        is_proven &= excess <= REFUTATION * sum.size();
        let value = sum.value() - excess;
        Self {
            estimate: Value {
                sum: if value.is_finite() {
                    value
                } else {
                    f64::NEG_INFINITY
                },
                size,
            },
            terms: sum.size(),
            is_proven: is_proven && value.is_finite(),
        }
    }

    /// The proven bound. Each plan's cost and usage were rounded once, which is taken off.
    pub(crate) fn bound(&self) -> Option<f64> {
        (self.is_proven).then_some(self.estimate.sum - 0.5 * f64::EPSILON * self.terms)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Certifier {
    /// The best bound, and the prices that prove it.
    bound: Option<(f64, Vec<f64>)>,
    /// The best feasible point.
    incumbent: Option<Candidate>,
    /// A direction that proves the problem unbounded once there is a feasible point.
    direction: Option<Certificate>,
    infeasibility: Option<Certificate>,
}

impl Certifier {
    /// Begins with what the limits alone prove.
    pub(crate) fn new(terms: &Terms) -> Self {
        let crossed = (terms.columns.iter()).position(|column| column.lower > column.upper);
        let certificate = |index: usize| match index.checked_sub(terms.own) {
            Some(row) => Certificate::CrossedRow(row),
            None => Certificate::CrossedColumn(index),
        };
        Self {
            infeasibility: crossed.map(certificate),
            ..Self::default()
        }
    }

    /// Takes up a bound that was proven here before it went into a checkpoint.
    pub(crate) fn restore_bound(&mut self, bound: f64, prices: Vec<f64>) {
        self.bound = Some((bound, prices));
    }

    pub(crate) fn bound(&self) -> Option<(f64, &[f64])> {
        (self.bound.as_ref()).map(|(bound, prices)| (*bound, prices.as_slice()))
    }

    pub(crate) fn incumbent(&self) -> Option<&Candidate> {
        self.incumbent.as_ref()
    }

    pub(crate) fn has_direction(&self) -> bool {
        self.direction.is_some()
    }

    /// Takes in a block that has shown to have no point of its own.
    pub(crate) fn offer_empty_block(&mut self, block: usize) {
        self.infeasibility = Some(Certificate::InfeasibleBlock(block));
    }

    /// Takes in the dual function at the request's prices: a bound if the costs count, and else
    /// perhaps a proof of infeasibility. These prices win even if their bound is lower by `noise`.
    pub(crate) fn offer_value(&mut self, request: &Request<'_>, value: &DualValue, noise: f64) {
        let Some(bound) = value.bound() else { return };
        let prices = request.prices;
        if request.cost_weight == 0.0 {
            if is_farkas_margin(bound, value.terms, sum_norm(prices)) {
                let (prices, margin) = (prices.to_vec(), bound);
                self.infeasibility = Some(Certificate::Prices { prices, margin });
            }
        } else if self.bound().is_none_or(|best| bound + noise > best.0) {
            self.bound = Some((bound, prices.to_vec()));
        }
    }

    /// Keeps a point if it is feasible and the best so far, or else gives it back. While the bound
    /// lags behind the value and prices of the `centre`, those say which point is best.
    ///
    /// No point is worth less than the bound at the bound's own prices. If this one is, a block's
    /// solver has erred, and the bound is withdrawn.
    pub(crate) fn offer_point(
        &mut self,
        candidate: Candidate,
        centre: (f64, &[f64]),
        standard: &Standard,
        terms: &Terms,
    ) -> Option<Candidate> {
        let quality = &candidate.quality;
        if !standard.is_feasible(&quality.measure) {
            return Some(candidate);
        }
        self.bound.take_if(|(bound, prices)| {
            let room = REFUTATION.max(standard.tolerance);
            *bound - quality.lagrangian(prices, terms)
                > room * standard.scale(&quality.measure, *bound)
        });
        // Among optimal points the one with the least sum of error and violation is the best.
        let best = self
            .bound()
            .filter(|best| best.0 + standard.allowed_gap(best.0, 0.0) >= centre.0);
        let best = best.or(Some(centre).filter(|centre| centre.0.is_finite()));
        let rank =
            |quality: &Quality| match best.map(|best| quality.error(best.0, best.1, standard)) {
                Some(error) if error <= standard.tolerance => {
                    (0, error + quality.measure.violation.relative)
                }
                Some(error) => (1, error),
                None => (1, quality.measure.violation.relative),
            };
        if self
            .incumbent()
            .is_some_and(|best| rank(quality) >= rank(&best.quality))
        {
            return Some(candidate);
        }
        self.incumbent = Some(candidate);
        None
    }

    /// Keeps weighted rays and changes of the master columns if together they keep every limit and
    /// lower the cost. Returns whether they do.
    pub(crate) fn offer_direction(
        &mut self,
        blocks: Vec<Mix>,
        columns: Vec<f64>,
        terms: &Terms,
    ) -> bool {
        let (mut slope, mut usage) = (Sum::default(), vec![Sum::default(); terms.slacks().len()]);
        let mut test = Direction::default();
        let rays = blocks.iter().flat_map(|mix| &mix.rays);
        let rays = rays.map(|(weight, ray)| (*weight, ray.cost, &ray.usage));
        let moves = columns.iter().zip(&terms.columns);
        for (weight, cost, entries) in rays.chain(moves.map(|(&by, c)| (by, c.cost, &c.entries))) {
            slope.add_product(weight, cost);
            (entries.iter()).for_each(|(row, entry)| usage[row].add_product(weight, entry));
        }
        let changes = columns.iter().map(|&by| Sum::of_products([(by, 1.0)]));
        let rates = changes.chain(usage.iter().copied());
        for (index, (rate, limits)) in rates.zip(&terms.columns).enumerate() {
            test.add(index, &rate, limits.lower, limits.upper);
        }
        let is_proof = test.proves_unbounded(&slope);
        if is_proof {
            let usage = usage.iter().map(Sum::value).collect();
            self.bound = None;
            self.direction = Some(Certificate::Direction {
                direction: Point {
                    blocks,
                    columns,
                    usage,
                },
                slope: slope.value(),
            });
        }
        is_proof
    }

    /// A point's gap to the bound, or what its violated rows are worth if that is more: it may owe
    /// a low cost to breaking them.
    pub(crate) fn error(&self, quality: &Quality, standard: &Standard) -> Option<f64> {
        let (bound, prices) = self.bound()?;
        Some(quality.error(bound, prices, standard))
    }

    /// Whether the incumbent is within the tolerance of the bound.
    pub(crate) fn is_optimal(&self, standard: &Standard) -> bool {
        self.incumbent().is_some_and(|best| {
            let error = self.error(&best.quality, standard);
            standard.is_feasible(&best.quality.measure)
                && error.is_some_and(|error| error <= standard.tolerance)
        })
    }

    /// Whether it is proven that there is no optimum.
    pub(crate) fn has_no_optimum(&self) -> bool {
        self.infeasibility.is_some() || (self.direction.is_some() && self.incumbent.is_some())
    }

    pub(crate) fn verdict(&self, standard: &Standard) -> Option<Verdict> {
        if self.infeasibility.is_some() {
            Some(Verdict(Status::Infeasible, self.infeasibility.clone()))
        } else if self.has_no_optimum() {
            Some(Verdict(Status::Unbounded, self.direction.clone()))
        } else {
            (self.is_optimal(standard)).then_some(Verdict(Status::Optimal, None))
        }
    }
}
