//! Bad input is refused with file, line, cause and remedy.

use crate::*;

#[track_caller]
fn assert_refused<T>(result: Result<T, InputError>, file: &str, line: usize, words: &str) {
    let error = result
        .err()
        .unwrap_or_else(|| panic!("not refused: {words}"));
    assert_eq!(
        (error.file(), error.line()),
        (Some(file), Some(line)),
        "{error}"
    );
    assert!(
        error.to_string().contains(words) && error.remedy().is_some(),
        "{error}"
    );
}

#[test]
fn faults_of_the_time_file() {
    for (from, to, line, words) in [
        ("demand", "demands", 4, "unknown row `demands`"),
        ("bake d", "Bake d", 4, "unknown column `Bake`"),
        ("ENDATA", " buy shift LAST\nENDATA", 5, "has 3 stages"),
        (" bake demand LATER\n", "", 4, "has 1 stage,"),
        (" LATER", "", 4, "`column row period`"),
        ("ovens cost", "buy cost", 4, "begins before the first"),
        (
            "demand",
            "flour",
            4,
            "row `demand` of the first stage holds column `bake`",
        ),
        ("bake demand ", "", 5, "row `budget` is in no stage"),
        (
            "ENDATA",
            "ROWS\n flour SOON\nENDATA",
            6,
            "unknown period `SOON`",
        ),
        (
            "ENDATA",
            "ROWS\n flour NOW\n flour LATER\nENDATA",
            7,
            "other stage already",
        ),
        ("PERIODS LP\n", "", 2, "in no section"),
        ("TIME", "STOCH", 1, "unknown section `STOCH`"),
        ("ENDATA", "", 4, "cut off"),
    ] {
        assert_refused(
            try_parse(CORE, &TIME.replace(from, to), STOCH),
            "tim",
            line,
            words,
        );
    }
}

#[test]
fn faults_of_the_stoch_file() {
    for (sections, line, words) in [
        ("INDEP GAMMA", 2, "`GAMMA`"),
        ("INDEP LOGNORM", 2, "`LOGNORM`"),
        ("BLOCKS MVNORMAL", 2, "`MVNORMAL`"),
        ("BLOCKS NORMAL", 2, "`NORMAL`"),
        ("CHANCE", 2, "`CHANCE` sections"),
        ("INDEPENDENT DISCRETE", 2, "unknown section"),
        (" RHS demand 1 1", 2, "in no section"),
        (
            "INDEP\n RHS demand 1 0.5\n RHS demand 2 0.4",
            3,
            "sum to 0.9;",
        ),
        ("BLOCKS\n BL b 0.7\n BL b 0.7", 3, "sum to 1.4;"),
        ("SCENARIOS\n SC s ROOT 0", 3, "sum to 0;"),
        ("INDEP\n RHS demand 1 -0.5", 3, "not a probability"),
        ("INDEP\n RHS demand 1 0,5", 3, "without commas"),
        ("INDEP\n RHS demand 1", 3, "[period] probability"),
        ("INDEP\n RHS need 1 1", 3, "unknown row `need`"),
        ("INDEP\n bye cost 1 1", 3, "unknown column `bye`"),
        (
            "INDEP\n RHS flour 1 1\n bye demand 1 1",
            4,
            "unknown column `bye`",
        ),
        ("INDEP\n UP box bye 1 1", 3, "unknown column `bye`"),
        ("INDEP\n BV box buy 1 1", 3, "type `BV`"),
        ("INDEP\n spans shift 1 1", 3, "random ranges"),
        ("INDEP\n RHS budget 1 1", 3, "first stage"),
        ("INDEP NORMAL\n ovens cost 5 1", 3, "first stage"),
        ("INDEP\n buy cost 1e20 1", 3, "infinite"),
        ("INDEP\n RHS demand inf 1", 3, "infinite"),
        ("INDEP MULTIPLY\n buy flour inf 1", 3, "infinite"),
        ("INDEP ADD\n UP box bake 1 1", 3, "no finite value"),
        ("INDEP NORMAL\n buy cost 1 -1", 3, "negative"),
        ("INDEP NORMAL\n buy cost 1 1e40", 3, "infinite"),
        ("INDEP UNIFORM\n buy cost 2 1", 3, "empty"),
        ("INDEP UNIFORM\n UP box buy 2 inf", 3, "infinite"),
        ("INDEP\n FX box buy 1 1\n UP box buy 1 1", 4, "line 3 sets"),
        (
            "INDEP NORMAL\n buy cost 1 1\nBLOCKS\n BL b 1\n buy cost 1",
            6,
            "line 3 sets",
        ),
        (
            "BLOCKS\n BL b 1\n buy cost 1\n buy cost 2",
            5,
            "line 4 sets",
        ),
        ("BLOCKS\n buy cost 1", 3, "`BL` line"),
        ("SCENARIOS\n SC s s 1", 3, "unknown scenario `s`"),
        ("SCENARIOS\n SC s ROOT 0.5\n SC s ROOT 0.5", 4, "already"),
    ] {
        assert_refused(try_with(sections), "sto", line, words);
    }
}

#[test]
fn a_fault_of_the_core_names_the_core() {
    assert_refused(
        try_parse(&CORE.replace("ENDATA\n", ""), TIME, STOCH),
        "cor",
        21,
        "cut off",
    );
}

#[test]
fn what_cannot_be_enumerated_can_be_sampled() {
    let blocks = |count: usize, outcomes: usize| {
        let block = |index| format!("\n BL b{index} {}", 1.0 / outcomes as f64).repeat(outcomes);
        with(&format!(
            "BLOCKS{}",
            String::from_iter((0..count).map(block))
        ))
    };
    assert_eq!(blocks(7, 10).enumerate().unwrap().count(), 10_000_000);
    for (program, line, words) in [
        (blocks(24, 2), 49, "has 16777216 scenarios"),
        (blocks(80, 10), 73, "has about 1.0e80 scenarios"),
        (blocks(2000, 2), 49, "has about 1.1e602 scenarios"),
        (with("INDEP UNIFORM\n buy cost 1 2"), 3, "continuous"),
    ] {
        assert_refused(program.enumerate(), "sto", line, words);
        assert_eq!(program.sample(3, 0).unwrap().iter().len(), 3);
        assert!(program.sample(0, 0).is_err());
    }
}
