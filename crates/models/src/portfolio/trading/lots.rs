//! Tax lots. A sale takes the lots of least tax first, which is the best that it can do.

use serde::Serialize;

use crate::portfolio::Portfolio;

/// Shares of one asset that were bought together.
#[derive(Clone, Debug, PartialEq)]
pub struct TaxLot {
    asset: usize,
    name: String,
    shares: f64,
    basis: f64,
    price: f64,
    rate: f64,
}

impl TaxLot {
    /// So many `shares`, which each cost `basis` and are now worth `price`. A gain is taxed at `rate`,
    /// and a loss saves tax at the same rate.
    pub fn new(asset: usize, shares: f64, basis: f64, price: f64, rate: f64) -> Self {
        Self {
            asset,
            name: String::new(),
            shares,
            basis,
            price,
            rate,
        }
    }

    /// Names it in results.
    #[must_use]
    pub fn with_name(mut self, name: impl Into<String>) -> Self {
        self.name = name.into();
        self
    }

    /// Its name; empty unless it was given one.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What is wrong with its numbers, if anything.
    pub(in crate::portfolio) fn fault(&self) -> Option<String> {
        let is_positive = |number: f64| number.is_normal() && number > 0.0;
        let checks = [
            (is_positive(self.shares), "shares", self.shares, "positive"),
            (is_positive(self.price), "price", self.price, "positive"),
            (
                (0.0..f64::INFINITY).contains(&(self.basis / self.price)),
                "basis",
                self.basis,
                "at least 0",
            ),
            (
                (0.0..=1.0).contains(&self.rate),
                "tax rate",
                self.rate,
                "from 0 to 1, such as 0.24",
            ),
        ];
        let (_, what, number, range) = checks.into_iter().find(|check| !check.0)?;
        Some(format!("its {what} must be {range}, not {number}"))
    }

    /// The tax on selling one unit of weight.
    fn tax_rate(&self) -> f64 {
        self.rate * (1.0 - self.basis / self.price)
    }
}

/// What is sold of one tax lot.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LotSale {
    /// The lot, counted in the order in which they were given.
    pub lot: usize,
    /// Its asset.
    pub asset: usize,
    /// The shares that are sold, which need not be whole.
    pub shares: f64,
    /// Their weight.
    pub weight: f64,
    /// The tax on them, as a share of the portfolio's value; negative for a loss.
    pub tax: f64,
}

/// The range of its asset's weight over which a lot is sold.
#[derive(Clone, Copy, Debug)]
pub(super) struct Layer {
    lot: usize,
    pub(super) asset: usize,
    pub(super) bottom: f64,
    pub(super) top: f64,
    /// The tax on selling one unit of weight.
    pub(super) rate: f64,
}

impl Layer {
    /// What is sold of it when the weight falls to `weight`.
    pub(super) fn sold(&self, weight: f64) -> f64 {
        self.top - weight.clamp(self.bottom, self.top)
    }
}

impl Portfolio<'_> {
    /// The tax lots, as they were given.
    pub fn tax_lots(&self) -> &[TaxLot] {
        &self.rules.lots
    }

    pub(super) fn check_lots(&self) -> Result<(), String> {
        for (index, lot) in self.rules.lots.iter().enumerate() {
            let fault = match lot.fault() {
                Some(fault) => fault,
                None if lot.asset >= self.assets() => {
                    format!("it names asset {} of {}", lot.asset, self.assets())
                }
                None if self.holding(lot.asset) > 0.0 => continue,
                None => format!("{} has no positive holding", self.asset_label(lot.asset)),
            };
            return Err(format!("tax lot {index}: {fault}"));
        }
        Ok(())
    }

    /// By asset, and within each in the order of sale.
    pub(super) fn layers(&self) -> Vec<Layer> {
        let lots = &self.rules.lots;
        let mut order = Vec::from_iter(0..lots.len());
        order.sort_by(|&a, &b| {
            (lots[a].asset.cmp(&lots[b].asset))
                .then(lots[a].tax_rate().total_cmp(&lots[b].tax_rate()))
        });
        let mut layers = Vec::with_capacity(lots.len());
        for own in order.chunk_by(|&a, &b| lots[a].asset == lots[b].asset) {
            let asset = lots[own[0]].asset;
            let (shares, holding) = (
                own.iter().map(|&lot| lots[lot].shares).sum::<f64>(),
                self.holding(asset),
            );
            let (mut top, mut sold) = (holding, 0.0);
            for &lot in own {
                sold += lots[lot].shares;
                let (bottom, rate) = (holding * (1.0 - sold / shares), lots[lot].tax_rate());
                layers.push(Layer {
                    lot,
                    asset,
                    bottom,
                    top,
                    rate,
                });
                top = bottom;
            }
        }
        layers
    }

    pub(in crate::portfolio) fn lot_sales(&self, weights: &[f64]) -> Vec<LotSale> {
        let sale = |layer: Layer| {
            let weight = layer.sold(weights[layer.asset]);
            (weight > 0.0).then(|| LotSale {
                lot: layer.lot,
                asset: layer.asset,
                shares: self.rules.lots[layer.lot].shares * (weight / (layer.top - layer.bottom)),
                weight,
                tax: layer.rate * weight,
            })
        };
        self.layers().into_iter().filter_map(sale).collect()
    }
}
