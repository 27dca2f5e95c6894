//! The benchmark harness of levelcut; `docs/performance.md` describes its method.

pub mod generate;
