//! Two-stage programs in SMPS form, from files to scenarios.

mod corpus;
mod files;
mod meaning;
mod properties;
mod refusals;

use levelcut_formats::smps::{Place, Scenarios, TwoStage};
use levelcut_formats::{InputError, Source};

const CORE: &str = include_str!("samples/bakery.cor");
const TIME: &str = include_str!("samples/bakery.tim");
const STOCH: &str = include_str!("samples/bakery.sto");

/// The indices of the sample's rows and columns.
const DEMAND: usize = 1;
const FLOUR: usize = 2;
const SHIFT: usize = 3;
const OVENS: usize = 0;
const BAKE: usize = 1;
const BUY: usize = 2;

fn try_parse(core: &str, time: &str, stoch: &str) -> Result<TwoStage, InputError> {
    let [core, time, stoch] = [("cor", core), ("tim", time), ("sto", stoch)]
        .map(|(name, text)| Source::from_text(name, text));
    TwoStage::parse(&core, &time, &stoch)
}

/// The sample with other sections in its stoch file, which begin on line 2.
fn try_with(sections: &str) -> Result<TwoStage, InputError> {
    try_parse(CORE, TIME, &format!("STOCH\n{sections}\nENDATA\n"))
}

fn with(sections: &str) -> TwoStage {
    try_with(sections).unwrap_or_else(|error| panic!("{error}\n{sections}"))
}

type Changes = Vec<(Place, f64)>;
type Listed = Vec<(f64, Changes)>;

fn listed(scenarios: &Scenarios) -> Listed {
    let list = scenarios.iter().map(|scenario| {
        let changes = scenario.changes.iter().map(|it| (it.place, it.value));
        (scenario.probability, changes.collect())
    });
    list.collect()
}

fn enumerated(program: &TwoStage) -> Listed {
    listed(&program.enumerate().unwrap())
}
