//! The wide numbers against whole numbers, and the simplex method against every vertex.

use std::ops::Range;

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Lp, Outcome, Simplex, Sum, Wide};
use crate::stop::Stop;

const INF: f64 = f64::INFINITY;

/// A whole number of up to 106 bits, exactly.
fn wide(number: i128) -> Wide {
    let high = number as f64;
    Wide::new(high) + Wide::new((number - high as i128) as f64)
}

/// The nearest whole number.
fn whole(number: Wide) -> i128 {
    let high = number.rounded().round();
    high as i128 + (number - Wide::new(high)).rounded().round() as i128
}

/// A number of either sign with exactly so many bits.
fn draw(rng: &mut ChaCha8Rng, bits: u32) -> i128 {
    rng.random_range(1 << (bits - 1)..1_i128 << bits) * if rng.random() { 1 } else { -1 }
}

#[test]
fn products_of_doubles_are_exact() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    for _ in 0..2_000 {
        let (a, b) = (draw(rng, 53), draw(rng, 53));
        let product = Wide::product(a as f64, b as f64);
        assert_eq!(
            (whole(product), product.rounded()),
            (a * b, (a * b) as f64),
            "{a} · {b}"
        );
    }
}

#[test]
fn sums_and_order_are_exact_to_a_hundred_bits() {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    for bits in (1..=100).cycle().take(2_000) {
        let (a, b) = (draw(rng, 100), draw(rng, bits));
        assert_eq!(whole(wide(a) + wide(b)), a + b, "{a} + {b}");
        assert_eq!(whole(wide(a + b) - wide(a)), b, "{a} + {b} − {a}");
        assert_eq!(whole(-wide(a).scaled(8.0)), -8 * a);
        assert_eq!(
            wide(a + b).partial_cmp(&wide(a)),
            Some(b.cmp(&0)),
            "{a} + {b}"
        );
    }
    assert!(Wide::new(-INF) < wide(-1 << 100) && wide(1 << 100) < Wide::new(INF));
}

#[test]
fn products_and_quotients_keep_a_hundred_bits() {
    let rng = &mut ChaCha8Rng::seed_from_u64(3);
    for _ in 0..2_000 {
        let (a, b) = (draw(rng, 62), draw(rng, 62));
        let error = whole(wide(a) * wide(b)) - a * b;
        assert!(
            error.abs() <= (a * b).abs() >> 100,
            "{a} · {b} is off by {error}"
        );
        let (a, b) = (draw(rng, 42), draw(rng, 62));
        let error = whole((wide(a * b) / wide(b)).scaled(2_f64.powi(80))) - (a << 80);
        assert!(
            error.abs() <= a.abs() >> 20,
            "{a} · {b} / {b} is off by {error}"
        );
    }
    let third = Wide::new(1.0) / Wide::new(3.0);
    assert_eq!(whole(third.scaled(2_f64.powi(100))), (1 << 100) / 3);
}

#[test]
fn only_a_difference_in_the_last_digits_counts_as_zero() {
    let large = 10_i128.pow(30);
    assert!(wide(large).less(wide(large - 1)).is_zero());
    assert_eq!(whole(wide(large).less(wide(large - 1_000_000))), 1_000_000);
    assert_eq!(Wide::ZERO.less(Wide::new(1e-200)), Wide::new(-1e-200));
}

#[test]
fn a_sum_keeps_what_its_large_terms_cancel_to() {
    let rng = &mut ChaCha8Rng::seed_from_u64(4);
    for _ in 0..200 {
        let mut pairs = Vec::new();
        for _ in 0..10 {
            let (a, b) = (draw(rng, 45), draw(rng, 45));
            pairs.extend([(a, b), (-b, a), (draw(rng, 10), draw(rng, 10))]);
        }
        pairs.shuffle(rng);
        let total: i128 = pairs.iter().map(|(a, b)| a * b).sum();
        let size = pairs.iter().map(|(a, b)| (a * b).abs()).sum::<i128>() as f64;
        let sum = |pairs: &[(i128, i128)]| {
            Sum::of_products(pairs.iter().map(|&(a, b)| (a as f64, b as f64)))
        };
        let mut merged = sum(&pairs[..13]);
        merged.merge(sum(&pairs[13..]));
        for sum in [sum(&pairs), merged] {
            assert_eq!((sum.value(), whole(sum.wide())), (total as f64, total));
            assert!((sum.size() - size).abs() <= 1e-14 * size);
        }
    }
}

#[test]
fn a_sum_is_compared_with_a_limit_before_it_is_rounded() {
    let mut sum = Sum::default();
    sum.add(1e18);
    sum.add_product(0.5, 6.0);
    assert_eq!((sum.value(), sum.beyond(1e18)), (1e18, 3.0));
    assert_eq!((sum.beyond(INF), sum.beyond(-INF)), (-INF, INF));
}

#[test]
fn an_infinite_term_makes_a_sum_infinite_unless_its_factor_is_zero() {
    assert_eq!(Sum::of_products([(0.0, INF), (2.0, 3.0)]).value(), 6.0);
    assert_eq!(Sum::of_products([(-2.0, INF), (2.0, 3.0)]).value(), -INF);
}

/// A linear program in whole numbers. As in [`Lp`], the rows come first among its variables.
#[derive(Debug)]
struct Small {
    matrix: Vec<Vec<i128>>,
    costs: Vec<i128>,
    limits: Vec<(f64, f64)>,
}

#[derive(Clone, Copy, Debug)]
enum Truth {
    /// The optimum is the first number divided by the second.
    Optimum(i128, i128),
    Infeasible,
    Unbounded,
}

fn determinant(rows: &[Vec<i128>], columns: &[usize]) -> i128 {
    let Some((first, rest)) = rows.split_first() else {
        return 1;
    };
    let term = |place: usize| {
        let others = [&columns[..place], &columns[place + 1..]].concat();
        (-1_i128).pow(place as u32) * first[columns[place]] * determinant(rest, &others)
    };
    (0..columns.len())
        .filter(|&place| first[columns[place]] != 0)
        .map(term)
        .sum()
}

impl Small {
    /// Its small numbers make many vertices degenerate, and some costs are 1e15 times the others.
    fn new(rng: &mut ChaCha8Rng) -> Self {
        let (rows, columns) = (rng.random_range(0..=5), rng.random_range(1..=4));
        let mut entries = |most: i128| {
            (0..columns)
                .map(|_| rng.random_range(-most..=most))
                .collect::<Vec<_>>()
        };
        let (point, mut costs) = (entries(2), entries(5));
        let matrix = (0..rows).map(|_| entries(3)).collect();
        for cost in &mut costs {
            *cost *= if rng.random_bool(0.15) {
                10_i128.pow(15)
            } else {
                1
            };
        }
        let mut small = Self {
            matrix,
            costs,
            limits: Vec::new(),
        };
        for variable in 0..rows + columns {
            let value = dot(&small.normal(variable), &point)
                + [0, 0, 0, 0, 0, 0, -5, 5].choose(rng).unwrap();
            let [lower, upper] =
                [-1, 1].map(|side| (value + side * rng.random_range(0..=2)) as f64);
            let kinds = [
                (lower, upper),
                (lower, INF),
                (lower, INF),
                (-INF, upper),
                (-INF, INF),
            ];
            small.limits.push(*kinds.choose(rng).unwrap());
        }
        small
    }

    /// A variable in terms of the columns.
    fn normal(&self, variable: usize) -> Vec<i128> {
        let unit = || {
            (0..self.costs.len())
                .map(|j| i128::from(self.matrix.len() + j == variable))
                .collect()
        };
        self.matrix.get(variable).cloned().unwrap_or_else(unit)
    }

    fn cost(&self, variable: usize) -> i128 {
        variable
            .checked_sub(self.matrix.len())
            .map_or(0, |column| self.costs[column])
    }

    fn lp(&self) -> Lp {
        let (rows, columns) = self.limits.split_at(self.matrix.len());
        let mut lp = Lp::new(
            rows.iter()
                .map(|&(lower, upper)| (Wide::new(lower), Wide::new(upper))),
        );
        for (j, (&(lower, upper), &cost)) in columns.iter().zip(&self.costs).enumerate() {
            let variable = lp.add_column(
                lower,
                upper,
                self.matrix.iter().map(|row| wide(row[j])).enumerate(),
            );
            lp.set_cost(variable, wide(cost), cost.abs() as f64);
        }
        lp
    }

    /// The least cost, as a fraction, of the vertices that are left when every column is also kept
    /// within `reach` of zero. They come from Cramer's rule.
    fn best_vertex(&self, reach: f64) -> Option<(i128, i128)> {
        // Each half-space is a normal followed by the most that it allows.
        let mut planes = Vec::new();
        for (variable, &(lower, upper)) in self.limits.iter().enumerate() {
            let most = if variable < self.matrix.len() {
                INF
            } else {
                reach
            };
            for (side, limit) in [(-1, (-lower).min(most)), (1, upper.min(most))] {
                let normal = self.normal(variable).into_iter().map(|entry| side * entry);
                planes.extend(
                    limit
                        .is_finite()
                        .then(|| Vec::from_iter(normal.chain([limit as i128]))),
                );
            }
        }
        let count = self.costs.len();
        let vertex = |mask: u32| {
            let chosen = (0..planes.len()).filter(|plane| mask >> plane & 1 == 1);
            let chosen: Vec<_> = chosen.map(|plane| planes[plane].clone()).collect();
            let with_limits_at = |place: usize| {
                determinant(
                    &chosen,
                    &Vec::from_iter((0..count).map(|j| if j == place { count } else { j })),
                )
            };
            let divisor = Some(with_limits_at(count)).filter(|&divisor| divisor != 0)?;
            let point: Vec<_> = (0..count)
                .map(|j| divisor.signum() * with_limits_at(j))
                .collect();
            let holds = |plane: &Vec<i128>| dot(plane, &point) <= plane[count] * divisor.abs();
            planes
                .iter()
                .all(holds)
                .then(|| (dot(&self.costs, &point), divisor.abs()))
        };
        let masks = (0..1_u32 << planes.len()).filter(|mask| mask.count_ones() as usize == count);
        masks
            .filter_map(vertex)
            .min_by(|a, b| (a.0 * b.1).cmp(&(b.0 * a.1)))
    }

    /// No vertex of the program lies beyond 1e6, so only a ray gains from more room than that.
    fn truth(&self) -> Truth {
        match self.best_vertex(1e6).zip(self.best_vertex(2e6)) {
            None => Truth::Infeasible,
            Some((near, far)) if near.0 * far.1 == far.0 * near.1 => Truth::Optimum(near.0, near.1),
            Some(_) => Truth::Unbounded,
        }
    }

    /// Whether the values keep the rows, and the limits as `limit` reads them.
    fn admits(&self, values: &[Wide], limit: fn(f64) -> f64) -> bool {
        let columns = &values[self.matrix.len()..];
        (self.limits.iter().zip(values).enumerate()).all(|(variable, (&(lower, upper), &value))| {
            (wide_dot(&self.normal(variable), columns) - value).size() <= 1e-24
                && value + Wide::new(1e-24) >= Wide::new(limit(lower))
                && value - Wide::new(1e-24) <= Wide::new(limit(upper))
        })
    }

    /// The lower bound that multipliers prove on `weight` times the cost, if it is finite.
    /// Reduced costs up to `noise` count as zero.
    fn dual_bound(&self, weight: i128, duals: &[Wide], noise: f64) -> Option<Wide> {
        let mut bound = Wide::ZERO;
        for (variable, &(lower, upper)) in self.limits.iter().enumerate() {
            let slope = duals.get(variable).copied().unwrap_or_else(|| {
                let entries: Vec<_> = self
                    .matrix
                    .iter()
                    .map(|row| row[variable - duals.len()])
                    .collect();
                wide(weight * self.cost(variable)) - wide_dot(&entries, duals)
            });
            if slope.size() > noise {
                let limit = if slope > Wide::ZERO { lower } else { upper };
                bound += slope * Wide::new(Some(limit).filter(|limit| limit.is_finite())?);
            }
        }
        Some(bound)
    }

    /// Starts from random values and a random guess at a basis, which may be singular or too long.
    fn start(&self, rng: &mut ChaCha8Rng) -> Simplex {
        let variables = self.limits.len();
        let values = (0..variables)
            .map(|_| wide(rng.random_range(-9..=9)))
            .collect();
        let mut candidates = Vec::from_iter(0..variables);
        candidates.shuffle(rng);
        candidates.truncate(rng.random_range(0..=variables));
        let simplex = Simplex::new(self.lp(), values, &candidates, 1e-9);
        match [None, None, Some(1e-2), Some(1e3)].choose(rng).unwrap() {
            Some(penalty) => simplex.with_penalty(*penalty),
            None => simplex,
        }
    }

    /// Runs the method to its end, and names the first part of its answer that is wrong.
    fn check(&self, mut simplex: Simplex, truth: Truth) -> Result<(), String> {
        let require = |holds: bool, part: &str| holds.then_some(()).ok_or(format!("wrong {part}"));
        let noise = 1e-25
            * self
                .costs
                .iter()
                .map(|cost| cost.abs() as f64)
                .fold(1.0, f64::max);
        let cost = |values: &[Wide]| wide_dot(&self.costs, &values[self.matrix.len()..]);
        let outcome = loop {
            match simplex.run(1_000_000, &Stop::default()) {
                Outcome::Ray(ray) if simplex.slope(&ray).0.abs() <= noise => {
                    simplex.excuse(ray[0].0)
                }
                outcome => break outcome,
            }
        };
        match (outcome, truth) {
            (Outcome::Optimal, Truth::Optimum(numerator, divisor)) => {
                let is_optimum =
                    |value: Wide| (value - wide(numerator) / wide(divisor)).size() <= noise;
                require(self.admits(simplex.values(), |limit| limit), "point")?;
                require(is_optimum(cost(simplex.values())), "value")?;
                require(
                    self.dual_bound(1, simplex.duals(), noise)
                        .is_some_and(is_optimum),
                    "duals",
                )
            }
            (Outcome::Infeasible, Truth::Infeasible) => {
                let margin = self
                    .dual_bound(0, simplex.duals(), 1e-25)
                    .map_or(-INF, Wide::rounded);
                require(margin > 1e-9, "Farkas multipliers")?;
                require(
                    (margin - simplex.infeasibility()).abs() <= 1e-12 * margin,
                    "margin",
                )
            }
            (Outcome::Ray(ray), Truth::Unbounded) => {
                let mut rates = vec![Wide::ZERO; self.limits.len()];
                ray.iter()
                    .for_each(|&(variable, rate)| rates[variable] = rate);
                let (slope, told) = (cost(&rates).rounded(), simplex.slope(&ray).0);
                require(self.admits(simplex.values(), |limit| limit), "point")?;
                require(
                    self.admits(&rates, |limit| if limit.is_finite() { 0.0 } else { limit }),
                    "ray",
                )?;
                require(
                    slope < -noise && (slope - told).abs() <= noise - 1e-14 * slope,
                    "slope",
                )
            }
            (outcome, _) => Err(format!(
                "{outcome:?} with the infeasibility {:e}",
                simplex.infeasibility()
            )),
        }
    }

    /// The program as the text of an LP file.
    fn text(&self) -> String {
        let sum = |entries: &[i128]| {
            let terms = entries
                .iter()
                .enumerate()
                .map(|(j, entry)| format!("{entry:+} x{j}"));
            terms.collect::<Vec<_>>().join(" ")
        };
        let mut text = format!("Minimize\n {}\nSubject To\n", sum(&self.costs));
        for (row, (lower, upper)) in self.matrix.iter().zip(&self.limits) {
            text += &format!(" {lower} <= {} <= {upper}\n", sum(row));
        }
        text += "Bounds\n";
        for (j, (lower, upper)) in self.limits[self.matrix.len()..].iter().enumerate() {
            text += &format!(" {lower} <= x{j} <= {upper}\n");
        }
        text + "End"
    }
}

fn dot(left: &[i128], right: &[i128]) -> i128 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

fn wide_dot(left: &[i128], right: &[Wide]) -> Wide {
    left.iter()
        .zip(right)
        .fold(Wide::ZERO, |sum, (&a, &b)| sum + wide(a) * b)
}

fn match_every_vertex(seeds: Range<u64>) {
    let (mut faults, mut endings) = (Vec::new(), [0; 3]);
    for seed in seeds.clone() {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let small = Small::new(rng);
        let truth = small.truth();
        for start in 0..8 {
            let checked = small.check(small.start(rng), truth);
            let told = |fault| {
                format!(
                    "seed {seed}, start {start}: {fault}, for {truth:?}\n{}",
                    small.text()
                )
            };
            faults.extend(checked.err().map(told));
        }
        endings[match truth {
            Truth::Optimum(..) => 0,
            Truth::Infeasible => 1,
            Truth::Unbounded => 2,
        }] += 1;
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
    assert!(
        endings
            .iter()
            .all(|count| 10 * count >= seeds.end - seeds.start),
        "{endings:?}"
    );
}

#[test]
fn the_simplex_method_finds_the_best_vertex_from_any_basis() {
    match_every_vertex(0..500);
}

#[test]
#[ignore = "the long run of the test above"]
fn the_simplex_method_finds_the_best_vertex_of_many_programs() {
    match_every_vertex(500..20_000);
}

#[test]
fn a_run_that_is_out_of_work_can_go_on() {
    // The optimum of x + y with 2x + y ≥ 4 and x + 2y ≥ 5 lies at (1, 2).
    let limits = vec![(4.0, INF), (5.0, INF), (0.0, INF), (0.0, INF)];
    let small = Small {
        matrix: vec![vec![2, 1], vec![1, 2]],
        costs: vec![1, 1],
        limits,
    };
    let mut simplex = Simplex::new(small.lp(), vec![Wide::ZERO; 4], &[], 0.0);
    assert_eq!(
        simplex.run(simplex.work(), &Stop::default()),
        Outcome::Unfinished
    );
    assert_eq!(small.check(simplex, Truth::Optimum(3, 1)), Ok(()));
}
