//! `--report`: one page with the summary and its charts, which needs no other file and no script.

use std::io::{self, Write};
use std::path::Path;

use levelcut::chart::{Axis, Chart};
use levelcut::{Progress, Seconds};

use super::{Outcome, Sense};

/// A value this many times further from the last one than is typical would flatten its line.
const FAR_OFF: f64 = 100.0;

const HEAD: &str = r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<style>
body { font: 15px/1.4 system-ui, sans-serif; color: #222; background: #fff; max-width: 820px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.2em; overflow-wrap: anywhere }
th { text-align: left; vertical-align: top; font-weight: normal; color: #666; padding: 0 1.5em 0 0; white-space: nowrap }
td { font-variant-numeric: tabular-nums; overflow-wrap: anywhere }
figure { margin: 2em 0; break-inside: avoid }
svg { width: 100%; height: auto }
footer { color: #666 }
</style>"#;

pub(super) fn write(out: &mut dyn Write, outcome: &Outcome, charts: &[Chart]) -> io::Result<()> {
    let title = escape(&command_line());
    writeln!(
        out,
        "{HEAD}\n<title>{title}</title>\n<h1>{title}</h1>\n<table>"
    )?;
    for (label, text) in outcome.summary() {
        writeln!(
            out,
            "<tr><th>{}</th><td>{}</td></tr>",
            escape(label),
            escape(&text)
        )?;
    }
    writeln!(out, "</table>")?;
    for chart in charts {
        writeln!(out, "<figure>\n{}</figure>", chart.svg())?;
    }
    let version = env!("CARGO_PKG_VERSION");
    writeln!(out, "<footer>levelcut {version}</footer>\n</html>")
}

/// The command that made the report. Folders are left out, since reports get passed around.
fn command_line() -> String {
    let words = std::env::args_os().map(|word| {
        let name = Path::new(&word).file_name().unwrap_or(&word);
        name.to_string_lossy().into_owned()
    });
    words.collect::<Vec<_>>().join(" ")
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

/// Bound and objective, then gap and violation, by iteration.
pub(super) fn convergence(history: &[Progress], sense: Sense) -> [Chart; 2] {
    let line = |pick: fn(&Progress) -> Option<f64>| {
        history
            .iter()
            .filter_map(move |step| Some((step.iteration as f64, pick(step)?)))
    };
    let values = |pick| {
        line(pick)
            .map(|(x, y)| (x, sense.apply(y)))
            .collect::<Vec<_>>()
    };
    let (mut bound, mut objective) = (values(|step| step.bound), values(|step| step.objective));
    let mut title = "Bound and objective".to_owned();
    if drop_far_off(&mut bound) | drop_far_off(&mut objective) {
        title += " (far-off values left out)";
    }
    [
        Chart::new(title, Axis::whole("iteration"), Axis::linear("value"))
            .with_line("bound", bound)
            .with_line("objective", objective),
        Chart::new(
            "Gap and violation, where not zero",
            Axis::whole("iteration"),
            Axis::log("relative size"),
        )
        .with_line("gap", line(|step| step.gap))
        .with_line("violation", line(|step| step.violation)),
    ]
}

/// Returns whether it dropped any point.
fn drop_far_off(points: &mut Vec<(f64, f64)>) -> bool {
    let Some(&(_, last)) = points.last() else {
        return false;
    };
    let mut distances: Vec<_> = points.iter().map(|point| (point.1 - last).abs()).collect();
    distances.sort_by(f64::total_cmp);
    let reach = last.abs().max(FAR_OFF * distances[distances.len() / 2]);
    points.retain(|point| (point.1 - last).abs() <= reach);
    points.len() < distances.len()
}

pub(super) fn time(seconds: &Seconds) -> Chart {
    let rest = (seconds.total - seconds.blocks - seconds.master).max(0.0);
    let parts = [
        ("blocks", seconds.blocks),
        ("master problems", seconds.master),
        ("the rest", rest),
    ];
    Chart::bars("Where the time went", "seconds", parts)
}
