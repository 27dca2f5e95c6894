//! A HiGHS instance that is solved again and again with changing costs.

use std::ops::RangeInclusive;

use levelcut_core::Stop;

use super::data::Data;
use crate::highs::{Ending, Found, Highs, Model, Setting};

/// HiGHS's tolerances are absolute, so costs are scaled until their largest term lies in here.
const COST_RANGE: RangeInclusive<f64> = 1.0..=1e7;
/// The same for a MIP, whose bound is not refined afterwards.
const INTEGER_COST_RANGE: RangeInclusive<f64> = 1e4..=1e7;
/// With fewer rows, presolve costs more than it saves.
const PRESOLVE_ROWS: usize = 2000;
/// The interior-point method goes first with so many rows, and a column with so many entries.
const INTERIOR_ROWS: usize = 20_000;
const DENSE_COLUMN: usize = 1000;
/// The tolerance on limits and on scaled reduced costs: a hundredth of HiGHS's default.
const TIGHT: f64 = 1e-9;
/// HiGHS's default tolerance.
pub(super) const LOOSE: f64 = 1e-7;

const DUAL_SIMPLEX: Setting = Setting::Integer(1);
const PRIMAL_SIMPLEX: Setting = Setting::Integer(4);

/// The ways to start a solve, in the order in which they are tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Attempt {
    /// From the last basis, which a change of costs leaves feasible.
    Warm,
    /// From the last basis, by the dual simplex method. On an ill-conditioned basis the primal one
    /// takes a long edge for a ray.
    WarmDual,
    /// From scratch, with presolve.
    Presolved,
    /// From scratch, without presolve and with HiGHS's default tolerances.
    Loose,
    /// By the interior-point method and a crossover.
    InteriorPoint,
}

pub(super) const ATTEMPTS: [Attempt; 5] = [
    Attempt::Warm,
    Attempt::WarmDual,
    Attempt::Presolved,
    Attempt::Loose,
    Attempt::InteriorPoint,
];

pub(super) struct Simplex {
    pub(super) highs: Highs,
    /// The costs that HiGHS holds: the true ones times `scale`.
    loaded: Vec<f64>,
    /// A power of two.
    pub(super) scale: f64,
    /// Where the largest term of the scaled costs is kept.
    range: RangeInclusive<f64>,
    /// Whether the options are those of [`Attempt::Warm`].
    is_warm: bool,
}

/// Whether a first solve is likely to be faster by the interior-point method. A column that runs
/// through much of a large model makes most pivots dense, while that method treats it apart.
pub(super) fn suits_interior_point(data: &Data) -> bool {
    data.rows.rows() >= INTERIOR_ROWS && {
        let mut lengths = vec![0; data.columns()];
        (data.rows.entries()).for_each(|(_, column, _)| lengths[column] += 1);
        lengths
            .into_iter()
            .any(|length: usize| length >= DENSE_COLUMN)
    }
}

pub(super) fn load(data: &Data, cost: &[f64], integers: &[usize]) -> Option<Highs> {
    Highs::new(&Model {
        cost,
        lower: &data.lower,
        upper: &data.upper,
        integers,
        rows: &data.rows,
        row_lower: &data.row_lower,
        row_upper: &data.row_upper,
    })
}

impl Simplex {
    /// The instance in `slot`, made or renewed as the attempt demands and ready for its next run.
    pub(super) fn prepare<'s>(
        slot: &'s mut Option<Self>,
        data: &Data,
        attempt: Attempt,
    ) -> Option<&'s mut Self> {
        match (&mut *slot, attempt) {
            (Some(_), Attempt::Warm) => {}
            (Some(simplex), Attempt::WarmDual) => {
                simplex.highs.set(c"simplex_strategy", DUAL_SIMPLEX);
                simplex.is_warm = false;
            }
            _ => *slot = Self::new(data, attempt),
        }
        slot.as_mut()
    }

    fn new(data: &Data, attempt: Attempt) -> Option<Self> {
        // No price touches it, so this run is its only one.
        let is_once = data.coupling.is_empty() && attempt == Attempt::Warm;
        let has_presolve = match attempt {
            Attempt::Warm | Attempt::WarmDual => is_once || data.rows.rows() >= PRESOLVE_ROWS,
            Attempt::Presolved | Attempt::InteriorPoint => true,
            Attempt::Loose => false,
        };
        let is_loose = is_once || matches!(attempt, Attempt::Loose | Attempt::InteriorPoint);
        let mut simplex = Self::load(
            data,
            &[],
            has_presolve,
            if is_loose { LOOSE } else { TIGHT },
        )?;
        if attempt == Attempt::InteriorPoint {
            simplex.highs.set(c"solver", Setting::Text(c"ipm"));
        }
        // On numerically hard models the simplex method can stall for good.
        let pivots = 10_000 + 50 * (data.columns() + data.rows.rows());
        let pivots = Setting::Integer(i32::try_from(pivots).unwrap_or(i32::MAX));
        simplex.highs.set(c"simplex_iteration_limit", pivots);
        Some(simplex)
    }

    /// An instance for [`search`](Self::search).
    pub(super) fn for_integers(data: &Data, has_presolve: bool) -> Option<Self> {
        let mut simplex = Self::load(data, &data.integers, has_presolve, LOOSE)?;
        simplex.range = INTEGER_COST_RANGE;
        let highs = &mut simplex.highs;
        highs.set(c"mip_rel_gap", Setting::Number(0.0));
        highs.set(c"mip_feasibility_tolerance", Setting::Number(LOOSE));
        // The last solution is a first incumbent already.
        let is_once = data.coupling.is_empty();
        highs.set(
            c"mip_heuristic_run_feasibility_jump",
            Setting::Flag(is_once),
        );
        Some(simplex)
    }

    fn load(data: &Data, integers: &[usize], has_presolve: bool, tolerance: f64) -> Option<Self> {
        let loaded = vec![0.0; data.columns()];
        let mut highs = load(data, &loaded, integers)?;
        highs.set(
            c"presolve",
            Setting::Text(if has_presolve { c"on" } else { c"off" }),
        );
        highs.set(c"primal_feasibility_tolerance", Setting::Number(tolerance));
        highs.set(c"dual_feasibility_tolerance", Setting::Number(tolerance));
        Some(Self {
            highs,
            loaded,
            scale: 1.0,
            range: COST_RANGE,
            is_warm: false,
        })
    }

    /// Loads the costs that differ from the last ones. `size` is their largest term.
    pub(super) fn set_costs(&mut self, cost: &[f64], size: f64) -> bool {
        if size.is_normal() && !self.range.contains(&(size * self.scale)) {
            let target = size.clamp(16.0 * self.range.start(), self.range.end() / 16.0);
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

    /// Branch and bound. The instance comes back unless it had to be left behind.
    pub(super) fn search(self, stop: &Stop<'_>) -> (Option<Self>, Found) {
        let (highs, found) = self.highs.search(stop);
        (highs.map(|highs| Self { highs, ..self }), found)
    }

    pub(super) fn run(&mut self, stop: &Stop<'_>) -> Ending {
        let ending = self.highs.run(stop);
        if !self.is_warm {
            self.highs.set(c"presolve", Setting::Text(c"off"));
            self.highs.set(c"solver", Setting::Text(c"simplex"));
            self.highs.set(c"simplex_strategy", PRIMAL_SIMPLEX);
            (self.highs).set(c"dual_feasibility_tolerance", Setting::Number(TIGHT));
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
    ATTEMPTS.into_iter().find_map(|attempt| {
        let simplex = Simplex::prepare(slot, data, attempt)?;
        let is_optimal = simplex.set_costs(cost, size) && simplex.run(stop) == Ending::Optimal;
        is_optimal.then(|| Some(simplex.highs.solution()?.0))?
    })
}
