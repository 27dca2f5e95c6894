//! A solved relaxation, and what its mix leaves open.

use std::sync::{Arc, OnceLock};

use levelcut_core::{Limit, Mix, Point};

use super::options::Search;
use super::relaxation::Payload;
use super::restrictions::Restrictions;

/// A sum of rays that is this near to a whole number is that number.
const WHOLE: f64 = 1e-9;

/// How closely a node is solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Precision {
    /// Enough to branch, and mostly to round; see [`NodeTask::is_hasty`](super::NodeTask::is_hasty).
    Hasty,
    /// Enough to see whether it is feasible.
    Rough,
    /// Enough for a solution.
    Fine,
}

impl Precision {
    /// A weight below this is taken for the master's error, and decides nothing.
    fn trace(self) -> f64 {
        match self {
            Self::Hasty | Self::Rough => 1e-4,
            Self::Fine => 1e-13,
        }
    }
}

/// What the search knows of the blocks.
#[derive(Debug)]
pub(super) struct Shape {
    /// For each block, the positions of its integer variables.
    pub(super) integers: Vec<Vec<usize>>,
    /// The blocks of each class of twins, rising.
    pub(super) classes: Vec<Vec<usize>>,
    /// Sets of `(block, variable)` that are equal in every solution.
    pub(super) copies: Vec<Vec<(usize, usize)>>,
}

impl Shape {
    pub(super) fn new(integers: Vec<Vec<usize>>, search: &Search<'_>) -> Self {
        let mut classes: Vec<Vec<usize>> = Vec::new();
        for block in 0..integers.len() {
            let class = search.twins.as_ref().map_or(block, |twins| twins[block]);
            classes.resize(classes.len().max(class + 1), Vec::new());
            classes[class].push(block);
        }
        Self {
            integers,
            classes,
            copies: search.copies.clone(),
        }
    }

    /// The twins that have the same limits, each group rising.
    pub(super) fn groups(&self, restrictions: &Restrictions) -> Vec<Vec<usize>> {
        let mut groups: Vec<Vec<usize>> = Vec::with_capacity(self.classes.len());
        for class in &self.classes {
            let first = groups.len();
            for &block in class {
                let is_alike =
                    |group: &&mut Vec<usize>| restrictions.of(group[0]) == restrictions.of(block);
                match groups[first..].iter_mut().find(is_alike) {
                    Some(group) => group.push(block),
                    None => groups.push(vec![block]),
                }
            }
        }
        groups
    }
}

/// One choice of all of a block's integer variables, with its weight in the mix.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pattern {
    /// The weights of a block's patterns sum to about 1.
    pub weight: f64,
    /// A value for each of [`Block::integers`](levelcut_core::Block::integers), in that order.
    pub values: Arc<[f64]>,
}

/// The relaxation of the problem under some restrictions, solved.
#[derive(Clone, Debug)]
pub struct Node {
    pub(super) shape: Arc<Shape>,
    pub(super) restrictions: Restrictions,
    /// No solution within the restrictions costs less.
    pub(super) bound: f64,
    /// The cost of the mix, if its solve reached the tolerance.
    pub(super) objective: Option<f64>,
    pub(super) precision: Precision,
    /// Whether more work would have raised its bound.
    pub(super) is_unfinished: bool,
    pub(super) payload: Option<Payload>,
    pub(super) prices: Vec<f64>,
    /// The twins of a group all have the same mix.
    pub(super) point: Point,
    /// Made when they are first needed, and dropped while the node waits.
    pub(super) patterns: OnceLock<Vec<Vec<Pattern>>>,
}

impl Node {
    /// The limits that make it.
    pub fn restrictions(&self) -> &Restrictions {
        &self.restrictions
    }

    /// No solution within those limits costs less.
    pub fn bound(&self) -> f64 {
        self.bound
    }

    /// The prices of the rows that there were when it was solved.
    pub fn prices(&self) -> &[f64] {
        &self.prices
    }

    /// The mix of each block.
    pub fn point(&self) -> &Point {
        &self.point
    }

    /// What the relaxation has kept with it.
    #[doc(hidden)]
    pub fn payload(&self) -> Option<&Payload> {
        self.payload.as_ref()
    }

    /// A block's patterns, by falling weight. The mix of twins is dealt out to them so that few get
    /// more than one.
    pub fn patterns(&self, block: usize) -> &[Pattern] {
        let all = self.patterns.get_or_init(|| {
            let mut all = vec![Vec::new(); self.point.blocks.len()];
            for group in self.shape.groups(&self.restrictions) {
                let stock = stock(&self.point.blocks[group[0]], &self.shape.integers[group[0]]);
                let dealt = deal(stock, group.len(), self.precision.trace());
                (group.iter().zip(dealt)).for_each(|(&block, own)| all[block] = own);
            }
            all
        });
        &all[block]
    }

    pub(super) fn blocks(&self) -> std::ops::Range<usize> {
        0..self.point.blocks.len()
    }

    /// Whether the block has one pattern. That is whole, unless rays go into it.
    pub(super) fn is_decided(&self, block: usize) -> bool {
        matches!(self.patterns(block), [only] if only.values.iter().all(|value| value.fract() == 0.0))
    }

    pub(super) fn is_whole(&self) -> bool {
        self.blocks().all(|block| self.is_decided(block))
    }

    /// The limits that fix a block to one of its patterns.
    pub(super) fn fixing(&self, block: usize, pattern: &Pattern) -> impl Iterator<Item = Limit> {
        let values = self.shape.integers[block].iter().zip(pattern.values.iter());
        values.map(|(&variable, value)| Limit::fixed(variable, value.round()))
    }

    /// Its restrictions, with every block fixed to its heaviest pattern.
    pub(super) fn rounded(&self) -> Restrictions {
        let mut restrictions = self.restrictions.clone();
        for block in self.blocks() {
            restrictions.narrow(block, self.fixing(block, &self.patterns(block)[0]));
        }
        restrictions
    }
}

/// The values of the `integers` in each point of a mix, once the mix's rays are added to it.
pub(super) fn integer_values(mix: &Mix, integers: &[usize]) -> impl Iterator<Item = Arc<[f64]>> {
    let mut rays = Mix::default();
    rays.rays.clone_from(&mix.rays);
    let shift = rays.values();
    mix.points.iter().map(move |(_, plan)| {
        let values = if integers.is_empty() {
            Vec::new()
        } else {
            plan.values()
        };
        let value = |&variable: &usize| {
            let sum: f64 = values
                .get(variable)
                .into_iter()
                .chain(shift.get(variable))
                .sum();
            match (sum - sum.round()).abs() <= WHOLE {
                true => sum.round() + 0.0,
                false => sum,
            }
        };
        integers.iter().map(value).collect()
    })
}

/// The distinct patterns of a mix.
fn stock(mix: &Mix, integers: &[usize]) -> Vec<Pattern> {
    let mut stock: Vec<Pattern> = Vec::new();
    for (&(weight, _), values) in mix.points.iter().zip(integer_values(mix, integers)) {
        match stock.iter_mut().find(|pattern| pattern.values == values) {
            Some(pattern) => pattern.weight += weight,
            None => stock.push(Pattern { weight, values }),
        }
    }
    stock
}

/// Fills one twin after another from the heaviest patterns that are left.
fn deal(mut stock: Vec<Pattern>, count: usize, trace: f64) -> Vec<Vec<Pattern>> {
    (stock.iter_mut()).for_each(|pattern| pattern.weight *= count as f64);
    let fill = |_| {
        stock.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        let (mut own, mut room) = (Vec::new(), 1.0);
        for pattern in &mut stock {
            let weight = pattern.weight.min(room);
            if weight > trace || own.is_empty() {
                let values = Arc::clone(&pattern.values);
                own.push(Pattern { weight, values });
                pattern.weight -= weight;
                room -= weight;
            }
        }
        own
    };
    (0..count).map(fill).collect()
}
