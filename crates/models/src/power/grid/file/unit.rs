//! A thermal unit of a UnitCommitment.jl file, with the repairs that the package makes to it.

use super::value::{Entry, Value};
use super::{Horizon, Notes};
use crate::power::system::Unit;
use crate::power::validate::Fault;

pub(super) const OUTPUTS: &str = "Production cost curve (MW)";
pub(super) const COSTS: &str = "Production cost curve ($)";
/// The format's own stand-in for no limit on a ramp, a start or a stop.
pub(super) const NO_LIMIT: f64 = 1e6;
/// A slope that falls by less than this, or a limit that is short by less, comes from rounding.
const NOTICEABLE: f64 = 1e-5;
/// A unit that is off may have this initial output.
const NO_POWER: f64 = 1e-3;
/// Longer times than this many periods act alike.
const LONGEST: f64 = 1e9;

pub(super) fn read<'a>(
    entry: &Entry<'a>,
    horizon: Horizon,
    notes: &mut Notes<'a>,
) -> Result<Unit, Fault<'a>> {
    let periods = horizon.periods;
    let in_periods =
        |hours: f64| (hours * horizon.per_hour).round_ties_even().min(LONGEST) as usize;
    let time = |value: &Value<'_>| match value.number()? {
        hours if hours < 0.0 => Err(format!("holds {hours}, but must be at least 0")),
        hours => Ok(in_periods(hours)),
    };
    let minimum_time = |key| Ok(entry.optional(key, time)?.unwrap_or(in_periods(1.0)));
    let curves = curves(entry, periods, notes)?;
    let highest_minimum = curves.iter().fold(0.0, |most, curve| curve[0].0.max(most));
    let start_limit = entry.number("Startup limit (MW)", NO_LIMIT)?;
    if start_limit < highest_minimum - NOTICEABLE {
        notes.add(
            entry,
            "Startup limit (MW)",
            "is below the minimum output, and is raised to it",
        );
    }
    let delays = entry.optional("Startup delays (h)", |value| value.list(time))?;
    let mut unit = Unit::new(entry.name(), curves[0].clone())
        .at_bus(entry.required("Bus", Value::text)?)
        .with_starts(starts(
            entry,
            delays.unwrap_or(vec![in_periods(1.0)]),
            notes,
        )?)
        .with_minimum_times(
            minimum_time("Minimum uptime (h)")?,
            minimum_time("Minimum downtime (h)")?,
        )
        .with_ramps(
            entry.number("Ramp up limit (MW)", NO_LIMIT)?,
            entry.number("Ramp down limit (MW)", NO_LIMIT)?,
        )
        .with_start_and_stop_limits(
            start_limit.max(highest_minimum),
            entry.number("Shutdown limit (MW)", NO_LIMIT)?,
        );
    if curves.iter().any(|curve| *curve != curves[0]) {
        unit.curves = curves;
    }

    let status = entry.required("Initial status (h)", Value::number)?;
    let power = entry.required("Initial power (MW)", Value::number)?;
    unit = match in_periods(status.abs()) {
        0 => {
            let cause = "must give the hours on or, with a minus sign, off, and cannot be 0";
            return Err(entry.fault_in("Initial status (h)", cause));
        }
        periods if status > 0.0 => unit.initially_on(power, periods),
        periods if power.abs() <= NO_POWER => unit.initially_off(periods),
        _ => {
            let cause = format!("is {power}, but `Initial status (h)` says that the unit is off");
            return Err(entry.fault_in("Initial power (MW)", cause));
        }
    };

    let flags = |key| entry.optional(key, |value| value.each(periods, Value::flag));
    let fixing = |value: &Value<'_>| match value {
        Value::Null => Ok(None),
        _ => value.flag().map(Some),
    };
    let commitment = entry.optional("Commitment status", |value| value.each(periods, fixing))?;
    unit.commitment = commitment.unwrap_or_default();
    let must_run = flags("Must run?")?.unwrap_or_default();
    for now in (0..must_run.len()).filter(|&now| must_run[now]) {
        if unit.commitment.get(now) == Some(&Some(false)) {
            let cause = format!("keeps it off in period {}, in which it must run", now + 1);
            return Err(entry.fault_in("Commitment status", cause));
        } else if must_run.contains(&false) {
            unit.commitment.resize(periods, None);
            unit.commitment[now] = Some(true);
        } else {
            unit.must_run = true;
        }
    }
    let holds_reserve = flags("Provides spinning reserves?")?;
    unit.holds_reserve = holds_reserve
        .filter(|flags| flags.contains(&false))
        .unwrap_or_default();
    let products = entry.optional("Reserve eligibility", |value| value.list(Value::text))?;
    unit.products = products.unwrap_or_default();
    Ok(unit)
}

/// The curve of each period, or one for all. A slope below the one before it is raised to that.
fn curves<'a>(
    entry: &Entry<'a>,
    periods: usize,
    notes: &mut Notes<'a>,
) -> Result<Vec<Vec<(f64, f64)>>, Fault<'a>> {
    let points = |key| entry.required(key, |value| value.list(|point| point.series(periods)));
    let (outputs, costs) = (points(OUTPUTS)?, points(COSTS)?);
    if outputs.is_empty() || outputs.len() != costs.len() {
        let cause = format!(
            "has {} points, and `{COSTS}` has {}; they need the same number, and at least one",
            outputs.len(),
            costs.len()
        );
        return Err(entry.fault_in(OUTPUTS, cause));
    }
    let count = outputs
        .iter()
        .chain(&costs)
        .map(|point| point.stored().len())
        .max();
    let mut is_bent = false;
    let curve = |now: usize| {
        let mut curve = Vec::from_iter(
            outputs
                .iter()
                .zip(&costs)
                .map(|(output, cost)| (output.at(now), cost.at(now))),
        );
        if curve[0].0 < 0.0 || !curve.is_sorted_by_key(|point| point.0) {
            return Err(entry.fault_in(OUTPUTS, "must not be negative or fall"));
        }
        let (mut steepest, mut raised) = (f64::NEG_INFINITY, 0.0);
        for point in 1..curve.len() {
            let width = curve[point].0 - curve[point - 1].0;
            let rise = costs[point].at(now) - costs[point - 1].at(now);
            let slope = if width > 0.0 { rise / width } else { 0.0 };
            is_bent |= width > 0.0 && slope < steepest - NOTICEABLE;
            if width == 0.0 || slope < steepest {
                raised += steepest.max(slope) * width - rise;
            }
            steepest = steepest.max(slope);
            curve[point].1 += raised;
        }
        Ok(curve)
    };
    let curves = (0..count.unwrap_or(1)).map(curve).collect();
    if is_bent {
        notes.add(
            entry,
            COSTS,
            "is not convex, and each slope is raised to the one before it",
        );
    }
    curves
}

fn starts<'a>(
    entry: &Entry<'a>,
    delays: Vec<usize>,
    notes: &mut Notes<'a>,
) -> Result<Vec<(usize, f64)>, Fault<'a>> {
    let key = "Startup costs ($)";
    let costs = entry
        .optional(key, |value| value.list(Value::number))?
        .unwrap_or(vec![0.0]);
    if costs.is_empty() || costs.len() != delays.len() {
        let cause = format!(
            "has {} values, and `Startup delays (h)` has {}; they need the same number, and at least one",
            costs.len(),
            delays.len()
        );
        return Err(entry.fault_in(key, cause));
    }
    if !costs.is_sorted() {
        notes.add(
            entry,
            key,
            "falls, and each cost is raised to the one before it",
        );
    }
    if !delays.is_sorted_by(|a, b| a < b) {
        notes.add(
            entry,
            "Startup delays (h)",
            "does not rise, and each delay is raised to one period after the one before it",
        );
    }
    let mut starts: Vec<_> = delays.into_iter().zip(costs).collect();
    for later in 1..starts.len() {
        let (delay, cost) = starts[later - 1];
        starts[later] = (starts[later].0.max(delay + 1), starts[later].1.max(cost));
    }
    Ok(starts)
}
