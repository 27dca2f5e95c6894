//! The format of UnitCommitment.jl: its versions, its repairs and its faults.

use levelcut_formats::{InputError, Source};

use levelcut_models::power::{Reading, System};

const GRID: &str = r#"{
"Parameters": {"Time horizon (h)": 1, "Time step (min)": 30},
"Buses": {
 "a": {"Load (MW)": 10},
 "b": {"Load (MW)": [20, 30]}},
"Generators": {
 "g": {"Bus": "a", "Production cost curve (MW)": [10, 20, 40], "Production cost curve ($)": [50, 150, 450],
  "Initial status (h)": -2, "Initial power (MW)": 0, "Minimum downtime (h)": 1.5, "Reserve eligibility": ["r"]}},
"Transmission lines": {
 "l": {"Source bus": "a", "Target bus": "b", "Susceptance (S)": 2}},
"Contingencies": {},
"Reserves": {"r": {"Type": "spinning", "Amount (MW)": 5}}
}"#;

fn read(old: &str, new: &str) -> Result<Reading, InputError> {
    assert!(GRID.contains(old));
    Reading::parse(&Source::from_text("grid.json", GRID.replacen(old, new, 1)))
}

#[test]
fn hours_become_periods_and_the_old_reserve_is_open_to_all() {
    let old = read(
        r#""r": {"Type": "spinning", "Amount (MW)": 5}"#,
        r#""Spinning (MW)": 5"#,
    )
    .unwrap();
    let (system, unit) = (&old.system, &old.system.units[0]);
    assert_eq!(
        (system.periods(), system.hours, old.warnings.len()),
        (2, 0.5, 0)
    );
    assert_eq!(
        (unit.minimum_up, unit.minimum_down, unit.initial_down),
        (2, 3, 4)
    );
    assert_eq!(
        (&*system.products[0].name, &*unit.products[0]),
        ("r1", "r1")
    );
}

#[test]
fn repairs_and_ignored_keys_come_with_a_warning() {
    let bent = read("450]", "250]").unwrap();
    assert_eq!(bent.system.units[0].curve[2], (40.0, 350.0));
    let low = read(r#""Bus": "a","#, r#""Bus": "a", "Startup limit (MW)": 4,"#).unwrap();
    assert_eq!(low.system.units[0].start_limit, 10.0);
    let unknown = read(
        r#""Bus": "a","#,
        r#""Bus": "a", "Ramp limit": 4, "Must run?": null,"#,
    )
    .unwrap();
    let trailing = read("5}}\n}", "5}}\n}}").unwrap();
    for (reading, word) in [
        (bent, "convex"),
        (low, "raised"),
        (unknown, "`Ramp limit`"),
        (trailing, "after the first"),
    ] {
        assert!(
            matches!(&reading.warnings[..], [only] if only.contains(word)),
            "{:?}",
            reading.warnings
        );
    }
}

#[test]
fn each_fault_is_named_with_its_line() {
    let cases = [
        (
            r#""Bus": "a""#,
            r#""Bus": "z""#,
            7,
            "`z`, which is not among the `Buses`",
        ),
        (
            "[20, 30]",
            "[20, 30, 40]",
            5,
            "3 values, but the horizon has 2",
        ),
        ("[20, 30]", r#"[20, "30"]"#, 5, "the text `30`"),
        (
            r#""Susceptance (S)": 2"#,
            r#""Susceptance (S)": 0"#,
            5,
            "in pieces",
        ),
        ("spinning", "flexiramp", 12, "`flexiramp`"),
        (
            r#""Contingencies": {}"#,
            r#""Contingencies": {"c": {"Affected lines": ["l"]}}"#,
            11,
            "loss of line `l`",
        ),
        (r#""b": {"#, r#""a": {"#, 5, "comes twice"),
        (r#"["r"]"#, r#"["s"]"#, 8, "not among the `Reserves`"),
        (
            r#""Initial power (MW)": 0,"#,
            "",
            7,
            "`Initial power (MW)` is missing",
        ),
        ("[10, 20, 40]", "[10, 50, 40]", 7, "negative or fall"),
        (r#"(min)": 30"#, r#"(min)": 45"#, 2, "divides 60"),
        (r#"(h)": 1,"#, r#"(h)": 1e9,"#, 2, "from 1 to 8784"),
    ];
    for (old, new, line, cause) in cases {
        let error = read(old, new).unwrap_err();
        assert!(
            error.to_string().contains(cause) && error.line() == Some(line),
            "{error}"
        );
    }
}

#[test]
fn a_generated_grid_is_read_back_as_it_was_written() {
    for buses in [1, 2, 7, 40] {
        let system = System::generate_grid(buses, 5, 1);
        let read = Reading::parse(&Source::from_text("grid.json", system.to_json())).unwrap();
        assert_eq!((read.system, read.warnings), (system, Vec::new()));
    }
}
