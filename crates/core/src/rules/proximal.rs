//! The proximal bundle method: maximise the model less `‖step‖² / (2·stride)`.
//!
//! The stride follows Kiwiel's proximity control (Mathematical Programming 46, 1990): it fits a
//! parabola along the latest step, and shrinks only where the new cuts are far from the centre.

use super::{FAR, GOOD, Guide, MOST_CHANGE, Rule, Trial};
use crate::master::{Master, MasterStep};
use crate::vector::max_norm;

/// A step that gains this share of its promise counts towards a streak that doubles the stride.
const FAIR: f64 = 0.1;
const LONG_STREAK: i32 = 3;

#[derive(Debug, Default)]
pub(crate) struct Proximal {
    stride: Option<f64>,
    /// The length of the latest step.
    length: f64,
    /// Steps in a row that moved the centre or, if negative, did not.
    streak: i32,
    /// Set from a widening until the centre moves, since shrinking would only undo it.
    is_widened: bool,
}

impl Rule for Proximal {
    fn propose(&mut self, master: &mut Master, guide: &Guide<'_>) -> MasterStep {
        if self.stride.is_none() {
            self.length = guide.distance;
        }
        let stride = *self.stride.get_or_insert(guide.distance / guide.slope);
        let goal = guide.goal(stride.recip(), self.length);
        let step = master.solve(&goal);
        self.length = max_norm(&step.step).max(self.length / MOST_CHANGE);
        step
    }

    fn pace(&mut self) -> (&'static str, &mut Option<f64>, &mut f64) {
        ("proximal", &mut self.stride, &mut self.length)
    }

    fn widen(&mut self) -> bool {
        self.stride = self.stride.map(|stride| MOST_CHANGE * stride);
        self.is_widened = true;
        true
    }

    fn learn(&mut self, trial: &Trial) {
        if trial.is_idle && !trial.gained.is_finite() {
            // A block broke down, and may do better nearer to the centre.
            self.stride = self.stride.map(|stride| stride / MOST_CHANGE.sqrt());
            return;
        }
        if trial.is_idle {
            *self = Self::default();
            return;
        }
        let ratio = trial.gained / trial.promised.max(f64::MIN_POSITIVE);
        let fitted = (0.5 / (1.0 - ratio).max(0.0)).clamp(MOST_CHANGE.recip(), MOST_CHANGE);
        let mut factor = 1.0;
        if trial.gained > 0.0 {
            self.streak = self.streak.max(0) + 1;
            self.is_widened = false;
            if ratio > GOOD {
                factor = fitted;
            } else if self.streak > LONG_STREAK && ratio > FAIR {
                (factor, self.streak) = (2.0, 1);
            }
        } else {
            self.streak = self.streak.min(0) - 1;
            if self.is_widened {
                return;
            } else if ratio.is_finite() && trial.error > FAR * trial.promised {
                (factor, self.streak) = (fitted.sqrt(), 0);
            } else if !ratio.is_finite() && -self.streak > LONG_STREAK + 1 {
                (factor, self.streak) = (0.5, 0);
            }
        }
        self.stride = self.stride.map(|stride| factor * stride);
        self.length *= factor.sqrt();
    }
}
