//! A portfolio: its place on the frontier, its largest weights and its risk.

use levelcut::Status;
use levelcut::chart::{Axis, Chart};
use levelcut::portfolio::{Allocation, Portfolio};

const BARS: usize = 20;

pub(crate) fn portfolio(
    portfolio: &Portfolio<'_>,
    allocation: &Allocation,
    frontier: &[Allocation],
) -> Vec<Chart> {
    let Some(figures) = &allocation.figures else {
        return Vec::new();
    };
    let place = |point: &Allocation| {
        point
            .figures
            .as_ref()
            .map(|figures| (figures.variance.sqrt(), figures.expected_return))
    };
    let line = frontier
        .iter()
        .filter(|point| point.status == Status::Optimal)
        .filter_map(place);
    let frontier = Chart::new(
        "Efficient frontier",
        Axis::linear("volatility"),
        Axis::linear("expected return"),
    )
    .with_line("frontier", line)
    .with_dots("this portfolio", place(allocation));
    let mut charts = vec![
        frontier,
        Chart::bars(
            "Largest weights",
            "weight",
            largest_weights(portfolio, allocation, BARS),
        ),
    ];
    if !figures.factor_variances.is_empty() {
        let factors = largest(
            portfolio.factor_names(),
            &figures.factor_variances,
            BARS - 1,
        );
        let parts = [("specific", figures.specific_variance)]
            .into_iter()
            .chain(factors);
        charts.push(Chart::bars(
            "Largest parts of the variance",
            "variance",
            parts,
        ));
    }
    charts
}

/// The assets with the largest weights, long or short, the largest first.
pub(crate) fn largest_weights<'a>(
    portfolio: &'a Portfolio<'_>,
    allocation: &Allocation,
    count: usize,
) -> Vec<(&'a str, f64)> {
    largest(portfolio.asset_names(), &allocation.weights, count)
}

fn largest<'a>(names: &'a [String], values: &[f64], count: usize) -> Vec<(&'a str, f64)> {
    let mut named: Vec<_> = names
        .iter()
        .map(String::as_str)
        .zip(values.iter().copied())
        .filter(|pair| pair.1 != 0.0)
        .collect();
    named.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    named.truncate(count);
    named
}
