//! The search for proven weights: proximal rounds, and a bisection wherever their steps creep.

use levelcut_blocks::Run;
use levelcut_core::{Error, Solution, Status};

use super::findings::Findings;
use super::rounds::Rounds;
use super::session::Session;
use crate::time_budget::TimeBudget;

/// The passes after which Newton steps towards a target return count as creeping.
const CREEPING: usize = 60;

impl Session<'_> {
    /// The engine's last result, with the status of the whole search, and what was found. The
    /// engine's tolerance is the share `accuracy` of the one that the weights must meet. The start has
    /// `spent` some iterations already.
    pub(super) fn solve(
        &mut self,
        budget: &TimeBudget<'_>,
        spent: usize,
        accuracy: f64,
        run: &mut Run<'_>,
    ) -> Result<(Solution, Findings), Error> {
        let mut rounds = Rounds::begin(&mut self.costs, &budget.left());
        rounds.found.iterations = spent;
        let (has_target, mut has_crept) = (self.target().is_some(), false);
        // Each round has its own count of passes towards creeping.
        rounds.pauses = has_target;
        loop {
            let mut settings = budget.left_after(rounds.found.iterations);
            settings.tolerance *= accuracy;
            let is_watched = has_target && !has_crept && settings.max_iterations > CREEPING;
            if is_watched {
                settings.max_iterations = CREEPING;
            }
            let mut solution = rounds.run(self, &settings, run)?;
            has_crept = is_watched && solution.status == Status::IterationLimit;
            if has_crept {
                solution.certificate = self.bisect_target(&mut rounds, budget, run)?;
                solution.status = rounds.status(match solution.certificate {
                    Some(_) => Status::Infeasible,
                    None => solution.status,
                });
            }
            if solution.status == Status::Optimal {
                rounds.recentre(&mut self.costs);
            }
            let goes_on =
                rounds.is_paused || (has_crept && solution.status == Status::IterationLimit);
            if !goes_on {
                return Ok((solution, rounds.found));
            }
        }
    }
}
