//! Whole solves of random block-angular quadratic programs, against Clarabel on the whole model.

use std::ops::Range;

use levelcut_blocks::peer::{self, Peer};
use levelcut_blocks::{Event, Problem, Program, ProgramBlock, Run};
use levelcut_core::{Indicator, Knobloch, Method, Row, Settings, Solution, Status};
use rand::Rng;

use crate::random::{INF, Sample, Shape, dot, limits_around, rng, vector};

struct Angular {
    blocks: Vec<Sample>,
    rows: Vec<(f64, f64)>,
    /// Each coupling row is multiplied by this for the decomposition, but not for the peer.
    scales: Vec<f64>,
}

impl Angular {
    /// It has an optimum. A column that is free, linear and in no row of its block pins the prices
    /// to a hyperplane, so that the domain has no interior.
    fn new(seed: u64, is_pinned: bool, spread: i32) -> Self {
        let rng = &mut rng(seed);
        let count = rng.random_range(1..=6);
        let mut blocks = Vec::new();
        for _ in 0..rng.random_range(2..=6) {
            let shape = Shape {
                columns: rng.random_range(2..=10),
                coupling_rows: count,
                is_quadratic: rng.random_bool(0.85),
                has_free_columns: is_pinned,
            };
            blocks.push(Sample::new(rng, &shape));
        }
        if is_pinned {
            let block = &mut blocks[0];
            block.limits.push((-INF, INF));
            let rows = block.rows.iter_mut().map(|row| &mut row.2);
            let others = rows
                .chain(&mut block.roots)
                .chain([&mut block.cost, &mut block.point]);
            others.for_each(|entries| entries.push(0.0));
            (block.usage.iter_mut().zip(vector(rng, count, 1.0, false)))
                .for_each(|(u, e)| u.push(e));
        }
        let (mut rows, mut prices) = (Vec::new(), Vec::new());
        for row in 0..count {
            let usage = blocks.iter().map(|b| dot(&b.usage[row], &b.point)).sum();
            let kind = rng.random_range(0..5);
            let (lower, upper, price) = limits_around(rng, usage, kind);
            rows.push((lower, upper));
            prices.push(-price);
        }
        let scale = |_| 10_f64.powi(rng.random_range(-spread..=spread));
        Self {
            blocks: blocks.iter().map(|block| block.priced(&prices)).collect(),
            rows,
            scales: (0..count).map(scale).collect(),
        }
    }

    fn optimum(&self) -> Option<f64> {
        let mut whole = Program::new();
        let firsts: Vec<_> = self.blocks.iter().map(|b| b.add_to(&mut whole)).collect();
        for (row, &(lower, upper)) in self.rows.iter().enumerate() {
            let blocks = self.blocks.iter().zip(&firsts);
            let entries = blocks.flat_map(|(b, &first)| (first..).zip(b.usage[row].clone()));
            whole.add_row(lower, upper, entries);
        }
        let outcome = peer::solve(whole, Peer::Clarabel).unwrap();
        (outcome.status == Status::Optimal).then_some(outcome.objective)
    }

    /// Also returns the highest bound of any iteration.
    fn solve(&self, settings: &Settings) -> (Solution, f64) {
        let mut problem = Problem::new();
        for (&(lower, upper), scale) in self.rows.iter().zip(&self.scales) {
            problem.add_row(Row::between(scale * lower, scale * upper));
        }
        for mut block in self.blocks.iter().cloned() {
            for (usage, scale) in block.usage.iter_mut().zip(&self.scales) {
                usage.iter_mut().for_each(|entry| *entry *= scale);
            }
            problem.add_block("block", ProgramBlock::new(block.program()).unwrap());
        }
        let mut highest = -INF;
        let run = Run::new().with_observer(|event| {
            if let Event::Iteration(progress) = event {
                highest = highest.max(progress.bound.unwrap_or(-INF));
            }
        });
        let settings = settings.clone().with_threads(1);
        (problem.solve_with(&settings, run).unwrap(), highest)
    }

    /// The solution, or how it differs from the peer's. `None` if the peer fails.
    fn check(&self, settings: &Settings) -> Option<Result<Solution, String>> {
        let optimum = self.optimum()?;
        let (solution, highest) = self.solve(settings);
        let (status, objective, size) = (solution.status, solution.objective, 1.0 + optimum.abs());
        assert!(
            highest <= optimum + 1e-6 * size,
            "bound {highest} above {optimum}"
        );
        let is_right = status == Status::Optimal
            && objective.is_some_and(|objective| (objective - optimum).abs() <= 3e-6 * size);
        let fault = format!("{status} at {objective:?} with bound {highest}, not {optimum}");
        Some(if is_right { Ok(solution) } else { Err(fault) })
    }
}

fn match_clarabel(seeds: Range<u64>) {
    let (mut faults, mut solved, mut with_domain_cuts) = (Vec::new(), 0, 0);
    for seed in seeds.clone() {
        match Angular::new(seed, seed % 3 == 0, 3)
            .check(&Settings::default().with_max_iterations(1000))
        {
            Some(Ok(solution)) => {
                solved += 1;
                with_domain_cuts += usize::from(solution.domain_cuts > 0);
            }
            Some(Err(fault)) => faults.push(format!("seed {seed}: {fault}")),
            None => {}
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
    assert!(100 * solved >= 99 * seeds.count() && 3 * with_domain_cuts > solved);
}

#[test]
fn random_quadratic_programs_match_clarabel() {
    match_clarabel(0..200);
}

#[test]
#[ignore = "the full run of which the test above is a share"]
fn two_thousand_quadratic_programs_match_clarabel() {
    match_clarabel(0..2020);
}

/// The paper's method needs an interior, which the strict multipliers of these seeds mostly give.
#[test]
fn every_variant_of_algorithm_1_finds_the_optimum() {
    let paper = Knobloch::default();
    let variants = [
        paper.clone(),
        paper.clone().with_normalised(false),
        paper.clone().with_deeper_cuts(false),
        paper.clone().with_indicator(Some(Indicator::EtaHat)),
        paper.clone().with_indicator(None).with_level(0.3),
        paper.with_price_limit(0.1).with_precision(1e-2),
    ];
    for variant in variants {
        let settings = Settings::default().with_method(Method::Knobloch);
        let settings = settings
            .with_knobloch(variant.clone())
            .with_max_iterations(100);
        let mut solved = 0;
        for seed in 0..8 {
            match Angular::new(seed, false, 0).check(&settings) {
                Some(Err(fault)) => assert!(!fault.starts_with("optimal"), "seed {seed}: {fault}"),
                found => solved += usize::from(found.is_some()),
            }
        }
        assert!(solved >= 5, "{variant:?} solves {solved}");
    }
}

#[test]
fn algorithm_1_proves_that_there_is_no_optimum() {
    let settings = Settings::default().with_method(Method::Knobloch);
    for (upper, row, status) in [
        (1.0, Row::at_least(2.0), Status::Infeasible),
        (INF, Row::at_least(2.0), Status::Unbounded),
    ] {
        let mut program = Program::new();
        program.add_column(-1.0, 0.0, upper);
        program.add_usage(0, 0, 1.0);
        let mut problem = Problem::new();
        problem.add_row(row);
        problem.add_block("block", ProgramBlock::new(program).unwrap());
        let solution = problem.solve(&settings).unwrap();
        assert!(solution.status == status && solution.certificate.is_some());
    }
    let steep = settings.with_knobloch(Knobloch::default().with_level(1.0));
    assert!(steep.validate().unwrap_err().to_string().contains("level"));
}
