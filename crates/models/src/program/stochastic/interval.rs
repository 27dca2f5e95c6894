//! A confidence interval on the optimum over a whole distribution, after Mak, Morton and Wood
//! (Operations Research Letters 24, 1999).
//!
//! For a minimum: the optimum of a sample is on average below the true one, and the cost of any fixed
//! decision on fresh scenarios is on average above it. Each side gets half of the risk of error.

use levelcut_blocks::Run;
use levelcut_core::parallel::prelude::*;
use levelcut_core::{Error, Request, Settings, Stop};
use levelcut_formats::smps::TwoStage;
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::batch::{Batch, Scope, at_prices};
use super::solution::Interval;
use super::solve::solve;
use super::stages::Stages;
use super::survey::Survey;
use crate::program::measure;
use crate::time_budget::TimeBudget;

/// The fresh samples behind each side.
const REPLICATIONS: usize = 10;
/// The decision is tried on at least so many scenarios in each of them.
const LEAST_TRIALS: usize = 100;

/// `sample` is the program, with the size and the seed of the sample that gave `decision`.
pub(super) fn estimate(
    stages: &Stages<'_>,
    (program, count, seed): (&TwoStage, usize, u64),
    decision: &[f64],
    level: f64,
    settings: &Settings,
    run: &mut Run<'_>,
) -> Result<Interval, Error> {
    let (budget, pool) = (TimeBudget::start(settings), run.pool(settings)?);
    if !(level > 0.0 && level < 1.0) {
        return Err(Error::Invalid(format!(
            "the confidence level must lie between 0 and 1, as 0.95 does, not {level}"
        )));
    } else if decision.len() != stages.first_columns.len()
        || !decision.iter().all(|x| x.is_finite())
    {
        return Err(Error::Invalid(
            "the decision must have a finite value for each column of the first stage".to_owned(),
        ));
    }
    let fresh = |count, replication: usize| {
        let seed = levelcut_core::fingerprint(&(seed, replication));
        program
            .sample(count, seed)
            .map_err(|error| Error::Invalid(error.to_string()))
    };
    let (sign, own) = (
        stages.core.sense().sign(),
        measure::measure(&stages.first, decision),
    );
    let (mut bounds, mut costs) = (Vec::new(), Vec::new());
    for replication in 0..REPLICATIONS {
        let mut quiet = run.part().with_observer(|_| {}).with_prices(decision);
        let solved = solve(
            stages,
            &fresh(count, replication)?,
            &budget.left(),
            &mut quiet,
        )?;
        bounds.push(solved.first_stage.bound.map(|bound| sign * bound));
        let trials = fresh(count.max(LEAST_TRIALS), REPLICATIONS + replication)?;
        let stop = quiet.stop(&budget.left());
        let recourse = pool.install(|| {
            expected_recourse(
                &Survey::new(stages, &trials, 1, sign / stages.unit),
                decision,
                stop,
            )
        });
        let is_feasible = own.violation.is_within(settings.tolerance);
        costs.push(
            recourse
                .filter(|_| is_feasible)
                .map(|cost| sign * own.objective + cost),
        );
    }
    let spread = |values: Vec<Option<f64>>| {
        mean_and_radius(&values.into_iter().collect::<Option<Vec<_>>>()?, level)
    };
    let least = spread(bounds).map_or(f64::NEG_INFINITY, |(mean, radius)| mean - radius);
    let cost = spread(costs);
    let most = cost.map_or(f64::INFINITY, |(mean, radius)| mean + radius);
    // By chance the two may cross, and then neither is to be trusted more than the other.
    let ends = [sign * least, sign * most];
    Ok(Interval {
        level,
        lower: ends[0].min(ends[1]),
        upper: ends[0].max(ends[1]),
        estimate: cost.map(|cost| sign * cost.0),
    })
}

/// The mean cost of the second stage with its constant, as one to minimise. `None` unless every
/// scenario has an optimal recourse.
fn expected_recourse(survey: &Survey<'_>, decision: &[f64], stop: Stop<'_>) -> Option<f64> {
    let (shared, mut request) = (&survey.shared, Request::new(decision));
    request.stop = stop;
    let of_batch = |(scope, mut batch): (&Scope, Batch<'_>)| {
        let cost = |member| {
            let response = (!stop.is_due()).then(|| batch.respond(member, &request).ok())??;
            let bound = response
                .answer
                .bound(&at_prices(&request, &response.prices));
            bound.is_finite().then_some(-response.probability * bound)
        };
        scope
            .scenarios
            .clone()
            .enumerate()
            .map(cost)
            .sum::<Option<f64>>()
    };
    let batches = Vec::from_iter(survey.blocks(&request));
    let costs: Option<Vec<f64>> = survey
        .batches
        .par_iter()
        .zip(batches)
        .map(of_batch)
        .collect();
    Some(shared.stages.unit * (survey.constant + costs?.iter().sum::<f64>()))
}

/// The mean, and how far the true one may lie from it by Student's t distribution.
fn mean_and_radius(values: &[f64], level: f64) -> Option<(f64, f64)> {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let variance = values
        .iter()
        .map(|value| (value - mean).powi(2))
        .sum::<f64>()
        / (count - 1.0);
    let quantile = StudentsT::new(0.0, 1.0, count - 1.0)
        .ok()?
        .inverse_cdf(0.5 + 0.5 * level);
    Some((mean, quantile * (variance / count).sqrt()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_radius_follows_the_table_of_students_t() {
        let values = Vec::from_iter((1..=10).map(f64::from));
        let (mean, radius) = mean_and_radius(&values, 0.95).unwrap();
        // The variance of 1 to 10 is 55/6, and the table gives 2.262157 for nine degrees of freedom.
        assert_eq!(mean, 5.5);
        assert!((radius - 2.262157 * (55.0_f64 / 60.0).sqrt()).abs() < 1e-5);
    }
}
