//! What the result of a grid has beyond that of one bus.

use levelcut::power::{Cycle, Dispatch, Prices, Schedule, System};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use crate::arrays::to_numpy;

/// The names of some parts of a system.
macro_rules! names {
    ($parts:expr) => {
        $parts.iter().map(|part| &part.name)
    };
}

fn by_name<'py, 'a>(
    py: Python<'py>,
    names: impl Iterator<Item = &'a String>,
    series: impl IntoIterator<Item = impl AsRef<[f64]>>,
) -> PyResult<Bound<'py, PyDict>> {
    let by_name = PyDict::new(py);
    for (name, values) in names.zip(series) {
        by_name.set_item(name, to_numpy(py, values.as_ref())?)?;
    }
    Ok(by_name)
}

/// Adds to the keyword arguments of `levelcut.PowerResult`.
pub(crate) fn add_prices(
    fields: &Bound<'_, PyDict>,
    system: &System,
    prices: &Prices,
) -> PyResult<()> {
    let (py, name) = (fields.py(), |line: usize| &system.lines[line].name);
    fields.set_item(
        "bus_prices",
        by_name(py, names!(system.buses), &prices.buses)?,
    )?;
    fields.set_item(
        "product_prices",
        by_name(py, names!(system.products), &prices.products)?,
    )?;
    let flows = prices.flows.iter();
    let flows = flows.map(|own| {
        (
            name(own.line),
            own.outage.map(name),
            own.period,
            own.price,
            own.limit,
        )
    });
    fields.set_item("flow_prices", Vec::from_iter(flows))
}

/// Adds to those of `levelcut.Dispatch`.
pub(crate) fn add_dispatch<T>(
    fields: &Bound<'_, PyDict>,
    system: &System,
    dispatch: &Dispatch<T>,
) -> PyResult<()> {
    let py = fields.py();
    let stores = |pick: fn(&Cycle) -> &[f64]| {
        let mean = |cycles: &Vec<(f64, Cycle)>| {
            let at = |now: usize| {
                cycles
                    .iter()
                    .map(|(weight, cycle)| weight * pick(cycle)[now])
                    .sum::<f64>()
            };
            Vec::from_iter((0..system.periods()).map(at))
        };
        by_name(py, names!(system.stores), dispatch.stores.iter().map(mean))
    };
    fields.set_item("charge", stores(|cycle| &cycle.charge)?)?;
    fields.set_item("discharge", stores(|cycle| &cycle.discharge)?)?;
    fields.set_item("level", stores(|cycle| &cycle.level)?)?;
    fields.set_item("loads", by_name(py, names!(system.loads), &dispatch.loads)?)?;
    fields.set_item("shed", by_name(py, names!(system.buses), &dispatch.shed)?)?;
    fields.set_item(
        "shortfall",
        by_name(py, names!(system.products), &dispatch.shortfall)?,
    )?;
    fields.set_item("flows", by_name(py, names!(system.lines), &dispatch.flows)?)?;
    fields.set_item("costs", dispatch.costs.by_kind().into_py_dict(py)?)
}

/// Adds to those of `levelcut.Schedule`.
pub(crate) fn add_uplift(
    fields: &Bound<'_, PyDict>,
    system: &System,
    schedule: &Schedule,
) -> PyResult<()> {
    let (py, others) = (fields.py(), &schedule.other_uplift);
    let parts = PyDict::new(py);
    parts.set_item(
        "renewables",
        names!(system.renewables)
            .zip(&others.renewables)
            .into_py_dict(py)?,
    )?;
    parts.set_item(
        "storage",
        names!(system.stores).zip(&others.stores).into_py_dict(py)?,
    )?;
    parts.set_item(
        "loads",
        names!(system.loads).zip(&others.loads).into_py_dict(py)?,
    )?;
    parts.set_item(
        "shed",
        names!(system.buses)
            .zip(&others.shedding)
            .into_py_dict(py)?,
    )?;
    parts.set_item("reserves", others.reserves)?;
    parts.set_item("network", others.network)?;
    fields.set_item("other_uplift", parts)?;
    fields.set_item("total_uplift", schedule.total_uplift())
}
