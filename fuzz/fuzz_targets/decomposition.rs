//! The `.dec` and `.block` readers, against a model with the rows `r0` to `r7`.
#![no_main]

use levelcut_formats::{Decomposition, Model, Source};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut model = Model::builder();
    for _ in 0..8 {
        let column = model.add_column(1.0, 0.0, 1.0);
        model.add_row(0.0, 1.0, [(column, 1.0)]);
    }
    let model = model.build().unwrap();
    if let Ok(decomposition) = Decomposition::parse(&Source::from_text("dec", text), &model) {
        decomposition.write_dec(&model, std::io::sink()).unwrap();
    }
});
