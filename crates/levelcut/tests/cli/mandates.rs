//! `levelcut portfolio` with a mandate, trading rules or many accounts.

use std::fs;

use tempfile::TempDir;

use crate::{Ran, levelcut};

/// Two independent assets of variance 0.04 and 0.01, with the expected returns 0.10 and 0.05.
struct Pair(TempDir);

impl Pair {
    fn new() -> Self {
        let own = Self(tempfile::tempdir().unwrap());
        own.file(
            "assets.csv",
            "asset,expected_return,Index Weight,holding\nX,0.10,30%,0.5\nY,0.05,70%,0.5\n",
        );
        own.file("covariance.csv", ",X,Y\nX,0.04,0\nY,0,0.01\n");
        own
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    fn file(&self, name: &str, text: &str) -> String {
        fs::write(self.path(name), text).unwrap();
        self.path(name)
    }

    fn solve(&self, flags: &[&str]) -> Ran {
        let [assets, covariance, out] =
            ["assets.csv", "covariance.csv", "out"].map(|name| self.path(name));
        let usual = [
            "portfolio",
            "--assets",
            &assets,
            "--covariance",
            &covariance,
            "--json",
            "--output",
            &out,
        ];
        levelcut(&[&usual[..], flags].concat())
    }
}

#[track_caller]
fn assert_near(found: &serde_json::Value, expected: f64) {
    assert!(
        (found.as_f64().unwrap() - expected).abs() < 1e-3,
        "{found}, not {expected}"
    );
}

#[test]
fn each_flag_meets_its_closed_form() {
    let pair = Pair::new();
    // Without further terms the optimum has γ·(0.04·x − 0.01·y) = 0.05.
    for (flags, weight) in [
        ("--risk-aversion 5 --benchmark index_weight", 0.5),
        (
            "--risk-aversion 0 --benchmark index_weight --max-volatility 2.2360680%",
            0.4,
        ),
        ("--risk-aversion 2 --budget 0 --min-weight -1", 0.5),
        (
            "--risk-aversion 2 --budget 0 --min-weight -1 --borrow-cost 0.01",
            0.4,
        ),
        ("--risk-aversion 0 --impact 0.05", 0.5 + 1.0 / 9.0),
        ("--max-sharpe --risk-free 4%", 0.6),
        ("--min-risk", 0.2),
        ("--risk-aversion 2 --min-trade 0.3", 0.8),
        ("--risk-aversion 2 --min-holding 0.4", 0.6),
        ("--risk-aversion 2 --fixed-cost 0.0011", 0.5),
        ("--risk-aversion 2 --fixed-cost 0.0009", 0.7),
        ("--risk-aversion 2 --max-assets 1 --integer-gap 0", 1.0),
    ] {
        let ran = pair.solve(&Vec::from_iter(flags.split(' ')));
        assert_eq!(ran.code, Some(0), "{flags}: {ran:?}");
        assert_near(&ran.json()["weights"]["X"], weight);
    }
}

#[test]
fn a_search_on_the_aversion_goes_on_from_its_checkpoint() {
    let pair = Pair::new();
    let (goal, saved) = (["--max-sharpe", "--risk-free", "4%"], pair.path("saved"));
    let stopped = pair.solve(
        &[
            &goal[..],
            &["--checkpoint", &saved, "--max-iterations", "1"],
        ]
        .concat(),
    );
    assert_eq!(stopped.code, Some(4), "{stopped:?}");
    assert_near(
        &pair
            .solve(&[&goal[..], &["--resume", &saved]].concat())
            .json()["weights"]["X"],
        0.6,
    );
}

#[test]
fn the_least_risk_needs_no_expected_returns() {
    let pair = Pair::new();
    pair.file("assets.csv", "asset\nX\nY\n");
    assert_near(
        &pair.solve(&["--target-return", "-inf"]).json()["variance"],
        0.008,
    );
    let ran = pair.solve(&[]);
    assert!(
        ran.code == Some(2) && ran.stderr.contains("--min-risk"),
        "{ran:?}"
    );
}

#[test]
fn the_cvar_is_that_of_the_rows_of_a_history() {
    let pair = Pair::new();
    let returns = pair.file(
        "returns.csv",
        "date,X,Y\n2024-01-02,-0.03,0.01\n2024-01-03,0.01,-0.01\n2024-01-04,0.02,0.02\n",
    );
    // The two losses are equal where 0.04·x − 0.01 = 0.01 − 0.02·x.
    let result = levelcut(&[
        "portfolio",
        "--returns",
        &returns,
        "--cvar",
        "90%",
        "--min-risk",
        "--json",
    ])
    .json();
    assert_near(&result["weights"]["X"], 1.0 / 3.0);
    assert!((result["cvar"].as_f64().unwrap() - 0.01 / 3.0).abs() < 1e-9);
}

#[test]
fn tax_lots_are_read_and_their_sales_written() {
    let pair = Pair::new();
    let lots = pair.file(
        "lots.csv",
        "Asset;Lot;Shares;Basis;Price;Tax rate\ny;=old;50;10,0;20;20%\nY;new;50;30;20;20%\n",
    );
    let result = pair
        .solve(&["--risk-aversion", "2", "--tax-lots", &lots])
        .json();
    // The loss is worth selling in full, and the gain not at all.
    assert_near(&result["weights"]["X"], 0.75);
    assert_near(&result["tax"], -0.025);
    assert_eq!(
        (&result["relaxation"], &result["lots"][0]["lot"]),
        (&"convex_hull".into(), &"new".into())
    );
    assert_eq!(
        fs::read_to_string(pair.path("out/lots.csv"))
            .unwrap()
            .lines()
            .count(),
        2
    );
    for (row, words) in [
        ("Z,1,1,1,0.2", "not among"),
        ("X,1,1,1,24", "tax rate"),
        ("X,-1,1,1,0.2", "shares"),
    ] {
        let lots = pair.file(
            "lots.csv",
            &format!("asset,shares,basis,price,tax_rate\n{row}\n"),
        );
        let ran = pair.solve(&["--tax-lots", &lots]);
        assert!(ran.code == Some(2) && ran.stderr.contains(words), "{ran:?}");
    }
}

#[test]
fn accounts_share_a_limit_on_their_position() {
    let pair = Pair::new();
    let accounts = pair.file(
        "accounts.csv",
        "account,size,risk_aversion,benchmark\na,1,2,\nb,3,5,index weight\n",
    );
    // Alone they hold 0.7 and 0.5 of X. A charge c on it takes off 10·c and 4·c, and Y has room.
    pair.file(
        "assets.csv",
        "asset,expected_return,index_weight,most\nX,0.10,0.3,1.98\nY,0.05,0.7,\n",
    );
    let ran = pair.solve(&["--accounts", &accounts, "--max-position", "most"]);
    let result = ran.json();
    assert_near(&result["accounts"][0]["weights"]["X"], 0.6);
    assert_near(&result["accounts"][1]["weights"]["X"], 0.46);
    assert_near(&result["position_prices"]["X"], -0.01);
    assert!(!ran.stderr.contains("not used"), "{ran:?}");
    assert_eq!(
        fs::read_to_string(pair.path("out/weights.csv"))
            .unwrap()
            .lines()
            .count(),
        5
    );
    assert_eq!(
        pair.solve(&["--accounts", &accounts, "--max-position", "1"])
            .code,
        Some(3)
    );
}
