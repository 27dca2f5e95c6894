//! The scenarios of a program, enumerated or drawn, each made on demand from its number.

use std::sync::Arc;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::change::Change;
use super::variable::RandomVariable;
use crate::error::InputError;
use crate::limits::MAX_ENUMERATED;
use crate::reading::Result;

/// One way in which the second stage may turn out.
#[derive(Clone, Debug, PartialEq)]
pub struct Scenario {
    /// Its weight in the objective. It is 0 if the file says so.
    pub probability: f64,
    /// How it differs from the core, sorted by place and with no place twice.
    pub changes: Vec<Change>,
}

/// A list of at least one scenario. It stores none of them, and is cheap to clone and to share
/// between threads.
#[derive(Clone, Debug)]
pub struct Scenarios {
    pub(super) variables: Arc<[RandomVariable]>,
    count: usize,
    /// The seed of a sample; an enumeration has none.
    seed: Option<u64>,
}

impl Scenarios {
    pub(super) fn enumerated(variables: Arc<[RandomVariable]>) -> Result<Self> {
        let refuse = |cause: String, line| {
            let remedy = "draw a sample with `--scenarios N`";
            Err(InputError::new(cause).at_line(line).with_remedy(remedy))
        };
        if let Some(continuous) = variables.iter().find(|each| each.outcomes().is_empty()) {
            let cause = "a continuous distribution has no scenarios to enumerate";
            return refuse(cause.into(), continuous.line);
        }
        let mut count = 1_usize;
        for variable in variables.iter() {
            count = count.saturating_mul(variable.outcomes().len());
            if count > MAX_ENUMERATED {
                let cause = format!(
                    "the program has {} scenarios, and at most {MAX_ENUMERATED} are enumerated",
                    count_in_words(&variables)
                );
                return refuse(cause, variable.line);
            }
        }
        let seed = None;
        Ok(Self {
            variables,
            count,
            seed,
        })
    }

    pub(super) fn sampled(
        variables: Arc<[RandomVariable]>,
        count: usize,
        seed: u64,
    ) -> Result<Self> {
        if count == 0 {
            return Err(InputError::new("a sample of 0 scenarios is empty")
                .with_remedy("draw at least one"));
        } else if count > MAX_ENUMERATED {
            return Err(InputError::new(format!(
                "a sample of {count} scenarios is past the limit of {MAX_ENUMERATED}"
            ))
            .with_remedy("draw fewer"));
        }
        let seed = Some(seed);
        Ok(Self {
            variables,
            count,
            seed,
        })
    }

    /// The number of scenarios.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The seed of a sample; an enumeration has none.
    pub fn seed(&self) -> Option<u64> {
        self.seed
    }

    /// The scenario with this index, if it is below [`count`](Self::count).
    pub fn get(&self, index: usize) -> Option<Scenario> {
        (index < self.count).then(|| self.make(index))
    }

    /// All scenarios in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Scenario> {
        (0..self.count).map(|index| self.make(index))
    }

    fn make(&self, index: usize) -> Scenario {
        let mut changes = Vec::new();
        let probability = match self.seed {
            Some(seed) => self.draw(seed, index, &mut changes),
            None => self.combine(index, &mut changes),
        };
        // The sort is stable, so an outcome's own change is kept and its parent's is dropped.
        changes.sort_by_key(|change| change.place);
        changes.dedup_by_key(|change| change.place);
        Scenario {
            probability,
            changes,
        }
    }

    /// Each scenario has a stream of random numbers to itself. Returns its probability.
    fn draw(&self, seed: u64, index: usize, changes: &mut Vec<Change>) -> f64 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(index as u64);
        (self.variables.iter()).for_each(|variable| variable.draw(&mut random, changes));
        1.0 / self.count as f64
    }

    /// The index is a number in mixed radix, whose digits are the variables' outcomes. Returns the
    /// probability of that combination.
    fn combine(&self, index: usize, changes: &mut Vec<Change>) -> f64 {
        let (mut stride, mut probability) = (self.count, 1.0);
        for variable in self.variables.iter() {
            let outcomes = variable.outcomes();
            stride /= outcomes.len();
            let outcome = index / stride % outcomes.len();
            variable.realise(outcome, changes);
            probability *= outcomes[outcome].probability;
        }
        probability
    }
}

/// The number of combinations, which may be past the range of any number type.
fn count_in_words(variables: &[RandomVariable]) -> String {
    let sizes = variables.iter().map(|each| each.outcomes().len() as u64);
    if let Some(count) = sizes.clone().try_fold(1, u64::checked_mul) {
        return count.to_string();
    }
    let logarithm: f64 = sizes.map(|size| (size as f64).log10()).sum();
    // A mantissa that would print as 10.0 goes to the next exponent.
    let exponent = (logarithm - 0.995_f64.log10()).floor();
    format!("about {:.1}e{exponent}", 10_f64.powf(logarithm - exponent))
}
