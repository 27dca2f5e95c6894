//! Whole programs handed to another solver at its default settings: the oracle of tests and the
//! peer of benchmarks. Not part of the stable API.

use levelcut_core::{Error, Status};

use super::Program;
use super::data::Data;

/// Who solves the program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Peer {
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

/// Solves the program on one thread. Its usage of coupling rows plays no part.
pub fn solve(program: Program, peer: Peer) -> Result<Outcome, Error> {
    let data = Data::new(program)?;
    let (status, solution) = match peer {
        #[cfg(feature = "highs")]
        Peer::HighsSimplex | Peer::HighsInteriorPoint => with_highs(&data, peer)?,
    };
    let zeros = || (vec![0.0; data.columns()], vec![0.0; data.rows.rows()]);
    let (values, duals) = solution.unwrap_or_else(zeros);
    Ok(Outcome {
        status,
        objective: data.cost_at(&values),
        violation: data.violation(&values),
        values,
        duals,
    })
}

type Found = (Status, Option<(Vec<f64>, Vec<f64>)>);

#[cfg(feature = "highs")]
fn with_highs(data: &Data, peer: Peer) -> Result<Found, Error> {
    use super::simplex::load;
    use crate::highs::{Ending, Setting};

    let refused = || Error::Invalid("HiGHS is a peer for linear costs only".to_owned());
    let stop = levelcut_core::Stop::default();
    let mut highs = load(data, &data.cost)
        .filter(|_| data.hessian.is_zero())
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
            let mut plain = load(data, &vec![0.0; data.columns()]).ok_or_else(refused)?;
            match plain.run(&stop) {
                Ending::Infeasible => Status::Infeasible,
                Ending::Optimal => Status::Unbounded,
                _ => Status::NumericalTrouble,
            }
        }
    };
    Ok((status, highs.solution()))
}
