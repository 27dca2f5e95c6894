//! The search for the periods in which an infeasible system fails.

use std::ops::Range;

use levelcut_blocks::Run;
use levelcut_core::{Error, Status};

use super::market::{Finish, Lot};
use super::shortage::Shortage;
use super::system::System;
use super::unit::Rules;
use crate::time_budget::TimeBudget;

/// A share of a period's demand that counts as rounding error.
const NEGLIGIBLE: f64 = 1e-9;
/// A stretch that is not proven to fail in so many iterations counts as feasible.
const MOST_ITERATIONS: usize = 100;

impl Shortage {
    /// Explains a system that is proven infeasible.
    pub(super) fn explain(
        system: &System,
        lots: &[Lot],
        budget: &TimeBudget<'_>,
        run: &mut Run<'_>,
    ) -> Result<Self, Error> {
        let mut shortage = Self::default();
        for (now, (&demand, &reserve)) in system.demand.iter().zip(&system.reserves).enumerate() {
            let (least, most) = lots.iter().fold((0.0, 0.0), |(least, most), lot| {
                let (count, (low, high)) = (lot.members.len() as f64, reach(&lot.rules, now));
                (least + count * low, most + count * high)
            });
            let (low, high) = system.renewable_range(now);
            let margin = NEGLIGIBLE * demand.abs();
            if demand > most + high + margin {
                shortage.demand.push(now);
            } else if demand < least + low - margin {
                shortage.surplus.push(now);
            } else if least.max(demand - high) + reserve > most + margin {
                shortage.reserve.push(now);
            }
        }
        if shortage == Self::default() {
            shortage.conflict = conflict(system, lots, budget, run)?.collect();
        }
        Ok(shortage)
    }
}

/// The earliest short stretch of periods that is proven to fail even with no demand on the others.
fn conflict(
    system: &System,
    lots: &[Lot],
    budget: &TimeBudget<'_>,
    run: &mut Run<'_>,
) -> Result<Range<usize>, Error> {
    let periods = system.periods();
    let mut solver = system.market(lots, false, Finish::AtTolerance);
    let mut fails = |stretch: Range<usize>| {
        for (index, row) in system.rows().enumerate() {
            match stretch.contains(&(index % periods)) {
                true => solver.set_row(index, row)?,
                false => solver.drop_row(index)?,
            }
        }
        // The cuts carry over, but the prices of a stretch that fails have run far out.
        solver.guess_prices(Some(vec![0.0; solver.coupling_rows()]));
        let settings = budget.left().with_max_iterations(MOST_ITERATIONS);
        Ok(solver
            .solve_with(&settings, run.part().with_observer(|_| {}))?
            .status
            == Status::Infeasible)
    };
    let end = bisect(periods, 0, |end| fails(0..end))?;
    Ok(bisect(0, end, |start| fails(start..end))?..end)
}

/// The number nearest to `not` that `holds`, as `known` does.
fn bisect(
    mut known: usize,
    mut not: usize,
    mut holds: impl FnMut(usize) -> Result<bool, Error>,
) -> Result<usize, Error> {
    while known.abs_diff(not) > 1 {
        let middle = known.midpoint(not);
        *if holds(middle)? { &mut known } else { &mut not } = middle;
    }
    Ok(known)
}

/// Limits on a unit's output, and on its output and reserve, that follow from its initial state.
fn reach(rules: &Rules, now: usize) -> (f64, f64) {
    let Some(first) = rules.fixed[..=now].iter().position(|&on| on != Some(false)) else {
        return (0.0, 0.0);
    };
    let ramps = (now - first) as f64;
    let opening = rules
        .initial
        .map_or(rules.start_span.min(rules.ramp_up), |power| {
            power + rules.ramp_up
        });
    if opening < 0.0 {
        return (0.0, 0.0);
    }
    let high = rules.minimum + rules.span.min(opening + ramps * rules.ramp_up);
    let before = rules
        .initial
        .map_or(0.0, |power| power - ramps * rules.ramp_down);
    let low = rules.minimum + (before - rules.ramp_down).max(0.0);
    let cannot_stop = rules.initial.is_some() && before > rules.stop_span.min(rules.ramp_down);
    if cannot_stop || rules.fixed[now] == Some(true) {
        (low, high)
    } else {
        (low.min(0.0), high.max(0.0))
    }
}
