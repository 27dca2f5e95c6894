//! A grid's prices, congestion, commitment, costs and uplift.

use std::collections::BTreeMap;

use levelcut::chart::{Axis, Chart};
use levelcut::power::{Dispatch, Operation, Prices, Schedule, Solved, System};

use super::power::by_period;

/// The most rows of a heat map, bars of a chart, and lines of one.
const ROWS: usize = 24;
const BARS: usize = 12;
const LINES: usize = 8;
/// Megawatts and prices below this are not worth a mark.
const VISIBLE: f64 = 1e-3;

pub(crate) fn grid(system: &System, solved: &Solved) -> Vec<Chart> {
    let prices = &solved.prices;
    let mut charts = vec![price_range(system, prices)];
    charts.extend((system.buses.len() > 1).then(|| bus_prices(system, prices)));
    charts.extend(congestion(system, prices));
    let products = system
        .products
        .iter()
        .map(|product| &product.name)
        .zip(prices.products.iter().cloned());
    charts.extend(lines("Reserve prices", "price per MW", products));
    match (&solved.schedule, &solved.mix) {
        (Some(schedule), _) => {
            charts.extend(dispatch("schedule", system, &schedule.dispatch, |plan| {
                vec![(1.0, plan)]
            }));
            charts.extend(uplift(system, schedule));
        }
        (None, Some(mix)) => charts.extend(dispatch("mix", system, mix, |plans| {
            plans.iter().map(|(weight, plan)| (*weight, plan)).collect()
        })),
        (None, None) => {}
    }
    charts
}

/// The sum of weighted series.
fn total<'a>(periods: usize, parts: impl IntoIterator<Item = (f64, &'a Vec<f64>)>) -> Vec<f64> {
    let mut sums = vec![0.0; periods];
    for (weight, amounts) in parts {
        (sums.iter_mut().zip(amounts)).for_each(|(sum, amount)| *sum += weight * amount);
    }
    sums
}

/// Says so if only some of `count` things are shown.
fn some_of(title: &str, shown: usize, count: usize) -> String {
    if shown < count {
        format!("{title} ({shown} of {count})")
    } else {
        title.to_owned()
    }
}

/// The first few series that are not all zero, if there are any.
fn lines(
    title: &str,
    unit: &str,
    series: impl IntoIterator<Item = (impl Into<String>, Vec<f64>)>,
) -> Option<Chart> {
    let series = series
        .into_iter()
        .filter(|own| own.1.iter().any(|value| value.abs() > VISIBLE));
    let series = Vec::from_iter(series);
    let title = some_of(title, LINES, series.len());
    let chart = (!series.is_empty())
        .then(|| Chart::new(title, Axis::whole("period"), Axis::linear(unit)))?;
    Some(
        (series.into_iter().take(LINES)).fold(chart, |chart, (name, values)| {
            chart.with_line(name, by_period(&values))
        }),
    )
}

/// The largest few bars that are not zero, if there are any.
fn bars<'a>(
    title: &str,
    unit: &str,
    bars: impl IntoIterator<Item = (&'a str, f64)>,
) -> Option<Chart> {
    let mut bars = Vec::from_iter(bars);
    let largest = bars.iter().fold(0.0, |most, bar| bar.1.abs().max(most));
    bars.retain(|bar| bar.1.abs() > VISIBLE.max(1e-6 * largest));
    bars.sort_by(|a, b| b.1.total_cmp(&a.1));
    let title = some_of(title, BARS, bars.len());
    (!bars.is_empty()).then(|| Chart::bars(title, unit, bars.into_iter().take(BARS)))
}

fn price_range(system: &System, prices: &Prices) -> Chart {
    let chart = Chart::new(
        "Energy prices",
        Axis::whole("period"),
        Axis::linear("price per MW"),
    );
    if prices.flows.is_empty() {
        return chart.with_line("every bus", by_period(&prices.energy));
    }
    let at = |now: usize| prices.buses.iter().map(move |own| own[now]);
    let mean = |now: usize| {
        let loads = system.buses.iter().map(|bus| bus.load.at(now).max(0.0));
        at(now)
            .zip(loads.clone())
            .map(|(price, load)| price * load)
            .sum::<f64>()
            / loads.sum::<f64>()
    };
    let series = |value: &dyn Fn(usize) -> f64| Vec::from_iter((0..system.periods()).map(value));
    chart
        .with_line("mean over the load", by_period(&series(&mean)))
        .with_line(
            "dearest bus",
            by_period(&series(&|now| at(now).fold(f64::MIN, f64::max))),
        )
        .with_line(
            "cheapest bus",
            by_period(&series(&|now| at(now).fold(f64::MAX, f64::min))),
        )
}

/// The dearest bus on average, the cheapest, and others at even ranks between them.
fn bus_prices(system: &System, prices: &Prices) -> Chart {
    let mut buses = Vec::from_iter(system.buses.iter().zip(&prices.buses));
    buses.sort_by(|a, b| b.1.iter().sum::<f64>().total_cmp(&a.1.iter().sum()));
    let shown = buses.len().min(ROWS);
    let rows = (0..shown).map(|rank| buses[rank * (buses.len() - 1) / (shown - 1)]);
    let title = some_of(
        "Prices by bus, from the dearest to the cheapest",
        shown,
        buses.len(),
    );
    let in_cents = |prices: &[f64]| {
        prices
            .iter()
            .map(|price| (100.0 * price).round() / 100.0)
            .collect()
    };
    Chart::heat_map(
        title,
        Axis::whole("period"),
        rows.map(|(bus, prices)| (&bus.name, in_cents(prices))),
    )
}

fn congestion(system: &System, prices: &Prices) -> impl Iterator<Item = Chart> {
    let mut by_line = BTreeMap::new();
    for flow in prices
        .flows
        .iter()
        .filter(|flow| flow.price.abs() > VISIBLE)
    {
        let (rent, own) = by_line
            .entry(flow.line)
            .or_insert((0.0, vec![f64::NAN; system.periods()]));
        *rent += flow.price.abs() * flow.limit;
        own[flow.period] = own[flow.period].max(0.0) + flow.price.abs();
    }
    let mut rows = Vec::from_iter(
        by_line
            .into_iter()
            .map(|(line, own)| (&*system.lines[line].name, own)),
    );
    rows.sort_by(|a, b| b.1.0.total_cmp(&a.1.0));
    let rents = bars(
        "Congestion rent by line",
        "money",
        rows.iter().map(|(name, own)| (*name, own.0)),
    );
    let title = some_of(
        "Congestion: what one more MW on a line would save",
        ROWS,
        rows.len(),
    );
    let map = (!rows.is_empty()).then(|| {
        let rows = rows.into_iter().take(ROWS).map(|(name, own)| (name, own.1));
        Chart::heat_map(title, Axis::whole("period"), rows)
    });
    map.into_iter().chain(rents)
}

fn dispatch<'a, T>(
    whose: &str,
    system: &System,
    dispatch: &'a Dispatch<T>,
    plans: impl Fn(&'a T) -> Vec<(f64, &'a Operation)>,
) -> impl Iterator<Item = Chart> {
    let periods = system.periods();
    let sum =
        |sign: f64, series: &'a [Vec<f64>]| total(periods, series.iter().map(|own| (sign, own)));
    let units = Vec::from_iter(dispatch.units.iter().map(plans));
    let cycles = || dispatch.stores.iter().flatten();
    let (renewable, shed) = (sum(1.0, &dispatch.renewables), sum(1.0, &dispatch.shed));
    let layers = [
        (
            "thermal",
            total(
                periods,
                units
                    .iter()
                    .flatten()
                    .map(|(weight, plan)| (*weight, &plan.power)),
            ),
        ),
        ("shed", shed.clone()),
        ("renewable", renewable.clone()),
        (
            "discharge",
            total(
                periods,
                cycles().map(|(weight, cycle)| (*weight, &cycle.discharge)),
            ),
        ),
        (
            "charge",
            total(
                periods,
                cycles().map(|(weight, cycle)| (-weight, &cycle.charge)),
            ),
        ),
        ("flexible load", sum(-1.0, &dispatch.loads)),
    ];
    let mut stack = Chart::new(
        format!("Dispatch of the {whose}"),
        Axis::whole("period"),
        Axis::linear("MW"),
    );
    // For each period, the top of what is given and the bottom of what is taken.
    let mut ends = vec![[0.0; 2]; periods];
    for (name, layer) in layers
        .iter()
        .filter(|layer| layer.1.iter().any(|amount| amount.abs() > VISIBLE))
    {
        let boxes = by_period(layer)
            .zip(&mut ends)
            .map(|((period, amount), ends)| {
                let end = &mut ends[usize::from(amount < 0.0)];
                *end += amount;
                [(period - 0.45, *end - amount), (period + 0.45, *end)]
            });
        stack = stack.with_boxes(*name, boxes);
    }
    let load = Vec::from_iter((0..periods).map(|now| system.total_load(now)));

    let offered = total(
        periods,
        system.renewables.iter().map(|plant| (1.0, &plant.maximum)),
    );
    let mut overflow = vec![0.0; periods];
    (dispatch.overflows.iter()).for_each(|own| overflow[own.period] += own.amount);
    let unserved = [
        (
            "renewables curtailed",
            total(periods, [(1.0, &offered), (-1.0, &renewable)]),
        ),
        ("load shed", shed),
        ("reserve short", sum(1.0, &dispatch.shortfall)),
        ("beyond flow limits", overflow),
    ];
    let levels = system
        .stores
        .iter()
        .zip(&dispatch.stores)
        .map(|(store, cycles)| {
            (
                &store.name,
                total(
                    periods,
                    cycles.iter().map(|(weight, cycle)| (*weight, &cycle.level)),
                ),
            )
        });
    let charts = [
        Some(stack.with_line("load", by_period(&load))),
        commitment(whose, system, &units),
        lines("Storage levels", "MWh", levels),
        bars(
            &format!("Costs of the {whose} by kind"),
            "money",
            dispatch.costs.by_kind(),
        ),
        lines("Curtailment and shortages", "MW", unserved),
    ];
    charts.into_iter().flatten()
}

/// The output of the units that are ever on. Where those are many, the ones that start or stop come
/// first, and of them the largest.
fn commitment(whose: &str, system: &System, units: &[Vec<(f64, &Operation)>]) -> Option<Chart> {
    let rows = system.units.iter().zip(units).filter_map(|(unit, plans)| {
        let on = total(
            system.periods(),
            plans.iter().map(|(weight, plan)| (*weight, &plan.on)),
        );
        let power = total(
            system.periods(),
            plans.iter().map(|(weight, plan)| (*weight, &plan.power)),
        );
        let cells = on.iter().zip(power).map(|(&on, power)| {
            if on > VISIBLE {
                power.round()
            } else {
                f64::NAN
            }
        });
        let (cells, periods_on) = (
            Vec::from_iter(cells),
            on.iter().filter(|&&on| on > VISIBLE).count(),
        );
        (periods_on > 0).then_some((periods_on, unit, cells))
    });
    let mut rows = Vec::from_iter(rows);
    let is_steady = |periods_on: usize| periods_on == system.periods();
    rows.sort_by(|a, b| {
        (is_steady(a.0).cmp(&is_steady(b.0))).then(b.1.maximum.total_cmp(&a.1.maximum))
    });
    let title = some_of(
        &format!("Commitment of the {whose}: MW while on"),
        ROWS,
        rows.len(),
    );
    rows.truncate(ROWS);
    rows.sort_by_key(|row| std::cmp::Reverse(row.0));
    let rows = Vec::from_iter(rows.into_iter().map(|(_, unit, cells)| (&unit.name, cells)));
    (!rows.is_empty()).then(|| Chart::heat_map(title, Axis::whole("period"), rows))
}

fn uplift(system: &System, schedule: &Schedule) -> impl Iterator<Item = Chart> {
    let thermal = ("thermal units", schedule.uplift.iter().sum());
    let kinds = [thermal].into_iter().chain(schedule.other_uplift.by_kind());
    let units = system
        .units
        .iter()
        .map(|unit| &*unit.name)
        .zip(schedule.uplift.iter().copied());
    [
        bars("Uplift by kind", "money", kinds),
        bars("Uplift by unit", "money", units),
    ]
    .into_iter()
    .flatten()
}
