//! Random block-angular linear programs against HiGHS on the whole model.

use levelcut_blocks::peer::{self, Peer};
use levelcut_blocks::{Event, Run};
use levelcut_core::{Certificate, Method, Settings, Solution, Status};

use crate::generate::Lp;

fn require(holds: bool, fault: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(fault()) }
}

/// Solves one model, and checks every claim of the result with HiGHS or by hand.
fn check(seed: u64, settings: &Settings) -> Result<Solution, String> {
    let lp = Lp::new(seed);
    let peer = peer::solve(lp.whole(), Peer::HighsSimplex).unwrap();
    let mut highest = f64::NEG_INFINITY;
    let run = Run::new().with_observer(|event| {
        if let Event::Iteration(progress) = event {
            highest = progress.bound.map_or(highest, |bound| bound.max(highest));
        }
    });
    let solution = lp.problem().solve_with(settings, run).unwrap();
    require(
        solution.status == peer.status
            || (peer.status == Status::NumericalTrouble && solution.certificate.is_some()),
        || {
            format!(
                "{} after {} iterations at gap {:?}, not {}",
                solution.status, solution.iterations, solution.gap, peer.status
            )
        },
    )?;
    let size = peer.objective.abs().max(1.0);
    if solution.status != Status::Infeasible {
        let values = lp.values(solution.point.as_ref().unwrap());
        require(lp.violation(&values, false) <= 1e-6, || {
            "the point is infeasible".to_owned()
        })?;
        require(
            (lp.cost(&values) - solution.objective.unwrap()).abs()
                <= 1e-8 * size.max(lp.cost(&values).abs()),
            || "the objective is not the point's".to_owned(),
        )?;
    }
    match &solution.certificate {
        None => {
            let (objective, bound) = (solution.objective.unwrap(), solution.bound.unwrap());
            require((objective - peer.objective).abs() <= 2e-6 * size, || {
                format!("objective {objective}, not {}", peer.objective)
            })?;
            require(
                bound <= highest && highest <= peer.objective + 1e-8 * size,
                || format!("bound {highest} above {}", peer.objective),
            )?;
            // The prices lie on the edge of the domain, where HiGHS may see a ray in rounding error.
            let dual = [f64::INFINITY, 100.0].map(|reach| {
                peer::solve(lp.priced(&solution.prices, 1.0, reach), Peer::HighsSimplex).unwrap()
            });
            let dual = &dual[usize::from(dual[0].status == Status::Unbounded)];
            require(
                dual.status == Status::Optimal && dual.objective >= bound - 1e-6 * size,
                || {
                    format!(
                        "the prices give {} {}, not {bound}",
                        dual.status, dual.objective
                    )
                },
            )?;
        }
        Some(Certificate::Prices { prices, margin }) => {
            let dual =
                peer::solve(lp.priced(prices, 0.0, f64::INFINITY), Peer::HighsSimplex).unwrap();
            require(
                dual.status == Status::Optimal && dual.objective > 0.5 * margin,
                || {
                    format!(
                        "the proof gives {} {}, not {margin}",
                        dual.status, dual.objective
                    )
                },
            )?;
        }
        Some(Certificate::Direction { direction, slope }) => {
            let values: Vec<f64> = lp
                .values(direction)
                .iter()
                .map(|value| value / -slope)
                .collect();
            require(
                lp.violation(&values, true) <= 1e-7 && (lp.cost(&values) + 1.0).abs() < 1e-6,
                || "the direction is none".to_owned(),
            )?;
        }
        Some(other) => return Err(format!("{other:?}")),
    }
    Ok(solution)
}

fn check_all(seeds: std::ops::Range<u64>, settings: Settings) -> Vec<Solution> {
    let settings = settings.with_threads(1).with_max_iterations(2000);
    let (mut solutions, mut faults) = (Vec::new(), Vec::new());
    for seed in seeds {
        match check(seed, &settings) {
            Ok(solution) => solutions.push(solution),
            Err(fault) => faults.push(format!("seed {seed}: {fault}")),
        }
    }
    println!(
        "{} iterations",
        solutions
            .iter()
            .map(|solution| solution.iterations)
            .sum::<usize>()
    );
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    solutions
}

#[test]
fn every_status_agrees_with_highs_and_every_bound_is_valid() {
    let solutions = check_all(0..400, Settings::default());
    let count = |holds: &dyn Fn(&Solution) -> bool| {
        solutions.iter().filter(|solution| holds(solution)).count()
    };
    assert!(
        count(&|solution| solution.status == Status::Optimal && solution.domain_cuts > 0) >= 120
    );
    assert!(count(&|solution| solution.status == Status::Infeasible) >= 20);
    assert!(count(&|solution| solution.status == Status::Unbounded) >= 20);
}

#[test]
fn the_level_and_proximal_methods_agree_with_highs() {
    check_all(400..550, Settings::default().with_method(Method::Level));
    check_all(550..700, Settings::default().with_method(Method::Proximal));
}

#[test]
fn summed_and_merged_cuts_still_recover_the_point() {
    check_all(700..780, Settings::default().with_max_groups(1));
    check_all(
        780..860,
        Settings::default().with_max_groups(2).with_max_cuts(11),
    );
}

#[test]
#[ignore = "takes minutes"]
fn many_more_models_agree_with_highs() {
    check_all(1000..7000, Settings::default());
    check_all(7000..9000, Settings::default().with_method(Method::Level));
}
