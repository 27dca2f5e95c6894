//! A power system's prices and dispatch, by period.

use levelcut::chart::{Axis, Chart};
use levelcut::power::{Operation, Solved, System};

const PRODUCERS_SHOWN: usize = 10;

pub(crate) fn power(system: &System, solved: &Solved) -> Vec<Chart> {
    let prices = Chart::new(
        "Prices",
        Axis::whole("period"),
        Axis::linear("price per MW"),
    )
    .with_line("energy", by_period(&solved.prices.energy))
    .with_line("reserve", by_period(&solved.prices.reserve));
    let mix = solved.mix.as_ref().map(|mix| {
        let plans = mix
            .units
            .iter()
            .flatten()
            .map(|(weight, plan)| (*weight, plan));
        dispatch("Dispatch of the mix", system, plans, &mix.renewables)
    });
    let schedule = solved.schedule.as_ref().map(|schedule| {
        let plans = schedule.dispatch.units.iter().map(|plan| (1.0, plan));
        dispatch(
            "Dispatch of the schedule",
            system,
            plans,
            &schedule.dispatch.renewables,
        )
    });
    let charts = [prices].into_iter().chain(schedule.or(mix));
    charts.chain(largest_producers(system, solved)).collect()
}

fn largest_producers(system: &System, solved: &Solved) -> Option<Chart> {
    let total = |plan: &Operation| plan.power.iter().sum::<f64>();
    let of_mix = |plans: &Vec<(f64, Operation)>| -> f64 {
        plans
            .iter()
            .map(|(weight, plan)| weight * total(plan))
            .sum()
    };
    let totals: Vec<f64> = match &solved.schedule {
        Some(schedule) => schedule.dispatch.units.iter().map(total).collect(),
        None => solved.mix.as_ref()?.units.iter().map(of_mix).collect(),
    };
    let means = totals.iter().map(|total| total / system.periods() as f64);
    let mut bars: Vec<_> = system
        .units
        .iter()
        .map(|unit| &unit.name)
        .zip(means)
        .collect();
    bars.sort_by(|a, b| b.1.total_cmp(&a.1));
    bars.truncate(PRODUCERS_SHOWN);
    Some(Chart::bars(
        "Thermal units with the most output",
        "mean MW",
        bars,
    ))
}

pub(super) fn by_period(values: &[f64]) -> impl Iterator<Item = (f64, f64)> {
    (1..).map(f64::from).zip(values.iter().copied())
}

/// Stacked output from weighted plans, sorted by their time on.
fn dispatch<'a>(
    title: &str,
    system: &System,
    plans: impl Iterator<Item = (f64, &'a Operation)>,
    renewables: &[Vec<f64>],
) -> Chart {
    let names = ["always on", "cycling", "peaking", "renewable", "reserve"];
    let mut layers = names.map(|_| vec![0.0; system.periods()]);
    let mut add = |layer: usize, weight: f64, amounts: &[f64]| {
        for (total, amount) in layers[layer].iter_mut().zip(amounts) {
            *total += weight * amount;
        }
    };
    for (weight, plan) in plans {
        let periods_on = plan.on.iter().sum::<f64>().round() as usize;
        let layer =
            usize::from(periods_on < plan.on.len()) + usize::from(4 * periods_on <= plan.on.len());
        add(layer, weight, &plan.power);
    }
    renewables.iter().for_each(|output| add(3, 1.0, output));
    add(4, 1.0, &system.reserves);
    let mut chart = Chart::new(title, Axis::whole("period"), Axis::linear("MW"));
    let mut floor = vec![0.0; system.periods()];
    for (name, layer) in names.into_iter().zip(&layers) {
        let boxes = by_period(layer)
            .zip(&mut floor)
            .map(|((period, amount), floor)| {
                *floor += amount;
                [(period - 0.45, *floor - amount), (period + 0.45, *floor)]
            });
        chart = chart.with_boxes(name, boxes);
    }
    chart.with_line("demand", by_period(&system.demand))
}
