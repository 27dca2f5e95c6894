//! Benchmarks of levelcut.
