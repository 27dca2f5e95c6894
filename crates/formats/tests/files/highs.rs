//! Our readers against HiGHS's, entry by entry, on every model file of the data folder.

use std::path::{Path, PathBuf};

use levelcut_formats::Model;

/// HiGHS drops entries up to this size, even at its least setting.
const NEGLIGIBLE: f64 = 1e-12;

/// The lines that `highs.py` prints for the same model.
fn lines(model: &Model) -> Vec<String> {
    let bits = |value: f64| (value + 0.0).to_bits();
    let mut lines = vec![format!(
        "objective {} {}",
        model.sense().sign(),
        bits(model.constant())
    )];
    lines.extend(model.columns().iter().enumerate().map(|(index, x)| {
        let [cost, lower, upper] = [x.cost, x.lower, x.upper].map(bits);
        let (name, integer) = (model.column_name(index), u8::from(x.integer));
        format!("column {name} {cost} {lower} {upper} {integer}")
    }));
    let rows = model.rows().iter();
    lines.extend(rows.map(|row| format!("row {} {}", bits(row.lower), bits(row.upper))));
    let matrix = model.matrix().entries().map(|entry| ("entry", entry));
    let triangle = model.hessian().entries().filter(|entry| entry.0 >= entry.1);
    let entries = matrix.chain(triangle.map(|entry| ("hessian", entry)));
    let entries = entries.filter(|(_, entry)| entry.2.abs() > NEGLIGIBLE);
    lines.extend(entries.map(|(kind, (i, j, value))| format!("{kind} {i} {j} {}", bits(value))));
    lines
}

fn model_files(data: &Path) -> Vec<PathBuf> {
    let table = std::fs::read_to_string(data.join("expected.csv")).unwrap();
    let cases = table
        .lines()
        .skip(1)
        .filter(|line| !line.contains(",refused,"));
    let mut files = Vec::from_iter(cases.map(|line| data.join(line.split(',').nth(1).unwrap())));
    files.dedup();
    files
}

#[test]
#[ignore = "needs LEVELCUT_DATA"]
fn corpus_files_read_as_highs_reads_them() {
    let files = model_files(&crate::data_folder());
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/files/highs.py");
    let output = crate::python().arg(script).args(&files).output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let theirs = String::from_utf8(output.stdout).unwrap();
    let theirs = Vec::from_iter(theirs.split_terminator("\n\n"));
    assert_eq!(theirs.len(), files.len());
    let difference = |(file, theirs): (&PathBuf, &str)| {
        let ours = match Model::read(file) {
            Ok(model) => lines(&model),
            Err(error) => return Some(error.to_string()),
        };
        let ours = ours.iter().map(String::as_str).chain(["end"]);
        let (ours, theirs) = ours
            .zip(theirs.lines().chain(["end"]))
            .find(|(a, b)| a != b)?;
        Some(format!(
            "{}: we read `{ours}`, HiGHS `{theirs}`",
            file.display()
        ))
    };
    let differences = Vec::from_iter(files.iter().zip(theirs).filter_map(difference));
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}
