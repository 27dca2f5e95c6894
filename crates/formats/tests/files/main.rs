//! Model files and decomposition files, from text to model, and the detection of structure.

mod decomposition;
mod detection;
mod highs;
mod lp;
mod mps;
mod mutation;
mod writers;

use levelcut_formats::{InputError, Model, Source};

const INF: f64 = f64::INFINITY;

fn try_parse(text: &str) -> Result<Model, InputError> {
    Model::parse(&Source::from_text("file", text))
}

fn parse(text: &str) -> Model {
    try_parse(text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

#[track_caller]
fn assert_refused<T>(result: Result<T, InputError>, line: usize, words: &str) {
    let error = result.err().expect("the input should be refused");
    assert_eq!(error.file(), Some("file"), "{error}");
    assert_eq!(error.line(), Some(line), "{error}");
    assert!(error.to_string().contains(words), "{error}");
}

fn column_limits(model: &Model) -> Vec<(f64, f64)> {
    model.columns().iter().map(|x| (x.lower, x.upper)).collect()
}

fn row_limits(model: &Model) -> Vec<(f64, f64)> {
    model.rows().iter().map(|r| (r.lower, r.upper)).collect()
}

#[test]
fn a_model_built_in_code_is_checked() {
    let fault = |change: fn(&mut levelcut_formats::ModelBuilder)| {
        let mut model = Model::builder();
        model.add_column(1.0, 0.0, 1.0);
        model.add_row(0.0, 1.0, [(0, 1.0)]);
        change(&mut model);
        model.build().unwrap_err().to_string()
    };
    assert!(fault(|m| m.add_entry(1, 0, 1.0)).contains("entry at (1, 0)"));
    assert!(fault(|m| m.add_product(0, 7, 1.0)).contains("entry at (0, 7)"));
    assert!(fault(|m| m.add_entry(0, 0, f64::NAN)).contains("entry NaN in row `r0`"));
    assert!(fault(|m| m.add_product(0, 0, INF)).contains("coefficient inf"));
    assert!(fault(|m| _ = m.add_column(0.0, f64::NAN, 1.0)).contains("`x1` has the limits"));
    assert!(fault(|m| _ = m.add_row(INF, INF, [])).contains("`r1` has the limits"));
    assert!(fault(|m| m.set_row_names(["a", "b"])).contains("2 row names"));
}

fn data_folder() -> std::path::PathBuf {
    let folder = std::env::var_os("LEVELCUT_DATA");
    folder.expect("LEVELCUT_DATA names the data folder").into()
}

/// `LEVELCUT_PYTHON` names a Python that has highspy.
fn python() -> std::process::Command {
    let python = std::env::var_os("LEVELCUT_PYTHON").unwrap_or("python3".into());
    let mut command = std::process::Command::new(python);
    command.arg("-B");
    command
}
