//! Finding the three files from the name of one.

use std::io::Write;

use levelcut_formats::smps::is_smps;
use tempfile::TempDir;

use crate::*;

/// A folder with these files, packed where their names say so.
fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let file = std::fs::File::create(folder.path().join(name)).unwrap();
        let mut writer: Box<dyn Write> = match name.rsplit('.').next() {
            Some("gz") => Box::new(flate2::write::GzEncoder::new(file, Default::default())),
            Some("bz2") => Box::new(bzip2::write::BzEncoder::new(file, Default::default())),
            _ => Box::new(file),
        };
        writer.write_all(text.as_bytes()).unwrap();
    }
    folder
}

fn scenario_count(folder: &TempDir, name: &str) -> Result<usize, InputError> {
    Ok(TwoStage::read(folder.path().join(name))?
        .enumerate()?
        .count())
}

#[test]
fn any_file_leads_to_the_others() {
    for [core, time, stoch] in [
        ["a.cor", "a.tim", "a.sto"],
        ["v1.2.core.gz", "v1.2.time", "v1.2.stoch.bz2"],
        ["A.COR", "A.TIM", "A.STO"],
    ] {
        let folder = folder(&[(core, CORE), (time, TIME), (stoch, STOCH)]);
        for name in [core, time, stoch] {
            assert!(is_smps(name));
            assert_eq!(scenario_count(&folder, name), Ok(6));
        }
    }
    assert!(!["a.mps", "a.lp.gz", "cor", "a.gz"].iter().any(is_smps));
}

#[test]
fn a_list_names_the_files_or_shares_their_stem() {
    for list in ["", "a.mps\na.tim\nwet year.sto\n", "* c\na.mps a.sto a.tim"] {
        let stochs = [("a.sto", STOCH), ("wet year.sto.gz", STOCH)];
        let folder = folder(
            &[
                [("a.smps", list), ("a.mps", CORE)],
                stochs,
                [("a.tim", TIME); 2],
            ]
            .concat(),
        );
        assert_eq!(scenario_count(&folder, "a.smps"), Ok(6), "{list}");
    }
}

#[test]
fn a_missing_file_is_named() {
    let folder = folder(&[
        ("a.cor", CORE),
        ("a.sto", STOCH),
        ("b.smps", "a.cor\nb.tim\na.sto"),
        ("c.smps", "a.cor\na.sto"),
        ("d.smps", "a.cor\na.sto\na.sto"),
    ]);
    for (name, words) in [
        ("a.sto", "a.sto: the time file `a.tim` is missing; put it"),
        ("a.tim", "a.tim: no such file"),
        ("a.txt", "a.txt: this is not the name of an SMPS file"),
        ("b.smps", "b.smps, line 2: the time file `b.tim` is missing"),
        (
            "c.smps",
            "c.smps, line 2: expected the names of three files",
        ),
        ("d.smps", "d.smps, line 3: `a.sto` is a second stoch file"),
    ] {
        let error = scenario_count(&folder, name).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}
