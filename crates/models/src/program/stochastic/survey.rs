//! The scenarios of a solve in batches, and the engine's problem over them.

use std::iter::StepBy;
use std::ops::Range;

use levelcut_blocks::Solver;
use levelcut_core::certify::least_cost;
use levelcut_core::{Column, Row};
use levelcut_formats::smps::Scenarios;
use rayon::prelude::*;

use super::batch::{Batch, Shared, changed_rows};
use super::stages::Stages;
use crate::program::multipliers::{dual_row, sides};

/// More batches give more cuts in a pass, and so fewer passes. But each holds a solver.
const MOST_BATCHES: usize = 256;
/// The most bytes for the scenarios' bases, and what each takes beside a byte for every variable.
const BASES_BYTES: usize = 256 << 20;
const BASIS_OVERHEAD: usize = 48;

/// Every `stride`-th scenario, with all that holds for the whole of them.
pub(super) struct Survey<'a> {
    pub(super) shared: Shared<'a>,
    pub(super) batches: Vec<StepBy<Range<usize>>>,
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
        let start = |batch: usize| stride * (batch * count / count.min(MOST_BATCHES));
        let members =
            |batch| (start(batch)..start(batch + 1).min(scenarios.count())).step_by(stride);
        let batches = Vec::from_iter((0..count.min(MOST_BATCHES)).map(members));
        let basis = BASIS_OVERHEAD + core.rows().len() + core.columns().len();
        let mut shared = Shared {
            stages,
            scenarios,
            weight,
            scale: 1.0,
            priced: Vec::new(),
            keeps_bases: count.saturating_mul(basis) <= BASES_BYTES,
        };
        let own_floor = shared.core().floor();
        let look_at = |members: &StepBy<Range<usize>>| {
            let (mut sums, mut is_priced) = ([0.0; 3], vec![false; core.rows().len()]);
            for scenario in members.clone().map(|index| shared.get(index)) {
                let (recourse, share) = (shared.recourse(&scenario), scenario.probability);
                let fits = shared.fits(&recourse);
                (changed_rows(&scenario).filter(|_| fits)).for_each(|row| is_priced[row] = true);
                sums[0] += share;
                sums[1] += share * (recourse.constant() - shared.core().constant());
                sums[2] += share * if fits { own_floor } else { recourse.floor() };
            }
            (sums, is_priced)
        };
        let found: Vec<_> = batches.par_iter().map(look_at).collect();
        let [total, constant, floor] =
            [0, 1, 2].map(|at| found.iter().map(|own| own.0[at]).sum::<f64>());
        let rows = 0..core.rows().len();
        shared.priced = rows
            .filter(|&row| found.iter().any(|own| own.1[row]))
            .collect();
        if stride > 1 && total > 0.0 {
            shared.scale = total.recip();
        }
        Self {
            constant: shared.core().constant() + shared.scale * constant,
            floor: shared.scale * floor,
            shared,
            batches,
        }
    }

    /// The dual of the extensive form, as one to minimise. Its master columns are the multipliers of
    /// the first stage's rows, and then of its columns' limits.
    pub(super) fn solver(&self) -> Solver<Batch<'_>> {
        let (core, first) = (self.shared.stages.core, &self.shared.stages.first);
        let (mut solver, by_row) = (Solver::new(), first.matrix().transposed());
        let limits = core.rows().iter().flat_map(|row| [row.lower, row.upper]);
        let limits = limits.chain(
            core.columns()
                .iter()
                .flat_map(|column| [column.lower, column.upper]),
        );
        solver.set_least_cost(least_cost(limits.filter(|limit| limit.is_finite())));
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
        for members in &self.batches {
            let first = members.clone().next().unwrap_or(0);
            solver.add_block(
                format!("scenarios from {first}"),
                Batch::new(&self.shared, members.clone()),
            );
        }
        solver
    }
}
