//! The units of the coupling rows. The master works on `price × scale` and `usage / scale`.

use crate::answer::Answer;
use crate::coupling::{Coupling, Row};

/// A row's unit changes only when its usage outgrows it by this factor, so the units settle.
const OUTGROWN: f64 = 10.0;
/// The most that experience changes a unit.
const MOST_TILT: f64 = 1e6;
/// The share of the way, in logarithms, that one adaptation goes, and the most that it goes.
const ADAPTATION: f64 = 0.2;
const MOST_CHANGE: f64 = 0.4;

#[derive(Clone, Debug)]
pub(crate) struct Scales {
    /// Their geometric mean is near 1.
    pub(crate) of_rows: Vec<f64>,
    /// The scale given, or else the size of the row's usage; 0 while that is unknown.
    sizes: Vec<f64>,
    is_given: Vec<bool>,
    /// The logarithm of the factor that experience has put on each size.
    tilts: Vec<f64>,
}

impl Scales {
    pub(crate) fn new(coupling: &Coupling) -> Self {
        let mut scales = Self {
            of_rows: Vec::new(),
            tilts: vec![0.0; coupling.rows.len()],
            sizes: coupling.rows.iter().map(first_size).collect(),
            is_given: coupling
                .rows
                .iter()
                .map(|row| row.scale.is_some())
                .collect(),
        };
        scales.normalise();
        scales.learn_from(
            coupling
                .columns
                .iter()
                .flat_map(|column| column.entries.iter()),
        );
        scales
    }

    pub(crate) fn add_row(&mut self, row: &Row) {
        self.sizes.push(first_size(row));
        self.is_given.push(row.scale.is_some());
        self.tilts.push(0.0);
        self.normalise();
    }

    /// Lets the rows without a given scale follow the usage in a pass.
    pub(crate) fn learn(&mut self, answers: &[Answer]) {
        let plans = answers
            .iter()
            .flat_map(|answer| answer.points.first().into_iter().chain(answer.rays.first()));
        self.learn_from(plans.flat_map(|plan| plan.usage()));
    }

    /// What the scales have learnt, for [`recall`](Self::recall) in a resumed solve.
    pub(crate) fn sizes(&self) -> &[f64] {
        &self.sizes
    }

    pub(crate) fn recall(&mut self, sizes: &[f64]) {
        self.learn_from(sizes.iter().copied().enumerate().take(self.sizes.len()));
    }

    fn learn_from(&mut self, usage: impl Iterator<Item = (usize, f64)>) {
        if self.is_given.iter().all(|&is_given| is_given) {
            return;
        }
        let mut totals = vec![0.0; self.sizes.len()];
        usage.for_each(|(row, usage)| totals[row] += usage.abs());
        for ((size, total), is_given) in self.sizes.iter_mut().zip(totals).zip(&self.is_given) {
            if !is_given && total > OUTGROWN * *size && total.is_finite() {
                *size = total;
            }
        }
        self.normalise();
    }

    /// Moves the units a little towards equal `spreads`: the scaled distances of the active cuts
    /// from their mix, where those are known. Prices then move furthest where the cuts agree.
    pub(crate) fn adapt(&mut self, spreads: &[f64]) {
        let mean = mean_logarithm(spreads);
        for (tilt, spread) in self
            .tilts
            .iter_mut()
            .zip(spreads)
            .filter(|(_, spread)| spread.is_normal())
        {
            let most = MOST_TILT.ln();
            *tilt = (*tilt + (ADAPTATION * (spread.ln() - mean)).clamp(-MOST_CHANGE, MOST_CHANGE))
                .clamp(-most, most);
        }
        self.normalise();
    }

    fn normalise(&mut self) {
        let typical = mean_logarithm(&self.sizes).exp();
        let tilted = |(&size, tilt): (&f64, &f64)| {
            tilt.exp() * if size > 0.0 { size / typical } else { 1.0 }
        };
        self.of_rows = self.sizes.iter().zip(&self.tilts).map(tilted).collect();
    }

    /// The largest of the scaled prices.
    pub(crate) fn length(&self, prices: &[f64]) -> f64 {
        prices
            .iter()
            .zip(&self.of_rows)
            .fold(0.0, |most, (price, scale)| (price * scale).abs().max(most))
    }
}

/// The row's own scale, or else the size of its limit that is nearest to zero.
fn first_size(row: &Row) -> f64 {
    (row.scale).unwrap_or(row.lower.max(0.0).min(row.upper).abs())
}

/// Over the values that are not zero.
fn mean_logarithm(values: &[f64]) -> f64 {
    let known = values.iter().filter(|value| value.is_normal());
    known.clone().map(|value| value.ln()).sum::<f64>() / known.count().max(1) as f64
}
