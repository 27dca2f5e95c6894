//! Changes of the problem between solves. Each keeps the cuts that still hold.

use super::Engine;
use crate::certify::{Certifier, Flatness};
use crate::coupling::{Column, Row};
use crate::error::Error;
use crate::model::TermValues;
use crate::plan::Plan;
use crate::request::Request;
use crate::terms::Terms;

impl Engine {
    /// Gives a coupling row new limits. The blocks' cuts and their values at the centre all hold.
    pub fn set_row(&mut self, index: usize, row: Row) -> Result<(), Error> {
        self.check_row(index)?;
        row.validate(index)?;
        let own = &mut self.coupling.rows[index];
        (own.lower, own.upper) = (row.lower, row.upper);
        self.take_in_edit(true);
        Ok(())
    }

    /// Adds a coupling row, with the entries of master columns in it, and returns its index. Its
    /// price starts at zero. `terms_of` gives a block's `(position in its values, coefficient)`.
    pub fn add_row<'t>(
        &mut self,
        row: Row,
        columns: &[(usize, f64)],
        terms_of: impl Fn(usize) -> &'t [(usize, f64)] + Sync,
    ) -> usize {
        let index = self.coupling.rows.len();
        self.coupling.rows.push(row);
        for &(column, entry) in columns {
            self.coupling.columns[column].entries.append(index, entry);
        }
        if let Some((_, state)) = &mut self.known {
            let revise = |block, plan: &Plan, _| Some(plan.with_usage(index, terms_of(block)));
            (state.bundle).revise(|block| !terms_of(block).is_empty(), revise);
            state.centre.push(0.0);
            state.scales.add_row(&row);
            state.estimate = None;
        }
        self.take_in_edit(true);
        index
    }

    /// Takes in a change of the blocks for which `changed` holds. `revise` is
    /// [`Block::revise`](crate::Block::revise) of the given block.
    pub fn revise(
        &mut self,
        changed: impl Fn(usize) -> bool + Sync,
        revise: impl Fn(usize, &Plan, bool) -> Option<Plan> + Sync,
    ) {
        let rows = self.coupling.rows.len();
        if let Some((_, state)) = &mut self.known {
            let usable = |block, plan: &Plan, is_ray| {
                revise(block, plan, is_ray).filter(|plan| plan.fault(rows).is_none())
            };
            state.bundle.revise(changed, usable);
        }
        self.take_in_edit(false);
    }

    /// Adds a master column and returns its index.
    pub fn add_column(&mut self, column: Column) -> usize {
        self.coupling.columns.push(column);
        self.take_in_edit(false);
        self.coupling.columns.len() - 1
    }

    /// Sets the size of the model's least cost coefficient.
    pub fn set_least_cost(&mut self, cost: Option<f64>) {
        self.coupling.least_cost = cost;
        self.take_in_edit(true);
    }

    /// Says that a pass costs far more than a master problem does. More cuts are then kept, and the
    /// exact finish gives up sooner.
    pub fn expect_dear_passes(&mut self) {
        self.coupling.has_dear_passes = true;
        self.take_in_edit(true);
    }

    /// Drops all that the solves so far have found.
    pub fn forget(&mut self) {
        (self.solve, self.known) = (None, None);
    }

    /// Sets the objective's constant.
    pub fn set_constant(&mut self, constant: f64) {
        self.coupling.constant = constant;
        self.take_in_edit(true);
    }

    fn check_row(&self, index: usize) -> Result<(), Error> {
        match self.coupling.rows.len() {
            rows if index < rows => Ok(()),
            rows => Err(Error::Invalid(format!(
                "there is no coupling row {index}; the problem has {rows}"
            ))),
        }
    }

    /// No proof outlives an edit. The value at the centre does, if the blocks' own values there do.
    fn take_in_edit(&mut self, keeps_block_values: bool) {
        self.solve = None;
        let Some((terms, state)) = &mut self.known else {
            return;
        };
        if state.certifier.has_no_optimum() {
            state.forget_prices(&self.coupling);
        }
        let request = Request::new(&state.centre);
        let value = |terms: &Terms| terms.value(&request, Flatness::new(0.0, None)).0.value();
        let edited = Terms::new(&self.coupling);
        let is_kept = keeps_block_values && state.value.is_finite();
        let moved = is_kept.then(|| state.value - value(terms) + value(&edited));
        state.value = (moved.filter(|moved| moved.is_finite())).unwrap_or(f64::NEG_INFINITY);
        (state.certifier, state.has_feasible_mix) = (Certifier::new(&edited), false);
        state.term_values = TermValues::default();
        *terms = edited;
    }
}
