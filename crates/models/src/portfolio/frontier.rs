//! The efficient frontier: the least risk for each of a range of returns.

use levelcut_blocks::Run;
use levelcut_core::{Error, Settings, Status};

use super::layout::Goal;
use super::{Allocation, Portfolio};
use crate::time_budget::TimeBudget;

impl Portfolio<'_> {
    /// `points` portfolios at evenly spaced target returns, from the one of least risk to the one
    /// of the highest return. Each starts from the one before it.
    ///
    /// Where the return has no limit the last target is the highest return of a single asset, or
    /// if that is no gain, the first return plus the spread of the assets' returns. The time limit
    /// is for all points together. The list ends early with the first point that is not optimal.
    pub fn frontier(
        &self,
        points: usize,
        settings: &Settings,
        mut run: Run<'_>,
    ) -> Result<Vec<Allocation>, Error> {
        if points < 2 {
            return Err(Error::Invalid(
                "a frontier needs at least 2 points".to_owned(),
            ));
        }
        if self.has_rules() {
            return Err(Error::Invalid(
                "a frontier cannot have trading rules or tax lots".to_owned(),
            ));
        }
        let budget = TimeBudget::start(settings);
        run.pool(settings)?;
        let mut solve = |goal: Goal, earlier: Option<&Allocation>| {
            self.solve_for(goal, None, earlier, &budget.left(), run.part())
        };
        let mut frontier = vec![solve(self.reaching(f64::NEG_INFINITY), None)?];
        let Some(lowest) = optimal_return(&frontier[0]) else {
            return Ok(frontier);
        };
        let top = solve(Goal::HIGHEST_RETURN, None)?;
        let highest = match (optimal_return(&top), top.status) {
            // It is known only within the tolerance, and the last target must be within reach.
            (Some(highest), _) => lowest.max(highest - settings.tolerance * highest.abs()),
            (None, Status::Unbounded) => self.open_end(lowest),
            (None, _) => {
                frontier.push(top);
                return Ok(frontier);
            }
        };
        for point in 1..points {
            let share = point as f64 / (points - 1) as f64;
            let next = solve(
                self.reaching(lowest + share * (highest - lowest)),
                frontier.last(),
            )?;
            frontier.push(next);
            if frontier[point].status != Status::Optimal {
                break;
            }
        }
        Ok(frontier)
    }

    fn open_end(&self, lowest: f64) -> f64 {
        let returns = self.expected_returns.iter().copied();
        let (least, most) = (
            returns.clone().fold(f64::INFINITY, f64::min),
            returns.fold(f64::NEG_INFINITY, f64::max),
        );
        if most > lowest {
            most
        } else {
            lowest + most - least
        }
    }
}

fn optimal_return(allocation: &Allocation) -> Option<f64> {
    let figures = allocation
        .figures
        .as_ref()
        .filter(|_| allocation.status == Status::Optimal)?;
    Some(figures.expected_return)
}
