//! Damaged files, as a quick stand-in for the fuzzers in `fuzz/`.

use levelcut_formats::Structure;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{decomposition, lp, mps, try_parse, writers};

#[test]
fn no_model_that_is_cut_off_passes() {
    for text in [mps::MODEL, mps::FIXED, lp::MODEL] {
        for end in 0..text.trim_end().len() {
            assert!(try_parse(&text[..end]).is_err(), "{}", &text[..end]);
        }
    }
}

#[test]
fn damage_never_panics() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let letters: Vec<char> = " \n\t0129.eD+-*$:[]<=>/^\\'xé€".chars().collect();
    for text in [
        mps::MODEL,
        mps::FIXED,
        lp::MODEL,
        writers::GUROBI,
        writers::PULP,
        decomposition::DEC,
        "0 3\n0 1 2\n",
    ] {
        for _ in 0..3000 {
            let mut damaged: Vec<char> = text.chars().collect();
            for _ in 0..random.random_range(1..4) {
                let start = random.random_range(0..damaged.len());
                let end = damaged.len().min(start + random.random_range(0..3));
                damaged.splice(start..end, [letters[random.random_range(0..letters.len())]]);
            }
            let damaged = String::from_iter(damaged);
            let model = try_parse(&damaged).map(|model| Structure::detect(&model));
            for error in [model.err(), decomposition::read(&damaged).err()]
                .iter()
                .flatten()
            {
                assert_eq!(error.file(), Some("file"));
            }
        }
    }
}
