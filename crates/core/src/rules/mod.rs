//! The rules by which the prices move.

pub(crate) mod knobloch;
mod level;
pub(crate) mod newton;
mod proximal;

use crate::master::{Accuracy, Goal, Master, MasterStep};
use crate::settings::{Method, Settings};
use crate::stop::Stop;

/// The most that one iteration changes the reach of a rule.
const MOST_CHANGE: f64 = 10.0;
/// A step that gains this share of its promise could have been longer.
const GOOD: f64 = 0.5;
/// A failed step was too long only if its cuts lie this many promises above the centre. Nearer
/// ones show a kink, which a shorter step would meet too.
const FAR: f64 = 3.0;

/// What a rule knows when it proposes a step. Lengths are largest entries, in scaled units.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Guide<'a> {
    /// A guess at a good length, for a rule that has no experience of its own.
    pub(crate) distance: f64,
    /// The steepest slope of the dual function at the centre; positive.
    pub(crate) slope: f64,
    pub(crate) accuracy: Accuracy,
    pub(crate) stop: Stop<'a>,
}

impl<'a> Guide<'a> {
    /// The master's goal at this penalty, for a step of about this length.
    pub(crate) fn goal(&self, penalty: f64, distance: f64) -> Goal<'a> {
        Goal {
            penalty,
            level: None,
            distance,
            accuracy: self.accuracy,
            stop: self.stop,
        }
    }
}

/// What came of a step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trial {
    /// How far above the best bound the cuts had put the new prices.
    pub(crate) promised: f64,
    /// How far above it they are: −∞ outside the domain. If positive, they are the new centre.
    pub(crate) gained: f64,
    /// How far the new cuts lie above the old ones at the old centre.
    pub(crate) error: f64,
    /// Whether it brought neither a new cut nor a better bound.
    pub(crate) is_idle: bool,
}

pub(crate) trait Rule: Send {
    /// The next step from the centre, with weights on all of the master's cuts.
    fn propose(&mut self, master: &mut Master, guide: &Guide<'_>) -> MasterStep;

    /// What a checkpoint keeps of the rule's experience: a name, the size that it adapts, and the
    /// length of its latest step.
    fn pace(&mut self) -> (&'static str, &mut Option<f64>, &mut f64);

    /// The latest step promises less than the tolerance, yet its point is not optimal. Makes the
    /// next proposal reach further, or returns false to have the step taken as it is.
    fn widen(&mut self) -> bool;

    /// Adapts to the outcome of the latest step.
    fn learn(&mut self, trial: &Trial);
}

pub(crate) fn choose(settings: &Settings) -> Box<dyn Rule> {
    match settings.method {
        Method::Auto | Method::Barrier | Method::Newton | Method::Proximal => {
            Box::new(proximal::Proximal::default())
        }
        Method::Level | Method::Knobloch => Box::new(level::Level::default()),
    }
}
