//! The barrier method on one model: its path, and what a point on the path proves.
//!
//! Its methods run on the rayon pool that they are called from.

use levelcut_core::exact::Sum;
use levelcut_core::parallel::prelude::*;
use levelcut_formats::Model;

use super::path::Path;
use super::piece::Piece;
use super::reduced::Reduced;
use super::split::split;
use crate::program::scale::Units;

/// A step makes progress if it brings a figure below this share of its value at the latest progress.
const PROGRESS: f64 = 0.5;
/// The limits may contradict each other if the violation makes no progress for so many steps,
const DOUBT_AFTER: usize = 12;
/// and the misses are worth this share of the complementarity,
const WORTH_OF_GAP: f64 = 0.5;
/// and this share of the objective's terms, which is more than rounding error leaves.
const WORTH_OF_TERMS: f64 = 1e-6;
/// So many steps without progress in the complementarity end the search.
const PATIENCE: usize = 40;
/// So does a complementarity that is lost in the rounding of the objective's terms,
const LEAST_GAP: f64 = 1e-14;
/// or that has fallen by this factor, since those terms may vanish too.
const LEAST_REMAINDER: f64 = 1e-30;

pub(super) struct Search<'m> {
    pub(super) model: &'m Model,
    pub(super) reduced: Reduced,
    pub(super) path: Path,
    /// The objective's constant, with what the fixed columns cost.
    pub(super) constant: Sum,
    violation: Trend,
    complementarity: Trend,
}

/// How a figure falls.
#[derive(Clone, Copy)]
struct Trend {
    first: f64,
    mark: f64,
    /// The steps since it fell to the mark.
    idle: usize,
}

impl Trend {
    fn new(first: f64) -> Self {
        let (mark, idle) = (first, 0);
        Self { first, mark, idle }
    }

    fn follow(&mut self, value: f64) {
        self.idle += 1;
        if value < PROGRESS * self.mark {
            (self.mark, self.idle) = (value, 0);
        }
    }
}

impl<'m> Search<'m> {
    /// `row_blocks` are below `blocks`, or equal to it for a coupling row. `None` if the limits of a
    /// column contradict each other, or if the factors would take too much memory.
    pub(super) fn new(model: &'m Model, row_blocks: &[u32], blocks: usize) -> Option<Self> {
        let reduce = || {
            let reduced = Reduced::new(model)?;
            Some((split(model, &reduced, row_blocks, blocks)?, reduced))
        };
        let (reduction, units) = levelcut_core::parallel::join(reduce, || Units::new(model));
        let (((nodes, system), reduced), columns) = (reduction?, model.columns().len());
        let unit = |node: usize| match (&units, node.checked_sub(columns)) {
            (Some(units), Some(row)) => units.rows[row],
            (Some(units), None) => units.columns[node],
            (None, _) => 1.0,
        };
        let piece = |nodes| Piece::new(model, &reduced, nodes, unit);
        let path = Path::new(system, nodes.into_par_iter().map(piece).collect(), columns);
        let fixed = (0..columns).filter(|&column| !reduced.stays(column));
        let costs = fixed.map(|column| (model.columns()[column].cost, reduced.columns[column].0));
        Some(Self {
            constant: Sum::of_products(costs.chain([(model.constant(), 1.0)])),
            violation: Trend::new(path.survey.violation),
            complementarity: Trend::new(path.survey.complementarity),
            model,
            reduced,
            path,
        })
    }

    pub(super) fn advance(&mut self) {
        self.path.advance();
        self.violation.follow(self.path.survey.violation);
        self.complementarity
            .follow(self.path.survey.complementarity);
    }

    /// Whether the model looks infeasible.
    pub(super) fn is_in_doubt(&self) -> bool {
        let survey = self.path.survey;
        let least = (WORTH_OF_GAP * survey.complementarity).max(WORTH_OF_TERMS * survey.terms);
        (self.violation.idle >= DOUBT_AFTER || self.is_stuck()) && survey.worth > least
    }

    /// Whether further steps are of no use.
    pub(super) fn is_stuck(&self) -> bool {
        let (survey, trend) = (self.path.survey, self.complementarity);
        let least = (LEAST_GAP * survey.terms).max(LEAST_REMAINDER * trend.first);
        let is_open = survey.complementarity > least && survey.complementarity.is_finite();
        !is_open || !survey.terms.is_finite() || trend.idle >= PATIENCE
    }

    /// A point within the columns' limits. Near the optimum it keeps the rows to rounding error.
    pub(super) fn point(&mut self) -> Option<Vec<f64>> {
        let mut point = Vec::from_iter(self.reduced.columns.iter().map(|limits| limits.0));
        self.path.feasible_point(&mut point);
        point.iter().all(|value| value.is_finite()).then_some(())?;
        for (value, &(lower, upper)) in point.iter_mut().zip(&self.reduced.columns) {
            *value = value.clamp(lower, upper) + 0.0;
        }
        Some(point)
    }

    /// Multipliers of the rows that stay. Near the optimum they leave each reduced cost the right sign.
    pub(super) fn multipliers(&mut self) -> Option<Vec<f64>> {
        let mut multipliers = vec![0.0; self.model.rows().len()];
        self.path.feasible_multipliers(&mut multipliers);
        multipliers
            .iter()
            .all(|own| own.is_finite())
            .then_some(())?;
        for (own, row) in multipliers.iter_mut().zip(self.model.rows()) {
            let limit = if *own > 0.0 { row.lower } else { row.upper };
            *own = if limit.is_finite() { *own } else { 0.0 };
        }
        Some(multipliers)
    }
}
