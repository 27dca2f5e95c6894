//! Power systems, portfolios and model files as levelcut problems.

pub mod program;
