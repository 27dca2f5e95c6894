//! The kernels that criterion measures. Solves run on one thread. Each returns the time of the kernel
//! alone, by the engine's own clocks where it is a part of a solve.

use std::hint::black_box;
use std::time::{Duration, Instant};

use levelcut::Settings;
use levelcut::portfolio::Portfolio;
use levelcut::power::{Solver, System};
use levelcut::program::{Model, Source};

use crate::generate::Market;
use crate::{Result, SEED, whole};

/// One run of a kernel.
pub type Kernel = Box<dyn Fn() -> Result<Duration>>;

/// The kernels with their names; `shrink` divides their sizes.
pub fn all(shrink: usize) -> Result<Vec<(&'static str, Kernel)>> {
    let fleet = |units: usize| System::generate(units / shrink, 48, SEED);
    let portfolio = Portfolio::generate(100_000 / shrink, 50, SEED);
    let mut mps = Vec::new();
    whole::write_mps(
        &whole::from_program(fleet(100).whole_program(true)?)?,
        &mut mps,
    )?;
    let mps = Source::from_text("fleet.mps", String::from_utf8(mps)?);
    let json = Source::from_text("fleet.json", fleet(1000).to_json());
    let folder = tempfile::tempdir()?;
    let market = Market::write(10_000 / shrink, 50, SEED, folder.path())?;
    let read_csv = move || {
        // The files last as long as the kernel.
        let _folder = &folder;
        timed(|| Ok(market.files.read()?))
    };
    let (small, large) = (fleet(300), fleet(1000));
    Ok(vec![
        (
            "master solve, 300 units",
            Box::new(move || master_solve(&small)),
        ),
        (
            "unit programs, 1000 units",
            Box::new(move || unit_programs(&large)),
        ),
        (
            "asset sweep, 100000 x 50",
            Box::new(move || asset_sweep(&portfolio)),
        ),
        (
            "MPS reader, 100 units",
            Box::new(move || timed(|| Ok(Model::parse(&mps)?))),
        ),
        (
            "pglib-uc reader, 1000 units",
            Box::new(move || timed(|| Ok(System::parse(&json)?))),
        ),
        ("CSV reader, 10000 x 50", Box::new(read_csv)),
    ])
}

fn one_thread() -> Settings {
    Settings::default().with_threads(1)
}

/// The mean over the first ten iterations.
fn master_solve(system: &System) -> Result<Duration> {
    let solved = Solver::new(system)?.solve(&one_thread().with_max_iterations(10))?;
    Ok(mean(solved.engine.seconds.master, solved.engine.iterations))
}

/// One pass at the prices of the merit order.
fn unit_programs(system: &System) -> Result<Duration> {
    let solved = Solver::new(system)?.solve(&one_thread().with_max_iterations(1))?;
    Ok(mean(solved.engine.seconds.blocks, solved.engine.iterations))
}

/// The mean pass of a solve, with its update of the curvature.
fn asset_sweep(portfolio: &Portfolio<'_>) -> Result<Duration> {
    let found = portfolio.solve(&one_thread())?;
    Ok(mean(found.seconds.blocks, found.iterations))
}

fn mean(seconds: f64, iterations: usize) -> Duration {
    Duration::from_secs_f64(seconds / iterations.max(1) as f64)
}

fn timed<T>(task: impl FnOnce() -> Result<T>) -> Result<Duration> {
    let began = Instant::now();
    let _kept = black_box(task()?);
    Ok(began.elapsed())
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_kernel_runs() {
        for (name, kernel) in super::all(20).unwrap() {
            assert!(!kernel().unwrap().is_zero(), "{name}");
        }
    }
}
