//! Good files read back exactly, and bad ones are refused with their place.

use levelcut_formats::{InputError, Source};

use crate::power::{System, Unit};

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
            "t0\":70.0",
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
fn a_file_that_ends_anywhere_is_cut_off() {
    let text = sample();
    for end in 1..text.trim_end().len() {
        let error = parse(&text[..end]).unwrap_err();
        assert!(error.cause().contains("cut off"), "{error}");
    }
}
