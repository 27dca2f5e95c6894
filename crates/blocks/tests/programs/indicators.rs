//! Sections 5 and 6 of the paper, on random linear and quadratic blocks.

use levelcut_blocks::ProgramBlock;
use levelcut_blocks::peer::{self, Peer};
use levelcut_core::{Block, Indicator, Request, Status};
use rand::Rng;

use crate::random::{Sample, Shape, rng, vector};

const BOTH: [Indicator; 2] = [Indicator::Eta, Indicator::EtaHat];

/// Random blocks, each with prices of several sizes.
fn cases(seeds: std::ops::Range<u64>) -> impl Iterator<Item = (u64, Sample, Vec<Vec<f64>>)> {
    seeds.map(|seed| {
        let rng = &mut rng(seed);
        let shape = Shape {
            columns: rng.random_range(2..=8),
            coupling_rows: 3,
            is_quadratic: seed % 2 == 0,
            has_free_columns: seed % 3 == 0,
        };
        let sample = Sample::new(rng, &shape);
        let scaled = |size: f64| (vector(rng, 3, 1.0, false).iter().map(|p| size * p)).collect();
        let prices = [0.0, 0.05, 0.2, 0.5, 1.0, 2.0].map(scaled);
        (seed, sample, prices.to_vec())
    })
}

/// Problem (9) as printed, or its form with the sum of magnitudes.
#[cfg(feature = "highs")]
fn least_residual(sample: &Sample, indicator: Indicator) -> Option<f64> {
    use levelcut_blocks::Program;

    use crate::random::{INF, dot};

    // Where the residual vanishes its multipliers run off, and Clarabel stops short of zero.
    if indicator == Indicator::Eta && least_residual(sample, Indicator::EtaHat)? < 1e-9 {
        return Some(0.0);
    }
    let n = sample.cost.len();
    let mut program = Program::new();
    let mut gradient = vec![Vec::new(); n];
    let mut add = |program: &mut Program, limits: (f64, f64), normal: &[f64]| {
        let column = program.add_column(0.0, limits.0, limits.1);
        let size = dot(normal, normal).sqrt().max(1e-9);
        (gradient.iter_mut().zip(normal)).for_each(|(sum, entry)| sum.push((column, entry / size)));
    };
    let signs = |lower: f64, upper: f64| {
        let open = |limit: f64| if limit.is_finite() { INF } else { 0.0 };
        (-open(lower), open(upper))
    };
    // The Hessian's range is that of its roots.
    (sample.roots.iter()).for_each(|root| add(&mut program, (-INF, INF), root));
    for (lower, upper, row) in &sample.rows {
        add(&mut program, signs(*lower, *upper), row);
    }
    for (j, &(lower, upper)) in sample.limits.iter().enumerate() {
        let unit: Vec<_> = (0..n).map(|i| f64::from(i == j)).collect();
        add(&mut program, signs(lower, upper), &unit);
    }
    for (mut entries, cost) in gradient.into_iter().zip(&sample.cost) {
        for sign in [1.0, -1.0] {
            let part = program.add_column(f64::from(indicator != Indicator::Eta), 0.0, INF);
            program.add_quadratic(part, part, f64::from(indicator == Indicator::Eta));
            entries.push((part, sign));
        }
        program.add_row(-cost, -cost, entries);
    }
    let peer = if indicator == Indicator::Eta {
        Peer::Clarabel
    } else {
        Peer::HighsSimplex
    };
    let outcome = peer::solve(program, peer).unwrap();
    (outcome.status == Status::Optimal).then_some(outcome.objective)
}

#[test]
#[cfg(feature = "highs")]
fn the_indicators_equal_the_problems_as_printed() {
    let mut compared = 0;
    for (seed, sample, all_prices) in cases(0..150) {
        let mut block = ProgramBlock::new(sample.program()).unwrap();
        for (indicator, prices) in BOTH
            .iter()
            .flat_map(|&i| all_prices.iter().map(move |p| (i, p)))
        {
            let value = block.indicate(indicator, prices).unwrap().value;
            let Some(expected) = least_residual(&sample.priced(prices), indicator) else {
                continue;
            };
            compared += 1;
            let error = (value - expected).abs() / (1.0 + value);
            assert!(error < 1e-4, "seed {seed}: {value} for {expected}");
        }
    }
    assert!(compared > 1500, "{compared}");
}

#[test]
fn an_indicator_is_positive_exactly_where_the_block_is_unbounded() {
    let mut counts = [0, 0];
    for (seed, sample, all_prices) in cases(200..600) {
        let mut blocks = BOTH.map(|_| ProgramBlock::new(sample.program()).unwrap());
        for prices in &all_prices {
            let peer = peer::solve(sample.priced(prices).program(), Peer::Clarabel).unwrap();
            if peer.status == Status::Unbounded || peer.status == Status::Optimal {
                let is_unbounded = peer.status == Status::Unbounded;
                counts[usize::from(is_unbounded)] += 1;
                for (block, indicator) in blocks.iter_mut().zip(BOTH) {
                    let value = block.indicate(indicator, prices).unwrap().value;
                    assert_eq!(value > 0.0, is_unbounded, "seed {seed}: {value}");
                }
            }
        }
    }
    assert!(counts[0] > 1000 && counts[1] > 300, "{counts:?}");
}

#[test]
fn the_gradient_of_eta_matches_finite_differences() {
    let mut positive = 0;
    for (seed, sample, all_prices) in cases(600..1000) {
        let mut block = ProgramBlock::new(sample.program()).unwrap();
        for prices in &all_prices {
            let here = block.indicate(Indicator::Eta, prices).unwrap();
            positive += usize::from(here.value > 0.0);
            for (row, slope) in here.gradient.iter().enumerate() {
                let [below, above] = [-1e-6, 1e-6].map(|offset| {
                    let mut near = prices.clone();
                    near[row] += offset;
                    block.indicate(Indicator::Eta, &near).unwrap().value
                });
                let error = ((above - below) / 2e-6 - slope).abs();
                assert!(error < 1e-4 * (1.0 + slope.abs()), "seed {seed}");
            }
        }
    }
    assert!(positive > 200, "{positive}");
}

#[test]
fn no_domain_cut_removes_a_point_of_the_domain() {
    let mut pairs = 0;
    for (seed, sample, all_prices) in cases(1000..1400) {
        let mut block = ProgramBlock::new(sample.program()).unwrap();
        let status = |prices: &Vec<f64>| {
            let peer = peer::solve(sample.priced(prices).program(), Peer::Clarabel);
            peer.unwrap().status == Status::Optimal
        };
        let (inside, outside): (Vec<_>, Vec<_>) = all_prices.into_iter().partition(status);
        for (out, good) in outside
            .iter()
            .flat_map(|o| inside.iter().map(move |i| (o, i)))
        {
            for indicator in [None, Some(Indicator::Eta), Some(Indicator::EtaHat)] {
                let mut request = Request::new(out);
                request.indicator = indicator;
                for ray in block.solve(&request).unwrap().rays() {
                    assert!(request.value(ray) < 0.0, "seed {seed}");
                    assert!(Request::new(good).value(ray) > -1e-8, "seed {seed}");
                    pairs += 1;
                }
                if let Some(indicator) = indicator {
                    let indication = block.indicate(indicator, out).unwrap();
                    assert!(indication.cut(good) < 1e-8, "seed {seed}");
                    assert_eq!(indication.cut(out), indication.value);
                }
            }
        }
    }
    assert!(pairs > 2000, "{pairs}");
}
