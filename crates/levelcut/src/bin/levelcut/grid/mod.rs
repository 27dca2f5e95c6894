//! What `levelcut power` says and writes for a grid.

mod result;
mod tables;

use std::collections::BTreeSet;

use levelcut::power::{Dispatch, Prices, Solved, System};

use crate::pictures;
use crate::power::range;
use crate::shell::{Failure, Job, Outcome, counted};

pub(crate) fn describe(system: &System) -> String {
    let lost = system
        .lines
        .iter()
        .filter(|line| line.is_contingency)
        .count();
    let parts = [
        (system.lines.len(), "line"),
        (lost, "outage"),
        (system.units.len(), "thermal unit"),
        (system.renewables.len(), "renewable plant"),
        (system.stores.len(), "store"),
        (system.loads.len(), "flexible load"),
        (system.periods(), "period"),
    ];
    let buses = match system.buses.len() {
        1 => "1 bus".to_owned(),
        count => format!("{count} buses"),
    };
    let parts = parts.into_iter().filter(|part| part.0 > 0);
    parts.fold(buses, |text, (count, thing)| {
        format!("{text}, {}", counted(count, thing))
    })
}

/// Adds the prices to the summary, and writes the tables.
pub(crate) fn present(
    job: &Job,
    system: &System,
    solved: &Solved,
    outcome: &mut Outcome,
) -> Result<(), Failure> {
    if solved.engine.bound.is_some() {
        summarise_prices(system, &solved.prices, outcome);
        tables::write_prices(job, system, &solved.prices)?;
        job.charts(|| pictures::grid(system, solved));
    }
    match (&solved.schedule, &solved.mix) {
        (Some(schedule), _) => {
            summarise_breaches("schedule", &schedule.dispatch, outcome);
            tables::write_dispatch(job, system, &schedule.dispatch)?;
            tables::write_schedule(job, system, schedule)
        }
        (None, Some(mix)) => {
            summarise_breaches("mix", mix, outcome);
            tables::write_dispatch(job, system, mix)
        }
        (None, None) => Ok(()),
    }
}

pub(crate) fn details<'a>(system: &'a System, solved: &'a Solved) -> impl serde::Serialize + 'a {
    result::Details::new(system, solved)
}

fn summarise_prices(system: &System, prices: &Prices, outcome: &mut Outcome) {
    outcome.add_line("bus prices", range(&prices.buses.concat()));
    if !system.products.is_empty() {
        outcome.add_line("reserve prices", range(&prices.products.concat()));
    }
    if !system.lines.is_empty() {
        let lines = BTreeSet::from_iter(prices.flows.iter().map(|flow| flow.line));
        let rent = (prices.flows.iter()).fold(0.0, |sum, flow| sum + flow.price.abs() * flow.limit);
        let (limits, lines) = (
            counted(prices.flows.len(), "priced limit"),
            counted(lines.len(), "line"),
        );
        outcome.add_line("congestion", format!("{limits} on {lines}, rent {rent:.2}"));
    }
}

/// Says what is paid for in place of being kept, summed over the periods.
fn summarise_breaches<T>(whose: &str, dispatch: &Dispatch<T>, outcome: &mut Outcome) {
    let overflow = dispatch.overflows.iter().map(|overflow| overflow.amount);
    let breaches = [
        (dispatch.shed.iter().flatten().sum::<f64>(), "of load shed"),
        (
            dispatch.shortfall.iter().flatten().sum(),
            "of reserve short",
        ),
        (overflow.sum(), "beyond flow limits"),
    ];
    let breaches = breaches.iter().filter(|breach| breach.0 >= 5e-4);
    let texts = Vec::from_iter(breaches.map(|(amount, what)| format!("{amount:.3} MW {what}")));
    if !texts.is_empty() {
        outcome.add_line(
            "penalised",
            format!("{} in the {whose}, over all periods", texts.join(", ")),
        );
    }
}
