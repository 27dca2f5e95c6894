//! Power systems, portfolios and model files as levelcut problems.

pub mod portfolio;
pub mod power;
pub mod program;
mod time_budget;
