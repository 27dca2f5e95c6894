//! Seeded draws of small whole numbers, and of rows made of them.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::case::{INF, Terms};

pub struct Dice(ChaCha8Rng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn whole(&mut self, least: i32, most: i32) -> f64 {
        self.0.random_range(least..=most).into()
    }

    pub fn count(&mut self, least: usize, most: usize) -> usize {
        self.0.random_range(least..=most)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.0).unwrap()
    }

    /// Entries other than zero for up to `count` of these columns.
    pub fn terms(&mut self, columns: &[usize], count: usize) -> Terms {
        let chosen: Vec<usize> = columns
            .choose_multiple(&mut self.0, count)
            .copied()
            .collect();
        let entry = |column| (column, self.whole(1, 7) * self.pick(&[1.0, 1.0, -1.0]));
        chosen.into_iter().map(entry).collect()
    }

    /// Limits of any kind that hold `value`.
    pub fn limits_around(&mut self, value: f64) -> (f64, f64) {
        let (lower, upper) = (value - self.whole(0, 6), value + self.whole(0, 6));
        self.pick(&[
            (-INF, upper),
            (-INF, upper),
            (lower, INF),
            (lower, INF),
            (lower, upper),
            (value, value),
        ])
    }
}

/// The double nearest to `value` times a power of ten, as a person would write it.
pub fn shifted(value: f64, power: i32) -> f64 {
    match format!("{value:e}").split_once('e') {
        Some((digits, own)) => format!("{digits}e{}", own.parse::<i32>().unwrap() + power)
            .parse()
            .unwrap(),
        None => value,
    }
}
