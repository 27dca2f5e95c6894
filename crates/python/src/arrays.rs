//! NumPy arrays in and out, through the buffer protocol.

use pyo3::buffer::{Element, PyBuffer};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

/// A copy of an array in row-major order. Other threads may change the original during a solve.
pub(crate) fn copy<T: Element>(array: &Bound<'_, PyAny>) -> PyResult<Vec<T>> {
    PyBuffer::get(array)?.to_vec(array.py())
}

/// A sparse matrix as its rows, columns and values.
#[derive(FromPyObject)]
pub(crate) struct Triplets(
    #[pyo3(from_py_with = copy)] Vec<u64>,
    #[pyo3(from_py_with = copy)] Vec<u64>,
    #[pyo3(from_py_with = copy)] Vec<f64>,
);

impl Triplets {
    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let entries = self.0.iter().zip(&self.1).zip(&self.2);
        entries.map(|((&row, &column), &value)| (row as usize, column as usize, value))
    }
}

/// A new one-dimensional NumPy array.
pub(crate) fn to_numpy<'py>(py: Python<'py>, values: &[f64]) -> PyResult<Bound<'py, PyAny>> {
    let bytes = PyByteArray::new_with(py, size_of_val(values), |bytes| {
        for (place, value) in bytes.chunks_exact_mut(size_of::<f64>()).zip(values) {
            place.copy_from_slice(&value.to_ne_bytes());
        }
        Ok(())
    })?;
    py.import("numpy")?.call_method1("frombuffer", (bytes,))
}

/// [`to_numpy`], or `None`.
pub(crate) fn to_numpy_if_any<'py>(
    py: Python<'py>,
    values: Option<&[f64]>,
) -> PyResult<Option<Bound<'py, PyAny>>> {
    values.map(|values| to_numpy(py, values)).transpose()
}
