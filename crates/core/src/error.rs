//! What keeps a solve from starting or finishing.

/// Why a block could not answer. It ends the solve with an error that names the block.
pub type BlockError = Box<dyn std::error::Error + Send + Sync>;

/// A fault in the data, the settings or a block. How a sound solve ended is a
/// [`Status`](crate::Status) instead.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The problem or the settings are malformed; the text says where.
    #[error("{0}")]
    Invalid(String),
    /// A block failed, panicked or returned a number that is not finite.
    #[error("block {name}: {source}")]
    Block {
        /// The block's position in the problem.
        index: usize,
        /// The block's name.
        name: String,
        /// What went wrong.
        source: BlockError,
    },
    /// A checkpoint cannot be written, or cannot be resumed from. The file is as it was.
    #[error("checkpoint {}: {cause}", path.display())]
    Checkpoint {
        /// The file.
        path: std::path::PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// The system refused a resource, such as threads.
    #[error("{0}")]
    System(String),
    /// No fault: this MPI rank has solved its blocks, and the result is on rank 0.
    #[error("the result is on rank 0")]
    NotLeader,
}
