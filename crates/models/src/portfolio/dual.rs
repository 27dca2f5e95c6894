//! A portfolio's own dual function, outside a run of the engine.

use levelcut_blocks::Separable;
use levelcut_core::{Block, BlockError, Certificate, Error, Request};
use rayon::prelude::*;

use super::costs::Costs;
use super::layout::Layout;

/// A proof of infeasibility keeps a margin of this share of its prices, far above rounding.
const MARGIN: f64 = 1e-11;
/// Each try to clear a limit of blame costs a sweep.
const MOST_TRIES: usize = 64;

pub(super) struct Dual<'c, 'p> {
    layout: &'c Layout<'p>,
    blocks: Vec<Separable<'p>>,
}

impl<'c, 'p> Dual<'c, 'p> {
    pub(super) fn new(costs: &'c Costs<'p>) -> Self {
        let (layout, blocks) = (
            &costs.layout,
            costs.layout.asset_blocks(|asset| costs.item(asset, 0.0)),
        );
        Self { layout, blocks }
    }

    /// A bound on the objective times `cost_weight`; −∞ if these prices give none.
    pub(super) fn at(&mut self, prices: &[f64], cost_weight: f64) -> Result<f64, Error> {
        let (layout, mut request) = (self.layout, Request::new(prices));
        request.cost_weight = cost_weight;
        let bound = |block: &mut dyn Block| Ok(block.solve(&request)?.bound(&request));
        let mut parts: Vec<Result<f64, BlockError>> = self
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
        parts.extend(limits.map(|(&(_, lower, upper), &price)| {
            Ok(price * if price > 0.0 { lower } else { upper })
        }));
        let bound: Result<f64, _> = parts.into_iter().sum();
        bound.map_err(|fault| layout.portfolio.explain(Error::Invalid(fault.to_string())))
    }

    /// The proof of infeasibility that the prices of the limits give, if they do.
    pub(super) fn refute(&mut self, prices: &[f64]) -> Result<Option<Certificate>, Error> {
        let mut prices = prices.to_vec();
        prices[..self.layout.risk_rows].fill(0.0);
        let margin = self.at(&prices, 0.0)?;
        let is_proof = margin > MARGIN * prices.iter().map(|price| price.abs()).sum::<f64>();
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
