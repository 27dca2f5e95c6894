//! The JSON format of UnitCommitment.jl, versions 0.2 to 0.4, with one scenario.

mod unit;
mod value;
mod write;

use rustc_hash::FxHashMap;

use super::check::MOST_PERIODS;
use crate::power::parts::{Bus, Converter, Line, Load, Product, Store};
use crate::power::system::{Renewable, System};
use crate::power::validate::Fault;
use crate::power::warnings::listed;
use levelcut_formats::quote;
use value::Entry;
pub(in crate::power) use value::Value;
pub(in crate::power) use write::write;

/// The name of the one reserve product of version 0.2.
const OLD_PRODUCT: &str = "r1";
/// The format's own stand-in for no limit on a flow.
const UNLIMITED: f64 = 1e8;
/// Keys of the format that have no effect in UnitCommitment.jl either.
const IDLE_KEYS: [&str; 7] = [
    "SOURCE",
    "LICENSE",
    "Version",
    "Scenario name",
    "Scenario weight",
    "Reactance (ohms)",
    "Provides non-spinning reserves?",
];

/// The horizon of a file.
#[derive(Clone, Copy)]
struct Horizon {
    periods: usize,
    per_hour: f64,
}

/// The oddities of a file. Each kind is described at its first place, and names the others.
#[derive(Default)]
struct Notes<'a>(Vec<(&'static str, Fault<'a>, Vec<&'a str>)>);

impl<'a> Notes<'a> {
    fn add(&mut self, entry: &Entry<'a>, key: &'a str, text: &'static str) {
        match self.0.iter_mut().find(|note| note.0 == text) {
            Some(note) => note.2.push(entry.name()),
            None => self.0.push((text, entry.fault_in(key, text), Vec::new())),
        }
    }

    fn into_warnings(self) -> impl Iterator<Item = Fault<'a>> {
        self.0.into_iter().map(|(_, mut first, others)| {
            if !others.is_empty() {
                first.cause += &format!(" (likewise {})", listed(others.into_iter()));
            }
            first
        })
    }
}

/// The system of a file, which is yet to be validated, with its warnings.
pub(in crate::power) fn read<'a>(
    file: &'a Value<'a>,
) -> Result<(System, Vec<Fault<'a>>), Fault<'a>> {
    let file = Entry::new(Vec::new(), file)?;
    for section in ["Parameters", "Buses", "Generators"] {
        file.required(section, |_| Ok(()))?;
    }
    let parameters = file.part("Parameters")?;
    let (horizon, mut notes) = (horizon(&parameters)?, Notes::default());
    let periods = horizon.periods;
    let all = |section| file.part(section)?.parts();
    let (buses, generators) = (all("Buses")?, all("Generators")?);
    let (lines, stores, loads) = (
        all("Transmission lines")?,
        all("Storage units")?,
        all("Price-sensitive loads")?,
    );
    let parts = buses.len() + generators.len() + lines.len() + stores.len() + loads.len();
    super::check::check_size(parts, periods).map_err(|cause| parameters.fault(cause))?;
    if buses.is_empty() {
        return Err(file.fault_in("Buses", "has no bus"));
    }

    let mut system = System::grid(periods);
    system.hours = horizon.per_hour.recip();
    let penalty = parameters.series("Power balance penalty ($/MW)", periods, Some(1000.0))?;
    system.shedding_penalty = Some(penalty);
    for entry in &buses {
        (system.buses).push(Bus::new(
            entry.name(),
            entry.series("Load (MW)", periods, None)?,
        ));
    }
    let reserves = file.part("Reserves")?;
    let old_amount = reserves.optional("Spinning (MW)", |value| value.series(periods))?;
    let has_old_reserve = old_amount.is_some();
    system.products = match old_amount {
        Some(amount) => vec![Product::new(OLD_PRODUCT, amount)],
        None => (reserves
            .parts()?
            .iter()
            .map(|entry| product(entry, periods)))
        .collect::<Result<_, _>>()?,
    };
    for entry in &generators {
        let kind = entry.optional("Type", Value::text)?;
        match kind.as_deref().unwrap_or("thermal").to_lowercase().as_str() {
            "thermal" => {
                let mut unit = unit::read(entry, horizon, &mut notes)?;
                if has_old_reserve {
                    unit.products = vec![OLD_PRODUCT.to_owned()];
                }
                system.units.push(unit);
            }
            "profiled" => system.renewables.push(profiled(entry, periods)?),
            other => {
                let cause = format!("is {}, but must be `Thermal` or `Profiled`", quote(other));
                return Err(entry.fault_in("Type", cause));
            }
        }
    }
    system.lines = (lines.iter().map(|entry| line(entry, periods))).collect::<Result<_, _>>()?;
    system.stores = (stores.iter().map(|entry| store(entry, periods))).collect::<Result<_, _>>()?;
    system.loads = (loads.iter().map(|entry| load(entry, periods))).collect::<Result<_, _>>()?;
    mark_contingencies(&all("Contingencies")?, &mut system.lines, &mut notes)?;
    Ok((
        system,
        ignored(&file)
            .into_iter()
            .chain(notes.into_warnings())
            .collect(),
    ))
}

fn horizon<'a>(parameters: &Entry<'a>) -> Result<Horizon, Fault<'a>> {
    let step = parameters.number("Time step (min)", 60.0)?;
    if step < 1.0 || step.fract() != 0.0 || 60.0 % step != 0.0 {
        let cause = format!("is {step}, but must be a whole number that divides 60");
        return Err(parameters.fault_in("Time step (min)", cause));
    }
    let keys = [
        ("Time horizon (min)", 1.0),
        ("Time (h)", 60.0),
        ("Time horizon (h)", 60.0),
    ];
    let given = keys
        .into_iter()
        .find(|key| parameters.find(key.0).is_some());
    let (key, minutes) = given.unwrap_or(keys[2]);
    let periods = parameters.required(key, Value::number)? * minutes / step;
    if (periods - periods.round()).abs() > 1e-9
        || !(1.0..=MOST_PERIODS as f64).contains(&periods.round())
    {
        let cause = format!(
            "makes {periods} periods, but it takes a whole number from 1 to {MOST_PERIODS}"
        );
        return Err(parameters.fault_in(key, cause));
    }
    Ok(Horizon {
        periods: periods.round() as usize,
        per_hour: 60.0 / step,
    })
}

fn product<'a>(entry: &Entry<'a>, periods: usize) -> Result<Product, Fault<'a>> {
    let kind = entry.required("Type", Value::text)?;
    if !kind.eq_ignore_ascii_case("spinning") {
        let cause = format!(
            "is {}, but only `spinning` reserve is supported",
            quote(&kind)
        );
        return Err(entry.fault_in("Type", cause));
    }
    let mut product = Product::new(entry.name(), entry.series("Amount (MW)", periods, None)?);
    let penalty = entry.number("Shortfall penalty ($/MW)", -1.0)?;
    product.penalty = (penalty >= 0.0).then_some(penalty);
    Ok(product)
}

fn profiled<'a>(entry: &Entry<'a>, periods: usize) -> Result<Renewable, Fault<'a>> {
    let power = |key, default| {
        Ok(Vec::from_iter(
            entry.series(key, periods, default)?.over(periods),
        ))
    };
    Ok(
        Renewable::new(entry.name(), power("Maximum power (MW)", None)?)
            .with_minimum(power("Minimum power (MW)", Some(0.0))?)
            .with_cost(entry.series("Cost ($/MW)", periods, None)?)
            .at_bus(entry.required("Bus", Value::text)?),
    )
}

fn line<'a>(entry: &Entry<'a>, periods: usize) -> Result<Line, Fault<'a>> {
    let limit = |key| {
        let limits = entry.series(key, periods, Some(UNLIMITED))?;
        let is_absent = limits.stored().iter().all(|&limit| limit >= UNLIMITED);
        Ok(if is_absent {
            f64::INFINITY.into()
        } else {
            limits
        })
    };
    let line = Line::new(
        entry.name(),
        entry.required("Source bus", Value::text)?,
        entry.required("Target bus", Value::text)?,
        entry.required("Susceptance (S)", Value::number)?,
    );
    Ok(line
        .with_limits(
            limit("Normal flow limit (MW)")?,
            limit("Emergency flow limit (MW)")?,
        )
        .with_penalty(entry.series("Flow limit penalty ($/MW)", periods, Some(5000.0))?))
}

fn store<'a>(entry: &Entry<'a>, periods: usize) -> Result<Store, Fault<'a>> {
    let series = |key, default| entry.series(key, periods, default);
    let converter = |[minimum, maximum, efficiency, cost]: [&'a str; 4]| {
        Ok(Converter {
            minimum: series(minimum, Some(0.0))?,
            maximum: series(maximum, None)?,
            efficiency: series(efficiency, Some(1.0))?,
            cost: series(cost, None)?,
        })
    };
    let key = "Allow simultaneous charging and discharging";
    let flags = entry.optional(key, |value| value.each(periods, Value::flag))?;
    let flags = flags.filter(|flags| flags.contains(&false));
    Ok(Store {
        name: entry.name().to_owned(),
        bus: Some(entry.required("Bus", Value::text)?),
        minimum_level: series("Minimum level (MWh)", Some(0.0))?,
        maximum_level: series("Maximum level (MWh)", None)?,
        initial_level: entry.number("Initial level (MWh)", 0.0)?,
        final_level: (
            entry.number("Last period minimum level (MWh)", f64::NEG_INFINITY)?,
            entry.number("Last period maximum level (MWh)", f64::INFINITY)?,
        ),
        loss: series("Loss factor", Some(0.0))?,
        charge: converter(CONVERTER_KEYS[0])?,
        discharge: converter(CONVERTER_KEYS[1])?,
        simultaneous: flags.map_or(1.0.into(), |flags| {
            Vec::from_iter(flags.into_iter().map(|flag| f64::from(u8::from(flag)))).into()
        }),
    })
}

/// The minimum, the maximum, the efficiency and the cost of charging, and of discharging.
pub(super) const CONVERTER_KEYS: [[&str; 4]; 2] = [
    [
        "Minimum charge rate (MW)",
        "Maximum charge rate (MW)",
        "Charge efficiency",
        "Charge cost ($/MW)",
    ],
    [
        "Minimum discharge rate (MW)",
        "Maximum discharge rate (MW)",
        "Discharge efficiency",
        "Discharge cost ($/MW)",
    ],
];

fn load<'a>(entry: &Entry<'a>, periods: usize) -> Result<Load, Fault<'a>> {
    let [demand, revenue] =
        ["Demand (MW)", "Revenue ($/MW)"].map(|key| entry.series(key, periods, None));
    Ok(Load::new(entry.name(), demand?, revenue?).at_bus(entry.required("Bus", Value::text)?))
}

fn mark_contingencies<'a>(
    entries: &[Entry<'a>],
    lines: &mut [Line],
    notes: &mut Notes<'a>,
) -> Result<(), Fault<'a>> {
    let places: FxHashMap<String, usize> = lines
        .iter()
        .map(|line| line.name.clone())
        .zip(0..)
        .collect();
    let place = |name: &Value<'_>| {
        let name = name.text()?;
        let unknown = || {
            format!(
                "names {}, which is not among the `Transmission lines`",
                quote(&name)
            )
        };
        places.get(&name).copied().ok_or_else(unknown)
    };
    for entry in entries {
        let lost = entry
            .optional("Affected lines", |value| value.list(place))?
            .unwrap_or_default();
        if let Some(&first) = lost.first() {
            lines[first].is_contingency = true;
        }
        if lost.len() > 1 {
            notes.add(
                entry,
                "Affected lines",
                "has several lines, and only the loss of the first is studied",
            );
        }
        for key in ["Affected generators", "Affected units"] {
            if entry
                .optional(key, |value| value.list(Value::text))?
                .is_some_and(|units| !units.is_empty())
            {
                notes.add(
                    entry,
                    key,
                    "has no effect, since only the loss of lines is studied",
                );
            }
        }
    }
    Ok(())
}

fn ignored<'a>(file: &Entry<'a>) -> Option<Fault<'a>> {
    let (mut names, mut first) = (std::collections::BTreeSet::new(), None);
    file.visit_ignored(&mut |keys| {
        let name = keys[keys.len() - 1];
        if !IDLE_KEYS.contains(&name) {
            names.insert(name);
            first.get_or_insert(keys);
        }
    });
    let names = listed(names.into_iter());
    first.map(|keys| Fault {
        keys,
        cause: format!("these keys have no effect in the model of UnitCommitment.jl: {names}"),
    })
}
