//! One pass over the items of a smooth block: price, formula and usage, tile by tile.
//!
//! An item at a limit or a kink stays there until its gain has changed by some margin. An odometer
//! adds up how far any gain can have moved, and each item waits for the reading at which its margin
//! may be used up. Near the optimum a pass so touches few items.

use pulp::{Arch, Simd, WithSimd};

use super::item::{Item, Priced, Rate};
use super::kernel::{Kernel, prefetch};
use super::links::{DISTANCE, Links, Prices, SIZE, SUM};

/// The items whose features stay in the first-level cache between their two uses.
const TILE: usize = 32;
/// How many items ahead rows are requested from memory.
const AHEAD: usize = 8;
/// The items on which the typical change of a gain is estimated.
const SAMPLE: usize = 16;
/// The band of the curvature, as a share of the last change of the gains: a guess at the next one.
const BAND_SHARE: f64 = 0.3;
/// The first band after a warm start, as a share of the gains.
const WARM_SHARE: f64 = 0.02;
/// The narrowest band, as a share of the gains. Far above rounding, also in the odometer.
const LEAST_BAND: f64 = 1e-9;
/// Running sums start afresh once their changes exceed their terms this many times.
const MAX_CHURN: f64 = 1e3;

/// The cost and usage of some values, kept up to date as they change.
#[derive(Clone, Debug, Default)]
pub(super) struct Totals {
    pub(super) cost: f64,
    /// By place.
    pub(super) usage: Vec<f64>,
    cost_size: f64,
    cost_churn: f64,
    churn: f64,
}

impl Totals {
    pub(super) fn zero(links: &Links<'_>) -> Self {
        Self {
            usage: vec![0.0; links.places()],
            ..Self::default()
        }
    }

    /// The totals of `values`.
    pub(super) fn of(items: &[Item], links: &Links<'_>, values: &[f64]) -> Self {
        let mut totals = Self::zero(links);
        for (index, (item, &value)) in items.iter().zip(values).enumerate() {
            totals.change(links, index, item, None, value);
            if value != 0.0 {
                let sums = totals.usage.iter_mut().zip(links.features.of(index));
                sums.for_each(|(sum, feature)| *sum += value * feature);
            }
        }
        totals
    }

    /// Counts an item's move in everything but the features.
    #[inline(always)]
    fn change(&mut self, links: &Links<'_>, index: usize, item: &Item, from: Option<f64>, to: f64) {
        let terms = |value: f64| {
            [
                item.cost(value),
                value,
                (value - item.anchor).abs(),
                value.abs(),
            ]
        };
        let (old, new) = (from.map_or([0.0; 4], terms), terms(to));
        let step = new[1] - old[1];
        self.cost += new[0] - old[0];
        self.cost_size += new[0].abs() - old[0].abs();
        self.cost_churn += new[0].abs();
        self.churn += new[3];
        let totals = &mut self.usage[links.features.width..][..=SIZE];
        totals[SUM] += step;
        totals[DISTANCE] += new[2] - old[2];
        totals[SIZE] += new[3] - old[3];
        for (place, coefficient) in links.entries_of(index) {
            self.usage[place] += step * coefficient;
        }
    }

    fn has_drifted(&self, links: &Links<'_>) -> bool {
        self.churn > MAX_CHURN * self.usage[links.features.width + SIZE]
            || self.cost_churn > MAX_CHURN * self.cost_size
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Sweep {
    pub(super) values: Vec<f64>,
    pub(super) totals: Totals,
    /// The items that moved within the band in the last pass, in order.
    pub(super) moving: Vec<(usize, Rate)>,
    /// How many of them move in a part of the band only.
    pub(super) partly_moving: usize,
    /// Whether the last pass started from nothing.
    pub(super) was_fresh: bool,
    pub(super) is_warm: bool,
    /// Whether any item has an impact, which takes a dearer formula.
    pub(super) has_impact: bool,
    /// The odometer reading up to which each item is sure to stay; empty before a fresh pass.
    expiry: Vec<f64>,
    odometer: f64,
    longest_row: f64,
    prices: Prices,
    /// The typical change of a gain by changes of the items since the last pass.
    shift: f64,
    due: Vec<usize>,
}

impl Sweep {
    /// Makes the next pass start from nothing, since the items' slopes changed by about `shift`.
    pub(super) fn forget(&mut self, shift: f64) {
        self.expiry.clear();
        self.shift += shift;
    }

    pub(super) fn run(
        &mut self,
        items: &[Item],
        links: &Links<'_>,
        prices: Prices,
    ) -> Result<(), String> {
        let gains = typical(items.len(), |index| {
            prices.gain(links, index) - items[index].linear
        });
        let band = if self.prices.places.len() == prices.places.len() {
            let step = prices.minus(&self.prices);
            self.odometer += step.reach(links, self.longest_row);
            let kinks = step.total(DISTANCE).abs() + step.total(SIZE).abs();
            BAND_SHARE
                * (typical(items.len(), |index| step.gain(links, index)) + kinks + self.shift)
        } else {
            let even = typical(items.len(), |index| items[index].quadratic) / items.len() as f64;
            gains.max(even) * if self.is_warm { WARM_SHARE } else { 1.0 }
        };
        let band = band.max(LEAST_BAND * gains).max(f64::MIN_POSITIVE.sqrt());
        (self.prices, self.shift) = (prices, 0.0);
        self.was_fresh = self.expiry.is_empty() || self.odometer > MAX_CHURN * gains;
        if self.was_fresh {
            self.values.resize(items.len(), 0.0);
            self.expiry.clear();
            self.expiry.resize(items.len(), f64::NEG_INFINITY);
            (self.totals, self.odometer) = (Totals::zero(links), 0.0);
        }
        let pass = Pass {
            sweep: self,
            items,
            links,
            band,
        };
        if !Arch::new().dispatch(pass) {
            self.expiry.clear();
            return Err(not_finite());
        }
        if self.totals.has_drifted(links) {
            self.totals = Totals::of(items, links, &self.values);
        }
        Ok(())
    }

    /// The items that move within `band` of their gains at the last prices.
    pub(super) fn rates(&self, items: &[Item], links: &Links<'_>, band: f64) -> Vec<(usize, Rate)> {
        let rate = |index: usize| {
            let item = &items[index];
            let priced = self.prices.apply(item, self.prices.gain(links, index), 1.0);
            let band = band
                .max(LEAST_BAND * priced.gain.abs())
                .max(f64::MIN_POSITIVE.sqrt());
            let (low, high) = (priced.minimiser(-band), priced.minimiser(band));
            (low < high).then(|| (index, Rate::new(item, low, high, band).0))
        };
        let near =
            (0..self.expiry.len()).filter(|&index| self.expiry[index] <= self.odometer + band);
        near.filter_map(rate).collect()
    }
}

pub(super) fn not_finite() -> String {
    "a feature, or its product with the prices, is not finite".to_owned()
}

/// The root mean square over a sample of the items.
fn typical(items: usize, figure: impl Fn(usize) -> f64) -> f64 {
    let sample = (0..items).step_by(items.div_ceil(SAMPLE).max(1));
    let count = sample.len().max(1) as f64;
    (sample.map(|index| figure(index).powi(2)).sum::<f64>() / count).sqrt()
}

struct Pass<'p, 'a> {
    sweep: &'p mut Sweep,
    items: &'p [Item],
    links: &'p Links<'a>,
    band: f64,
}

impl WithSimd for Pass<'_, '_> {
    /// Whether all gains were finite.
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        if self.sweep.was_fresh {
            self.run::<S, true>(simd)
        } else {
            self.run::<S, false>(simd)
        }
    }
}

impl Pass<'_, '_> {
    #[inline(always)]
    fn run<S: Simd, const FRESH: bool>(self, simd: S) -> bool {
        let Self {
            sweep,
            items,
            links,
            band,
        } = self;
        let Sweep {
            values,
            totals,
            moving,
            expiry,
            prices,
            due,
            odometer,
            has_impact,
            ..
        } = sweep;
        list_due(expiry, *odometer + band, due);
        let mut kernel = Kernel::new(simd, &links.features, prices.features());
        let mut tile = Tile::default();
        let (mut all_gains, mut partly_moving) = (0.0, 0);
        moving.clear();
        for (number, indices) in due.chunks(TILE).enumerate() {
            for (slot, &index) in indices.iter().enumerate() {
                if let Some(&later) = due.get(number * TILE + slot + AHEAD) {
                    prefetch(links.features.of(later));
                    prefetch(std::slice::from_ref(&items[later]));
                }
                let gain = kernel.gain::<FRESH>(index) + prices.plain_gain(links, index);
                all_gains += gain;
                tile.load(slot, &items[index], gain);
            }
            match has_impact {
                true => tile.solve::<true>(prices, band),
                false => tile.solve::<false>(prices, band),
            }
            for (slot, &index) in indices.iter().enumerate() {
                let (item, value) = (&items[index], tile.value[slot]);
                let old = (!FRESH).then(|| values[index]);
                if old != Some(value) {
                    values[index] = value;
                    totals.change(links, index, item, old, value);
                    if value != old.unwrap_or(0.0) {
                        kernel.add(index, value - old.unwrap_or(0.0));
                    }
                }
                expiry[index] = *odometer + tile.margin[slot];
                if tile.low[slot] < tile.high[slot] {
                    let (rate, is_free) = Rate::new(item, tile.low[slot], tile.high[slot], band);
                    partly_moving += usize::from(!is_free);
                    moving.push((index, rate));
                }
            }
        }
        let longest_row = kernel.finish(&mut totals.usage);
        if FRESH {
            sweep.longest_row = longest_row;
        }
        sweep.partly_moving = partly_moving;
        all_gains.is_finite()
    }
}

#[inline(always)]
fn list_due(expiry: &[f64], reading: f64, due: &mut Vec<usize>) {
    due.clear();
    for (number, expiry) in expiry.chunks(64).enumerate() {
        let mut bits = 0u64;
        for (bit, &expiry) in expiry.iter().enumerate() {
            bits |= u64::from(expiry <= reading) << bit;
        }
        while bits != 0 {
            due.push(64 * number + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
}

/// Items side by side, so that the formula runs on vectors.
#[derive(Default)]
struct Tile {
    numbers: [[f64; TILE]; 8],
    gain: [f64; TILE],
    value: [f64; TILE],
    low: [f64; TILE],
    high: [f64; TILE],
    margin: [f64; TILE],
}

impl Tile {
    #[inline(always)]
    fn load(&mut self, slot: usize, item: &Item, gain: f64) {
        for (numbers, number) in self.numbers.iter_mut().zip(item.numbers()) {
            numbers[slot] = number;
        }
        self.gain[slot] = gain;
    }

    #[inline(always)]
    fn solve<const IMPACT: bool>(&mut self, prices: &Prices, band: f64) {
        let kink_prices = prices.apply(&Item::new(0.0, 0.0), 0.0, 0.0);
        let [
            quadratic,
            linear,
            lower,
            upper,
            anchor,
            anchor_cost,
            size_cost,
            impact,
        ] = &self.numbers;
        for slot in 0..TILE {
            let priced = Priced {
                quadratic: quadratic[slot],
                gain: self.gain[slot] - linear[slot],
                lower: lower[slot],
                upper: upper[slot],
                anchor: anchor[slot],
                anchor_cost: anchor_cost[slot] + kink_prices.anchor_cost,
                size_cost: size_cost[slot] + kink_prices.size_cost,
                impact: impact[slot],
            };
            self.value[slot] = priced.best::<IMPACT>(0.0);
            self.low[slot] = priced.best::<IMPACT>(-band);
            self.high[slot] = priced.best::<IMPACT>(band);
            self.margin[slot] = priced.margin::<IMPACT>(self.value[slot]);
        }
    }
}
