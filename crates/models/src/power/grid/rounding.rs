//! The steps of a dive for a grid's schedule.
//!
//! The largest undecided plants come first, so that smaller ones can make up for the rounding. One
//! that moves much money is decided alone, by trying its patterns: behind a congested line the
//! heaviest is often the wrong one.

use levelcut_blocks::{Node, Pattern, Restrictions};
use levelcut_core::Limit;

/// One step rounds plants whose output is worth up to this share of the bound, at a typical price,
const WORTH: f64 = 3e-3;
/// but at least and at most these shares of the undecided plants.
const LEAST_BATCH: f64 = 0.05;
const MOST_BATCH: f64 = 0.5;
/// The patterns that are tried for a plant that is decided alone.
const TRIED: usize = 2;
/// A batch is rounded twice, with missing capacity counting so many times as much as excess.
const SHORTAGES: [f64; 2] = [2.0, 1e4];

/// The ways to go on from a node, for plants of these capacities and a typical price.
pub(super) fn steps(node: &Node, capacities: &[f64], price: f64) -> Vec<Restrictions> {
    let undecided = (0..capacities.len()).filter(|&plant| node.patterns(plant).len() > 1);
    let mut plants =
        Vec::from_iter(undecided.map(|plant| Undecided::new(node, plant, capacities[plant])));
    plants.sort_by(|a, b| b.capacity.total_cmp(&a.capacity));
    let mut left = WORTH * node.bound().abs();
    let affordable = plants.iter().take_while(|plant| {
        left -= price * plant.distance();
        left >= 0.0
    });
    let [least, most] =
        [LEAST_BATCH, MOST_BATCH].map(|share| (share * plants.len() as f64) as usize);
    let count = affordable.count().clamp(least, most);
    let narrowed = |choices: &mut dyn Iterator<Item = (&Undecided<'_>, &Pattern)>| {
        let mut restrictions = node.restrictions().clone();
        for (plant, pattern) in choices {
            let values = pattern.values.iter().enumerate();
            restrictions.narrow(
                plant.plant,
                values.map(|(variable, &value)| Limit::fixed(variable, value)),
            );
        }
        restrictions
    };
    match (count, plants.first()) {
        (_, None) => Vec::new(),
        (0 | 1, Some(largest)) => {
            let patterns = largest.patterns.iter().take(TRIED);
            patterns
                .map(|pattern| narrowed(&mut [(largest, pattern)].into_iter()))
                .collect()
        }
        _ => SHORTAGES
            .map(|shortage| narrowed(&mut balanced(&plants[..count], shortage)))
            .into(),
    }
}

/// A plant with several patterns.
struct Undecided<'n> {
    plant: usize,
    capacity: f64,
    patterns: &'n [Pattern],
    /// The mix's value of each variable.
    means: Vec<f64>,
}

impl<'n> Undecided<'n> {
    fn new(node: &'n Node, plant: usize, capacity: f64) -> Self {
        let patterns = node.patterns(plant);
        let mean = |variable: usize| {
            patterns
                .iter()
                .map(|own| own.weight * own.values[variable])
                .sum()
        };
        let means = (0..patterns[0].values.len()).map(mean).collect();
        Self {
            plant,
            capacity,
            patterns,
            means,
        }
    }

    /// The capacity that a pattern has on beyond the mix, variable by variable.
    fn errors(&self, pattern: &Pattern) -> impl Iterator<Item = f64> {
        (pattern.values.iter().zip(&self.means)).map(|(value, mean)| self.capacity * (value - mean))
    }

    /// How far the heaviest pattern is from the mix, in megawatts times periods.
    fn distance(&self) -> f64 {
        self.errors(&self.patterns[0]).map(f64::abs).sum()
    }
}

/// A pattern for each plant, so that its errors cancel those of the plants before it. Capacity that
/// is missing counts `shortage` times as much as capacity in excess.
fn balanced<'p, 'n>(
    plants: &'p [Undecided<'n>],
    shortage: f64,
) -> impl Iterator<Item = (&'p Undecided<'n>, &'n Pattern)> {
    let mut errors: Vec<f64> = Vec::new();
    plants.iter().map(move |plant| {
        errors.resize(errors.len().max(plant.means.len()), 0.0);
        let harm = |pattern: &Pattern| -> f64 {
            let sums = errors
                .iter()
                .zip(plant.errors(pattern))
                .map(|(so_far, own)| so_far + own);
            sums.map(|sum| sum * sum * if sum < 0.0 { shortage } else { 1.0 })
                .sum()
        };
        let best = plant
            .patterns
            .iter()
            .min_by(|a, b| harm(a).total_cmp(&harm(b)));
        let best = best.expect("an undecided plant has patterns");
        (errors.iter_mut().zip(plant.errors(best))).for_each(|(sum, own)| *sum += own);
        (plant, best)
    })
}
