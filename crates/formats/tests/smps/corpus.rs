//! Public programs, against the independent reader `models/smps.py` that lies beside the data folder.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use levelcut_formats::Model;
use levelcut_formats::smps::Stage;

use crate::*;

/// The programs with more scenarios than this are compared on a sample.
const MOST_COMPARED: usize = 1000;

fn models_folder() -> PathBuf {
    let data = std::env::var_os("LEVELCUT_DATA").expect("LEVELCUT_DATA names the data folder");
    Path::new(&data).join("../models")
}

/// Has the other reader write the extensive form as `out.mps`, and its scenarios as `out.sto`.
fn convert(stem: &Path, out: &Path, sample: bool) {
    let mut python = Command::new(std::env::var_os("LEVELCUT_PYTHON").unwrap_or("python3".into()));
    python
        .arg("-B")
        .args([&models_folder().join("smps.py"), stem, out]);
    let output = python
        .args(sample.then_some("--scenarios=20"))
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
}

/// Every number of a model by its place.
fn numbers(model: &Model) -> BTreeMap<Place, f64> {
    let mut numbers = BTreeMap::new();
    for (j, x) in model.columns().iter().enumerate() {
        let limits = [
            (Place::ColumnLower(j), x.lower),
            (Place::ColumnUpper(j), x.upper),
        ];
        numbers.extend(limits.into_iter().chain([(Place::Cost(j), x.cost)]));
    }
    for (i, row) in model.rows().iter().enumerate() {
        numbers.extend([
            (Place::RowLower(i), row.lower),
            (Place::RowUpper(i), row.upper),
        ]);
    }
    let entries = model.matrix().entries();
    numbers.extend(entries.map(|(row, column, value)| (Place::Entry { row, column }, value)));
    numbers
}

/// The numbers of the extensive form: the first stage, then the second once for each scenario.
fn extensive_form(program: &TwoStage) -> BTreeMap<Place, f64> {
    let split = |stages: &[Stage]| {
        let first = stages.partition_point(|&stage| stage == Stage::First);
        let second = stages.len() - first;
        move |index, scenario: usize| match index < first {
            true => index,
            false => index + scenario * second,
        }
    };
    let (row_at, column_at) = (split(program.row_stages()), split(program.column_stages()));
    let (core, mut whole) = (numbers(program.core()), BTreeMap::new());
    for (k, (probability, changes)) in enumerated(program).into_iter().enumerate() {
        for (place, value) in core.clone().into_iter().chain(changes) {
            let weight = match place {
                Place::Cost(j) if program.column_stages()[j] == Stage::Second => probability,
                _ => 1.0,
            };
            let place = match place {
                Place::Constant => place,
                Place::Cost(j) => Place::Cost(column_at(j, k)),
                Place::ColumnLower(j) => Place::ColumnLower(column_at(j, k)),
                Place::ColumnUpper(j) => Place::ColumnUpper(column_at(j, k)),
                Place::RowLower(i) => Place::RowLower(row_at(i, k)),
                Place::RowUpper(i) => Place::RowUpper(row_at(i, k)),
                Place::Entry { row, column } => Place::Entry {
                    row: row_at(row, k),
                    column: column_at(column, k),
                },
                _ => unreachable!("the files change nothing else"),
            };
            whole.insert(place, weight * value);
        }
    }
    whole.retain(|place, value| *value != 0.0 || !matches!(place, Place::Entry { .. }));
    whole
}

#[test]
#[ignore = "needs LEVELCUT_DATA"]
fn corpus_programs_have_the_extensive_form_of_another_reader() {
    let files = std::fs::read_dir(models_folder().join("data/smps")).unwrap();
    let files = files.map(|file| file.unwrap().path());
    let cores = Vec::from_iter(files.filter(|path| path.extension().is_some_and(|it| it == "cor")));
    assert!(!cores.is_empty());
    for core in cores {
        let folder = tempfile::tempdir().unwrap();
        let out = folder.path().join("out");
        let mut program = TwoStage::read(&core).unwrap();
        let is_large = !program
            .enumerate()
            .is_ok_and(|all| all.count() <= MOST_COMPARED);
        convert(&core.with_extension(""), &out, is_large);
        if is_large {
            // The samples differ, but they must change the same places.
            let places = |scenarios: Scenarios| {
                Vec::from_iter(scenarios.get(0).unwrap().changes.iter().map(|it| it.place))
            };
            let ours = places(program.sample(1, 0).unwrap());
            program = TwoStage::read(out.with_extension("sto")).unwrap();
            assert_eq!(ours, places(program.enumerate().unwrap()), "{core:?}");
        }
        let theirs = numbers(&Model::read(out.with_extension("mps")).unwrap());
        let ours = extensive_form(&program);
        assert_eq!(ours.len(), theirs.len(), "{core:?}");
        for (ours, theirs) in ours.into_iter().zip(theirs) {
            let is_close = ours.1 == theirs.1 || (ours.1 / theirs.1 - 1.0).abs() < 1e-12;
            assert!(
                ours.0 == theirs.0 && is_close,
                "{core:?}: {ours:?} and {theirs:?}"
            );
        }
    }
}
