//! A target return that is close to the highest one possible.
//!
//! Its price is large, and Newton steps creep towards it from kink to kink. With that price fixed
//! the rest of the model is easier, and its return rises with the price. So bisection finds two
//! portfolios whose mix meets the target, and each price on the way gives a bound.

use levelcut_blocks::Run;
use levelcut_core::{Certificate, Error, Row, Settings};

use super::Limit;
use super::dual::Dual;
use super::findings::Findings;
use super::layout::{Goal, Layout};
use super::rounds::Rounds;
use super::session::Session;
use crate::time_budget::TimeBudget;

/// The factor by which the price moves until the target lies between two returns.
const STRIDE: f64 = 4.0;
/// After so many strides that all fall short, the target may be out of reach.
const DOUBT: usize = 2;
/// Two prices within this factor have no more to tell.
const CLOSE: f64 = 1.001;
const MOST_TRIES: usize = 24;
/// The passes for one price.
const MOST_PASSES: usize = 300;
/// The returns at neighbouring prices differ in their last digits only.
const TOLERANCE: f64 = 1e-10;

/// The best weights at one price of the return.
struct Try {
    price: f64,
    weights: Vec<f64>,
    /// Their return less the target.
    excess: f64,
}

impl Session<'_> {
    /// The row of a target return that can bind, and the target.
    pub(super) fn target(&self) -> Option<(usize, f64)> {
        let layout = &self.costs.layout;
        let target = layout
            .goal
            .target
            .filter(|target| target.is_finite() && !layout.is_for_cuts())?;
        Some((
            layout.risk_rows
                + layout
                    .limits
                    .iter()
                    .position(|limit| limit.0 == Limit::TargetReturn)?,
            target,
        ))
    }

    /// Improves the prices and the findings, or proves that the target is out of reach.
    pub(super) fn bisect_target(
        &mut self,
        rounds: &mut Rounds,
        budget: &TimeBudget<'_>,
        run: &mut Run<'_>,
    ) -> Result<Option<Certificate>, Error> {
        let Some((row, target)) = self.target().filter(|&(row, _)| self.prices[row] > 0.0) else {
            return Ok(None);
        };
        // The row's price moves into the costs of the assets, and the row is dropped meanwhile.
        self.solver.drop_row(row)?;
        let (found, pool) = (&mut rounds.found, run.pool(&budget.left())?);
        let (mut priced, mut proof) = (self.prices.clone(), None);
        let mut price = std::mem::take(&mut self.prices[row]);
        let (mut low, mut high) = (None, None);
        for tries in 0..MOST_TRIES {
            if tries == DOUBT && high.is_none() {
                proof = self.refute_target(row, found, budget, run)?;
                if proof.is_some() {
                    break;
                }
            }
            self.costs.return_price = price;
            let solution = self.solve_once(&settings_of_try(budget, found), run)?;
            found.note_effort(&solution);
            let Some((point, bound)) = solution.point.zip(solution.bound) else {
                break;
            };
            priced.clone_from(&self.prices);
            priced[row] = price;
            if self.costs.proximal.weight == 0.0 {
                found.note_bound(bound + price * target, &priced);
            }
            let layout = &self.costs.layout;
            let point = pool.install(|| layout.measure(&point));
            let (excess, weights) = (point.figures.expected_return - target, point.weights);
            *(if excess < 0.0 { &mut low } else { &mut high }) = Some(Try {
                price,
                weights,
                excess,
            });
            let point = pool.install(|| layout.measure_weights(mix(low.as_ref(), high.as_ref())));
            found.note_point(point, &self.costs);
            let next = match (&low, &high) {
                _ if found.is_optimal(&rounds.standard) => break,
                (Some(low), Some(high)) if high.price <= CLOSE * low.price => break,
                (Some(low), Some(high)) => (low.price * high.price).sqrt(),
                (Some(_), None) => price * STRIDE,
                (None, _) => price / STRIDE,
            };
            // Where the return dominates the costs, the prices of the limits grow with its price.
            self.prices[layout.risk_rows..]
                .iter_mut()
                .for_each(|other| *other *= next / price);
            price = next;
        }
        (self.prices, self.costs.return_price) = (priced, 0.0);
        self.solver.set_row(row, Row::at_least(target))?;
        Ok(proof)
    }

    /// The prices of the highest return prove that no higher one is possible.
    fn refute_target(
        &self,
        row: usize,
        found: &mut Findings,
        budget: &TimeBudget<'_>,
        run: &mut Run<'_>,
    ) -> Result<Option<Certificate>, Error> {
        let (costs, settings) = (&self.costs, settings_of_try(budget, found));
        let layout = &costs.layout;
        let mut highest = Session::new(Layout::new(layout.portfolio, Goal::HIGHEST_RETURN));
        let mut rounds = Rounds::begin(&mut highest.costs, &settings);
        rounds.run(&mut highest, &settings, &mut run.part())?;
        let top = rounds.found;
        found.iterations += top.iterations;
        let Some((_, own)) = top.bound else {
            return Ok(None);
        };
        let mut prices = [vec![0.0; layout.risk_rows], own].concat();
        prices.insert(row, 1.0);
        run.pool(&settings)?
            .install(|| Dual::new(costs).refute(&prices))
    }
}

fn settings_of_try(budget: &TimeBudget<'_>, found: &Findings) -> Settings {
    let mut settings = budget
        .left_after(found.iterations)
        .with_tolerance(TOLERANCE);
    settings.max_iterations = settings.max_iterations.min(MOST_PASSES);
    settings
}

/// The weights that meet the target exactly or, with one side only, those of that side.
fn mix(low: Option<&Try>, high: Option<&Try>) -> Vec<f64> {
    let Some((low, high)) = low.zip(high) else {
        return low
            .or(high)
            .map(|only| only.weights.clone())
            .unwrap_or_default();
    };
    let share = low.excess / (low.excess - high.excess);
    low.weights
        .iter()
        .zip(&high.weights)
        .map(|(low, high)| low + share * (high - low))
        .collect()
}
