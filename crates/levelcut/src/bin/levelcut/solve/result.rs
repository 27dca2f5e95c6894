//! The result of `levelcut solve`, with the model's own names.

use levelcut::Status;
use levelcut::program::{self, Model, Proof, Solved};
use serde::{Serialize, Serializer};

use crate::shell::{Cell, Failure, Job, Outcome, Relaxation, Sense};

/// A summary names at most this many rows or columns.
const NAMES_SHOWN: usize = 8;

pub(super) fn sense(model: &Model) -> Sense {
    match model.sense() {
        program::Sense::Minimise => Sense::Minimise,
        program::Sense::Maximise => Sense::Maximise,
    }
}

/// The common keys, and the lines of the summary that explain the status.
pub(super) fn outcome(model: &Model, solved: &Solved, relaxation: Option<Relaxation>) -> Outcome {
    let mut outcome = Outcome::new(&solved.engine, sense(model), solved.blocks);
    (outcome.status, outcome.relaxation) = (solved.status, relaxation);
    (outcome.objective, outcome.bound) = (solved.objective, solved.bound);
    (outcome.gap, outcome.violation) = (solved.gap, solved.violation);
    (outcome.iterations, outcome.domain_cuts) = (solved.iterations, solved.domain_cuts);
    outcome.coupling_rows = solved.coupling_rows;
    outcome.seconds = solved.seconds;
    if let Some(proof) = &solved.proof {
        outcome.add_line("reason", reason(model, proof));
    }
    if let Some(rows) = solved
        .farkas
        .as_deref()
        .and_then(|rows| conflict(model, rows))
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
    outcome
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

pub(super) fn some_of(mut names: impl Iterator<Item = String>) -> String {
    let shown = Vec::from_iter(names.by_ref().take(NAMES_SHOWN)).join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

#[derive(Serialize)]
pub(super) struct Details<'a> {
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
    pub(super) fn new(model: &'a Model, solved: &'a Solved) -> Self {
        let columns = |values: &'a Vec<f64>| Named::columns(model, values);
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

    /// Adds named multipliers to the Farkas proof.
    pub(super) fn extend_farkas(&mut self, rows: impl Iterator<Item = (String, f64)>) {
        if let Some(Certified {
            farkas: Some(farkas),
            ..
        }) = &mut self.certificate
        {
            farkas
                .0
                .extend(rows.map(|(name, value)| (name.into(), value)));
        }
    }

    pub(super) fn write_tables(&self, job: &Job) -> Result<(), Failure> {
        if let Some(primal) = &self.primal {
            job.table("primal.csv", &["column", "value"], primal.cells())?;
        }
        job.table("dual.csv", &["row", "dual"], self.dual.cells())?;
        Ok(())
    }
}

type Name<'a> = std::borrow::Cow<'a, str>;

/// Values by name, in the model's order.
pub(super) struct Named<'a>(Vec<(Name<'a>, f64)>);

impl<'a> Named<'a> {
    pub(super) fn columns(model: &'a Model, values: &[f64]) -> Self {
        let column = |(column, &value)| (model.column_name(column), value);
        Self(values.iter().enumerate().map(column).collect())
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = [Cell<'_>; 2]> {
        (self.0.iter()).map(|(name, value)| [name.as_ref().into(), (*value).into()])
    }
}

impl Serialize for Named<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}
