//! `levelcut inspect`: sizes, coefficient ranges and block structure, without solving.

use std::fmt;
use std::path::PathBuf;
use std::process::ExitCode;

use levelcut::program::{BlockSize, Decomposition, Model, Sense, Solver, Structure};
use serde::Serialize;

use crate::model_files::Input;
use crate::shell::{Failure, counted, print, print_json, warn, write_file};

/// Beyond this ratio of largest to smallest, a sum loses the small terms to the tolerance.
const WIDE_RANGE: f64 = 1e9;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    input: Input,
    /// Write the structure as a .dec file
    #[arg(long, value_name = "FILE")]
    write_dec: Option<PathBuf>,
    /// Print one JSON object instead of text
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Findings {
    format: u32,
    sense: &'static str,
    rows: usize,
    columns: usize,
    integer_columns: usize,
    nonzeros: usize,
    hessian_nonzeros: usize,
    ranges: Ranges,
    blocks: usize,
    coupling_rows: usize,
    shared_columns: usize,
    master_columns: usize,
    block_sizes: Vec<BlockSize>,
    found_by: Option<String>,
    predicted_speed_up: Option<f64>,
    /// Whether `solve` would use these blocks.
    used: bool,
}

pub(crate) fn run(args: &Args) -> Result<ExitCode, Failure> {
    let (model, given, _) = args.input.read()?;
    let detected = given.is_none().then(|| Structure::detect(&model)).flatten();
    let used = given.is_some() || detected.as_ref().is_some_and(Structure::is_useful);
    let decomposition = match (given, &detected) {
        (Some(given), _) => given,
        (None, Some(detected)) => detected.decomposition.clone(),
        (None, None) => Decomposition::whole(&model),
    };
    let solver = Solver::new(&model, &decomposition).map_err(|error| args.input.blame(error))?;
    if let Some(path) = &args.write_dec {
        if path.canonicalize().ok() == args.input.file.canonicalize().ok() && path.exists() {
            let cause = "--write-dec would overwrite the model; choose another file";
            return Err(Failure::input(format_args!("{}: {cause}", path.display())));
        }
        write_file(path, |out| decomposition.write_dec(&model, out))?;
    }
    let findings = Findings {
        format: 1,
        sense: match model.sense() {
            Sense::Minimise => "minimise",
            Sense::Maximise => "maximise",
        },
        rows: model.rows().len(),
        columns: model.columns().len(),
        integer_columns: integers(&model),
        nonzeros: model.matrix().nonzeros(),
        hessian_nonzeros: model.hessian().nonzeros(),
        ranges: Ranges::of(&model),
        blocks: solver.blocks().len(),
        coupling_rows: solver.coupling_rows(),
        shared_columns: solver.shared_columns(),
        master_columns: solver.master_columns(),
        block_sizes: solver.blocks().collect(),
        found_by: detected.as_ref().map(|found| found.clue.to_string()),
        predicted_speed_up: detected.as_ref().map(|found| found.speed_up),
        used,
    };
    if args.json {
        print_json(&findings)?;
    } else {
        print(|out| {
            writeln!(out, "model      {}; {}", findings.sense, sizes(&model))?;
            writeln!(out, "ranges     {}", findings.ranges)?;
            writeln!(out, "structure  {}", structure(&solver))?;
            writeln!(out, "blocks     {}", block_sizes(&findings.block_sizes))?;
            writeln!(out, "source     {}", source(detected.as_ref(), used))
        })?;
    }
    Ok(ExitCode::SUCCESS)
}

fn integers(model: &Model) -> usize {
    model
        .columns()
        .iter()
        .filter(|column| column.integer)
        .count()
}

/// Counts, each with its noun; those after the first `always` are left out when zero.
fn counts<const N: usize>(always: usize, counts: [(usize, &str); N]) -> String {
    let shown =
        (counts.into_iter().enumerate()).filter(|&(at, (count, _))| at < always || count > 0);
    Vec::from_iter(shown.map(|(_, (count, noun))| counted(count, noun))).join(", ")
}

pub(crate) fn sizes(model: &Model) -> String {
    let products = model.hessian().entries().filter(|entry| entry.0 <= entry.1);
    let sizes = [
        (model.rows().len(), "row"),
        (model.columns().len(), "column"),
        (model.matrix().nonzeros(), "nonzero"),
        (integers(model), "integer column"),
        (products.count(), "quadratic term"),
    ];
    counts(3, sizes)
}

pub(crate) fn structure(solver: &Solver<'_>) -> String {
    let sizes = [
        (solver.blocks().len(), "block"),
        (solver.coupling_rows(), "coupling row"),
        (solver.shared_columns(), "shared column"),
        (solver.master_columns(), "master column"),
    ];
    counts(2, sizes)
}

fn block_sizes(blocks: &[BlockSize]) -> String {
    let span = |size: fn(&BlockSize) -> usize, noun| {
        let sizes = blocks.iter().map(size);
        match (sizes.clone().min(), sizes.max().unwrap_or(0)) {
            (Some(least), most) if least < most => format!("{least} to {}", counted(most, noun)),
            (_, most) => counted(most, noun),
        }
    };
    let (rows, columns) = (span(|b| b.rows, "row"), span(|b| b.columns, "column"));
    format!("{rows} and {columns} each")
}

fn source(detected: Option<&Structure>, used: bool) -> String {
    match (detected, used) {
        (None, true) => "given".to_owned(),
        (None, false) => "no structure found; `solve` keeps the model as one block".to_owned(),
        (Some(found), true) => format!(
            "{}; predicted to be {:.1} times as fast as one block",
            found.clue, found.speed_up
        ),
        (Some(found), false) => format!(
            "{}; unlikely to save time, so `solve` uses it only with --dec",
            found.clue
        ),
    }
}

/// The smallest and largest size among the numbers that are neither zero nor infinite.
#[derive(Serialize)]
pub(crate) struct Ranges {
    matrix: Option<[f64; 2]>,
    cost: Option<[f64; 2]>,
    hessian: Option<[f64; 2]>,
    bounds: Option<[f64; 2]>,
    rhs: Option<[f64; 2]>,
}

impl Ranges {
    /// Measures a model, and warns if it is badly scaled.
    pub(crate) fn of(model: &Model) -> Self {
        let (columns, rows) = (model.columns().iter(), model.rows().iter());
        let ranges = Self {
            matrix: range(model.matrix().entries().map(|entry| entry.2)),
            cost: range(columns.clone().map(|column| column.cost)),
            hessian: range(model.hessian().entries().map(|entry| entry.2)),
            bounds: range(columns.flat_map(|column| [column.lower, column.upper])),
            rhs: range(rows.flat_map(|row| [row.lower, row.upper])),
        };
        if let Some([least, most]) = ranges.matrix.filter(|[a, b]| b / a > WIDE_RANGE) {
            warn(format_args!(
                "the matrix entries range from {least:.0e} to {most:.0e}; \
                 other units may make the solve faster and safer"
            ));
        }
        ranges
    }
}

fn range(numbers: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    let sizes = numbers
        .map(f64::abs)
        .filter(|&size| size > 0.0 && size.is_finite());
    (sizes.map(|size| [size; 2])).reduce(|[a, b], [c, d]| [a.min(c), b.max(d)])
}

impl fmt::Display for Ranges {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let named = [
            ("matrix", self.matrix),
            ("cost", self.cost),
            ("hessian", self.hessian),
            ("bounds", self.bounds),
            ("rhs", self.rhs),
        ];
        let shown = named.into_iter().filter_map(|(name, range)| {
            range.map(|[least, most]| format!("{name} [{least:.0e}, {most:.0e}]"))
        });
        formatter.write_str(&Vec::from_iter(shown).join(", "))
    }
}
