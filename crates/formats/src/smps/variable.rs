//! The independent random variables of a program, and how to draw from them.

use rand::Rng;
use rand_distr::StandardNormal;

use super::change::Change;
use super::element::Element;

#[derive(Clone, Debug)]
pub(super) struct RandomVariable {
    /// The line of the stoch file on which it begins.
    pub(super) line: usize,
    pub(super) distribution: Distribution,
}

#[derive(Clone, Debug)]
pub(super) enum Distribution {
    Discrete(Vec<Outcome>),
    Normal {
        element: Element,
        mean: f64,
        deviation: f64,
    },
    Uniform {
        element: Element,
        least: f64,
        greatest: f64,
    },
}

#[derive(Clone, Debug)]
pub(super) struct Outcome {
    pub(super) probability: f64,
    /// The sum of the probabilities up to and with this outcome's.
    pub(super) cumulative: f64,
    /// An earlier outcome whose changes hold too, unless this one overrides them. They are not
    /// copied, so that memory stays proportional to the file.
    pub(super) parent: Option<usize>,
    pub(super) changes: Vec<Change>,
}

impl RandomVariable {
    /// The outcomes of a discrete variable; a continuous one has none.
    pub(super) fn outcomes(&self) -> &[Outcome] {
        match &self.distribution {
            Distribution::Discrete(outcomes) => outcomes,
            _ => &[],
        }
    }

    /// Appends the changes of an outcome, then those of its ancestors. Of two in one place, the
    /// earlier counts.
    pub(super) fn realise(&self, outcome: usize, changes: &mut Vec<Change>) {
        let outcomes = self.outcomes();
        let lineage = std::iter::successors(Some(outcome), |&child| outcomes[child].parent);
        lineage.for_each(|outcome| changes.extend(&outcomes[outcome].changes));
    }

    /// Appends the changes of one random draw, as [`realise`](Self::realise) does.
    pub(super) fn draw(&self, random: &mut impl Rng, changes: &mut Vec<Change>) {
        match &self.distribution {
            Distribution::Discrete(outcomes) => {
                let total = outcomes.last().map_or(0.0, |last| last.cumulative);
                let level = total * random.random::<f64>();
                // The second test keeps the last outcome in reach should `level` round up to `total`.
                let is_passed =
                    |outcome: &Outcome| outcome.cumulative <= level && outcome.cumulative < total;
                self.realise(outcomes.partition_point(is_passed), changes);
            }
            Distribution::Normal {
                element,
                mean,
                deviation,
            } => {
                let standard: f64 = random.sample(StandardNormal);
                changes.extend(element.changes(mean + deviation * standard));
            }
            Distribution::Uniform {
                element,
                least,
                greatest,
            } => {
                let value = least + (greatest - least) * random.random::<f64>();
                changes.extend(element.changes(value.min(*greatest)));
            }
        }
    }
}
