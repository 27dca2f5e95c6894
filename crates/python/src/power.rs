//! Unit-commitment instances.

use std::path::PathBuf;

use levelcut::power::{Dispatch, Operation, Reading, Solved, Solver, System};
use levelcut::program::Source;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::to_numpy;
use crate::errors::invalid;
use crate::figures::{Figures, relaxation};
use crate::grid;
use crate::run::Options;

#[derive(FromPyObject)]
pub(crate) enum Instance {
    File {
        #[pyo3(item)]
        path: PathBuf,
    },
    Json {
        #[pyo3(item)]
        text: String,
    },
}

#[pyfunction]
pub(crate) fn solve_power(
    py: Python<'_>,
    instance: Instance,
    relax: bool,
    schedule: bool,
    integer_gap: Option<f64>,
    options: Options,
) -> PyResult<(Figures, Bound<'_, PyDict>)> {
    let reading = py.detach(|| match instance {
        Instance::File { path } => Reading::read(path),
        Instance::Json { text } => Reading::parse(&Source::from_text("the instance", text)),
    });
    let Reading {
        system, warnings, ..
    } = reading.map_err(invalid)?;
    for warning in warnings {
        // Level 2 is the caller of `levelcut.solve_power`.
        py.import("warnings")?
            .call_method1("warn", (warning, py.None(), 2))?;
    }
    let solved = options.run(py, 1.0, |settings, run| {
        let solver = Solver::new(&system)?.with_relax(relax);
        let solver = solver.with_schedule(schedule);
        (integer_gap
            .into_iter()
            .fold(solver, Solver::with_integer_gap))
        .solve_with(settings, run)
    })?;
    let mut figures = Figures::new(&solved.engine, solved.blocks);
    figures.relaxation = Some(relaxation(relax));
    Ok((figures, details(py, &system, &solved)?))
}

fn details<'py>(py: Python<'py>, system: &System, solved: &Solved) -> PyResult<Bound<'py, PyDict>> {
    let details = PyDict::new(py);
    details.set_item("energy_prices", to_numpy(py, &solved.prices.energy)?)?;
    details.set_item("reserve_prices", to_numpy(py, &solved.prices.reserve)?)?;
    grid::add_prices(&details, system, &solved.prices)?;
    details.set_item("reason", solved.shortage.as_ref().map(ToString::to_string))?;
    if let Some(mix) = &solved.mix {
        let fields = dispatch(py, system, mix, |plans| {
            Vec::from_iter(plans.iter().map(|(weight, plan)| (*weight, plan)))
        })?;
        details.set_item("mix", fields)?;
    }
    if let Some(schedule) = &solved.schedule {
        let fields = dispatch(py, system, &schedule.dispatch, |plan| vec![(1.0, plan)])?;
        fields.set_item("cost", schedule.cost)?;
        fields.set_item("bound", schedule.bound)?;
        fields.set_item("gap", schedule.gap)?;
        let uplift = PyDict::new(py);
        for (unit, lost) in system.units.iter().zip(&schedule.uplift) {
            uplift.set_item(&unit.name, lost)?;
        }
        fields.set_item("uplift", uplift)?;
        grid::add_uplift(&fields, system, schedule)?;
        details.set_item("schedule", fields)?;
    }
    Ok(details)
}

/// The keyword arguments of `levelcut.Dispatch`, with each unit at the weighted mean of its `plans`.
fn dispatch<'py, T>(
    py: Python<'py>,
    system: &System,
    dispatch: &Dispatch<T>,
    plans: impl Fn(&T) -> Vec<(f64, &Operation)>,
) -> PyResult<Bound<'py, PyDict>> {
    let by_unit = |series: &dyn Fn(&Operation) -> &[f64]| -> PyResult<_> {
        let by_name = PyDict::new(py);
        for (unit, own) in system.units.iter().zip(&dispatch.units) {
            let mut mean = vec![0.0; system.periods()];
            for (weight, plan) in plans(own) {
                (mean.iter_mut().zip(series(plan))).for_each(|(sum, value)| *sum += weight * value);
            }
            by_name.set_item(&unit.name, to_numpy(py, &mean)?)?;
        }
        Ok(by_name)
    };
    let renewables = PyDict::new(py);
    for (plant, power) in system.renewables.iter().zip(&dispatch.renewables) {
        renewables.set_item(&plant.name, to_numpy(py, power)?)?;
    }
    let fields = PyDict::new(py);
    fields.set_item("on", by_unit(&|plan| &plan.on)?)?;
    fields.set_item("power", by_unit(&|plan| &plan.power)?)?;
    fields.set_item("reserve", by_unit(&|plan| &plan.reserve)?)?;
    fields.set_item("renewables", renewables)?;
    let products = PyDict::new(py);
    for (place, product) in system.products.iter().enumerate() {
        let held = by_unit(&|plan| {
            let held = plan.products.iter().find(|held| held.0 == place);
            held.map_or(&[], |held| &held.1)
        })?;
        products.set_item(&product.name, held)?;
    }
    fields.set_item("products", products)?;
    if system.is_grid() {
        grid::add_dispatch(&fields, system, dispatch)?;
    }
    Ok(fields)
}
