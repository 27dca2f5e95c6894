//! A block that is a Python object.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use levelcut::{Answer, Block, BlockError, Plan, Request};
use pyo3::prelude::*;

use crate::arrays::{copy, to_numpy};

/// What the blocks of one solver have in common.
#[derive(Default)]
pub(crate) struct Shared {
    /// Set once any block has raised: the user should not wait for the rest of that pass.
    pub(crate) has_raised: AtomicBool,
    /// The number of coupling rows, which can be read here while the solver is at work.
    pub(crate) rows: AtomicUsize,
}

/// A block as the package hands it over: its adapter, whether it is convex, and whether linear.
#[derive(FromPyObject)]
pub(crate) struct Entry(Py<PyAny>, bool, bool);

/// A point or a ray, which the package has checked.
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

impl Reply {
    fn into_plan(self) -> Plan {
        let rows = self.rows.into_iter().map(|row| row as usize);
        Plan::new(self.cost, rows.zip(self.usage), self.values)
    }

    fn into_answer(self) -> Answer {
        match (self.is_ray, self.bound) {
            (true, _) => Answer::ray(self.into_plan()),
            (false, Some(bound)) => Answer::inexact(self.into_plan(), bound),
            (false, None) => Answer::point(self.into_plan()),
        }
    }
}

/// Each call takes the GIL, and may come from any thread. So whoever waits for one must not hold it.
pub(crate) struct PythonBlock {
    entry: Entry,
    shared: Arc<Shared>,
    pub(crate) fingerprint: u64,
    /// What `revise` raised. That method has no way to fail, so the next `solve` fails for it.
    raised: Cell<Option<PyErr>>,
}

impl PythonBlock {
    pub(crate) fn new(entry: Entry, shared: &Arc<Shared>) -> Self {
        Self {
            entry,
            shared: Arc::clone(shared),
            fingerprint: 0,
            raised: Cell::new(None),
        }
    }

    fn ask(&self, request: &Request<'_>) -> PyResult<Option<Reply>> {
        self.raised.take().map_or(Ok(()), Err)?;
        Python::attach(|py| {
            let prices = to_numpy(py, request.prices)?;
            let fields = (prices, request.cost_weight, request.accuracy);
            let adapter = self.entry.0.bind(py);
            adapter.call_method1("solve", fields)?.extract()
        })
    }

    fn ask_to_revise(&self, plan: &Plan, is_ray: bool) -> PyResult<Option<Reply>> {
        self.raised.take().map_or(Ok(()), Err)?;
        let rows = self.shared.rows.load(Ordering::Relaxed);
        Python::attach(|py| {
            let (usage, values) = (Vec::from_iter(plan.usage()), to_numpy(py, &plan.values())?);
            let fields = (is_ray, plan.cost(), usage, values, rows);
            let adapter = self.entry.0.bind(py);
            adapter.call_method1("revise", fields)?.extract()
        })
    }
}

impl Block for PythonBlock {
    fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
        let has_raised = &self.shared.has_raised;
        if has_raised.load(Ordering::Relaxed) || request.stop.is_due() {
            return Ok(Answer::unknown());
        }
        let reply = self.ask(request);
        let reply = reply.inspect_err(|_| has_raised.store(true, Ordering::Relaxed))?;
        Ok(reply.map_or_else(Answer::infeasible, Reply::into_answer))
    }

    fn is_convex(&self) -> bool {
        self.entry.1
    }

    fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    fn is_linear(&self) -> bool {
        self.entry.2
    }

    fn add_usage(&mut self, row: usize, terms: &[(usize, f64)]) -> Result<(), BlockError> {
        Python::attach(|py| {
            self.entry.0.call_method1(py, "add_usage", (row, terms))?;
            Ok(())
        })
    }

    fn revise(&self, plan: &Plan, is_ray: bool) -> Option<Plan> {
        let reply = self.ask_to_revise(plan, is_ray);
        let reply = reply.map_err(|error| self.raised.set(Some(error)));
        reply.ok()?.map(Reply::into_plan)
    }
}
