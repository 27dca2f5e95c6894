//! The sizes past which input is refused, and the number that counts as infinite.

/// The most bytes in a model file or a decomposition file, packed or unpacked.
pub const MAX_FILE_BYTES: u64 = 4 << 30;

/// The most rows, columns or matrix entries; HiGHS counts them in 32 bits.
pub(crate) const MAX_COUNT: usize = 2_000_000_000;

/// The most scenarios of a stochastic program that are enumerated.
pub(crate) const MAX_ENUMERATED: usize = 10_000_000;

/// A limit of this size or more is infinite, and a coefficient is an error.
pub(crate) const INFINITE: f64 = 1e20;

/// More warnings than this from one file would only hide the first ones.
pub(crate) const MAX_WARNINGS: usize = 10;
