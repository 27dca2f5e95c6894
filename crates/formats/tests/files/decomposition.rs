use levelcut_formats::{Decomposition, InputError, Model, Source};

use crate::{assert_refused, parse};

pub(crate) fn model() -> Model {
    parse("min\n w\nst\n a: x >= 0\n b: x <= 1\n c: y >= 0\n d: y <= 1\n block: x + y + w = 1\nend")
}

pub(crate) fn read(text: &str) -> Result<Decomposition, InputError> {
    Decomposition::parse(&Source::from_text("file", text), &model())
}

fn blocks(decomposition: &Decomposition) -> [Option<usize>; 5] {
    [0, 1, 2, 3, 4].map(|row| decomposition.row_block(row))
}

pub(crate) const DEC: &str =
    "\\ two blocks\nPRESOLVED\n0\nNBLOCKS\n2\nBLOCK 1\na\nb\nBLOCK 2\nc\nd\nMASTERCONSS\nblock\n";

#[test]
fn every_layout_gives_the_same_blocks() {
    for text in [
        DEC,
        &DEC.to_lowercase(),
        "NBLOCKS 2\nBLOCKCONSS 1\nc d\nBLOCKCONS 0\na \\ first\nb\nLINKINGVARS\nSTATICVARS\nw",
        "INCOMPLETE\nCONSDEFAULTMASTER 1\nNBLOCKS 3\nBLOCK 1\na\nb\nBLOCK 3\nc\nd",
        "0 0\n0 1\n1 2\n1 3\n",
        "1 2\n1 3\n0 0\n0 1\n",
        "0 2\n0 1\n1 2\n2 3\n",
        "0 1\n0\n1 2\n2 3\n0 1\n1",
        "0 a\n0 b\n1 c\n1 d\n",
    ] {
        let expected = [Some(0), Some(0), Some(1), Some(1), None];
        assert_eq!(blocks(&read(text).unwrap()), expected, "{text}");
    }
}

#[test]
fn a_presolved_file_is_read_with_a_warning() {
    let decomposition = read(&DEC.replace("\n0\n", "\n1\n")).unwrap();
    assert!(decomposition.warnings()[0].starts_with("file, line 3"));
}

#[test]
fn a_written_file_reads_back() {
    let decomposition = read(&format!("{DEC}BLOCKVARS 2\nw\n")).unwrap();
    assert_eq!(decomposition.column_block(0), Some(1));
    let mut text = Vec::new();
    decomposition.write_dec(&model(), &mut text).unwrap();
    assert_eq!(read(str::from_utf8(&text).unwrap()).unwrap(), decomposition);
}

#[test]
fn rows_can_follow_their_columns() {
    let decomposition = Decomposition::from_columns(&model(), &[None, Some(4), Some(9)]).unwrap();
    assert_eq!(
        blocks(&decomposition),
        [Some(0), Some(0), Some(1), Some(1), None]
    );
    assert!(Decomposition::from_rows([None]).check(&model()).is_err());
}

#[test]
fn faults_are_refused_with_their_line() {
    for (text, line, words) in [
        (
            DEC.replace("\nd\n", "\ne\n").as_str(),
            11,
            "unknown row `e`",
        ),
        (&DEC.replace("\nd\n", "\na\n"), 11, "on line 7 already"),
        (&DEC.replace("BLOCK 2", "BLOCK 3"), 9, "beyond the 2"),
        (&DEC.replace("BLOCK 2", "BLOCK two"), 9, "whole number"),
        (&DEC.replace("NBLOCKS", "BLOCKS"), 4, "unknown keyword"),
        (&DEC[..DEC.find("BLOCK 2").unwrap()], 5, "cut off"),
        ("BLOCKVARS 1\nv", 2, "unknown column `v`"),
        ("0 0\n1 5\n", 2, "no row 5"),
        ("0 0\n1 0\n", 2, "already"),
        ("0 4\n0 1 2\n", 2, "lacks 1"),
        ("0 1\n0 1 2\n", 2, "more rows than stated"),
    ] {
        assert_refused(read(text), line, words);
    }
}

#[test]
fn odd_names_survive_writing() {
    let names = ["\u{b}a", "b\u{a0}", "c \\ d", "NBLOCKS", "7"];
    let mut model = Model::builder();
    names.iter().for_each(|_| _ = model.add_row(0.0, 1.0, []));
    model.set_row_names(names);
    let model = model.build().unwrap();
    let decomposition = Decomposition::from_rows([Some(1), Some(1), Some(2), Some(2), None]);
    let mut text = Vec::new();
    decomposition.write_dec(&model, &mut text).unwrap();
    let text = Source::from_bytes("file", text, 1000).unwrap();
    assert_eq!(Decomposition::parse(&text, &model), Ok(decomposition));
}
