//! A target return that is close to the highest one possible.
//!
//! Its price is large, and Newton steps creep towards it from kink to kink. With that price fixed
//! the rest of the model is easier, and its return rises with the price. So bisection finds two
//! portfolios whose mix meets the target, and each price on the way gives a bound.

use levelcut_core::{Certificate, Error};

use super::Limit;
use super::dual::Dual;
use super::layout::{Goal, Layout};
use super::runner::Runner;
use super::session::{Budget, Findings, Session};

/// The passes after which Newton steps count as creeping.
pub(super) const CREEPING: usize = 60;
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
        runner: &mut Runner<'_, '_>,
        pull: f64,
        budget: &Budget<'_>,
        found: &mut Findings,
    ) -> Result<Option<Certificate>, Error> {
        let Some((row, target)) = self.target().filter(|&(row, _)| self.prices[row] > 0.0) else {
            return Ok(None);
        };
        let layout = &self.costs.layout;
        let (goal, risk_rows) = (
            Goal {
                target: None,
                ..layout.goal
            },
            layout.risk_rows,
        );
        let mut fixed = Session::new(Layout::new(layout.portfolio, goal));
        (fixed.costs.charges, fixed.costs.centre) =
            (self.costs.charges.clone(), self.costs.centre.clone());
        (fixed.prices, fixed.is_warm) = (self.prices.clone(), true);
        let mut price = fixed.prices.remove(row);
        let (mut low, mut high) = (None, None);
        for tries in 0..MOST_TRIES {
            if tries == DOUBT
                && high.is_none()
                && let Some(proof) = self.refute_target(row, runner, budget, found)?
            {
                return Ok(Some(proof));
            }
            fixed.costs.layout.goal.returns = goal.returns + price;
            let mut settings = budget.left(found).with_tolerance(TOLERANCE);
            settings.max_iterations = settings.max_iterations.min(MOST_PASSES);
            let solution = fixed.run(runner, pull, &settings, found)?;
            let Some((point, bound)) = solution.point.zip(solution.bound) else {
                break;
            };
            self.prices.clone_from(&fixed.prices);
            self.prices.insert(row, price);
            if pull == 0.0 {
                found.note_bound(bound + price * target, &self.prices);
            }
            let point = runner.install(|| fixed.measure(&point));
            let (excess, weights) = (point.figures.expected_return - target, point.weights);
            *(if excess < 0.0 { &mut low } else { &mut high }) = Some(Try {
                price,
                weights,
                excess,
            });
            let point = runner.install(|| self.measure_weights(mix(low.as_ref(), high.as_ref())));
            found.note_point(point, &self.costs);
            let next = match (&low, &high) {
                _ if found.is_optimal(&self.costs.standard(budget.settings)) => break,
                (Some(low), Some(high)) if high.price <= CLOSE * low.price => break,
                (Some(low), Some(high)) => (low.price * high.price).sqrt(),
                (Some(_), None) => price * STRIDE,
                (None, _) => price / STRIDE,
            };
            // Where the return dominates the costs, the prices of the limits grow with its price.
            fixed.prices[risk_rows..]
                .iter_mut()
                .for_each(|other| *other *= next / price);
            price = next;
        }
        Ok(None)
    }

    /// The prices of the highest return prove that no higher one is possible.
    fn refute_target(
        &self,
        row: usize,
        runner: &mut Runner<'_, '_>,
        budget: &Budget<'_>,
        found: &mut Findings,
    ) -> Result<Option<Certificate>, Error> {
        let layout = &self.costs.layout;
        let mut settings = budget.settings.clone().with_tolerance(TOLERANCE);
        settings.max_iterations = budget.left(found).max_iterations.min(MOST_PASSES);
        let mut highest = Session::new(Layout::new(layout.portfolio, Goal::HIGHEST_RETURN));
        let (_, top) = highest.solve(
            runner,
            &Budget {
                settings: &settings,
                accuracy: 1.0,
                ..*budget
            },
        )?;
        found.iterations += top.iterations;
        let Some((_, own)) = top.bound else {
            return Ok(None);
        };
        let mut prices = [vec![0.0; layout.risk_rows], own].concat();
        prices.insert(row, 1.0);
        runner.install(|| Dual::new(&self.costs).refute(&prices))
    }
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
