//! The search for integer solutions: its options, its progress and its result.

use levelcut::program::{IntegerSolved, Solved};
use levelcut::{Search, SearchProgress};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use crate::arrays::to_numpy;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Goal {
    gap: Option<f64>,
    max_nodes: Option<usize>,
    max_open_nodes: Option<usize>,
}

impl Goal {
    pub(crate) fn search(&self) -> Search<'static> {
        let search = self.gap.into_iter().fold(Search::new(), Search::with_gap);
        let search = self
            .max_nodes
            .into_iter()
            .fold(search, Search::with_max_nodes);
        (self.max_open_nodes.into_iter()).fold(search, Search::with_max_open_nodes)
    }
}

/// What a search adds to the result of its relaxation.
pub(crate) struct Found(IntegerSolved);

impl Found {
    pub(crate) fn split(solved: IntegerSolved) -> (Solved, Option<Self>) {
        (solved.relaxation.clone(), Some(Self(solved)))
    }

    /// Adds the fields of `levelcut.SearchEnding` and `levelcut.IntegerSolution`.
    pub(crate) fn add_to(self, details: &Bound<'_, PyDict>) -> PyResult<()> {
        let Self(own) = self;
        details.set_item(
            "search",
            (own.status.to_string(), own.bound, own.nodes, own.seconds),
        )?;
        let Some(x) = own.primal else {
            return Ok(());
        };
        let x = to_numpy(details.py(), &x)?;
        details.set_item("integer", (own.objective, own.bound, own.gap, x))
    }
}

/// The arguments of `levelcut.Progress`. `sign` turns the engine's values into the user's.
pub(crate) fn search_fields<'py>(
    py: Python<'py>,
    progress: &SearchProgress,
    sign: f64,
) -> PyResult<Bound<'py, PyTuple>> {
    let users = |value: Option<f64>| value.map(|value| sign * value + 0.0);
    let fields = (
        progress.iterations,
        users(progress.bound),
        users(progress.objective),
        progress.gap,
        None::<f64>,
        progress.seconds,
        progress.nodes,
    );
    fields.into_pyobject(py)
}
