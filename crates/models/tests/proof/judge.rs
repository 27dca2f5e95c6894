//! One solve of a case, held against the truth.

use std::panic::{AssertUnwindSafe, catch_unwind};

use levelcut_blocks::{Event, Run};
use levelcut_core::{Method, Settings, Status};
use levelcut_formats::Decomposition;
use levelcut_models::program::{Proof, Solved, Solver};

use crate::case::{Case, INF, Truth};
use crate::certificates::{check_direction, check_farkas, check_point, objective};

/// A bound may pass the optimum by this share of it.
const BOUND: f64 = 2e-7;
/// The objective may miss the optimum by this share of it.
const OBJECTIVE: f64 = 1e-5;
/// Doubles hold neither data nor point closer than this share of the objective's terms.
const ROUNDING: f64 = 2.0 * f64::EPSILON;

/// An optimum that cancels to zero is promised to this share of its terms.
const ZERO_FLOOR: f64 = 1e-11;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    ByBlocks,
    /// By its blocks, beginning with the barrier method.
    Barrier,
    Whole,
}

#[derive(Debug, PartialEq)]
pub enum Verdict {
    Solved,
    /// The solver gave up, and claimed nothing false.
    Unsolved(String),
    Wrong(String),
}

pub fn settings() -> Settings {
    Settings::default().with_threads(1).with_max_iterations(500)
}

pub fn judge(case: &Case, way: Way, truth: Truth) -> Verdict {
    let model = case.model();
    let decomposition = match way {
        Way::ByBlocks | Way::Barrier => case.decomposition(),
        Way::Whole => Decomposition::whole(&model),
    };
    // The events are those of a minimum, whatever the model's sense.
    let mut highest = -INF;
    let run = Run::new().with_observer(|event| {
        if let Event::Iteration(progress) = event {
            highest = highest.max(progress.bound.unwrap_or(-INF));
        }
    });
    let settings = match way {
        Way::Barrier => settings().with_method(Method::Barrier),
        _ => settings(),
    };
    let solve = || Solver::new(&model, &decomposition)?.solve_with(&settings, run);
    let solved = match catch_unwind(AssertUnwindSafe(solve)) {
        Ok(Ok(solved)) => solved,
        Ok(Err(error)) => return Verdict::Wrong(format!("the solve fails: {error}")),
        Err(_) => return Verdict::Wrong("the solve panics".to_owned()),
    };
    let bound = solved.bound.map_or(-INF, |bound| case.sign() * bound);
    let checked = check_claim(case, way, truth, &solved)
        .and(check_bound(case, truth, bound, "the result"))
        .and(check_bound(case, truth, highest, "an event"));
    match (checked, solved.status) {
        (Err(fault), _) => Verdict::Wrong(fault),
        (_, Status::Optimal | Status::Infeasible | Status::Unbounded) => Verdict::Solved,
        (_, status) => Verdict::Unsolved(format!(
            "{status} after {} passes, at {:?} with the bound {:?}: {:?}",
            solved.iterations, solved.objective, solved.bound, solved.trouble
        )),
    }
}

/// What errors are relative to. For an optimum of zero it is the objective's least coefficient.
pub fn size(case: &Case, optimum: f64) -> f64 {
    if optimum != 0.0 {
        return optimum.abs();
    }
    let costs = case.columns.iter().map(|column| column.cost);
    let all = costs.chain(case.products.iter().map(|product| product.2));
    all.map(f64::abs)
        .filter(|&size| size > 0.0)
        .reduce(f64::min)
        .unwrap_or(0.0)
}

pub fn check_bound(case: &Case, truth: Truth, bound: f64, source: &str) -> Result<(), String> {
    let most = match truth {
        Truth::Optimum { value, terms } => value + BOUND * size(case, value) + ROUNDING * terms,
        Truth::Infeasible => INF,
        Truth::Unbounded => -INF,
    };
    match bound <= most {
        true => Ok(()),
        false => Err(format!("{source} has the bound {bound:?}")),
    }
}

fn check_claim(case: &Case, way: Way, truth: Truth, solved: &Solved) -> Result<(), String> {
    match (solved.status, truth) {
        (Status::Optimal, Truth::Optimum { value, terms }) => {
            let point = feasible_point(case, way, solved)?;
            let claimed = case.sign() * solved.objective.ok_or("there is no objective")?;
            solved.bound.ok_or("there is no bound")?;
            let floor = if value == 0.0 { ZERO_FLOOR } else { ROUNDING };
            let allowed = OBJECTIVE * size(case, value) + floor * terms;
            let actual = objective(case, &point);
            match (claimed - value).abs() <= allowed && (actual - value).abs() <= allowed {
                true => Ok(()),
                false => Err(format!(
                    "optimal at {claimed:?}, with the point {point:?} worth {actual:?}"
                )),
            }
        }
        (Status::Infeasible, Truth::Infeasible) if case.has_integers() => Ok(()),
        (Status::Infeasible, Truth::Infeasible) => check_farkas(
            case,
            solved.farkas.as_ref().ok_or("there is no Farkas vector")?,
        ),
        (Status::Unbounded, Truth::Unbounded) => {
            feasible_point(case, way, solved)?;
            match &solved.proof {
                Some(Proof::Direction(direction)) => check_direction(case, direction),
                other => Err(format!("unbounded with the proof {other:?}")),
            }
        }
        (status @ (Status::Optimal | Status::Infeasible | Status::Unbounded), _) => {
            Err(format!("{status} at {:?}", solved.objective))
        }
        _ => Ok(()),
    }
}

/// The point of a whole model must keep the limits after rounding too, and is then the one that counts.
fn feasible_point(case: &Case, way: Way, solved: &Solved) -> Result<Vec<f64>, String> {
    let mut point = solved.primal.clone().ok_or("there is no point")?;
    check_point(case, &point)?;
    if way == Way::Whole && case.has_integers() {
        for (value, _) in point
            .iter_mut()
            .zip(&case.columns)
            .filter(|pair| pair.1.is_integer)
        {
            *value = value.round();
        }
        check_point(case, &point).map_err(|fault| format!("after rounding, {fault}"))?;
    }
    Ok(point)
}
