//! What Gurobi, PuLP and OR-Tools write. The expected values are those of the models as one would
//! state them in these programs.

use levelcut_formats::{Model, Sense};

use crate::{INF, assert_refused, column_limits, parse, row_limits, try_parse};

pub(crate) const GUROBI: &str = include_str!("samples/gurobi.lp");
pub(crate) const PULP: &str = include_str!("samples/pulp.lp");

fn names(model: &Model) -> Vec<String> {
    let columns = 0..model.columns().len();
    columns.map(|j| model.column_name(j).into()).collect()
}

fn costs(model: &Model) -> Vec<f64> {
    model.columns().iter().map(|x| x.cost).collect()
}

fn integers(model: &Model) -> Vec<String> {
    let columns = names(model).into_iter().zip(model.columns());
    (columns.filter_map(|(name, x)| x.integer.then_some(name))).collect()
}

#[track_caller]
fn assert_warns(model: &Model, words: &str) {
    let warnings = model.warnings();
    assert!(
        warnings.len() == 1 && warnings[0].contains(words),
        "{warnings:?}"
    );
}

#[test]
fn gurobi_names_hold_signs() {
    let model = parse(GUROBI);
    assert_eq!(
        names(&model),
        ["gen", "Kiel-Oslo", "week-1", "2031-05", "R+D", "inf"]
    );
    assert_eq!(costs(&model), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
    assert_eq!(integers(&model), ["gen", "Kiel-Oslo", "2031-05"]);
    assert_eq!(column_limits(&model)[2], (-INF, 7.0));
    assert_eq!(column_limits(&model)[4..], [(-INF, INF), (0.0, 9.0)]);
    assert_eq!(row_limits(&model), [(-1.0, INF), (-INF, 5.0), (-INF, 8.0)]);
    assert_eq!(model.row_name(0), "north-bound");
    let hessian = Vec::from_iter(model.hessian().entries());
    assert_eq!(hessian, [(1, 1, 2.0), (2, 1, 2.0), (1, 2, 2.0)]);
    assert!(model.warnings().is_empty());
    assert_refused(
        try_parse(&GUROBI.replace("first: ", "first: –")),
        9,
        "typographic",
    );
}

#[test]
fn a_gurobi_file_that_was_edited_warns_of_words_made_of_columns() {
    let file = |row: &str| {
        let heading = GUROBI.lines().nth(1).unwrap();
        parse(&format!(
            "{heading}\nMinimize\n x + y\nSubject To\n c: {row}\nEnd"
        ))
    };
    assert_eq!(names(&file("x-y >= 1")), ["x", "y", "x-y"]);
    assert_warns(&file("x-y >= 1"), "line 5: `x-y` is read as one name");
    assert_warns(&file("2x - y >= 1"), "`2x` is read as arithmetic");
    for row in ["2x - y >= 1", "2x-y>=1"] {
        let entries = Vec::from_iter(file(row).matrix().entries());
        assert_eq!(entries, [(0, 0, 2.0), (0, 1, -1.0)]);
    }
}

#[test]
fn a_hyphen_in_an_unsigned_file_is_a_minus_unless_only_a_name_fits() {
    let file = |rest: &str| format!("min\n 3 to-a + 2 to-b\nst\n r-1: to-a + to-b >= 4\n{rest}end");
    let doubtful = parse(&file(""));
    assert_eq!(costs(&doubtful), [5.0, -1.0, -1.0]);
    assert_warns(&doubtful, "line 2: `to-a` is read as a difference");
    for rest in ["bounds\n to-b <= 1\n", "general\n to-b\n"] {
        let model = parse(&file(rest));
        assert_eq!(names(&model), ["to-a", "to-b"]);
        assert_warns(&model, "read as names with a hyphen");
    }
    assert_refused(
        try_parse(&file("bounds\n to-b <= 1\n to-a <=\n")),
        8,
        "a number",
    );
}

#[test]
fn plain_differences_do_not_warn() {
    for objective in ["x-y", "x-y + 0 x + 0 y", "1x-y"] {
        for row in ["x + y >= 1", "x+y >= 1"] {
            let model = parse(&format!("min {objective}\nst\n {row}\nend"));
            assert_eq!(costs(&model), [1.0, -1.0]);
            assert!(model.warnings().is_empty());
        }
    }
    assert_refused(
        try_parse("min x + y\nbounds\n x-y <= 1\nend"),
        3,
        "expected",
    );
}

#[test]
fn pulp_lists_columns_that_are_called_like_headings() {
    let model = parse(PULP);
    assert_eq!(
        names(&model),
        ["gen", "2nd", "bin", "end", "st", "Semi", "bounds"]
    );
    assert_eq!(costs(&model), [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 0.0]);
    assert_eq!(
        integers(&model),
        ["gen", "bin", "end", "st", "Semi", "bounds"]
    );
    let uppers = Vec::from_iter(model.columns().iter().map(|x| x.upper));
    assert_eq!(uppers, [1.0, INF, 3.0, 1.0, INF, 1.0, 1.0]);
    assert!(model.warnings().is_empty());
}

#[test]
fn any_keyword_can_be_a_column_in_any_place() {
    let words = "st bounds bound gen general generals integer integers bin binary binaries semi \
                 semis sos pwl pwlobj end free max";
    for word in words.split(' ') {
        for title in ["\\* p *\\\n", ""] {
            for (objective, column) in [(word, 0), ("x", 1)] {
                let text = format!(
                    "{title}Maximize\nOBJ: {objective}\nSubject To\nc: {word} + x <= 7\n\
                     Binaries\n{word}\nx\nEnd\n"
                );
                let model = parse(&text);
                assert_eq!(model.column_name(column), word, "{text}");
                assert_eq!(costs(&model), [1.0, 0.0], "{text}");
                assert_eq!(column_limits(&model), [(0.0, 1.0); 2], "{text}");
            }
        }
    }
}

#[test]
fn a_heading_stays_one_beside_a_column_of_its_name() {
    let file = |lists: &str| {
        parse(&format!(
            "max\n 2 gen + x + y\nst\n c: x <= 7\n{lists}\nend"
        ))
    };
    let indented = file("bin\n x\ngen\n y");
    assert_eq!(
        column_limits(&indented),
        [(0.0, INF), (0.0, 1.0), (0.0, INF)]
    );
    assert_eq!(integers(&indented), ["x", "y"]);
    assert!(indented.warnings().is_empty());
    let flat = file("bin\nx\ngen\ny");
    assert_eq!(flat.columns(), indented.columns());
    assert_warns(
        &flat,
        "line 7: `gen` is both a column and a section's heading",
    );
    assert_warns(&file("Binaries\nx\ngen\ny"), "read as the column");
    assert_eq!(
        costs(&parse(
            "min
Subject To
Generals
 x
 st
end"
        )),
        [0.0]
    );
}

fn mps(top: &str, rows: &str, bounds: &str) -> Model {
    parse(&format!(
        "{top}NAME\nROWS\n N cost\n{rows} L cap\nCOLUMNS\n x cost 2 cap 1\nRHS\n b cap 7\n\
         BOUNDS\n{bounds}ENDATA\n"
    ))
}

#[test]
fn lazy_rows_of_any_level_are_rows_in_mps() {
    assert_eq!(row_limits(&mps("", "LAZYCONS 2\n", "")), [(-INF, 7.0)]);
}

#[test]
fn a_column_under_bounds_alone_is_added() {
    for (line, limits, integer) in [
        ("UP B idle 5", (0.0, 5.0), false),
        ("PL B idle", (0.0, INF), false),
        ("MI B idle\n UP B idle -3", (-INF, -3.0), false),
        ("BV B idle", (0.0, 1.0), true),
        ("LI B idle 2", (2.0, INF), true),
    ] {
        let model = mps("", "", &format!(" {line}\n UP B x 4\n"));
        assert_eq!(column_limits(&model), [(0.0, 4.0), limits]);
        assert_eq!(model.columns()[1].integer, integer);
        assert_warns(&model, "line 10: column `idle` is under `BOUNDS`");
    }
}

#[test]
fn the_sense_in_a_comment_counts_unless_a_section_states_one() {
    let commented = mps("*SENSE:Maximize\n", "", "");
    assert_eq!(commented.sense(), Sense::Maximise);
    assert_warns(&commented, "line 1: the file is read as maximising");
    let stated = mps("*SENSE:Maximize\nOBJSENSE\n MIN\n", "", "");
    assert_eq!(stated.sense(), Sense::Minimise);
    assert_warns(&stated, "disagree");
    assert_eq!(mps("*SENSE:Minimize\n", "", ""), mps("", "", ""));
}

#[test]
fn a_lower_bound_that_or_tools_leaves_out_warns() {
    let model = parse(
        "\\ Generated by MPModelProtoExporter\nMinimize\n Obj: +1 x +1 y\nSubject to\n\
         Bounds\n 0 <= x <= 4\n y <= 4\nEnd\n",
    );
    assert_eq!(column_limits(&model), [(0.0, 4.0); 2]);
    assert_warns(&model, "line 7: column `y` has no lower bound");
}
