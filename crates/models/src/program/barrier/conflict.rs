//! A proof of infeasibility by the barrier method.
//!
//! In the elastic model each row may be missed at a cost of 1 a unit, and nothing else costs anything.
//! It always has an optimum. If that is positive, its multipliers are a Farkas proof.

use levelcut_formats::Model;

use super::reduced::Reduced;
use super::search::Search;
use crate::program::measure;

/// The multipliers are put to the certifier once the complementarity is below this share of the misses.
const NEAR: f64 = 1e-12;
/// An interior point gives every row a multiplier. Those below this share of the largest are no part
/// of the conflict, and too small to matter to the proof.
const NEGLIGIBLE: f64 = 1e-12;

/// The elastic model of the rows that stay. It has the same rows, and the same first columns.
pub(super) fn elastic(model: &Model, reduced: &Reduced) -> Option<Model> {
    let mut elastic = Model::builder();
    for &(lower, upper) in &reduced.columns {
        elastic.add_column(0.0, lower, upper);
    }
    for (limits, kept) in model.rows().iter().zip(&reduced.rows) {
        let (lower, upper) = match kept {
            Some(_) => (limits.lower, limits.upper),
            None => (f64::NEG_INFINITY, f64::INFINITY),
        };
        let row = elastic.add_row(lower, upper, []);
        for (limit, entry) in [(lower, 1.0), (upper, -1.0)] {
            if limit.is_finite() {
                let miss = elastic.add_column(1.0, 0.0, f64::INFINITY);
                elastic.add_entry(row, miss, entry);
            }
        }
    }
    for (row, column, value) in model.matrix().entries() {
        elastic.add_entry(row, column, value);
    }
    elastic.build().ok()
}

/// Whether the `elastic` search has found that the rows can be kept after all.
pub(super) fn is_refuted(elastic: &Search<'_>, tolerance: f64) -> bool {
    let survey = elastic.path.survey;
    survey.objective.max(survey.violation) <= tolerance
}

/// Farkas multipliers of the model, if the `elastic` search has come far enough. Runs on the rayon
/// pool that it is called from.
pub(super) fn farkas(own: &Search<'_>, elastic: &mut Search<'_>) -> Option<Vec<f64>> {
    let survey = elastic.path.survey;
    (survey.complementarity <= NEAR * survey.objective || elastic.is_stuck()).then_some(())?;
    let mut multipliers = elastic.multipliers()?;
    let least = NEGLIGIBLE * measure::largest(&multipliers);
    (multipliers.iter_mut().filter(|own| own.abs() < least)).for_each(|own| *own = 0.0);
    own.reduced.complete(own.model, 0.0, &mut multipliers);
    measure::is_farkas(own.model, &mut multipliers).then_some(multipliers)
}
