//! Prints a generated UnitCommitment.jl instance: `generate_grid BUSES PERIODS SEED`.

use std::io::{self, Write};
use std::process::ExitCode;

use levelcut::power::System;

fn main() -> ExitCode {
    let numbers: Result<Vec<usize>, _> =
        std::env::args().skip(1).map(|word| word.parse()).collect();
    let Ok(&[buses @ (1..), periods @ (1..), seed]) = numbers.as_deref() else {
        eprintln!("usage: generate_grid BUSES PERIODS SEED");
        return ExitCode::from(2);
    };
    let system = System::generate_grid(buses, periods, seed as u64);
    match io::stdout().write_all(system.to_json().as_bytes()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("cannot write the instance: {error}");
            ExitCode::FAILURE
        }
    }
}
