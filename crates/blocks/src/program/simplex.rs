//! A HiGHS instance that is solved again and again with changing costs.

use levelcut_core::Stop;

use super::data::Data;
use crate::highs::{Ending, Highs, Model, Setting};

/// HiGHS's tolerances are absolute, so costs are scaled until their largest term lies in here.
const COST_RANGE: std::ops::RangeInclusive<f64> = 1.0..=1e7;
/// With fewer rows, presolve costs more than it saves.
const PRESOLVE_ROWS: usize = 2000;
/// The tolerance on limits and on scaled reduced costs: a hundredth of HiGHS's default.
pub(super) const TIGHT: f64 = 1e-9;
/// HiGHS's default tolerance.
pub(super) const LOOSE: f64 = 1e-7;

const DUAL_SIMPLEX: Setting = Setting::Integer(1);
const PRIMAL_SIMPLEX: Setting = Setting::Integer(4);

/// The ways to start a solve, in the order in which they are tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rung {
    /// From the last basis, which a change of costs leaves feasible.
    Warm,
    /// From the last basis, by the dual simplex method.
    WarmDual,
    /// From scratch, with presolve.
    Presolved,
    /// From scratch, without presolve and with HiGHS's default tolerances.
    Loose,
    /// By the interior-point method and a crossover.
    InteriorPoint,
}

pub(super) const LADDER: [Rung; 5] = [
    Rung::Warm,
    Rung::WarmDual,
    Rung::Presolved,
    Rung::Loose,
    Rung::InteriorPoint,
];

pub(super) struct Simplex {
    pub(super) highs: Highs,
    /// The costs that HiGHS holds: the true ones times `scale`.
    loaded: Vec<f64>,
    /// A power of two.
    pub(super) scale: f64,
    /// HiGHS's present tolerance on scaled reduced costs.
    pub(super) tolerance: f64,
    /// Whether the options are those of [`Rung::Warm`].
    is_warm: bool,
}

pub(super) fn load(data: &Data, cost: &[f64]) -> Option<Highs> {
    Highs::new(&Model {
        cost,
        lower: &data.lower,
        upper: &data.upper,
        integers: &data.integers,
        rows: &data.rows,
        row_lower: &data.row_lower,
        row_upper: &data.row_upper,
    })
}

impl Simplex {
    /// The instance in `slot`, made or renewed as the rung demands and ready for its next run.
    pub(super) fn prepare<'s>(
        slot: &'s mut Option<Self>,
        data: &Data,
        rung: Rung,
    ) -> Option<&'s mut Self> {
        if slot.is_none() || !matches!(rung, Rung::Warm | Rung::WarmDual) {
            *slot = Self::new(data, rung);
        } else if let Some(simplex) = slot
            && rung == Rung::WarmDual
        {
            simplex.highs.set(c"simplex_strategy", DUAL_SIMPLEX);
            simplex.is_warm = false;
        }
        slot.as_mut()
    }

    fn new(data: &Data, rung: Rung) -> Option<Self> {
        let loaded = vec![0.0; data.columns()];
        let mut highs = load(data, &loaded)?;
        let is_mip = !data.integers.is_empty();
        // No price touches it, so this run is its only one, and is checked like any other.
        let is_once = data.coupling.is_empty() && rung == Rung::Warm;
        let presolve = match rung {
            Rung::Warm | Rung::WarmDual => is_mip || is_once || data.rows.rows() >= PRESOLVE_ROWS,
            Rung::Presolved | Rung::InteriorPoint => true,
            Rung::Loose => false,
        };
        highs.set(
            c"presolve",
            Setting::Text(if presolve { c"on" } else { c"off" }),
        );
        let is_loose = is_mip || is_once || matches!(rung, Rung::Loose | Rung::InteriorPoint);
        let tolerance = if is_loose { LOOSE } else { TIGHT };
        highs.set(c"primal_feasibility_tolerance", Setting::Number(tolerance));
        highs.set(c"dual_feasibility_tolerance", Setting::Number(tolerance));
        if is_mip {
            highs.set(c"mip_rel_gap", Setting::Number(0.0));
            highs.set(c"mip_feasibility_tolerance", Setting::Number(LOOSE));
            // The last solution is a first incumbent already.
            highs.set(c"mip_heuristic_run_feasibility_jump", Setting::Flag(false));
        } else if rung == Rung::InteriorPoint {
            highs.set(c"solver", Setting::Text(c"ipm"));
        }
        let mut simplex = Self {
            highs,
            loaded,
            scale: 1.0,
            tolerance,
            is_warm: is_mip,
        };
        if !is_mip {
            // On numerically hard models the simplex method can stall for good.
            simplex.limit_pivots(10_000 + 50 * (data.columns() + data.rows.rows()));
        }
        Some(simplex)
    }

    /// Loads the costs that differ from the last ones. `size` is their largest term.
    pub(super) fn set_costs(&mut self, cost: &[f64], size: f64) -> bool {
        if size.is_normal() && !COST_RANGE.contains(&(size * self.scale)) {
            let target = size.clamp(16.0 * COST_RANGE.start(), COST_RANGE.end() / 16.0);
            self.scale = (target / size).log2().round().exp2();
        }
        let (mut columns, mut costs) = (Vec::new(), Vec::new());
        for (column, (loaded, cost)) in (0..).zip(self.loaded.iter_mut().zip(cost)) {
            if *loaded != cost * self.scale {
                *loaded = cost * self.scale;
                columns.push(column);
                costs.push(*loaded);
            }
        }
        self.highs.change_costs(&columns, &costs)
    }

    pub(super) fn limit_pivots(&mut self, pivots: usize) {
        let pivots = i32::try_from(pivots).unwrap_or(i32::MAX);
        self.highs
            .set(c"simplex_iteration_limit", Setting::Integer(pivots));
    }

    pub(super) fn set_tolerance(&mut self, tolerance: f64) {
        if tolerance != self.tolerance {
            self.tolerance = tolerance;
            self.highs
                .set(c"dual_feasibility_tolerance", Setting::Number(tolerance));
        }
    }

    pub(super) fn run(&mut self, stop: &Stop<'_>) -> Ending {
        let ending = self.highs.run(stop);
        if !self.is_warm {
            self.highs.set(c"presolve", Setting::Text(c"off"));
            self.highs.set(c"solver", Setting::Text(c"simplex"));
            self.highs.set(c"simplex_strategy", PRIMAL_SIMPLEX);
            self.is_warm = true;
        }
        ending
    }
}

/// An optimal point of a program that is known to have one, at these costs.
pub(super) fn minimise(
    slot: &mut Option<Simplex>,
    data: &Data,
    cost: &[f64],
    size: f64,
    stop: &Stop<'_>,
) -> Option<Vec<f64>> {
    LADDER.into_iter().find_map(|rung| {
        let simplex = Simplex::prepare(slot, data, rung)?;
        let is_optimal = simplex.set_costs(cost, size) && simplex.run(stop) == Ending::Optimal;
        is_optimal.then(|| Some(simplex.highs.solution()?.0))?
    })
}
