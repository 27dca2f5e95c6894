//! Whole programs handed to another solver at its default settings: the oracle of tests and the
//! peer of benchmarks. Not part of the stable API.

use levelcut_core::{Error, Status, Stop};

use super::Program;
use super::data::Data;
use super::standard::{self, Objective};
use crate::clarabel::quiet;

/// Who solves the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Peer {
    /// Clarabel, for linear, quadratic and conic programs without integer columns.
    Clarabel,
    /// HiGHS's dual simplex method, or its branch and bound if there are integer columns.
    #[cfg(feature = "highs")]
    HighsSimplex,
    /// HiGHS's interior-point method, without crossover.
    #[cfg(feature = "highs")]
    HighsInteriorPoint,
}

/// What a peer found.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// How it ended.
    pub status: Status,
    /// The cost of `values`.
    pub objective: f64,
    /// Their worst relative excess over a limit.
    pub violation: f64,
    /// The columns; zeros if the peer has no point.
    pub values: Vec<f64>,
    /// For each row, how the optimum changes with its limit.
    pub duals: Vec<f64>,
}

/// The numbers of a linear or quadratic program, for a solver in another process.
#[derive(Clone, Debug)]
pub struct Numbers {
    /// The cost's constant.
    pub constant: f64,
    /// Each column's cost, lower limit and upper limit.
    pub columns: Vec<(f64, f64, f64)>,
    /// Each row's limits.
    pub rows: Vec<(f64, f64)>,
    /// `(row, column, coefficient)`.
    pub entries: Vec<(usize, usize, f64)>,
    /// The terms of [`Program::add_quadratic`].
    pub quadratic: Vec<(usize, usize, f64)>,
}

impl From<Program> for Numbers {
    fn from(program: Program) -> Self {
        let column = |j: usize| (program.cost[j], program.lower[j], program.upper[j]);
        let row = |i: usize| (program.row_lower[i], program.row_upper[i]);
        Self {
            constant: program.constant,
            columns: (0..program.columns()).map(column).collect(),
            rows: (0..program.rows()).map(row).collect(),
            entries: program.rows.entries().collect(),
            quadratic: program.quadratic,
        }
    }
}

/// Solves the program on one thread. Its usage of coupling rows plays no part.
pub fn solve(program: Program, peer: Peer) -> Result<Outcome, Error> {
    let data = Data::new(program)?;
    let (status, solution) = match peer {
        Peer::Clarabel => with_clarabel(&data)?,
        #[cfg(feature = "highs")]
        Peer::HighsSimplex | Peer::HighsInteriorPoint => with_highs(&data, peer)?,
    };
    let zeros = || (vec![0.0; data.columns()], vec![0.0; data.rows.rows()]);
    let (values, duals) = solution.unwrap_or_else(zeros);
    Ok(Outcome {
        status,
        objective: data.cost_at(&values).value(),
        violation: data.violation(&values).relative,
        values,
        duals,
    })
}

type Found = (Status, Option<(Vec<f64>, Vec<f64>)>);

fn with_clarabel(data: &Data) -> Result<Found, Error> {
    use clarabel::solver::SolverStatus;

    if !data.integers.is_empty() {
        let refusal = "Clarabel is a peer for continuous columns only";
        return Err(Error::Invalid(refusal.to_owned()));
    }
    let run = |weight: f64, cost: &[f64]| {
        let objective = Objective {
            weight,
            cost,
            scale: 1.0,
        };
        standard::solve(data, objective, f64::INFINITY, quiet(), &Stop::default())
    };
    let Some(found) = run(1.0, &data.cost) else {
        return Ok((Status::NumericalTrouble, None));
    };
    let status = match found.status {
        SolverStatus::Solved => Status::Optimal,
        SolverStatus::PrimalInfeasible => Status::Infeasible,
        // Only a run without costs tells whether the falling direction starts anywhere.
        SolverStatus::DualInfeasible => match run(0.0, &vec![0.0; data.columns()]) {
            Some(plain) if plain.status == SolverStatus::Solved => Status::Unbounded,
            Some(plain) if plain.status == SolverStatus::PrimalInfeasible => Status::Infeasible,
            _ => Status::NumericalTrouble,
        },
        _ => Status::NumericalTrouble,
    };
    Ok((status, Some((found.x, found.row_duals))))
}

#[cfg(feature = "highs")]
fn with_highs(data: &Data, peer: Peer) -> Result<Found, Error> {
    use super::simplex::load;
    use crate::highs::{Ending, Setting};

    let refused = || Error::Invalid("HiGHS is a peer for linear programs only".to_owned());
    let stop = Stop::default();
    let mut highs = load(data, &data.cost, &data.integers)
        .filter(|_| data.hessian.is_zero() && data.cones.is_empty())
        .ok_or_else(refused)?;
    highs.set(c"mip_rel_gap", Setting::Number(0.0));
    if peer == Peer::HighsInteriorPoint {
        highs.set(c"solver", Setting::Text(c"ipm"));
        highs.set(c"run_crossover", Setting::Text(c"off"));
    }
    let status = match highs.run(&stop) {
        Ending::Optimal => Status::Optimal,
        Ending::Stopped | Ending::Trouble => Status::NumericalTrouble,
        // Only a run without costs tells these apart for certain.
        _ => {
            let mut plain =
                load(data, &vec![0.0; data.columns()], &data.integers).ok_or_else(refused)?;
            match plain.run(&stop) {
                Ending::Infeasible => Status::Infeasible,
                Ending::Optimal => Status::Unbounded,
                _ => Status::NumericalTrouble,
            }
        }
    };
    Ok((status, highs.solution()))
}
