//! Checks of a result that use only the system's data.

use crate::power::{Operation, Solved, System, Unit};

/// Megawatts by which a unit may break one of its rules.
const SLACK: f64 = 1e-6;

/// Weighted plans and renewable output meet demand and reserve. Returns their cost.
fn balanced_cost<'a>(
    system: &System,
    plans: impl Iterator<Item = (f64, &'a Operation)> + Clone,
    renewables: &[Vec<f64>],
) -> f64 {
    let slack = 1e-6 * (1.0 + system.demand.iter().copied().fold(0.0, f64::max));
    for now in 0..system.periods() {
        let thermal: f64 = plans
            .clone()
            .map(|(weight, plan)| weight * plan.power[now])
            .sum();
        let reserve: f64 = plans
            .clone()
            .map(|(weight, plan)| weight * plan.reserve[now])
            .sum();
        let renewable: f64 = renewables.iter().map(|output| output[now]).sum();
        assert!(
            (thermal + renewable - system.demand[now]).abs() <= slack,
            "demand in {now}"
        );
        assert!(reserve >= system.reserves[now] - slack, "reserve in {now}");
        for (plant, output) in system.renewables.iter().zip(renewables) {
            assert!((plant.minimum[now]..=plant.maximum[now]).contains(&output[now]));
        }
    }
    plans.map(|(weight, plan)| weight * plan.cost).sum()
}

fn assert_follows_rules(unit: &Unit, plan: &Operation) {
    let (mut was_on, mut since) = (
        unit.was_on,
        if unit.was_on {
            unit.initial_up
        } else {
            unit.initial_down
        },
    );
    let (mut before, mut offered) = (unit.initial_power, unit.initial_power);
    for now in 0..plan.on.len() {
        let (on, power, reserve) = (plan.on[now] == 1.0, plan.power[now], plan.reserve[now]);
        let above = |on: bool, power: f64| if on { power - unit.minimum } else { 0.0 };
        let rise = above(on, power) - above(was_on, before);
        let (low, high) = match (was_on, on) {
            (_, false) => (0.0, 0.0),
            (false, true) => (unit.minimum, unit.maximum.min(unit.start_limit)),
            (true, true) => (unit.minimum, unit.maximum),
        };
        let holds = (on || (plan.on[now] == 0.0 && !unit.must_run))
            && (on == was_on
                || since
                    >= if on {
                        unit.minimum_down
                    } else {
                        unit.minimum_up
                    })
            && (on || !was_on || offered <= unit.stop_limit + SLACK)
            && (power >= low - SLACK && reserve >= -SLACK && power + reserve <= high + SLACK)
            && (rise + reserve <= unit.ramp_up + SLACK && -rise <= unit.ramp_down + SLACK);
        assert!(holds, "in period {now}, {plan:?} breaks {unit:?}");
        since = if on == was_on { since + 1 } else { 1 };
        (was_on, before, offered) = (on, power, power + reserve);
    }
}

pub(super) fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * expected.abs().max(1.0),
        "{found}, not {expected}"
    );
}

/// The mix and the schedule are feasible and cost what the result says.
pub(super) fn assert_holds(system: &System, solved: &Solved, relax: bool) {
    let mix = solved.mix.as_ref().unwrap();
    for (unit, plans) in system.units.iter().zip(&mix.units) {
        assert_near(plans.iter().map(|plan| plan.0).sum(), 1.0, 1e-9);
        if !relax {
            plans
                .iter()
                .for_each(|plan| assert_follows_rules(unit, &plan.1));
        }
    }
    let plans = mix
        .units
        .iter()
        .flatten()
        .map(|(weight, plan)| (*weight, plan));
    assert_near(
        balanced_cost(system, plans, &mix.renewables),
        solved.engine.objective.unwrap(),
        1e-9,
    );
    let Some(schedule) = &solved.schedule else {
        return;
    };
    let units = &schedule.dispatch.units;
    system
        .units
        .iter()
        .zip(units)
        .for_each(|(unit, plan)| assert_follows_rules(unit, plan));
    let plans = units.iter().map(|plan| (1.0, plan));
    assert_near(
        balanced_cost(system, plans, &schedule.dispatch.renewables),
        schedule.cost,
        1e-12,
    );
    // Lost profits are part of the duality gap.
    let uplift: f64 = schedule.uplift.iter().sum();
    assert!(uplift <= schedule.cost - solved.engine.bound.unwrap() + 1e-6 * schedule.cost.abs());
}
