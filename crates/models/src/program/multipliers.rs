//! The multipliers that the dual of a linear program gives its limits.

const INF: f64 = f64::INFINITY;

/// A finite limit, with the range of its multiplier.
#[derive(Clone, Copy)]
pub(super) struct Side {
    pub(super) limit: f64,
    pub(super) least: f64,
    pub(super) most: f64,
}

/// The sides of a row. An equation has a single one, whose multiplier is free.
pub(super) fn sides(lower: f64, upper: f64) -> impl Iterator<Item = Side> + Clone {
    let side = |limit, least, most| Some(Side { limit, least, most });
    let sides = match lower == upper {
        true => [side(lower, -INF, INF), None],
        false => [side(lower, 0.0, INF), side(upper, -INF, 0.0)],
    };
    (sides.into_iter().flatten()).filter(|side| side.limit.is_finite())
}

/// The limits of the dual's row for a column, and the sides whose multipliers enter it. The
/// multiplier of a limit of zero earns nothing, and so is that row's slack instead.
pub(super) fn dual_row(
    cost: f64,
    lower: f64,
    upper: f64,
) -> ((f64, f64), impl Iterator<Item = Side>) {
    let slacks = sides(lower, upper).filter(|side| side.limit == 0.0);
    let limits = slacks.fold((cost, cost), |(low, high), side| {
        (low - side.most, high - side.least)
    });
    (limits, sides(lower, upper).filter(|side| side.limit != 0.0))
}

/// A power of two in which costs are counted, so that tiny ones do not look like rounding error.
pub(super) fn cost_unit(costs: impl Iterator<Item = f64>) -> f64 {
    let largest = costs.fold(0.0, |most, cost| cost.abs().max(most));
    let largest = if largest > 0.0 { largest } else { 1.0 };
    largest.min(1.0).log2().floor().max(-60.0).exp2()
}
