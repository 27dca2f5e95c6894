//! The blocks, master columns and coupling rows of a laid-out model.

use levelcut_blocks::{Program, ProgramBlock, Solver};
use levelcut_core::{Column, Error, Row};
use levelcut_formats::Model;

use super::dual_form::MANY_ENTRIES;
use super::layout::{Layout, Member, Part};
use super::scale::Units;
use super::{measure, presolve};

/// An integer column's limit may miss a whole number by this much, as 0.1 · 30 does.
const WHOLE_TOLERANCE: f64 = 1e-9;

/// Where a row of the model goes.
#[derive(Clone, Copy)]
enum Place {
    Own {
        part: u32,
        row: u32,
    },
    Coupling(u32),
    /// A coupling row that needs no price.
    Free,
}

/// `(row in a block, column of the model, value)`.
type Entry = (usize, usize, f64);

pub(super) struct Builder<'a> {
    model: &'a Model,
    layout: &'a Layout,
    places: Vec<Place>,
    /// The limits of the model's coupling rows.
    limits: Vec<(f64, f64)>,
    units: Option<Units>,
    /// For each block, the entries of shared columns, which are too long to walk once for each.
    shared: Vec<Vec<Entry>>,
}

impl<'a> Builder<'a> {
    /// Runs on the rayon pool that it is called from.
    pub(super) fn new(model: &'a Model, layout: &'a Layout) -> Self {
        let (limits, units) = levelcut_core::parallel::join(
            || presolve::needed_limits(model, &layout.coupling),
            || {
                (layout.coupling_rows() > 0)
                    .then(|| Units::new(model))
                    .flatten()
            },
        );
        let mut places = vec![Place::Free; model.rows().len()];
        for ((index, &row), &limits) in (0..).zip(&layout.coupling).zip(&limits) {
            if !presolve::is_free(limits) {
                places[row] = Place::Coupling(index);
            }
        }
        for (part, Part { rows, .. }) in (0..).zip(&layout.parts) {
            for (row, &original) in (0..).zip(rows) {
                places[original] = Place::Own { part, row };
            }
        }
        let mut shared = vec![Vec::new(); layout.parts.len()];
        for &column in &layout.shared_columns {
            for (row, value) in model.matrix().column(column) {
                if let Place::Own { part, row } = places[row] {
                    shared[part as usize].push((row as usize, column, value));
                }
            }
        }
        Self {
            model,
            layout,
            places,
            limits,
            units,
            shared,
        }
    }

    /// The block that stands for `count` parts equal to this one.
    pub(super) fn block(&self, part: &Part, count: usize) -> Result<ProgramBlock, Error> {
        self.check_integers(part)?;
        ProgramBlock::new(self.program(part, count as f64))
            .map_err(|error| Error::Invalid(format!("block {}: {error}", part.name)))
    }

    pub(super) fn are_equal(&self, first: &Part, second: &Part) -> bool {
        self.program(first, 1.0) == self.program(second, 1.0)
    }

    fn check_integers(&self, part: &Part) -> Result<(), Error> {
        let is_integer = |member: &Member| self.model.columns()[member.column].integer;
        let is_curved = |member: &Member| member.curvature_share > 0.0;
        if !part.rows.is_empty()
            && part.members.iter().any(is_integer)
            && part.members.iter().any(is_curved)
        {
            return Err(Error::Invalid(format!(
                "blocks with both integer columns and quadratic terms are not supported, and \
                 block {} is one; relax the integers",
                part.name
            )));
        }
        Ok(())
    }

    fn program(&self, part: &Part, count: f64) -> Program {
        let (model, weight) = (self.model, count * self.model.sense().sign());
        let mut program = Program::new();
        (self.layout.primal_least_cost.into_iter()).for_each(|cost| program.set_dual_of(cost));
        for (local, member) in part.members.iter().enumerate() {
            let variable = model.columns()[member.column];
            let cost = weight * member.cost_share * variable.cost;
            let (lower, upper) = self.limits(member.column);
            match variable.integer {
                true => program.add_integer_column(cost, lower, upper),
                false => program.add_column(cost, lower, upper),
            };
            let usage = member.is_original.then(|| self.usage(member.column));
            for (row, value) in usage.into_iter().flatten().chain(member.tie) {
                program.add_usage(row, local, count * value);
            }
            if member.curvature_share > 0.0 {
                let share = 0.5 * weight * member.curvature_share;
                for (other, value) in model.hessian().column(member.column) {
                    program.add_quadratic(local, part.place(other), share * value);
                }
            }
        }
        let (starts, entries) = self.own_rows(part);
        for (&row, span) in part.rows.iter().zip(starts.windows(2)) {
            let (limits, entries) = (model.rows()[row], &entries[span[0]..span[1]]);
            program.add_row(limits.lower, limits.upper, entries.iter().copied());
        }
        program
    }

    /// The `(column in the block, value)` pairs of a block's rows, and where each row starts.
    fn own_rows(&self, part: &Part) -> (Vec<usize>, Vec<(usize, f64)>) {
        let mut found = Vec::new();
        if let Some(Place::Own { part: index, .. }) = part.rows.first().map(|&i| self.places[i]) {
            let local = |&(row, column, value): &Entry| (row, part.place(column), value);
            found.extend(self.shared[index as usize].iter().map(local));
        }
        let members = part.members.iter().enumerate();
        for (local, member) in members.filter(|(_, member)| !member.is_shared()) {
            for (row, value) in self.model.matrix().column(member.column) {
                if let Place::Own { row, .. } = self.places[row] {
                    found.push((row as usize, local, value));
                }
            }
        }
        let mut starts = vec![0; part.rows.len() + 1];
        found.iter().for_each(|entry| starts[entry.0 + 1] += 1);
        (0..part.rows.len()).for_each(|row| starts[row + 1] += starts[row]);
        let (mut next, mut entries) = (starts.clone(), vec![(0, 0.0); found.len()]);
        for (row, column, value) in found {
            entries[next[row]] = (column, value);
            next[row] += 1;
        }
        (starts, entries)
    }

    /// A column's entries in the coupling rows.
    fn usage(&self, column: usize) -> impl Iterator<Item = (usize, f64)> {
        let entries = self.model.matrix().column(column);
        entries.filter_map(|(row, value)| match self.places[row] {
            Place::Coupling(row) => Some((row as usize, value)),
            _ => None,
        })
    }

    /// The hull of an integer column's values runs between its rounded limits.
    fn limits(&self, column: usize) -> (f64, f64) {
        let variable = self.model.columns()[column];
        match variable.integer {
            true => (
                (variable.lower - WHOLE_TOLERANCE).ceil(),
                (variable.upper + WHOLE_TOLERANCE).floor(),
            ),
            false => (variable.lower, variable.upper),
        }
    }

    /// With these blocks standing for a `share` of all, and every limit outside them scaled to match.
    pub(super) fn problem(
        &self,
        blocks: Vec<(&Part, ProgramBlock)>,
        share: f64,
    ) -> Solver<ProgramBlock> {
        let (model, layout, sign) = (self.model, self.layout, self.model.sense().sign());
        let mut problem = Solver::new();
        problem.set_least_cost(measure::least_coefficient(model));
        if layout.primal_least_cost.is_some() && model.matrix().nonzeros() >= MANY_ENTRIES {
            problem.expect_dear_passes();
        }
        problem.add_constant(share * sign * model.constant());
        for (&row, &(lower, upper)) in layout.coupling.iter().zip(&self.limits) {
            let unit = self.units.as_ref().map_or(1.0, |units| units.rows[row]);
            problem.add_row(Row::between(share * lower, share * upper).with_scale(unit));
        }
        for &column in &layout.ties {
            let unit = (self.units.as_ref()).map_or(1.0, |units| units.columns[column]);
            problem.add_row(Row::equal_to(0.0).with_scale(unit));
        }
        for master in &layout.master {
            let entries = self.usage(master.column);
            let ties = master.ties.clone().map(|row| (row, -1.0));
            // The copies of a shared column carry its cost.
            let factor = if master.ties.is_empty() { sign } else { 0.0 };
            let cost = factor * model.columns()[master.column].cost;
            let (lower, upper) = self.limits(master.column);
            problem.add_column(Column::new(
                cost,
                share * lower,
                share * upper,
                entries.chain(ties),
            ));
        }
        for (part, block) in blocks {
            problem.add_block(&part.name, block);
        }
        problem
    }
}
