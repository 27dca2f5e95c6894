//! `levelcut solve` on a two-stage program.

use std::process::ExitCode;

use levelcut::Status;
use levelcut::program::Model;
use levelcut::stochastic::{Interval, Solver, TwoStage};
use serde::Serialize;

use super::Args;
use super::result::{Details, outcome, sense, some_of};
use crate::shell::{Failure, Job, Relaxation, counted, figure, warn};

/// The summary leaves out values below this share of the largest.
const NEGLIGIBLE: f64 = 1e-8;

#[derive(clap::Args)]
#[command(next_help_heading = "Two-stage programs")]
pub(super) struct Sampling {
    /// Draw N equally likely scenarios [default: enumerate all]
    #[arg(long, value_name = "N")]
    scenarios: Option<usize>,
    /// The seed of those draws [default: 1]
    #[arg(long, value_name = "S", requires = "scenarios")]
    seed: Option<u64>,
    /// Also give a confidence interval on the true cost, at a level such as 0.95
    #[arg(long, value_name = "LEVEL", requires = "scenarios", value_parser = level)]
    confidence: Option<f64>,
}

fn level(text: &str) -> Result<f64, String> {
    let level = text
        .parse()
        .ok()
        .filter(|&level| level > 0.0 && level < 1.0);
    level.ok_or_else(|| "give a number between 0 and 1, such as 0.95".to_owned())
}

impl Sampling {
    pub(super) fn is_given(&self) -> bool {
        self.scenarios.is_some()
    }
}

#[derive(Serialize)]
struct WithScenarios<'a> {
    scenarios: usize,
    #[serde(flatten)]
    details: Details<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    interval: Option<Interval>,
}

pub(super) fn run(args: &Args, job: &Job) -> Result<ExitCode, Failure> {
    let (program, relaxation) = read(args)?;
    let scenarios = match args.sampling.scenarios {
        Some(count) => program.sample(count, args.sampling.seed.unwrap_or(1)),
        None => program.enumerate(),
    };
    let scenarios = scenarios.map_err(Failure::input)?;
    let (count, blame) = (scenarios.count(), |error| args.input.blame(error));
    let solver = Solver::new(&program, scenarios).map_err(blame)?;
    let (core, first) = (program.core(), solver.first_stage());
    job.note(format_args!(
        "first stage: {}, {}; {} of {}, {}",
        counted(first.rows().len(), "row"),
        counted(first.columns().len(), "column"),
        counted(count, "scenario"),
        counted(core.rows().len() - first.rows().len(), "row"),
        counted(core.columns().len() - first.columns().len(), "column"),
    ));
    if let Some(search) = args.integer.search() {
        let solved = solver.solve_integer(job.settings(), &search, job.run(sense(first)));
        return super::integer::finish(
            job,
            (first, relaxation),
            &solved.map_err(blame)?,
            Some(count),
        );
    }
    let solved = solver
        .solve_with(job.settings(), job.run(sense(first)))
        .map_err(blame)?;
    let own = &solved.first_stage;

    let mut plain = own.clone();
    (plain.proof, plain.farkas) = (own.proof.clone().filter(|_| own.farkas.is_none()), None);
    let mut outcome = outcome(first, &plain, relaxation);
    let mut details = Details::new(first, own);
    let named = |&(scenario, row, value): &(usize, usize, f64)| {
        (format!("{}@{}", core.row_name(row), scenario + 1), value)
    };
    details.extend_farkas(solved.scenario_farkas.iter().map(named));
    if let Some(multipliers) = &own.farkas {
        let rows = (0..multipliers.len()).filter(|&row| multipliers[row] != 0.0);
        let rows = rows.map(|row| first.row_name(row).into_owned());
        let rows = some_of(rows.chain(solved.scenario_farkas.iter().map(|row| named(row).0)));
        outcome.add_line(
            "conflict",
            format!("no decision keeps all of these rows (row@scenario): {rows}"),
        );
    }
    if let Some(values) = &own.primal {
        outcome.lead_with("decision", decision(first, values));
    }
    let mut interval = None;
    if let (Some(level), Some(values), Status::Optimal) =
        (args.sampling.confidence, &own.primal, own.status)
    {
        job.note("solving fresh samples for the confidence interval");
        let mut settings = job.settings().clone();
        settings.time_limit = settings
            .time_limit
            .map(|limit| (limit - own.seconds.total).max(0.0));
        let found = solver
            .interval(values, level, &settings, job.side_run())
            .map_err(blame)?;
        let end = |value: f64| {
            if value.is_finite() {
                figure(value)
            } else {
                value.to_string()
            }
        };
        let percent = figure(100.0 * level);
        outcome.add_line(
            "true cost",
            format!(
                "between {} and {}, with {percent}% confidence",
                end(found.lower),
                end(found.upper)
            ),
        );
        if !(found.upper - found.lower).is_finite() {
            warn(
                "the interval is open: a limit came, or the decision has no optimal recourse in a fresh scenario",
            );
        }
        interval = Some(found);
    }
    details.write_tables(job)?;
    job.finish(
        &outcome,
        &WithScenarios {
            scenarios: count,
            details,
            interval,
        },
    )
}

fn read(args: &Args) -> Result<(TwoStage, Option<Relaxation>), Failure> {
    let input = &args.input;
    if input.dec.is_some() || input.one_block || args.all_duals {
        let cause = "a two-stage program is solved by its scenarios; leave out --dec, --one-block and --all-duals";
        return Err(Failure::input(format_args!(
            "{}: {cause}",
            input.file.display()
        )));
    }
    let program = TwoStage::read(&input.file).map_err(Failure::input)?;
    let program = input
        .sense()
        .into_iter()
        .fold(program, TwoStage::with_sense);
    program.warnings().iter().for_each(warn);
    let keeps_integers = program.core().has_integers() && !input.relax;
    if args.sampling.confidence.is_some() && (keeps_integers || args.integer.search().is_some()) {
        let cause = "--confidence needs a continuous program; add --relax, and leave out --integer";
        return Err(Failure::input(format_args!(
            "{}: {cause}",
            input.file.display()
        )));
    }
    Ok(match (program.core().has_integers(), input.relax) {
        (true, true) => (program.relaxed(), Some(Relaxation::Continuous)),
        (true, false) => (program, Some(Relaxation::ConvexHull)),
        (false, _) => (program, None),
    })
}

/// The columns of the first stage that are not zero, or next to it.
pub(super) fn decision(first: &Model, values: &[f64]) -> String {
    let largest = values.iter().fold(0.0, |most, value| value.abs().max(most));
    let used = values
        .iter()
        .enumerate()
        .filter(|column| column.1.abs() > NEGLIGIBLE * largest);
    let text = some_of(
        used.map(|(column, &value)| format!("{} = {}", first.column_name(column), figure(value))),
    );
    if text.is_empty() {
        "all zero".to_owned()
    } else {
        text
    }
}
