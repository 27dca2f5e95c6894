//! The small MIP of a neighbourhood. It only proposes a point, so none of its bounds has to be trusted.

use std::ffi::CStr;

use levelcut_core::Error;

use super::Program;
use super::data::Data;
use super::simplex::Simplex;
use crate::highs::{Ending, Setting};
use crate::matrix::largest;
use crate::search::Neighbourhood;

/// What a call, each entry of its program, each free integer column and each node cost, in units of work.
const CALL_WORK: usize = 5_000;
const ENTRY_WORK: usize = 3;
const FREE_WORK: usize = 50;
const NODE_WORK: usize = 600;
/// What a pivot costs with its share of cuts, and the rows and free columns for each further unit.
const PIVOT_WORK: usize = 50;
const LINES_A_UNIT: usize = 30;
/// These take up to ten times as long as all the rest, in a MIP that is itself a heuristic.
const LEFT_OUT: [&CStr; 6] = [
    c"mip_heuristic_run_rins",
    c"mip_heuristic_run_rens",
    c"mip_heuristic_run_root_reduced_cost",
    c"mip_allow_restart",
    c"mip_detect_symmetry",
    c"mip_allow_cut_separation_at_nodes",
];
/// It is solved to this share of the search's gap.
const SHARE_OF_GAP: f64 = 0.1;
/// Its point may break a limit by this share of the terms.
const FEASIBLE: f64 = 1e-7;

/// What HiGHS has found in a neighbourhood.
pub struct SmallMip {
    /// Its best point, if that keeps all limits once its integer columns are rounded.
    pub values: Option<Vec<f64>>,
    /// Whether it claims that there is no better one.
    pub is_exhausted: bool,
    /// As [`Completion::work`](crate::Completion::work).
    pub work: usize,
}

impl SmallMip {
    /// Solves a linear program with integer columns that stands for `around`, and has the same
    /// objective. `start` is the best solution so far in its columns, if that is known.
    pub fn solve(
        program: Program,
        start: Option<&[f64]>,
        around: &Neighbourhood<'_>,
    ) -> Result<Self, Error> {
        let data = Data::new(program)?;
        let free = (data.integers.iter()).filter(|&&j| data.lower[j] < data.upper[j]);
        let free = free.count();
        let mut mip = Self {
            values: None,
            is_exhausted: data.has_crossed_limits(),
            work: CALL_WORK + ENTRY_WORK * data.rows.value.len() + FREE_WORK * free,
        };
        let simplex = (!mip.is_exhausted).then(|| Simplex::for_integers(&data, true));
        let Some(mut simplex) = simplex.flatten() else {
            return Ok(mip);
        };
        if !simplex.set_costs(&data.cost, largest(&data.cost)) {
            return Ok(mip);
        }
        let ((bound, gap), scale) = (around.goal, simplex.scale);
        let scaled = |objective: f64| Setting::Number(scale * (objective - data.constant));
        let highs = &mut simplex.highs;
        let nodes = i32::try_from(around.work / NODE_WORK).unwrap_or(i32::MAX);
        highs.set(c"mip_max_nodes", Setting::Integer(nodes.max(1)));
        highs.set(
            c"mip_heuristic_run_feasibility_jump",
            Setting::Flag(around.best.is_none()),
        );
        let pivot_work = PIVOT_WORK + (data.rows.rows() + free) / LINES_A_UNIT;
        highs.most_pivots = i64::try_from(around.work / pivot_work).unwrap_or(i64::MAX);
        (LEFT_OUT.iter()).for_each(|option| highs.set(option, Setting::Flag(false)));
        highs.set(c"mip_pscost_minreliable", Setting::Integer(0));
        if bound.is_finite() {
            let allowed = gap * bound.abs();
            highs.set(
                c"mip_abs_gap",
                Setting::Number(SHARE_OF_GAP * allowed * scale),
            );
            highs.set(c"objective_target", scaled(bound + (1.0 - gap) * allowed));
        }
        let start = start.filter(|start| data.violation(start).is_within(FEASIBLE));
        match (start, around.best) {
            (Some(start), _) => highs.suggest(start),
            (None, Some(best)) => highs.set(c"objective_bound", scaled(best.objective)),
            (None, None) => {}
        }
        let (simplex, found) = simplex.search(&around.stop);
        let (pivots, nodes) = simplex.map_or((0, 0), |simplex| simplex.highs.effort());
        mip.work += pivot_work * pivots + NODE_WORK * nodes;
        mip.is_exhausted = matches!(found.ending, Ending::Optimal | Ending::Infeasible);
        mip.values = found.x.and_then(|mut x| {
            (data.integers.iter()).for_each(|&j| x[j] = x[j].round() + 0.0);
            data.clip(&mut x);
            data.violation(&x).is_within(FEASIBLE).then_some(x)
        });
        Ok(mip)
    }
}
