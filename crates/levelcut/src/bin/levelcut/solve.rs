//! `levelcut solve`: an MPS, QPS or LP model.

use std::process::ExitCode;
use std::time::Instant;

use levelcut::Status;
use levelcut::program::{self, Model, Proof, Solved, Solver};
use serde::{Serialize, Serializer};

use crate::model_files::Input;
use crate::shell::{Cell, Failure, Flags, Job, Outcome, Sense, warn};
use crate::{inspect, pictures};

/// A summary names at most this many rows or columns.
const NAMES_SHOWN: usize = 8;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    input: Input,
    /// Give the duals of the rows inside continuous blocks too
    #[arg(long)]
    all_duals: bool,
    #[command(flatten)]
    flags: Flags,
}

pub(crate) fn run(args: &Args) -> Result<ExitCode, Failure> {
    let job = Job::start(&args.flags)?;
    let (model, mut decomposition, relaxation) = args.input.read()?;
    job.note(inspect::sizes(&model));
    job.note(inspect::Ranges::of(&model));
    let blame = |error| args.input.blame(error);
    let began = Instant::now();
    let solver = match &decomposition {
        Some(decomposition) => Solver::new(&model, decomposition).map_err(blame)?,
        None => {
            let (solver, structure) = Solver::detect(&model).map_err(blame)?;
            match structure {
                Some(structure) => {
                    job.note(format_args!("blocks found by {}", structure.clue));
                    decomposition = Some(structure.decomposition);
                }
                None if model.has_integers() => job.note("solving the integer model as one block"),
                None => warn("no structure found that would save time; solving as one block"),
            }
            solver
        }
    };
    job.note(inspect::structure(&solver));
    let sense = match model.sense() {
        program::Sense::Minimise => Sense::Minimise,
        program::Sense::Maximise => Sense::Maximise,
    };
    let (mut settings, set_up) = (job.settings().clone(), began.elapsed().as_secs_f64());
    settings.time_limit = settings.time_limit.map(|limit| (limit - set_up).max(0.0));
    let solver = solver.with_all_duals(args.all_duals);
    let solved = solver.solve_with(&settings, job.run(sense));
    let solved = solved.map_err(blame)?;
    if solved.blocks < solver.blocks().len() {
        warn("the detected blocks did not converge; the model was solved as one block");
    }

    let mut outcome = Outcome::new(&solved.engine, sense, solved.blocks);
    (outcome.status, outcome.relaxation) = (solved.status, relaxation);
    (outcome.objective, outcome.bound) = (solved.objective, solved.bound);
    (outcome.gap, outcome.violation) = (solved.gap, solved.violation);
    (outcome.iterations, outcome.domain_cuts) = (solved.iterations, solved.domain_cuts);
    outcome.coupling_rows = solved.coupling_rows;
    outcome.seconds = solved.seconds;
    outcome.seconds.total += set_up;
    if let Some(proof) = &solved.proof {
        outcome.add_line("reason", reason(&model, proof));
    }
    if let Some(rows) = solved
        .farkas
        .as_deref()
        .and_then(|rows| conflict(&model, rows))
    {
        outcome.add_line("conflict", rows);
    }
    if let Some(trouble) = &solved.trouble {
        outcome.add_line("reason", trouble);
    }
    if solved.status == Status::Optimal && solved.is_whole {
        let text = "this point is whole, so it solves the integer model too";
        outcome.add_line("integers", text);
    }
    let details = Details::new(&model, &solved);
    if let Some(primal) = &details.primal {
        job.table("primal.csv", &["column", "value"], primal.cells())?;
    }
    job.table("dual.csv", &["row", "dual"], details.dual.cells())?;
    job.charts(|| vec![pictures::structure(&model, decomposition.as_ref())]);
    job.finish(&outcome, &details)
}

/// The rows of a Farkas proof, the heaviest first.
fn conflict(model: &Model, multipliers: &[f64]) -> Option<String> {
    let mut rows = Vec::from_iter((0..multipliers.len()).filter(|&row| multipliers[row] != 0.0));
    rows.sort_by(|&a, &b| multipliers[b].abs().total_cmp(&multipliers[a].abs()));
    let names = rows.iter().map(|&row| model.row_name(row).into_owned());
    (!rows.is_empty()).then(|| format!("no point keeps all of these rows: {}", some_of(names)))
}

fn reason(model: &Model, proof: &Proof) -> String {
    match proof {
        Proof::Block(name) => format!("block {name} has no feasible point"),
        Proof::Row(row) => format!("the limits of row {} cross", model.row_name(*row)),
        Proof::Column(j) => format!(
            "the limits of column {} leave no value",
            model.column_name(*j)
        ),
        Proof::Conflict {
            rows,
            shared_columns,
        } => {
            let rows = rows
                .iter()
                .map(|&(row, _)| format!("row {}", model.row_name(row)));
            let columns = shared_columns.iter().map(|&j| model.column_name(j));
            let names = rows.chain(columns.map(|name| format!("shared column {name}")));
            format!("the blocks cannot meet all of: {}", some_of(names))
        }
        Proof::Direction(changes) => {
            let moving = (0..changes.len()).filter(|&column| changes[column] != 0.0);
            let names = moving.map(|column| model.column_name(column).into_owned());
            format!("these columns can move without end: {}", some_of(names))
        }
        _ => String::new(),
    }
}

fn some_of(mut names: impl Iterator<Item = String>) -> String {
    let shown = Vec::from_iter(names.by_ref().take(NAMES_SHOWN)).join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

#[derive(Serialize)]
struct Details<'a> {
    primal: Option<Named<'a>>,
    dual: Named<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    certificate: Option<Certified<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    trouble: Option<&'a str>,
}

#[derive(Serialize)]
struct Certified<'a> {
    #[serde(flatten)]
    proof: Certificate<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    farkas: Option<Named<'a>>,
}

/// A [`Proof`] with names for indices.
#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
enum Certificate<'a> {
    Block(&'a str),
    Row(Name<'a>),
    Column(Name<'a>),
    Conflict {
        rows: Named<'a>,
        shared_columns: Vec<Name<'a>>,
    },
    Direction(Named<'a>),
}

impl<'a> Details<'a> {
    fn new(model: &'a Model, solved: &'a Solved) -> Self {
        let column = |(column, &value)| (model.column_name(column), value);
        let columns = |values: &'a Vec<f64>| Named(values.iter().enumerate().map(column).collect());
        let row = |(row, value)| (model.row_name(row), value);
        let duals = solved.duals.iter().enumerate();
        let duals = duals.filter_map(|(index, dual)| Some(row((index, (*dual)?))));
        let certificate = match &solved.proof {
            Some(Proof::Block(name)) => Some(Certificate::Block(name)),
            Some(Proof::Row(row)) => Some(Certificate::Row(model.row_name(*row))),
            Some(Proof::Column(column)) => Some(Certificate::Column(model.column_name(*column))),
            Some(Proof::Conflict {
                rows,
                shared_columns,
            }) => Some(Certificate::Conflict {
                rows: Named(rows.iter().copied().map(row).collect()),
                shared_columns: shared_columns
                    .iter()
                    .map(|&j| model.column_name(j))
                    .collect(),
            }),
            Some(Proof::Direction(changes)) => Some(Certificate::Direction(columns(changes))),
            _ => None,
        };
        let farkas = solved.farkas.as_ref().map(|multipliers| {
            let rows = multipliers.iter().copied().enumerate();
            Named(rows.filter(|row| row.1 != 0.0).map(row).collect())
        });
        Self {
            primal: solved.primal.as_ref().map(columns),
            dual: Named(duals.collect()),
            certificate: certificate.map(|proof| Certified { proof, farkas }),
            trouble: solved.trouble.as_deref(),
        }
    }
}

type Name<'a> = std::borrow::Cow<'a, str>;

/// Values by name, in the model's order.
struct Named<'a>(Vec<(Name<'a>, f64)>);

impl Named<'_> {
    fn cells(&self) -> impl Iterator<Item = [Cell<'_>; 2]> {
        (self.0.iter()).map(|(name, value)| [name.as_ref().into(), (*value).into()])
    }
}

impl Serialize for Named<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}
