//! From a portfolio to its allocation.

use levelcut_blocks::Run;
use levelcut_core::{Certificate, Error, Method, Settings, Solution, Status};

use super::aversion::AversionSearch;
use super::dual::Dual;
use super::findings::Findings;
use super::layout::{Goal, Layout};
use super::session::Session;
use super::{Allocation, Limit, Portfolio, interior};
use crate::time_budget::TimeBudget;

/// The first prices come from a model of one asset in this many. It is prime, so that data in a
/// repeating pattern gives a fair sample.
const SAMPLE_STEP: usize = 17;
/// The sample has at least this many assets for each coupling row, and in all.
const SAMPLE_PER_ROW: usize = 20;
const LEAST_SAMPLE: usize = 500;
/// Beyond this accuracy the sample's prices tell nothing more of the whole.
const SAMPLE_TOLERANCE: f64 = 0.05;
const SAMPLE_ITERATIONS: usize = 30;

impl Portfolio<'_> {
    /// Finds the optimal weights. Bad data is an error; limits that conflict are a status.
    pub fn solve(&self, settings: &Settings) -> Result<Allocation, Error> {
        self.solve_with(settings, Run::new())
    }

    /// Solves with an observer, an interrupt flag or a pool of the caller's.
    pub fn solve_with(&self, settings: &Settings, run: Run<'_>) -> Result<Allocation, Error> {
        self.solve_for(self.goal(), self.risk_free, None, settings, run)
    }

    /// Solves from the prices and weights of an earlier allocation, which saves passes if little
    /// has changed. The models may differ in any way.
    pub fn solve_from(
        &self,
        earlier: &Allocation,
        settings: &Settings,
        run: Run<'_>,
    ) -> Result<Allocation, Error> {
        self.solve_for(self.goal(), self.risk_free, Some(earlier), settings, run)
    }

    /// With a `risk_free` rate the goal is the highest Sharpe ratio.
    pub(super) fn solve_for(
        &self,
        goal: Goal,
        risk_free: Option<f64>,
        earlier: Option<&Allocation>,
        settings: &Settings,
        mut run: Run<'_>,
    ) -> Result<Allocation, Error> {
        let budget = TimeBudget::start(settings);
        run.pool(settings)?;
        self.check()?;
        if self.tail.is_some() && run.has_checkpoint() {
            let cause = "the CVaR is solved by interior steps, which a checkpoint cannot hold; solve without one";
            return Err(Error::Invalid(cause.to_owned()));
        }
        let mut allocation = match self.has_rules() {
            true => self.solve_with_rules(earlier, &budget, &mut run)?,
            false => self.solve_convex(goal, risk_free, earlier, &budget, &mut run)?,
        };
        allocation.seconds.total = budget.seconds();
        Ok(allocation)
    }

    pub(super) fn solve_convex(
        &self,
        goal: Goal,
        risk_free: Option<f64>,
        earlier: Option<&Allocation>,
        budget: &TimeBudget<'_>,
        run: &mut Run<'_>,
    ) -> Result<Allocation, Error> {
        let cap = self.max_volatility.filter(|cap| cap.is_finite());
        if cap.is_some() || risk_free.is_some() {
            return AversionSearch::new(self, goal, cap, risk_free).run(earlier, budget, run);
        }
        let settings = budget.left();
        let mut session = Session::for_goal(self, goal, earlier, &settings);
        let (engine, found) = session.optimise(budget, run)?;
        let Session { costs, solver, .. } = session;
        drop(solver);
        Ok(costs
            .layout
            .allocation(engine, found, &costs.standard(&settings)))
    }
}

impl<'p> Session<'p> {
    pub(super) fn for_goal(
        portfolio: &'p Portfolio<'p>,
        goal: Goal,
        earlier: Option<&Allocation>,
        settings: &Settings,
    ) -> Self {
        let layout = Layout::new(portfolio, goal);
        // The CVaR is solved with a proximal term, which blocks for cuts do not have.
        let takes_newton_steps = settings.method.takes_newton_steps() || goal.tail > 0.0;
        let mut session = Self::new(if takes_newton_steps {
            layout
        } else {
            layout.for_cuts()
        });
        if let Some(earlier) = earlier.filter(|earlier| earlier.bound.is_some()) {
            session.start_from(earlier);
        }
        session
    }

    /// Finds a start that suits the model, and solves from it.
    pub(super) fn optimise(
        &mut self,
        budget: &TimeBudget<'_>,
        run: &mut Run<'_>,
    ) -> Result<(Solution, Findings), Error> {
        let settings = budget.left();
        let pool = run.pool(&settings)?;
        let (mut engine, found) = if self.costs.layout.goal.tail > 0.0 {
            self.solve_tail(budget, run)?
        } else {
            let spent = self.start(budget, run)?;
            self.solve(budget, spent, 1.0, run)?
        };
        if let Some(Certificate::Prices { prices, margin }) = &mut engine.certificate {
            pool.install(|| Dual::new(&self.costs).thin_out(prices, margin))?;
        }
        Ok((engine, found))
    }

    /// Whether Newton steps alone solve it, without interior steps or proximal rounds.
    pub(super) fn takes_plain_steps(&self) -> bool {
        let costs = &self.costs;
        costs.layout.goal.tail == 0.0
            && !costs.layout.is_for_cuts()
            && costs.proximal_weights().is_none()
            && !interior::suits(costs)
    }

    /// Returns the iterations that the start has taken.
    fn start(&mut self, budget: &TimeBudget<'_>, run: &mut Run<'_>) -> Result<usize, Error> {
        let settings = budget.left();
        let pool = run.pool(&settings)?;
        self.costs.is_centred = false;
        // A checkpoint holds the engine's steps only, and fits only the blocks of their first round.
        let is_wanted = matches!(settings.method, Method::Auto | Method::Barrier);
        if is_wanted && !run.has_checkpoint() && interior::suits(&self.costs) {
            let stop = run.stop(&settings);
            let path = pool.install(|| interior::follow(&self.costs, &settings, stop));
            if path.has_converged {
                self.prices = path.prices;
                self.costs.proximal.centre = path.weights;
                (self.is_warm, self.costs.is_centred) = (true, true);
            }
            return Ok(path.steps);
        }
        if !self.is_warm && !self.costs.layout.is_for_cuts() {
            self.start_from_sample(budget, Run::new().with_pool(pool))?;
        }
        Ok(0)
    }

    fn start_from(&mut self, earlier: &Allocation) {
        let layout = &self.costs.layout;
        if earlier.risk_prices.len() != layout.risk_rows {
            return;
        }
        let price = |limit: Limit| {
            earlier
                .limits
                .iter()
                .find(|old| old.limit == limit)
                .map_or(0.0, |old| old.price / earlier.pricing.unit)
        };
        self.prices = earlier
            .risk_prices
            .iter()
            .copied()
            .chain(layout.limits.iter().map(|limit| price(limit.0)))
            .collect();
        self.is_warm = true;
        if earlier.weights.len() == layout.assets() && self.costs.proximal_weights().is_some() {
            self.costs.proximal.centre.clone_from(&earlier.weights);
        }
    }

    /// The long first steps cost a fraction of a sweep each on a sample of the assets.
    pub(super) fn start_from_sample(
        &mut self,
        budget: &TimeBudget<'_>,
        mut run: Run<'_>,
    ) -> Result<(), Error> {
        let layout = &self.costs.layout;
        if layout.assets() / SAMPLE_STEP < LEAST_SAMPLE.max(SAMPLE_PER_ROW * layout.rows())
            || self.costs.proximal_weights().is_some()
        {
            return Ok(());
        }
        let mut sample =
            Session::new(Layout::new(layout.portfolio, layout.goal).sampled(SAMPLE_STEP));
        let settings = budget
            .left()
            .with_tolerance(SAMPLE_TOLERANCE)
            .with_max_iterations(SAMPLE_ITERATIONS);
        let solution = sample.solve_once(&settings, &mut run)?;
        if solution.status == Status::Optimal {
            (self.prices, self.is_warm) = (sample.prices, true);
        }
        Ok(())
    }
}
