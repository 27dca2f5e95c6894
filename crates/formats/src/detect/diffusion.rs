//! Graph partitioning by diffusion, for models whose coupling rows look like any other.
//!
//! Random values on the columns are averaged along the rows again and again. They soon agree
//! within a tightly knit set of columns, but not between two such sets, so a row whose columns
//! still differ is likely to couple. Letting such rows conduct less sharpens the contrast.

use crate::matrix::Matrix;

/// Independent starts, so that two blocks do not end at the same value by chance.
const LANES: usize = 8;
const SWEEPS: usize = 60;
/// Before this sweep the spreads are still mostly noise, and all rows conduct alike.
const PLAIN_SWEEPS: usize = 15;
/// Rows whose spreads differ by less than about a fifth count as equal.
const RANK_SHIFT: u32 = f32::MANTISSA_DIGITS - 3;

type Lanes = [f32; LANES];

/// For each row, a rank that rises with how far its columns' values stay apart.
pub(super) fn ranks(by_row: &Matrix) -> Vec<u64> {
    let mut values: Vec<Lanes> = (0..by_row.rows()).map(noise).collect();
    let mut spreads = vec![0.0; by_row.columns()];
    let mut typical = 1.0;
    for sweep in 0..SWEEPS {
        let mut pulls = vec![([0.0; LANES], 0.0); values.len()];
        for (row, spread) in spreads.iter_mut().enumerate() {
            let columns = by_row.column(row).map(|(column, _)| column);
            if columns.len() < 2 {
                continue;
            }
            let mean;
            (mean, *spread) = mean_and_spread(columns.clone().map(|column| &values[column]));
            let resistance = if sweep < PLAIN_SWEEPS {
                0.0
            } else {
                *spread / typical
            };
            let weight = 1.0 / ((1.0 + resistance) * (columns.len() as f32).sqrt());
            for column in columns {
                let (sum, total) = &mut pulls[column];
                (sum.iter_mut().zip(mean)).for_each(|(sum, mean)| *sum += weight * mean);
                *total += weight;
            }
        }
        for (value, (sum, total)) in values.iter_mut().zip(pulls) {
            if total > 0.0 {
                *value = sum.map(|sum| sum / total);
            }
        }
        typical = geometric_mean(&spreads);
    }
    let rank = |spread: &f32| u64::from(spread.to_bits() >> RANK_SHIFT);
    spreads.iter().map(rank).collect()
}

/// The mean, and the mean squared distance from it.
fn mean_and_spread<'a>(values: impl ExactSizeIterator<Item = &'a Lanes> + Clone) -> (Lanes, f32) {
    let share = 1.0 / values.len() as f32;
    let (mut mean, mut squares) = ([0.0; LANES], [0.0; LANES]);
    for value in values.clone() {
        (0..LANES).for_each(|lane| mean[lane] += share * value[lane]);
    }
    for value in values {
        (0..LANES).for_each(|lane| squares[lane] += (value[lane] - mean[lane]).powi(2));
    }
    (mean, share * squares.iter().sum::<f32>())
}

/// Of the positive numbers, roughly: a float's bits are nearly linear in its logarithm.
fn geometric_mean(numbers: &[f32]) -> f32 {
    let positive = numbers.iter().filter(|&&number| number > 0.0);
    let sum: u64 = (positive.clone().map(|number| u64::from(number.to_bits()))).sum();
    f32::from_bits((sum / positive.count().max(1) as u64) as u32).max(f32::MIN_POSITIVE)
}

/// Fixed pseudo-random values in [−128, 128), from the finaliser of SplitMix64.
fn noise(column: usize) -> Lanes {
    let mut bits = (column as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    (bits ^ bits >> 31)
        .to_le_bytes()
        .map(|byte| f32::from(byte as i8))
}
