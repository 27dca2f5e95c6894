//! From a portfolio with trading rules to its allocation: the model without them, the hull, and
//! the search.

use std::sync::Arc;

use levelcut_blocks::{Run, Search};
use levelcut_core::{Error, Status};

use super::Integer;
use super::block::Choices;
use super::hull::{Aim, Hull, Solved, Start};
use super::pieces::Pieces;
use super::priced::{COUNT, VARIANCE};
use super::search::{Relaxer, measured};
use crate::portfolio::costs::Costs;
use crate::portfolio::layout::{Goal, Layout};
use crate::portfolio::measure::Measured;
use crate::portfolio::{Allocation, Limit, LimitPrice, Portfolio};
use crate::time_budget::TimeBudget;

/// The effort of the search, unless a gap is asked for.
const EFFORT: f64 = 0.5;
/// The most coupling rows. Every pass factorises a dense matrix of that size.
const MOST_ROWS: usize = 4096;

impl Portfolio<'_> {
    pub(in crate::portfolio) fn solve_with_rules(
        &self,
        earlier: Option<&Allocation>,
        budget: &TimeBudget<'_>,
        run: &mut Run<'_>,
    ) -> Result<Allocation, Error> {
        let (goal, settings) = (self.goal(), budget.left());
        let has_cap = self.max_volatility.is_some_and(f64::is_finite);
        let shape = Layout::new(
            self,
            Goal {
                aversion: goal.aversion + f64::from(has_cap),
                ..goal
            },
        );
        if shape.rows() > MOST_ROWS {
            return Err(Error::Invalid(format!(
                "with trading rules or tax lots a model can have at most {MOST_ROWS} factors and limits, not {}",
                shape.rows()
            )));
        }
        let convex = self.without_rules();
        let mut allocation = convex.solve_convex(goal, None, earlier, budget, run)?;
        if let (Status::Unbounded, Some(reason)) = (allocation.status, &allocation.reason) {
            return Err(Error::Invalid(format!(
                "trading rules and tax lots need a bounded model, but {reason}"
            )));
        }
        let figures = allocation.figures.take();
        let weights = std::mem::take(&mut allocation.weights);
        // Losses can make the tax negative, so nothing but a conflict carries over.
        (
            allocation.objective,
            allocation.bound,
            allocation.gap,
            allocation.violation,
        ) = (None, None, None, None);
        allocation
            .limits
            .iter_mut()
            .for_each(|limit| limit.value = None);
        let Some(figures) = figures.filter(|_| {
            matches!(
                allocation.status,
                Status::Optimal | Status::NumericalTrouble
            )
        }) else {
            return Ok(allocation);
        };

        let costs = Costs::new(Layout::new(self, goal));
        let pieces = Pieces::new(&costs);
        if let Some(asset) = (0..self.assets()).find(|&asset| pieces.of(asset).is_empty()) {
            let asset = self.asset_label(asset);
            return Ok(allocation.in_conflict(format!(
                "no weight of {asset} keeps its limits and its minimum sizes"
            )));
        }
        let mut block = Choices::new(&costs, &shape, &pieces);
        let start = Start {
            prices: first_prices(&mut block, &shape, &allocation),
            weights,
        };
        let terms = Goal {
            returns: 0.0,
            ..goal
        }
        .value(&figures)
            + goal.returns * figures.expected_return.abs();
        let quiet = run.interruptible().with_pool(run.pool(&settings)?);
        let mut hull = Hull::new(block, &costs, terms, &settings, quiet);
        let aim = Aim {
            tolerance: settings.tolerance,
            is_enough: &|_| false,
            stop: run.stop(&budget.left()),
        };
        let all = (0..self.assets()).map(|asset| pieces.of(asset)).collect();
        let root = Arc::new(hull.solve(all, &start, &aim)?);
        allocation.take_root(&root, &mut hull, &shape);
        if root.status == Status::Infeasible {
            return Ok(allocation.in_conflict(CONFLICT.to_owned()));
        } else if root.shares.is_empty() {
            return Ok(allocation);
        }

        let mut relaxer = Relaxer {
            costs: &costs,
            pieces: &pieces,
            hull,
            root,
        };
        let search = match self.rules.gap {
            Some(gap) => Search::new().with_gap(gap),
            None => Search::new().with_effort(EFFORT),
        };
        let (start, passes) = relaxer.first_solution(&aim)?;
        start
            .iter()
            .for_each(|first| relaxer.hull.compare_with(first.objective));
        let search = start.into_iter().fold(search, Search::with_start);
        let searched = search.on(&mut relaxer, &budget.left(), &mut run.part())?;
        allocation.iterations += passes + searched.iterations;
        let Some((best, point)) = searched
            .best
            .as_ref()
            .and_then(|best| Some((best, measured(best)?)))
        else {
            allocation.status = searched.status;
            return Ok(match searched.status {
                Status::Infeasible => allocation.in_conflict(CONFLICT.to_owned()),
                _ => allocation.explained(
                    "no weights that keep the trading rules were found; the bound still holds",
                ),
            });
        };
        allocation.take_weights(self, point);
        allocation.integer = Some(Integer {
            status: searched.status,
            objective: best.objective,
            bound: searched.bound,
            gap: searched.gap,
            nodes: searched.nodes,
        });
        let is_cut_short = self.rules.gap.is_some() || searched.status == Status::Interrupted;
        if is_cut_short && searched.status != Status::Optimal {
            allocation.status = searched.status;
        }
        Ok(allocation)
    }
}

const CONFLICT: &str = "the limits can all hold, but not together with the trading rules";

/// The prices of the model without rules, and one at which about as many assets are held as may be.
fn first_prices(block: &mut Choices<'_, '_>, shape: &Layout<'_>, convex: &Allocation) -> Vec<f64> {
    let mut prices = convex.risk_prices.clone();
    prices.resize(shape.risk_rows, 0.0);
    prices.extend(
        convex
            .limits
            .iter()
            .take(shape.limits.len())
            .map(|limit| limit.price),
    );
    prices.resize(block.ends.len(), 0.0);
    if let Some(row) = block.totals[VARIANCE] {
        let added = convex.pricing.aversion - block.aversion(&prices, 1.0);
        prices[row] = -0.5 * added.max(0.0) / block.per_variance;
    }
    if let Some(row) = block.totals[COUNT] {
        block.bound(&prices);
        let benefit = |open: &std::ops::Range<usize>| {
            let outside = open.clone().find(|&place| !block.pieces.all[place].is_held);
            outside.map_or(f64::INFINITY, |place| block.offers[place].regret)
        };
        let mut benefits = Vec::from_iter(block.open.iter().map(benefit));
        benefits.sort_by(|a, b| b.total_cmp(a));
        let next = benefits
            .get(block.ends[row].1 as usize)
            .filter(|next| next.is_finite());
        prices[row] = next.map_or(0.0, |next| -next);
    }
    prices
}

impl Allocation {
    fn explained(mut self, reason: &str) -> Self {
        self.reason = Some(reason.to_owned());
        self
    }

    fn in_conflict(mut self, reason: String) -> Self {
        (self.objective, self.bound, self.gap, self.violation) = (None, None, None, None);
        self.limits.iter_mut().for_each(|limit| limit.price = 0.0);
        self.status = Status::Infeasible;
        self.explained(&reason)
    }

    /// Lets the common figures and the prices be those of the hull.
    fn take_root(&mut self, root: &Solved, hull: &mut Hull<'_, '_>, shape: &Layout<'_>) {
        (self.status, self.iterations) = (root.status, self.iterations + root.passes);
        self.bound = Some(root.bound).filter(|bound| bound.is_finite());
        self.objective = root.measure.map(|mix| mix.objective);
        self.violation = root.measure.map(|mix| mix.violation.relative);
        self.gap =
            (root.measure.zip(self.bound)).map(|(mix, bound)| hull.standard.gap(&mix, bound));
        let (block, prices) = (hull.block(), &root.end.prices);
        self.risk_prices = prices[..shape.risk_rows].to_vec();
        self.pricing.aversion = block.aversion(prices, 1.0);
        let rows = self
            .limits
            .iter_mut()
            .zip(&prices[shape.risk_rows..shape.rows()]);
        rows.for_each(|(limit, price)| limit.price = *price);
        if let Some((row, limit)) = block.totals[VARIANCE].zip(self.limits.last_mut()) {
            limit.price = 2.0 * limit.upper * block.per_variance * prices[row];
        }
        self.limits
            .extend(block.totals[COUNT].map(|row| LimitPrice {
                limit: Limit::Assets,
                name: shape.short_name(Limit::Assets),
                lower: f64::NEG_INFINITY,
                upper: block.ends[row].1,
                value: None,
                price: prices[row],
            }));
    }

    fn take_weights(&mut self, portfolio: &Portfolio<'_>, point: &Measured) {
        for (place, limit) in self.limits.iter_mut().enumerate() {
            limit.value = Some(match limit.limit {
                Limit::Volatility => point.figures.variance.sqrt(),
                Limit::Assets => point
                    .weights
                    .iter()
                    .filter(|&&weight| weight != 0.0)
                    .count() as f64,
                _ => point.totals[place].sum,
            });
        }
        self.lot_sales = portfolio.lot_sales(&point.weights);
        (self.weights, self.figures) = (point.weights.clone(), Some(point.figures.clone()));
    }
}
