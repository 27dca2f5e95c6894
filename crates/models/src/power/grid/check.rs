//! What makes a grid contradict itself. Messages use the field names of UnitCommitment.jl's format.

use std::ops::RangeInclusive;

use levelcut_formats::quote;
use rustc_hash::{FxHashMap, FxHashSet};

use super::file::CONVERTER_KEYS;
use super::network::bridges;
use crate::power::parts::{Line, Store};
use crate::power::series::Series;
use crate::power::system::{System, Unit};
use crate::power::unit::ROUNDING;
use crate::power::validate::{Fault, LARGEST};

/// A leap year of hours. A unit's table of runs grows with the square of the horizon.
pub(in crate::power) const MOST_PERIODS: usize = 8784;
/// The most buses, lines and plants times periods, which then take some gigabytes.
const MOST_SIZE: usize = 50_000_000;

const ANY: RangeInclusive<f64> = -LARGEST..=LARGEST;
const AMOUNT: RangeInclusive<f64> = 0.0..=LARGEST;
const LIMIT: RangeInclusive<f64> = 0.0..=f64::INFINITY;

/// A field, and what is wrong with it.
type Verdict = Result<(), (&'static str, String)>;

fn require(holds: bool, field: &'static str, cause: impl FnOnce() -> String) -> Verdict {
    holds.then_some(()).ok_or_else(|| (field, cause()))
}

pub(super) fn check_size(parts: usize, periods: usize) -> Result<(), String> {
    match (1..=MOST_PERIODS).contains(&periods) && parts.saturating_mul(periods) <= MOST_SIZE {
        true => Ok(()),
        false => Err(format!(
            "the grid has {periods} periods and {parts} buses, lines and plants, but it takes 1 to {MOST_PERIODS} periods, and at most {MOST_SIZE} of both multiplied"
        )),
    }
}

struct Checker<'a> {
    system: &'a System,
    periods: usize,
    buses: FxHashMap<&'a str, usize>,
}

/// Checks the parts of one section, none of which may share its name.
fn each<'a, T>(
    section: &'static str,
    parts: impl IntoIterator<Item = (&'a String, T)>,
    check: impl Fn(T) -> Verdict,
) -> Result<(), Fault<'a>> {
    let mut names = FxHashSet::default();
    parts.into_iter().try_for_each(|(name, part)| {
        let (field, cause) = match (names.insert(name), check(part)) {
            (false, _) => (None, "the name is used twice".to_owned()),
            (true, Err((field, cause))) => (Some(field), format!("`{field}` {cause}")),
            (true, Ok(())) => return Ok(()),
        };
        Err(Fault {
            keys: [section, name].into_iter().chain(field).collect(),
            cause: format!("`{section}`.{}: {cause}", quote(name)),
        })
    })
}

pub(in crate::power) fn check(system: &System) -> Result<(), Fault<'_>> {
    let System {
        buses,
        lines,
        units,
        renewables,
        products,
        stores,
        loads,
        ..
    } = system;
    let (periods, plants) = (
        system.periods(),
        units.len() + renewables.len() + stores.len() + loads.len(),
    );
    let whole = |cause| Fault {
        keys: vec!["Parameters"],
        cause,
    };
    check_size(buses.len() + lines.len() + plants, periods).map_err(whole)?;
    let checker = Checker {
        system,
        periods,
        buses: buses.iter().map(|bus| bus.name.as_str()).zip(0..).collect(),
    };
    (checker.parameters()).map_err(|(field, cause)| whole(format!("`{field}` {cause}")))?;
    each("Buses", buses.iter().map(|bus| (&bus.name, bus)), |bus| {
        checker.series("Load (MW)", &bus.load, ANY)
    })?;
    each(
        "Reserves",
        products.iter().map(|own| (&own.name, own)),
        |product| {
            checker.series("Amount (MW)", &product.amount, ANY)?;
            numbers(
                "Shortfall penalty ($/MW)",
                product.penalty.as_slice(),
                AMOUNT,
            )
        },
    )?;
    let thermal = units.iter().map(|unit| (&unit.name, checker.unit(unit)));
    let profiled = renewables.iter().map(|plant| {
        let check = || {
            let [least, most] = [&plant.minimum, &plant.maximum].map(|power| power.clone().into());
            checker.bus("Bus", plant.bus.as_deref())?;
            checker.series("Cost ($/MW)", &plant.cost, ANY)?;
            checker.range(
                ["Minimum power (MW)", "Maximum power (MW)"],
                [&least, &most],
                ANY,
            )
        };
        (&plant.name, check())
    });
    each("Generators", thermal.chain(profiled), |verdict| verdict)?;
    each(
        "Storage units",
        stores.iter().map(|own| (&own.name, own)),
        |store| checker.store(store),
    )?;
    each(
        "Price-sensitive loads",
        loads.iter().map(|own| (&own.name, own)),
        |load| {
            checker.bus("Bus", load.bus.as_deref())?;
            checker.series("Demand (MW)", &load.demand, AMOUNT)?;
            checker.series("Revenue ($/MW)", &load.revenue, ANY)
        },
    )?;
    each(
        "Transmission lines",
        lines.iter().map(|own| (&own.name, own)),
        |line| checker.line(line),
    )?;
    checker.topology()
}

fn numbers(field: &'static str, values: &[f64], range: RangeInclusive<f64>) -> Verdict {
    let Some(value) = values.iter().find(|value| !range.contains(value)) else {
        return Ok(());
    };
    let (least, most) = range.into_inner();
    Err((
        field,
        match *value < least && least.abs() <= 1.0 {
            true => format!("holds {value}, but must be at least {least}"),
            false => {
                format!("holds {value:e}, which is not a number between {least:e} and {most:e}")
            }
        },
    ))
}

impl<'a> Checker<'a> {
    fn length(&self, field: &'static str, count: usize) -> Verdict {
        let periods = self.periods;
        require(count == periods, field, || {
            format!("has {count} values, but the horizon has {periods} periods")
        })
    }

    fn series(&self, field: &'static str, series: &Series, range: RangeInclusive<f64>) -> Verdict {
        if let Series::ByPeriod(values) = series {
            self.length(field, values.len())?;
        }
        numbers(field, series.stored(), range)
    }

    fn range(
        &self,
        fields: [&'static str; 2],
        [least, most]: [&Series; 2],
        range: RangeInclusive<f64>,
    ) -> Verdict {
        self.series(fields[0], least, range.clone())?;
        self.series(fields[1], most, range)?;
        (0..self.periods).try_for_each(|now| {
            let (least, most) = (least.at(now), most.at(now));
            require(least <= most, fields[0], || {
                format!(
                    "({least}) is above `{}` ({most}) in period {}",
                    fields[1],
                    now + 1
                )
            })
        })
    }

    fn bus(&self, field: &'static str, name: Option<&str>) -> Verdict {
        require(
            name.is_none_or(|name| self.buses.contains_key(name)),
            field,
            || {
                format!(
                    "is {}, which is not among the `Buses`",
                    quote(name.unwrap_or_default())
                )
            },
        )
    }

    fn parameters(&self) -> Verdict {
        let system = self.system;
        numbers("demand", &system.demand, ANY)?;
        self.series("reserves", &system.reserves.clone().into(), ANY)?;
        numbers("hours", &[system.hours], 1e-6..=1e6)?;
        (system.shedding_penalty.iter())
            .try_for_each(|penalty| self.series("Power balance penalty ($/MW)", penalty, AMOUNT))
    }

    fn unit(&self, unit: &Unit) -> Verdict {
        self.bus("Bus", unit.bus.as_deref())?;
        let (outputs, costs) = ("Production cost curve (MW)", "Production cost curve ($)");
        for (field, count) in [
            (outputs, unit.curves.len()),
            ("Commitment status", unit.commitment.len()),
            ("Provides spinning reserves?", unit.holds_reserve.len()),
        ] {
            (count > 0).then(|| self.length(field, count)).transpose()?;
        }
        for now in 0..unit.curves.len().max(1) {
            let is_empty = unit.curves.get(now).unwrap_or(&unit.curve).is_empty();
            require(!is_empty, outputs, || "needs at least one point".to_owned())?;
            let (curve, minimum, maximum) = unit.range_in(now);
            numbers(outputs, &[minimum, maximum], AMOUNT)?;
            for &(power, cost) in curve {
                numbers(outputs, &[power], AMOUNT).and(numbers(costs, &[cost], ANY))?;
            }
            let rises = curve.is_sorted_by(|a, b| a.0 <= b.0 + ROUNDING) && minimum <= maximum;
            require(
                rises && (curve[0].0 - minimum).abs() <= 1e-6 * (1.0 + minimum),
                outputs,
                || "must rise from the minimum output towards the maximum".to_owned(),
            )?;
        }
        for (field, limit) in [
            ("Ramp up limit (MW)", unit.ramp_up),
            ("Ramp down limit (MW)", unit.ramp_down),
            ("Startup limit (MW)", unit.start_limit),
            ("Shutdown limit (MW)", unit.stop_limit),
        ] {
            numbers(field, &[limit], LIMIT)?;
        }
        numbers("Initial power (MW)", &[unit.initial_power], ANY)?;
        let rises = !unit.starts.is_empty() && unit.starts.is_sorted_by_key(|start| start.0);
        require(rises, "Startup delays (h)", || {
            "must rise, and needs at least one value".to_owned()
        })?;
        (unit.starts.iter()).try_for_each(|start| numbers("Startup costs ($)", &[start.1], ANY))?;
        unit.products.iter().try_for_each(|name| {
            let is_known = self
                .system
                .products
                .iter()
                .any(|product| product.name == *name);
            require(is_known, "Reserve eligibility", || {
                format!("names {}, which is not among the `Reserves`", quote(name))
            })
        })
    }

    fn store(&self, store: &Store) -> Verdict {
        self.bus("Bus", store.bus.as_deref())?;
        let levels = [&store.minimum_level, &store.maximum_level];
        self.range(["Minimum level (MWh)", "Maximum level (MWh)"], levels, ANY)?;
        numbers("Initial level (MWh)", &[store.initial_level], ANY)?;
        numbers(
            "Last period minimum level (MWh)",
            &[store.final_level.0],
            f64::NEG_INFINITY..=LARGEST,
        )?;
        numbers(
            "Last period maximum level (MWh)",
            &[store.final_level.1],
            -LARGEST..=f64::INFINITY,
        )?;
        self.series("Loss factor", &store.loss, 0.0..=1.0)?;
        self.series(
            "Allow simultaneous charging and discharging",
            &store.simultaneous,
            0.0..=1.0,
        )?;
        for (keys, own) in CONVERTER_KEYS
            .into_iter()
            .zip([&store.charge, &store.discharge])
        {
            self.range([keys[0], keys[1]], [&own.minimum, &own.maximum], AMOUNT)?;
            self.series(keys[2], &own.efficiency, 1e-6..=1e3)?;
            self.series(keys[3], &own.cost, ANY)?;
        }
        Ok(())
    }

    fn line(&self, line: &Line) -> Verdict {
        self.bus("Source bus", Some(&line.source))?;
        self.bus("Target bus", Some(&line.target))?;
        require(line.source != line.target, "Target bus", || {
            "is the same as `Source bus`".to_owned()
        })?;
        numbers("Susceptance (S)", &[line.susceptance], ANY)?;
        self.series("Normal flow limit (MW)", &line.normal_limit, LIMIT)?;
        self.series("Emergency flow limit (MW)", &line.emergency_limit, LIMIT)?;
        self.series("Flow limit penalty ($/MW)", &line.penalty, AMOUNT)
    }

    fn topology(&self) -> Result<(), Fault<'a>> {
        let System { buses, lines, .. } = self.system;
        let ends = |line: &Line| {
            (
                self.buses[&*line.source],
                self.buses[&*line.target],
                line.susceptance,
            )
        };
        let is_bridge = bridges(buses.len().max(1), &Vec::from_iter(lines.iter().map(ends)));
        let is_bridge = is_bridge.map_err(|bus| Fault {
            keys: vec!["Buses", &buses[bus].name],
            cause: format!(
                "the network is in pieces: no line leads from bus {} to the first bus, {}",
                quote(&buses[bus].name),
                quote(&buses[0].name)
            ),
        })?;
        match lines
            .iter()
            .zip(is_bridge)
            .find(|(line, is_bridge)| line.is_contingency && *is_bridge)
        {
            None => Ok(()),
            Some((line, _)) => Err(Fault {
                keys: vec!["Contingencies", &line.name],
                cause: format!(
                    "the loss of line {} would leave the network in pieces, so it cannot be among the `Contingencies`",
                    quote(&line.name)
                ),
            }),
        }
    }
}
