//! The fields that every result has, and those of a solve under way.

use levelcut::{Progress, Solution, Status};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

/// Becomes the keyword arguments of `levelcut.Result`.
#[derive(IntoPyObject)]
pub(crate) struct Figures {
    status: String,
    pub(crate) relaxation: Option<&'static str>,
    pub(crate) objective: Option<f64>,
    pub(crate) bound: Option<f64>,
    pub(crate) gap: Option<f64>,
    pub(crate) violation: Option<f64>,
    pub(crate) iterations: usize,
    pub(crate) domain_cuts: usize,
    blocks: usize,
    coupling_rows: usize,
    pub(crate) seconds: f64,
}

impl Figures {
    pub(crate) fn new(solution: &Solution, blocks: usize) -> Self {
        Self {
            status: solution.status.to_string(),
            relaxation: None,
            objective: solution.objective,
            bound: solution.bound,
            gap: solution.gap,
            violation: solution.violation,
            iterations: solution.iterations,
            domain_cuts: solution.domain_cuts,
            blocks,
            coupling_rows: solution.prices.len(),
            seconds: solution.seconds.total,
        }
    }

    pub(crate) fn set_status(&mut self, status: Status) {
        self.status = status.to_string();
    }
}

/// The arguments of `levelcut.Progress`. `sign` turns the engine's values into the user's.
pub(crate) fn progress_fields<'py>(
    py: Python<'py>,
    progress: &Progress,
    sign: f64,
) -> PyResult<Bound<'py, PyTuple>> {
    let users = |value: Option<f64>| value.map(|value| sign * value + 0.0);
    let fields = (
        progress.iteration,
        users(progress.bound),
        users(progress.objective),
        progress.gap,
        progress.violation,
        progress.seconds.total,
    );
    fields.into_pyobject(py)
}

/// What stood in for a model with integer variables.
pub(crate) fn relaxation(relax: bool) -> &'static str {
    if relax { "continuous" } else { "convex_hull" }
}
