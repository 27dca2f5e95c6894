//! The levelcut command line.

fn main() {}
