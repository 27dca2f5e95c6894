//! The persistent solver, for blocks that are Python objects.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, TryLockError};

use levelcut::{Column, Error, NewRow, Row, Solution, Solver, Step, fingerprint};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::block::{Entry, PythonBlock, Shared};
use crate::errors::exception;
use crate::figures::progress_fields;
use crate::run::Options;
use crate::solution;

const BUSY: &str = "the solver is at work, and can be neither edited nor solved until that ends";
const BROKEN: &str = "the solver cannot be used after an internal fault; make a new one";

/// A row's limits, its `(block, variable, coefficient)` terms and its master columns' entries.
#[derive(FromPyObject)]
struct RowData(f64, f64, Vec<(usize, usize, f64)>, Vec<(usize, f64)>);

impl From<RowData> for NewRow {
    fn from(RowData(lower, upper, terms, columns): RowData) -> Self {
        let mut row = NewRow::new(Row::between(lower, upper));
        for (block, variable, coefficient) in terms {
            row = row.with_term(block, variable, coefficient);
        }
        for (column, coefficient) in columns {
            row = row.with_column(column, coefficient);
        }
        row
    }
}

#[pyclass(frozen, module = "levelcut._native")]
#[derive(Default)]
pub(crate) struct NativeSolver {
    solver: Mutex<Solver<PythonBlock>>,
    shared: Arc<Shared>,
}

impl NativeSolver {
    /// Lends the solver to `task`. A second user is refused and not kept waiting, because it may be
    /// a block or a callback for which the first one waits.
    fn lend<T>(&self, task: impl FnOnce(&mut Solver<PythonBlock>) -> PyResult<T>) -> PyResult<T> {
        let mut solver = self.solver.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => PyRuntimeError::new_err(BUSY),
            TryLockError::Poisoned(_) => PyRuntimeError::new_err(BROKEN),
        })?;
        self.shared.has_raised.store(false, Ordering::Relaxed);
        let result = task(&mut solver);
        let rows = solver.coupling_rows();
        self.shared.rows.store(rows, Ordering::Relaxed);
        result
    }

    /// Runs `task` without the GIL, so that the blocks can take it on whichever thread they are called.
    fn detached<T: Send>(
        &self,
        py: Python<'_>,
        task: impl FnOnce(&mut Solver<PythonBlock>) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        self.lend(|solver| py.detach(|| task(solver)).map_err(exception))
    }
}

#[pymethods]
impl NativeSolver {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn coupling_rows(&self) -> usize {
        self.shared.rows.load(Ordering::Relaxed)
    }

    fn add_row(&self, lower: f64, upper: f64) -> PyResult<usize> {
        self.lend(|solver| {
            let row = Row::between(lower, upper);
            row.validate(solver.coupling_rows()).map_err(exception)?;
            Ok(solver.add_row(row))
        })
    }

    fn add_row_with(&self, py: Python<'_>, row: RowData) -> PyResult<usize> {
        self.detached(py, |solver| solver.add_row_with(&row.into()))
    }

    fn set_row(&self, index: usize, lower: f64, upper: f64) -> PyResult<()> {
        let row = Row::between(lower, upper);
        self.lend(|solver| solver.set_row(index, row).map_err(exception))
    }

    fn add_column(
        &self,
        cost: f64,
        lower: f64,
        upper: f64,
        entries: Vec<(usize, f64)>,
    ) -> PyResult<usize> {
        self.lend(|solver| Ok(solver.add_column(Column::new(cost, lower, upper, entries))))
    }

    fn add_constant(&self, constant: f64) -> PyResult<()> {
        self.lend(|solver| {
            solver.add_constant(constant);
            Ok(())
        })
    }

    fn add_block(&self, name: String, entry: Entry) -> PyResult<usize> {
        self.lend(|solver| Ok(solver.add_block(name, PythonBlock::new(entry, &self.shared))))
    }

    fn edit_block(&self, index: usize, entry: Entry) -> PyResult<()> {
        let replace = |block: &mut PythonBlock| *block = PythonBlock::new(entry, &self.shared);
        self.lend(|solver| solver.edit_block(index, replace).map_err(exception))
    }

    /// `separate` takes the fields of a result and answers with rows, on the caller's thread.
    fn solve<'py>(
        &self,
        py: Python<'py>,
        fingerprints: Vec<Option<String>>,
        prices: Option<Vec<f64>>,
        separate: Option<Py<PyAny>>,
        options: Options,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (blocks, separate) = (fingerprints.len(), separate.map(Arc::new));
        let solution = self.lend(|solver| {
            for (block, text) in solver.blocks_mut().into_iter().zip(&fingerprints) {
                block.fingerprint = text.as_ref().map_or(0, fingerprint);
            }
            options.run_with_caller(py, 1.0, |settings, run, caller| {
                let run = match &prices {
                    Some(prices) => run.with_prices(prices),
                    None => run,
                };
                let Some(separate) = &separate else {
                    return solver.solve_with(settings, run);
                };
                solver.solve_lazily(settings, run, |solution| {
                    let rows = solution.prices.len();
                    self.shared.rows.store(rows, Ordering::Relaxed);
                    let (separate, solution) = (Arc::clone(separate), solution.clone());
                    caller.call(move |py| lazy_rows(separate.bind(py), &solution, blocks))
                })
            })
        })?;
        solution::fields(py, &solution, blocks)
    }

    /// The fields of a `Progress` as a tuple, or those of a result as a dict.
    fn step<'py>(&self, py: Python<'py>, options: Options) -> PyResult<Bound<'py, PyAny>> {
        let settings = options.settings()?;
        match self.detached(py, |solver| Ok((solver.step(&settings)?, solver.blocks())))? {
            (Step::Continue(progress), _) => Ok(progress_fields(py, &progress, 1.0)?.into_any()),
            (Step::Done(solution), blocks) => {
                Ok(solution::fields(py, &solution, blocks)?.into_any())
            }
            (step, _) => unreachable!("the package does not know the step {step:?}"),
        }
    }
}

fn lazy_rows(
    separate: &Bound<'_, PyAny>,
    solution: &Solution,
    blocks: usize,
) -> PyResult<Vec<NewRow>> {
    let fields = solution::fields(separate.py(), solution, blocks)?;
    let rows: Vec<RowData> = separate.call1((fields,))?.extract()?;
    Ok(rows.into_iter().map(NewRow::from).collect())
}
