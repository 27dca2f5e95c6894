//! Linear and quadratic models, from files or from arrays.

use std::borrow::Cow;
use std::path::PathBuf;

use levelcut::program::{Decomposition, Model, Proof, Sense, Solved, Solver, Structure};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Triplets, copy, to_numpy, to_numpy_if_any};
use crate::errors::invalid;
use crate::figures::{Figures, relaxation};
use crate::integer::{Found, Goal};
use crate::run::Options;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Arrays {
    #[pyo3(from_py_with = copy)]
    cost: Vec<f64>,
    #[pyo3(from_py_with = copy)]
    lower: Vec<f64>,
    #[pyo3(from_py_with = copy)]
    upper: Vec<f64>,
    #[pyo3(from_py_with = copy)]
    integer: Vec<u8>,
    #[pyo3(from_py_with = copy)]
    row_lower: Vec<f64>,
    #[pyo3(from_py_with = copy)]
    row_upper: Vec<f64>,
    matrix: Triplets,
    hessian: Triplets,
    constant: f64,
    maximise: bool,
}

/// Where the blocks come from. With nothing given they are detected.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Split {
    dec: Option<PathBuf>,
    row_blocks: Option<Vec<i64>>,
    column_blocks: Option<Vec<i64>>,
    decompose: Option<bool>,
    /// The time step of each column, as a hint for detection.
    steps: Option<Vec<i64>>,
}

impl Split {
    /// `None` leaves the choice to [`Solver::detect`].
    fn decomposition(&self, model: &Model) -> PyResult<Option<Decomposition>> {
        Ok(if let Some(path) = &self.dec {
            Some(Decomposition::read(path, model).map_err(invalid)?)
        } else if let Some(rows) = &self.row_blocks {
            Some(Decomposition::from_rows(numbers(rows)))
        } else if let Some(columns) = &self.column_blocks {
            Some(Decomposition::from_columns(model, &numbers(columns)).map_err(invalid)?)
        } else {
            self.decompose.map(|wanted| {
                let found = wanted.then(|| Structure::detect(model)).flatten();
                found.map_or_else(|| Decomposition::whole(model), |found| found.decomposition)
            })
        })
    }

    fn detect<'m>(&self, model: &'m Model) -> Result<Solver<'m>, levelcut::Error> {
        let find = |model: &Model| match &self.steps {
            Some(steps) => Structure::fastest_along(model, &numbers(steps)),
            None => Structure::fastest(model),
        };
        Ok(Solver::detect_by(model, find)?.0)
    }
}

/// Python's labels, in which -1 stands for none.
fn numbers(labels: &[i64]) -> Vec<Option<usize>> {
    let number = |&label| usize::try_from(label).ok();
    labels.iter().map(number).collect()
}

#[pyclass(frozen, module = "levelcut._native")]
pub(crate) struct NativeModel(pub(crate) Model);

#[pymethods]
impl NativeModel {
    #[new]
    fn new(py: Python<'_>, arrays: Arrays) -> PyResult<Self> {
        let mut model = Model::builder();
        let limits = arrays.lower.iter().zip(&arrays.upper);
        let kinds = arrays.cost.iter().zip(&arrays.integer);
        for ((&cost, &integer), (&lower, &upper)) in kinds.zip(limits) {
            match integer {
                0 => model.add_column(cost, lower, upper),
                _ => model.add_integer_column(cost, lower, upper),
            };
        }
        for (&lower, &upper) in arrays.row_lower.iter().zip(&arrays.row_upper) {
            model.add_row(lower, upper, []);
        }
        for (row, column, value) in arrays.matrix.iter() {
            model.add_entry(row, column, value);
        }
        for (first, second, value) in arrays.hessian.iter() {
            model.add_product(first, second, value / 2.0);
        }
        model.add_constant(arrays.constant);
        if arrays.maximise {
            model.set_sense(Sense::Maximise);
        }
        py.detach(|| model.build()).map(Self).map_err(invalid)
    }

    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf, maximise: Option<bool>) -> PyResult<Self> {
        let model = py.detach(|| Model::read(path)).map_err(invalid)?;
        Ok(Self(match maximise {
            Some(true) => model.with_sense(Sense::Maximise),
            Some(false) => model.with_sense(Sense::Minimise),
            None => model,
        }))
    }

    fn shape(&self) -> (usize, usize) {
        (self.0.rows().len(), self.0.columns().len())
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    fn row_names(&self) -> Vec<Cow<'_, str>> {
        let rows = 0..self.0.rows().len();
        rows.map(|row| self.0.row_name(row)).collect()
    }

    fn column_names(&self) -> Vec<Cow<'_, str>> {
        let columns = 0..self.0.columns().len();
        columns.map(|column| self.0.column_name(column)).collect()
    }

    fn solve<'py>(
        &self,
        py: Python<'py>,
        split: Split,
        relax: bool,
        all_duals: bool,
        goal: Option<Goal>,
        options: Options,
    ) -> PyResult<(Figures, Bound<'py, PyDict>, Vec<String>)> {
        let has_integers = self.0.has_integers();
        let relaxed = (relax && has_integers).then(|| self.0.clone().relaxed());
        let model = relaxed.as_ref().unwrap_or(&self.0);
        let decomposition = py.detach(|| split.decomposition(model))?;
        let (solved, found) = options.run(py, model.sense().sign(), |settings, run| {
            let solver = match &decomposition {
                Some(decomposition) => Solver::new(model, decomposition)?,
                None => split.detect(model)?,
            };
            let solver = solver.with_all_duals(all_duals);
            Ok(match &goal {
                Some(goal) => Found::split(solver.solve_integer(settings, &goal.search(), run)?),
                None => (solver.solve_with(settings, run)?, None),
            })
        })?;
        let mut figures = figures(&solved);
        figures.relaxation = has_integers.then_some(relaxation(relax));
        let warnings = decomposition.iter().flat_map(Decomposition::warnings);
        let details = details(py, model, &solved)?;
        found.map_or(Ok(()), |found| found.add_to(&details))?;
        Ok((figures, details, warnings.cloned().collect()))
    }
}

pub(crate) fn figures(solved: &Solved) -> Figures {
    let mut figures = Figures::new(&solved.engine, solved.blocks);
    figures.set_status(solved.status);
    (figures.objective, figures.bound) = (solved.objective, solved.bound);
    (figures.gap, figures.violation) = (solved.gap, solved.violation);
    (figures.iterations, figures.domain_cuts) = (solved.iterations, solved.domain_cuts);
    figures.seconds = solved.seconds.total;
    figures
}

pub(crate) fn details<'py>(
    py: Python<'py>,
    model: &Model,
    solved: &Solved,
) -> PyResult<Bound<'py, PyDict>> {
    let duals = solved.duals.iter().map(|dual| dual.unwrap_or(f64::NAN));
    let details = PyDict::new(py);
    details.set_item("x", to_numpy_if_any(py, solved.primal.as_deref())?)?;
    details.set_item("duals", to_numpy(py, &Vec::from_iter(duals))?)?;
    let certificate = PyDict::new(py);
    match &solved.proof {
        Some(Proof::Block(name)) => certificate.set_item("block", name)?,
        Some(Proof::Row(row)) => certificate.set_item("row", row)?,
        Some(Proof::Column(column)) => certificate.set_item("column", column)?,
        Some(Proof::Conflict {
            rows,
            shared_columns,
        }) => {
            let mut weights = vec![0.0; model.rows().len()];
            rows.iter().for_each(|&(row, weight)| weights[row] = weight);
            certificate.set_item("row_weights", to_numpy(py, &weights)?)?;
            certificate.set_item("shared_columns", shared_columns)?;
        }
        Some(Proof::Direction(changes)) => {
            certificate.set_item("direction", to_numpy(py, changes)?)?;
        }
        _ => {}
    }
    if let Some(farkas) = &solved.farkas {
        certificate.set_item("farkas", to_numpy(py, farkas)?)?;
    }
    let has_proof = solved.proof.is_some() || solved.farkas.is_some();
    details.set_item("certificate", has_proof.then_some(certificate))?;
    details.set_item("trouble", &solved.trouble)?;
    Ok(details)
}
