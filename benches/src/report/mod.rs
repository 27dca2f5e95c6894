//! Tables and plots, made from the results alone.

mod plots;
mod tables;

use std::fs;
use std::path::Path;

use crate::Result;
use crate::results::Results;

pub(crate) use tables::{details, finding, progress, summary};

/// The name of the results within an output folder.
pub const RESULTS: &str = "results.json";
/// The lines of a page between which its figures stand.
const MARKS: [&str; 2] = ["<!-- figures: begin -->\n", "<!-- figures: end -->"];

/// Writes the results, the plots and `report.md` into a folder.
pub fn write(results: &Results, folder: &Path) -> Result<()> {
    let text = write_figures(results, folder, "")? + &details(results);
    replace(&folder.join("report.md"), &format!("# Benchmark\n\n{text}"))
}

/// Puts the summary between the marks of `page`, and the results, `runs.md` and the plots into the folder of the
/// same name beside it.
pub fn publish(results: &Results, page: &Path) -> Result<()> {
    let name = page.display();
    let old = fs::read_to_string(page).map_err(|error| format!("cannot read {name}: {error}"))?;
    let [begin, end] = MARKS;
    let parts = old
        .split_once(begin)
        .and_then(|(head, rest)| Some((head, rest.split_once(end)?.1)));
    let (head, tail) =
        parts.ok_or_else(|| format!("{name} lacks the lines {} and {end}", begin.trim()))?;
    let prefix = format!("{}/", page.file_stem().unwrap_or_default().display());
    let folder = page.with_extension("");
    let figures = write_figures(results, &folder, &prefix)?;
    let runs = details(results).replace("### ", "## ");
    replace(
        &folder.join("runs.md"),
        &format!("# All runs\n\n{}\n", runs.trim_end()),
    )?;
    replace(page, &format!("{head}{begin}\n{figures}{end}{tail}"))
}

/// Returns the summary, followed by the plots as links that start with `prefix`.
fn write_figures(results: &Results, folder: &Path, prefix: &str) -> Result<String> {
    fs::create_dir_all(folder)?;
    replace(
        &folder.join(RESULTS),
        &(serde_json::to_string_pretty(results)? + "\n"),
    )?;
    let mut text = summary(results);
    for (name, title, chart) in plots::all(results) {
        replace(&folder.join(name), &chart.svg())?;
        text += &format!("![{title}]({prefix}{name})\n\n");
    }
    Ok(text)
}

/// An interrupted run leaves the old file or the new one.
fn replace(path: &Path, text: &str) -> Result<()> {
    let draft = path.with_extension("part");
    let written = fs::write(&draft, text).and_then(|()| fs::rename(&draft, path));
    Ok(written.map_err(|error| format!("cannot write {}: {error}", path.display()))?)
}

/// Three significant digits, or all that stand before the point.
fn number(value: f64) -> String {
    let before_point = if value > 0.0 {
        value.log10().floor() + 1.0
    } else {
        3.0
    };
    format!("{value:.*}", (3.0 - before_point).max(0.0) as usize)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::tests::record;
    use crate::results::{OURS, Verdict};

    #[test]
    fn publishing_replaces_the_figures_and_keeps_the_rest() {
        let folder = tempfile::tempdir().unwrap();
        let page = folder.path().join("speed.md");
        fs::write(
            &page,
            format!("head\n{}stale\n{}\ntail\n", MARKS[0], MARKS[1]),
        )
        .unwrap();
        let mut results = Results::default();
        results.put(record("flow:9", OURS, Verdict::Checked, &[2.0]));
        results.put(record("flow:9", "piqp", Verdict::Capped, &[25.0]));
        publish(&results, &page).unwrap();
        let text = fs::read_to_string(&page).unwrap();
        assert!(
            text.starts_with("head\n") && text.ends_with("\ntail\n") && !text.contains("stale")
        );
        assert!(
            text.contains("≥ 12.5×") && text.contains("(speed/peers.svg)"),
            "{text}"
        );
        let saved = Results::read(&folder.path().join("speed").join(RESULTS)).unwrap();
        assert_eq!(saved, results);
        publish(&saved, &page).unwrap();
        assert_eq!(fs::read_to_string(&page).unwrap(), text);
    }
}
