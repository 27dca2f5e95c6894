//! From a portfolio to its allocation.

use levelcut_blocks::Run;
use levelcut_core::{Certificate, Error, Settings, Status};

use super::dual::Dual;
use super::layout::{Goal, Layout};
use super::session::Session;
use super::{Allocation, Limit, Portfolio};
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
        self.solve_for(self.goal(), None, settings, run)
    }

    /// Solves from the prices and weights of an earlier allocation, which saves passes if little
    /// has changed. The models may differ in any way.
    pub fn solve_from(
        &self,
        earlier: &Allocation,
        settings: &Settings,
        run: Run<'_>,
    ) -> Result<Allocation, Error> {
        self.solve_for(self.goal(), Some(earlier), settings, run)
    }

    pub(super) fn solve_for(
        &self,
        goal: Goal,
        earlier: Option<&Allocation>,
        settings: &Settings,
        mut run: Run<'_>,
    ) -> Result<Allocation, Error> {
        let budget = TimeBudget::start(settings);
        let pool = run.pool(settings)?;
        self.check()?;
        let layout = Layout::new(self, goal);
        let takes_newton_steps = settings.method.takes_newton_steps();
        let mut session = Session::new(if takes_newton_steps {
            layout
        } else {
            layout.for_cuts()
        });
        match earlier.filter(|earlier| earlier.bound.is_some()) {
            Some(earlier) => session.start_from(earlier),
            None if takes_newton_steps => {
                session.start_from_sample(&budget, Run::new().with_pool(pool.clone()))?
            }
            None => {}
        }
        let (mut engine, mut found) = session.solve(&budget, 1.0, &mut run)?;
        let Session { costs, solver, .. } = session;
        drop(solver);
        if let Some(Certificate::Prices { prices, margin }) = &mut engine.certificate {
            pool.install(|| Dual::new(&costs).thin_out(prices, margin))?;
        }
        found.seconds.total = budget.seconds();
        Ok(costs
            .layout
            .allocation(engine, found, &costs.standard(settings)))
    }
}

impl Session<'_> {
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
                .map_or(0.0, |old| old.price)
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
    fn start_from_sample(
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
