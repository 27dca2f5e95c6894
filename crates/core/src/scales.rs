//! The units of the coupling rows. The master works on `price × scale` and `usage / scale`.

use crate::block::Answer;
use crate::coupling::Coupling;

/// A row's unit changes only when its usage outgrows it by this factor, so the units settle.
const OUTGROWN: f64 = 10.0;

#[derive(Clone, Debug)]
pub(crate) struct Scales {
    /// Their geometric mean is 1.
    pub(crate) of_rows: Vec<f64>,
    /// The scale given, or else the size of the row's usage; 0 while that is unknown.
    sizes: Vec<f64>,
    is_given: Vec<bool>,
}

impl Scales {
    pub(crate) fn new(coupling: &Coupling) -> Self {
        let nearest_limit = |lower: f64, upper: f64| lower.max(0.0).min(upper).abs();
        let mut scales = Self {
            of_rows: Vec::new(),
            sizes: coupling
                .rows
                .iter()
                .map(|row| row.scale.unwrap_or(nearest_limit(row.lower, row.upper)))
                .collect(),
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

    fn normalise(&mut self) {
        let known = self.sizes.iter().filter(|&&size| size > 0.0);
        let count = known.clone().count().max(1) as f64;
        let mean = (known.map(|size| size.ln()).sum::<f64>() / count).exp();
        self.of_rows = self
            .sizes
            .iter()
            .map(|&size| if size > 0.0 { size / mean } else { 1.0 })
            .collect();
    }

    /// The largest of the scaled prices.
    pub(crate) fn length(&self, prices: &[f64]) -> f64 {
        prices
            .iter()
            .zip(&self.of_rows)
            .fold(0.0, |most, (price, scale)| (price * scale).abs().max(most))
    }
}
