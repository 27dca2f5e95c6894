//! The level method: find the most that the model can gain within a box around the centre, and
//! take the shortest step that gains a share of it. The box grows by itself where it binds.

use super::{FAR, GOOD, Guide, MOST_CHANGE, Rule, Trial};
use crate::master::{Accuracy, Goal, Master, MasterStep};
use crate::vector::{dot, max_norm};

/// The level lies at this share of the most that the model can gain.
const SHARE: f64 = 0.5;
/// The box binds if its multipliers are worth this share of that gain.
const BINDING: f64 = 0.1;
/// A box that held back a good step grows at least by this factor.
const LEAST_GROWTH: f64 = 1.5;

#[derive(Debug, Default)]
pub(crate) struct Level {
    radius: Option<f64>,
    /// The length of the latest step.
    length: f64,
    /// Whether the box held back the latest maximum.
    binds: bool,
    /// Set from a widening until the centre moves, since shrinking would only undo it.
    is_widened: bool,
}

impl Rule for Level {
    fn propose(&mut self, master: &mut Master, guide: &Guide<'_>) -> MasterStep {
        let radius = *self.radius.get_or_insert(2.0 * guide.distance);
        let goal = guide.goal(0.0, radius);
        let mut top = master.within_box(radius, |boxed| boxed.solve(&goal));
        let cuts = top.weights.len() - 2 * top.step.len();
        let most = master.gain(&top.step);
        self.binds = radius * top.weights.drain(cuts..).sum::<f64>() > BINDING * most;
        top.active.truncate(cuts);
        self.length = max_norm(&top.step);
        // A gain within the tolerance is no step to take, but a proof: its weights give the point.
        if most <= guide.accuracy.tolerable || self.length == 0.0 {
            return top;
        }

        let level = SHARE * most;
        let accuracy = Accuracy {
            relative: guide.accuracy.relative.max(1e-3),
            ..guide.accuracy
        };
        let penalty = level / (SHARE * SHARE * dot(&top.step, &top.step));
        let shortest = master.solve(&Goal {
            penalty,
            level: Some(level),
            distance: SHARE * self.length,
            accuracy,
            ..goal
        });
        if master.gain(&shortest.step) > 0.5 * level {
            self.length = max_norm(&shortest.step);
            top.active
                .iter_mut()
                .zip(shortest.active)
                .for_each(|(own, other)| *own |= other);
            top.step = shortest.step;
        }
        top
    }

    fn pace(&mut self) -> (&'static str, &mut Option<f64>, &mut f64) {
        ("level", &mut self.radius, &mut self.length)
    }

    fn widen(&mut self) -> bool {
        self.radius = self.radius.map(|radius| {
            if self.binds {
                MOST_CHANGE * radius
            } else {
                radius
            }
        });
        let is_first = !std::mem::replace(&mut self.is_widened, true);
        self.binds || is_first
    }

    fn learn(&mut self, trial: &Trial) {
        if trial.is_idle {
            *self = Self::default();
            return;
        }
        let ratio = trial.gained / trial.promised.max(f64::MIN_POSITIVE);
        self.is_widened &= trial.gained <= 0.0;
        let factor = if ratio > GOOD && self.binds {
            (0.5 / (1.0 - ratio).max(0.0)).clamp(LEAST_GROWTH, MOST_CHANGE)
        } else if ratio < 0.0
            && ratio.is_finite()
            && self.binds
            && !self.is_widened
            && trial.error > FAR * trial.promised
        {
            0.5
        } else {
            1.0
        };
        self.radius = self.radius.map(|radius| factor * radius);
    }
}
