//! The cut sets of the master problem that a group's cuts, or one ray, become.

use super::Centre;
use crate::bundle::{Cut, Group};
use crate::master::{CutSet, Kind};
use crate::sparse::Sparse;
use crate::terms::Value;
use crate::vector::max_norm;

/// The master may miss a domain cut by this share of its terms: far less than a block overlooks.
const DOMAIN_TOLERANCE: f64 = 1e-12;
/// The same, as a share of the largest price.
const DOMAIN_TOLERANCE_AT_LARGEST_PRICE: f64 = 1e-14;

/// The position and value of a group's least cut at the centre. Of equals, the heaviest.
pub(super) fn best_cut(group: &Group, centre: Centre<'_>) -> (usize, f64) {
    let value = |cut: &Cut| centre.cost_weight * cut.plan.cost - cut.plan.usage.dot(centre.prices);
    let values = group.cuts.iter().map(value).enumerate();
    let weight = |cut: usize| group.cuts[cut].weight;
    values
        .min_by(|a, b| {
            a.1.total_cmp(&b.1)
                .then(weight(b.0).total_cmp(&weight(a.0)))
        })
        .expect("every group has a cut")
}

const UNSEEN: u32 = u32::MAX;

/// The room that [`choice`] works in.
pub(super) struct Scratch {
    /// Each row's position in the cut set, and `UNSEEN` between calls.
    positions: Vec<u32>,
    /// `(cut, row, its usage less the reference's)`.
    differences: Vec<(u32, u32, f64)>,
}

impl Scratch {
    pub(super) fn new(rows: usize) -> Self {
        Self {
            positions: vec![UNSEEN; rows],
            differences: Vec::new(),
        }
    }
}

/// A group's other cuts as differences from its reference.
pub(super) fn choice(
    group: &Group,
    reference: usize,
    centre: Centre<'_>,
    Scratch {
        positions,
        differences,
    }: &mut Scratch,
) -> Option<CutSet> {
    if group.cuts.len() == 1 {
        return None;
    }
    let own = &group.cuts[reference].plan;
    let others = || {
        group
            .cuts
            .iter()
            .enumerate()
            .filter(|&(cut, _)| cut != reference)
            .map(|(_, cut)| &cut.plan)
    };
    let (mut rows, mut errors) = (Vec::new(), Vec::with_capacity(group.cuts.len() - 1));
    differences.clear();
    for plan in others() {
        let (cut, mut error) = (
            errors.len() as u32,
            centre.cost_weight * (plan.cost - own.cost),
        );
        plan.usage.pairs(&own.usage, |row, usage, reference| {
            if std::mem::replace(&mut positions[row], 0) == UNSEEN {
                rows.push(row as u32);
            }
            differences.push((cut, row as u32, usage - reference));
            error -= centre.prices[row] * (usage - reference);
        });
        errors.push(error);
    }
    rows.sort_unstable();
    rows.iter()
        .zip(0..)
        .for_each(|(&row, position)| positions[row as usize] = position);
    let mut usage = vec![0.0; rows.len() * errors.len()];
    for &(cut, row, difference) in differences.iter() {
        let place = cut as usize * rows.len() + positions[row as usize] as usize;
        usage[place] = difference / centre.scales[row as usize];
    }
    rows.iter()
        .for_each(|&row| positions[row as usize] = UNSEEN);
    Some(CutSet {
        kind: Kind::Choice,
        rows,
        usage,
        errors,
    })
}

/// The cut of the ray `sign·(cost, usage)` with a largest entry of 1, and the multiple of
/// `(cost, usage)` that this is. `None` for a ray that no price can make fall.
pub(super) fn domain_cut(
    sign: f64,
    cost: f64,
    usage: &Sparse,
    centre: Centre<'_>,
    length: f64,
) -> Option<(f64, CutSet)> {
    let value = Value::priced(centre.cost_weight * cost, usage.iter(), centre.prices);
    let error = if centre.is_inside {
        (sign * value.sum).max(0.0)
    } else {
        sign * value.sum
    };
    let mut cut_set = CutSet::single(
        Kind::Choice,
        error,
        usage
            .iter()
            .map(|(row, usage)| (row, usage / centre.scales[row])),
    );
    let size = if cut_set.rows.is_empty() {
        -error
    } else {
        max_norm(&cut_set.usage)
    };
    if size < f64::MIN_POSITIVE || sign * centre.cost_weight * cost == f64::MAX {
        return None;
    }
    crate::vector::scale(&mut cut_set.usage, sign / size);
    cut_set.errors[0] /= size;
    cut_set.kind = Kind::Domain {
        tolerance: DOMAIN_TOLERANCE * value.size / size
            + DOMAIN_TOLERANCE_AT_LARGEST_PRICE * length,
    };
    Some((sign / size, cut_set))
}
