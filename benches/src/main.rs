//! Solves one generated model with levelcut.

use clap::Parser;
use levelcut::program::Solver;
use levelcut::{Event, Run, Settings};
use levelcut_bench::generate;

#[derive(Parser)]
enum Command {
    /// Solves one case with levelcut alone, and prints its iterations.
    Solve {
        /// flow:N, stochastic:N, stochastic-dual:N or production:N, with N blocks.
        case: String,
        /// The engine's settings, as JSON.
        #[arg(long, default_value = "{}")]
        settings: String,
    },
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let Command::Solve { case, settings } = Command::parse();
    let settings: Settings = serde_json::from_str(&settings)?;
    let (suite, blocks) = case.split_once(':').ok_or("a case reads SUITE:BLOCKS")?;
    let blocks = blocks.parse()?;
    let made = match suite {
        "flow" => generate::flow(blocks, 1),
        "stochastic" => generate::stochastic(blocks, 1),
        "stochastic-dual" => generate::stochastic(blocks, 1).dual(),
        "production" => generate::production(blocks, 1),
        _ => return Err(format!("there is no suite {suite}").into()),
    };
    let run = Run::new().with_observer(|event| {
        if let Event::Iteration(progress) = event {
            eprintln!("{}", serde_json::json!(progress));
        }
    });
    let solved = Solver::new(&made.model, &made.decomposition)?.solve_with(&settings, run)?;
    let prices = &solved.engine.prices;
    let largest = prices.iter().fold(0.0, |a: f64, b| a.max(b.abs()));
    let priced = prices.iter().filter(|price| price.abs() > 1e-4 * largest);
    println!(
        "{} {:?}, {} nonzeros, {} of {} rows priced, {} iterations, {} domain cuts, {:.2?}",
        solved.status,
        solved.objective,
        made.model.matrix().nonzeros(),
        priced.count(),
        prices.len(),
        solved.iterations,
        solved.domain_cuts,
        solved.seconds
    );
    Ok(())
}
