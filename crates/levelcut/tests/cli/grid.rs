//! `levelcut power` on a grid.

use std::fs;

use crate::{levelcut, sample};

#[test]
fn the_tables_agree_with_the_result() {
    let folder = tempfile::tempdir().unwrap();
    let output = folder.path().to_str().unwrap();
    let ran = levelcut(&[
        "power",
        &sample("grid.json"),
        "--schedule",
        "--json",
        "--output",
        output,
    ]);
    let result = ran.json();
    assert_eq!(
        (ran.code, result["status"].as_str()),
        (Some(0), Some("optimal"))
    );
    let column = |name: &str, place: usize| {
        let text = fs::read_to_string(folder.path().join(name)).unwrap();
        Vec::from_iter(
            text.lines()
                .skip(1)
                .map(|line| line.split(',').nth(place).unwrap().parse::<f64>().unwrap()),
        )
    };
    let buses = result["prices"]["buses"].as_object().unwrap().values();
    let prices = buses
        .flat_map(|prices| prices.as_array().unwrap())
        .map(|price| price.as_f64().unwrap());
    assert_eq!(column("prices.csv", 2), Vec::from_iter(prices));
    let limits = result["prices"]["flows"].as_array().unwrap().len();
    assert!(limits > 0 && column("lines.csv", 6).len() == limits);
    assert!(column("storage.csv", 4).iter().any(|&level| level > 0.0));

    let cost = result["schedule"]["cost"].as_f64().unwrap();
    let uplift: f64 = column("uplift.csv", 2).iter().sum();
    assert!((result["bound"].as_f64().unwrap() + uplift - cost).abs() < 1e-9 * cost);
    let [given, load] =
        [column("schedule.csv", 5), column("prices.csv", 4)].map(|all| all.iter().sum::<f64>());
    assert!((given - load).abs() < 1e-6 * load);
}

#[test]
fn flags_that_a_grid_cannot_honour_are_refused() {
    for flags in [
        &["--relax"][..],
        &["--method", "level"],
        &["--resume", "nothing"],
    ] {
        let ran = levelcut(&[&["power", &sample("grid.json")], flags].concat());
        assert!(
            ran.code == Some(2) && ran.stderr.contains("for a grid"),
            "{ran:?}"
        );
    }
}
