//! A grid as UnitCommitment.jl's JSON of version 0.4, one entry a line.

use serde_json::{Value, json};

use super::unit::{COSTS, NO_LIMIT, OUTPUTS};
use super::{CONVERTER_KEYS, UNLIMITED};
use crate::power::parts::{Line, Store};
use crate::power::series::Series;
use crate::power::system::{System, Unit};

/// The names for the one bus of a system that has none, and for the reserve that any unit may hold.
const ONLY_BUS: &str = "bus";
const COMMON_RESERVE: &str = "common reserve";

pub(in crate::power) fn write(system: &System) -> String {
    let periods = system.periods();
    let first = system.buses.first().map_or(ONLY_BUS, |bus| &bus.name);
    let bus = |name: &Option<String>| json!(name.as_deref().unwrap_or(first));
    let own_load = |now: usize| system.buses.first().map_or(0.0, |bus| bus.load.at(now));
    let first_load = Vec::from_iter((0..periods).map(|now| system.demand[now] + own_load(now)));
    let buses = system
        .buses
        .iter()
        .skip(1)
        .map(|bus| (&*bus.name, json!({"Load (MW)": bus.load})));
    let buses = [(first, json!({"Load (MW)": first_load}))]
        .into_iter()
        .chain(buses);
    let units = system
        .units
        .iter()
        .map(|own| (&*own.name, unit(system, own, bus(&own.bus))));
    let renewables = system.renewables.iter().map(|plant| {
        let entry = json!({
            "Bus": bus(&plant.bus),
            "Type": "Profiled",
            "Minimum power (MW)": plant.minimum,
            "Maximum power (MW)": plant.maximum,
            "Cost ($/MW)": plant.cost,
        });
        (&*plant.name, entry)
    });
    let lost = system.lines.iter().filter(|line| line.is_contingency);
    let lost = lost.map(|line| (&*line.name, json!({"Affected lines": [line.name]})));
    let product = |amount: &Series, penalty: Option<f64>| json!({"Type": "spinning", "Amount (MW)": amount, "Shortfall penalty ($/MW)": penalty});
    let products = system
        .products
        .iter()
        .map(|own| (&*own.name, product(&own.amount, own.penalty)));
    let common = (system.has_reserve()).then(|| {
        (
            COMMON_RESERVE,
            product(&system.reserves.clone().into(), None),
        )
    });
    let loads = system.loads.iter().map(|load| {
        (&*load.name, json!({"Bus": bus(&load.bus), "Demand (MW)": load.demand, "Revenue ($/MW)": load.revenue}))
    });
    let minutes = (60.0 * system.hours).round();
    let parameters = [
        ("Version", json!("0.4")),
        ("Time horizon (min)", json!(minutes as usize * periods)),
        ("Time step (min)", json!(minutes as usize)),
        (
            "Power balance penalty ($/MW)",
            json!(system.shedding_penalty),
        ),
    ];
    let sections = [
        section("Parameters", parameters),
        section("Buses", buses),
        section("Generators", units.chain(renewables)),
        section(
            "Transmission lines",
            system.lines.iter().map(|own| (&*own.name, line(own))),
        ),
        section("Contingencies", lost),
        section("Reserves", products.chain(common)),
        section(
            "Storage units",
            system
                .stores
                .iter()
                .map(|own| (&*own.name, store(own, bus(&own.bus)))),
        ),
        section("Price-sensitive loads", loads),
    ];
    format!("{{\n{}\n}}\n", sections.join(",\n"))
}

/// A key whose value is `null` says nothing, and is left out.
fn section<'a>(name: &str, entries: impl IntoIterator<Item = (&'a str, Value)>) -> String {
    let line = |(name, mut entry): (&str, Value)| {
        (entry.as_object_mut().into_iter())
            .for_each(|fields| fields.retain(|_, value| !value.is_null()));
        format!("\n  {}: {entry}", json!(name))
    };
    let lines = Vec::from_iter(entries.into_iter().map(line));
    format!(" {}: {{{}\n }}", json!(name), lines.join(","))
}

fn unit(system: &System, unit: &Unit, bus: Value) -> Value {
    let hours = |periods: usize| periods as f64 * system.hours;
    let curve = |side: fn((f64, f64)) -> f64| match unit.curves.iter().map(Vec::len).max() {
        None => json!(Vec::from_iter(unit.curve.iter().copied().map(side))),
        Some(points) => {
            // A shorter curve repeats its last point.
            let at = |point: usize, curve: &[(f64, f64)]| side(curve[point.min(curve.len() - 1)]);
            let series = |point| Vec::from_iter(unit.curves.iter().map(|curve| at(point, curve)));
            json!(Vec::from_iter((0..points).map(series)))
        }
    };
    let products = unit.products.iter().map(String::as_str);
    let products = products.chain(system.has_reserve().then_some(COMMON_RESERVE));
    let status = match unit.was_on {
        true => hours(unit.initial_up.max(1)),
        false => -hours(unit.initial_down.max(1)),
    };
    json!({
        "Bus": bus,
        "Type": "Thermal",
        OUTPUTS: curve(|point| point.0),
        COSTS: curve(|point| point.1),
        "Startup delays (h)": Vec::from_iter(unit.starts.iter().map(|start| hours(start.0))),
        "Startup costs ($)": Vec::from_iter(unit.starts.iter().map(|start| start.1)),
        "Minimum uptime (h)": hours(unit.minimum_up),
        "Minimum downtime (h)": hours(unit.minimum_down),
        "Ramp up limit (MW)": unit.ramp_up.min(NO_LIMIT),
        "Ramp down limit (MW)": unit.ramp_down.min(NO_LIMIT),
        "Startup limit (MW)": unit.start_limit.min(NO_LIMIT),
        "Shutdown limit (MW)": unit.stop_limit.min(NO_LIMIT),
        "Initial status (h)": status,
        "Initial power (MW)": unit.initial_power,
        "Must run?": unit.must_run.then_some(true),
        "Commitment status": (!unit.commitment.is_empty()).then_some(&unit.commitment),
        "Provides spinning reserves?": (!unit.holds_reserve.is_empty()).then_some(&unit.holds_reserve),
        "Reserve eligibility": Vec::from_iter(products),
    })
}

fn line(line: &Line) -> Value {
    let limit = |limits: &Series| match limits {
        Series::Constant(limit) => json!(limit.is_finite().then_some(limit)),
        Series::ByPeriod(limits) => json!(Vec::from_iter(
            limits.iter().map(|limit| limit.min(UNLIMITED))
        )),
    };
    json!({
        "Source bus": line.source,
        "Target bus": line.target,
        "Susceptance (S)": line.susceptance,
        "Normal flow limit (MW)": limit(&line.normal_limit),
        "Emergency flow limit (MW)": limit(&line.emergency_limit),
        "Flow limit penalty ($/MW)": line.penalty,
    })
}

fn store(store: &Store, bus: Value) -> Value {
    let simultaneous = match &store.simultaneous {
        Series::Constant(flag) => json!(*flag != 0.0),
        Series::ByPeriod(flags) => json!(Vec::from_iter(flags.iter().map(|&flag| flag != 0.0))),
    };
    // An infinite number becomes `null`.
    let mut entry = json!({
        "Bus": bus,
        "Minimum level (MWh)": store.minimum_level,
        "Maximum level (MWh)": store.maximum_level,
        "Initial level (MWh)": store.initial_level,
        "Last period minimum level (MWh)": store.final_level.0,
        "Last period maximum level (MWh)": store.final_level.1,
        "Loss factor": store.loss,
        "Allow simultaneous charging and discharging": simultaneous,
    });
    for (keys, own) in CONVERTER_KEYS
        .into_iter()
        .zip([&store.charge, &store.discharge])
    {
        for (key, series) in
            keys.into_iter()
                .zip([&own.minimum, &own.maximum, &own.efficiency, &own.cost])
        {
            entry[key] = json!(series);
        }
    }
    entry
}
