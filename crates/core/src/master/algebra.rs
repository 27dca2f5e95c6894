//! The choice of linear algebra for a master's reduced system.

use super::dense::DenseNormal;
use super::iterative::IterativeNormal;
use super::normal::Normal;
use super::problem::Master;
use super::sparse::SparseNormal;
use crate::stop::Stop;

/// Up to this many rows the dense factorisation always wins.
const ALWAYS_DENSE: usize = 400;
/// No factorisation takes more multiplications, at the speed of a matrix product: about a second.
/// That keeps a dense matrix below 5,500 rows, and lets the master hear of a stop.
const MOST_WORK: f64 = 3e10;

/// The cheaper of the dense and the sparse factorisation, or conjugate gradients if both are dear.
pub(super) fn choose<'a>(master: &Master, stop: Stop<'a>) -> Box<dyn Normal + 'a> {
    let (rows, dense_work) = (master.base.len(), DenseNormal::work(master));
    if rows <= ALWAYS_DENSE {
        return Box::new(DenseNormal::new(master));
    }
    match SparseNormal::if_cheaper(master, dense_work.min(MOST_WORK)) {
        Some(sparse) => Box::new(sparse),
        None if dense_work <= MOST_WORK => Box::new(DenseNormal::new(master)),
        None => Box::new(IterativeNormal::new(rows, stop)),
    }
}
