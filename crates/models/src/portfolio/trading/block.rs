//! All assets and factors as one block, in which an asset shares its weight among its pieces.
//!
//! An asset that takes its best piece jumps as the prices move, which no Newton step foresees. Here
//! a piece of value `v` gets a share in proportion to `exp(−v/temperature)`. That is the optimum with
//! an entropy term in the cost, and is smooth in the prices.

use std::ops::Range;

use faer::Mat;
use levelcut_core::{Answer, Block, BlockError, Curvature, Plan, Request};

use super::pieces::Pieces;
use super::priced::{FAR, Offer, Pass, Priced, Setting, Smoothing, TOTALS, VARIANCE, share_out};
use crate::portfolio::Limit;
use crate::portfolio::costs::Costs;
use crate::portfolio::layout::Layout;
use crate::portfolio::usage::{add_weighted_squares, times};

/// The band of the curvature, as a share of the last change of the gains,
const BAND_SHARE: f64 = 0.2;
/// and at least as a share of the gains.
const LEAST_BAND: f64 = 1e-9;
pub(super) struct Choices<'c, 'p> {
    /// Those of the goal, whose aversion may be 0 although there are rows of the risk.
    costs: &'c Costs<'p>,
    pub(super) pieces: &'c Pieces,
    /// The limits of each coupling row.
    pub(super) ends: Vec<(f64, f64)>,
    pub(super) risk_rows: usize,
    pub(super) totals: [Option<usize>; TOTALS],
    /// What turns a variance into the usage of its row.
    pub(super) per_variance: f64,
    /// A column for each asset.
    usage: Mat<f64>,
    /// The pieces that each asset may take.
    pub(super) open: Vec<Range<usize>>,
    pub(super) smoothing: Smoothing,
    /// The centres of the proximal terms: one for each piece, and one for each row of the risk.
    pub(super) centres: Vec<f64>,
    pub(super) factor_centres: Vec<f64>,
    /// For each open piece, its answer in the last pass.
    pub(super) offers: Vec<Offer>,
    /// Those of the last pass with curvature.
    gains: Vec<f64>,
}

impl<'c, 'p> Choices<'c, 'p> {
    /// `shape` has the rows of the risk and of the limits. The count and the variance follow them.
    pub(super) fn new(costs: &'c Costs<'p>, shape: &Layout<'p>, pieces: &'c Pieces) -> Self {
        let (portfolio, risk_rows) = (shape.portfolio, shape.risk_rows);
        let mut ends = Vec::from_iter(
            shape
                .riskless_usage()
                .into_iter()
                .map(|usage| (usage, usage)),
        );
        ends.extend(shape.limits.iter().map(|limit| (limit.1, limit.2)));
        let mut add_row = |most: f64| {
            ends.push((f64::NEG_INFINITY, most));
            ends.len() - 1
        };
        let cap = portfolio.max_volatility.filter(|cap| cap.is_finite());
        let unit = cap.filter(|&cap| cap > 0.0).map_or(1.0, |cap| cap * cap);
        let row_of =
            |limit: Limit| Some(risk_rows + shape.limits.iter().position(|own| own.0 == limit)?);
        let totals = [
            row_of(Limit::Turnover),
            row_of(Limit::Leverage),
            portfolio
                .rules
                .max_assets
                .map(|count| add_row(count as f64)),
            cap.map(|cap| add_row(cap * cap / unit)),
        ];
        let mut usage = Mat::zeros(portfolio.assets(), ends.len());
        shape.write_risk_usage(usage.get_mut(.., ..risk_rows));
        for (row, limit) in (risk_rows..).zip(&shape.limits) {
            shape.write_limit_usage(limit.0, usage.col_as_slice_mut(row));
        }
        Self {
            costs,
            pieces,
            ends,
            risk_rows,
            totals,
            per_variance: unit.recip(),
            usage: usage.transpose().to_owned(),
            open: (0..portfolio.assets())
                .map(|asset| pieces.of(asset))
                .collect(),
            smoothing: Smoothing::default(),
            centres: vec![0.0; pieces.all.len()],
            factor_centres: vec![0.0; risk_rows],
            offers: vec![Offer::default(); pieces.all.len()],
            gains: Vec::new(),
        }
    }

    /// What a unit of each total costs at these prices.
    fn charges(&self, prices: &[f64]) -> [f64; TOTALS] {
        self.totals
            .map(|row| row.map_or(0.0, |row| (-prices[row]).max(0.0)))
    }

    /// The weight of half the variance in the Lagrangian.
    pub(super) fn aversion(&self, prices: &[f64], cost_weight: f64) -> f64 {
        cost_weight * self.costs.layout.goal.aversion
            + 2.0 * self.per_variance * self.charges(prices)[VARIANCE]
    }

    /// The model's own dual function, which is a bound; −∞ if these prices give none. Afterwards
    /// the offers are those without smoothing.
    pub(super) fn bound(&mut self, prices: &[f64]) -> f64 {
        let mut prices = prices.to_vec();
        // Without a cost of risk the factors answer no other price than 0.
        if self.aversion(&prices, 1.0) == 0.0 {
            prices[..self.risk_rows].fill(0.0);
        }
        let request = Request::new(&prices);
        let answer = self.answer(&request, Smoothing::default());
        let mut sum = answer.estimate(&request);
        for (&price, ends) in prices.iter().zip(&self.ends).filter(|row| *row.0 != 0.0) {
            sum.add_product(price, if price > 0.0 { ends.0 } else { ends.1 });
        }
        Some(sum.value() - f64::EPSILON * sum.size())
            .filter(|bound| bound.is_finite())
            .unwrap_or(f64::NEG_INFINITY)
    }

    /// Moves the proximal terms as near to these weights as each piece allows.
    pub(super) fn centre_on(&mut self, weights: &[f64]) {
        for (open, weight) in self.open.iter().zip(weights) {
            for (place, piece) in open.clone().zip(&self.pieces.all[open.clone()]) {
                self.centres[place] = weight.max(piece.lower).min(piece.upper);
            }
        }
        let usage = times(self.usage.get(..self.risk_rows, ..), weights);
        self.factor_centres = usage
            .iter()
            .zip(&self.ends)
            .map(|(usage, ends)| usage - ends.0)
            .collect();
    }

    /// Moves the proximal terms to the answers at these prices, which the offers then are.
    pub(super) fn recentre(&mut self, prices: &[f64]) {
        self.sweep(&Request::new(prices), self.smoothing, false);
        self.factor_centres = self.exposures(&Request::new(prices), self.smoothing).0;
        for place in self.open.iter().flat_map(Clone::clone) {
            self.centres[place] = self.offers[place].weight;
        }
    }

    /// The exposures that the factors take off the assets, the weight of their proximal term, and
    /// how fast they follow their prices.
    fn exposures(&self, request: &Request<'_>, smoothing: Smoothing) -> (Vec<f64>, f64, f64) {
        let typical = self.costs.layout.portfolio.risk.typical_variance();
        // Only where a cap alone makes the risk cost anything can their curvature vanish.
        let is_flat = self.costs.layout.goal.aversion == 0.0 && typical > 0.0;
        let added = if is_flat {
            smoothing.curvature / typical
        } else {
            0.0
        };
        let give = (self.aversion(request.prices, request.cost_weight) + added).recip();
        let exposure = |(price, centre): (&f64, &f64)| match added * centre - price {
            0.0 => 0.0,
            pull => give * pull,
        };
        (
            request
                .prices
                .iter()
                .zip(&self.factor_centres)
                .map(exposure)
                .collect(),
            added,
            give,
        )
    }

    /// A plan's values are the weights, and last the cost without the smoothing.
    fn answer(&mut self, request: &Request<'_>, smoothing: Smoothing) -> Answer {
        let is_smooth = smoothing.temperature > 0.0;
        let mut pass = self.sweep(request, smoothing, is_smooth);
        let (mut exposures, added, give) = self.exposures(request, smoothing);
        for exposure in exposures
            .iter_mut()
            .filter(|exposure| !exposure.is_finite())
        {
            (*exposure, pass.is_unbounded) = (FAR.copysign(*exposure), true);
        }
        let mut usage = times(self.usage.as_ref(), &pass.weights);
        for ((usage, exposure), centre) in
            usage.iter_mut().zip(&exposures).zip(&self.factor_centres)
        {
            *usage -= exposure;
            pass.cost
                .add(0.5 * self.costs.layout.goal.aversion * exposure * exposure);
            pass.smoothing += 0.5 * added * (exposure - centre).powi(2);
            pass.totals[VARIANCE] += self.per_variance * exposure * exposure;
        }
        for (row, total) in self.totals.into_iter().zip(pass.totals) {
            row.into_iter().for_each(|row| usage[row] = total);
        }
        let curvature = is_smooth.then(|| self.curvature(&pass, &exposures, give));
        let cost = pass.cost.value();
        pass.weights.push(cost);
        let plan = Plan::new(
            cost + pass.smoothing,
            usage.into_iter().enumerate(),
            pass.weights,
        );
        match pass.is_unbounded {
            true => Answer::inexact(plan, f64::NEG_INFINITY),
            false => curvature
                .into_iter()
                .fold(Answer::point(plan), Answer::with_curvature),
        }
    }

    fn curvature(&self, pass: &Pass, exposures: &[f64], give: f64) -> Curvature {
        let rows = self.ends.len();
        let mut sum = Mat::zeros(rows, rows);
        add_weighted_squares(&mut sum, &self.usage, &pass.speeds);
        for (kind, row) in self.totals.into_iter().enumerate() {
            let Some(row) = row else { continue };
            for (other, entry) in times(self.usage.as_ref(), &pass.cross[kind])
                .into_iter()
                .enumerate()
            {
                sum[(row.max(other), row.min(other))] += entry;
            }
            for (other, entry) in self
                .totals
                .into_iter()
                .zip(pass.corner[kind])
                .take(kind + 1)
            {
                other
                    .into_iter()
                    .for_each(|other| sum[(row, other)] += entry);
            }
        }
        for (row, exposure) in exposures.iter().enumerate() {
            sum[(row, row)] += give;
            if let Some(variance) = self.totals[VARIANCE] {
                let slope = 2.0 * self.per_variance * exposure;
                sum[(variance, row)] -= give * slope;
                sum[(variance, variance)] += give * slope * slope;
            }
        }
        let entry = |place: usize| {
            sum[(
                (place / rows).max(place % rows),
                (place / rows).min(place % rows),
            )]
        };
        Curvature::over(0..rows).with_matrix((0..rows * rows).map(entry).collect())
    }

    /// Over how wide a change of the gains the curvature averages.
    fn band(&mut self, gains: &[f64]) -> f64 {
        let mean = |squares: f64| (squares / gains.len() as f64).sqrt();
        let change = gains
            .iter()
            .zip(&self.gains)
            .map(|(new, old)| (new - old).powi(2));
        let size = mean(gains.iter().map(|gain| gain * gain).sum()) + self.costs.typical_slope();
        let band = (BAND_SHARE * mean(change.sum())).max(LEAST_BAND * size);
        self.gains = gains.to_vec();
        band.max(f64::MIN_POSITIVE.sqrt())
    }

    fn sweep(
        &mut self,
        request: &Request<'_>,
        smoothing: Smoothing,
        wants_curvature: bool,
    ) -> Pass {
        let gains = times(self.usage.transpose(), request.prices);
        let mut pass = Pass::default();
        let band = wants_curvature.then(|| self.band(&gains));
        for (cross, row) in pass.cross.iter_mut().zip(self.totals) {
            cross.resize(band.and(row).map_or(0, |_| gains.len()), 0.0);
        }
        let setting = Setting {
            costs: self.costs,
            pieces: self.pieces,
            centres: &self.centres,
            smoothing,
            cost_weight: request.cost_weight,
            charges: self.charges(request.prices),
            aversion: self.aversion(request.prices, request.cost_weight),
            per_variance: self.per_variance,
        };
        let offers = &mut self.offers;
        for (asset, gain) in gains.into_iter().enumerate() {
            let priced = Priced::new(&setting, asset, gain);
            let open = self.open[asset].clone();
            for place in open.clone() {
                offers[place] = priced.offer(place, &mut pass.is_unbounded);
            }
            let offers = &mut offers[open.clone()];
            pass.smoothing += share_out(offers, smoothing.temperature);
            let mut mean = Offer::default();
            for offer in offers.iter().filter(|offer| offer.share > 0.0) {
                mean.weight += offer.share * offer.weight;
                mean.cost += offer.share * offer.cost;
                pass.smoothing += offer.share * offer.proximal;
                (0..TOTALS).for_each(|kind| mean.totals[kind] += offer.share * offer.totals[kind]);
            }
            pass.weights.push(mean.weight);
            pass.cost.add(mean.cost);
            (0..TOTALS).for_each(|kind| pass.totals[kind] += mean.totals[kind]);
            if let Some(band) = band {
                priced.add_curvature(&mut pass, open.zip(&*offers), &mean, band);
            }
        }
        pass
    }
}

impl Block for Choices<'_, '_> {
    fn solve(&mut self, request: &Request<'_>) -> Result<Answer, BlockError> {
        let smoothing = if request.cost_weight > 0.0 {
            self.smoothing
        } else {
            Smoothing::default()
        };
        Ok(self.answer(request, smoothing))
    }
}
