use levelcut_core::{Block, Column, Method, Request, Row, Settings, Status};
use pulp::Simd;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::kernel::Kernel;
use super::{Features, Item, Separable};
use crate::Problem;

fn draws(rng: &mut ChaCha8Rng, count: usize) -> Vec<f64> {
    (0..count).map(|_| rng.random_range(-1.0..1.0)).collect()
}

fn check_kernel<S: Simd>(simd: S) {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    for width in 0..20 {
        let (rows, prices) = (draws(rng, 2 * width), draws(rng, width));
        let features = Features::new(&rows, width, 0);
        let mut kernel = Kernel::new(simd, &features, &prices);
        let gain: f64 = rows[width..].iter().zip(&prices).map(|(a, b)| a * b).sum();
        assert!((kernel.gain::<true>(1) - gain).abs() < 1e-14);
        kernel.add(0, 2.0);
        kernel.add(1, -1.0);
        let mut usage = vec![0.0; width];
        let length = rows[width..].iter().map(|a| a * a).sum::<f64>().sqrt();
        assert!(kernel.finish(&mut usage) >= length - 1e-14);
        assert!((0..width).all(|j| (usage[j] - 2.0 * rows[j] + rows[width + j]).abs() < 1e-14));
    }
}

#[test]
fn every_instruction_set_gives_the_plain_sums() {
    check_kernel(pulp::Scalar::new());
    check_kernel(pulp::Scalar128b);
    #[cfg(target_arch = "x86_64")]
    {
        pulp::x86::V3::try_new().into_iter().for_each(check_kernel);
        pulp::x86::V4::try_new().into_iter().for_each(check_kernel);
    }
}

/// The least value of a convex function on an interval, by ternary search.
fn least(function: impl Fn(f64) -> f64, mut low: f64, mut high: f64) -> f64 {
    for _ in 0..90 {
        let (left, right) = (low + (high - low) / 3.0, high - (high - low) / 3.0);
        (low, high) = if function(left) < function(right) {
            (low, right)
        } else {
            (left, high)
        };
    }
    function(low)
}

#[test]
fn skipping_items_never_changes_the_answer() {
    const ITEMS: usize = 150;
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    for least_quadratic in [1e-3, -0.5] {
        let item = |numbers: &[f64]| {
            let quadratic = (least_quadratic + numbers[0].abs()).max(0.0);
            Item::new(quadratic, 3.0 * numbers[1])
                .within(numbers[2] - 0.5, numbers[2] + numbers[3].abs())
                .with_anchor(numbers[4], numbers[5].abs())
        };
        let items: Vec<Item> = draws(rng, 6 * ITEMS).chunks(6).map(item).collect();
        let (rows, entries) = (draws(rng, 9 * ITEMS), draws(rng, ITEMS));
        let block = Separable::new(items.clone())
            .with_features(Features::new(&rows, 9, 0))
            .with_sum_row(9)
            .with_distance_row(10)
            .with_size_row(11);
        let mut block = block.with_entries(
            entries
                .iter()
                .enumerate()
                .map(|(index, &value)| (index, 12, value)),
        );
        let mut prices = vec![0.0; 13];
        for pass in 0..60 {
            // Long and short steps, of all prices or of one, and now and then a visit far away.
            let length = 10f64.powf(rng.random_range(-4.0..0.0));
            for (row, step) in draws(rng, 13)
                .into_iter()
                .enumerate()
                .filter(|(row, _)| pass % 2 == 0 || *row == pass % 13)
            {
                prices[row] = (prices[row] + length * step).min(if row == 10 || row == 11 {
                    0.0
                } else {
                    f64::INFINITY
                });
            }
            if pass % 20 == 10 {
                block
                    .solve(&Request::new(&Vec::from_iter(
                        prices.iter().map(|price| 1e14 * price),
                    )))
                    .unwrap();
            }
            let best = |(index, item): (usize, &Item)| {
                let gain = super::kernel::dot(&rows[9 * index..][..9], &prices[..9])
                    + prices[9]
                    + prices[12] * entries[index];
                least(
                    |x| {
                        item.cost(x)
                            - gain * x
                            - prices[10] * (x - item.anchor).abs()
                            - prices[11] * x.abs()
                    },
                    item.lower,
                    item.upper,
                )
            };
            let (request, expected) = (
                Request::new(&prices),
                items.iter().enumerate().map(best).sum::<f64>(),
            );
            let found = block.solve(&request).unwrap().bound(&request);
            assert!(
                (found - expected).abs() < 1e-10,
                "pass {pass}: {found} against {expected}"
            );
        }
    }
}

#[test]
fn newton_steps_give_way_where_curvature_is_lacking() {
    // ½x² + ½y² + z with x + y + z = 5: x = y = 1 and z = 3, wherever z lives.
    let settings = Settings::default()
        .with_method(Method::Newton)
        .with_threads(1);
    for is_column in [false, true] {
        let mut problem = Problem::new();
        let row = problem.add_row(Row::equal_to(5.0));
        problem.add_block(
            "curved",
            Separable::new([Item::new(1.0, 0.0); 2]).with_sum_row(row),
        );
        assert!(problem.solve(&settings).unwrap().iterations <= 4);
        if is_column {
            problem.add_column(Column::new(1.0, 0.0, f64::INFINITY, [(row, 1.0)]));
        } else {
            problem.add_block(
                "straight",
                Separable::new([Item::new(0.0, 1.0)]).with_sum_row(row),
            );
        }
        let solution = problem.solve(&settings).unwrap();
        assert_eq!(solution.status, Status::Optimal);
        assert!((solution.objective.unwrap() - 4.0).abs() < 1e-5);
    }
}

#[test]
fn a_shallow_ray_comes_with_the_answer_unless_it_is_rounding_error() {
    // x ≥ 2 costs 1 and earns the first price. The second price is of a row that it does not use.
    let item = Item::new(0.0, 1.0).within(2.0, f64::INFINITY);
    let mut block = Separable::new([item]).with_sum_row(0);
    for (prices, falls) in [
        ([1.0 + 1e-10, 0.0], true),
        ([1.0 + 1e-4, 1e9], true),
        ([1.0 + f64::EPSILON, 0.0], false),
    ] {
        let request = Request::new(&prices);
        let answer = block.solve(&request).unwrap();
        assert_eq!(answer.rays().len(), usize::from(falls), "{prices:?}");
        assert_eq!(answer.bound(&request) == f64::NEG_INFINITY, falls);
        assert_eq!(answer.estimate(&request).value(), 2.0 * (1.0 - prices[0]));
    }
}

#[test]
fn bad_data_is_an_error() {
    let item = Item::new(1.0, 0.0);
    for (mut block, text) in [
        (
            Separable::new([Item::new(-1.0, 0.0)]),
            "item 0 is not convex",
        ),
        (
            Separable::new([item; 2]).with_features(Features::new(&[1.0], 1, 0)),
            "too few features",
        ),
        (
            Separable::new([item]).with_features(Features::new(&[f64::NAN], 1, 0)),
            "not finite",
        ),
        (
            Separable::new([item]).with_entries([(3, 0, 1.0)]),
            "item 3 of 1",
        ),
        (Separable::new([item]).with_sum_row(1), "coupling row 1"),
        (Separable::new([item]).with_size_row(0), "no lower limit"),
    ] {
        let error = block.solve(&Request::new(&[1.0])).unwrap_err().to_string();
        assert!(error.contains(text), "{error}");
    }
}
