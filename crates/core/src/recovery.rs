//! Primal recovery: the master's multipliers as weights on the blocks' plans.

use crate::bundle::{Bundle, Cut, GROUPS_EACH, Group};
use crate::candidate::{Candidate, Quality, Totals};
use crate::chunks;
use crate::error::Error;
use crate::model::TermValues;
use crate::oracle::Oracle;
use crate::parallel::prelude::*;
use crate::solution::Mix;
use crate::terms::Terms;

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
