//! The MPS and LP readers, then detection and the `.dec` writer on whatever they accept.
#![no_main]

use levelcut_formats::{Decomposition, Model, Source, Structure};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(model) = Model::parse(&Source::from_text("model", text)) else {
        return;
    };
    let found = Structure::detect(&model).map(|found| found.decomposition);
    let found = found.unwrap_or_else(|| Decomposition::whole(&model));
    let mut dec = Vec::new();
    found.write_dec(&model, &mut dec).unwrap();
    let dec = Source::from_text("dec", String::from_utf8(dec).unwrap());
    let again = Decomposition::parse(&dec, &model).unwrap();
    assert!((0..model.rows().len()).all(|row| again.row_block(row) == found.row_block(row)));
});
