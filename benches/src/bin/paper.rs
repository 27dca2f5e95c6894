//! Compares the variants of the paper's Algorithm 1 with each other and with the default method.
//! It prints the table of `docs/method.md`.

use levelcut::peer::{self, Peer};
use levelcut::{
    Error, Indicator, Knobloch, Method, Problem, Program, ProgramBlock, Row, Settings, Status,
};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const SEEDS: u64 = 5;
const MOST_ITERATIONS: usize = 300;
const RESOURCES: usize = 10;
const FIRMS: usize = 20;
const ACTIVITIES: usize = 12;
const OWN_ROWS: usize = 4;
const INFINITY: f64 = f64::INFINITY;

#[derive(Clone, Copy)]
struct Family {
    /// Of each firm's Hessian.
    rank: usize,
    /// Without an upper limit, activities earn without end while resources are cheap.
    upper: f64,
}

/// Bounded QPs, unbounded LPs and unbounded QPs. The domain always has an interior.
const FAMILIES: [(usize, f64); 3] = [(4, 2.0), (0, INFINITY), (4, INFINITY)];

/// Adds a firm, and returns its `(resource, column, amount)`.
fn add_firm(
    program: &mut Program,
    family: Family,
    rng: &mut ChaCha8Rng,
) -> Vec<(usize, usize, f64)> {
    let (first, mut usage) = (program.columns(), Vec::new());
    for column in first..first + ACTIVITIES {
        let mut worth = 0.0;
        for resource in rand::seq::index::sample(rng, RESOURCES, 3) {
            let amount = rng.random_range(0.1..1.0);
            usage.push((resource, column, amount));
            worth += amount * (1 + resource) as f64;
        }
        program.add_column(-worth * rng.random_range(0.5..1.5), 0.0, family.upper);
    }
    let mut mixture = |columns: usize| -> Vec<(usize, f64)> {
        let entry = |column| (column, rng.random_range(-1.0..1.0));
        (first..first + columns).map(entry).collect()
    };
    for _ in 0..OWN_ROWS {
        program.add_row(-INFINITY, 1.0, mixture(ACTIVITIES));
    }
    for _ in 0..family.rank {
        let root = mixture(ACTIVITIES / 2);
        for &(i, a) in &root {
            (root.iter()).for_each(|&(j, b)| program.add_quadratic(i, j, a * b));
        }
    }
    usage
}

/// The same model as blocks and as one program.
fn model(family: Family, seed: u64) -> Result<(Problem<'static>, Program), Error> {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let (mut problem, mut whole) = (Problem::new(), Program::new());
    let mut rows = vec![Vec::new(); RESOURCES];
    for firm in 0..FIRMS {
        for (resource, column, amount) in add_firm(&mut whole, family, &mut rng.clone()) {
            rows[resource].push((column, amount));
        }
        let mut program = Program::new();
        for (resource, column, amount) in add_firm(&mut program, family, rng) {
            program.add_usage(resource, column, amount);
        }
        problem.add_block(format!("firm {firm}"), ProgramBlock::new(program)?);
    }
    for entries in rows {
        let supply = FIRMS as f64 * rng.random_range(0.5..1.5);
        problem.add_row(Row::at_most(supply));
        whole.add_row(-INFINITY, supply, entries);
    }
    Ok((problem, whole))
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Solved models, and the medians of iterations and milliseconds. A miss counts as endless.
fn measure(family: Family, settings: &Settings) -> Result<String, Error> {
    let (mut iterations, mut times) = (Vec::new(), Vec::new());
    for seed in 0..SEEDS {
        let (mut problem, whole) = model(family, seed)?;
        let optimum = peer::solve(whole, Peer::Clarabel)?.objective;
        let solution = problem.solve(settings)?;
        let allowed = 2.0 * settings.tolerance * optimum.abs();
        assert!(
            solution
                .bound
                .is_none_or(|bound| bound <= optimum + allowed)
        );
        let is_solved = solution.status == Status::Optimal;
        assert!(
            !is_solved
                || solution
                    .objective
                    .is_some_and(|found| (found - optimum).abs() <= allowed)
        );
        let factor = if is_solved { 1.0 } else { INFINITY };
        iterations.push(factor * solution.iterations as f64);
        times.push(factor * 1e3 * solution.seconds.total);
    }
    let solved = times.iter().filter(|time| time.is_finite()).count();
    let [iterations, time] = [iterations, times].map(|values| match median(values) {
        INFINITY => "–".to_owned(),
        value => format!("{value:.0}"),
    });
    Ok(format!("{solved}/{SEEDS} | {iterations} | {time}"))
}

fn main() -> Result<(), Error> {
    let ours = Settings::default()
        .with_threads(1)
        .with_max_iterations(MOST_ITERATIONS);
    let printed = Knobloch::default;
    let paper = |variant: Knobloch| {
        ours.clone()
            .with_method(Method::Knobloch)
            .with_knobloch(variant)
    };
    let hat = || printed().with_indicator(Some(Indicator::EtaHat));
    let variants = [
        (
            "Algorithm 1 as printed: normalised, deeper cuts, η",
            paper(printed()),
        ),
        ("unnormalised", paper(printed().with_normalised(false))),
        (
            "without deeper cuts",
            paper(printed().with_deeper_cuts(false)),
        ),
        ("η̂ for η", paper(hat())),
        ("η̂, unnormalised", paper(hat().with_normalised(false))),
        (
            "the blocks' own rays for η",
            paper(printed().with_indicator(None)),
        ),
        ("`level`", ours.clone().with_method(Method::Level)),
        ("`auto`, the default", ours.clone()),
    ];
    let heads = ["bounded QP", "unbounded LP", "unbounded QP"];
    println!("| method | {} | its. | ms |", heads.join(" | its. | ms | "));
    println!("|---|{}", "--:|".repeat(3 * heads.len()));
    for (name, settings) in variants {
        let cells = FAMILIES.map(|(rank, upper)| measure(Family { rank, upper }, &settings));
        let cells: Result<Vec<_>, _> = cells.into_iter().collect();
        println!("| {name} | {} |", cells?.join(" | "));
    }
    Ok(())
}
