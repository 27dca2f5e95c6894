//! The reduced system of an interior-point iteration, `(penalty·I + Σ v·vᵀ)·Δstep = rest`.

use super::dense::DenseNormal;
use super::part::Part;
use super::sparse::SparseNormal;
use super::{Family, Goal, Master};

/// Up to this many rows the dense factorisation always wins.
const ALWAYS_DENSE: usize = 400;
/// The stored numbers that make a run worth a task of its own.
const RUN_WORK: usize = 6_000;
/// What a cut costs in a pass besides its entries, counted in entries.
const CUT_WORK: usize = 16;
const MAX_RUNS: usize = 64;

pub(super) trait Normal {
    /// Factors the matrix at the parts' stiffness. False if that is impossible.
    fn factor(&mut self, parts: &[Part<'_>], goal: &Goal<'_>) -> bool;

    fn solve(&mut self, rest: &mut [f64]);
}

/// The cheaper of the dense and the sparse factorisation.
pub(super) fn choose(master: &Master) -> Box<dyn Normal> {
    let rows = master.base.len();
    if rows > ALWAYS_DENSE
        && let Some(sparse) = SparseNormal::if_cheaper(master, DenseNormal::work(master))
    {
        return Box::new(sparse);
    }
    Box::new(DenseNormal::new(master))
}

/// Splits the families into runs of about equal work. The split depends on the master alone.
pub(super) fn runs(master: &Master) -> Vec<&[Family]> {
    let work = |family: &Family| family.usage.len() + CUT_WORK * family.len();
    let total: usize = master.families.iter().map(work).sum();
    // Every run sums into a vector of its own, which must stay small beside the run itself.
    let count = (total / RUN_WORK.max(4 * master.base.len())).clamp(1, MAX_RUNS);
    let share = total
        .div_ceil(if count > 1 { count & !1 } else { 1 })
        .max(1);
    let mut done = 0;
    let ends_run = |family: &Family| {
        let before = done / share;
        done += work(family);
        done / share > before
    };
    let runs: Vec<_> = master.families.split_inclusive(ends_run).collect();
    if runs.is_empty() { vec![&[]] } else { runs }
}
