//! What makes a system contradict itself. Messages use the field names of the pglib-uc format.

use levelcut_core::{Error, parallel};
use levelcut_formats::quote;
use rustc_hash::FxHashSet;

use super::system::{Renewable, System, UNITS_EACH, Unit};
use super::unit::ROUNDING;

/// Beyond this size a number is a stand-in for infinity, and sums with it keep no digit of the rest.
pub(super) const LARGEST: f64 = 1e15;

/// Returns the formatted message as an error unless the condition holds.
macro_rules! require {
    ($holds:expr, $($message:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            return Err(format!($($message)+));
        }
    };
}

/// A contradiction or an oddity, and the keys that lead to it in a file.
pub(super) struct Fault<'a> {
    pub(super) keys: Vec<&'a str>,
    pub(super) cause: String,
}

impl System {
    /// Names the first number or plant that makes no sense. Every solve checks this first.
    pub fn validate(&self) -> Result<(), Error> {
        self.check(self.periods())
            .map_err(|fault| Error::Invalid(fault.cause))
    }

    pub(super) fn check(&self, periods: usize) -> Result<(), Fault<'_>> {
        if self.is_grid() {
            return super::grid::check(self);
        }
        let at = |key| {
            move |cause| Fault {
                keys: vec![key],
                cause,
            }
        };
        check_horizon(periods).map_err(at("time_periods"))?;
        check_series("demand", &self.demand, periods).map_err(at("demand"))?;
        check_series("reserves", &self.reserves, periods).map_err(at("reserves"))?;
        let names = self.units.iter().map(|unit| unit.name.as_str());
        let units = names.zip(parallel::map(&self.units, UNITS_EACH, check_unit));
        first_fault("thermal_generators", "unit", units)?;
        let plants = self.renewables.iter();
        let plants = plants.map(|plant| (plant.name.as_str(), check_renewable(plant, periods)));
        first_fault("renewable_generators", "renewable plant", plants)
    }
}

fn first_fault<'a>(
    section: &'a str,
    kind: &str,
    mut plants: impl Iterator<Item = (&'a str, Result<(), String>)>,
) -> Result<(), Fault<'a>> {
    let mut names = FxHashSet::default();
    names.reserve(plants.size_hint().0);
    plants.try_for_each(|(name, verdict)| {
        let verdict = if names.insert(name) {
            verdict
        } else {
            Err("the name is used twice".to_owned())
        };
        verdict.map_err(|cause| Fault {
            keys: vec![section, name],
            cause: format!("{kind} {}: {cause}", quote(name)),
        })
    })
}

fn check_horizon(periods: usize) -> Result<(), String> {
    require!(
        periods > 0,
        "`time_periods` is 0, but a system needs at least one period"
    );
    Ok(())
}

fn check_number(field: &str, value: f64) -> Result<(), String> {
    require!(
        value.abs() <= LARGEST,
        "`{field}` holds {value:e}, which is not a number between -{LARGEST:e} and {LARGEST:e}"
    );
    Ok(())
}

fn check_series(field: &str, values: &[f64], periods: usize) -> Result<(), String> {
    let count = values.len();
    require!(
        count == periods,
        "`{field}` has {count} values, but `time_periods` is {periods}"
    );
    (1..).zip(values).try_for_each(|(period, &value)| {
        check_number(field, value).map_err(|cause| format!("in period {period}, {cause}"))
    })
}

fn check_renewable(plant: &Renewable, periods: usize) -> Result<(), String> {
    check_series("power_output_minimum", &plant.minimum, periods)?;
    check_series("power_output_maximum", &plant.maximum, periods)?;
    for (period, (low, high)) in (1..).zip(plant.minimum.iter().zip(&plant.maximum)) {
        require!(
            low <= high,
            "in period {period}, `power_output_minimum` ({low}) is above `power_output_maximum` ({high})"
        );
    }
    Ok(())
}

fn check_unit(unit: &Unit) -> Result<(), String> {
    check_limits(unit)?;
    check_costs(unit)?;
    check_initial_state(unit)
}

fn check_limits(unit: &Unit) -> Result<(), String> {
    let Unit {
        minimum, maximum, ..
    } = *unit;
    check_number("power_output_minimum", minimum)?;
    check_number("power_output_maximum", maximum)?;
    require!(
        minimum <= maximum,
        "`power_output_minimum` ({minimum}) is above `power_output_maximum` ({maximum})"
    );
    // These only ever cap the output, so any size will do.
    for (field, limit) in [
        ("ramp_up_limit", unit.ramp_up),
        ("ramp_down_limit", unit.ramp_down),
        ("ramp_startup_limit", unit.start_limit),
        ("ramp_shutdown_limit", unit.stop_limit),
    ] {
        require!(limit >= 0.0, "`{field}` is {limit}, but must be at least 0");
    }
    Ok(())
}

fn check_costs(unit: &Unit) -> Result<(), String> {
    let Unit {
        curve,
        starts,
        minimum,
        ..
    } = unit;
    require!(
        !curve.is_empty(),
        "`piecewise_production` needs at least one point"
    );
    require!(!starts.is_empty(), "`startup` needs at least one entry");
    for &(power, cost) in curve {
        check_number("piecewise_production", power)?;
        check_number("piecewise_production", cost)?;
    }
    starts
        .iter()
        .try_for_each(|start| check_number("startup", start.1))?;
    require!(
        curve.is_sorted_by(|a, b| a.0 <= b.0 + ROUNDING),
        "the points of `piecewise_production` must come by rising `mw`"
    );
    require!(
        starts.is_sorted_by_key(|start| start.0),
        "the entries of `startup` must come by rising `lag`"
    );
    // The model measures the curve from its first point, so any other start would shift it unseen.
    let first = curve[0].0;
    require!(
        (first - minimum).abs() <= 1e-6 * (1.0 + minimum.abs()),
        "`piecewise_production` begins at {first} MW, not at `power_output_minimum` ({minimum})"
    );
    Ok(())
}

fn check_initial_state(unit: &Unit) -> Result<(), String> {
    let Unit {
        minimum,
        maximum,
        initial_power: power,
        ..
    } = *unit;
    if unit.was_on {
        check_number("power_output_t0", power)?;
        let Unit {
            ramp_up, ramp_down, ..
        } = *unit;
        require!(
            power + ramp_up >= minimum - ROUNDING,
            "it is on at first, but `power_output_t0` ({power}) is more than `ramp_up_limit` ({ramp_up}) below `power_output_minimum` ({minimum})"
        );
        require!(
            power - ramp_down <= maximum + ROUNDING,
            "it is on at first, but `power_output_t0` ({power}) is more than `ramp_down_limit` ({ramp_down}) above `power_output_maximum` ({maximum})"
        );
        let last = unit.curve[unit.curve.len() - 1].0;
        require!(
            power - ramp_down <= last + ROUNDING,
            "`power_output_t0` ({power}) is more than a ramp above the end of `piecewise_production` ({last})"
        );
        return Ok(());
    }
    require!(
        power.abs() <= ROUNDING,
        "it is off at first, but `power_output_t0` is {power}"
    );
    let (held, limit) = (unit.held_periods(), unit.start_limit);
    require!(
        !unit.must_run || held == 0,
        "it must run, but `time_down_minimum` keeps it off until period {held} has ended"
    );
    require!(
        !unit.must_run || limit >= minimum - ROUNDING,
        "it must run, but cannot start: `ramp_startup_limit` ({limit}) is below `power_output_minimum` ({minimum})"
    );
    Ok(())
}
