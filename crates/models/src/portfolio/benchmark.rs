//! The weights against which the risk is measured.

use std::sync::OnceLock;

use super::{PerAsset, Portfolio};

#[derive(Clone, Debug)]
pub(super) struct Benchmark<'a> {
    pub(super) weights: PerAsset<'a>,
    /// Its exposures in the portfolio's risk model, which never changes.
    exposures: OnceLock<Vec<f64>>,
}

impl<'a> Benchmark<'a> {
    pub(super) fn new(weights: PerAsset<'a>) -> Self {
        let exposures = OnceLock::new();
        Self { weights, exposures }
    }
}

impl Portfolio<'_> {
    /// An asset's weight in the benchmark; 0 without one.
    #[inline]
    pub(super) fn benchmark_weight(&self, asset: usize) -> f64 {
        (self.benchmark.as_ref()).map_or(0.0, |own| own.weights.at(asset))
    }

    /// The weights less those of the benchmark.
    pub(super) fn active_weights(&self, weights: &[f64]) -> Vec<f64> {
        let active = |(asset, weight): (usize, &f64)| weight - self.benchmark_weight(asset);
        weights.iter().enumerate().map(active).collect()
    }

    pub(super) fn benchmark_exposures(&self) -> Option<&[f64]> {
        let exposures = &self.benchmark.as_ref()?.exposures;
        Some(exposures.get_or_init(|| self.sampled_benchmark_exposures(1)))
    }

    /// The exposures of the benchmark's weights in every `step`-th asset.
    pub(super) fn sampled_benchmark_exposures(&self, step: usize) -> Vec<f64> {
        let mut sums = vec![0.0; self.risk.width()];
        for asset in (0..self.assets()).step_by(step) {
            let weight = self.benchmark_weight(asset);
            let terms = sums.iter_mut().zip(self.risk.exposures_of(asset));
            terms.for_each(|(sum, exposure)| *sum += weight * exposure);
        }
        sums
    }
}
