//! The engine's result in the terms of the user's model.

use levelcut_core::{Certificate, Mix, Point, Seconds, Settings, Solution, Status};
use rayon::prelude::*;
use serde::Serialize;

use super::{Solver, measure};

/// The result of solving a [`Solver`], in the model's own sense, rows and columns.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Solved {
    /// How the solve ended. It is optimal only if `gap` and `violation` are within the tolerance.
    pub status: Status,
    /// The value of `primal`, constant included.
    pub objective: Option<f64>,
    /// A value that no feasible point beats.
    pub bound: Option<f64>,
    /// The relative distance between objective and bound.
    pub gap: Option<f64>,
    /// The worst excess of `primal` over a limit, relative to 1 + the largest term of that row.
    pub violation: Option<f64>,
    /// A value for each column. With integer columns it is a mix of the blocks' integer solutions.
    pub primal: Option<Vec<f64>>,
    /// For each row, how the objective changes with its limit. Rows inside blocks have one only
    /// after [`Solver::with_all_duals`], with a bound, and if the block is continuous.
    pub duals: Vec<Option<f64>>,
    /// The proof behind an infeasible or unbounded status.
    pub proof: Option<Proof>,
    /// For an infeasible continuous model, a multiplier for each row: positive on a lower limit and
    /// negative on an upper one. No point within the columns' limits meets that sum of the rows.
    pub farkas: Option<Vec<f64>>,
    /// After numerical trouble, the row or the cost that is most to blame, in words.
    pub trouble: Option<String>,
    /// The number of blocks that gave this result.
    pub blocks: usize,
    /// The number of coupling rows, with those that tie the copies of shared columns.
    pub coupling_rows: usize,
    /// Passes over the blocks.
    pub iterations: usize,
    /// Rays that the blocks answered with.
    pub domain_cuts: usize,
    /// Where the time went.
    pub seconds: Seconds,
    /// The engine's own result: it minimises, and knows blocks and coupling rows only.
    #[doc(hidden)]
    #[serde(skip)]
    pub engine: Solution,
}

/// Why a model has no optimum.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Proof {
    /// The rows and columns of the block with this name admit no point.
    Block(String),
    /// This row's lower limit is above its upper limit.
    Row(usize),
    /// This column's limits leave no value, or no whole one.
    Column(usize),
    /// No point of the blocks meets the weighted sum of these rows.
    Conflict {
        /// Rows with their weights: positive on a lower limit, negative on an upper one.
        rows: Vec<(usize, f64)>,
        /// Shared columns on whose value the blocks cannot agree.
        shared_columns: Vec<usize>,
    },
    /// A change of each column that keeps a point feasible and improves it without end.
    Direction(Vec<f64>),
}

impl Solver<'_> {
    /// `of_part` gives the engine's block for each part of the layout. Runs on the rayon pool that
    /// it is called from.
    pub(super) fn translate(
        &self,
        engine: Solution,
        of_part: &[usize],
        settings: &Settings,
    ) -> Solved {
        let model = self.model;
        // Adding 0 turns −0 into 0.
        let users = |value: f64| model.sense().sign() * value + 0.0;
        let primal = engine
            .point
            .as_ref()
            .map(|point| self.values(point, of_part));
        let objective = primal.as_ref().map(|x| measure::objective(model, x));
        let violation = primal.as_ref().map(|x| measure::violation(model, x));
        let bound = engine.bound.map(users);
        let gap = objective.zip(bound).map(|(a, b)| settings.gap(a, b));
        let holds = |figure: Option<f64>| figure.is_some_and(|figure| figure <= settings.tolerance);
        let status = match engine.status {
            _ if holds(gap) && holds(violation) && engine.certificate.is_none() => Status::Optimal,
            Status::Optimal => Status::NumericalTrouble,
            Status::Unbounded if !holds(violation) => Status::NumericalTrouble,
            status => status,
        };
        let mut duals = vec![None; model.rows().len()];
        for (&row, &price) in self.layout.coupling.iter().zip(&engine.prices) {
            duals[row] = Some(users(price));
        }
        let certificate = engine
            .certificate
            .as_ref()
            .filter(|_| status == engine.status);
        Solved {
            status,
            objective,
            bound,
            gap,
            violation,
            primal,
            duals,
            farkas: None,
            trouble: None,
            proof: certificate.and_then(|certificate| self.proof(certificate, of_part)),
            blocks: self.layout.parts.len(),
            coupling_rows: self.coupling_rows(),
            iterations: engine.iterations,
            domain_cuts: engine.domain_cuts,
            seconds: engine.seconds,
            engine,
        }
    }

    fn values(&self, point: &Point, of_part: &[usize]) -> Vec<f64> {
        let mut values = vec![0.0; self.model.columns().len()];
        let mixes = point.blocks.par_iter().map(Mix::values).collect::<Vec<_>>();
        for (part, &block) in self.layout.parts.iter().zip(of_part) {
            for (member, value) in part.members.iter().zip(&mixes[block]) {
                if member.is_original {
                    values[member.column] = value + 0.0;
                }
            }
        }
        for (master, value) in self.layout.master.iter().zip(&point.columns) {
            values[master.column] = value + 0.0;
        }
        values
    }

    fn proof(&self, certificate: &Certificate, of_part: &[usize]) -> Option<Proof> {
        let layout = &self.layout;
        Some(match certificate {
            &Certificate::InfeasibleBlock(block) => {
                let part = of_part.iter().position(|&other| other == block)?;
                Proof::Block(layout.parts[part].name.clone())
            }
            &Certificate::CrossedRow(row) => Proof::Row(layout.coupling[row]),
            &Certificate::CrossedColumn(column) => Proof::Column(layout.master[column].column),
            Certificate::Prices { prices, .. } => {
                let (own, ties) = prices.split_at(layout.coupling.len());
                let priced = |indices: &[usize], prices: &[f64]| -> Vec<(usize, f64)> {
                    let pairs = indices.iter().copied().zip(prices.iter().copied());
                    pairs.filter(|pair| pair.1 != 0.0).collect()
                };
                let ties = priced(&layout.ties, ties).into_iter();
                let mut shared_columns: Vec<usize> = ties.map(|pair| pair.0).collect();
                shared_columns.dedup();
                Proof::Conflict {
                    rows: priced(&layout.coupling, own),
                    shared_columns,
                }
            }
            Certificate::Direction { direction, .. } => {
                Proof::Direction(self.values(direction, of_part))
            }
            _ => return None,
        })
    }
}
