//! Model files and decomposition files for levelcut, and the detection of block structure.
