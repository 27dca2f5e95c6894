//! Power systems, portfolios and model files as levelcut problems.
