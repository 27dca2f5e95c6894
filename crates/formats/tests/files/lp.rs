use levelcut_formats::Sense;

use crate::{INF, assert_refused, column_limits, parse, row_limits, try_parse};

pub(crate) const MODEL: &str = include_str!("samples/quadratic.lp");

fn changed(from: &str, to: &str) -> String {
    assert!(MODEL.contains(from), "{from}");
    MODEL.replacen(from, to, 1)
}

#[test]
fn every_section_has_its_meaning() {
    let model = parse(MODEL);
    assert_eq!((model.sense(), model.constant()), (Sense::Maximise, 5.0));
    assert_eq!(
        row_limits(&model),
        [(-INF, 10.0), (-2.0, INF), (15.0, 15.0)]
    );
    assert_eq!(
        column_limits(&model),
        [(-INF, 4.0), (0.0, 1.0), (-INF, INF)]
    );
    let columns = Vec::from_iter(model.columns().iter().map(|x| (x.cost, x.integer)));
    assert_eq!(columns, [(3.0, false), (-1.0, true), (0.0, true)]);
    let matrix = Vec::from_iter(model.matrix().entries());
    assert_eq!(
        matrix,
        [
            (0, 0, 1.0),
            (1, 0, 2.0),
            (0, 1, 2.0),
            (1, 2, -1.0),
            (2, 2, 1.0)
        ]
    );
    let hessian = Vec::from_iter(model.hessian().entries());
    assert_eq!(hessian, [(0, 0, -4.0), (2, 0, 1.0), (0, 2, 1.0)]);
    assert_eq!(
        [0, 1, 2].map(|row| model.row_name(row)),
        ["cap", "c2_", "c2"]
    );
    assert!(model.warnings().is_empty());
}

#[test]
fn other_spellings_give_the_same_model() {
    for text in [
        changed("Maximize\n", "MAX "),
        changed("Subject To", "s.t."),
        changed("Subject To\n", "SUCH THAT"),
        changed("3 x - y", "3x+-y"),
        changed("[ - 4 x ^ 2 + 2 x * z ] / 2", "-[2x^2-x*z]"),
        changed("cap: x", "cap : x"),
        changed("<= 9", "=< +9 \\ a remark"),
        changed("-inf <= x <= 4", "x >= -Infinity\n 4 >= x"),
        changed("End\n", "semi-continuous\nsos\nEND"),
        MODEL.replace("\n ", "\n"),
    ] {
        assert_eq!(parse(&text), parse(MODEL), "{text}");
    }
}

#[test]
fn keywords_can_be_names() {
    let model = parse(
        "min\n 2 bin + 3 end\nst\n bounds: bin + end >= 1\nbounds\n end <= 2\nbin\n bin\nend",
    );
    assert_eq!(model.row_name(0), "bounds");
    assert_eq!(column_limits(&model), [(0.0, 1.0), (0.0, 2.0)]);
}

#[test]
fn objective_and_rows_may_be_empty() {
    let model = parse("min\n obj:\nst\n a: >= -1\n b: 0 <= 2\n 3: 1 <= x\nend");
    assert_eq!(row_limits(&model), [(-1.0, INF), (-INF, 2.0), (1.0, INF)]);
}

#[test]
fn a_column_that_only_has_a_bound_warns() {
    let model = parse(&changed("z free", "zz free"));
    assert!(model.warnings()[0].starts_with("file, line 11: column `zz` is in no row"));
}

#[test]
fn faults_are_refused_with_their_line() {
    for (from, to, line, words) in [
        ("<= 9", "<= 5,9", 5, "`5,9` is not a number"),
        ("<= 9", "<= 1.2.3", 5, "not a number"),
        ("<= 9", "<= abc", 5, "expected a number"),
        ("<= 9", "<= 9 - z", 5, "end of the row"),
        ("<= 9", "<= 9;", 5, "semicolon"),
        ("2 y", "nan y", 5, "`nan`"),
        ("x + 2", "x 2", 5, "but found `2`"),
        ("x + 2", "x − 2", 5, "typographic"),
        ("x + 2", "x * 2", 5, "linear term"),
        ("c2:", "cap:", 7, "already"),
        ("x <= 1e30", "x >= 1", 6, "same side"),
        ("x ^ 2", "x ^ 3", 3, "power 2"),
        ("z free", "z fre", 11, "`free`"),
        ("cap: x", "cap: [ x^2 ]", 5, "quadratic constraints"),
        ("cap: x", "cap: z = 1 -> x", 5, "indicator"),
        ("End", "Semi-Continuous\n x\nEnd", 17, "semi-continuous"),
        ("End", "SOS\n s: S1:: x:1 z:2\nEnd", 17, "SOS"),
        ("End\n", "", 15, "cut off"),
        ("End\n", "End\n x >= 1", 17, "after `End`"),
        ("Maximize", "Hello", 2, "does not begin"),
    ] {
        assert_refused(try_parse(&changed(from, to)), line, words);
    }
}
