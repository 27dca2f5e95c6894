//! `levelcut solve` on SMPS files.

use tempfile::TempDir;

use crate::{Ran, levelcut, sample};

/// Runs on a copy of the bakery in which `from` has become `to` in the file with this extension.
fn changed(extension: &str, from: &str, to: &str, flags: &[&str]) -> Ran {
    let folder = TempDir::new().unwrap();
    for own in ["cor", "tim", "sto"] {
        let text = std::fs::read_to_string(sample(&format!("bakery.{own}"))).unwrap();
        assert!(own != extension || text.contains(from));
        let text = if own == extension {
            text.replace(from, to)
        } else {
            text
        };
        std::fs::write(folder.path().join(format!("b.{own}")), text).unwrap();
    }
    let core = folder.path().join("b.cor");
    levelcut(&[&["solve", core.to_str().unwrap(), "--quiet"], flags].concat())
}

/// Each product is a newsvendor problem, which bakes up to a quantile of its demand: 100 loaves earn
/// 155, and 30 cakes 75.
#[test]
fn the_bakery_meets_the_newsvendor_formula() {
    for part in ["cor", "tim", "sto"] {
        let ran = levelcut(&["solve", &sample(&format!("bakery.{part}")), "--quiet"]);
        assert_eq!(ran.code, Some(0), "{ran:?}");
        assert!(
            ran.stdout
                .starts_with("decision   bake_bread = 100, bake_cake = 30\n"),
            "{ran:?}"
        );
        assert!(ran.stdout.contains("objective  230\n"), "{ran:?}");
    }
    let result = levelcut(&["solve", &sample("bakery.cor"), "--json", "--quiet"]).json();
    assert_eq!(result["scenarios"], 12);
    assert_eq!(result["primal"].as_object().unwrap().len(), 2);
}

#[test]
fn a_sample_depends_on_its_seed_alone_and_its_interval_holds_the_optimum() {
    let run = |seed, threads| {
        let flags = [
            "--scenarios",
            "300",
            "--confidence",
            "0.999",
            "--json",
            "--quiet",
        ];
        let file = sample("bakery.cor");
        let mut result = levelcut(
            &[
                &["solve", &file, "--seed", seed, "--threads", threads],
                &flags[..],
            ]
            .concat(),
        )
        .json();
        result["seconds"].take();
        result
    };
    let result = run("1", "1");
    assert_eq!(result, run("1", "3"));
    assert_ne!(result["objective"], run("2", "1")["objective"]);
    let [lower, upper] = ["lower", "upper"].map(|end| result["interval"][end].as_f64().unwrap());
    assert!(
        215.0 < lower && lower < 230.0 && 230.0 < upper && upper < 245.0,
        "{lower} {upper}"
    );
}

/// All demand must be met, which needs 120 loaves and 40 cakes: more than this oven holds.
#[test]
fn an_infeasible_program_names_rows_and_scenarios() {
    let folder = TempDir::new().unwrap();
    for own in ["cor", "tim", "sto"] {
        let text = std::fs::read_to_string(sample(&format!("bakery.{own}"))).unwrap();
        let text = text
            .replace("L  bread_demand", "E  bread_demand")
            .replace("L  cake_demand", "E  cake_demand");
        std::fs::write(
            folder.path().join(format!("b.{own}")),
            text.replace("oven  200", "oven  190"),
        )
        .unwrap();
    }
    let ran = levelcut(&[
        "solve",
        folder.path().join("b.sto").to_str().unwrap(),
        "--json",
        "--quiet",
    ]);
    assert_eq!(
        (ran.code, ran.json()["status"].as_str()),
        (Some(3), Some("infeasible"))
    );
    let farkas = &ran.json()["certificate"]["farkas"];
    assert!(farkas["oven"].as_f64().unwrap() < 0.0);
    assert!(
        farkas
            .as_object()
            .unwrap()
            .keys()
            .any(|row| row.starts_with("cake_demand@"))
    );
}

#[test]
fn bad_input_gives_file_line_and_cause() {
    let third = "    sell_cake  cake_stock  NIGHT\nENDATA";
    let normal = "INDEP NORMAL\n RHS bread_stock 0 DAY 1\nENDATA";
    for (ran, words) in [
        (
            changed("tim", "bread_stock", "shelf", &[]),
            ["b.tim, line 4", "shelf"],
        ),
        (
            changed("tim", "ENDATA", third, &[]),
            ["b.tim, line 5", "two"],
        ),
        (
            changed("sto", "DAY  0.4", "DAY  0.9", &[]),
            ["b.sto, line ", "1.5"],
        ),
        (
            changed("sto", "ENDATA", normal, &[]),
            ["b.sto, line 11", "--scenarios"],
        ),
        (
            changed("", "", "", &["--one-block"]),
            ["b.cor", "--one-block"],
        ),
        (
            changed("", "", "", &["--confidence", "0.9"]),
            ["--scenarios", "required"],
        ),
        (
            levelcut(&["solve", &sample("workshops.lp"), "--scenarios", "5"]),
            ["workshops.lp", "two-stage"],
        ),
    ] {
        assert_eq!((ran.code, ran.stdout.as_str()), (Some(2), ""), "{ran:?}");
        assert!(
            words.iter().all(|word| ran.stderr.contains(word)),
            "{ran:?}"
        );
    }
}
