//! The result of a problem whose blocks are Python objects.

use levelcut::{Certificate, Point, Solution};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::to_numpy;
use crate::figures::Figures;

/// The keyword arguments of `levelcut.ProblemResult`. A certificate gives a block by its index.
pub(crate) fn fields<'py>(
    py: Python<'py>,
    solution: &Solution,
    blocks: usize,
) -> PyResult<Bound<'py, PyDict>> {
    let fields = point(py, solution.point.as_ref())?;
    let figures = Figures::new(solution, blocks).into_pyobject(py)?;
    fields.update(figures.as_mapping())?;
    fields.set_item("prices", to_numpy(py, &solution.prices)?)?;
    fields.set_item("certificate", certificate(py, solution)?)?;
    Ok(fields)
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

fn certificate<'py>(py: Python<'py>, solution: &Solution) -> PyResult<Option<Bound<'py, PyDict>>> {
    let fields = PyDict::new(py);
    match &solution.certificate {
        Some(Certificate::InfeasibleBlock(block)) => fields.set_item("block", block)?,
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
