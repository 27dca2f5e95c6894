//! The level method: find the most that the model can gain within a box around the centre, and
//! take the shortest step that gains a share of it. The box grows by itself where it binds.

use super::{Brief, Rule, Trial};
use crate::master::{Accuracy, Goal, Master, Step};
use crate::vector::{dot, max_norm};

/// The most that one iteration changes the box.
const MOST_CHANGE: f64 = 10.0;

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
    fn propose(&mut self, master: &mut Master, brief: &Brief<'_>) -> Step {
        let radius = *self.radius.get_or_insert(2.0 * brief.distance);
        let goal = Goal {
            penalty: 0.0,
            curvature: None,
            level: None,
            distance: radius,
            accuracy: brief.accuracy,
            stop: brief.stop,
        };
        let mut top = master.within_box(radius, |boxed| boxed.solve(&goal));
        let cuts = top.weights.len() - 2 * top.step.len();
        let most = master.gain(&top.step);
        self.binds = radius * top.weights.drain(cuts..).sum::<f64>() > 0.1 * most;
        top.active.truncate(cuts);
        self.length = max_norm(&top.step);
        if crate::trace(1) {
            eprint!("box {radius:.1e} binds {} ", self.binds);
        }
        // A gain within the tolerance is no step to take, but a proof: its weights give the point.
        if most <= brief.accuracy.tolerable || self.length == 0.0 {
            return top;
        }
        let share = crate::tune("KAPPA", 0.5);
        let level = share * most;
        let accuracy = Accuracy {
            relative: brief.accuracy.relative.max(1e-3),
            ..brief.accuracy
        };
        let penalty = level / (share * share * dot(&top.step, &top.step));
        let shortest = master.solve(&Goal {
            penalty,
            level: Some(level),
            distance: share * self.length,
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

    fn learn(&mut self, trial: &Trial<'_>) {
        if trial.is_idle {
            *self = Self::default();
            return;
        }
        let ratio = trial.gained / trial.promised.max(f64::MIN_POSITIVE);
        self.is_widened &= trial.gained <= 0.0;
        let factor = if ratio > 0.5 && self.binds {
            (0.5 / (1.0 - ratio).max(0.0)).clamp(crate::tune("LG", 1.5), MOST_CHANGE)
        } else if ratio < 0.0
            && ratio.is_finite()
            && self.binds
            && !self.is_widened
            && trial.error > crate::tune("LERR", 3.0) * trial.promised
        {
            crate::tune("LS", 0.5)
        } else {
            1.0
        };
        self.radius = self.radius.map(|radius| factor * radius);
    }
}
