//! One asset at some prices: the answers of its pieces, their shares, and how they move.

use super::pieces::{Piece, Pieces, Segment, Terms};
use crate::portfolio::costs::Costs;
use levelcut_core::exact::Sum;

/// A piece whose value is so many temperatures above the best has no share.
const COLD: f64 = 36.0;
/// A share below this adds nothing to the curvature.
const FAINT: f64 = 1e-7;
/// How far out a point lies that stands in for a ray.
pub(super) const FAR: f64 = 1e3;

/// The rows that are not linear in a weight: turnover, leverage, the count and the variance.
pub(super) const TOTALS: usize = 4;
pub(super) const COUNT: usize = 2;
pub(super) const VARIANCE: usize = 3;

/// What makes the block smooth. With zeros it is the model itself.
#[derive(Clone, Copy, Default)]
pub(super) struct Smoothing {
    pub(super) temperature: f64,
    /// The least curvature, which a proximal term makes up.
    pub(super) curvature: f64,
}

/// The answer of one piece.
#[derive(Clone, Copy, Default)]
pub(super) struct Offer {
    pub(super) weight: f64,
    /// The value of the Lagrangian above that of the asset's best piece.
    pub(super) regret: f64,
    pub(super) share: f64,
    /// Without the terms of the smoothing.
    pub(super) cost: f64,
    pub(super) proximal: f64,
    pub(super) totals: [f64; TOTALS],
}

/// The sums of one pass.
#[derive(Default)]
pub(super) struct Pass {
    pub(super) weights: Vec<f64>,
    pub(super) cost: Sum,
    pub(super) smoothing: f64,
    pub(super) totals: [f64; TOTALS],
    /// Each moving asset, and how fast its weight follows its gain.
    pub(super) speeds: Vec<(usize, f64)>,
    /// For each total, how it follows the gain of each asset, and the prices of the totals.
    pub(super) cross: [Vec<f64>; TOTALS],
    pub(super) corner: [[f64; TOTALS]; TOTALS],
    pub(super) is_unbounded: bool,
}

/// What all assets of one pass have in common.
pub(super) struct Setting<'s> {
    pub(super) costs: &'s Costs<'s>,
    pub(super) pieces: &'s Pieces,
    /// For each piece, the centre of its proximal term.
    pub(super) centres: &'s [f64],
    pub(super) smoothing: Smoothing,
    pub(super) cost_weight: f64,
    /// What a unit of each total costs.
    pub(super) charges: [f64; TOTALS],
    /// The weight of half the variance in the Lagrangian.
    pub(super) aversion: f64,
    /// What turns a variance into its total.
    pub(super) per_variance: f64,
}

/// Turns the values of the offers into regrets and shares, and returns the entropy term.
pub(super) fn share_out(offers: &mut [Offer], temperature: f64) -> f64 {
    let least = offers
        .iter()
        .fold(f64::INFINITY, |least, offer| offer.regret.min(least));
    let (mut total, mut regret) = (0.0, 0.0);
    for offer in offers.iter_mut() {
        offer.regret -= least;
        offer.share = match offer.regret {
            0.0 => 1.0,
            regret if regret < COLD * temperature => (-regret / temperature).exp(),
            _ => continue,
        };
        total += offer.share;
        regret += offer.share * offer.regret;
    }
    if total == 1.0 {
        return 0.0;
    }
    offers.iter_mut().for_each(|offer| offer.share /= total);
    -regret / total - temperature * f64::ln(total)
}

/// One asset at some prices.
pub(super) struct Priced<'s> {
    setting: &'s Setting<'s>,
    asset: usize,
    /// What a unit of it earns from the linear rows.
    gain: f64,
    specific: f64,
    benchmark: f64,
    impact: f64,
    /// The weight of the proximal term, which `terms` lacks the centre of.
    added: f64,
    terms: Terms,
}

impl<'s> Priced<'s> {
    #[inline]
    pub(super) fn new(setting: &'s Setting<'s>, asset: usize, gain: f64) -> Self {
        let Setting {
            cost_weight,
            charges,
            aversion,
            smoothing,
            ..
        } = *setting;
        let (portfolio, goal) = (setting.costs.layout.portfolio, &setting.costs.layout.goal);
        let (specific, benchmark) = (
            portfolio.risk.specific()[asset],
            portfolio.benchmark_weight(asset),
        );
        let added = (smoothing.curvature - goal.aversion * specific).max(0.0);
        let impact = setting.costs.further(asset)[0];
        let terms = Terms {
            curvature: aversion * specific + added,
            gain: gain + aversion * specific * benchmark,
            impact: cost_weight * impact,
            holding: portfolio.holding(asset),
            charges: [charges[0], charges[1]],
            cost_weight,
        };
        Self {
            setting,
            asset,
            gain,
            specific,
            benchmark,
            impact,
            added,
            terms,
        }
    }

    #[inline]
    fn best(&self, place: usize, shift: f64) -> (f64, &Segment, &Piece) {
        let (piece, gain) = (
            &self.setting.pieces.all[place],
            self.added * self.setting.centres[place] + shift,
        );
        let (weight, segment) = self.setting.pieces.best(
            piece,
            &Terms {
                gain: self.terms.gain + gain,
                ..self.terms
            },
        );
        (weight, segment, piece)
    }

    /// Its regret is still its value.
    #[inline]
    pub(super) fn offer(&self, place: usize, is_unbounded: &mut bool) -> Offer {
        let (mut weight, segment, piece) = self.best(place, 0.0);
        if weight.is_infinite() {
            (weight, *is_unbounded) =
                (FAR.copysign(weight).max(piece.lower).min(piece.upper), true);
        }
        let (trade, variance) = (
            (weight - self.terms.holding).abs(),
            self.specific * (weight - self.benchmark).powi(2),
        );
        let impact = if self.impact > 0.0 {
            self.impact * trade * trade.sqrt()
        } else {
            0.0
        };
        let risk = 0.5 * self.setting.costs.layout.goal.aversion * variance;
        let cost = segment.cost(weight) + piece.fee + impact + risk;
        let totals = [
            trade,
            weight.abs(),
            f64::from(piece.is_held),
            self.setting.per_variance * variance,
        ];
        let proximal = 0.5 * self.added * (weight - self.setting.centres[place]).powi(2);
        let charged: f64 = totals
            .iter()
            .zip(self.setting.charges)
            .map(|(total, charge)| total * charge)
            .sum();
        let regret = self.setting.cost_weight * cost + proximal + charged - self.gain * weight;
        Offer {
            weight,
            regret,
            share: 0.0,
            cost,
            proximal,
            totals,
        }
    }

    /// The weight moves within each piece, and from one piece to another.
    pub(super) fn add_curvature<'o>(
        &self,
        pass: &mut Pass,
        offers: impl Iterator<Item = (usize, &'o Offer)>,
        mean: &Offer,
        band: f64,
    ) {
        let (mut speed, is_used) = (0.0, pass.cross.each_ref().map(|cross| !cross.is_empty()));
        let mut add = |factor: f64, weight: f64, totals: [f64; TOTALS]| {
            speed += factor * weight * weight;
            for kind in (0..TOTALS).filter(|&kind| is_used[kind]) {
                pass.cross[kind][self.asset] += factor * weight * totals[kind];
                (0..=kind).for_each(|other| {
                    pass.corner[kind][other] += factor * totals[kind] * totals[other]
                });
            }
        };
        for (place, offer) in offers.filter(|offer| offer.1.share > FAINT) {
            let [(low, ..), (high, ..)] = [-band, band].map(|shift| self.best(place, shift));
            if low < high {
                let kinked = |kink: f64| ((high - kink).abs() - (low - kink).abs()) / (high - low);
                let variance = 2.0
                    * self.setting.per_variance
                    * self.specific
                    * (offer.weight - self.benchmark);
                add(
                    offer.share * (high - low) / (2.0 * band),
                    1.0,
                    [kinked(self.terms.holding), kinked(0.0), 0.0, variance],
                );
            }
            if offer.share < 1.0 - FAINT {
                let totals = std::array::from_fn(|kind| offer.totals[kind] - mean.totals[kind]);
                add(
                    offer.share / self.setting.smoothing.temperature,
                    offer.weight - mean.weight,
                    totals,
                );
            }
        }
        pass.speeds
            .extend((speed > 0.0).then_some((self.asset, speed)));
    }
}
