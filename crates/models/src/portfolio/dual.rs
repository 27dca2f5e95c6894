//! A portfolio's own dual function, outside the solver.

use std::ops::Range;

use levelcut_blocks::Separable;
use levelcut_core::certify::is_farkas_margin;
use levelcut_core::exact::Sum;
use levelcut_core::parallel::prelude::*;
use levelcut_core::{Block, BlockError, Certificate, Error, Request};

use super::Limit;
use super::costs::Costs;
use super::layout::Layout;

/// Each try to clear a limit of blame costs a sweep.
const MOST_TRIES: usize = 64;

pub(super) struct Dual<'c, 'p> {
    layout: &'c Layout<'p>,
    blocks: Vec<Separable<'p>>,
    constant: f64,
}

impl<'c, 'p> Dual<'c, 'p> {
    pub(super) fn new(costs: &'c Costs<'p>) -> Self {
        let blocks = costs.layout.asset_blocks(|asset| costs.item(asset, 0.0));
        Self {
            layout: &costs.layout,
            blocks: blocks
                .into_iter()
                .map(Separable::without_curvature)
                .collect(),
            constant: costs.own_constant(),
        }
    }

    /// The variance at the minimum of the Lagrangian, in which the factors and the assets each
    /// answer these prices on their own. The aversion must be positive.
    pub(super) fn variance_at(&mut self, prices: &[f64]) -> Result<f64, Error> {
        let (layout, portfolio) = (self.layout, self.layout.portfolio);
        let specific = |(block, span): (&mut Separable<'_>, &Range<usize>)| {
            let answer = block.solve(&Request::new(prices))?;
            let weights = answer
                .points()
                .iter()
                .take(1)
                .flat_map(|plan| plan.values());
            let term = |(asset, weight): (usize, f64)| {
                portfolio.risk.specific()[asset]
                    * (weight - portfolio.benchmark_weight(asset)).powi(2)
            };
            Ok(span.clone().zip(weights).map(term).sum())
        };
        let parts = self.blocks.par_iter_mut().zip(&layout.spans).map(specific);
        let parts: Result<Vec<f64>, BlockError> = parts.collect();
        let parts = parts.map_err(|fault| Error::Invalid(fault.to_string()))?;
        let factors = prices[..layout.risk_rows].iter();
        let factors = factors.map(|price| (price / layout.goal.aversion).powi(2));
        Ok(factors.chain(parts).sum())
    }

    /// A bound on the objective times `cost_weight`; −∞ if these prices give none.
    pub(super) fn at(&mut self, prices: &[f64], cost_weight: f64) -> Result<Sum, Error> {
        let (layout, mut request) = (self.layout, Request::new(prices));
        request.cost_weight = cost_weight;
        let bound = |block: &mut dyn Block| {
            let answer = block.solve(&request)?;
            Ok(match answer.bound(&request) {
                f64::NEG_INFINITY => Sum::of_products([(f64::NEG_INFINITY, 1.0)]),
                _ => answer.estimate(&request),
            })
        };
        let mut parts: Vec<Result<Sum, BlockError>> = self
            .blocks
            .par_iter_mut()
            .map(|block| bound(block))
            .collect();
        parts.extend(layout.factor_blocks().iter_mut().map(|block| bound(block)));
        let limits = layout
            .limits
            .iter()
            .zip(&prices[layout.risk_rows..])
            .filter(|(_, price)| **price != 0.0);
        let mut sum =
            Sum::of_products(limits.map(|(&(_, lower, upper), &price)| {
                (price, if price > 0.0 { lower } else { upper })
            }));
        sum.add_product(cost_weight, self.constant);
        for (&price, usage) in prices.iter().zip(layout.riskless_usage()) {
            sum.add_product(price, usage);
        }
        let explain =
            |fault: BlockError| layout.portfolio.explain(Error::Invalid(fault.to_string()));
        for part in parts {
            sum.merge(part.map_err(explain)?);
        }
        Ok(sum)
    }

    /// The proof of infeasibility that the prices of the limits give, if they do.
    pub(super) fn refute(&mut self, prices: &[f64]) -> Result<Option<Certificate>, Error> {
        let (layout, mut prices) = (self.layout, prices.to_vec());
        prices[..layout.risk_rows].fill(0.0);
        let bound = self.at(&prices, 0.0)?;
        // The target's row is divided by its largest coefficient, so that it counts in weights like
        // the budget's, whatever the unit of the returns is.
        let unit = |limit: Limit| match limit {
            Limit::TargetReturn => (layout.portfolio.expected_returns.iter())
                .fold(0.0, |most, value| value.abs().max(most)),
            _ => 1.0,
        };
        let limits = layout.limits.iter().zip(&prices[layout.risk_rows..]);
        let weight = limits
            .map(|(limit, price)| unit(limit.0) * price.abs())
            .sum();
        let margin = bound.value();
        let is_proof = is_farkas_margin(margin, bound.size(), weight);
        Ok(is_proof.then_some(Certificate::Prices { prices, margin }))
    }

    /// Sets to 0 the prices that a proof of infeasibility can do without, the smallest first, so
    /// that it blames few limits.
    pub(super) fn thin_out(
        &mut self,
        prices: &mut Vec<f64>,
        margin: &mut f64,
    ) -> Result<(), Error> {
        let mut blamed: Vec<usize> = (self.layout.risk_rows..prices.len())
            .filter(|&row| prices[row] != 0.0)
            .collect();
        blamed.sort_by(|&a, &b| prices[a].abs().total_cmp(&prices[b].abs()));
        for row in blamed.into_iter().take(MOST_TRIES) {
            let mut fewer = prices.clone();
            fewer[row] = 0.0;
            if let Some(Certificate::Prices {
                prices: fewer,
                margin: left,
            }) = self.refute(&fewer)?
            {
                (*prices, *margin) = (fewer, left);
            }
        }
        Ok(())
    }
}
