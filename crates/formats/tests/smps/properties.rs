//! What holds for every program, on seeded random ones.

use std::collections::BTreeMap;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::*;

const ELEMENTS: [(&str, Place); 4] = [
    ("bake cost", Place::Cost(BAKE)),
    ("UP box buy", Place::ColumnUpper(BUY)),
    ("RHS demand", Place::RowLower(DEMAND)),
    (
        "ovens flour",
        Place::Entry {
            row: FLOUR,
            column: OVENS,
        },
    ),
];

const MIXED: &str = "INDEP NORMAL\n RHS demand 30 16\nINDEP UNIFORM MULTIPLY\n buy cost 1 LATER 2.5\n\
                     SCENARIOS\n SC a ROOT 0\n bake cost 0\n SC b a 0.2\n bake cost 1\n \
                     SC c b 0.795\n bake cost 2\n SC d a 0";

#[test]
fn scenarios_written_as_differences_read_back_in_full() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..200 {
        let (count, is_block) = (random.random_range(1..9_usize), random.random_bool(0.5));
        let mut text = String::from(if is_block { "BLOCKS" } else { "SCENARIOS" });
        let probability = 1.0 / count as f64;
        let mut full: Vec<BTreeMap<Place, f64>> = Vec::new();
        for index in 0..count {
            let parent = usize::checked_sub(random.random_range(0..=index), 1);
            let parent = if is_block {
                (index > 0).then_some(0)
            } else {
                parent
            };
            text += &match parent {
                _ if is_block => format!("\n BL b {probability}"),
                Some(parent) => format!("\n SC s{index} s{parent} {probability}"),
                None => format!("\n SC s{index} ROOT {probability}"),
            };
            let mut values =
                parent.map_or_else(BTreeMap::new, |parent: usize| full[parent].clone());
            let changed = random.random_range(0..=ELEMENTS.len());
            for (names, place) in ELEMENTS.choose_multiple(&mut random, changed) {
                let value = random.random_range(-9.0..9.0);
                text += &format!("\n {names} {value}");
                values.insert(*place, value);
            }
            full.push(values);
        }
        let expected = full
            .into_iter()
            .map(|values| (probability, Vec::from_iter(values)));
        assert_eq!(enumerated(&with(&text)), Vec::from_iter(expected), "{text}");
    }
}

#[test]
fn an_enumeration_has_each_combination_once_and_each_elements_mean() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for _ in 0..100 {
        let (mut text, mut count, mut means) = (String::from("INDEP"), 1, Vec::new());
        for (names, _) in ELEMENTS {
            let weights = Vec::from_iter(
                (0..random.random_range(1..5)).map(|_| random.random_range(0.1..1.0)),
            );
            let (total, mut mean): (f64, f64) = (weights.iter().sum(), 0.0);
            for (value, weight) in weights.iter().enumerate() {
                text += &format!("\n {names} {value} {}", weight / total);
                mean += value as f64 * weight / total;
            }
            count *= weights.len();
            means.push(mean);
        }
        let scenarios = enumerated(&with(&text));
        assert_eq!(scenarios.len(), count);
        assert!(
            scenarios.windows(2).all(|pair| pair[0].1 < pair[1].1),
            "{text}"
        );
        for (index, mean) in means.iter().enumerate() {
            let found: f64 = scenarios
                .iter()
                .map(|(p, changes)| p * changes[index].1)
                .sum();
            assert!((found - mean).abs() < 1e-12, "{text}");
        }
    }
}

#[test]
fn a_drawn_scenario_depends_on_the_seed_and_its_index_alone() {
    let changes = |count, seed, index| {
        with(MIXED)
            .sample(count, seed)
            .unwrap()
            .get(index)
            .unwrap()
            .changes
    };
    for (index, scenario) in with(MIXED).sample(20, 7).unwrap().iter().enumerate() {
        assert_eq!(scenario.probability, 0.05);
        assert_eq!(scenario.changes, changes(10_000_000, 7, index));
        assert_ne!(scenario.changes, changes(30, 8, index));
        assert_ne!(scenario.changes, changes(30, 6, index + 1));
        assert_ne!(scenario.changes, changes(30, 7, index + 1));
    }
}

#[test]
fn draws_have_the_moments_of_their_distributions_and_are_uncorrelated() {
    const COUNT: usize = 20_000;
    let scenarios = listed(&with(MIXED).sample(COUNT, 1).unwrap());
    // The discrete cost is 1 or 2, the uniform one lies in [4, 10], and the demand is normal.
    let share: f64 = 0.795 / 0.995;
    let moments = [
        (1.0 + share, share * (1.0 - share)),
        (7.0, 3.0),
        (30.0, 16.0),
    ];
    let standard =
        |changes: &Changes, i: usize| (changes[i].1 - moments[i].0) / moments[i].1.sqrt();
    let average = |of: &dyn Fn(&Changes) -> f64| -> f64 {
        scenarios.iter().map(|(p, changes)| p * of(changes)).sum()
    };
    let tolerance = 6.0 / (COUNT as f64).sqrt();
    for i in 0..3 {
        assert!(average(&|changes| standard(changes, i)).abs() < tolerance);
        for j in 0..3 {
            let covariance = average(&|changes| standard(changes, i) * standard(changes, j));
            assert!((covariance - f64::from(i == j)).abs() < tolerance);
        }
    }
    let within_one_deviation = average(&|changes| f64::from(standard(changes, 2).abs() < 1.0));
    assert!((within_one_deviation - 0.6827).abs() < tolerance / 2.0);
    for (_, changes) in &scenarios {
        assert!(changes[0].1 >= 1.0 && (4.0..=10.0).contains(&changes[1].1));
    }
}

#[test]
fn damage_gives_a_located_error_or_usable_scenarios() {
    let mut random = ChaCha8Rng::seed_from_u64(3);
    let mixed = format!("STOCH\n{MIXED}\nENDATA");
    let words = Vec::from_iter(
        "\n|\n ||*|é€|0|-1|1e19|inf|nan|UP|FX|BL|SC|ADD|RHS|cost|note|shift|buy|ovens|ROWS|ENDATA"
            .split('|'),
    );
    let mut accepted = 0;
    for _ in 0..6000 {
        let mut texts = [CORE, TIME, [STOCH, &mixed][random.random_range(0..2)]].map(String::from);
        let text = &mut texts[random.random_range(0..5).min(2)];
        let spaced = text.replace('\n', " \n");
        let mut damaged = Vec::from_iter(spaced.split(' '));
        for _ in 0..random.random_range(1..3) {
            let at = random.random_range(0..damaged.len());
            damaged[at] = words.choose(&mut random).unwrap();
        }
        *text = damaged.join(" ");
        match try_parse(&texts[0], &texts[1], &texts[2]) {
            Err(error) => assert!(error.file().is_some() && error.line().is_some(), "{error}"),
            Ok(program) => {
                accepted += 1;
                let scenarios = program
                    .enumerate()
                    .or_else(|_| program.sample(3, 0))
                    .unwrap();
                for (probability, changes) in listed(&scenarios) {
                    assert!(probability >= 0.0 && changes.iter().all(|change| !change.1.is_nan()));
                }
            }
        }
    }
    assert!(accepted > 100);
}
