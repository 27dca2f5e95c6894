//! `levelcut solve --integer`: its flags, and its part of the result.

use std::process::ExitCode;

use levelcut::program::{IntegerSolved, Model};
use levelcut::{Search, Status};
use serde::Serialize;

use super::result::{Details, Named, outcome};
use super::two_stage::decision;
use crate::shell::{Failure, Job, Relaxation, counted, figure, ratio};

#[derive(clap::Args)]
#[group(id = "integer_flags")]
#[command(next_help_heading = "Integer solutions")]
pub(super) struct Flags {
    /// Also search for an integer solution, until its gap is proven or a limit comes
    #[arg(long, conflicts_with = "relax")]
    integer: bool,
    /// The relative gap to prove; implies --integer [default: 1e-4]
    #[arg(long, value_name = "X", conflicts_with = "relax", value_parser = crate::shell::integer_gap, allow_negative_numbers = true)]
    integer_gap: Option<f64>,
    /// Stop the search after N nodes; implies --integer
    #[arg(long, value_name = "N", conflicts_with = "relax")]
    max_nodes: Option<usize>,
    /// Go depth first while N nodes are open, which bounds the memory; implies --integer [default: 5000]
    #[arg(long, value_name = "N", conflicts_with = "relax")]
    max_open_nodes: Option<usize>,
}

impl Flags {
    /// The search that is asked for, if any.
    pub(super) fn search(&self) -> Option<Search<'static>> {
        let has_limit = self.max_nodes.or(self.max_open_nodes).is_some();
        let search = self
            .integer_gap
            .into_iter()
            .fold(Search::new(), Search::with_gap);
        let search = self
            .max_nodes
            .into_iter()
            .fold(search, Search::with_max_nodes);
        let search = (self.max_open_nodes.into_iter()).fold(search, Search::with_max_open_nodes);
        (self.integer || self.integer_gap.is_some() || has_limit).then_some(search)
    }
}

#[derive(Serialize)]
struct WithInteger<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    scenarios: Option<usize>,
    #[serde(flatten)]
    details: Details<'a>,
    integer: Option<Found<'a>>,
    search: Ending,
}

#[derive(Serialize)]
struct Found<'a> {
    objective: f64,
    bound: Option<f64>,
    gap: Option<f64>,
    primal: Named<'a>,
}

/// How the search ended, with or without a solution.
#[derive(Serialize)]
struct Ending {
    status: Status,
    bound: Option<f64>,
    nodes: usize,
}

/// Writes the result. With `scenarios`, the model is the first stage of a two-stage program.
pub(super) fn finish(
    job: &Job,
    (model, relaxation): (&Model, Option<Relaxation>),
    solved: &IntegerSolved,
    scenarios: Option<usize>,
) -> Result<ExitCode, Failure> {
    let mut outcome = outcome(model, &solved.relaxation, relaxation);
    (outcome.seconds.total, outcome.search) = (solved.seconds, Some(solved.status));
    outcome.add_line("integer", describe(solved));
    if let Some(values) = solved.primal.as_ref().filter(|_| scenarios.is_some()) {
        outcome.lead_with("decision", decision(model, values));
    }
    let details = Details::new(model, &solved.relaxation);
    details.write_tables(job)?;
    let found = (solved.objective.zip(solved.primal.as_ref())).map(|(objective, values)| Found {
        objective,
        bound: solved.bound,
        gap: solved.gap,
        primal: Named::columns(model, values),
    });
    if let Some(found) = &found {
        job.table("integer.csv", &["column", "value"], found.primal.cells())?;
    }
    let result = WithInteger {
        scenarios,
        details,
        integer: found,
        search: Ending {
            status: solved.status,
            bound: solved.bound,
            nodes: solved.nodes,
        },
    };
    job.finish(&outcome, &result)
}

fn describe(solved: &IntegerSolved) -> String {
    let mut parts = vec![match (solved.objective, solved.status) {
        (Some(objective), _) => format!("best {}", figure(objective)),
        (None, Status::Infeasible) => "proven to have no solution".to_owned(),
        (None, _) => "none found".to_owned(),
    }];
    parts.extend(solved.bound.map(|bound| format!("bound {}", figure(bound))));
    parts.extend(solved.gap.map(|gap| format!("gap {}", ratio(gap))));
    parts.push(counted(solved.nodes, "node"));
    format!("{} ({})", parts.join(", "), solved.status)
}
