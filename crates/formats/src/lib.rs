//! Model files and decomposition files for levelcut, and the detection of block structure.

mod block_file;
mod dec;
mod decomposition;
mod detect;
mod error;
mod file;
mod limits;
mod lp;
mod matrix;
mod model;
mod mps;
mod partition;
mod reading;
pub mod smps;
mod source;

pub use decomposition::Decomposition;
pub use detect::{Clue, Structure};
pub use error::{InputError, quote};
pub use limits::MAX_FILE_BYTES;
pub use matrix::Matrix;
pub use model::{Limits, Model, ModelBuilder, Sense, Variable};
pub use partition::Partition;
pub use source::Source;
