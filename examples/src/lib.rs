//! Examples of levelcut.
