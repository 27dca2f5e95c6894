//! NumPy arrays in and out, through the buffer protocol.

use std::ops::Deref;

use pyo3::buffer::{Element, PyBuffer};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::errors::invalid;

/// A copy of an array in row-major order.
pub(crate) fn copy<T: Element>(array: &Bound<'_, PyAny>) -> PyResult<Vec<T>> {
    PyBuffer::get(array)?.to_vec(array.py())
}

/// A contiguous array of doubles that is read in place: a copy of a large factor model would take
/// about as long as its solve.
pub(crate) struct Lent(PyBuffer<f64>);

impl FromPyObject<'_, '_> for Lent {
    type Error = PyErr;

    fn extract(array: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let buffer = PyBuffer::get(&array)?;
        if !buffer.is_c_contiguous() {
            return Err(invalid("an array must be contiguous, row by row"));
        }
        Ok(Self(buffer))
    }
}

impl Deref for Lent {
    type Target = [f64];

    #[allow(unsafe_code)]
    fn deref(&self) -> &[f64] {
        if self.0.item_count() == 0 {
            return &[];
        }
        // SAFETY: `PyBuffer::get` has checked the type and the alignment, and `extract` the layout.
        // The exporter keeps the memory in place until the buffer is dropped. As with NumPy's own
        // functions that release the GIL, the caller must not write to it meanwhile. A callback
        // cannot: where there is one, `_portfolio.py` lends copies that no user's code can reach.
        unsafe { std::slice::from_raw_parts(self.0.buf_ptr().cast(), self.0.item_count()) }
    }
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
