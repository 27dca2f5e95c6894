//! A portfolio as coupling rows and blocks.
//!
//! The first rows tie the assets' exposures to the independent sources of risk to the block that
//! pays for them; the benchmark's exposures are their right-hand side. One row for each limit follows, those on factors first.

use std::ops::Range;
use std::sync::Arc;

use levelcut_blocks::{Features, Item, Separable};
use levelcut_core::parallel::prelude::*;
use levelcut_core::{Point, Row};
use levelcut_formats::quote;

use super::factors::Factors;
use super::labels::label;
use super::measure::Measured;
use super::{Limit, Portfolio};

/// A block has at least this many assets, so that a sweep outweighs the handling of its answer,
const LEAST_ASSETS: usize = 4096;
/// and at least this many for each coupling row, since its curvature has their square in size.
const ASSETS_PER_ROW: usize = 64;
const MOST_BLOCKS: usize = 128;
/// Steps that rely on cuts need small blocks instead, whose cuts combine in many ways.
const MOST_CUT_BLOCKS: usize = 512;

/// How much each part of the objective counts, and the return to reach.
#[derive(Clone, Copy, Debug)]
pub(super) struct Goal {
    /// Of half the variance.
    pub(super) aversion: f64,
    /// Of the CVaR.
    pub(super) tail: f64,
    pub(super) returns: f64,
    /// Of trading, impact and borrowing alike.
    pub(super) trade_costs: f64,
    pub(super) target: Option<f64>,
}

impl Goal {
    pub(super) const HIGHEST_RETURN: Self = Self {
        aversion: 0.0,
        tail: 0.0,
        returns: 1.0,
        trade_costs: 0.0,
        target: None,
    };

    pub(super) fn value(&self, figures: &super::Figures) -> f64 {
        0.5 * self.aversion * figures.variance + self.tail * figures.cvar.unwrap_or(0.0)
            - self.returns * figures.expected_return
            + self.trade_costs * figures.costs()
    }

    /// The sum of the sizes of the terms of [`value`](Self::value).
    pub(super) fn terms(&self, point: &Measured) -> f64 {
        0.5 * self.aversion * point.figures.variance
            + self.returns * point.return_terms
            + self.tail * point.figures.cvar.unwrap_or(0.0).abs()
            + self.trade_costs * (point.figures.costs() - point.figures.tax.min(0.0) * 2.0)
    }
}

impl Portfolio<'_> {
    pub(super) fn goal(&self) -> Goal {
        match self.target_return {
            _ if self.risk_free.is_some() => self.weighing(0.0, 1.0, self.target_return),
            Some(target) => self.reaching(target),
            None => self.weighing(self.risk_aversion, 1.0, None),
        }
    }

    /// The least risk and costs with at least this return.
    pub(super) fn reaching(&self, target: f64) -> Goal {
        self.weighing(1.0, 0.0, Some(target))
    }

    fn weighing(&self, risk: f64, returns: f64, target: Option<f64>) -> Goal {
        let (aversion, tail) = match self.tail {
            Some(_) => (0.0, risk),
            None => (risk, 0.0),
        };
        Goal {
            aversion,
            tail,
            returns,
            trade_costs: 1.0,
            target,
        }
    }

    /// Each limit with its two ends, in the order of the rows.
    pub(super) fn limits(&self, target: Option<f64>) -> Vec<(Limit, f64, f64)> {
        let factors = self
            .factor_limits
            .iter()
            .map(|&(factor, lower, upper)| (Limit::Factor(factor), lower, upper));
        let groups = self
            .groups
            .iter()
            .enumerate()
            .map(|(index, group)| (Limit::Group(index), group.lower, group.upper));
        let at_most = |limit, upper: Option<f64>| Some((limit, f64::NEG_INFINITY, upper?));
        factors
            .chain([(Limit::Budget, self.budget, self.budget)])
            .chain(target.map(|target| (Limit::TargetReturn, target, f64::INFINITY)))
            .chain(groups)
            .chain(at_most(Limit::Turnover, self.max_turnover))
            .chain(at_most(Limit::Leverage, self.max_leverage))
            .collect()
    }

    /// What a message calls a limit.
    pub(super) fn limit_name(&self, limit: Limit) -> String {
        match limit {
            Limit::Factor(factor) => format!(
                "the limit on {}",
                label("factor", &self.factor_names, factor)
            ),
            Limit::Budget => format!("the budget (weights sum to {})", self.budget),
            Limit::TargetReturn => "the target return".to_owned(),
            Limit::Group(group) => {
                format!("the limit on group {}", quote(&self.groups[group].name))
            }
            Limit::Turnover => "the turnover limit".to_owned(),
            Limit::Leverage => "the leverage limit".to_owned(),
            Limit::Volatility if self.has_benchmark() => {
                "the limit on the tracking error".to_owned()
            }
            Limit::Assets => "the limit on the number of assets".to_owned(),
            Limit::Volatility => "the limit on the volatility".to_owned(),
        }
    }
}

pub(super) struct Layout<'p> {
    pub(super) portfolio: &'p Portfolio<'p>,
    pub(super) goal: Goal,
    /// The rows before those of the limits.
    pub(super) risk_rows: usize,
    pub(super) limits: Vec<(Limit, f64, f64)>,
    /// One asset in this many takes part, with limits and risk scaled to match.
    step: usize,
    /// The assets of each block, counted among those that take part.
    pub(super) spans: Vec<Range<usize>>,
    is_for_cuts: bool,
}

impl<'p> Layout<'p> {
    pub(super) fn new(portfolio: &'p Portfolio<'p>, goal: Goal) -> Self {
        let risk_rows = if goal.aversion > 0.0 {
            portfolio.risk.rank()
        } else {
            0
        };
        let limits = portfolio.limits(goal.target);
        Self {
            portfolio,
            goal,
            risk_rows,
            limits,
            step: 1,
            spans: Vec::new(),
            is_for_cuts: false,
        }
        .sampled(1)
    }

    /// The like model of every `step`-th asset, whose prices are close to those of the whole.
    pub(super) fn sampled(mut self, step: usize) -> Self {
        self.step = step;
        let least = LEAST_ASSETS.max(ASSETS_PER_ROW * self.rows()) / step.isqrt();
        // A power of two shares out evenly among the usual numbers of threads.
        let blocks = 1 << (self.assets() / least).clamp(1, MOST_BLOCKS).ilog2();
        self.in_blocks(blocks)
    }

    pub(super) fn for_cuts(mut self) -> Self {
        self.is_for_cuts = true;
        let blocks = self.assets().min(MOST_CUT_BLOCKS);
        self.in_blocks(blocks)
    }

    pub(super) fn in_blocks(mut self, blocks: usize) -> Self {
        let assets = self.assets();
        self.spans = (0..blocks)
            .map(|block| block * assets / blocks..(block + 1) * assets / blocks)
            .collect();
        self
    }

    pub(super) fn is_for_cuts(&self) -> bool {
        self.is_for_cuts
    }

    pub(super) fn assets(&self) -> usize {
        self.portfolio.assets().div_ceil(self.step)
    }

    pub(super) fn rows(&self) -> usize {
        self.risk_rows + self.limits.len()
    }

    fn share(&self) -> f64 {
        self.assets() as f64 / self.portfolio.assets() as f64
    }

    pub(super) fn coupling_rows(&self) -> Vec<Row> {
        let surplus = self.sampled_surplus();
        let limits = self.limits.iter().map(|&(limit, lower, upper)| {
            let shift = if limit == Limit::Budget { surplus } else { 0.0 };
            Row::between(self.share() * lower + shift, self.share() * upper + shift)
        });
        let risk = self.riskless_usage().into_iter().map(Row::equal_to);
        risk.chain(limits).collect()
    }

    /// The usage of the rows of the risk at which the factors add none: that of the benchmark.
    pub(super) fn riskless_usage(&self) -> Vec<f64> {
        let portfolio = self.portfolio;
        let mut usage = match portfolio.benchmark_exposures() {
            None => Vec::new(),
            Some(exposures) if self.step == 1 => portfolio.risk.whiten(exposures),
            Some(_) => (portfolio.risk).whiten(&portfolio.sampled_benchmark_exposures(self.step)),
        };
        usage.resize(self.risk_rows, 0.0);
        usage
    }

    /// How much more of the benchmark the assets that take part hold than is their share.
    fn sampled_surplus(&self) -> f64 {
        if self.step == 1 || !self.portfolio.has_benchmark() {
            return 0.0;
        }
        let total = |step: usize| -> f64 {
            let assets = (0..self.portfolio.assets()).step_by(step);
            assets
                .map(|asset| self.portfolio.benchmark_weight(asset))
                .sum()
        };
        total(self.step) - self.share() * total(1)
    }

    pub(super) fn factor_blocks(&self) -> Vec<Factors<'p>> {
        let each = if self.is_for_cuts {
            1
        } else {
            self.risk_rows.max(1)
        };
        let (portfolio, aversion) = (self.portfolio, self.goal.aversion / self.share());
        (0..self.risk_rows)
            .step_by(each)
            .map(|first| Factors {
                portfolio,
                rows: first..first + each,
                aversion,
            })
            .collect()
    }

    /// The asset behind a position in a span.
    pub(super) fn asset(&self, position: usize) -> usize {
        position * self.step
    }

    pub(super) fn asset_blocks(&self, item: impl Fn(usize) -> Item + Sync) -> Vec<Separable<'p>> {
        let risk = &self.portfolio.risk;
        let mixing = self.mixing();
        let block = |(span, mut entries): (&Range<usize>, Vec<_>)| {
            let mut block = Separable::new(span.clone().map(|position| item(self.asset(position))));
            if self.risk_rows + self.portfolio.factor_limits.len() > 0 {
                let exposures = &risk.exposures()[self.asset(span.start) * risk.width()..];
                let features =
                    Features::new(exposures, risk.width(), 0).with_stride(self.step * risk.width());
                block = block.with_features(
                    mixing
                        .clone()
                        .into_iter()
                        .fold(features, Features::with_mixing),
                );
            }
            for (row, limit) in (self.risk_rows..).zip(&self.limits) {
                match limit.0 {
                    Limit::Budget => block = block.with_sum_row(row),
                    Limit::Turnover => block = block.with_distance_row(row),
                    Limit::Leverage => block = block.with_size_row(row),
                    Limit::TargetReturn => {
                        let returns = span
                            .clone()
                            .map(|position| self.portfolio.expected_returns[self.asset(position)]);
                        entries.extend(returns.enumerate().map(|(item, value)| (item, row, value)));
                    }
                    Limit::Factor(_) | Limit::Group(_) | Limit::Volatility | Limit::Assets => {}
                }
            }
            block.with_entries(entries)
        };
        self.spans
            .par_iter()
            .zip(self.group_entries())
            .map(block)
            .collect()
    }

    /// The weights of a point, or their changes along a direction.
    pub(super) fn values(&self, point: &Point) -> Vec<f64> {
        let spans = &self.spans;
        let mut values = vec![0.0; self.assets()];
        let mut rest = values.as_mut_slice();
        let parts: Vec<_> = spans
            .iter()
            .filter_map(|span| rest.split_off_mut(..span.len()))
            .collect();
        parts
            .into_par_iter()
            .zip(&point.blocks)
            .for_each(|(part, mix)| {
                let own = mix.values();
                part[..own.len()].copy_from_slice(&own);
            });
        values
    }

    pub(super) fn measure(&self, point: &Point) -> Measured {
        self.measure_weights(self.values(point))
    }

    /// Repairs the weights, and measures them on the user's data.
    pub(super) fn measure_weights(&self, mut weights: Vec<f64>) -> Measured {
        self.portfolio.repair(&mut weights);
        self.portfolio.measure(weights, &self.limits)
    }

    /// For a factor model, the weights of the factors in each of the first rows.
    fn mixing(&self) -> Option<Arc<[f64]>> {
        let risk = &self.portfolio.risk;
        let mut mixing = risk.root()?[..self.risk_rows * risk.width()].to_vec();
        for &(limited, ..) in &self.portfolio.factor_limits {
            mixing.extend((0..risk.width()).map(|factor| f64::from(factor == limited)));
        }
        Some(mixing.into())
    }

    /// For each block, its `(item, row, coefficient)` entries in the groups.
    fn group_entries(&self) -> Vec<Vec<(usize, usize, f64)>> {
        let mut entries = vec![Vec::new(); self.spans.len()];
        for (row, limit) in (self.risk_rows..).zip(&self.limits) {
            let Limit::Group(group) = limit.0 else {
                continue;
            };
            let members = self.portfolio.groups[group].members.iter();
            for &(asset, coefficient) in members.filter(|member| member.0 % self.step == 0) {
                let position = asset / self.step;
                let block = self.spans.partition_point(|span| span.end <= position);
                entries[block].push((position - self.spans[block].start, row, coefficient));
            }
        }
        entries
    }
}
