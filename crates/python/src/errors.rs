//! levelcut's errors as Python's own exceptions.

use std::fmt::Display;

use levelcut::Error;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pub(crate) fn invalid(cause: impl Display) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

/// What a Python block raised comes back as it was, with a note that names the block.
pub(crate) fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Block { name, source, .. } => match source.downcast::<PyErr>() {
            Ok(raised) => Python::attach(|py| {
                let note = format!("in block {name}");
                let noted = raised.value(py).call_method1("add_note", (note,));
                noted.err().unwrap_or(*raised)
            }),
            Err(_) => PyRuntimeError::new_err(message),
        },
        Error::System(_) => PyRuntimeError::new_err(message),
        _ => invalid(message),
    }
}
