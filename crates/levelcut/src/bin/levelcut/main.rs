//! The levelcut command line.

mod grid;
mod inspect;
mod model_files;
mod pictures;
mod portfolio;
mod power;
mod shell;
mod solve;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::shell::Failure;

/// A solve makes many small plans on many threads, which the system's allocator is slow at.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const EXIT_CODES: &str = "Exit codes: 0 optimal, 1 internal fault, 2 bad input or usage, \
    3 infeasible or unbounded, 4 stopped early.";

/// Parallel decomposition for convex programs made of many blocks
#[derive(Parser)]
#[command(name = "levelcut", version, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Solve an MPS, QPS or LP model, or a two-stage program in SMPS form
    Solve(solve::Args),
    /// Price and schedule the power plants of a pglib-uc instance
    Power(power::Args),
    /// Find a mean-variance portfolio from CSV files
    Portfolio(Box<portfolio::Args>),
    /// Show a model's sizes, coefficient ranges and block structure, without solving
    Inspect(inspect::Args),
    /// Print a completion script for a shell
    Completions {
        /// The shell that will read the script
        shell: clap_complete::Shell,
    },
}

fn main() -> ExitCode {
    shell::guard(|| match Cli::try_parse() {
        Ok(cli) => run(cli.command),
        Err(usage) => Ok(shell::print_usage(&usage)),
    })
}

fn run(command: Command) -> Result<ExitCode, Failure> {
    match command {
        Command::Solve(args) => solve::run(&args),
        Command::Power(args) => power::run(&args),
        Command::Portfolio(args) => portfolio::run(&args),
        Command::Inspect(args) => inspect::run(&args),
        Command::Completions { shell } => completions(shell),
    }
}

fn completions(kind: clap_complete::Shell) -> Result<ExitCode, Failure> {
    let mut script = Vec::new();
    clap_complete::generate(kind, &mut Cli::command(), "levelcut", &mut script);
    shell::print(|out| out.write_all(&script))?;
    Ok(ExitCode::SUCCESS)
}
