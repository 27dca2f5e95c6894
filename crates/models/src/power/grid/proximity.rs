//! The weight that keeps a step of the prices near their centre, and how experience changes it.

use super::merit::Scale;

/// A solve after a change of the plants' limits starts with these shares of the first weight and
/// the first distance: its prices are nearly right, and its plants' graphs are rich.
const WARM_WEIGHT: f64 = 3e-3;
const WARM_DISTANCE: f64 = 0.3;
/// The merit order misses a typical price by about this share.
const FIRST_DISTANCE: f64 = 0.1;
/// No master problem expects a shorter step than this share of a typical price.
const LEAST_DISTANCE: f64 = 1e-3;
/// A mix misses the rows by the weight times the step. Below this share of the load that is
/// rounding error, and a lower weight would only harm the master's algebra.
const NO_PULL: f64 = 1e-11;

#[derive(Clone, Copy, Debug)]
pub(super) struct Proximity {
    pub(super) weight: f64,
    /// The root of the mean square of the latest step.
    distance: f64,
    scale: Scale,
}

/// What came of a step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Trial {
    pub(super) distance: f64,
    /// The most by which the weight has kept the mix from meeting a row, in megawatts.
    pub(super) pull: f64,
    /// Whether the master problem was solved as exactly as it was to be.
    pub(super) is_accurate: bool,
    /// What the model has promised.
    pub(super) promised: f64,
}

impl Proximity {
    /// At first, supply is taken to be proportional to the price.
    pub(super) fn cold(scale: Scale) -> Self {
        Self {
            weight: scale.load / scale.price,
            distance: FIRST_DISTANCE * scale.price,
            scale,
        }
    }

    pub(super) fn warm(scale: Scale) -> Self {
        let cold = Self::cold(scale);
        Self {
            weight: WARM_WEIGHT * cold.weight,
            distance: WARM_DISTANCE * cold.distance,
            scale,
        }
    }

    /// How far the next step is expected to go.
    pub(super) fn distance(&self) -> f64 {
        self.distance.max(LEAST_DISTANCE * self.scale.price)
    }

    /// A model that has kept its promise deserves a longer step. So does one whose promise is
    /// `negligible`, since only a lower weight brings its mix nearer to the rows.
    pub(super) fn learn(&mut self, trial: &Trial, gained: f64, negligible: f64) {
        let factor: f64 = match gained / trial.promised {
            _ if !trial.is_accurate && gained <= 0.0 => 10.0,
            _ if trial.promised <= negligible => 0.1,
            ratio if ratio > 0.8 => 0.1,
            ratio if ratio > 0.4 => 0.3,
            ratio if ratio > 0.0 => 0.7,
            ratio if ratio > -1.0 => 1.0,
            _ => 2.0,
        };
        let is_felt = trial.pull > NO_PULL * self.scale.load;
        self.weight *= if is_felt { factor } else { factor.max(1.0) };
        self.distance = trial.distance;
    }
}
