//! The findings of a solve in the portfolio's own terms: prices of limits, and reasons.

use levelcut_core::certify::Standard;
use levelcut_core::{Certificate, Error, Solution, Status};

use super::allocation::Pricing;
use super::costs::{Costs, sign};
use super::findings::Findings;
use super::labels::some_of;
use super::layout::{Goal, Layout};
use super::{Allocation, Limit, LimitPrice, Portfolio};

impl Portfolio<'_> {
    /// For each asset of this portfolio's `allocation`, how the objective changes with the limit
    /// that its weight is at: at least 0 for a lower limit, at most 0 for an upper one, else 0.
    pub fn weight_prices(&self, allocation: &Allocation) -> Result<Vec<f64>, Error> {
        self.check()?;
        if self.has_rules() {
            return Err(Error::Invalid(
                "with trading rules or tax lots the weights have no prices".to_owned(),
            ));
        }
        let Pricing {
            aversion,
            ref tail_slopes,
            unit,
        } = allocation.pricing;
        let mut costs = Costs::new(Layout::new(
            self,
            Goal {
                aversion,
                ..self.goal()
            },
        ));
        costs.tail_slopes.clone_from(tail_slopes);
        let layout = &costs.layout;
        let limits = allocation.limits.iter().map(|limit| limit.limit);
        let limits = limits.filter(|&limit| limit != Limit::Volatility);
        if allocation.weights.len() != self.assets()
            || allocation.risk_prices.len() != layout.risk_rows
            || !limits.eq(layout.limits.iter().map(|limit| limit.0))
        {
            return Err(Error::Invalid(
                "the allocation holds no weights of this portfolio".to_owned(),
            ));
        }
        let mut factors = match self.risk.root() {
            None => allocation.risk_prices.clone(),
            Some(root) => (0..self.risk.width())
                .map(|factor| {
                    allocation
                        .risk_prices
                        .iter()
                        .zip(root.chunks(self.risk.width()))
                        .map(|(price, row)| price * row[factor])
                        .sum()
                })
                .collect(),
        };
        let (mut gains, mut turnover, mut leverage) = (vec![0.0; self.assets()], 0.0, 0.0);
        for &LimitPrice { limit, price, .. } in &allocation.limits {
            let price = price / unit;
            match limit {
                Limit::Volatility | Limit::Assets => {}
                Limit::Factor(factor) => factors[factor] += price,
                Limit::Budget => gains.iter_mut().for_each(|gain| *gain += price),
                Limit::TargetReturn => gains
                    .iter_mut()
                    .zip(self.expected_returns())
                    .for_each(|(gain, value)| *gain += price * value),
                Limit::Group(group) => self.groups[group]
                    .members
                    .iter()
                    .for_each(|&(asset, coefficient)| gains[asset] += price * coefficient),
                Limit::Turnover => turnover = -price,
                Limit::Leverage => leverage = -price,
            }
        }
        let price = |(asset, (&weight, gain)): (usize, (&f64, f64))| {
            let gain = gain + super::risk::dot(&factors, self.risk.exposures_of(asset));
            // The slope on the side of the weight that its limit shuts off.
            let beyond = |side: f64| {
                let kinks = turnover * sign(weight - self.holding(asset), side)
                    + leverage * sign(weight, side);
                unit * (costs.slope(asset, weight, side) - gain + kinks)
            };
            let at = |limit: f64, price: f64| if weight == limit { price } else { 0.0 };
            at(self.lower.at(asset), beyond(-1.0).max(0.0))
                + at(self.upper.at(asset), beyond(1.0).min(0.0))
        };
        Ok(allocation
            .weights
            .iter()
            .zip(gains)
            .enumerate()
            .map(price)
            .collect())
    }
}

impl Layout<'_> {
    pub(super) fn allocation(
        &self,
        mut engine: Solution,
        mut found: Findings,
        standard: &Standard,
    ) -> Allocation {
        if engine.status == Status::Infeasible {
            (found.point, found.measure) = (None, None);
        }
        if matches!(engine.status, Status::Infeasible | Status::Unbounded) {
            found.bound = None;
        }
        let gap = found.gap(standard);
        let (bound, prices) = found.bound.unzip();
        let mut risk_prices = prices.unwrap_or_else(|| vec![0.0; self.rows()]);
        let limits = self
            .limits
            .iter()
            .zip(risk_prices.split_off(self.risk_rows))
            .enumerate();
        let limits = limits.map(|(index, (&(limit, lower, upper), price))| LimitPrice {
            limit,
            name: self.short_name(limit),
            lower,
            upper,
            value: found.point.as_ref().map(|point| point.totals[index].sum),
            price,
        });
        let limits = limits.collect();
        let conflict = self.conflict(&engine);
        let reason = match engine.status {
            Status::Infeasible => Some(self.infeasibility(&engine, &conflict)),
            Status::Unbounded => Some(self.unboundedness(&found.direction)),
            _ => None,
        };
        let violation = found.point.as_ref().map(|point| point.violation.relative);
        let (weights, figures) = found
            .point
            .map(|point| (point.weights, point.figures))
            .unzip();
        engine.domain_cuts = found.domain_cuts;
        Allocation {
            status: engine.status,
            objective: found.measure.map(|point| point.objective),
            bound,
            gap,
            violation,
            weights: weights.unwrap_or_default(),
            figures,
            integer: None,
            lot_sales: Vec::new(),
            limits,
            conflict,
            direction: found.direction,
            reason,
            blocks: self.spans.len() + self.factor_blocks().len(),
            iterations: found.iterations,
            seconds: found.seconds,
            engine,
            risk_prices,
            pricing: Pricing {
                aversion: self.goal.aversion,
                tail_slopes: found.tail_slopes,
                unit: 1.0,
            },
        }
    }

    pub(super) fn short_name(&self, limit: Limit) -> String {
        match limit {
            Limit::Factor(factor) => self
                .portfolio
                .factor_names
                .get(factor)
                .cloned()
                .unwrap_or_else(|| format!("factor {factor}")),
            Limit::Group(group) => self.portfolio.groups[group].name.clone(),
            Limit::Budget => "budget".to_owned(),
            Limit::TargetReturn => "return".to_owned(),
            Limit::Turnover => "turnover".to_owned(),
            Limit::Leverage => "leverage".to_owned(),
            Limit::Volatility => "volatility".to_owned(),
            Limit::Assets => "assets".to_owned(),
        }
    }

    /// The rows of the risk hold for any weights, so they are no part of a conflict.
    fn conflict(&self, engine: &Solution) -> Vec<Limit> {
        let is_named = |row: usize| match &engine.certificate {
            Some(Certificate::Prices { prices, .. }) => prices[row] != 0.0,
            Some(Certificate::CrossedRow(crossed)) => *crossed == row,
            _ => false,
        };
        (self.risk_rows..)
            .zip(&self.limits)
            .filter(|(row, _)| is_named(*row))
            .map(|(_, limit)| limit.0)
            .collect()
    }

    fn infeasibility(&self, engine: &Solution, conflict: &[Limit]) -> String {
        let (portfolio, budget) = (self.portfolio, self.portfolio.budget);
        let limits = |asset: usize| (portfolio.lower.at(asset), portfolio.upper.at(asset));
        let assets = || (0..portfolio.assets()).map(limits);
        if let Some((asset, (lower, upper))) = assets()
            .enumerate()
            .find(|(_, (lower, upper))| lower > upper)
        {
            return format!(
                "{} has the lower limit {lower} above its upper limit {upper}",
                portfolio.asset_label(asset)
            );
        }
        let (least, most) = assets().fold((0.0, 0.0), |sum, limits| {
            (sum.0 + limits.0, sum.1 + limits.1)
        });
        let names = some_of(conflict.iter().map(|&limit| portfolio.limit_name(limit)));
        match (&engine.certificate, conflict) {
            (Some(Certificate::CrossedRow(_)), _) => {
                format!("{names} has its lower end above its upper end")
            }
            _ if most < budget - 1e-12 => format!(
                "the upper limits of the weights sum to {}, but the budget is {budget}",
                most as f32
            ),
            _ if least > budget + 1e-12 => format!(
                "the lower limits of the weights sum to {}, but the budget is {budget}",
                least as f32
            ),
            (_, [_]) => format!("{names} cannot hold within the limits of the weights"),
            _ => format!("these cannot all hold within the limits of the weights: {names}"),
        }
    }

    fn unboundedness(&self, direction: &[f64]) -> String {
        let mut assets: Vec<usize> = (0..direction.len())
            .filter(|&asset| direction[asset] != 0.0)
            .collect();
        assets.sort_by(|&a, &b| direction[b].abs().total_cmp(&direction[a].abs()));
        let names = some_of(
            assets
                .into_iter()
                .map(|asset| self.portfolio.asset_label(asset)),
        );
        format!("a long-short position gains at no cost in risk, and no limit stops it: {names}")
    }
}
