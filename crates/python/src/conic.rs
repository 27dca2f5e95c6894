//! A program with cones, which is solved as one block.

use levelcut::{Cone, Problem, Program, ProgramBlock};
use pyo3::prelude::*;

use crate::arrays::{Triplets, copy, to_numpy_if_any};
use crate::errors::invalid;
use crate::figures::Figures;
use crate::run::Options;

/// Minimise `constant + cost·x + ½ x·hessian·x`, with `limits − matrix·x` zero in the first rows,
/// then at least zero, and then in the cones.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Conic {
    #[pyo3(from_py_with = copy)]
    cost: Vec<f64>,
    #[pyo3(from_py_with = copy)]
    lower: Vec<f64>,
    #[pyo3(from_py_with = copy)]
    upper: Vec<f64>,
    #[pyo3(from_py_with = copy)]
    limits: Vec<f64>,
    matrix: Triplets,
    hessian: Triplets,
    constant: f64,
    equations: usize,
    inequalities: usize,
    /// The size of each second-order cone.
    second_order: Vec<usize>,
    exponential: usize,
    /// The exponent of each power cone.
    power: Vec<f64>,
}

impl Conic {
    fn program(&self) -> Option<Program> {
        let mut program = Program::new();
        program.add_constant(self.constant);
        for ((&cost, &lower), &upper) in self.cost.iter().zip(&self.lower).zip(&self.upper) {
            program.add_column(cost, lower, upper);
        }
        (self.hessian.iter())
            .for_each(|(row, column, value)| program.add_quadratic(row, column, 0.5 * value));
        let mut rows = Vec::from_iter(self.limits.iter().map(|&limit| (limit, Vec::new())));
        for (row, column, value) in self.matrix.iter() {
            rows.get_mut(row)?.1.push((column, -value));
        }
        let mut rows = rows.into_iter();
        for (row, (limit, entries)) in rows
            .by_ref()
            .take(self.equations + self.inequalities)
            .enumerate()
        {
            let upper = if row < self.equations {
                -limit
            } else {
                f64::INFINITY
            };
            program.add_row(-limit, upper, entries);
        }
        let cones = (self
            .second_order
            .iter()
            .map(|&size| (Cone::SecondOrder, size)))
        .chain(std::iter::repeat_n(
            (Cone::Exponential, 3),
            self.exponential,
        ))
        .chain(
            self.power
                .iter()
                .map(|&exponent| (Cone::Power(exponent), 3)),
        );
        cones.for_each(|(cone, size)| program.add_cone(cone, rows.by_ref().take(size)));
        rows.next().is_none().then_some(program)
    }
}

/// The figures, and the point if there is one.
#[pyfunction]
pub(crate) fn solve_conic(
    py: Python<'_>,
    conic: Conic,
    options: Options,
) -> PyResult<(Figures, Option<Bound<'_, PyAny>>)> {
    let program = (conic.program()).ok_or_else(|| invalid("the rows do not fit the cones"))?;
    let solution = options.run(py, 1.0, |settings, run| {
        let mut problem = Problem::new();
        problem.add_block("the model", ProgramBlock::new(program)?);
        problem.solve_with(settings, run)
    })?;
    let values = (solution.point.as_ref()).map(|point| point.blocks[0].values());
    Ok((
        Figures::new(&solution, 1),
        to_numpy_if_any(py, values.as_deref())?,
    ))
}
