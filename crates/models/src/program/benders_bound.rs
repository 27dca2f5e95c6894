//! A bound at every step of Benders' method.
//!
//! The engine solves the dual, so its mix is a set of multipliers with some value D. They keep the
//! dual's rows inside the blocks, but miss the row of each shared column j by some r_j. By weak
//! duality every feasible point x costs at least D − r·x. The least of that over the shared
//! columns' own limits and rows is a bound, and it closes in on the optimum as r vanishes.

use std::sync::Mutex;

use levelcut_blocks::{Program, ProgramBlock};
use levelcut_core::certify::{Measure, Standard};
use levelcut_core::{Block, Progress, Request, Stop};
use levelcut_formats::Model;

/// The cutoff is widened by this share, so that rounding cannot make it exclude the optimum.
const CUTOFF_ROOM: f64 = 1e-3;

/// All values are those of the model as one to minimise.
pub(super) struct BendersBound {
    /// The least that all other columns and the constant can cost, which may be −∞.
    floor: f64,
    /// The model's value of one unit of the engine's objective, and of one unit of a miss.
    units: (f64, f64),
    standard: Standard,
    state: Mutex<State>,
}

struct State {
    /// The shared columns, each in a coupling row of its own. Its first row is the cutoff: an
    /// optimum costs no more than a known point, which limits columns that nothing else does.
    region: Option<ProgramBlock>,
    cutoff: f64,
    best: Option<f64>,
}

impl BendersBound {
    /// `shared` lists the columns behind the engine's coupling rows. A miss is the excess of a row's
    /// usage over its limits; times the second of `units` it is r_j.
    pub(super) fn new(
        model: &Model,
        shared: &[usize],
        floor: f64,
        units: (f64, f64),
        standard: Standard,
    ) -> Self {
        let (mut region, sign) = (Program::new(), model.sense().sign());
        let mut is_shared = vec![false; model.columns().len()];
        let mut entries = Vec::new();
        for (own, &column) in shared.iter().enumerate() {
            let variable = model.columns()[column];
            region.add_column(0.0, variable.lower, variable.upper);
            region.add_usage(own, own, 1.0);
            is_shared[column] = true;
            entries.extend(
                model
                    .matrix()
                    .column(column)
                    .map(|(row, value)| (row, own, value)),
            );
        }
        let costs = shared
            .iter()
            .map(|&column| sign * model.columns()[column].cost);
        region.add_row(f64::NEG_INFINITY, f64::INFINITY, costs.enumerate());
        // A column that cannot move tells the block which slopes are too small to count.
        region.add_column(standard.unit(), 0.0, 0.0);
        let mut is_own = vec![true; model.rows().len()];
        for column in (0..is_shared.len()).filter(|&column| !is_shared[column]) {
            (model.matrix().column(column)).for_each(|(row, _)| is_own[row] = false);
        }
        entries.retain(|entry| is_own[entry.0]);
        entries.sort_by_key(|entry| entry.0);
        for row in entries.chunk_by(|a, b| a.0 == b.0) {
            let limits = model.rows()[row[0].0];
            region.add_row(
                limits.lower,
                limits.upper,
                row.iter().map(|entry| (entry.1, entry.2)),
            );
        }
        let state = State {
            region: ProgramBlock::new(region).ok(),
            cutoff: f64::INFINITY,
            best: None,
        };
        Self {
            floor,
            units,
            standard,
            state: Mutex::new(state),
        }
    }

    /// The best bound so far.
    pub(super) fn best(&self) -> Option<f64> {
        self.state.lock().ok()?.best
    }

    /// The engine's progress on the dual in the model's terms. The dual's bound is the value of a
    /// feasible point.
    pub(super) fn mirror(
        &self,
        mut progress: Progress,
        misses: &[f64],
        stop: Stop<'_>,
    ) -> Progress {
        let own = |value: f64| -self.units.0 * value;
        let (objective, value) = (progress.bound.map(own), progress.objective.map(own));
        if let (Some(value), Ok(mut state)) = (value, self.state.lock()) {
            let prices = Vec::from_iter(misses.iter().map(|miss| self.units.1 * miss));
            let mut request = Request::new(&prices);
            request.stop = stop;
            let cutoff = objective
                .map(|cost| cost - self.floor + CUTOFF_ROOM * (cost.abs() + self.floor.abs()));
            let bound = state.least(cutoff, &request).map(|least| value + least);
            state.best = state.best.into_iter().chain(bound).reduce(f64::max);
        }
        let gap = |(objective, bound): (f64, f64)| {
            let point = Measure {
                objective,
                terms: objective.abs(),
                ..Measure::default()
            };
            self.standard.gap(&point, bound)
        };
        (progress.objective, progress.bound) = (objective, self.best());
        progress.gap = objective.zip(progress.bound).map(gap);
        progress.violation = objective.map(|_| 0.0);
        progress
    }
}

impl State {
    /// A proven bound on −r·x over the region.
    fn least(&mut self, cutoff: Option<f64>, request: &Request<'_>) -> Option<f64> {
        let region = self.region.as_mut()?;
        // A small change is not worth the loss of the warm start.
        if let Some(cutoff) = cutoff.filter(|cutoff| cutoff + cutoff.abs() < self.cutoff) {
            region.set_row_limits(0, f64::NEG_INFINITY, cutoff).ok()?;
            self.cutoff = cutoff;
        }
        Some(region.solve(request).ok()?.bound(request)).filter(|least| least.is_finite())
    }
}

/// The least that a column can cost within its limits.
pub(super) fn least_cost_of(cost: f64, lower: f64, upper: f64) -> f64 {
    match cost {
        0.0 => 0.0,
        _ => (cost * lower).min(cost * upper),
    }
}
