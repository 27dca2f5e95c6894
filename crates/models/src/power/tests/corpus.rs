//! The instances of pglib-uc.

use std::path::{Path, PathBuf};

use levelcut_core::{Settings, Status};

use super::audit::{assert_holds, assert_near};
use super::resolving::passes_after_a_change;
use crate::power::{Solver, System};

fn folder(name: &str) -> PathBuf {
    let data = std::env::var_os("LEVELCUT_DATA").expect("LEVELCUT_DATA names the data folder");
    Path::new(&data).join("power").join(name)
}

#[test]
#[ignore = "needs the pglib-uc files in LEVELCUT_DATA"]
fn corpus_instances_get_prices_and_a_close_schedule() {
    for (family, gap) in [("rts_gmlc", 2e-2), ("ca", 2e-3), ("ferc", 2e-3)] {
        for entry in std::fs::read_dir(folder(family)).unwrap() {
            let path = entry.unwrap().path();
            let system = System::read(&path).unwrap();
            let solver = Solver::new(&system).unwrap().with_schedule(true);
            let solved = solver
                .solve(&Settings::default().with_max_iterations(150))
                .unwrap();
            assert_eq!(solved.engine.status, Status::Optimal, "{path:?}");
            assert_holds(&system, &solved, false);
            assert!(solved.schedule.unwrap().gap <= gap, "{path:?}");
        }
    }
}

/// The optima are HiGHS's, on the whole LP.
#[test]
#[ignore = "needs the pglib-uc files in LEVELCUT_DATA"]
fn corpus_relaxations_reach_their_optima() {
    for (file, optimum) in [
        ("rts_gmlc/2020-01-27.json", 1_205_494.506_2),
        ("ca/2014-09-01_reserves_3.json", 48_392.926_18),
    ] {
        let system = System::read(folder(file)).unwrap();
        let solver = Solver::new(&system).unwrap().with_relax(true);
        let solved = solver
            .solve(&Settings::default().with_max_iterations(150))
            .unwrap();
        assert_eq!(solved.engine.status, Status::Optimal, "{file}");
        assert_holds(&system, &solved, true);
        assert_near(solved.engine.bound.unwrap(), optimum, 1.1e-6);
    }
}

#[test]
#[ignore = "needs the pglib-uc files in LEVELCUT_DATA"]
fn corpus_second_solves_take_fewer_passes_than_fresh_ones() {
    for family in ["rts_gmlc", "ca", "ferc"] {
        let (mut warm, mut cold) = (0, 0);
        for entry in std::fs::read_dir(folder(family)).unwrap() {
            let path = entry.unwrap().path();
            let passes = passes_after_a_change(&System::read(&path).unwrap());
            println!(
                "{}: {} passes against {}",
                path.display(),
                passes.0,
                passes.1
            );
            (warm, cold) = (warm + passes.0, cold + passes.1);
        }
        assert!(5 * warm <= 3 * cold, "{family}: {warm} against {cold}");
    }
}
