//! The program as a user runs it.
#![cfg(feature = "cli")]

mod grid;
mod mandates;
mod portfolio;
mod power;
mod solve;
mod two_stage;

use std::process::Command;

/// What one run of the program left.
#[derive(Debug)]
struct Ran {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Ran {
    #[track_caller]
    fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

fn levelcut(arguments: &[&str]) -> Ran {
    let program = env!("CARGO_BIN_EXE_levelcut");
    let output = Command::new(program).args(arguments).output().unwrap();
    Ran {
        code: output.status.code(),
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}

/// The path of a file in `examples/data`.
fn sample(name: &str) -> String {
    format!("{}/../../examples/data/{name}", env!("CARGO_MANIFEST_DIR"))
}
