//! The results as charts.

use std::fmt::Display;
use std::path::Path;

use levelcut::chart::{Axis, Chart};

use super::number;
use crate::case::{Case, Input};
use crate::replay::WORKERS;
use crate::results::{OURS, Results};

type Line = (String, Vec<(f64, f64)>);

/// The file name, title and chart of every plot that has data.
pub(super) fn all(results: &Results) -> Vec<(&'static str, &'static str, Chart)> {
    type Draw = fn(&str, &Results) -> Option<Chart>;
    let plots: [(_, _, Draw); 4] = [
        ("peers.svg", "Times faster than the fastest peer", peers),
        ("threads.svg", "Measured speed-up", threads),
        ("forecast.svg", "Simulated speed-up", forecast),
        ("sizes.svg", "Time by size", sizes),
    ];
    let drawn = |(name, title, draw): (_, _, Draw)| Some((name, title, draw(title, results)?));
    plots.into_iter().filter_map(drawn).collect()
}

/// Bars from 1, so that a loss points to the left.
fn peers(title: &str, results: &Results) -> Option<Chart> {
    let (mut names, mut bars) = (Vec::new(), [Vec::new(), Vec::new()]);
    for comparison in results.comparisons() {
        if let Some(ratio) = comparison.ratio() {
            let (place, is_open) = (names.len() as f64, comparison.is_open());
            let sign = if is_open { "≥" } else { "" };
            names.push(format!(
                "{}  {sign}{}×",
                short_name(&comparison.ours.case),
                number(ratio)
            ));
            bars[usize::from(is_open)].push([(1.0, place - 0.35), (ratio, place + 0.35)]);
        }
    }
    let is_empty = names.is_empty();
    let chart = Chart::new(
        title,
        Axis::log("the peer's time over ours"),
        Axis::named(names).reversed(),
    );
    let series = ["peer finished", "all peers stopped"].into_iter().zip(bars);
    let series = series.filter(|(_, bars)| !bars.is_empty());
    (!is_empty).then(|| series.fold(chart, |chart, (name, bars)| chart.with_boxes(name, bars)))
}

/// A file goes by its folder, or by its name if it has none.
fn short_name(case: &Case) -> String {
    match &case.input {
        Input::File(path) if path.extension().is_some_and(|ending| ending == "json") => {
            let folder = path.parent().and_then(|folder| folder.file_name());
            format!(
                "{}:{}",
                case.suite,
                folder.unwrap_or(path.as_os_str()).display()
            )
        }
        Input::File(path) => format!("{}:{}", case.suite, stem(path)),
        Input::Sample(path, count) => format!("{}:{}@{count}", case.suite, stem(path)),
        Input::Sizes(_) => case.to_string(),
    }
}

fn stem(path: &Path) -> impl Display {
    path.file_stem().unwrap_or_default().display()
}

fn threads(title: &str, results: &Results) -> Option<Chart> {
    let line = |case: &Case| {
        let one = results.get(case, OURS, 1)?.checked()?.seconds;
        let runs = results.ours().filter(|record| record.case == *case);
        let points =
            runs.filter_map(|run| Some((run.threads as f64, one / run.checked()?.seconds)));
        Some((short_name(case), points.collect()))
    };
    let single = results.ours().filter(|record| record.threads == 1);
    let chart = Chart::new(title, Axis::whole("threads"), Axis::linear("speed-up"));
    with_lines(chart, single.filter_map(|record| line(&record.case)))
}

fn forecast(title: &str, results: &Results) -> Option<Chart> {
    let lines = results.forecasts().map(|(case, forecast)| {
        let points = WORKERS.map(|workers| (workers as f64, forecast.speed_up(workers)));
        (short_name(case), points.to_vec())
    });
    let chart = Chart::new(
        title,
        Axis::whole("simulated workers"),
        Axis::linear("speed-up"),
    );
    with_lines(chart, lines)
}

fn sizes(title: &str, results: &Results) -> Option<Chart> {
    let mut lines: Vec<((Case, usize), Line)> = Vec::new();
    for record in results.ours() {
        let Some((size, run)) = record.case.size().zip(record.checked()) else {
            continue;
        };
        let (family, point) = (
            (record.case.resized(1), record.threads),
            (size as f64, run.seconds),
        );
        match lines.iter_mut().find(|line| line.0 == family) {
            Some((_, line)) => line.1.push(point),
            None => lines.push((family, (record.case.suite.to_string(), vec![point]))),
        }
    }
    let chart = Chart::new(title, Axis::log("blocks, or assets"), Axis::log("seconds"));
    with_lines(chart, lines.into_iter().map(|line| line.1))
}

/// `None` unless some line has two points.
fn with_lines(chart: Chart, lines: impl Iterator<Item = Line>) -> Option<Chart> {
    let mut lines = lines.filter(|line| line.1.len() > 1).peekable();
    lines.peek()?;
    Some(lines.fold(chart, |chart, (name, mut points)| {
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        chart.with_line(name, points)
    }))
}
