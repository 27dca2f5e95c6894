//! What each section means, on a sample that is small enough to work out on paper.

use levelcut_formats::smps::Place::*;
use levelcut_formats::smps::Stage::{First, Second};

use crate::*;

fn sample() -> TwoStage {
    try_parse(CORE, TIME, STOCH).unwrap()
}

#[test]
fn independent_variables_combine_and_blocks_inherit_from_their_first_outcome() {
    let scenario = |probability, demand, cost, upper| {
        let changes = [
            (Cost(BUY), cost),
            (ColumnUpper(BUY), upper),
            (RowLower(DEMAND), demand),
        ];
        (probability, changes.to_vec())
    };
    let expected = [
        scenario(0.125, 20.0, 6.0, 15.0),
        scenario(0.09375, 20.0, 7.0, 15.0),
        scenario(0.03125, 20.0, 6.0, 5.0),
        scenario(0.375, 40.0, 6.0, 15.0),
        scenario(0.28125, 40.0, 7.0, 15.0),
        scenario(0.09375, 40.0, 6.0, 5.0),
    ];
    assert_eq!(enumerated(&sample()), expected);
    assert_eq!(sample().enumerate().unwrap().get(6), None);
    assert!(sample().warnings().is_empty());
}

#[test]
fn scenarios_inherit_from_their_parent() {
    let program = with(
        "SCENARIOS\n SC a 'ROOT' 0.5 LATER\n bake cost 2 flour 3\n SC b a 0.25\n bake cost 9\n \
         SC c b 0.125 LATER\n bake flour 0\n SC d ROOT 0.125 LATER",
    );
    let entry = Entry {
        row: FLOUR,
        column: BAKE,
    };
    let scenario =
        |probability, cost, flour| (probability, vec![(Cost(BAKE), cost), (entry, flour)]);
    let expected = [
        scenario(0.5, 2.0, 3.0),
        scenario(0.25, 9.0, 3.0),
        scenario(0.125, 9.0, 0.0),
        (0.125, vec![]),
    ];
    assert_eq!(enumerated(&program), expected);
}

#[test]
fn every_kind_of_element_has_its_place() {
    let entry = |row, column| Entry { row, column };
    for (modifier, line, changes) in [
        (
            "",
            "limits flour 7",
            &[(RowLower(FLOUR), 7.0), (RowUpper(FLOUR), 7.0)][..],
        ),
        (
            "",
            "rhs shift 7",
            &[(RowLower(SHIFT), 3.0), (RowUpper(SHIFT), 7.0)],
        ),
        (
            "",
            "RHS1 demand -1e30",
            &[(RowLower(DEMAND), f64::NEG_INFINITY)],
        ),
        ("", "RHS cost 7", &[(Constant, -7.0)]),
        ("", "ovens shift -7", &[(entry(SHIFT, OVENS), -7.0)]),
        ("", "buy flour 7", &[(entry(FLOUR, BUY), 7.0)]),
        ("", "LO buy 7", &[(ColumnLower(BUY), 7.0)]),
        (
            "",
            "FX any bake 7",
            &[(ColumnLower(BAKE), 7.0), (ColumnUpper(BAKE), 7.0)],
        ),
        ("", "bake note 7", &[]),
        ("", "RHS budget 10", &[]),
        ("REPLACE", "buy cost 7", &[(Cost(BUY), 7.0)]),
        (
            "ADD",
            "RHS shift 7",
            &[(RowLower(SHIFT), 9.0), (RowUpper(SHIFT), 13.0)],
        ),
        ("MULTIPLY", "bake flour 7", &[(entry(FLOUR, BAKE), 14.0)]),
        ("MULTIPLY", "UP box buy 0.5", &[(ColumnUpper(BUY), 10.0)]),
    ] {
        for sections in [
            format!("INDEP DISCRETE {modifier}\n {line} 1"),
            format!("INDEP DISCRETE {modifier}\n {line} LATER 1"),
            format!("BLOCKS DISCRETE {modifier}\n BL b LATER 1\n {line}"),
            format!("SCENARIOS DISCRETE {modifier}\n SC s ROOT 1 LATER\n {line}"),
        ] {
            assert_eq!(
                enumerated(&with(&sections)),
                [(1.0, changes.to_vec())],
                "{sections}"
            );
        }
    }
}

#[test]
fn stages_are_given_by_their_start_or_one_by_one() {
    assert_eq!(sample().row_stages(), [First, Second, Second, Second]);
    assert_eq!(sample().column_stages(), [First, Second, Second]);
    let no_first_row = try_parse(CORE, &TIME.replace("demand", "budget"), STOCH).unwrap();
    assert_eq!(no_first_row.row_stages(), [Second; 4]);
    let time = "TIME\nPERIODS EXPLICIT\n A\n B\nROWS\n cost A\n budget A\n demand B\n flour A\n shift B\n\
                COLUMNS\n buy B\n ovens A\n bake A\nENDATA";
    let explicit = try_parse(CORE, time, STOCH).unwrap();
    assert_eq!(explicit.row_stages(), [First, Second, First, Second]);
    assert_eq!(explicit.column_stages(), [First, First, Second]);
}

#[test]
fn other_spellings_give_the_same_scenarios() {
    let spellings: [fn(&str) -> String; 8] = [
        |text| text.replace(' ', "\t"),
        |text| text.replace("\n ", "\n"),
        |text| text.replace('\n', " \r\n\r\n* a remark\n  * another\n"),
        |text| text.to_lowercase(),
        |text| text.replace("buy", "BL"),
        |text| text.replace("buy", "UP"),
        |text| text.replace("buy", "BLOCKS").replace("bake ", "TIME "),
        |text| text.replace("buy", "7"),
    ];
    for spell in spellings {
        let program = try_parse(&spell(CORE), &spell(TIME), &spell(STOCH));
        let program = program.unwrap_or_else(|error| panic!("{error}\n{}", spell(STOCH)));
        assert_eq!(
            enumerated(&program),
            enumerated(&sample()),
            "{}",
            spell(STOCH)
        );
    }
}

#[test]
fn names_with_spaces_stand_in_fixed_columns() {
    let core = "NAME\nROWS\n N  COST\n G  ROW 1\nCOLUMNS\n    COL 1     ROW 1     1\n    COL 2     ROW 1     1\nENDATA";
    let time = "TIME\nPERIODS\n    COL 1     COST                     T1\n    COL 2     ROW 1                    T2\nENDATA";
    let stoch = "STOCH\nINDEP\n    RHS       ROW 1     4              T2        1\nENDATA";
    let program = try_parse(core, time, stoch).unwrap();
    assert_eq!(enumerated(&program), [(1.0, vec![(RowLower(0), 4.0)])]);
}

#[test]
fn rounded_probabilities_are_used_as_written() {
    for (second, sum) in [(0.49995, "0.99995"), (0.5002, "1.0002"), (0.49, "0.99")] {
        let program = with(&format!("INDEP\n RHS demand 1 0.5\n RHS demand 2 {second}"));
        assert_eq!(enumerated(&program)[1].0, second);
        assert!(program.warnings()[0].starts_with("sto, line 3: "));
        assert!(program.warnings()[0].contains(&format!("sum to {sum},")));
    }
}

#[test]
fn doubtful_lines_warn_once() {
    for (sections, words) in [
        (
            "INDEP\n RIGHT demand 1 0.5\n RIGHT demand 2 0.5",
            "`RIGHT` is no column",
        ),
        (
            "INDEP\n RHS demand 1 T9 0.5\n RHS demand 2 T9 0.5",
            "period `T9`",
        ),
        ("INDEP", "nothing is random"),
        ("INDEP\n RHS demand 1 1\nENDATA", "after `ENDATA`"),
    ] {
        let program = with(sections);
        assert!(
            matches!(program.warnings(), [only] if only.contains(words)),
            "{sections}"
        );
    }
}
