//! The results as Markdown tables that also read well in a terminal.

use super::number;
use crate::case::Case;
use crate::replay::{Replay, SERVER, WORKERS};
use crate::results::{Comparison, Finding, OURS, Record, Results, Target, Verdict};

/// What stands for a figure that is not known.
const NONE: &str = "–";

/// The figures that a reader of the docs needs.
pub(crate) fn summary(results: &Results) -> String {
    let mut text = format!("Measured on {}.", results.machine);
    if !results.peers.is_empty() {
        text += &format!(" Peers: {}.", results.peers);
    }
    let is_lost = |comparison: &Comparison<'_>| {
        comparison
            .ratio()
            .is_none_or(|ratio| ratio < 1.0 && !comparison.is_open())
    };
    let (lost, won): (Vec<_>, Vec<_>) = results.comparisons().partition(is_lost);
    let is_public = |own: &&Comparison<'_>| own.ours.case.is_public();
    let (public, generated): (Vec<_>, Vec<_>) = won.iter().partition(is_public);
    let race = "case|nonzeros|levelcut|MiB|fastest peer|its time|times faster";
    let many = Vec::from_iter(many().map(|workers| workers.to_string())).join("|");
    let scaling = format!("case|1 thread|2 threads|speed-up|serial|simulated: 2|{many}|no limit");
    let forecasts = results.forecasts();
    let sections = [
        section("Public models", race, public.into_iter().map(comparison)),
        section(
            "Generated models",
            race,
            generated.into_iter().map(comparison),
        ),
        section("Cases that we lose", race, lost.iter().map(comparison)),
        section(
            "Threads, measured and simulated",
            &scaling,
            forecasts.map(|(case, replay)| threads(results, case, replay)),
        ),
        section(
            "Growth with size",
            "from|to|size|time|memory",
            results.growth().filter_map(growth),
        ),
    ];
    text + "\n\n" + &sections.concat()
}

/// The verdicts on the goals, every record, and the profile of each forecast.
pub(crate) fn details(results: &Results) -> String {
    let peers = (results.records.iter()).filter(|record| record.solver != OURS);
    let places = results.forecasts().flat_map(|(case, replay)| {
        (replay.profile.iter()).map(move |(place, seconds)| {
            let share = percent(seconds / replay.on(SERVER));
            vec![case.to_string(), place.clone(), share]
        })
    });
    let sections = [
        section(
            "Goals",
            "case|figure|goal|measured|verdict",
            results.findings.iter().map(finding),
        ),
        section(
            "Runs of levelcut",
            "case|threads|time|spread|MiB|iterations|in blocks|master|other",
            results.ours().map(our_run),
        ),
        section(
            "Runs of the peers",
            "case|peer|threads|time|spread|MiB|iterations",
            peers.map(peer_run),
        ),
        section(
            &format!("Where the time of {SERVER} simulated workers goes"),
            "case|parallel region, or the serial work before it|share",
            places,
        ),
    ];
    sections.concat()
}

/// Nothing if it has no rows.
fn section(title: &str, header: &str, rows: impl Iterator<Item = Vec<String>>) -> String {
    match Vec::from_iter(rows) {
        rows if rows.is_empty() => String::new(),
        rows => format!("### {title}\n\n{}\n", table(header, rows)),
    }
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
        time(ours),
        or_none(ours.median.peak_mib.map(|peak| format!("{peak:.0}"))),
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
    let sample = (record.median.sample.as_ref()).filter(|sample| sample.iterations > 0);
    let share = |part: usize| or_none(sample.map(|sample| percent(sample.split()[part])));
    let cells = [record.case.to_string()].into_iter().chain(effort(record));
    cells.chain((0..3).map(share)).collect()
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

fn many() -> impl Iterator<Item = usize> {
    WORKERS.into_iter().filter(|&workers| workers >= 8)
}

fn threads(results: &Results, case: &Case, replay: &Replay) -> Vec<String> {
    let measured = |threads| or_none(results.get(case, OURS, threads).map(time));
    let cells = [
        case.to_string(),
        measured(1),
        measured(2),
        or_none(results.speed_up(case).map(times)),
        format!("{:.1}%", 100.0 * replay.alone / replay.on(1)),
    ];
    let simulated = [2]
        .into_iter()
        .chain(many())
        .map(|own| replay.speed_up(own));
    let simulated = simulated.chain([replay.on(1) / replay.span]);
    cells.into_iter().chain(simulated.map(times)).collect()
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
