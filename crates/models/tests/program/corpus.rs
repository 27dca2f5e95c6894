//! Public models against the optima in the data folder's `expected.csv`.

use std::path::PathBuf;

use levelcut_core::{Settings, Status};
use levelcut_formats::{Decomposition, Model, Structure};
use levelcut_models::program::{Solved, Solver};

#[derive(serde::Deserialize)]
struct Case {
    set: String,
    file: String,
    dec: String,
    flags: String,
    optimum: String,
}

fn data_folder() -> PathBuf {
    let folder = std::env::var_os("LEVELCUT_DATA");
    folder.expect("LEVELCUT_DATA names the data folder").into()
}

/// Solves every chosen case with the decomposition that `split` gives, or else by detection.
fn check(is_chosen: fn(&Case) -> bool, split: fn(&Case, &Model) -> Option<Decomposition>) {
    let mut table = csv::Reader::from_path(data_folder().join("expected.csv")).unwrap();
    let cases = Vec::from_iter(table.deserialize().map(Result::unwrap).filter(is_chosen));
    assert!(!cases.is_empty());
    let fault = |case: &Case| {
        let mut model = match (Model::read(data_folder().join(&case.file)), &*case.optimum) {
            (Err(_), "refused") => return None,
            (model, _) => model.unwrap(),
        };
        if case.flags.contains("--relax") {
            model = model.relaxed();
        }
        let solver = match split(case, &model) {
            Some(decomposition) => Solver::new(&model, &decomposition).unwrap(),
            None => Solver::detect(&model).unwrap().0,
        };
        let solved = solver.solve(&Settings::default().with_max_iterations(2000));
        let solved = solved.unwrap();
        let (status, objective, bound) = (solved.status, solved.objective, solved.bound);
        (!is_right(&model, &solved, &case.optimum))
            .then(|| format!("{}: {status} at {objective:?}, bound {bound:?}", case.file))
    };
    let faults = Vec::from_iter(cases.iter().filter_map(fault));
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

fn is_right(model: &Model, solved: &Solved, optimum: &str) -> bool {
    let (Ok(optimum), Status::Optimal) = (optimum.parse::<f64>(), solved.status) else {
        return solved.status.to_string() == optimum;
    };
    let above = |value: Option<f64>| {
        model.sense().sign() * (value.unwrap() - optimum) / optimum.abs().max(1.0)
    };
    above(solved.objective).abs() <= 1e-5 && (-1e-5..=2e-7).contains(&above(solved.bound))
}

#[test]
#[ignore = "needs LEVELCUT_DATA"]
fn corpus_models_solve_by_their_authors_blocks() {
    check(
        |case| matches!(&*case.set, "dec" | "hull" | "formats") && !case.dec.is_empty(),
        |case, model| Some(Decomposition::read(data_folder().join(&case.dec), model).unwrap()),
    );
}

#[test]
#[ignore = "needs LEVELCUT_DATA"]
fn corpus_models_solve_without_a_decomposition() {
    check(|case| case.set != "hull", |_, _| None);
}

#[test]
#[ignore = "needs LEVELCUT_DATA"]
fn corpus_flows_solve_by_their_commodities() {
    check(
        |case| case.file.contains("ken-") || case.file.contains("pds-02"),
        |_, model| Some(Structure::detect(model).unwrap().decomposition),
    );
}
