//! Good files read back exactly, and bad ones are refused with their place.

use levelcut_formats::{InputError, Source};

use crate::power::{Reading, System, Unit};

fn parse(text: &str) -> Result<System, InputError> {
    System::parse(&Source::from_text("fleet.json", text))
}

/// Its units stand on lines 6 and 7.
fn sample() -> String {
    let unit = |name| Unit::new(name, [(10.0, 100.0), (50.0, 900.0)]);
    System::new([30.0, 40.0])
        .with_unit(unit("a"))
        .with_unit(unit("b").initially_on(20.0, 3))
        .to_json()
}

#[test]
fn a_written_system_reads_back() {
    let system = System::generate(20, 30, 5);
    assert_eq!(parse(&system.to_json()).unwrap(), system);
    assert_ne!(System::generate(20, 30, 6), system);
}

#[test]
fn numbers_and_flags_read_as_data_frames_write_them() {
    let text = sample()
        .replace("\"must_run\":0", "\"must_run\":false")
        .replace("\"lag\":1", "\"lag\":1.0");
    assert_ne!(text, sample());
    assert_eq!(parse(&text), parse(&sample()));
}

#[test]
fn a_fault_is_named_with_its_line() {
    let cases = [
        ("\"demand\"", "\"load\"", None, "missing field `demand`"),
        (
            "\"ramp_up_limit\":50.0,",
            "",
            Some(6),
            "missing field `ramp_up_limit` in `thermal_generators`.`a`",
        ),
        ("[30.0,40.0]", "[30.0,NaN]", Some(3), "`demand[1]`"),
        ("[30.0,40.0]", "[30.0,1e300]", Some(3), "in period 2"),
        (
            "[30.0,40.0]",
            "[30.0]",
            Some(3),
            "`demand` has 1 values, but `time_periods` is 2",
        ),
        (
            "\"lag\":1",
            "\"lag\":1.5",
            Some(6),
            "a whole number of periods",
        ),
        ("\"b\":", "\"a\":", None, "unit `a`: the name is used twice"),
        (
            "maximum\":50.0",
            "maximum\":5.0",
            Some(6),
            "unit `a`: `power_output_minimum` (10) is above",
        ),
        (
            "t0\":20.0",
            "t0\":170.0",
            Some(7),
            "unit `b`: it is on at first",
        ),
        (
            "t0\":0.0",
            "t0\":15.0",
            Some(6),
            "unit `a`: it is off at first",
        ),
    ];
    for (good, bad, line, cause) in cases {
        let error = parse(&sample().replacen(good, bad, 1)).unwrap_err();
        assert!(
            error.cause().contains(cause) && line.is_none_or(|line| error.line() == Some(line)),
            "{error}"
        );
        assert_eq!(error.file(), Some("fleet.json"));
    }
}

#[test]
fn reserves_and_renewable_plants_may_be_left_out() {
    let (reserves, plants) = (
        "\"reserves\": [0.0,0.0],",
        "\"renewable_generators\": {\n }",
    );
    for (new_reserves, new_plants) in [
        ("", "\"name\": \"fleet\""),
        ("\"reserves\": null,", "\"renewable_generators\": null"),
        ("\"reserves\": [],", "\"renewable_generators\": []"),
    ] {
        assert!(sample().contains(reserves) && sample().contains(plants));
        let text = sample().replace(reserves, new_reserves);
        assert_eq!(parse(&text.replace(plants, new_plants)), parse(&sample()));
    }
}

#[test]
fn an_oddity_gets_one_warning_with_its_line() {
    let warnings = |text: &str| {
        let source = Source::from_text("fleet.json", text);
        Reading::parse(&source).unwrap().warnings
    };
    assert!(warnings(&sample()).is_empty());
    assert!(warnings(&System::generate(200, 4, 1).to_json()).is_empty());
    for (plain, odd, line, text) in [
        (
            r#"{"mw":50.0"#,
            r#"{"mw":30,"cost":800},{"mw":50.0"#,
            6,
            "500.00 at 30 MW, not 800 (likewise `b`)",
        ),
        (r#""mw":50.0"#, r#""mw":40"#, 6, "ends at 40 MW"),
        (
            "startup_limit\":50.0",
            "startup_limit\":5",
            6,
            "never start,",
        ),
        (
            "shutdown_limit\":50.0",
            "shutdown_limit\":5",
            6,
            "never stop",
        ),
        ("t0\":20.0", "t0\":70", 7, "outside its range of 10 to 50"),
        (
            r#""must_run""#,
            r#""name":"a","in_service":false,"bus":{"id":1},"must_run""#,
            6,
            "no effect: `bus`, `in_service`",
        ),
        (r#""lag""#, r#""fuel":2,"lag""#, 6, "no effect: `fuel`"),
        (r#""reserves""#, r#""reserve""#, 4, "no effect: `reserve`"),
    ] {
        let found = warnings(&sample().replace(plain, odd));
        let place = format!("fleet.json, line {line}: ");
        assert!(
            matches!(&found[..], [only] if only.starts_with(&place) && only.contains(text)),
            "{found:?}"
        );
    }
}

#[test]
fn a_file_of_egret_is_refused_by_name() {
    for text in [
        r#"{"system": {"time_keys": ["1"]}, "elements": {"generator": {}}}"#,
        r#"{"elements": {"generator": {"a": {"p_max": Infinity}}}, "system": {}}"#,
    ] {
        assert!(parse(text).unwrap_err().cause().contains("Egret"));
    }
}

#[test]
fn a_file_that_ends_anywhere_is_cut_off() {
    let text = sample();
    for end in 1..text.trim_end().len() {
        let error = parse(&text[..end]).unwrap_err();
        assert!(error.cause().contains("cut off"), "{error}");
    }
}
