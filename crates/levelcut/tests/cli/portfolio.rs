//! `levelcut portfolio`.

use std::fs;

use crate::{Ran, levelcut, sample};

fn factor_model(more: &[&str]) -> Ran {
    let files = ["assets", "exposures", "factor_covariance", "groups"].map(|name| {
        (
            format!("--{}", name.replace('_', "-")),
            sample(&format!("portfolio/{name}.csv")),
        )
    });
    let files = files.iter().flat_map(|(flag, path)| [flag.as_str(), path]);
    levelcut(&Vec::from_iter(
        ["portfolio"]
            .into_iter()
            .chain(files)
            .chain(more.iter().copied()),
    ))
}

#[test]
fn two_assets_meet_their_closed_form() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).display().to_string();
    fs::write(path("a.csv"), "asset,expected_return\nX,0.10\n=Y,0.05\n").unwrap();
    fs::write(path("c.csv"), ",X,=Y\nX,0.04,0\n=Y,0,0.01\n").unwrap();
    let files = [
        "portfolio",
        "--assets",
        &path("a.csv"),
        "--covariance",
        &path("c.csv"),
        "--json",
        "--output",
        &path("out"),
    ];
    // At the optimum γ·(0.04·x − 0.01·(1 − x)) = 0.05, unless a limit or the target decides.
    for (flags, weight) in [
        (&["--risk-aversion", "2"][..], 0.7),
        (&["--min-weight", "-inf", "--max-weight", "inf"], 1.2),
        (&["--max-weight", "60%"], 0.6),
        (
            &[
                "--min-weight",
                "-1",
                "--max-weight",
                "2",
                "--max-leverage",
                "1.2",
            ],
            1.1,
        ),
        (&["--target-return", "0.075", "--method", "newton"], 0.5),
    ] {
        let ran = levelcut(&[&files, flags].concat());
        let result = ran.json();
        assert_eq!(ran.code, Some(0), "{ran:?}");
        let variance = 0.04 * weight * weight + 0.01 * (1.0 - weight) * (1.0 - weight);
        for (found, expected) in [
            (&result["weights"]["X"], weight),
            (&result["variance"], variance),
            (&result["expected_return"], 0.05 + 0.05 * weight),
        ] {
            assert!(
                (found.as_f64().unwrap() - expected).abs() < 1e-6,
                "{flags:?}: {result}"
            );
        }
    }
    let table = fs::read_to_string(path("out/weights.csv")).unwrap();
    assert!(
        table.starts_with("asset,weight,holding,trade,limit_price\nX,0.")
            && table.contains("\n'=Y,"),
        "{table}"
    );
}

/// In percent the returns of `A` have the mean 1 and the variance 4. `B` has 2 and 2 on its own
/// dates, and the covariance is 0, so the least risk has a third in `A`.
#[test]
fn returns_in_percent_with_a_late_listing_meet_their_closed_form() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "Date,A,B\n1,4,\n2,0,1\n3,0,3\n4,0,\n").unwrap();
    let flags = "--returns-unit percent --gaps pairwise --target-return -inf --json";
    let words = ["portfolio", "--returns", file.path().to_str().unwrap()];
    let ran = levelcut(&Vec::from_iter(words.into_iter().chain(flags.split(' '))));
    let result = ran.json();
    for (found, expected) in [
        (&result["weights"]["A"], 1.0 / 3.0),
        (&result["expected_return"], 2.52 * 5.0 / 3.0),
    ] {
        assert!((found.as_f64().unwrap() - expected).abs() < 1e-4, "{ran:?}");
    }
}

#[test]
fn a_frontier_comes_with_its_tables_and_its_picture() {
    let folder = tempfile::tempdir().unwrap();
    let (output, report) = (
        folder.path().display().to_string(),
        folder.path().join("report.html"),
    );
    let ran = factor_model(&[
        "--frontier",
        "5",
        "--max-turnover",
        "0.6",
        "--json",
        "--output",
        &output,
        "--report",
        report.to_str().unwrap(),
    ]);
    let result = ran.json();
    assert_eq!(ran.code, Some(0), "{ran:?}");
    assert!(result["turnover"].as_f64().unwrap() <= 0.6 + 1e-6);
    let returns = Vec::from_iter(
        result["frontier"]
            .as_array()
            .unwrap()
            .iter()
            .map(|point| point["expected_return"].as_f64().unwrap()),
    );
    assert!(returns.len() == 5 && returns.is_sorted(), "{returns:?}");
    for (name, rows) in [
        ("weights", 12),
        ("limits", 5),
        ("factors", 3),
        ("frontier", 5),
    ] {
        assert_eq!(
            fs::read_to_string(folder.path().join(format!("{name}.csv")))
                .unwrap()
                .lines()
                .count(),
            rows + 1,
            "{name}"
        );
    }
    let page = fs::read_to_string(report).unwrap();
    assert!(page.contains("Efficient frontier") && page.contains("Largest weights"));
}

#[test]
fn conflicts_and_bad_usage_have_their_exit_codes() {
    let ran = factor_model(&["--target-return", "0.09", "--max-turnover", "0.05"]);
    assert!(
        ran.code == Some(3) && ran.stdout.contains("the turnover limit"),
        "{ran:?}"
    );
    assert_eq!(factor_model(&["--risk-model", "sample"]).code, Some(2));
    assert_eq!(factor_model(&["--risk-aversion", "-1"]).code, Some(2));
    let ran = levelcut(&[
        "portfolio",
        "--prices",
        &sample("portfolio/prices.csv"),
        "--risk-model",
        "pca:13",
    ]);
    assert!(
        ran.code == Some(2) && ran.stderr.contains("at most 12 principal components"),
        "{ran:?}"
    );
}
