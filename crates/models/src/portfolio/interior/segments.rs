//! Every cost as a sum of smooth segments.
//!
//! An *owner* is a variable, or the slack of a row, which equals the row's usage. Its value is a base
//! plus the lengths of its segments, which lead outwards from that base from kink to kink. Costs are
//! convex, so an optimum fills the inner segments first.

use std::ops::Range;

use super::super::costs::{Costs, sign};
use super::super::usage::times;
use super::matrix::Matrix;

/// A variable `y` in `[0, length]`, or without limits if it is free.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Segment {
    /// 1 if it raises its owner, and −1 if it lowers it.
    pub(super) direction: f64,
    pub(super) length: f64,
    pub(super) is_free: bool,
    /// The cost's slope at 0.
    pub(super) slope: f64,
    pub(super) curvature: f64,
    /// The cost includes `impact·(traded + y)^1.5`.
    pub(super) impact: f64,
    pub(super) traded: f64,
    /// The slopes of `|x − holding|` and of `|x|` by the owner's value `x`.
    pub(super) kinked: [f64; 2],
    /// A typical size of `y`.
    pub(super) unit: f64,
}

impl Segment {
    /// The first and second derivative of the cost.
    #[inline]
    pub(super) fn derivatives(&self, y: f64) -> (f64, f64) {
        let slope = self.slope + self.curvature * y;
        if self.impact == 0.0 {
            return (slope, self.curvature);
        }
        let root = (self.traded + y).sqrt();
        let rise = 1.5 * self.impact * (root - self.traded.sqrt());
        (slope + rise, self.curvature + 0.75 * self.impact / root)
    }
}

pub(super) struct Segments {
    pub(super) all: Vec<Segment>,
    /// The variables, and then the slacks.
    pub(super) bases: Vec<f64>,
    starts: Vec<usize>,
    /// Turnover and leverage at the bases.
    pub(super) kinked: [f64; 2],
    /// A typical size of each row's usage.
    pub(super) row_units: Vec<f64>,
    /// What a typical move of one asset costs.
    pub(super) cost_unit: f64,
}

impl Segments {
    pub(super) fn new(costs: &Costs<'_>, matrix: &Matrix) -> Self {
        let (layout, portfolio) = (&costs.layout, costs.layout.portfolio);
        let assets = layout.assets();
        let size = portfolio.budget.abs().max(1.0);
        let unit = size * costs.typical_range().min(4.0 / assets as f64);
        let slope = costs.typical_slope() + costs.typical_risk() / (assets as f64).sqrt();
        let mut own = Self {
            all: Vec::new(),
            bases: Vec::new(),
            starts: vec![0],
            kinked: [0.0; 2],
            row_units: Vec::new(),
            cost_unit: unit * if slope.is_normal() { slope } else { 1.0 },
        };
        (0..assets).for_each(|asset| own.add_asset(costs, matrix, asset, unit));

        // A row's usage changes like a sum of independent moves of its assets.
        let dense = (matrix.dense.get(..assets, ..).col_iter()).map(|row| row.norm_l2());
        let squares =
            |row: &Vec<(usize, f64)>| row.iter().map(|entry| entry.1 * entry.1).sum::<f64>();
        let lengths = dense.chain(matrix.apart.iter().map(|row| squares(row).sqrt()));
        let usable = |length: f64| {
            if length.is_normal() {
                unit * length
            } else {
                size
            }
        };
        own.row_units = lengths.map(usable).collect();

        let (risk_rows, periods) = (matrix.risk_rows, matrix.risk_rows..matrix.soft_rows);
        if !periods.is_empty() {
            let unit = own.row_units[periods.clone()].iter().sum::<f64>() / periods.len() as f64;
            own.row_units[periods.clone()].fill(unit);
            let level = Segment {
                slope: layout.goal.tail,
                unit,
                ..Segment::default()
            };
            own.add_free(0.0, level);
        }
        for (row, base) in layout.riskless_usage().into_iter().enumerate() {
            let (curvature, unit) = (layout.goal.aversion, own.row_units[row]);
            own.add_free(
                base,
                Segment {
                    curvature,
                    unit,
                    ..Segment::default()
                },
            );
        }
        if let Some(tail) = portfolio.tail.as_ref().filter(|_| !periods.is_empty()) {
            let loss = layout.goal.tail * tail.most_probability(periods.len());
            let benchmark =
                Vec::from_iter((0..assets).map(|asset| portfolio.benchmark_weight(asset)));
            for base in times(tail.matrix(assets), &benchmark) {
                let (length, unit) = (f64::INFINITY, own.row_units[risk_rows]);
                let side = |(direction, slope)| Segment {
                    direction,
                    slope,
                    length,
                    unit,
                    ..Segment::default()
                };
                own.all.extend([(1.0, 0.0), (-1.0, loss)].map(side));
                own.close(base);
            }
        }
        for (row, &place) in (matrix.soft_rows..).zip(&matrix.limits) {
            let ((_, lower, upper), unit) = (layout.limits[place], own.row_units[row]);
            let (base, direction) = if lower.is_finite() {
                (lower, 1.0)
            } else {
                (upper, -1.0)
            };
            let length = upper - lower;
            let slack = Segment {
                direction,
                length,
                unit,
                ..Segment::default()
            };
            own.all.extend((length > 0.0).then_some(slack));
            own.close(base);
        }
        own
    }

    fn add_asset(&mut self, costs: &Costs<'_>, matrix: &Matrix, asset: usize, unit: f64) {
        let portfolio = costs.layout.portfolio;
        let (lower, upper) = (portfolio.lower.at(asset), portfolio.upper.at(asset));
        let ([curvature, _, trade], [impact, borrow]) = (costs.of(asset), costs.further(asset));
        let holding = portfolio.holding(asset);
        let kinks = [
            (trade + impact > 0.0 || matrix.kinked[0].is_some()).then_some(holding),
            (borrow > 0.0 || matrix.kinked[1].is_some()).then_some(0.0),
        ];
        let ends = [lower, upper].into_iter().filter(|end| end.is_finite());
        let segment = |from: f64, direction: f64, length: f64| Segment {
            direction,
            length,
            is_free: false,
            slope: direction * costs.slope(asset, from, direction),
            curvature,
            impact,
            traded: (from - holding).abs(),
            kinked: [sign(from - holding, direction), sign(from, direction)],
            unit,
        };
        let Some(base) = kinks.into_iter().flatten().chain(ends).next() else {
            return self.add_free(0.0, segment(0.0, 1.0, f64::INFINITY));
        };
        let base = base.max(lower).min(upper);
        for (direction, end) in [(1.0, upper), (-1.0, lower)] {
            let is_between =
                |&kink: &f64| (kink - base) * direction > 0.0 && (end - kink) * direction > 0.0;
            let mut from = base;
            for to in kinks[1].filter(is_between).into_iter().chain([end]) {
                let length = (to - from) * direction;
                self.all
                    .extend((length > 0.0).then(|| segment(from, direction, length)));
                from = to;
            }
        }
        self.kinked[0] += (base - holding).abs();
        self.kinked[1] += base.abs();
        self.close(base);
    }

    fn add_free(&mut self, base: f64, segment: Segment) {
        self.all.push(Segment {
            direction: 1.0,
            length: f64::INFINITY,
            is_free: true,
            ..segment
        });
        self.close(base);
    }

    /// Gives the latest segments to a new owner.
    fn close(&mut self, base: f64) {
        self.bases.push(base);
        self.starts.push(self.all.len());
    }

    /// The places of each owner's segments.
    pub(super) fn by_owner(&self) -> impl Iterator<Item = Range<usize>> {
        self.starts.windows(2).map(|ends| ends[0]..ends[1])
    }
}
