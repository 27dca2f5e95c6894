//! Problems whose blocks are Python objects.

use std::sync::atomic::{AtomicBool, Ordering};

use levelcut::{
    Answer, Block, BlockError, Certificate, Column, Plan, Point, Problem, Request, Row, Solution,
    fingerprint,
};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{copy, to_numpy};
use crate::figures::Figures;
use crate::run::Options;

/// A block as the package hands it over: its name, its solve, whether it is convex, its digest.
#[derive(FromPyObject)]
pub(crate) struct Entry(String, Py<PyAny>, bool, Option<String>);

/// A block's reply, which the package has checked.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Reply {
    is_ray: bool,
    cost: f64,
    #[pyo3(from_py_with = copy)]
    rows: Vec<u64>,
    #[pyo3(from_py_with = copy)]
    usage: Vec<f64>,
    #[pyo3(from_py_with = copy)]
    values: Vec<f64>,
    bound: Option<f64>,
}

struct PythonBlock<'a> {
    entry: &'a Entry,
    /// Set once any block has raised: the user should not wait for the rest of that pass.
    has_raised: &'a AtomicBool,
}

impl Block for PythonBlock<'_> {
    fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
        if self.has_raised.load(Ordering::Relaxed) || request.stop.is_due() {
            return Ok(Answer::unknown());
        }
        let reply = Python::attach(|py| -> PyResult<Option<Reply>> {
            let prices = to_numpy(py, request.prices)?;
            let fields = (prices, request.cost_weight, request.accuracy);
            self.entry.1.bind(py).call1(fields)?.extract()
        });
        let reply = reply.inspect_err(|_| self.has_raised.store(true, Ordering::Relaxed))?;
        let Some(reply) = reply else {
            return Ok(Answer::infeasible());
        };
        let rows = reply.rows.into_iter().map(|row| row as usize);
        let plan = Plan::new(reply.cost, rows.zip(reply.usage), reply.values);
        Ok(match (reply.is_ray, reply.bound) {
            (true, _) => Answer::ray(plan),
            (false, Some(bound)) => Answer::inexact(plan, bound),
            (false, None) => Answer::point(plan),
        })
    }

    fn is_convex(&self) -> bool {
        self.entry.2
    }

    fn fingerprint(&self) -> u64 {
        self.entry.3.as_ref().map_or(0, fingerprint)
    }
}

/// A master column: its cost, its limits and its entries.
type ColumnData = (f64, f64, f64, Vec<(usize, f64)>);

#[pyfunction]
pub(crate) fn solve_problem<'py>(
    py: Python<'py>,
    rows: Vec<(f64, f64)>,
    columns: Vec<ColumnData>,
    blocks: Vec<Entry>,
    prices: Option<Vec<f64>>,
    options: Options,
) -> PyResult<(Figures, Bound<'py, PyDict>)> {
    let has_raised = &AtomicBool::new(false);
    let solution = options.run(py, 1.0, |settings, run| {
        let mut problem = Problem::new();
        for (lower, upper) in rows {
            problem.add_row(Row::between(lower, upper));
        }
        for (cost, lower, upper, entries) in columns {
            problem.add_column(Column::new(cost, lower, upper, entries));
        }
        for entry in &blocks {
            problem.add_block(&entry.0, PythonBlock { entry, has_raised });
        }
        match &prices {
            Some(prices) => problem.solve_with(settings, run.with_prices(prices)),
            None => problem.solve_with(settings, run),
        }
    })?;
    let details = point(py, solution.point.as_ref())?;
    details.set_item("prices", to_numpy(py, &solution.prices)?)?;
    details.set_item("certificate", certificate(py, &solution, &blocks)?)?;
    Ok((Figures::new(&solution, blocks.len()), details))
}

fn point<'py>(py: Python<'py>, point: Option<&Point>) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    if let Some(point) = point {
        let values = point.blocks.iter().map(|mix| to_numpy(py, &mix.values()));
        fields.set_item("values", values.collect::<PyResult<Vec<_>>>()?)?;
        fields.set_item("columns", to_numpy(py, &point.columns)?)?;
        fields.set_item("usage", to_numpy(py, &point.usage)?)?;
    }
    Ok(fields)
}

fn certificate<'py>(
    py: Python<'py>,
    solution: &Solution,
    blocks: &[Entry],
) -> PyResult<Option<Bound<'py, PyDict>>> {
    let fields = PyDict::new(py);
    match &solution.certificate {
        Some(Certificate::InfeasibleBlock(block)) => fields.set_item("block", &blocks[*block].0)?,
        Some(Certificate::CrossedRow(row)) => fields.set_item("row", row)?,
        Some(Certificate::CrossedColumn(column)) => fields.set_item("column", column)?,
        Some(Certificate::Prices { prices, .. }) => {
            fields.set_item("row_weights", to_numpy(py, prices)?)?;
        }
        Some(Certificate::Direction { direction, .. }) => {
            fields.set_item("direction", point(py, Some(direction))?)?;
        }
        _ => return Ok(None),
    }
    Ok(Some(fields))
}
