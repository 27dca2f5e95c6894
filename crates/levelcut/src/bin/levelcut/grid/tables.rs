//! A grid's CSV tables. Periods count from 1.

use levelcut::power::{Cycle, Dispatch, Prices, Schedule, System};

use crate::shell::{Cell, Failure, Job};

/// A row of cells from values of any kind.
macro_rules! row {
    ($($cell:expr),*) => { [$(Cell::from($cell)),*] };
}

fn outage(system: &System, outage: Option<usize>) -> &str {
    outage.map_or("", |lost| &system.lines[lost].name)
}

pub(super) fn write_prices(job: &Job, system: &System, prices: &Prices) -> Result<(), Failure> {
    let rows = system
        .buses
        .iter()
        .zip(&prices.buses)
        .flat_map(|(bus, own)| {
            let row = |(now, &price): (usize, &f64)| {
                row![
                    &bus.name,
                    now + 1,
                    price,
                    price - prices.energy[now],
                    bus.load.at(now)
                ]
            };
            own.iter().enumerate().map(row)
        });
    job.table(
        "prices.csv",
        &["bus", "period", "price", "congestion", "load"],
        rows,
    )?;

    let rows = system
        .products
        .iter()
        .zip(&prices.products)
        .flat_map(|(product, own)| {
            let row = |(now, &price): (usize, &f64)| {
                row![&product.name, now + 1, price, product.amount.at(now)]
            };
            own.iter().enumerate().map(row)
        });
    job.table(
        "reserves.csv",
        &["product", "period", "price", "amount"],
        rows,
    )?;

    let rows = prices.flows.iter().map(|flow| {
        let line = &system.lines[flow.line];
        let rent = flow.price.abs() * flow.limit;
        row![
            &line.name,
            &line.source,
            &line.target,
            outage(system, flow.outage),
            flow.period + 1,
            flow.limit,
            flow.price,
            rent
        ]
    });
    let header = [
        "line", "source", "target", "outage", "period", "limit", "price", "rent",
    ];
    job.table("lines.csv", &header, rows)
}

/// The tables of the schedule or, without one, of the mix.
pub(super) fn write_dispatch<T>(
    job: &Job,
    system: &System,
    dispatch: &Dispatch<T>,
) -> Result<(), Failure> {
    let rows = system
        .stores
        .iter()
        .zip(&dispatch.stores)
        .flat_map(|(store, cycles)| {
            (0..system.periods()).map(move |now| {
                let mean = |pick: fn(&Cycle) -> &[f64]| {
                    cycles
                        .iter()
                        .map(|(weight, cycle)| weight * pick(cycle)[now])
                        .sum::<f64>()
                };
                row![
                    &store.name,
                    now + 1,
                    mean(|own| &own.charge),
                    mean(|own| &own.discharge),
                    mean(|own| &own.level)
                ]
            })
        });
    job.table(
        "storage.csv",
        &["store", "period", "charge", "discharge", "level"],
        rows,
    )?;

    let shed = system
        .buses
        .iter()
        .zip(&dispatch.shed)
        .map(|(bus, own)| ("shedding", &bus.name, own));
    let short = system.products.iter().zip(&dispatch.shortfall);
    let short = short.map(|(product, own)| ("shortfall", &product.name, own));
    let missing = shed.chain(short).flat_map(|(kind, name, amounts)| {
        let periods = amounts.iter().enumerate().filter(|entry| *entry.1 != 0.0);
        periods.map(move |(now, &amount)| row![kind, name, "", now + 1, amount])
    });
    let overflows = dispatch.overflows.iter().map(|own| {
        row![
            "overflow",
            &system.lines[own.line].name,
            outage(system, own.outage),
            own.period + 1,
            own.amount
        ]
    });
    job.table(
        "violations.csv",
        &["kind", "name", "outage", "period", "amount"],
        missing.chain(overflows),
    )
}

pub(super) fn write_schedule(
    job: &Job,
    system: &System,
    schedule: &Schedule,
) -> Result<(), Failure> {
    let (dispatch, others) = (&schedule.dispatch, &schedule.other_uplift);
    let periods = || 0..system.periods();
    fn bus(name: &Option<String>) -> &str {
        name.as_deref().unwrap_or_default()
    }
    let thermal = system
        .units
        .iter()
        .zip(&dispatch.units)
        .flat_map(|(unit, plan)| {
            periods().map(move |now| {
                let reserve = plan
                    .products
                    .iter()
                    .fold(plan.reserve[now], |sum, held| sum + held.1[now]);
                row![
                    &unit.name,
                    "thermal",
                    bus(&unit.bus),
                    now + 1,
                    plan.on[now] as usize,
                    plan.power[now],
                    reserve
                ]
            })
        });
    let plants = system.renewables.iter().zip(&dispatch.renewables);
    let plants = plants.map(|(plant, power)| (&plant.name, "renewable", &plant.bus, power.clone()));
    let stores = system
        .stores
        .iter()
        .zip(&dispatch.stores)
        .map(|(store, cycles)| {
            let power = periods().map(|now| cycles[0].1.discharge[now] - cycles[0].1.charge[now]);
            (&store.name, "storage", &store.bus, power.collect())
        });
    let loads = system.loads.iter().zip(&dispatch.loads);
    let loads = loads.map(|(load, served)| {
        (
            &load.name,
            "load",
            &load.bus,
            served.iter().map(|served| -served).collect(),
        )
    });
    let rest = plants
        .chain(stores)
        .chain(loads)
        .flat_map(|(name, kind, at, power)| {
            let row = move |(now, power): (usize, f64)| {
                row![
                    name,
                    kind,
                    bus(at),
                    now + 1,
                    usize::from(power != 0.0),
                    power,
                    0.0
                ]
            };
            power.into_iter().enumerate().map(row)
        });
    let header = ["plant", "kind", "bus", "period", "on", "power", "reserve"];
    job.table("schedule.csv", &header, thermal.chain(rest))?;

    let rows = system
        .lines
        .iter()
        .zip(&dispatch.flows)
        .flat_map(|(line, flows)| {
            flows
                .iter()
                .enumerate()
                .map(|(now, &flow)| row![&line.name, now + 1, flow])
        });
    job.table("flows.csv", &["line", "period", "flow"], rows)?;

    macro_rules! rows {
        ($kind:expr, $parts:expr, $amounts:expr) => {
            ($parts.iter().zip(&$amounts)).map(|(part, &amount)| ($kind, &*part.name, amount))
        };
    }
    let rows = rows!("thermal", system.units, schedule.uplift)
        .chain(rows!("renewable", system.renewables, others.renewables))
        .chain(rows!("storage", system.stores, others.stores))
        .chain(rows!("load", system.loads, others.loads))
        .chain(rows!("shedding", system.buses, others.shedding).filter(|row| row.2 != 0.0))
        .chain([
            ("reserves", "", others.reserves),
            ("network", "", others.network),
        ]);
    job.table(
        "uplift.csv",
        &["kind", "name", "uplift"],
        rows.map(|(kind, name, amount)| row![kind, name, amount]),
    )
}
