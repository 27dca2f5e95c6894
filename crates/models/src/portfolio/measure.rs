//! Weights judged on the user's own data, apart from the blocks that found them.

use levelcut_core::certify::Violation;
use levelcut_core::exact::Sum;
use levelcut_core::parallel::prelude::*;

use super::risk::dot;
use super::{Figures, Limit, Portfolio};

/// The assets of one task. Fixed, so that rounding does not depend on the threads.
const CHUNK: usize = 8192;
/// The rows of exposures that are fetched side by side.
const ROWS_AT_ONCE: usize = 4;
/// A sum of weights this close to the budget needs no repair.
const ROUNDING: f64 = 1e-12;
/// The most that optimal weights miss the budget by.
const OFF_BUDGET: f64 = 1e-8;

/// A sum, the largest of its terms, and the sum of their sizes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Total {
    pub(super) sum: f64,
    pub(super) largest: f64,
    pub(super) size: f64,
}

impl Total {
    #[inline]
    pub(super) fn add(&mut self, term: f64) {
        self.merge(Self {
            sum: term,
            largest: term.abs(),
            size: term.abs(),
        });
    }

    #[inline]
    fn merge(&mut self, other: Self) {
        self.sum += other.sum;
        self.size += other.size;
        if other.largest > self.largest {
            self.largest = other.largest;
        }
    }

    /// The excess over a range, as a violation counts it.
    pub(super) fn violation(self, lower: f64, upper: f64) -> Violation {
        Violation::of(|limit| self.sum - limit, self.largest, lower, upper)
    }
}

impl From<Total> for Sum {
    /// The positive terms and the negative terms each become one.
    fn from(Total { sum, size, .. }: Total) -> Self {
        Self::of_products([(0.5, sum + size), (0.5, sum - size)])
    }
}

/// The sums over all assets.
#[derive(Clone, Debug, Default)]
pub(super) struct Sums {
    budget: Total,
    expected_return: Total,
    turnover: Total,
    leverage: Total,
    trade_cost: f64,
    impact_cost: f64,
    borrow_cost: f64,
    specific: f64,
    exposures: Vec<f64>,
}

impl Sums {
    fn merge(mut self, other: Self) -> Self {
        self.budget.merge(other.budget);
        self.expected_return.merge(other.expected_return);
        self.turnover.merge(other.turnover);
        self.leverage.merge(other.leverage);
        self.trade_cost += other.trade_cost;
        self.impact_cost += other.impact_cost;
        self.borrow_cost += other.borrow_cost;
        self.specific += other.specific;
        self.exposures
            .iter_mut()
            .zip(other.exposures)
            .for_each(|(sum, part)| *sum += part);
        self
    }
}

/// Some weights with all that is known of them.
#[derive(Clone, Debug)]
pub(super) struct Measured {
    pub(super) weights: Vec<f64>,
    pub(super) figures: Figures,
    /// The quantity of each limit.
    pub(super) totals: Vec<Total>,
    pub(super) violation: Violation,
    /// `Σ |expected return·weight|`.
    pub(super) return_terms: f64,
    /// By how much the weights miss the budget.
    off_budget: f64,
}

impl Measured {
    /// Whether the weights sum to the budget as closely as a result promises, whatever the tolerance is.
    pub(super) fn is_invested(&self) -> bool {
        self.off_budget <= OFF_BUDGET
    }
}

impl Portfolio<'_> {
    pub(super) fn measure(&self, weights: Vec<f64>, limits: &[(Limit, f64, f64)]) -> Measured {
        let parts: Vec<Sums> = weights
            .par_chunks(CHUNK)
            .enumerate()
            .map(|(chunk, weights)| self.sums(chunk * CHUNK, weights))
            .collect();
        let sums = parts.into_iter().reduce(Sums::merge).unwrap_or_default();
        let totals: Vec<Total> = limits
            .iter()
            .map(|limit| self.total(limit.0, &sums, &weights))
            .collect();
        let violations = totals
            .iter()
            .zip(limits)
            .map(|(total, limit)| total.violation(limit.1, limit.2));
        Measured {
            violation: violations.fold(Violation::default(), Violation::max),
            return_terms: sums.expected_return.size,
            off_budget: (sums.budget.sum - self.budget).abs() / self.budget.abs().max(1.0),
            figures: self.figures(sums, &weights),
            totals,
            weights,
        }
    }

    fn sums(&self, first: usize, weights: &[f64]) -> Sums {
        let mut sums = Sums {
            exposures: vec![0.0; self.risk.width()],
            ..Sums::default()
        };
        let (returns, specific) = (self.expected_returns(), self.risk.specific());
        for (asset, &weight) in (first..).zip(weights) {
            let trade = (weight - self.holdings.at(asset)).abs();
            sums.budget.add(weight);
            sums.expected_return.add(weight * returns[asset]);
            sums.turnover.add(trade);
            sums.leverage.add(weight.abs());
            sums.trade_cost += trade * self.trade_costs.at(asset);
            sums.specific += (weight - self.benchmark_weight(asset)).powi(2) * specific[asset];
        }
        if !(self.impacts.is_zero() && self.borrow_costs.is_zero()) {
            for (asset, &weight) in (first..).zip(weights) {
                let trade = (weight - self.holdings.at(asset)).abs();
                sums.impact_cost += trade * trade.sqrt() * self.impacts.at(asset);
                sums.borrow_cost += (0.0 - weight).max(0.0) * self.borrow_costs.at(asset);
            }
        }
        // Most weights are zero, and a list of the others is made without a branch to guess.
        let (mut held, mut count) = (vec![(first, 0.0); weights.len() + ROWS_AT_ONCE], 0);
        for (asset, &weight) in (first..).zip(weights) {
            held[count] = (asset, weight);
            count += usize::from(weight != 0.0);
        }
        for [a, b, c, d] in held[..count.next_multiple_of(ROWS_AT_ONCE)]
            .as_chunks::<ROWS_AT_ONCE>()
            .0
        {
            let row = |held: &(usize, f64)| self.risk.exposures_of(held.0);
            let columns = row(a).iter().zip(row(b)).zip(row(c).iter().zip(row(d)));
            for (sum, ((of_a, of_b), (of_c, of_d))) in sums.exposures.iter_mut().zip(columns) {
                *sum += (a.1 * of_a + b.1 * of_b) + (c.1 * of_c + d.1 * of_d);
            }
        }
        sums
    }

    fn total(&self, limit: Limit, sums: &Sums, weights: &[f64]) -> Total {
        let mut total = Total::default();
        match limit {
            Limit::Budget => return sums.budget,
            Limit::TargetReturn => return sums.expected_return,
            Limit::Turnover => return sums.turnover,
            Limit::Leverage => return sums.leverage,
            Limit::Volatility | Limit::Assets => {
                unreachable!("a search keeps these limits, and no row")
            }
            Limit::Group(group) => self.groups[group]
                .members
                .iter()
                .for_each(|&(asset, coefficient)| total.add(coefficient * weights[asset])),
            Limit::Factor(factor) => {
                let held = weights
                    .iter()
                    .enumerate()
                    .filter(|(_, weight)| **weight != 0.0);
                held.for_each(|(asset, weight)| {
                    total.add(weight * self.risk.exposures_of(asset)[factor])
                });
            }
        }
        total
    }

    fn figures(&self, sums: Sums, weights: &[f64]) -> Figures {
        let mut active = sums.exposures.clone();
        for (active, passive) in active
            .iter_mut()
            .zip(self.benchmark_exposures().unwrap_or(&[]))
        {
            *active -= passive;
        }
        let sources = self.risk.whiten(&active);
        let variance = dot(&sources, &sources) + sums.specific;
        let (fixed_cost, tax) = self.fees_and_tax(weights);
        let mut figures = Figures {
            fixed_cost,
            tax,
            expected_return: sums.expected_return.sum,
            variance,
            trade_cost: sums.trade_cost,
            impact_cost: sums.impact_cost,
            borrow_cost: sums.borrow_cost,
            cvar: (self.tail.as_ref()).map(|tail| tail.cvar(&self.active_weights(weights))),
            turnover: sums.turnover.sum,
            leverage: sums.leverage.sum,
            specific_variance: variance,
            ..Figures::default()
        };
        if let Some(root) = self.risk.root() {
            let width = self.risk.width();
            let covariance = |factor: usize| {
                sources
                    .iter()
                    .zip(root.chunks(width))
                    .fold(0.0, |sum, (source, row)| sum + source * row[factor])
            };
            figures.factor_variances = (0..width)
                .map(|factor| active[factor] * covariance(factor))
                .collect();
            (figures.factor_exposures, figures.specific_variance) = (sums.exposures, sums.specific);
        }
        figures
    }

    /// Brings the weights within their limits and, as far as those allow, to the budget. Assets
    /// that are held and traded anyway go first, so that no dust appears on the others.
    pub(super) fn repair(&self, weights: &mut [f64]) {
        self.repair_within(weights, |asset| {
            (self.lower.at(asset), self.upper.at(asset))
        });
    }

    /// The same within other limits.
    pub(super) fn repair_within(
        &self,
        weights: &mut [f64],
        ends: impl Fn(usize) -> (f64, f64) + Sync,
    ) {
        let clamp = |(chunk, weights): (usize, &mut [f64])| {
            let mut total = Total::default();
            for (asset, weight) in (chunk * CHUNK..).zip(weights) {
                *weight = weight.max(ends(asset).0).min(ends(asset).1) + 0.0;
                total.add(*weight);
            }
            total.sum
        };
        let sums: Vec<f64> = weights
            .par_chunks_mut(CHUNK)
            .enumerate()
            .map(clamp)
            .collect();
        let mut missing = self.budget - sums.iter().sum::<f64>();
        for only_free in [true, false] {
            if missing.abs() <= ROUNDING {
                return;
            }
            let room = |asset: usize, weight: f64| {
                let (lower, upper) = ends(asset);
                let is_pinned = [lower, upper, 0.0, self.holdings.at(asset)].contains(&weight);
                let room = if missing > 0.0 {
                    upper - weight
                } else {
                    weight - lower
                };
                if only_free && is_pinned {
                    0.0
                } else {
                    room.min(missing.abs())
                }
            };
            let rooms = weights
                .iter()
                .enumerate()
                .map(|(asset, &weight)| (asset, room(asset, weight)));
            let rooms: Vec<(usize, f64)> = rooms.filter(|room| room.1 > 0.0).collect();
            let share =
                (missing / rooms.iter().map(|room| room.1).sum::<f64>().abs()).clamp(-1.0, 1.0);
            for (asset, room) in rooms {
                weights[asset] = (weights[asset] + share * room)
                    .max(ends(asset).0)
                    .min(ends(asset).1);
                missing -= share * room;
            }
        }
    }
}
