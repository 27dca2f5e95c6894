//! The exact finish: Dantzig–Wolfe steps on a master that is solved as a linear program in
//! double-double arithmetic.
//!
//! Its mix keeps the rows to rounding error, and its duals lie exactly on the domain cuts. For a
//! linear problem it ends at an optimal vertex, which settles the prices. For any problem it takes
//! over where the scales are too wide for the interior-point master.

use super::phase::{Next, Phase};
use crate::error::Error;
use crate::exact::Outcome;
use crate::model::{LinearMaster, Objective, Start};
use crate::search::{Pass, Query, REQUIRED_WORK, Search, WORTHWHILE};
use crate::tolerances::ROUNDING;

/// Where the other steps can do without it, the finish may take this much work: some milliseconds,
const OPTIONAL_WORK: usize = 3_000_000;
/// and this much more for each entry of the cuts in each iteration so far.
const OPTIONAL_WORK_PER_ENTRY: usize = 2;
/// That second part is for masters with at most so many rows. Larger ones need far more pivots.
const FEW_ROWS: usize = 512;
/// Work for fewer sweeps over the cuts than this is not worth a start.
const LEAST_SWEEPS: usize = 4;
/// The gap that counts as none.
const EXACT_GAP: f64 = 1e-11;
/// The passes that may go by without the gap halving: where the finish is optional, for a linear
/// problem that needs it, and for another, on which these steps need not converge.
const OPTIONAL_PATIENCE: usize = 4;
const LINEAR_PATIENCE: usize = 300;
const CURVED_PATIENCE: usize = 20;

#[derive(Default)]
pub(super) struct ExactFinish {
    /// The work that is left while the finish is optional.
    work_left: Option<usize>,
    /// The least gap so far, and the passes since it last halved.
    progress: Option<(f64, usize)>,
    /// Whether the pass under way tries a Farkas proof.
    seeks_farkas: bool,
}

impl Phase for ExactFinish {
    fn advance(&mut self, search: &mut Search<'_>, pass: Option<Pass>) -> Result<Next, Error> {
        match &pass {
            // These steps need no centre, so a value that was never proven must not outrank a bound.
            None => {
                if let Some((bound, prices)) = search.state.certifier.bound() {
                    (search.state.centre, search.state.value) = (prices.to_vec(), bound);
                }
            }
            Some(pass) if !self.seeks_farkas && pass.dual.bound().is_some() => {
                let noise = EXACT_GAP * pass.value().abs();
                if pass.value() + noise >= search.state.value {
                    search.prefer(pass, noise);
                }
            }
            Some(_) => {}
        }
        let query = self.next_query(search, pass.map(|pass| pass.new_cuts))?;
        Ok(query.map_or(Next::Return, Next::Evaluate))
    }
}

impl ExactFinish {
    /// Solves the master and offers its point. `new_cuts` are those of the latest pass, if any.
    fn next_query(
        &mut self,
        search: &mut Search<'_>,
        new_cuts: Option<usize>,
    ) -> Result<Option<Query>, Error> {
        let (is_idle, is_optimal) = (new_cuts == Some(0), search.is_optimal());
        if (is_idle && !self.seeks_farkas)
            || (is_optimal && (!search.state.is_linear || search.state.centre.is_empty()))
            || (is_optimal && new_cuts.is_some() && error(search) <= EXACT_GAP)
            || self.has_stalled(search, is_optimal)
        {
            return Ok(None);
        }
        // Where Farkas multipliers prove nothing, the mix may be feasible within the tolerance.
        let is_lenient = is_idle && self.seeks_farkas;
        let (state, entries) = (&*search.state, search.state.bundle.entries());
        let passes = if state.centre.len() <= FEW_ROWS {
            state.iterations
        } else {
            0
        };
        let budget = OPTIONAL_WORK + OPTIONAL_WORK_PER_ENTRY * entries * passes;
        if is_optimal && budget < LEAST_SWEEPS * entries {
            return Ok(None);
        }
        let most_work = if is_optimal {
            self.work_left.unwrap_or(budget)
        } else {
            REQUIRED_WORK
        };
        let (outcome, mut master) = search.timed(|search| solve(search, most_work, is_lenient));
        self.work_left = is_optimal.then(|| most_work.saturating_sub(master.simplex().work()));
        self.seeks_farkas = outcome == Outcome::Infeasible;
        if outcome != Outcome::Optimal && !self.seeks_farkas {
            return Ok(None);
        }
        search.state.term_values = master.weigh(&mut search.state.bundle, search.terms);
        if self.seeks_farkas {
            return Ok(search.farkas_query(master.prices()));
        }
        search.estimate();
        search.measure(|_, _| true)?;
        let mut prices = master.prices();
        search.terms.clamp(&mut prices, 1.0);
        let certifier = &search.state.certifier;
        let is_known = certifier.bound().is_some_and(|best| best.1 == prices);
        let is_over = certifier.has_direction() || (is_known && search.is_optimal());
        Ok((!is_over).then(|| search.query(prices)))
    }

    fn has_stalled(&mut self, search: &Search<'_>, is_optional: bool) -> bool {
        let gap = error(search);
        let (least, passes) = self.progress.get_or_insert((gap, 0));
        (*least, *passes) = if gap < 0.5 * *least {
            (gap, 0)
        } else {
            (*least, *passes + 1)
        };
        *passes
            > match (is_optional, search.state.is_linear) {
                (true, _) if search.terms.has_dear_passes => 1,
                (true, _) => OPTIONAL_PATIENCE,
                (false, true) => LINEAR_PATIENCE,
                (false, false) => CURVED_PATIENCE,
            }
    }
}

/// The incumbent's gap to the bound; infinite without either.
fn error(search: &Search<'_>) -> f64 {
    let certifier = &search.state.certifier;
    let error =
        (certifier.incumbent()).and_then(|best| certifier.error(&best.quality, &search.standard()));
    error.unwrap_or(f64::INFINITY)
}

/// The prices that the master keeps where its optimum leaves them open. Those are the centre's, unless
/// they have run so far along a flat face that their rounding error keeps the gap from closing.
fn anchor(search: &Search<'_>) -> Vec<f64> {
    let (centre, rows) = (&search.state.centre, search.terms.slacks());
    let worth: f64 = (centre.iter().zip(rows))
        .map(|(price, row)| (price * row.rest()).abs())
        .sum();
    match ROUNDING * worth <= WORTHWHILE * search.allowed_gap() {
        true => centre.clone(),
        false => vec![0.0; centre.len()],
    }
}

/// Solves the master. If it falls without end, the certifier takes the direction, and the master is
/// solved again for a feasible point alone.
fn solve(search: &mut Search<'_>, most_work: usize, is_lenient: bool) -> (Outcome, LinearMaster) {
    let anchor = anchor(search);
    let Search {
        terms, state, stop, ..
    } = search;
    loop {
        let start = Start {
            values: &state.term_values,
            prices: &anchor,
            scales: &state.scales.of_rows,
            distance: state.distance,
        };
        let objective = match state.certifier.has_direction() {
            true => Objective::Size,
            false => Objective::Cost,
        };
        let mut master = LinearMaster::new(&state.bundle, terms, objective, start);
        loop {
            let outcome = master.solve(most_work, stop, is_lenient);
            let Outcome::Ray(edge) = &outcome else {
                return (outcome, master);
            };
            let (blocks, columns) = master.direction(edge, &state.bundle, terms);
            if objective == Objective::Cost
                && state.certifier.offer_direction(blocks, columns, terms)
            {
                break;
            }
            master.simplex().level_off(edge);
        }
    }
}
