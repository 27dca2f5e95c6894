//! The solve of a grid, from its data to its result.

use levelcut_blocks::{Event, Run};
use levelcut_core::{Certificate, Error, Method, Settings, Solution, Status};

use super::fleet::Dual;
use super::hull::Hull;
use super::market::Market;
use super::record::{Infeasible, Purpose, Target};
use super::{schedule, shortage, translate};
use crate::power::result::{Schedule, Solved};
use crate::power::system::System;
use crate::time_budget::TimeBudget;

/// Names what is asked for that only the engine's own loop can do, if anything.
pub(in crate::power) fn refusal(
    relax: bool,
    settings: &Settings,
    run: &Run<'_>,
) -> Option<&'static str> {
    let is_proximal = matches!(settings.method, Method::Auto | Method::Proximal);
    let controls = run.controls();
    let refused = [
        (
            relax,
            "only the convex hull is solved, not the LP relaxation",
        ),
        (!is_proximal, "the method is always `proximal`"),
        (
            controls.resume.is_some()
                || controls.checkpoint.is_some()
                || run.has_prices()
                || !controls.points.is_empty(),
            "there are no checkpoints, and no start can be given",
        ),
    ];
    refused
        .into_iter()
        .find(|option| option.0)
        .map(|option| option.1)
}

/// With `search` it also looks for a schedule: until that gap is proven, or with a fixed effort.
pub(in crate::power) fn solve(
    system: &System,
    search: Option<Option<f64>>,
    budget: &TimeBudget<'_>,
    run: &mut Run<'_>,
) -> Result<Solved, Error> {
    run.leave_to_leader()?;
    let settings = &budget.left();
    let (pool, stop) = (run.pool(settings)?, run.stop(settings));
    let market = &pool.install(|| Market::new(system))?;
    let mut hull = pool.install(|| Hull::new(market))?;
    let target = Target {
        settings,
        standard: hull.standard(settings),
        purpose: Purpose::Prices,
        is_enough: &|_| false,
        stop,
    };
    let mut reported = 0;
    let reached = loop {
        let ended = pool.install(|| hull.round(&target))?;
        hull.record.seconds.total = budget.seconds();
        if std::mem::replace(&mut reported, hull.record.iterations) < hull.record.iterations {
            run.tell(&Event::Iteration(hull.progress(&target.standard)));
        }
        if let Some(status) = ended {
            break status;
        }
    };
    let (status, point) = pool.install(|| hull.conclude(reached, &target));
    let dual = hull.centre.clone().filter(|_| status != Status::Infeasible);

    let mut engine = Solution::after(&hull.progress(&target.standard), status);
    let measure = point.as_ref().map(|point| &point.measure);
    engine.objective = measure.map(|measure| measure.objective);
    engine.violation = measure.map(|measure| measure.violation.relative);
    engine.bound = dual.as_ref().map(|dual| dual.value);
    engine.gap =
        (measure.zip(engine.bound)).map(|(measure, bound)| target.standard.gap(measure, bound));
    engine.prices = hull
        .rows
        .of_balances_and_reserves(market, &hull.rows.prices());
    (engine.prices).extend(
        dual.iter()
            .flat_map(|dual| &dual.flows)
            .map(|flow| flow.price),
    );
    engine.certificate = hull.record.proof.as_ref().map(|proof| match proof {
        Infeasible::Plant(plant) => Certificate::InfeasibleBlock(*plant),
        Infeasible::Prices(prices, margin) => Certificate::Prices {
            prices: hull.rows.of_balances_and_reserves(market, prices),
            margin: *margin,
        },
    });
    let dual = dual.unwrap_or_else(|| Dual {
        prices: vec![0.0; market.needs.len()],
        ..Dual::default()
    });
    let mix = point
        .as_ref()
        .map(|point| translate::dispatch(market, point));
    engine.seconds.total = budget.seconds();
    let shortage = (hull.record.proof.as_ref()).map(|proof| shortage::explain(&hull, proof));
    let is_stopped = matches!(
        status,
        Status::TimeLimit | Status::Interrupted | Status::Infeasible
    );
    let found = match (search, point.filter(|_| !is_stopped)) {
        (Some(gap), Some(root)) => schedule::find(&mut hull, root, gap, &budget.left(), run)?,
        _ => None,
    };
    let schedule = found.map(|(point, bound, is_proven)| {
        let (uplift, other_uplift) = translate::uplift(market, &dual, &point);
        let bound = bound
            .unwrap_or(dual.value)
            .max(dual.value)
            .min(point.measure.objective);
        Schedule {
            cost: point.measure.objective,
            bound,
            is_proven,
            gap: target.standard.gap(&point.measure, bound),
            dispatch: translate::dispatch(market, &point).map(|mut plans| plans.swap_remove(0).1),
            uplift,
            other_uplift,
            seconds: budget.seconds() - engine.seconds.total,
        }
    });
    Ok(Solved {
        engine,
        blocks: market.sites.len(),
        prices: translate::prices(market, &dual),
        mix,
        schedule,
        shortage,
    })
}
