//! Units that are valid, but will not behave as their data suggests.

use levelcut_formats::quote;

use super::system::{System, Unit};
use super::unit::{ROUNDING, Rules};
use super::validate::Fault;

/// A warning names so many units or keys, and counts the rest.
const NAMED: usize = 12;
/// A point that lies above the convex hull by less than this share of the unit's highest cost, or a
/// curve that ends short of the maximum by this share of it, comes from rounding.
const NOTICEABLE: f64 = 1e-5;

/// Describes one kind of oddity, if the unit has it.
type Oddity = fn(&Unit) -> Option<String>;

const ODDITIES: [Oddity; 5] = [
    bent_curve,
    short_curve,
    never_starts,
    never_stops,
    begins_outside,
];

impl System {
    /// For a valid system, one warning for each kind of oddity. It describes the first unit that
    /// has it, and names the others.
    pub(super) fn warnings(&self) -> Vec<Fault<'_>> {
        let warning = |oddity: Oddity| {
            let mut units = self.units.iter();
            let (first, text) = units.find_map(|unit| Some((unit, oddity(unit)?)))?;
            let others = units.filter(|unit| oddity(unit).is_some());
            let others = listed(others.map(|unit| unit.name.as_str()));
            let mut cause = format!("unit {}: {text}", quote(&first.name));
            if !others.is_empty() {
                cause = format!("{cause} (likewise {others})");
            }
            let keys = vec!["thermal_generators", first.name.as_str()];
            Some(Fault { keys, cause })
        };
        ODDITIES.into_iter().filter_map(warning).collect()
    }
}

/// The first few names in quotes, and the number of the rest.
pub(super) fn listed<'a>(mut names: impl Iterator<Item = &'a str>) -> String {
    let shown = Vec::from_iter(names.by_ref().take(NAMED).map(quote)).join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

fn bent_curve(unit: &Unit) -> Option<String> {
    let (rules, first) = (Rules::new(unit, 1), unit.curve[0].0);
    let highest = unit.curve.iter().map(|point| point.1.abs());
    let noticeable = NOTICEABLE * highest.fold(0.0, f64::max);
    // The hull ends at the maximum, and the unit never reaches a point beyond it.
    let mut points = unit.curve.iter().filter(|point| point.0 <= unit.maximum);
    points.find_map(|&(power, cost)| {
        let hull = rules.base_cost + rules.cost_above(power - first);
        (cost - hull > noticeable).then(|| {
            format!(
                "`piecewise_production` is not convex, and all costs are those of its lower convex hull: {hull:.2} at {power} MW, not {cost}"
            )
        })
    })
}

fn short_curve(unit: &Unit) -> Option<String> {
    let (last, maximum) = (unit.curve.last()?.0, unit.maximum);
    (maximum - last > NOTICEABLE * maximum.abs()).then(|| {
        format!(
            "`piecewise_production` ends at {last} MW, so the rest up to `power_output_maximum` ({maximum}) serves as reserve only"
        )
    })
}

fn never_starts(unit: &Unit) -> Option<String> {
    let (limit, minimum) = (unit.start_limit, unit.minimum);
    let when = if unit.was_on { " again" } else { "" };
    (limit < minimum - ROUNDING && !unit.must_run).then(|| {
        format!(
            "it can never start{when}, because `ramp_startup_limit` ({limit}) is below `power_output_minimum` ({minimum})"
        )
    })
}

fn never_stops(unit: &Unit) -> Option<String> {
    let (limit, minimum) = (unit.stop_limit, unit.minimum);
    (limit < minimum - ROUNDING && !unit.must_run).then(|| {
        format!(
            "once it runs it can never stop, because `ramp_shutdown_limit` ({limit}) is below `power_output_minimum` ({minimum})"
        )
    })
}

fn begins_outside(unit: &Unit) -> Option<String> {
    unit.begins_outside_range().then(|| {
        format!(
            "`power_output_t0` ({}) is outside its range of {} to {}, and its first ramp counts from there",
            unit.initial_power, unit.minimum, unit.maximum
        )
    })
}
