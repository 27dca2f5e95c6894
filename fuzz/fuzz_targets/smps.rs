//! The SMPS reader, on a core, a time and a stoch file with `~` between them.
#![no_main]

use levelcut_formats::Source;
use levelcut_formats::smps::{Place, Stage, TwoStage};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut parts = text.split('~');
    let [core, time, stoch] =
        ["cor", "tim", "sto"].map(|name| Source::from_text(name, parts.next().unwrap_or("")));
    let Ok(program) = TwoStage::parse(&core, &time, &stoch) else {
        return;
    };
    let lists = [program.enumerate(), program.sample(4, 0)];
    for scenario in lists.iter().flatten().flat_map(|list| list.iter().take(20)) {
        assert!(scenario.probability.is_finite() && scenario.probability >= 0.0);
        assert!(scenario.changes.is_sorted_by(|a, b| a.place < b.place));
        for change in scenario.changes {
            let (rows, columns) = (program.row_stages(), program.column_stages());
            let (stage, infinity) = match change.place {
                Place::Constant => (Stage::Second, None),
                Place::Cost(column) => (columns[column], None),
                Place::ColumnLower(column) => (columns[column], Some(f64::NEG_INFINITY)),
                Place::ColumnUpper(column) => (columns[column], Some(f64::INFINITY)),
                Place::RowLower(row) => (rows[row], Some(f64::NEG_INFINITY)),
                Place::RowUpper(row) => (rows[row], Some(f64::INFINITY)),
                Place::Entry { row, .. } => (rows[row], None),
            };
            assert_eq!(stage, Stage::Second);
            assert!(change.value.abs() < 1e20 || Some(change.value) == infinity);
        }
    }
});
