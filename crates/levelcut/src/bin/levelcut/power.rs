//! `levelcut power`: a unit-commitment instance in the format of pglib-uc or UnitCommitment.jl.

use std::path::PathBuf;
use std::process::ExitCode;

use levelcut::power::{Dispatch, Operation, Prices, Reading, Schedule, Solved, Solver, System};
use serde::{Serialize, Serializer};

use crate::shell::{Cell, Failure, Flags, Job, Outcome, Relaxation, Sense, counted, figure, warn};
use crate::{grid, pictures};

/// The exit code of optimal prices without the schedule that was asked for.
const STOPPED_EARLY: u8 = 4;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// An instance of pglib-uc or UnitCommitment.jl: plain, gzip or bzip2
    file: PathBuf,
    /// Solve the LP relaxation instead of the convex hull (pglib-uc only)
    #[arg(long)]
    relax: bool,
    /// Also find a schedule that can be run, with its proven gap and each unit's uplift
    #[arg(long)]
    schedule: bool,
    /// Search until the schedule is proven within this share of the best; implies --schedule [default: a fixed effort]
    #[arg(long, value_name = "X", value_parser = crate::shell::integer_gap, allow_negative_numbers = true)]
    integer_gap: Option<f64>,
    #[command(flatten)]
    flags: Flags,
}

pub(crate) fn run(args: &Args) -> Result<ExitCode, Failure> {
    let job = Job::start(&args.flags)?;
    let Reading {
        system, warnings, ..
    } = Reading::read(&args.file).map_err(Failure::input)?;
    warnings.iter().for_each(warn);
    let is_grid = system.is_grid();
    job.note(match is_grid {
        true => grid::describe(&system),
        false => format!(
            "{}, {}, {}",
            counted(system.units.len(), "thermal unit"),
            counted(system.renewables.len(), "renewable plant"),
            counted(system.periods(), "period")
        ),
    });
    let solver = job
        .on_pool(|| Solver::new(&system))?
        .with_relax(args.relax)
        .with_schedule(args.schedule);
    let solver = args
        .integer_gap
        .into_iter()
        .fold(solver, Solver::with_integer_gap);
    let solved = solver.solve_with(job.settings(), job.run(Sense::Minimise))?;

    let mut outcome = Outcome::new(&solved.engine, Sense::Minimise, solved.blocks);
    outcome.relaxation = Some(if args.relax {
        Relaxation::Continuous
    } else {
        Relaxation::ConvexHull
    });
    match &solved.shortage {
        Some(shortage) => outcome.add_line("reason", shortage.to_string()),
        None if is_grid => grid::present(&job, &system, &solved, &mut outcome)?,
        None => {
            outcome.add_line("energy price", range(&solved.prices.energy));
            outcome.add_line("reserve price", range(&solved.prices.reserve));
            write_prices(&job, &system, &solved.prices)?;
            job.charts(|| pictures::power(&system, &solved));
        }
    }
    if let Some(schedule) = &solved.schedule {
        let Schedule { cost, seconds, .. } = *schedule;
        let proven = format!(", at most {} above the best", excess(cost, schedule.bound));
        outcome.add_line(
            "schedule",
            format!("cost {}{proven}, {seconds:.3} s", figure(cost)),
        );
        outcome.add_line("uplift", figure(schedule.total_uplift()));
        outcome.seconds.total += seconds;
        if !is_grid {
            write_schedule(&job, &system, &solved.prices, schedule)?;
        }
    }
    let wants_schedule = args.schedule || args.integer_gap.is_some();
    let lacks_schedule = wants_schedule && solved.schedule.is_none() && solved.shortage.is_none();
    if lacks_schedule {
        warn("no schedule was found; the prices and the bound still hold");
    }
    let lacks_proof =
        args.integer_gap.is_some() && solved.schedule.as_ref().is_some_and(|own| !own.is_proven);
    if lacks_proof {
        warn("the search ended before it had proven the gap that was asked for");
    }
    let code = match is_grid {
        true => job.finish(&outcome, &grid::details(&system, &solved))?,
        false => job.finish(&outcome, &Details::new(&system, &solved))?,
    };
    Ok(
        if (lacks_schedule || lacks_proof) && code == ExitCode::SUCCESS {
            ExitCode::from(STOPPED_EARLY)
        } else {
            code
        },
    )
}

/// How far `cost` can lie above the cost of the best schedule, which is between `bound` and `cost`.
/// The worst case is a best schedule at the bound, and the share is rounded up so that it holds.
fn excess(cost: f64, bound: f64) -> String {
    let amount = (cost - bound).max(0.0);
    if bound <= 0.0 && cost >= 0.0 {
        // The best schedule may cost nothing, and no share of that is a limit.
        return figure(amount);
    }
    format!("{:.4}%", (1e6 * amount / bound.abs()).ceil() / 1e4)
}

pub(crate) fn range(prices: &[f64]) -> String {
    let least = prices.iter().copied().fold(f64::INFINITY, f64::min);
    let most = prices.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let mean = prices.iter().sum::<f64>() / prices.len() as f64;
    format!("{least:.4} to {most:.4}, mean {mean:.4}")
}

fn write_prices(job: &Job, system: &System, prices: &Prices) -> Result<(), Failure> {
    let Prices {
        energy, reserve, ..
    } = prices;
    let row = |now: usize| {
        let numbers = [
            energy[now],
            reserve[now],
            system.demand[now],
            system.reserves[now],
        ];
        [Cell::from(now + 1)]
            .into_iter()
            .chain(numbers.map(Cell::from))
    };
    let header = [
        "period",
        "energy_price",
        "reserve_price",
        "demand",
        "reserve",
    ];
    job.table("prices.csv", &header, (0..system.periods()).map(row))
}

fn write_schedule(
    job: &Job,
    system: &System,
    prices: &Prices,
    schedule: &Schedule,
) -> Result<(), Failure> {
    let units = system.units.iter().zip(&schedule.dispatch.units);
    let thermal = units.clone().flat_map(|(unit, plan)| {
        let row = |now: usize| {
            (
                "thermal",
                &unit.name,
                now,
                plan.on[now] > 0.0,
                plan.power[now],
                plan.reserve[now],
            )
        };
        (0..system.periods()).map(row)
    });
    let plants = system.renewables.iter().zip(&schedule.dispatch.renewables);
    let renewable = plants.flat_map(|(plant, output)| {
        let row = |(now, &power)| ("renewable", &plant.name, now, power != 0.0, power, 0.0);
        output.iter().enumerate().map(row)
    });
    let rows = thermal
        .chain(renewable)
        .map(|(kind, name, now, on, power, reserve)| {
            [
                Cell::from(name),
                kind.into(),
                (now + 1).into(),
                usize::from(on).into(),
                power.into(),
                reserve.into(),
            ]
        });
    job.table(
        "schedule.csv",
        &["plant", "kind", "period", "on", "power", "reserve"],
        rows,
    )?;

    let rows = units.zip(&schedule.uplift).map(|((unit, plan), &uplift)| {
        [
            Cell::from(&unit.name),
            plan.cost.into(),
            plan.profit(prices).into(),
            uplift.into(),
        ]
    });
    job.table("uplift.csv", &["unit", "cost", "profit", "uplift"], rows)
}

#[derive(Serialize)]
struct Details<'a> {
    prices: Option<&'a Prices>,
    mix: Option<Plants<'a, Vec<Weighted<'a>>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    schedule: Option<Scheduled<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    uplift: Option<Uplift<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
}

#[derive(Serialize)]
struct Scheduled<'a> {
    cost: f64,
    bound: f64,
    gap: f64,
    seconds: f64,
    #[serde(flatten)]
    plants: Plants<'a, &'a Operation>,
}

#[derive(Serialize)]
struct Uplift<'a> {
    total: f64,
    units: Named<'a, &'a f64>,
}

#[derive(Serialize)]
struct Weighted<'a> {
    weight: f64,
    #[serde(flatten)]
    operation: &'a Operation,
}

/// A [`Dispatch`] with names for positions.
#[derive(Serialize)]
struct Plants<'a, T> {
    units: Named<'a, T>,
    renewables: Named<'a, &'a Vec<f64>>,
}

impl<'a> Details<'a> {
    fn new(system: &'a System, solved: &'a Solved) -> Self {
        let weighted = |(weight, operation): &'a (f64, Operation)| Weighted {
            weight: *weight,
            operation,
        };
        let mix = solved.mix.as_ref();
        Self {
            prices: solved.shortage.is_none().then_some(&solved.prices),
            mix: mix
                .map(|mix| Plants::new(system, mix, |plans| plans.iter().map(weighted).collect())),
            schedule: solved.schedule.as_ref().map(|schedule| Scheduled {
                cost: schedule.cost,
                bound: schedule.bound,
                gap: schedule.gap,
                seconds: schedule.seconds,
                plants: Plants::new(system, &schedule.dispatch, |plan| plan),
            }),
            uplift: solved.schedule.as_ref().map(|schedule| Uplift {
                total: schedule.uplift.iter().sum(),
                units: Named::units(system, &schedule.uplift),
            }),
            reason: solved.shortage.as_ref().map(ToString::to_string),
        }
    }
}

impl<'a, T> Plants<'a, T> {
    fn new<U>(system: &'a System, dispatch: &'a Dispatch<U>, show: impl Fn(&'a U) -> T) -> Self {
        let plants = system.renewables.iter().map(|plant| plant.name.as_str());
        Self {
            units: Named::units(system, dispatch.units.iter().map(show)),
            renewables: Named(plants.zip(&dispatch.renewables).collect()),
        }
    }
}

/// Values by name, in the system's order.
struct Named<'a, T>(Vec<(&'a str, T)>);

impl<'a, T> Named<'a, T> {
    fn units(system: &'a System, values: impl IntoIterator<Item = T>) -> Self {
        Self(
            system
                .units
                .iter()
                .map(|unit| unit.name.as_str())
                .zip(values)
                .collect(),
        )
    }
}

impl<T: Serialize> Serialize for Named<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

#[cfg(test)]
mod tests {
    use super::excess;

    #[test]
    fn the_excess_is_a_share_of_the_bound_and_rounded_up() {
        assert_eq!(excess(1750.0, 750.0), "133.3334%");
        assert_eq!(excess(5.0, -5.0), "10");
    }
}
