//! The small MIP of a neighbourhood. It only proposes a point, so none of its bounds has to be trusted.

use levelcut_core::Error;

use super::Program;
use super::data::Data;
use super::simplex::Simplex;
use crate::highs::{Ending, Setting};
use crate::matrix::largest;
use crate::search::Neighbourhood;

/// What a call, each entry of its program, and a node cost, in units of work.
const CALL_WORK: usize = 5_000;
const ENTRY_WORK: usize = 2;
const NODE_WORK: usize = 1_000;
/// What a pivot costs, with its share of cuts and heuristics.
const PIVOT_WORK: usize = 60;
/// It is solved to this share of the search's gap.
const SHARE_OF_GAP: f64 = 0.1;

/// What HiGHS has found in a neighbourhood.
pub struct SmallMip {
    /// Its best point, with the integer columns rounded. The caller has to measure it.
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
        let mut mip = Self {
            values: None,
            is_exhausted: data.has_crossed_limits(),
            work: CALL_WORK + ENTRY_WORK * data.rows.value.len(),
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
        if bound.is_finite() {
            let allowed = gap * bound.abs();
            highs.set(
                c"mip_abs_gap",
                Setting::Number(SHARE_OF_GAP * allowed * scale),
            );
            highs.set(c"objective_target", scaled(bound + (1.0 - gap) * allowed));
        }
        match (start, around.best) {
            (Some(start), _) => highs.suggest(start),
            (None, Some(best)) => highs.set(c"objective_bound", scaled(best.objective)),
            (None, None) => {}
        }
        let (simplex, found) = simplex.search(&around.stop);
        let (pivots, nodes) = simplex.map_or((0, 0), |simplex| simplex.highs.effort());
        mip.work += PIVOT_WORK * pivots + NODE_WORK / 4 * nodes;
        mip.is_exhausted = matches!(found.ending, Ending::Optimal | Ending::Infeasible);
        mip.values = found.x.map(|mut x| {
            (data.integers.iter()).for_each(|&j| x[j] = x[j].round() + 0.0);
            data.clip(&mut x);
            x
        });
        Ok(mip)
    }
}
