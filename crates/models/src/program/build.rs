//! The blocks, master columns and coupling rows of a laid-out model.

use levelcut_blocks::{Problem, Program, ProgramBlock};
use levelcut_core::{Column, Error, Row};
use levelcut_formats::{Matrix, Model};

use super::layout::{Layout, Member, Part};
use super::presolve;
use super::scale::Units;

/// An integer column's limit may miss a whole number by this much, as 0.1 · 30 does.
const WHOLE_TOLERANCE: f64 = 1e-9;

pub(super) struct Builder<'a> {
    model: &'a Model,
    layout: &'a Layout,
    /// The matrix with one column for each of the model's rows.
    by_row: Matrix,
    /// For each of the model's rows, its index among the coupling rows if it needs a price.
    priced: Vec<Option<usize>>,
    /// The limits of the model's coupling rows.
    limits: Vec<(f64, f64)>,
    /// Each column's index in the last block that holds it.
    places: Vec<usize>,
}

impl<'a> Builder<'a> {
    pub(super) fn new(model: &'a Model, layout: &'a Layout) -> Self {
        let limits = presolve::needed_limits(model, &layout.coupling);
        let mut priced = vec![None; model.rows().len()];
        for (index, &row) in layout.coupling.iter().enumerate() {
            priced[row] = Some(index).filter(|_| !presolve::is_free(limits[index]));
        }
        let mut places = vec![0; model.columns().len()];
        for part in &layout.parts {
            for (place, member) in part.members.iter().enumerate() {
                places[member.column] = place;
            }
        }
        Self {
            model,
            layout,
            by_row: model.matrix().transposed(),
            priced,
            limits,
            places,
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
                    program.add_quadratic(local, self.place(part, other), share * value);
                }
            }
        }
        for &row in &part.rows {
            let (limits, entries) = (model.rows()[row], self.by_row.column(row));
            let entries = entries.map(|(column, value)| (self.place(part, column), value));
            program.add_row(limits.lower, limits.upper, entries);
        }
        program
    }

    /// The index of a column within a block that holds it.
    fn place(&self, part: &Part, column: usize) -> usize {
        let (members, guess) = (&part.members, self.places[column]);
        match members.get(guess) {
            Some(member) if member.column == column => guess,
            _ => members.partition_point(|member| member.column < column),
        }
    }

    /// A column's entries in the coupling rows.
    fn usage(&self, column: usize) -> impl Iterator<Item = (usize, f64)> {
        let entries = self.model.matrix().column(column);
        entries.filter_map(|(row, value)| Some((self.priced[row]?, value)))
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

    pub(super) fn problem<'b>(&self, blocks: &'b mut [(&Part, ProgramBlock)]) -> Problem<'b> {
        let (model, layout, sign) = (self.model, self.layout, self.model.sense().sign());
        let mut problem = Problem::new();
        problem.add_constant(sign * model.constant());
        if layout.coupling_rows() > 0 {
            let units = Units::new(model);
            for (&row, &(lower, upper)) in layout.coupling.iter().zip(&self.limits) {
                problem.add_row(Row::between(lower, upper).with_scale(units.rows[row]));
            }
            for &column in &layout.ties {
                problem.add_row(Row::equal_to(0.0).with_scale(units.columns[column]));
            }
        }
        for master in &layout.master {
            let entries = self.usage(master.column);
            let ties = master.ties.clone().map(|row| (row, -1.0));
            // The copies of a shared column carry its cost.
            let share = if master.ties.is_empty() { sign } else { 0.0 };
            let cost = share * model.columns()[master.column].cost;
            let (lower, upper) = self.limits(master.column);
            problem.add_column(Column::new(cost, lower, upper, entries.chain(ties)));
        }
        for (part, block) in blocks {
            problem.add_block(&part.name, block);
        }
        problem
    }
}
