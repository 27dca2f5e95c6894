//! The results as Markdown tables that also read well in a terminal.

use super::number;
use crate::forecast::Forecast;
use crate::replay::WORKERS;
use crate::results::{Comparison, Finding, OURS, Record, Results, Target, Verdict};

/// What stands for a figure that is not known.
const NONE: &str = "–";

/// Every table that has a row.
pub(crate) fn tables(results: &Results) -> String {
    let mut text = format!("Measured on {}.", results.machine);
    if !results.peers.is_empty() {
        text += &format!(" Peers: {}.", results.peers);
    }
    text += "\n\n";
    let mut add = |title: &str, header: &str, rows: Vec<Vec<String>>| {
        if !rows.is_empty() {
            text += &format!("### {title}\n\n{}\n", table(header, rows));
        }
    };
    let peers = || {
        results
            .records
            .iter()
            .filter(|record| record.solver != OURS)
    };
    let is_lost = |comparison: &Comparison<'_>| {
        comparison
            .ratio()
            .is_none_or(|ratio| ratio < 1.0 && !comparison.is_open())
    };
    let header = "case|nonzeros|threads|levelcut|fastest peer|its time|times faster";
    let (lost, won): (Vec<_>, Vec<_>) = results.comparisons().partition(is_lost);
    add(
        "Against the fastest peer",
        header,
        won.iter().map(comparison).collect(),
    );
    add(
        "Cases that we lose",
        header,
        lost.iter().map(comparison).collect(),
    );
    add(
        "Goals",
        "case|figure|goal|measured|verdict",
        results.findings.iter().map(finding).collect(),
    );
    add(
        "Runs of levelcut",
        "case|blocks|threads|time|spread|MiB|iterations|in blocks|master|other|idle",
        results.ours().map(our_run).collect(),
    );
    add(
        "Runs of the peers",
        "case|peer|threads|time|spread|MiB|iterations",
        peers().map(peer_run).collect(),
    );
    add(
        "Growth with size",
        "from|to|size|time|memory",
        results.growth().filter_map(growth).collect(),
    );
    let (checks, forecasts): (Vec<_>, Vec<_>) = (results.forecasts())
        .map(|(case, forecast)| (case.to_string(), forecast))
        .map(|(case, forecast)| {
            (
                two_threads(&case, &forecast),
                many_workers(&case, &forecast),
            )
        })
        .unzip();
    add(
        "Two threads, real and simulated",
        "case|real speed-up|simulated, blocks only|passes: simulated time over real|parallel share between passes",
        checks,
    );
    let workers = Vec::from_iter(many().map(|workers| workers.to_string())).join("|");
    add(
        "Simulated speed-up (in brackets: blocks only)",
        &format!("case \\ workers|{workers}"),
        forecasts,
    );
    text
}

fn table(header: &str, rows: Vec<Vec<String>>) -> String {
    let header: Vec<String> = header.split('|').map(str::to_owned).collect();
    let escaped = |row: Vec<String>| {
        row.iter()
            .map(|cell| cell.replace('|', "\\|").replace('<', "\\<"))
            .collect()
    };
    let mut rows: Vec<Vec<String>> = [header].into_iter().chain(rows).map(escaped).collect();
    let width = |column: usize| {
        rows.iter()
            .map(|row| row[column].chars().count())
            .fold(3, usize::max)
    };
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    rows.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());
    let line = |row: &Vec<String>| {
        let cells = row
            .iter()
            .zip(&widths)
            .map(|(cell, &width)| format!("{cell:width$}"));
        format!("| {} |\n", Vec::from_iter(cells).join(" | "))
    };
    rows.iter().map(line).collect()
}

fn comparison(comparison: &Comparison<'_>) -> Vec<String> {
    let Comparison { ours, peer } = comparison;
    let (sign, name) = match comparison.is_open() {
        true => ("≥ ", "none finished"),
        false => ("", &*peer.solver),
    };
    vec![
        ours.case.to_string(),
        or_none(peer.nonzeros.map(|count| count.to_string())),
        ours.threads.to_string(),
        time(ours),
        name.to_owned(),
        time(peer),
        or_none(
            comparison
                .ratio()
                .map(|ratio| format!("{sign}{}", times(ratio))),
        ),
    ]
}

pub(crate) fn finding(finding: &Finding) -> Vec<String> {
    let (sign, target) = match finding.target {
        Target::AtLeast(least) => ("≥", least),
        Target::AtMost(most) => ("≤", most),
    };
    let open = if finding.is_open { "≥ " } else { "" };
    vec![
        finding.case.to_string(),
        finding.what.clone(),
        format!("{sign} {}", (target * 100.0).round() / 100.0),
        or_none(
            finding
                .figure
                .map(|figure| format!("{open}{}", number(figure))),
        ),
        finding.verdict().to_owned(),
    ]
}

/// One line about a record that has just been measured.
pub(crate) fn progress(record: &Record) -> String {
    let Record {
        case,
        solver,
        threads,
        ..
    } = record;
    format!("{case}  {solver} on {threads}: {}", time(record))
}

fn our_run(record: &Record) -> Vec<String> {
    let sample = record
        .median
        .sample
        .as_ref()
        .filter(|sample| sample.blocks > 0);
    let shares = sample.map(|sample| sample.split(record.threads));
    let share = |part: usize| or_none(shares.map(|shares| percent(shares[part])));
    let blocks = or_none(sample.map(|sample| sample.blocks.to_string()));
    let cells = [record.case.to_string(), blocks].into_iter();
    cells
        .chain(effort(record))
        .chain((0..4).map(share))
        .collect()
}

fn peer_run(record: &Record) -> Vec<String> {
    let names = [record.case.to_string(), record.solver.clone()];
    names.into_iter().chain(effort(record)).collect()
}

fn effort(record: &Record) -> [String; 5] {
    let spread = match record.times[..] {
        [first, .., last] => format!(
            "{} of {}",
            percent((last - first) / record.median.seconds),
            record.times.len()
        ),
        _ => NONE.to_owned(),
    };
    let iterations = Some(record.median.iterations).filter(|&count| count > 0);
    [
        record.threads.to_string(),
        time(record),
        spread,
        or_none(record.median.peak_mib.map(|peak| format!("{peak:.0}"))),
        or_none(iterations.map(|count| count.to_string())),
    ]
}

fn growth((small, large): (&Record, &Record)) -> Option<Vec<String>> {
    let (from, to) = (small.checked()?, large.checked()?);
    Some(vec![
        small.case.to_string(),
        large.case.to_string(),
        times(large.case.size()? as f64 / small.case.size()? as f64),
        times(to.seconds / from.seconds),
        or_none(
            to.peak_mib
                .zip(from.peak_mib)
                .map(|(to, from)| times(to / from)),
        ),
    ])
}

fn two_threads(case: &str, forecast: &Forecast<'_>) -> Vec<String> {
    vec![
        case.to_owned(),
        times(forecast.one.seconds / forecast.two.seconds),
        times(forecast.blocks_only(2)),
        number(forecast.replay_over_real()),
        percent(forecast.parallel_share()),
    ]
}

fn many() -> impl Iterator<Item = usize> {
    WORKERS.into_iter().filter(|&workers| workers >= 8)
}

fn many_workers(case: &str, forecast: &Forecast<'_>) -> Vec<String> {
    let cell = |workers| {
        format!(
            "{:.1}× ({:.1}×)",
            forecast.with_master(workers),
            forecast.blocks_only(workers)
        )
    };
    [case.to_owned()]
        .into_iter()
        .chain(many().map(cell))
        .collect()
}

fn time(record: &Record) -> String {
    let seconds = number(record.median.seconds);
    match &record.median.verdict {
        Verdict::Checked => format!("{seconds} s"),
        Verdict::Capped => format!("over {seconds} s"),
        Verdict::Refused(why) => format!("{why} after {seconds} s"),
        Verdict::Crashed(why) => format!("failed: {why}"),
    }
}

fn times(ratio: f64) -> String {
    format!("{}×", number(ratio))
}

fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}

fn or_none(text: Option<String>) -> String {
    text.unwrap_or_else(|| NONE.to_owned())
}
