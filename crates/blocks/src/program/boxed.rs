//! Programs whose columns are tied by nothing: each is minimised by formula.

use levelcut_core::Answer;
use levelcut_core::exact::Sum;

use super::data::Data;
use super::priced::exact_costs;
use super::task::Task;

/// Every falling column is a ray of its own; the steepest so many are reported at once.
const MOST_RAYS: usize = 64;

/// Whether the formula covers this program.
pub(super) fn fits(data: &Data) -> bool {
    data.rows.is_zero()
        && data.cones.is_empty()
        && data.hessian.entries().all(|(row, column, _)| row == column)
}

pub(super) fn solve(
    Task {
        data,
        request,
        priced,
    }: Task<'_>,
) -> Answer {
    let mut empty_rows = data.row_lower.iter().zip(&data.row_upper);
    if empty_rows.any(|(&lower, &upper)| lower > 0.0 || upper < 0.0) {
        return Answer::infeasible();
    }
    // Against a far limit, the rounding of a cost that nearly cancels would decide the bound.
    let costs = exact_costs(data, request);
    let curvature = |column: usize| data.diagonal.get(column).copied().unwrap_or(0.0);
    let mut x = Vec::with_capacity(data.columns());
    let mut open = Vec::new();
    for (column, cost) in costs.iter().map(Sum::value).enumerate() {
        let (lower, upper) = (data.lower[column], data.upper[column]);
        let best = if cost == 0.0 {
            0.0
        } else {
            -cost / (priced.weight * curvature(column)).abs()
        };
        let best = best.clamp(lower, upper);
        if best.is_infinite() {
            open.push(column);
        }
        x.push(if best.is_finite() {
            best
        } else {
            0.0_f64.clamp(lower, upper)
        });
    }
    // A parabola is symmetric, so the nearest whole value is the best one.
    for &column in &data.integers {
        x[column] = x[column]
            .round()
            .clamp(data.lower[column], data.upper[column]);
    }
    let flatness = priced.flatness(data);
    open.retain(|&column| !flatness.holds(priced.cost[column], priced.terms[column]));
    let steepness = |&column: &usize| priced.cost[column].abs() / priced.terms[column];
    open.sort_by(|a, b| steepness(b).total_cmp(&steepness(a)));
    let noise = if open.is_empty() {
        Vec::new()
    } else {
        priced.noise(data, request)
    };
    let answer = match open
        .iter()
        .any(|&column| priced.cost[column].abs() > noise[column])
    {
        true => Answer::unknown().with_point(data.point(x)),
        false => Answer::point(data.point(x)),
    };
    open.iter().take(MOST_RAYS).fold(answer, |answer, &column| {
        let mut direction = vec![0.0; data.columns()];
        direction[column] = -costs[column].value().signum();
        answer.with_ray(data.ray(direction))
    })
}
