//! The unit's blocks against HiGHS on the published formulation.
#![cfg(feature = "highs")]

use std::sync::Arc;

use levelcut_blocks::{Program, ProgramBlock};
use levelcut_core::{Block, Plan, Request};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::Rules;
use crate::power::block::{UnitBlock, operation};
use crate::power::program::add_published;
use crate::power::{Operation, System, Unit};

/// HiGHS's tolerances, relative to the size of a value's terms.
const AGREEMENT: f64 = 1e-7;

/// The published model of a unit. With `held`, it has to follow that operation.
fn published(unit: &Unit, periods: usize, relax: bool, held: Option<&Operation>) -> ProgramBlock {
    let mut program = Program::new();
    let supply = add_published(&mut program, unit, periods, relax);
    for &(row, column, value) in &supply {
        program.add_usage(row, column, value);
    }
    if let Some(held) = held {
        for (now, entries) in supply.chunks(3).enumerate() {
            let on = held.on[now];
            let values = [
                (on, 1e-9),
                (held.power[now] - on * unit.minimum, 1e-7),
                (held.reserve[now], 1e-7),
            ];
            for (entry, (value, room)) in entries.iter().zip(values) {
                program.add_row(value - room, value + room, [(entry.1, 1.0)]);
            }
        }
    }
    ProgramBlock::new(program).unwrap()
}

/// Energy and reserve prices around the unit's own cost: smooth, noisy or with spikes of both signs.
fn random_prices(unit: &Unit, periods: usize, random: &mut ChaCha8Rng) -> Vec<f64> {
    let (power, cost) = unit.curve[unit.curve.len() - 1];
    let size = (cost / power.max(1e-3)).abs().max(1e-3) * random.random_range(0.8..1.6);
    let (noise, spikes) = [(0.05, 0.0), (1.0, 0.0), (0.3, 0.2)][random.random_range(0..3)];
    let (phase, pace) = (random.random_range(0.0..6.0), random.random_range(0.1..0.9));
    let mut prices = Vec::new();
    for now in 0..periods {
        let spike = if random.random_bool(spikes) {
            random.random_range(-15.0..15.0)
        } else {
            0.0
        };
        let wave = 0.7 * f64::sin(phase + pace * now as f64);
        prices.push(size * (1.0 + wave + noise * random.random_range(-1.5..1.5) + spike));
    }
    let scarcity = [0.0, 0.3, 1.0][random.random_range(0..3)];
    for _ in 0..periods {
        let is_scarce = random.random_bool(scarcity);
        prices.push(if is_scarce {
            size * random.random_range(0.0..1.2_f64).powi(3)
        } else {
            0.0
        });
    }
    prices
}

fn random_unit(random: &mut ChaCha8Rng) -> Unit {
    let mut pick = |choices: &[f64]| choices[random.random_range(0..choices.len())];
    let (minimum, span) = (
        pick(&[0.0, 10.0, 37.3]),
        pick(&[0.0, 20.0, 60.0, 60.0, 91.7]),
    );
    let [ramp_up, ramp_down] =
        [(); 2].map(|()| span * pick(&[0.0, 0.07, 0.13, 0.25, 0.25, 0.5, 1.0, 2.0]));
    let limits = [(); 2]
        .map(|()| (minimum + span * pick(&[-0.1, 0.0, 0.0, 0.3, 0.6, 1.0, 1.0, 2.0])).max(0.0));
    let (power, reach) = (
        minimum + span * pick(&[0.0, 0.25, 0.41, 1.0]),
        pick(&[0.8, 1.0, 1.0, 1.0, 1.2]),
    );
    let is_plain = pick(&[0.0, 0.0, 0.0, 1.0]) == 1.0;
    let pieces = random.random_range(1..5);
    let mut curve = vec![(minimum, random.random_range(0.0..40.0) * (minimum + 5.0))];
    for piece in 1..=pieces {
        let (from, cost) = curve[curve.len() - 1];
        let to = minimum + reach * span * f64::from(piece) / f64::from(pieces);
        curve.push((
            to,
            cost + (to - from) * (random.random_range(5.0..30.0) + 4.0 * f64::from(piece)),
        ));
    }
    let (up, down) = (random.random_range(1..7), random.random_range(1..7));
    let is_orderly = random.random_bool(0.8);
    let mut starts = vec![(
        if is_orderly {
            down
        } else {
            random.random_range(0..9)
        },
        random.random_range(0.0..400.0),
    )];
    for _ in 0..random.random_range(0..3) {
        let (lag, cost) = starts[starts.len() - 1];
        let rise = random.random_range(if is_orderly { 0.0 } else { -200.0 }..400.0);
        starts.push((
            lag + random.random_range(1..if is_plain { 3 } else { 7 }),
            cost + rise,
        ));
    }
    let mut unit = Unit::new("unit", curve)
        .with_starts(starts)
        .with_minimum_times(up, down)
        .with_must_run(random.random_bool(0.1));
    unit.maximum = minimum + span;
    let limits = if is_plain { [unit.maximum; 2] } else { limits };
    let ramps = if is_plain {
        [span; 2]
    } else {
        [ramp_up, ramp_down]
    };
    let unit = unit
        .with_ramps(ramps[0], ramps[1])
        .with_start_and_stop_limits(limits[0], limits[1]);
    let since = random.random_range(0..12);
    if random.random_bool(0.5) {
        unit.initially_on(power, since)
    } else {
        unit.initially_off(since)
    }
}

/// The block's value is the published model's, and its plan is feasible there at the stated cost.
fn assert_agreement(
    unit: &Unit,
    periods: usize,
    relax: bool,
    rounds: usize,
    random: &mut ChaCha8Rng,
) {
    let mut block = UnitBlock::new(Rules::new(unit, periods), 1, true, relax);
    // The LP of a unit that can never start amplifies rounding error from period to period.
    let is_stable = unit.was_on || unit.start_limit >= unit.minimum;
    let [mut linear, mut integer] =
        [is_stable, false].map(|relax| published(unit, periods, relax, None));
    for _ in 0..rounds {
        let prices = random_prices(unit, periods, random);
        let request = Request::new(&prices);
        let answer = block.solve(&request).unwrap();
        let value = answer.bound(&request);
        let mut peer = linear.solve(&request).unwrap();
        let is_whole = |plan: &Arc<Plan>| {
            plan.values()[..(3 + unit.starts.len()) * periods]
                .iter()
                .all(|value| value.fract() == 0.0)
        };
        if !relax && !peer.points().first().is_some_and(is_whole) {
            peer = integer.solve(&request).unwrap();
        }
        let expected = peer.bound(&request);
        let size = 1.0
            + periods as f64 * unit.curve[0].1.abs()
            + unit.starts[0].1.abs()
            + unit.maximum * prices.iter().map(|price| price.abs()).sum::<f64>();
        let case = || format!("{unit:?} at {prices:?}");
        assert!(
            (value - expected).abs() <= AGREEMENT * size,
            "{value}, not {expected}: {}",
            case()
        );
        let plan = operation(&answer.points()[0], 1);
        let free = vec![0.0; 2 * periods];
        let free = Request::new(&free);
        let cost = published(unit, periods, true, Some(&plan))
            .solve(&free)
            .unwrap()
            .bound(&free);
        assert!(
            (plan.cost - cost).abs() <= AGREEMENT * size,
            "{plan:?} costs {cost}: {}",
            case()
        );
    }
}

fn assert_random_units_agree(relax: bool, seeds: u64) {
    let agree = |&seed: &u64| {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        // HiGHS is slow on long horizons, so each of those comes once.
        let periods = 1 + if seed < 48 { seed } else { seed % 14 } as usize;
        let unit = random_unit(random);
        let is_valid = System::new([0.0])
            .with_unit(unit.clone())
            .validate()
            .is_ok();
        if is_valid {
            assert_agreement(&unit, periods, relax, 2, random);
        }
        is_valid
    };
    let valid = (0..seeds).into_par_iter().filter(agree).count();
    assert!(
        10 * valid as u64 > 8 * seeds,
        "only {valid} units were valid"
    );
}

#[test]
fn the_dynamic_program_equals_the_mip_on_random_units() {
    assert_random_units_agree(false, 400);
}

#[test]
fn the_relaxed_block_equals_the_lp_on_random_units() {
    assert_random_units_agree(true, 600);
}

#[test]
fn a_unit_that_begins_outside_its_range_equals_the_published_model() {
    let agree = |&seed: &u64| {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let unit = random_unit(random);
        let distance = [0.5, 4.0, 15.0, 40.0][random.random_range(0..4)];
        let power = [unit.minimum - distance, unit.maximum + distance][random.random_range(0..2)];
        let unit = unit.initially_on(power, random.random_range(0..12));
        let system = System::new([0.0]).with_unit(unit.clone());
        let is_valid = system.validate().is_ok();
        if is_valid {
            for relax in [false, true] {
                assert_agreement(&unit, 1 + seed as usize % 6, relax, 2, random);
            }
        }
        is_valid
    };
    assert!((0..600).into_par_iter().filter(agree).count() > 200);
}

#[test]
#[ignore = "needs the pglib-uc files in LEVELCUT_DATA"]
fn corpus_units_equal_the_mip() {
    let data = std::env::var_os("LEVELCUT_DATA").expect("LEVELCUT_DATA names the data folder");
    let entries = |folder| {
        std::fs::read_dir(folder)
            .unwrap()
            .map(|entry| entry.unwrap().path())
    };
    let mut units = std::collections::BTreeMap::new();
    for path in entries(std::path::Path::new(&data).join("power")).flat_map(entries) {
        let system = System::read(path).unwrap();
        let periods = system.periods();
        units.extend(
            system
                .units
                .into_iter()
                .map(|unit| (unit.fingerprint(), (unit, periods))),
        );
    }
    assert!(!units.is_empty());
    let units: Vec<_> = units.into_values().zip(0..).collect();
    units.par_iter().for_each(|((unit, periods), seed)| {
        assert_agreement(
            unit,
            *periods,
            false,
            1,
            &mut ChaCha8Rng::seed_from_u64(*seed),
        );
    });
}
