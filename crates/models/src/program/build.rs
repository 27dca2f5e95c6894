//! The blocks, master columns and coupling rows of a laid-out model.

use levelcut_blocks::{Problem, Program, ProgramBlock};
use levelcut_core::{Column, Error, Row};
use levelcut_formats::Model;
use rayon::prelude::*;

use super::layout::{Layout, Member, Part};
use super::scale::Units;

/// An integer column's limit may miss a whole number by this much, as 0.1 · 30 does.
const WHOLE_TOLERANCE: f64 = 1e-9;

/// A row's place among the rows of a block, or among the coupling rows.
#[derive(Clone, Copy)]
enum Place {
    Own { part: usize, row: usize },
    Coupling(usize),
}

pub(super) struct Builder<'a> {
    model: &'a Model,
    layout: &'a Layout,
    places: Vec<Place>,
}

impl<'a> Builder<'a> {
    pub(super) fn new(model: &'a Model, layout: &'a Layout) -> Self {
        let mut places = vec![Place::Coupling(0); model.rows().len()];
        for (index, &row) in layout.coupling.iter().enumerate() {
            places[row] = Place::Coupling(index);
        }
        for (part, Part { rows, .. }) in layout.parts.iter().enumerate() {
            for (row, &original) in rows.iter().enumerate() {
                places[original] = Place::Own { part, row };
            }
        }
        Self {
            model,
            layout,
            places,
        }
    }

    /// Runs on the rayon pool that it is called from.
    pub(super) fn blocks(&self) -> Result<Vec<ProgramBlock>, Error> {
        let block = |(index, part): (usize, &Part)| {
            self.check_integers(part)?;
            ProgramBlock::new(self.program(index, part))
                .map_err(|error| Error::Invalid(format!("block {}: {error}", part.name)))
        };
        let blocks: Vec<_> = self
            .layout
            .parts
            .par_iter()
            .enumerate()
            .map(block)
            .collect();
        blocks.into_iter().collect()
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

    fn program(&self, index: usize, part: &Part) -> Program {
        let (model, sign) = (self.model, self.model.sense().sign());
        let mut program = Program::new();
        let mut entries = Vec::new();
        for (local, member) in part.members.iter().enumerate() {
            let variable = model.columns()[member.column];
            let cost = sign * member.cost_share * variable.cost;
            let (lower, upper) = self.limits(member.column);
            match variable.integer {
                true => program.add_integer_column(cost, lower, upper),
                false => program.add_column(cost, lower, upper),
            };
            for (row, value) in model.matrix().column(member.column) {
                match self.places[row] {
                    Place::Own { part, row } if part == index => entries.push((row, local, value)),
                    Place::Coupling(row) if member.is_original => {
                        program.add_usage(row, local, value)
                    }
                    _ => {}
                }
            }
            if let Some((row, value)) = member.tie {
                program.add_usage(row, local, value);
            }
            let products = model.hessian().column(member.column);
            for (other, value) in products.filter(|_| member.curvature_share > 0.0) {
                let other = part.members.partition_point(|member| member.column < other);
                program.add_quadratic(local, other, 0.5 * sign * member.curvature_share * value);
            }
        }
        entries.sort_by_key(|entry| entry.0);
        let mut rest = &entries[..];
        for (row, &original) in part.rows.iter().enumerate() {
            let own;
            (own, rest) = rest.split_at(rest.iter().take_while(|entry| entry.0 == row).count());
            let limits = model.rows()[original];
            program.add_row(limits.lower, limits.upper, own.iter().map(|e| (e.1, e.2)));
        }
        program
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

    pub(super) fn problem<'b>(&self, blocks: &'b mut [ProgramBlock]) -> Problem<'b> {
        let (model, layout, sign) = (self.model, self.layout, self.model.sense().sign());
        let mut problem = Problem::new();
        problem.add_constant(sign * model.constant());
        if layout.coupling_rows() > 0 {
            let units = Units::new(model);
            for &row in &layout.coupling {
                let limits = model.rows()[row];
                problem
                    .add_row(Row::between(limits.lower, limits.upper).with_scale(units.rows[row]));
            }
            for &column in &layout.ties {
                problem.add_row(Row::equal_to(0.0).with_scale(units.columns[column]));
            }
        }
        for master in &layout.master {
            let coupling = |(row, value): (usize, f64)| match self.places[row] {
                Place::Coupling(row) => Some((row, value)),
                Place::Own { .. } => None,
            };
            let entries = model.matrix().column(master.column).filter_map(coupling);
            let ties = master.ties.clone().map(|row| (row, -1.0));
            // The copies of a shared column carry its cost.
            let share = if master.ties.is_empty() { sign } else { 0.0 };
            let cost = share * model.columns()[master.column].cost;
            let (lower, upper) = self.limits(master.column);
            problem.add_column(Column::new(cost, lower, upper, entries.chain(ties)));
        }
        for (part, block) in layout.parts.iter().zip(blocks) {
            problem.add_block(&part.name, block);
        }
        problem
    }
}
