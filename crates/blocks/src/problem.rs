//! Blocks and coupling rows, put together and solved.

use std::borrow::BorrowMut;

use levelcut_core::{Block, Column, Error, Row, Settings, Solution};

use crate::run::Run;
use crate::solver::Solver;

/// Minimise the cost of all blocks and master columns, within the coupling rows.
///
/// Each solve starts afresh. To keep the cuts and prices, turn it [into a solver](Self::into_solver).
///
/// ```
/// use levelcut_blocks::{Problem, Program, ProgramBlock};
/// use levelcut_core::{Row, Settings};
///
/// let mut problem = Problem::new();
/// let demand = problem.add_row(Row::at_least(12.0));
/// for (name, cost) in [("coal", 2.0), ("gas", 5.0)] {
///     let mut plant = Program::new();
///     let output = plant.add_column(cost, 0.0, 10.0);
///     plant.add_usage(demand, output, 1.0);
///     problem.add_block(name, ProgramBlock::new(plant)?);
/// }
/// let solution = problem.solve(&Settings::default())?;
/// assert!((solution.objective.unwrap() - 30.0).abs() < 1e-6 && solution.prices[demand] == 5.0);
/// # Ok::<(), levelcut_core::Error>(())
/// ```
#[derive(Default)]
pub struct Problem<'a> {
    solver: Solver<Box<dyn Block + 'a>>,
}

impl<'a> Problem<'a> {
    /// The problem that a solver holds.
    #[doc(hidden)]
    pub fn of(mut solver: Solver<Box<dyn Block + 'a>>) -> Self {
        solver.forget();
        Self { solver }
    }

    /// An empty problem.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a coupling row and returns its index, by which blocks name it.
    pub fn add_row(&mut self, row: Row) -> usize {
        self.solver.add_row(row)
    }

    /// Adds a master column and returns its index in [`Point::columns`](levelcut_core::Point::columns).
    pub fn add_column(&mut self, column: Column) -> usize {
        self.solver.add_column(column)
    }

    /// Adds a block and returns its index in [`Point::blocks`](levelcut_core::Point::blocks).
    /// Pass `&mut block` to keep it, with its warm start, for another problem.
    pub fn add_block(&mut self, name: impl Into<String>, block: impl Block + 'a) -> usize {
        self.solver.add_block(name, Box::new(block))
    }

    /// Adds a constant to the objective.
    pub fn add_constant(&mut self, constant: f64) {
        self.solver.add_constant(constant);
    }

    /// The number of blocks.
    pub fn blocks(&self) -> usize {
        self.solver.blocks()
    }

    /// The number of coupling rows.
    pub fn coupling_rows(&self) -> usize {
        self.solver.coupling_rows()
    }

    /// Solves the problem from zero prices.
    pub fn solve(&mut self, settings: &Settings) -> Result<Solution, Error> {
        self.solve_with(settings, Run::new())
    }

    /// Solves the problem with a start, an observer, an interrupt flag or a pool of the caller's.
    /// Pass `&mut run` to keep it for a further solve.
    pub fn solve_with<'r>(
        &mut self,
        settings: &Settings,
        run: impl BorrowMut<Run<'r>>,
    ) -> Result<Solution, Error> {
        let solution = self.solver.solve_with(settings, run);
        self.solver.forget();
        solution
    }

    /// The same problem in a [`Solver`], which can be edited and solved again from where it was.
    pub fn into_solver(self) -> Solver<Box<dyn Block + 'a>> {
        self.solver
    }
}
