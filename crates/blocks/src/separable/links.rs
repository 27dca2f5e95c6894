//! How the items of a separable block enter the coupling rows.
//!
//! The block works in *places*: its features, then three totals, then the rows of its entries.

use faer::{Mat, MatRef};
use levelcut_core::fingerprint;

use super::features::Features;
use super::item::{Item, Priced, Rate};

pub(super) const SUM: usize = 0;
pub(super) const DISTANCE: usize = 1;
pub(super) const SIZE: usize = 2;
const TOTALS: usize = 3;
/// A price of the wrong sign up to this share of the largest price is a rounded zero.
const ROUNDED_ZERO: f64 = 1e-12;

#[derive(Clone, Debug, Default)]
pub(super) struct Links<'a> {
    pub(super) features: Features<'a>,
    pub(super) totals: [Option<usize>; TOTALS],
    entry_rows: Vec<usize>,
    /// Where each item's entries start; it ends after the last item that has any.
    starts: Vec<usize>,
    /// A position in `entry_rows`, and a coefficient.
    entries: Vec<(usize, f64)>,
    largest_entry_sum: f64,
}

impl Links<'_> {
    pub(super) fn set_entries(&mut self, mut entries: Vec<(usize, usize, f64)>) {
        entries.sort_by_key(|entry| entry.0);
        let mut rows = Vec::new();
        for &(_, row, _) in &entries {
            if let Err(position) = rows.binary_search(&row) {
                rows.insert(position, row);
            }
        }
        (self.starts, self.entries, self.largest_entry_sum) = (Vec::new(), Vec::new(), 0.0);
        for own in entries.chunk_by(|a, b| a.0 == b.0) {
            self.starts.resize(own[0].0 + 1, self.entries.len());
            let position = |row| rows.partition_point(|&other| other < row);
            self.entries
                .extend(own.iter().map(|&(_, row, value)| (position(row), value)));
            let sum = own.iter().map(|entry| entry.2.abs()).sum();
            self.largest_entry_sum = self.largest_entry_sum.max(sum);
        }
        self.starts.push(self.entries.len());
        self.entry_rows = rows;
    }

    pub(super) fn check(&self, items: usize) -> Result<(), String> {
        let Features {
            values,
            width,
            stride,
            ref mixing,
            ..
        } = self.features;
        if items > 0 && values.len() < (items - 1).saturating_mul(stride).saturating_add(width) {
            Err(format!(
                "{} numbers are too few features for {items} items",
                values.len()
            ))
        } else if mixing
            .as_ref()
            .is_some_and(|mixing| !mixing.len().is_multiple_of(width))
        {
            Err(format!(
                "the rows of its mixing must have {width} numbers each"
            ))
        } else if self.starts.len() > items + 1 {
            Err(format!(
                "an entry names item {} of {items}",
                self.starts.len() - 2
            ))
        } else if self.entries.iter().any(|entry| !entry.1.is_finite()) {
            Err("one of its entries is not finite".to_owned())
        } else {
            Ok(())
        }
    }

    /// The places that every item has.
    pub(super) fn dense_places(&self) -> usize {
        self.features.width + TOTALS
    }

    pub(super) fn places(&self) -> usize {
        self.dense_places() + self.entry_rows.len()
    }

    /// The places and coefficients of an item's entries.
    #[inline(always)]
    pub(super) fn entries_of(&self, item: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let own = match self.starts.get(item..item + 2) {
            Some(&[start, end]) => &self.entries[start..end],
            _ => &[],
        };
        let first = self.dense_places();
        own.iter()
            .map(move |&(position, value)| (first + position, value))
    }

    /// The places after the features that lead to a coupling row, with that row.
    fn plain_rows(&self) -> impl Iterator<Item = (usize, usize)> {
        let rows = self
            .totals
            .into_iter()
            .chain(self.entry_rows.iter().copied().map(Some));
        (self.features.width..)
            .zip(rows)
            .filter_map(|(place, row)| Some((place, row?)))
    }

    /// The block's coupling rows.
    pub(super) fn rows(&self) -> impl Iterator<Item = usize> {
        let first = self.features.first_row;
        (first..first + self.features.rows()).chain(self.plain_rows().map(|(_, row)| row))
    }

    /// Turns columns over the first places into columns over their [`rows`](Self::rows).
    pub(super) fn to_rows(&self, places: MatRef<'_, f64>) -> Mat<f64> {
        let mixed = self.features.rows();
        let plain_rows = || self.plain_rows().take_while(|row| row.0 < places.nrows());
        let mut rows = Mat::zeros(mixed + plain_rows().count(), places.ncols());
        let (mut top, features) = (
            rows.get_mut(..mixed, ..),
            places.get(..self.features.width, ..),
        );
        match self.features.mixing() {
            Some(mixing) => {
                faer::linalg::matmul::matmul(
                    top,
                    faer::Accum::Replace,
                    mixing,
                    features,
                    1.0,
                    faer::Par::Seq,
                );
            }
            None => top.copy_from(features),
        }
        for (row, (place, _)) in (mixed..).zip(plain_rows()) {
            rows.get_mut(row, ..).copy_from(places.get(place, ..));
        }
        rows
    }

    /// Turns the usage of the places into that of the coupling rows.
    pub(super) fn usage(&self, places: &[f64]) -> Vec<(usize, f64)> {
        let Features {
            width,
            first_row,
            ref mixing,
            ..
        } = self.features;
        let mixed = |row: usize| {
            mixing.as_ref().map_or_else(
                || places[row],
                |mixing| super::kernel::dot(&mixing[row * width..][..width], &places[..width]),
            )
        };
        let mut usage = Vec::with_capacity(self.features.rows() + places.len() - width);
        usage.extend((0..self.features.rows()).map(|row| (first_row + row, mixed(row))));
        usage.extend(self.plain_rows().map(|(place, row)| (row, places[place])));
        usage
    }

    /// Writes how the usage of the dense places changes with an item.
    #[inline(always)]
    pub(super) fn write_dense_slopes(&self, item: usize, rate: Rate, slopes: &mut [f64]) {
        let (features, totals) = slopes.split_at_mut(self.features.width);
        features.copy_from_slice(self.features.of(item));
        totals[..TOTALS].copy_from_slice(&[1.0, rate.distance(), rate.size()]);
    }

    pub(super) fn fingerprint(&self, items: usize) -> u64 {
        let items = if self.check(items).is_ok() { items } else { 0 };
        let features: Vec<_> = (0..items).map(|item| self.features.of(item)).collect();
        let rows: Vec<_> = self.rows().collect();
        fingerprint(&(
            features,
            self.features.mixing.as_deref(),
            rows,
            self.totals,
            &self.starts,
            &self.entries,
        ))
    }
}

/// The price of each place.
#[derive(Clone, Debug, Default)]
pub(super) struct Prices {
    pub(super) places: Vec<f64>,
    width: usize,
}

impl Prices {
    pub(super) fn new(links: &Links<'_>, prices: &[f64]) -> Result<Self, String> {
        if let Some(row) = links.rows().find(|&row| row >= prices.len()) {
            return Err(format!(
                "it uses coupling row {row}, but the problem has {} rows",
                prices.len()
            ));
        }
        let Features {
            width,
            first_row,
            ref mixing,
            ..
        } = links.features;
        let mut places = vec![0.0; links.places()];
        let own = prices.iter().skip(first_row);
        match mixing {
            Some(mixing) => {
                for (weights, price) in mixing.chunks_exact(width.max(1)).zip(own) {
                    places
                        .iter_mut()
                        .zip(weights)
                        .for_each(|(sum, weight)| *sum += price * weight);
                }
            }
            None => places[..width]
                .iter_mut()
                .zip(own)
                .for_each(|(place, price)| *place = *price),
        }
        links
            .plain_rows()
            .for_each(|(place, row)| places[place] = prices[row]);
        for price in &mut places[width + DISTANCE..=width + SIZE] {
            if *price > 0.0
                && prices
                    .iter()
                    .all(|other| *price > ROUNDED_ZERO * other.abs())
            {
                return Err("its distance row and its size row must have no lower limit".to_owned());
            }
            *price = price.min(0.0);
        }
        Ok(Self { places, width })
    }

    pub(super) fn features(&self) -> &[f64] {
        &self.places[..self.width]
    }

    #[inline(always)]
    pub(super) fn total(&self, total: usize) -> f64 {
        self.places[self.width + total]
    }

    /// What a unit of the item earns from its sum row and its entries.
    #[inline(always)]
    pub(super) fn plain_gain(&self, links: &Links<'_>, item: usize) -> f64 {
        let add = |sum, (place, coefficient): (usize, f64)| sum + self.places[place] * coefficient;
        links.entries_of(item).fold(self.total(SUM), add)
    }

    /// What a unit of the item earns from all linear rows.
    pub(super) fn gain(&self, links: &Links<'_>, item: usize) -> f64 {
        super::kernel::dot(links.features.of(item), self.features()) + self.plain_gain(links, item)
    }

    /// The sum of the sizes of the terms of [`gain`](Self::gain).
    pub(super) fn gain_terms(&self, links: &Links<'_>, item: usize) -> f64 {
        let features = links.features.of(item).iter().copied().enumerate();
        let terms = features.chain(links.entries_of(item));
        let sizes = terms.map(|(place, coefficient)| (self.places[place] * coefficient).abs());
        sizes.sum::<f64>() + self.total(SUM).abs()
    }

    /// The item's problem when a unit of it earns `gain` and its cost counts `weight` times.
    #[inline(always)]
    pub(super) fn apply(&self, item: &Item, gain: f64, weight: f64) -> Priced {
        Priced {
            quadratic: weight * item.quadratic,
            gain: gain - weight * item.linear,
            lower: item.lower,
            upper: item.upper,
            anchor: item.anchor,
            anchor_cost: weight * item.anchor_cost - self.total(DISTANCE),
            size_cost: weight * item.size_cost - self.total(SIZE),
            impact: weight * item.impact,
        }
    }

    pub(super) fn minus(&self, other: &Self) -> Self {
        let places = self.places.iter().zip(&other.places).map(|(a, b)| a - b);
        Self {
            places: places.collect(),
            width: self.width,
        }
    }

    /// The most that these prices add to a slope of an item whose features are at most `longest`.
    pub(super) fn reach(&self, links: &Links<'_>, longest: f64) -> f64 {
        let (totals, entries) = self.places[self.width..].split_at(TOTALS);
        let features = self.features().iter().map(|price| price * price);
        longest * features.sum::<f64>().sqrt()
            + totals.iter().map(|price| price.abs()).sum::<f64>()
            + links.largest_entry_sum
                * entries
                    .iter()
                    .fold(0.0, |most, price| price.abs().max(most))
    }
}
