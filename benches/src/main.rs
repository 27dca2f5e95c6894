//! The command line of the benchmark harness.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use levelcut::{Event, Run, Settings};
use levelcut_bench::case::Case;
use levelcut_bench::goals::{self, Goal};
use levelcut_bench::peer::Peer;
use levelcut_bench::results::Results;
use levelcut_bench::sample::Loaded;
use levelcut_bench::session::{Options, Session};
use levelcut_bench::{Result, report, suites};

/// The allocator of the `levelcut` program.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Measures levelcut against other solvers; see docs/performance.md.
#[derive(Parser)]
enum Command {
    /// Runs every suite at a small size, in under five minutes.
    Quick(Options),
    /// Measures all goals, and the large cases on every number of threads; it takes an hour or more.
    Full(Options),
    /// Runs every model of --data without its decomposition, and every SMPS program.
    Folder(Options),
    /// Measures and judges the project's goals for speed, memory and scaling.
    Goals {
        /// [default: all]
        goals: Vec<Goal>,
        /// Divides all sizes, to try the harness out.
        #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
        shrink: u16,
        #[command(flatten)]
        options: Options,
    },
    /// Runs cases of your choice.
    Run {
        /// Such as flow:1000, portfolio:100000x50, hull:FILE.json or dec:FILE.mps.
        #[arg(required = true)]
        cases: Vec<Case>,
        /// The peers to run [default: all]
        #[arg(long, value_delimiter = ',')]
        peers: Vec<Peer>,
        /// Runs no peer.
        #[arg(long, conflicts_with = "peers")]
        alone: bool,
        /// Also runs on fewer threads and at a tenth of the size, and makes the forecast.
        #[arg(long)]
        sweep: bool,
        #[command(flatten)]
        options: Options,
    },
    /// Solves one case once in this process, for a profiler, and prints its iterations.
    Solve {
        /// As for `run`.
        case: Case,
        /// The engine's settings, as JSON.
        #[arg(long, default_value = "{}")]
        settings: String,
        /// The folder from which files count.
        #[arg(long, value_name = "DIR")]
        data: Option<PathBuf>,
        /// Runs on one thread, and adds the forecast with the places where a server's time would go.
        #[arg(long)]
        trace: bool,
        /// The scratch folder of the harness that has started this run.
        #[arg(long, hide = true)]
        child_of: Option<PathBuf>,
    },
    /// Puts the tables and plots of earlier results into a page of the docs.
    Publish {
        /// What an earlier run has written.
        #[arg(default_value = "target/bench/full/results.json")]
        results: PathBuf,
        /// The results and plots go into the folder of the same name beside it.
        #[arg(long, default_value = "docs/performance.md")]
        page: PathBuf,
    },
}

fn main() -> ExitCode {
    match run(Command::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

fn run(command: Command) -> Result<()> {
    match command {
        Command::Quick(options) => {
            measure(Session::new(options, "quick", None, 8.0)?, suites::quick)
        }
        Command::Full(options) => {
            measure(Session::new(options, "full", None, 600.0)?, suites::full)
        }
        Command::Folder(options) => measure(
            Session::new(options, "folder", None, 600.0)?,
            suites::folder,
        ),
        Command::Goals {
            goals,
            shrink,
            options,
        } => {
            let name = if shrink > 1 { "shrunk" } else { "goals" };
            let session = Session::new(options, name, Some(2), 600.0)?;
            measure(session, |session| {
                goals::measure(session, &goals, shrink.into())
            })
        }
        Command::Run {
            cases,
            peers,
            alone,
            sweep,
            options,
        } => {
            let peers = if peers.is_empty() && !alone {
                Peer::value_variants()
            } else {
                &peers
            };
            let session = Session::new(options, "run", None, 600.0)?;
            measure(session, |session| {
                suites::chosen(session, &cases, peers, sweep)
            })
        }
        Command::Solve {
            case,
            settings,
            data,
            trace,
            child_of,
        } => {
            let settings =
                serde_json::from_str(&settings).map_err(|error| format!("--settings: {error}"))?;
            let data = data.unwrap_or_default();
            match child_of {
                Some(scratch) => {
                    solve_as_child(&Loaded::new(&case, &data, &scratch)?, &settings, trace)
                }
                None => solve(&case, &data, &settings, trace),
            }
        }
        Command::Publish { results, page } => report::publish(&Results::read(&results)?, &page),
    }
}

fn measure(mut session: Session, plan: impl FnOnce(&mut Session) -> Result<()>) -> Result<()> {
    plan(&mut session)?;
    let (tables, folder) = session.finish()?;
    write!(io::stdout(), "\n{tables}")?;
    eprintln!(
        "The results, the report and the plots are in {}.",
        folder.display()
    );
    Ok(())
}

fn solve(case: &Case, data: &Path, settings: &Settings, trace: bool) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let run = Run::new().with_observer(|event| {
        if let Event::Iteration(progress) = event {
            eprintln!("{}", serde_json::json!(progress));
        }
    });
    let loaded = Loaded::new(case, data, scratch.path())?;
    let sample = match trace {
        true => loaded.traced(settings)?,
        false => loaded.sample(settings, run)?,
    };
    Ok(writeln!(io::stdout(), "{}", serde_json::json!(sample))?)
}

/// Stays alive after its answer, so that the parent can read its peak memory.
fn solve_as_child(loaded: &Loaded, settings: &Settings, trace: bool) -> Result<()> {
    println!("ready");
    let sample = match trace {
        true => loaded.traced(settings)?,
        false => loaded.sample(settings, Run::new())?,
    };
    println!("{}", serde_json::json!(sample));
    io::copy(&mut io::stdin(), &mut io::sink())?;
    Ok(())
}
