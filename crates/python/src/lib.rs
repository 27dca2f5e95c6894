//! `levelcut._native`: the calls behind the Python package, which checks and labels the data.
#![cfg(feature = "python")]

mod arrays;
mod block;
mod conic;
mod errors;
mod figures;
mod grid;
mod integer;
mod model;
mod portfolio;
mod power;
mod run;
mod solution;
mod solver;
mod two_stage;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<model::NativeModel>()?;
    module.add_class::<solver::NativeSolver>()?;
    module.add_class::<two_stage::NativeTwoStage>()?;
    module.add_function(wrap_pyfunction!(conic::solve_conic, module)?)?;
    module.add_function(wrap_pyfunction!(portfolio::solve_firm, module)?)?;
    module.add_function(wrap_pyfunction!(portfolio::solve_portfolio, module)?)?;
    module.add_function(wrap_pyfunction!(power::solve_power, module)?)
}
