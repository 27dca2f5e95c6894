//! The solve of a power system, from its data to its result.

use levelcut_blocks::{Problem, Run};
use levelcut_core::{
    Answer, Block, BlockError, Certificate, Error, Point, Request, Settings, Status, parallel,
};
use rayon::ThreadPool;

use super::block::operation;
use super::grid;
use super::long;
use super::market::{Finish, Lot};
use super::merit::{Guess, merit_order, sample};
use super::result::{Dispatch, Operation, Solved};
use super::schedule;
use super::shortage::Shortage;
use super::system::{System, UNITS_EACH};
use crate::time_budget::TimeBudget;

/// With this many different units a sample of them is still a fair picture.
const LARGE_FLEET: usize = 2000;
const SAMPLE_STRIDE: usize = 16;
/// Finer than the sample resembles the fleet.
const SAMPLE_TOLERANCE: f64 = 1e-4;
/// A sample that takes longer is likely to be infeasible.
const SAMPLE_ITERATIONS: usize = 40;
/// The error of a sample's prices, as a share of the merit order's.
const SAMPLE_ERROR: f64 = 0.2;

/// Stands in for a grid where only a system of one bus will do.
struct Refusal;

impl Block for Refusal {
    fn solve(&mut self, _: &Request<'_>) -> Result<Answer, BlockError> {
        Err("a grid is no `Problem`; solve it with `power::Solver::solve`".into())
    }
}

/// Finds a system's convex-hull prices, or those of its LP relaxation.
///
/// ```
/// use levelcut_core::{Settings, Status};
/// use levelcut_models::power::{Solver, System};
///
/// let system = System::generate(20, 12, 1);
/// let solved = Solver::new(&system)?.solve(&Settings::default())?;
/// assert_eq!((solved.engine.status, solved.prices.energy.len()), (Status::Optimal, 12));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Solver<'a> {
    system: &'a System,
    lots: Vec<Lot>,
    relax: bool,
    schedule: bool,
    integer_gap: Option<f64>,
}

impl<'a> Solver<'a> {
    /// Checks the system, and finds its identical units. Called on a rayon pool, it uses all of its threads.
    pub fn new(system: &'a System) -> Result<Self, Error> {
        system.validate()?;
        Ok(Self {
            system,
            lots: if system.is_grid() {
                Vec::new()
            } else {
                system.lots()
            },
            relax: false,
            schedule: false,
            integer_gap: None,
        })
    }

    /// Whether to solve the LP relaxation of the published model instead of the convex hull.
    /// That needs the `highs` feature.
    #[must_use]
    pub fn with_relax(mut self, relax: bool) -> Self {
        self.relax = relax;
        self
    }

    /// Whether to search for a schedule once the prices are known.
    #[must_use]
    pub fn with_schedule(mut self, schedule: bool) -> Self {
        self.schedule = schedule;
        self
    }

    /// Searches for a schedule until it is proven to be within this share of the best one, or a
    /// limit comes. Without it the search spends a fixed effort.
    #[must_use]
    pub fn with_integer_gap(mut self, gap: f64) -> Self {
        (self.schedule, self.integer_gap) = (true, Some(gap));
        self
    }

    /// The system as a problem that can take further blocks, such as storage or tie lines. Coupling
    /// row `t` is the demand of period `t`. If any reserve is needed, its rows follow.
    ///
    /// A [grid](System::is_grid) has no such form, and the solve of its problem ends in an error.
    pub fn problem<'b>(&self) -> Problem<'b> {
        if self.system.is_grid() {
            let mut problem = Problem::new();
            problem.add_block("grid", Refusal);
            return problem;
        }
        Problem::of(self.system.market(&self.lots, self.relax, Finish::Exact))
    }

    /// Solves from the prices of the merit order.
    pub fn solve(&self, settings: &Settings) -> Result<Solved, Error> {
        self.solve_with(settings, Run::new())
    }

    /// Solves with an observer, an interrupt flag, a pool, or starting prices for the coupling
    /// rows of [`problem`](Self::problem).
    pub fn solve_with(&self, settings: &Settings, run: Run<'_>) -> Result<Solved, Error> {
        let Self {
            system, ref lots, ..
        } = *self;
        settings.validate()?;
        let budget = TimeBudget::start(settings);
        let guess;
        let mut run = run;
        let search = self.schedule.then_some(self.integer_gap);
        let refusal = grid::refusal(self.relax, settings, &run);
        if system.is_grid() {
            return match refusal {
                Some(cause) => Err(Error::Invalid(format!("for a grid {cause}"))),
                None => grid::solve(system, search, &budget, &mut run),
            };
        } else if refusal.is_none() && long::is_long(system, lots) {
            let solved = grid::solve(system, search, &budget, &mut run)?;
            return Ok(long::restate(system, lots, solved));
        }
        let pool = run.pool(settings)?;
        if !run.has_prices() {
            guess = self.guess(&budget, &pool, &mut run)?;
            run = run.with_prices(&guess.prices).with_distance(guess.distance);
        }
        let first = match self.schedule {
            true => run.lend_to_all(),
            false => run.lend(),
        };
        let mut solver = pool.install(|| system.market(lots, self.relax, Finish::Exact));
        let mut engine = solver.solve_with(&budget.left(), first)?;
        pool.install(|| solver.dispose());
        let shortage = match &engine.certificate {
            Some(Certificate::Prices { .. }) => {
                Some(Shortage::explain(system, lots, &budget, &mut run)?)
            }
            _ => None,
        };
        engine.seconds.total = budget.seconds();
        let schedule = if self.schedule {
            schedule::find(
                system,
                lots,
                &engine,
                self.relax,
                &budget,
                &mut run,
                self.integer_gap,
            )?
        } else {
            None
        };
        run.leave_to_leader()?;
        Ok(Solved {
            schedule,
            blocks: lots.len(),
            prices: system.prices(&engine.prices),
            mix: engine
                .point
                .as_ref()
                .map(|point| pool.install(|| self.mix(point))),
            shortage,
            engine,
        })
    }

    /// A large fleet starts from the prices of a sample, and so needs fewer passes over all units.
    fn guess(
        &self,
        budget: &TimeBudget<'_>,
        pool: &ThreadPool,
        run: &mut Run<'_>,
    ) -> Result<Guess, Error> {
        let Self { system, lots, .. } = self;
        if lots.len() < LARGE_FLEET {
            return Ok(merit_order(system, lots));
        }
        let market = || {
            system.market(
                &sample(lots, SAMPLE_STRIDE),
                self.relax,
                Finish::AtTolerance,
            )
        };
        let (guess, mut solver) =
            pool.install(|| parallel::join(|| merit_order(system, lots), market));
        let settings = budget
            .left()
            .with_tolerance(SAMPLE_TOLERANCE)
            .with_max_iterations(SAMPLE_ITERATIONS);
        let run = (run.prelude())
            .with_prices(&guess.prices)
            .with_distance(guess.distance);
        let solution = solver.solve_with(&settings, run)?;
        pool.install(|| solver.dispose());
        Ok(match solution.status {
            Status::Optimal => Guess {
                prices: solution.prices,
                distance: SAMPLE_ERROR * guess.distance,
            },
            _ => guess,
        })
    }

    fn mix(&self, point: &Point) -> Dispatch<Vec<(f64, Operation)>> {
        let of_kind = |&kind: &usize| {
            let (plans, count) = (
                point.blocks[kind].points.iter(),
                self.lots[kind].members.len(),
            );
            Vec::from_iter(plans.map(|(weight, plan)| (*weight, operation(plan, count))))
        };
        let units = parallel::map(&self.system.kinds(&self.lots), UNITS_EACH, of_kind);
        Dispatch::of_plants(units, self.system.share_renewables(&point.columns))
    }
}
