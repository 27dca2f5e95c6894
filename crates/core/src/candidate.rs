//! A mix of plans as a point of the problem, and how good it is.

use crate::assessment::Assessment;
use crate::certify::{Measure, Standard, Violation};
use crate::error::Error;
use crate::oracle::Oracle;
use crate::plan::Plan;
use crate::solution::{Mix, Point};
use crate::terms::Terms;
use crate::vector::add_scaled;
use crate::{chunks, parallel};

/// Fewer mixes than this are not worth a task.
const MIXES_EACH: usize = 256;

/// The cost and usage of a mix, with the largest single term of each row.
#[derive(Clone, Debug)]
pub(crate) struct Totals {
    cost: f64,
    cost_size: f64,
    usage: Vec<f64>,
    largest: Vec<f64>,
    /// The worst violation within a block.
    violation: Violation,
}

/// How good a point is.
#[derive(Clone, Debug)]
pub(crate) struct Quality {
    pub(crate) measure: Measure,
    pub(crate) usage: Vec<f64>,
    /// By how much each coupling row misses its limits.
    pub(crate) excess: Vec<f64>,
}

impl Quality {
    /// The gap to `value`, or what the violated rows are worth at `prices` if that is more.
    pub(crate) fn error(&self, value: f64, prices: &[f64], standard: &Standard) -> f64 {
        let excess = self.excess.iter().zip(prices);
        let worth: f64 = excess.map(|(excess, price)| excess * price.abs()).sum();
        let distance = (self.measure.objective - value).abs();
        distance.max(worth) / standard.scale(&self.measure, value)
    }

    /// The Lagrangian at these prices, which the dual function there never exceeds.
    pub(crate) fn lagrangian(&self, prices: &[f64], terms: &Terms) -> f64 {
        let rows = terms.slacks().iter().zip(prices).zip(&self.usage);
        let earnings =
            rows.map(|((row, &price), &usage)| price * (usage - row.best(price).unwrap_or(usage)));
        self.measure.objective - earnings.sum::<f64>()
    }

    /// The worst violation, relative to the terms of its row.
    pub(crate) fn violation(&self) -> f64 {
        self.measure.violation.relative
    }
}

/// A point, measured by its blocks.
#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    pub(crate) point: Point,
    pub(crate) quality: Quality,
}

impl Candidate {
    /// A clone, made side by side.
    pub(crate) fn copy(&self) -> Self {
        let point = Point {
            blocks: parallel::map(&self.point.blocks, MIXES_EACH, Mix::clone),
            columns: self.point.columns.clone(),
            usage: self.point.usage.clone(),
        };
        let quality = self.quality.clone();
        Self { point, quality }
    }

    /// Has the blocks measure their mixes.
    pub(crate) fn of(
        blocks: Vec<Mix>,
        columns: Vec<f64>,
        terms: &Terms,
        oracle: &mut dyn Oracle,
    ) -> Result<Self, Error> {
        let rows = terms.slacks().len();
        let assessments = oracle.assess(&blocks)?;
        for (index, assessment) in assessments.iter().enumerate() {
            if let Some(fault) = assessment
                .as_ref()
                .and_then(|assessment| assessment.fault(rows))
            {
                return Err(Error::Block {
                    index,
                    name: oracle.name(index),
                    source: fault.into(),
                });
            }
        }
        let add = |totals: &mut Totals, index: usize, mix: &Mix| match &assessments[index] {
            Some(assessment) => totals.add_assessment(assessment),
            None => {
                // Summed first, so that plans which cancel do not pass for large terms.
                let costs = mix.plans().map(|(weight, plan)| weight * plan.cost);
                let cost = costs.sum();
                let usage = mix.plans().flat_map(|(weight, plan)| {
                    plan.usage().map(move |(row, usage)| (row, weight * usage))
                });
                totals.add_plan(1.0, &Plan::new(cost, usage, Vec::new()));
            }
        };
        let mut totals = chunks::fold(&blocks, 2 * rows, || Totals::new(rows), add, Totals::merge);
        totals.add_columns(terms, &columns);
        let quality = totals.quality(terms);
        Ok(Candidate {
            point: Point {
                blocks,
                columns,
                usage: totals.usage,
            },
            quality,
        })
    }
}

impl Totals {
    pub(crate) fn new(rows: usize) -> Self {
        Self {
            cost: 0.0,
            cost_size: 0.0,
            usage: vec![0.0; rows],
            largest: vec![0.0; rows],
            violation: Violation::default(),
        }
    }

    fn add(&mut self, weight: f64, cost: f64, usage: impl Iterator<Item = (usize, f64)>) {
        self.cost += weight * cost;
        self.cost_size += (weight * cost).abs();
        for (row, usage) in usage {
            self.usage[row] += weight * usage;
            self.largest[row] = self.largest[row].max((weight * usage).abs());
        }
    }

    pub(crate) fn add_plan(&mut self, weight: f64, plan: &Plan) {
        self.add(weight, plan.cost, plan.usage());
    }

    fn add_assessment(&mut self, assessment: &Assessment) {
        self.cost += assessment.cost;
        self.cost_size += assessment.cost_terms;
        assessment.usage.add_to(1.0, &mut self.usage);
        assessment
            .largest_terms
            .iter()
            .for_each(|(row, term)| self.largest[row] = self.largest[row].max(term));
        self.violation = self.violation.max(assessment.violation);
    }

    pub(crate) fn add_columns(&mut self, terms: &Terms, values: &[f64]) {
        terms
            .columns
            .iter()
            .zip(values)
            .for_each(|(column, &value)| self.add(value, column.cost, column.entries.iter()));
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.cost += other.cost;
        self.cost_size += other.cost_size;
        add_scaled(&mut self.usage, 1.0, &other.usage);
        self.largest
            .iter_mut()
            .zip(other.largest)
            .for_each(|(own, other)| *own = own.max(other));
        self.violation = self.violation.max(other.violation);
    }

    pub(crate) fn quality(&self, terms: &Terms) -> Quality {
        let (mut violation, mut excess) = (self.violation, Vec::with_capacity(self.usage.len()));
        for ((row, &usage), &largest) in terms.slacks().iter().zip(&self.usage).zip(&self.largest) {
            let own = Violation::of(|limit| usage - limit, largest, row.lower, row.upper);
            // Far out, the usage itself is known only roughly.
            let error = f64::EPSILON * largest;
            let at_worst = [-error, error].map(|error| {
                Violation::of(|limit| usage - limit + error, largest, row.lower, row.upper)
            });
            let absolute = at_worst[0].max(at_worst[1]).absolute;
            violation = violation.max(Violation { absolute, ..own });
            excess.push((row.lower - usage).max(usage - row.upper).max(0.0));
        }
        Quality {
            measure: Measure {
                objective: self.cost + terms.constant,
                terms: self.cost_size + terms.constant.abs(),
                violation,
            },
            usage: self.usage.clone(),
            excess,
        }
    }
}
