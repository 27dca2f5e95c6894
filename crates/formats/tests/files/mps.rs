use levelcut_formats::Sense;

use crate::{INF, assert_refused, column_limits, parse, row_limits, try_parse};

pub(crate) const MODEL: &str = include_str!("samples/free.mps");

fn changed(from: &str, to: &str) -> String {
    assert!(MODEL.contains(from), "{from}");
    MODEL.replacen(from, to, 1)
}

#[test]
fn every_section_has_its_meaning() {
    let model = parse(MODEL);
    assert_eq!((model.sense(), model.constant()), (Sense::Maximise, -7.0));
    assert_eq!(
        row_limits(&model),
        [(6.0, 10.0), (1.0, 3.0), (3.0, 5.0), (1.0, 3.0)]
    );
    assert_eq!(column_limits(&model), [(0.0, INF), (0.0, 1.0), (2.0, INF)]);
    let columns = Vec::from_iter(model.columns().iter().map(|x| (x.cost, x.integer)));
    assert_eq!(columns, [(15.0, false), (-2.0, true), (0.0, true)]);
    let matrix = Vec::from_iter(model.matrix().entries());
    assert_eq!(matrix, [(0, 0, 1.0), (1, 0, 2.0), (2, 1, 1.0), (3, 2, 1.0)]);
    let hessian = Vec::from_iter(model.hessian().entries());
    assert_eq!(hessian, [(0, 0, -4.0), (1, 0, 1.0), (0, 1, 1.0)]);
    assert_eq!(
        (model.row_name(3), model.column_name(2)),
        ("down".into(), "z".into())
    );
    assert!(model.warnings().is_empty());
}

#[test]
fn other_spellings_give_the_same_model() {
    for text in [
        MODEL.to_lowercase(),
        MODEL.replace(' ', "\t"),
        MODEL.replace("\n ", "\n"),
        MODEL.replace('\n', "  \r\n\r\n"),
        MODEL.replace("\n b ", "\n ").replace(" bnd ", " "),
        changed("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
        changed(
            "ROWS\n N cost\n N spare",
            "OBJNAME cost\nROWS\n N spare\n N cost",
        ),
        changed("QUADOBJ", "QMATRIX\n x y 1"),
        changed("QUADOBJ", "QSECTION cost"),
        changed("ENDATA\n", "SOS\nENDATA"),
    ] {
        assert_eq!(parse(&text), parse(MODEL), "{text}");
    }
}

#[test]
fn bound_types_have_their_meaning() {
    for (lines, limits, integer) in [
        ("FR bnd x", (-INF, INF), false),
        ("MI x\n UP x 3", (-INF, 3.0), false),
        ("PL bnd x", (0.0, INF), false),
        ("FX bnd x -2", (-2.0, -2.0), false),
        ("LO bnd x -1e20", (-INF, INF), false),
        ("UP bnd x -1\n LO bnd x -5", (-5.0, -1.0), false),
        ("BV bnd x 1.", (0.0, 1.0), true),
        ("LI bnd x -3\n UI bnd x 4", (-3.0, 4.0), true),
    ] {
        let model = parse(&changed("UP bnd x 1e30", lines));
        assert_eq!(column_limits(&model)[0], limits, "{lines}");
        assert_eq!(model.columns()[0].integer, integer, "{lines}");
        assert!(model.warnings().is_empty());
    }
}

#[test]
fn doubtful_lines_warn() {
    let negative = parse(&changed("1e30", "-1"));
    assert_eq!(column_limits(&negative)[0], (-INF, -1.0));
    assert!(negative.warnings()[0].starts_with("file, line 27: column `x` has a negative"));
    let second_set = parse(&changed("RANGES", " other cap 99\nRANGES"));
    assert_eq!(row_limits(&second_set)[0], (6.0, 10.0));
    assert!(second_set.warnings()[0].contains("`other` is ignored"));
    assert!(parse(&changed("QUADOBJ", "QMATRIX")).warnings()[0].contains("not symmetric"));
    assert!(parse(&changed(" y x 1", " y x 1\n x y 1")).warnings()[0].contains("adds up"));
    assert!(parse(&format!("{MODEL}more")).warnings()[0].contains("after `ENDATA`"));
}

pub(crate) const FIXED: &str = include_str!("samples/fixed.mps");

#[test]
fn fixed_columns_allow_spaces_in_names() {
    let model = parse(FIXED);
    assert_eq!(
        (model.row_name(0), model.column_name(0)),
        ("ROW 1".into(), "COL 1".into())
    );
    assert_eq!(
        Vec::from_iter(model.matrix().entries()),
        [(0, 0, 2.0), (0, 1, -3.0)]
    );
    assert_eq!(row_limits(&model), [(-INF, 4.0)]);
    assert_eq!(column_limits(&model), [(0.0, 5.0), (0.0, INF)]);
    assert_refused(
        try_parse(&FIXED.replace("4.", "4x")),
        9,
        "`4x` is not a number",
    );
}

#[test]
fn faults_are_refused_with_their_line() {
    for (from, to, line, words) in [
        ("1.5D1", "abc", 13, "`abc` is not a number"),
        ("1.5D1", "5,9", 13, "without commas"),
        ("1.5D1", "nan", 13, "not a number"),
        ("1.5D1", "1e999", 13, "infinite"),
        ("cap 1\n", "cup 1\n", 13, "unknown row `cup`"),
        ("cap 1\n", "cap\n", 13, "expected a column"),
        ("need 2 $", "cap 2 $", 14, "second entry"),
        (" z down", " x down", 17, "comes again"),
        (" E down", " E up", 11, "already"),
        (" E down", " Q down", 11, "unknown row type"),
        ("b down 3", "b up 4", 22, "right-hand side 3 already"),
        ("b down 3", "b down 1e30", 22, "wrong side"),
        (" y x 1", " w x 1", 31, "unknown column `w`"),
        ("LO bnd z 2", "LO bnd z", 28, "expected a bound type"),
        ("RANGES", "RANGE", 23, "unknown section"),
        ("MAX", "MOST", 4, "unknown sense"),
        ("LO bnd z", "SC bnd z", 28, "semi-continuous"),
        ("ENDATA", "SOS\n S1 SOS s 1\nENDATA", 33, "SOS constraints"),
        ("ENDATA", "INDICATORS\n IF cap y 1\nENDATA", 33, "indicator"),
        ("QUADOBJ", "QCMATRIX cap", 29, "quadratic constraints"),
        ("ENDATA\n", "", 31, "cut off"),
    ] {
        assert_refused(try_parse(&changed(from, to)), line, words);
    }
}

#[test]
fn a_typographic_space_is_named() {
    let text = "NAME\nROWS\n N cost\n L\u{a0}cap\nENDATA\n";
    assert_refused(try_parse(text), 4, "typographic space");
}
