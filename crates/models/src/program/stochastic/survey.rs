//! The scenarios of a solve in batches, and the engine's problem over them.

use std::iter::StepBy;
use std::ops::Range;

use levelcut_blocks::{ProgramBlock, Solver};
use levelcut_core::certify::least_cost;
use levelcut_core::parallel::prelude::*;
use levelcut_core::{Column, Request, Row, Stop};
use levelcut_formats::smps::{Place, Scenario, Scenarios};

use super::batch::{Batch, Scope, Shared, changed_rows};
use super::stages::{Piece, Stages};
use crate::program::dual_form::MANY_ENTRIES;
use crate::program::multipliers::{dual_row, sides};
use crate::program::siblings::first_basis;

/// More batches give more cuts in a pass, and so fewer passes. Each holds a solver, whose factors a
/// scenario need not renew if it is alone there. So there are as many as these bytes allow,
const SOLVERS_BYTES: usize = 400 << 20;
/// within this range. Pieces of the second stage multiply them, up to `MOST_BLOCKS`.
const BATCHES: (usize, usize) = (64, 1024);
const MOST_BLOCKS: usize = 8192;
/// The most bytes for the scenarios' limits and bases, and what each takes beside its numbers.
const BASES_BYTES: usize = 256 << 20;
const MEMBER_BYTES: usize = 96;
/// As many again may go to whole duals. With its solver, one takes about this for each row, column and entry.
const DUAL_BYTES: usize = 64;

/// Every `stride`-th scenario, with all that holds for the whole of them.
pub(super) struct Survey<'a> {
    pub(super) shared: Shared<'a>,
    pub(super) batches: Vec<Scope>,
    /// The expected constant of the objective.
    pub(super) constant: f64,
    /// The least that the second stage can cost on average, or −∞.
    pub(super) floor: f64,
}

impl<'a> Survey<'a> {
    /// A sample stands for all scenarios, so its probabilities are scaled to a sum of 1. Runs on the
    /// rayon pool that it is called from.
    pub(super) fn new(
        stages: &'a Stages<'a>,
        scenarios: &'a Scenarios,
        stride: usize,
        weight: f64,
    ) -> Self {
        let (core, count) = (stages.core, scenarios.count().div_ceil(stride));
        let split = |parts: usize| {
            let start = move |part: usize| (stride * (part * count / parts)).min(scenarios.count());
            (0..parts).map(move |part| (start(part)..start(part + 1)).step_by(stride))
        };
        let mut shared = Shared {
            stages,
            scenarios,
            weight,
            scale: 1.0,
            pieces: vec![stages.second.clone()],
            keeps_bases: false,
            keeps_duals: false,
        };
        let (own_floor, own_constant, pieces) = (
            shared.core(0).floor(),
            shared.core(0).constant(),
            stages.pieces(),
        );
        let look_at = |members: StepBy<Range<usize>>| {
            let (mut sums, mut is_priced, mut is_joined) =
                ([0.0; 3], vec![false; core.rows().len()], false);
            for scenario in members.map(|index| shared.get(index)) {
                let (recourse, share) = (shared.recourse(0, &scenario), scenario.probability);
                let fits = shared.fits(&recourse);
                changed_rows(&scenario).for_each(|row| is_priced[row] = true);
                is_joined |= pieces
                    .as_ref()
                    .is_some_and(|pieces| joins(&scenario, stages, pieces));
                sums[0] += share;
                sums[1] += share * (recourse.constant() - own_constant);
                sums[2] += share * if fits { own_floor } else { recourse.floor() };
            }
            (sums, is_priced, is_joined)
        };
        let found: Vec<_> = Vec::from_iter(split(count.min(BATCHES.0)))
            .into_par_iter()
            .map(look_at)
            .collect();
        let [total, constant, floor] =
            [0, 1, 2].map(|at| found.iter().map(|own| own.0[at]).sum::<f64>());
        if let Some(pieces) = pieces.filter(|_| !found.iter().any(|own| own.2)) {
            shared.pieces = pieces;
        }
        let mut bytes = core.rows().len() + core.columns().len();
        for piece in &mut shared.pieces {
            piece.priced = (piece
                .rows
                .iter()
                .copied()
                .filter(|&row| found.iter().any(|own| own.1[row])))
            .collect();
            bytes += MEMBER_BYTES + size_of_val(&piece.priced[..]);
        }
        shared.keeps_bases = count.saturating_mul(bytes) <= BASES_BYTES;
        let bytes =
            DUAL_BYTES * (core.matrix().nonzeros() + core.rows().len() + core.columns().len());
        shared.keeps_duals = count.saturating_mul(bytes) <= BASES_BYTES;
        if stride > 1 && total > 0.0 {
            shared.scale = total.recip();
        }
        let pieces = shared.pieces.len();
        let scopes = |scenarios: StepBy<_>| {
            (0..pieces).map(move |piece| Scope {
                piece,
                scenarios: scenarios.clone(),
            })
        };
        let parts = (MOST_BLOCKS / pieces)
            .clamp(
                1,
                (SOLVERS_BYTES / bytes.max(1)).clamp(BATCHES.0, BATCHES.1),
            )
            .min(count);
        Self {
            constant: own_constant + shared.scale * constant,
            floor: shared.scale * floor,
            batches: split(parts).flat_map(scopes).collect(),
            shared,
        }
    }

    /// The batches. All start from the basis of the first scenario at this request's decision. Runs on
    /// the rayon pool that it is called from.
    pub(super) fn blocks(
        &self,
        request: &Request<'_>,
    ) -> impl Iterator<Item = Batch<'_>> + use<'_> {
        let shared = &self.shared;
        let solve = |piece| {
            let dual = shared.recourse(piece, &shared.part_of(piece, 0)).dual(&[]);
            first_basis(ProgramBlock::new(dual).ok()?, request)
        };
        let bases: Vec<_> = (0..shared.pieces.len())
            .into_par_iter()
            .map(solve)
            .collect();
        let start = move |scope: &Scope| bases[scope.piece].clone().unwrap_or_default();
        (self.batches.iter()).map(move |scope| Batch::new(shared, scope.clone(), start(scope)))
    }

    /// The dual of the extensive form, as one to minimise. Its master columns are the multipliers of
    /// the first stage's rows, and then of its columns' limits. `start` is a guess at the decision. Runs on the
    /// rayon pool that it is called from.
    pub(super) fn solver(&self, start: Option<Vec<f64>>, stop: Stop<'_>) -> Solver<Batch<'_>> {
        let (core, first) = (self.shared.stages.core, &self.shared.stages.first);
        let (mut solver, by_row) = (Solver::new(), first.matrix().transposed());
        let limits = core.rows().iter().flat_map(|row| [row.lower, row.upper]);
        let limits = limits.chain(
            core.columns()
                .iter()
                .flat_map(|column| [column.lower, column.upper]),
        );
        solver.set_least_cost(least_cost(limits.filter(|limit| limit.is_finite())));
        if self
            .shared
            .scenarios
            .count()
            .saturating_mul(core.matrix().nonzeros())
            >= MANY_ENTRIES
        {
            solver.expect_dear_passes();
        }
        solver.add_constant(-self.constant);
        for (row, limits) in first.rows().iter().enumerate() {
            for side in sides(limits.lower, limits.upper) {
                let entries = by_row.column(row).map(|(column, value)| (column, -value));
                solver.add_column(Column::new(-side.limit, side.least, side.most, entries));
            }
        }
        for variable in first.columns() {
            let cost = self.shared.weight * variable.cost;
            let ((lower, upper), sides) = dual_row(cost, variable.lower, variable.upper);
            let row = solver.add_row(Row::between(-upper, -lower).with_scale(1.0));
            for side in sides {
                solver.add_column(Column::new(
                    -side.limit,
                    side.least,
                    side.most,
                    [(row, -1.0)],
                ));
            }
        }
        let decision = start
            .clone()
            .unwrap_or_else(|| vec![0.0; first.columns().len()]);
        let mut request = Request::new(&decision);
        request.stop = stop;
        for (scope, batch) in self.batches.iter().zip(self.blocks(&request)) {
            let first = scope.scenarios.clone().next().unwrap_or(0);
            solver.add_block(format!("scenarios from {first}"), batch);
        }
        solver.guess_prices(start);
        solver
    }
}

/// Whether a scenario has an entry that joins two pieces.
fn joins(scenario: &Scenario, stages: &Stages<'_>, pieces: &[Piece]) -> bool {
    scenario.changes.iter().any(|change| {
        let Place::Entry { row, column } = change.place else {
            return false;
        };
        let holds = |piece: &Piece| {
            piece.rows.binary_search(&row).is_ok() && piece.columns.binary_search(&column).is_ok()
        };
        stages.first_columns.binary_search(&column).is_err() && !pieces.iter().any(holds)
    })
}
