//! The row or the cost that is most to blame when a solve ends in numerical trouble.

use levelcut_blocks::Blame;
use levelcut_formats::{Model, quote};

use super::layout::Part;
use super::measure;

/// `blames` are those of the blocks' own solvers.
pub(super) fn explain<'p>(
    model: &Model,
    point: Option<&[f64]>,
    tolerance: f64,
    mut blames: impl Iterator<Item = (&'p Part, Blame)>,
) -> String {
    let row = |index: usize| quote(&model.row_name(index));
    let column = |index: usize| quote(&model.column_name(index));
    let violations = point
        .into_iter()
        .flat_map(|x| measure::row_violations(model, x).enumerate());
    let broken = violations.filter(|(_, violation)| !violation.is_within(tolerance));
    if let Some((index, _)) = broken.max_by(|a, b| a.1.absolute.total_cmp(&b.1.absolute)) {
        return format!(
            "no point was found that keeps row {}; check the sizes of its entries and limits",
            row(index)
        );
    }
    match blames.next() {
        Some((part, Blame::Row(own))) => {
            format!(
                "the dual of row {} is lost in rounding error; scale that row",
                row(part.rows[own])
            )
        }
        Some((part, Blame::Column(own))) => format!(
            "the reduced cost of column {} is lost in rounding error; give it tighter limits, or lower the largest costs",
            column(part.members[own].column)
        ),
        None => widest_scale(model, row, column),
    }
}

/// Where nothing else is known, the number that is furthest from its like is the likely cause.
fn widest_scale(
    model: &Model,
    row: impl Fn(usize) -> String,
    column: impl Fn(usize) -> String,
) -> String {
    let least = measure::least_coefficient(model).unwrap_or(1.0);
    let columns = model.columns().iter().enumerate();
    let costs = columns
        .clone()
        .map(|(j, own)| (own.cost.abs() / least, (None, j, Some(own.cost))));
    let limits = columns
        .flat_map(|(j, own)| [own.lower, own.upper].map(|limit| (limit.abs(), (None, j, None))));
    let entries = model.matrix().entries();
    let entries = entries.map(|(i, j, entry)| {
        (
            entry.abs().max(entry.abs().recip()),
            (Some(i), j, Some(entry)),
        )
    });
    let all = costs
        .chain(limits)
        .chain(entries)
        .filter(|number| number.0.is_finite());
    match all.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((_, (Some(i), j, Some(entry)))) => {
            format!(
                "the widest scale is the entry {entry:e} of column {} in row {}",
                column(j),
                row(i)
            )
        }
        Some((_, (None, j, Some(cost)))) => {
            format!(
                "the widest scale is the cost {cost:e} of column {}, beside one of {least:e}",
                column(j)
            )
        }
        Some((limit, (_, j, _))) => format!(
            "the widest scale is the limit {limit:e} of column {}",
            column(j)
        ),
        None => "the model has no columns".to_owned(),
    }
}
