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
use crate::search::{Pass, REQUIRED_WORK, Search};

/// A point that is optimal already is worth this much work to make exact: some milliseconds,
const POLISH_WORK: usize = 4_000_000;
/// and this much more for each entry of the cuts in each iteration so far,
const POLISH_WORK_PER_ENTRY: usize = 10;
/// in at most so many passes.
const POLISH_PASSES: usize = 20;
/// The gap that counts as none.
const EXACT_GAP: f64 = 1e-11;
/// The passes that may go by without the gap halving: for a linear problem, and for another, on
/// which these steps need not converge.
const LINEAR_PATIENCE: usize = 300;
const CURVED_PATIENCE: usize = 20;

#[derive(Default)]
pub(super) struct ExactFinish {
    /// The work that is left for a point that is optimal already.
    polish_work: Option<usize>,
    polish_passes: usize,
    /// The least gap so far, and the passes since it last halved.
    progress: Option<(f64, usize)>,
    /// Whether the pass under way tries a Farkas proof.
    seeks_farkas: bool,
}

impl Phase for ExactFinish {
    fn advance(&mut self, search: &mut Search<'_>, pass: Option<Pass>) -> Result<Next, Error> {
        // These steps need no centre, so a value that was never proven must not outrank a bound.
        if let Some((bound, prices)) = search.state.certifier.bound().filter(|_| pass.is_none()) {
            (search.state.centre, search.state.value) = (prices.to_vec(), bound);
        }
        let is_idle = pass.as_ref().is_some_and(|pass| pass.new_cuts == 0);
        if let Some(pass) = pass
            .as_ref()
            .filter(|pass| !self.seeks_farkas && pass.dual.bound().is_some())
        {
            let noise = EXACT_GAP * pass.value().abs();
            if pass.value() + noise >= search.state.value {
                search.prefer(pass, noise);
            }
        }
        let is_optimal = search.is_optimal();
        let is_polishing = is_optimal && search.state.is_linear && !search.state.centre.is_empty();
        if (is_idle && !self.seeks_farkas)
            || (is_optimal && !is_polishing)
            || (is_polishing && pass.is_some() && error(search) <= EXACT_GAP)
            || self.has_stalled(search)
        {
            return Ok(Next::Return);
        }
        // Where Farkas multipliers prove nothing, the mix may be feasible within the tolerance.
        let is_lenient = is_idle && self.seeks_farkas;
        let entries = search.state.bundle.entries() * search.state.iterations;
        let budget = POLISH_WORK + POLISH_WORK_PER_ENTRY * entries;
        let most_work = match is_polishing {
            true => *self.polish_work.get_or_insert(budget),
            false => REQUIRED_WORK,
        };
        let (outcome, mut master) = search.timed(|search| solve(search, most_work, is_lenient));
        if is_polishing {
            self.polish_work = Some(most_work.saturating_sub(master.simplex().work()));
            self.polish_passes += 1;
        }
        self.seeks_farkas = outcome == Outcome::Infeasible;
        if std::env::var_os("LC_DEBUG").is_some() {
            eprintln!(
                "finish: {:?} pivots {} work {} of {most_work} error {:e} t {}",
                std::mem::discriminant(&outcome),
                master.simplex().pivots(),
                master.simplex().work(),
                error(search),
                search.state.seconds.master
            );
        }
        if !matches!(outcome, Outcome::Optimal | Outcome::Infeasible) {
            return Ok(Next::Return);
        }
        search.state.term_values = master.weigh(&mut search.state.bundle, search.terms);
        if self.seeks_farkas {
            return Ok(search
                .farkas_query(master.prices())
                .map_or(Next::Return, Next::Evaluate));
        }
        search.estimate();
        search.measure(|_, _| true)?;
        let is_last = self.polish_passes > POLISH_PASSES
            || search.state.iterations >= search.settings.max_iterations;
        if search.state.certifier.has_direction() || (is_last && search.is_optimal()) {
            return Ok(Next::Return);
        }
        let mut prices = master.prices();
        search.terms.clamp(&mut prices, 1.0);
        let best = search.state.certifier.bound();
        if best.is_some_and(|best| best.1 == prices) && search.is_optimal() {
            return Ok(Next::Return);
        }
        Ok(Next::Evaluate(search.query(prices)))
    }
}

impl ExactFinish {
    fn has_stalled(&mut self, search: &Search<'_>) -> bool {
        let gap = error(search);
        let (least, passes) = self.progress.get_or_insert((gap, 0));
        (*least, *passes) = if gap < 0.5 * *least {
            (gap, 0)
        } else {
            (*least, *passes + 1)
        };
        *passes
            > if search.state.is_linear {
                LINEAR_PATIENCE
            } else {
                CURVED_PATIENCE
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

/// Solves the master. If it falls without end, the certifier takes the direction, and the master is
/// solved again for a feasible point alone.
fn solve(search: &mut Search<'_>, most_work: usize, is_lenient: bool) -> (Outcome, LinearMaster) {
    let Search {
        terms, state, stop, ..
    } = search;
    loop {
        let start = Start {
            values: &state.term_values,
            prices: &state.centre,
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
