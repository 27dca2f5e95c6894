//! Two-stage stochastic programs, from SMPS files or from arrays.

use std::path::PathBuf;

use levelcut::Status;
use levelcut::program::Sense;
use levelcut::stochastic::{Change, Place, Scenario, Solver, Stage, TwoStage};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::copy;
use crate::errors::invalid;
use crate::figures::{Figures, relaxation};
use crate::integer::{Found, Goal};
use crate::model::{NativeModel, details, figures};
use crate::run::Options;

/// One number of the core: its kind, its row and its column, and its value in each scenario.
#[derive(FromPyObject)]
struct Random(String, usize, usize, #[pyo3(from_py_with = copy)] Vec<f64>);

impl Random {
    fn place(&self) -> PyResult<Place> {
        let &Self(ref kind, row, column, _) = self;
        Ok(match kind.as_str() {
            "cost" => Place::Cost(column),
            "lower" => Place::ColumnLower(column),
            "upper" => Place::ColumnUpper(column),
            "row_lower" => Place::RowLower(row),
            "row_upper" => Place::RowUpper(row),
            "matrix" => Place::Entry { row, column },
            _ => return Err(invalid(format_args!("{kind} cannot be random"))),
        })
    }
}

#[pyclass(frozen, module = "levelcut._native")]
pub(crate) struct NativeTwoStage(TwoStage);

#[pymethods]
impl NativeTwoStage {
    #[new]
    fn new(
        core: &NativeModel,
        first: (usize, usize),
        probabilities: Vec<f64>,
        random: Vec<Random>,
    ) -> PyResult<Self> {
        if random.iter().any(|own| own.3.len() != probabilities.len()) {
            return Err(invalid("a random number needs a value for each scenario"));
        }
        let places = random
            .iter()
            .map(Random::place)
            .collect::<PyResult<Vec<_>>>()?;
        let scenario = |(index, &probability): (usize, &f64)| {
            let change = |(&place, own): (&Place, &Random)| Change {
                place,
                value: own.3[index],
            };
            Scenario {
                probability,
                changes: places.iter().zip(&random).map(change).collect(),
            }
        };
        let scenarios = probabilities.iter().enumerate().map(scenario);
        TwoStage::new(core.0.clone(), first.0, first.1, scenarios)
            .map(Self)
            .map_err(invalid)
    }

    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf, maximise: Option<bool>) -> PyResult<Self> {
        let program = py.detach(|| TwoStage::read(path)).map_err(invalid)?;
        let sense = maximise.map(|maximise| {
            if maximise {
                Sense::Maximise
            } else {
                Sense::Minimise
            }
        });
        Ok(Self(sense.into_iter().fold(program, TwoStage::with_sense)))
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    fn decision_names(&self) -> Vec<String> {
        let stages = self.0.column_stages().iter().enumerate();
        let first = stages.filter(|column| *column.1 == Stage::First);
        first
            .map(|column| self.0.core().column_name(column.0).into_owned())
            .collect()
    }

    fn solve<'py>(
        &self,
        py: Python<'py>,
        sample: Option<(usize, u64)>,
        confidence: Option<f64>,
        relax: bool,
        goal: Option<Goal>,
        options: Options,
    ) -> PyResult<(Figures, Bound<'py, PyDict>)> {
        let relaxed = (relax && self.0.core().has_integers()).then(|| self.0.clone().relaxed());
        let program = relaxed.as_ref().unwrap_or(&self.0);
        let scenarios = sample.map_or_else(
            || program.enumerate(),
            |(count, seed)| program.sample(count, seed),
        );
        let scenarios = scenarios.map_err(invalid)?;
        let count = scenarios.count();
        let solver = Solver::new(program, scenarios).map_err(invalid)?;
        if confidence.is_some() && program.core().has_integers() {
            return Err(invalid(
                "confidence needs a continuous program; pass relax=True",
            ));
        }
        let (solved, scenario_farkas, interval, found) =
            options.run(py, program.core().sense().sign(), |settings, run| {
                if let Some(goal) = &goal {
                    let (solved, found) =
                        Found::split(solver.solve_integer(settings, &goal.search(), run)?);
                    return Ok((solved, Vec::new(), None, found));
                }
                // The side run shares the flag that Ctrl-C sets, and outlives the main one.
                let side = run.interruptible();
                let solved = solver.solve_with(settings, run)?;
                let own = &solved.first_stage;
                let mut left = settings.clone();
                left.time_limit = left
                    .time_limit
                    .map(|limit| (limit - own.seconds.total).max(0.0));
                let decision = own
                    .primal
                    .as_ref()
                    .filter(|_| own.status == Status::Optimal);
                let interval = (decision.zip(confidence))
                    .map(|(decision, level)| solver.interval(decision, level, &left, side));
                let interval = interval.transpose()?;
                Ok((solved.first_stage, solved.scenario_farkas, interval, None))
            })?;
        let mut figures = figures(&solved);
        figures.relaxation = self.0.core().has_integers().then_some(relaxation(relax));
        let details = details(py, solver.first_stage(), &solved)?;
        found.map_or(Ok(()), |found| found.add_to(&details))?;
        if solved.farkas.is_some() {
            (details.as_any().get_item("certificate")?)
                .set_item("scenario_farkas", scenario_farkas)?;
        }
        details.set_item("scenarios", count)?;
        details.set_item("interval", interval.map(|own| (own.lower, own.upper)))?;
        details.set_item("estimate", interval.and_then(|own| own.estimate))?;
        Ok((figures, details))
    }
}
