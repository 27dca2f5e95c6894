//! Primal recovery: the weighted sum of the plans, and how good it is.

use rayon::prelude::*;

use crate::block::Assessment;
use crate::bundle::{Bundle, Cut, GROUPS_EACH, Group};
use crate::chunks;
use crate::error::Error;
use crate::model::TermValues;
use crate::oracle::Oracle;
use crate::plan::Plan;
use crate::solution::{Mix, Point};
use crate::terms::Terms;
use crate::vector::add_scaled;

/// Which of the master's weights make up a mix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Weights {
    /// Without the tiny weights that an interior-point method leaves on every cut.
    Active,
    All,
}

impl Weights {
    fn of(self, cut: &Cut) -> f64 {
        if self == Self::All || cut.is_active {
            cut.weight
        } else {
            0.0
        }
    }

    fn of_terms(self, values: &TermValues) -> &[f64] {
        if self == Self::All {
            &values.all
        } else {
            &values.active
        }
    }
}

/// The cost and usage of a mix, with the largest single term of each row.
#[derive(Clone, Debug)]
pub(crate) struct Totals {
    pub(crate) cost: f64,
    pub(crate) cost_size: f64,
    pub(crate) usage: Vec<f64>,
    pub(crate) largest: Vec<f64>,
    /// The worst violation within a block.
    violation: f64,
}

/// How good a point is.
#[derive(Clone, Debug)]
pub(crate) struct Quality {
    pub(crate) objective: f64,
    pub(crate) violation: f64,
    pub(crate) usage: Vec<f64>,
    /// By how much each coupling row misses its limits.
    pub(crate) excess: Vec<f64>,
}

/// A point, measured by its blocks.
#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    pub(crate) point: Point,
    pub(crate) quality: Quality,
}

impl Candidate {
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
                let cost = mix.plans().map(|(weight, plan)| weight * plan.cost).sum();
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
    fn new(rows: usize) -> Self {
        Self {
            cost: 0.0,
            cost_size: 0.0,
            usage: vec![0.0; rows],
            largest: vec![0.0; rows],
            violation: 0.0,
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

    fn add_plan(&mut self, weight: f64, plan: &Plan) {
        self.add(weight, plan.cost, plan.usage());
    }

    fn add_assessment(&mut self, assessment: &Assessment) {
        self.cost += assessment.cost;
        assessment.usage.add_to(1.0, &mut self.usage);
        assessment
            .largest_terms
            .iter()
            .for_each(|(row, term)| self.largest[row] = self.largest[row].max(term));
        self.violation = self.violation.max(assessment.violation);
    }

    fn add_columns(&mut self, terms: &Terms, values: &[f64]) {
        terms
            .columns
            .iter()
            .zip(values)
            .for_each(|(column, &value)| self.add(value, column.cost, column.entries.iter()));
    }

    fn merge(&mut self, other: Self) {
        self.cost += other.cost;
        self.cost_size += other.cost_size;
        add_scaled(&mut self.usage, 1.0, &other.usage);
        self.largest
            .iter_mut()
            .zip(other.largest)
            .for_each(|(own, other)| *own = own.max(other));
        self.violation = self.violation.max(other.violation);
    }

    fn quality(&self, terms: &Terms) -> Quality {
        let rows = terms.slacks().iter().zip(&self.usage);
        let excess: Vec<f64> = rows
            .map(|(row, usage)| (row.lower - usage).max(usage - row.upper).max(0.0))
            .collect();
        let relative = excess
            .iter()
            .zip(&self.largest)
            .map(|(excess, largest)| excess / (1.0 + largest));
        let is_finite = self.usage.iter().all(|usage| usage.is_finite());
        let violation = if is_finite {
            relative.fold(self.violation, f64::max)
        } else {
            f64::INFINITY
        };
        Quality {
            objective: self.cost + terms.constant,
            violation,
            usage: self.usage.clone(),
            excess,
        }
    }
}

/// The latest weights on a bundle and on the terms.
#[derive(Clone, Copy)]
pub(crate) struct Recovery<'a> {
    pub(crate) bundle: &'a Bundle,
    pub(crate) terms: &'a Terms,
    pub(crate) values: &'a TermValues,
    pub(crate) weights: Weights,
}

impl Recovery<'_> {
    /// The quality by the cuts alone, which is cheap: no block's values are touched.
    pub(crate) fn estimate(self) -> Quality {
        let mut totals = self.of_cuts();
        totals.add_columns(self.terms, &self.columns());
        totals.quality(self.terms)
    }

    /// The point, as its blocks measure it.
    pub(crate) fn candidate(self, oracle: &mut dyn Oracle) -> Result<Candidate, Error> {
        Candidate::of(self.mixes(), self.columns(), self.terms, oracle)
    }

    /// For weights on rays and unlimited sides alone: the direction, and its totals in which the
    /// slacks count as well, so that a direction within the rows' limits has no usage.
    pub(crate) fn direction(self) -> (Point, Totals) {
        let values = self.weights.of_terms(self.values);
        let mut totals = self.of_cuts();
        totals.add_columns(self.terms, values);
        let (columns, slacks) = values.split_at(self.terms.own);
        let usage = totals
            .usage
            .iter()
            .zip(slacks)
            .map(|(usage, slack)| usage + slack)
            .collect();
        (
            Point {
                blocks: self.mixes(),
                columns: columns.to_vec(),
                usage,
            },
            totals,
        )
    }

    fn of_cuts(self) -> Totals {
        let rows = self.terms.slacks().len();
        let add = |totals: &mut Totals, _, group: &Group| {
            let total: f64 = group.cuts.iter().map(|cut| self.weights.of(cut)).sum();
            for (cuts, total) in [(&group.cuts, total), (&group.rays, 1.0)] {
                let used = cuts.iter().filter(|cut| self.weights.of(cut) > 0.0);
                used.for_each(|cut| totals.add_plan(cut.weight / total, &cut.plan));
            }
        };
        chunks::fold(
            &self.bundle.groups,
            2 * rows,
            || Totals::new(rows),
            add,
            Totals::merge,
        )
    }

    fn mixes(self) -> Vec<Mix> {
        let groups = self.bundle.groups.par_iter().with_min_len(GROUPS_EACH);
        groups
            .flat_map_iter(|group| group.mixes(|cut| self.weights.of(cut)))
            .collect()
    }

    fn columns(self) -> Vec<f64> {
        let columns = self.terms.columns[..self.terms.own]
            .iter()
            .zip(self.weights.of_terms(self.values));
        columns
            .map(|(column, value)| value.max(column.lower).min(column.upper))
            .collect()
    }
}
