//! `levelcut power`.

use std::fs;

use levelcut::power::{System, Unit};

use crate::{Ran, levelcut};

fn power(system: &System, flags: &[&str]) -> Ran {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, system.to_json()).unwrap();
    levelcut(&[&["power", file.path().to_str().unwrap()], flags].concat())
}

fn flexible(name: &str, price: f64) -> Unit {
    Unit::new(name, [(0.0, 0.0), (200.0, 200.0 * price)])
}

/// The hull buys half of the lumpy unit and costs 750. A schedule cannot use it and costs 1750,
/// which the search proves to be the best.
#[test]
fn the_summary_measures_a_schedule_from_the_bound() {
    let system = System::new([35.0])
        .with_unit(Unit::new("small", [(10.0, 500.0), (50.0, 2500.0)]).with_must_run(true))
        .with_unit(Unit::new("lumpy", [(50.0, 500.0)]));
    let ran = power(&system, &["--schedule"]);
    assert!(ran.stdout.contains("cost 1750, at most 0.000"), "{ran:?}");
}

#[test]
fn a_unit_ramps_from_an_output_outside_its_range() {
    let unit = |price: f64, power: f64| {
        Unit::new("odd", [(50.0, 50.0 * price), (100.0, 100.0 * price)])
            .with_ramps(30.0, 30.0)
            .initially_on(power, 5)
    };
    // The cheap unit rises to 60 and 90 MW, and the dear one falls to 90 and 60 MW.
    for (unit, cost) in [
        (unit(10.0, 30.0), 150.0 * 10.0 + 50.0 * 20.0),
        (unit(30.0, 120.0), 150.0 * 30.0 + 50.0 * 20.0),
    ] {
        let system = System::new([100.0; 2])
            .with_unit(unit)
            .with_unit(flexible("other", 20.0));
        let ran = power(&system, &["--schedule", "--json"]);
        let found = ran.json()["schedule"]["cost"].as_f64().unwrap();
        assert!((found - cost).abs() < 0.05, "{ran:?}");
        assert!(ran.stderr.contains("outside its range"), "{ran:?}");
    }
}

#[test]
fn an_infeasible_system_has_no_prices() {
    let folder = tempfile::tempdir().unwrap();
    let system = System::new([100.0, 300.0]).with_unit(flexible("only", 20.0));
    let output = folder.path().to_str().unwrap();
    let ran = power(&system, &["--json", "--output", output]);
    assert_eq!(ran.code, Some(3), "{ran:?}");
    assert!(ran.json()["prices"].is_null() && ran.json()["reason"].is_string());
    assert!(!folder.path().join("prices.csv").exists());
}
