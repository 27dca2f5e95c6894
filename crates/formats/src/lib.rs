//! Model files and decomposition files for levelcut, and the detection of block structure.

mod error;
mod source;

pub use error::{InputError, quote};
pub use source::Source;
