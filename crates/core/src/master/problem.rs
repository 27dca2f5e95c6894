//! The data of a master problem, and of its solution.

use super::cut_set::{CutSet, Kind};
use crate::chunks;
use crate::stop::Stop;
use crate::vector::dot;

/// The cuts of a master problem.
#[derive(Clone, Debug, Default)]
pub(crate) struct Master {
    /// The usage of all reference cuts together, less the limits of the rows.
    pub(crate) base: Vec<f64>,
    pub(crate) cut_sets: Vec<CutSet>,
}

/// What to find on the cuts, and how exactly.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal<'a> {
    /// With a level, only a guess at the penalty that gives the same step.
    pub(crate) penalty: f64,

    /// The gain over the centre that the step has to reach.
    pub(crate) level: Option<f64>,
    /// A guess at the largest entry of the step.
    pub(crate) distance: f64,
    pub(crate) accuracy: Accuracy,
    pub(crate) stop: Stop<'a>,
}

/// The error allowed in the master's objective.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accuracy {
    /// As a share of the gain.
    pub(crate) relative: f64,
    /// Always enough, however small the gain.
    pub(crate) absolute: f64,
    /// Still of use if the other two cannot be reached.
    pub(crate) tolerable: f64,
}

/// A solution of the master problem.
#[derive(Clone, Debug)]
pub(crate) struct MasterStep {
    pub(crate) step: Vec<f64>,
    /// For every cut of every cut set in turn, reference cuts included.
    pub(crate) weights: Vec<f64>,
    /// Whether each weight stays positive as the accuracy grows.
    pub(crate) active: Vec<bool>,
}

impl Master {
    /// `model(step) − model(0)`.
    pub(crate) fn gain(&self, step: &[f64]) -> f64 {
        let add =
            |(gain, products, scratch): &mut (f64, Vec<f64>, Vec<f64>), _, cut_set: &CutSet| {
                if cut_set.kind == Kind::Choice {
                    products.resize(cut_set.len(), 0.0);
                    cut_set.products(step, products, scratch);
                    let values = cut_set
                        .errors
                        .iter()
                        .zip(&products[1..])
                        .map(|(error, product)| error - product);
                    *gain += values.fold(0.0, f64::min) - cut_set.value_at_centre();
                }
            };
        let sum = chunks::fold(&self.cut_sets, 1, Default::default, add, |total, sum| {
            total.0 += sum.0
        });
        sum.0 - dot(&self.base, step)
    }

    /// By how much the centre misses its worst domain cut, in a master of domain cuts alone.
    pub(crate) fn deepest_miss(&self) -> f64 {
        let misses = self.cut_sets.iter().map(|cut_set| -cut_set.errors[0]);
        misses.fold(0.0, f64::max)
    }

    /// The number of stored numbers.
    pub(super) fn entries(&self) -> usize {
        self.cut_sets
            .iter()
            .map(|cut_set| cut_set.usage.len())
            .sum()
    }

    /// `model(0)`.
    pub(crate) fn value_at_centre(&self) -> f64 {
        self.cut_sets.iter().map(CutSet::value_at_centre).sum()
    }

    /// Runs `solve` with every entry of the step limited to `±radius`.
    pub(crate) fn within_box<T>(&mut self, radius: f64, solve: impl FnOnce(&Self) -> T) -> T {
        let unboxed = self.cut_sets.len();
        let kind = Kind::Domain { tolerance: radius };
        let sides = (0..self.base.len()).flat_map(|row| [(row, 1.0), (row, -1.0)]);
        self.cut_sets
            .extend(sides.map(|side| CutSet::single(kind, radius, [side].into_iter())));
        let result = solve(self);
        self.cut_sets.truncate(unboxed);
        result
    }
}
