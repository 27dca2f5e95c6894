//! `levelcut solve` and `levelcut inspect`.

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{Ran, levelcut, sample};

/// Two knapsacks hold one item each, or one and a half if items can be cut.
const KNAPSACKS: &str = "max\n 3 a + 3 b + 2 c + 2 d\nst\n left: 2 a + 2 b <= 3\n \
    right: 2 c + 2 d <= 3\n all: a + b + c + d <= 2.5\nbinary\n a b c d\nend\n";
const KNAPSACK_BLOCKS: &str = "NBLOCKS 2\nBLOCK 1\nleft\nBLOCK 2\nright\n";

fn write(folder: &TempDir, name: &str, text: &str) -> String {
    let path = folder.path().join(name);
    std::fs::write(&path, text).unwrap();
    path.to_str().unwrap().to_owned()
}

fn solve(model: &str, blocks: &str, flags: &[&str]) -> Ran {
    let folder = TempDir::new().unwrap();
    let (model, blocks) = (
        write(&folder, "m.lp", model),
        write(&folder, "m.dec", blocks),
    );
    levelcut(&[&["solve", &model, "--dec", &blocks, "--quiet"], flags].concat())
}

#[track_caller]
fn assert_near(value: &Value, expected: f64) {
    let error = (value.as_f64().unwrap() - expected).abs();
    assert!(error <= 1e-4 * expected.abs().max(1.0), "{value}");
}

/// Each workshop makes 10 tables and 20 chairs, as HiGHS finds too.
#[test]
fn the_sample_is_solved_alike_by_its_blocks_and_as_one() {
    let (model, blocks) = (sample("workshops.lp"), sample("workshops.dec"));
    let split = levelcut(&["solve", &model, "--dec", &blocks, "--json"]);
    let whole = levelcut(&["solve", &model, "--json", "--all-duals"]);
    assert_eq!((split.code, whole.code), (Some(0), Some(0)));
    assert!(whole.stderr.contains("one block") && !split.stderr.contains("one block"));
    for (result, blocks, duals) in [(split.json(), 2, 1), (whole.json(), 1, 5)] {
        assert_eq!(result["relaxation"], Value::Null);
        assert_eq!(result["blocks"], blocks);
        assert_eq!(result["dual"].as_object().unwrap().len(), duals);
        assert_near(&result["objective"], 3400.0);
        assert_near(&result["bound"], 3400.0);
        assert_near(&result["dual"]["timber"], 10.0);
    }
}

#[test]
fn integers_give_the_hull_unless_relaxed() {
    let hull = solve(KNAPSACKS, KNAPSACK_BLOCKS, &["--json"]).json();
    assert_eq!(hull["relaxation"], "convex_hull");
    assert_near(&hull["bound"], 5.0);
    let relaxed = solve(KNAPSACKS, KNAPSACK_BLOCKS, &["--json", "--relax"]).json();
    assert_eq!(relaxed["relaxation"], "continuous");
    assert_near(&relaxed["bound"], 6.5);
    assert_near(&relaxed["dual"]["all"], 2.0);
    let summary = solve(KNAPSACKS, KNAPSACK_BLOCKS, &[]).stdout;
    assert!(summary.contains("not an integer solution"), "{summary}");
    for (limit, is_whole) in [("3", true), ("1.5", false)] {
        let summary = solve(&KNAPSACKS.replace("2.5", limit), KNAPSACK_BLOCKS, &[]).stdout;
        assert_eq!(summary.contains("solves the integer model"), is_whole);
    }
}

#[test]
fn models_without_an_optimum_exit_with_3_and_a_certificate() {
    let crowded = KNAPSACKS.replace("<= 2.5", ">= 2.5");
    let ran = solve(&crowded, KNAPSACK_BLOCKS, &["--json"]);
    assert_eq!(
        (ran.code, &ran.json()["status"]),
        (Some(3), &json!("infeasible"))
    );
    assert!(ran.json()["certificate"]["conflict"]["rows"]["all"].as_f64() > Some(0.0));
    let endless = "max\n a\nst\n left: a >= 1\n right: c >= 1\n all: a - c = 0\nend\n";
    let ran = solve(endless, KNAPSACK_BLOCKS, &["--json"]);
    assert_eq!(
        (ran.code, &ran.json()["status"]),
        (Some(3), &json!("unbounded"))
    );
    assert!(ran.json()["certificate"]["direction"]["c"].as_f64() > Some(0.0));
}

#[test]
fn an_early_stop_exits_with_4_and_a_valid_bound() {
    let flags = ["--json", "--relax", "--max-iterations", "1"];
    let ran = solve(KNAPSACKS, KNAPSACK_BLOCKS, &flags);
    assert_eq!(
        (ran.code, &ran.json()["status"]),
        (Some(4), &json!("iteration_limit"))
    );
    assert!(ran.json()["bound"].as_f64() >= Some(6.5));
}

#[test]
fn bad_input_exits_with_2_and_names_the_place() {
    let unknown_row = KNAPSACK_BLOCKS.replace("right", "wrong");
    for (model, blocks, words) in [
        (
            KNAPSACKS,
            &*unknown_row,
            "m.dec, line 5: unknown row `wrong`",
        ),
        (
            &KNAPSACKS.replace("2.5", "2,5"),
            KNAPSACK_BLOCKS,
            "m.lp, line 6",
        ),
        (&KNAPSACKS.replace("end\n", ""), KNAPSACK_BLOCKS, "cut off"),
        (
            &KNAPSACKS.replace("binary", "semis"),
            KNAPSACK_BLOCKS,
            "semi-continuous",
        ),
        (
            &KNAPSACKS.replace("3 a", "[ a^2 ]"),
            KNAPSACK_BLOCKS,
            "m.lp: non-convex",
        ),
    ] {
        let ran = solve(model, blocks, &["--json"]);
        assert_eq!((ran.code, &*ran.stdout), (Some(2), ""), "{ran:?}");
        assert!(ran.stderr.contains(words), "{ran:?}");
    }
}

#[test]
fn inspect_writes_a_structure_that_solve_takes() {
    let folder = TempDir::new().unwrap();
    let (model, blocks) = (sample("workshops.lp"), write(&folder, "found.dec", ""));
    let found = levelcut(&["inspect", &model, "--json", "--write-dec", &blocks]).json();
    let counts = ["rows", "columns", "blocks", "coupling_rows"].map(|key| found[key].clone());
    assert_eq!(counts, [5, 4, 2, 1]);
    let output = folder.path().to_str().unwrap();
    let solved = levelcut(&[
        "solve", &model, "--dec", &blocks, "--json", "--output", output,
    ]);
    assert_eq!(solved.json()["blocks"], 2);
    let table = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(table("primal.csv").lines().count(), 5);
    assert!(table("dual.csv").contains("timber,"));
}

#[test]
fn inspect_does_not_overwrite_its_model() {
    let folder = TempDir::new().unwrap();
    let model = write(&folder, "m.lp", KNAPSACKS);
    assert_eq!(
        levelcut(&["inspect", &model, "--write-dec", &model]).code,
        Some(2)
    );
    assert_eq!(std::fs::read_to_string(&model).unwrap(), KNAPSACKS);
}
