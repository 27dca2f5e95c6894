//! The unit program against a MIP of the format's rules, on random units and prices.

use levelcut_blocks::Program;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{assert_near, mip};
use levelcut_models::power::Unit;

/// Half of all units have whole numbers, so that limits and kinks coincide.
fn random_unit(random: &mut ChaCha8Rng, periods: usize) -> Unit {
    let grain = if random.random_bool(0.5) { 10.0 } else { 1e-3 };
    let draw = |random: &mut ChaCha8Rng, low: f64, high: f64| {
        (random.random_range(low..high) / grain).round() * grain
    };
    let curve = |random: &mut ChaCha8Rng| {
        let mut curve = vec![(draw(random, 0.0, 50.0), draw(random, 0.0, 900.0))];
        let mut slope = draw(random, 10.0, 30.0);
        for _ in 0..random.random_range(0..5) {
            let (width, (power, cost)) = (draw(random, 10.0, 50.0), curve[curve.len() - 1]);
            curve.push((power + width, cost + slope * width));
            slope += draw(random, 0.0, 10.0);
        }
        curve
    };
    let mut unit = Unit::new("unit", curve(random));
    if random.random_bool(0.25) {
        let other = curve(random);
        let of_period = |_| {
            if random.random_bool(0.3) {
                other.clone()
            } else {
                unit.curve.clone()
            }
        };
        unit.curves = (0..periods).map(of_period).collect();
    }
    let least = (unit.curves.iter().map(|curve| curve[0].0)).fold(unit.minimum, f64::max);
    let limit = |random: &mut ChaCha8Rng| {
        if random.random_bool(0.2) {
            1e3
        } else {
            draw(random, 0.0, 80.0)
        }
    };
    (unit.ramp_up, unit.ramp_down) = (limit(random), limit(random));
    (unit.start_limit, unit.stop_limit) = (least + limit(random), 0.7 * least + limit(random));
    (unit.minimum_up, unit.minimum_down) = (random.random_range(0..4), random.random_range(0..4));
    unit.starts = vec![(random.random_range(1..5), draw(random, 0.0, 300.0))];
    for _ in 0..random.random_range(0..3) {
        let (lag, cost) = unit.starts[unit.starts.len() - 1];
        unit.starts.push((
            lag + random.random_range(1..4),
            cost + draw(random, 0.0, 400.0),
        ));
    }
    unit.must_run = random.random_bool(0.05);
    if random.random_bool(0.2) {
        unit.commitment = (0..periods)
            .map(|_| random.random_bool(0.15).then(|| random.random()))
            .collect();
    }
    if random.random_bool(0.1) {
        unit.holds_reserve = (0..periods).map(|_| random.random_bool(0.7)).collect();
    }
    let (power, since) = (
        draw(random, 0.0, unit.maximum + 20.0),
        random.random_range(1..6),
    );
    if random.random_bool(0.5) {
        unit.initially_on(power, since)
    } else {
        unit.initially_off(since)
    }
}

#[test]
fn the_unit_program_equals_the_mip() {
    let cases = std::env::var("LEVELCUT_CASES").map_or(400, |cases| cases.parse().unwrap());
    let (mut void, mut tied, mut remembering) = (0, 0, 0);
    for seed in 0..cases {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let periods = random.random_range(1..13);
        let unit = random_unit(random, periods);
        let energy = Vec::from_iter((0..periods).map(|_| random.random_range(-20.0..80.0)));
        let reserve =
            Vec::from_iter((0..periods).map(|_| random.random_range(-10.0..30.0_f64).max(0.0)));
        let mut program = Program::new();
        mip::add_unit(
            &mut program,
            &unit,
            &Vec::from_iter(energy.iter().copied().zip(reserve.clone())),
        );
        let (found, expected) = (unit.best_plan(&energy, &reserve), mip::optimum(program));
        assert_eq!(found.is_some(), expected.is_some(), "seed {seed}: {unit:?}");
        let Some(((value, plan, violation), expected)) = found.zip(expected) else {
            void += 1;
            continue;
        };
        assert!(
            (value - expected).abs() <= 1e-6 * expected.abs() + 1e-3,
            "seed {seed}: {value} is not {expected}"
        );

        // The plan keeps the rules, and has that value.
        let earnings = (0..periods)
            .map(|now| energy[now] * plan.power[now] + reserve[now] * plan.reserve[now]);
        assert!(violation < 1e-9, "seed {seed}");
        assert_near(plan.cost - earnings.sum::<f64>(), value, 1e-6);

        let is_tied = |now: usize| {
            let fall = plan.power[now] + plan.reserve[now] - plan.power[now + 1];
            reserve[now] * plan.reserve[now] * plan.on[now + 1] > 0.0
                && (fall - unit.ramp_down).abs() < 1e-6
        };
        tied += usize::from((0..periods - 1).any(is_tied));
        remembering +=
            usize::from(unit.starts.len() > 1 && unit.starts[0].0 > unit.minimum_down.max(1));
    }
    let is_varied = [void, tied, remembering].map(|count| 50 * count >= cases as usize);
    assert_eq!(
        is_varied, [true; 3],
        "{void}, {tied} and {remembering} cases"
    );
}
