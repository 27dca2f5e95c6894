//! Every call into Clarabel stands in this file.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use clarabel::algebra::CscMatrix;
use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};
use clarabel::solver::{
    DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT,
};
use levelcut_core::Stop;

use crate::detached;
use crate::matrix::Matrix;

/// A program with fewer entries is solved before anyone would miss an interrupt.
const DETACHED_ENTRIES: usize = 5_000;

/// Minimise `½ xᵀ hessian x + cost · x` with `limits − rows · x` in the `cones`.
pub(crate) struct Conic {
    /// The lower triangle.
    pub(crate) hessian: Matrix,
    pub(crate) cost: Vec<f64>,
    pub(crate) rows: Matrix,
    pub(crate) limits: Vec<f64>,
    pub(crate) cones: Vec<SupportedConeT<f64>>,
}

/// Clarabel's last iterate, unchecked.
pub(crate) struct Iterate {
    pub(crate) status: SolverStatus,
    pub(crate) x: Vec<f64>,
    pub(crate) duals: Vec<f64>,
}

/// Clarabel's defaults, without its log.
pub(crate) fn quiet() -> DefaultSettings<f64> {
    DefaultSettings {
        verbose: false,
        ..DefaultSettings::default()
    }
}

/// The matrix whose columns are the rows of `matrix`.
fn by_columns(matrix: &Matrix, height: usize) -> CscMatrix<f64> {
    let widen = |indices: &[u32]| indices.iter().map(|&index| index as usize).collect();
    let (start, index) = (widen(&matrix.start), widen(&matrix.index));
    CscMatrix::new(height, matrix.rows(), start, index, matrix.value.clone())
}

impl Conic {
    /// `None` if Clarabel refuses the data or ends with numbers that are not finite.
    pub(crate) fn solve(
        self,
        mut settings: DefaultSettings<f64>,
        stop: &Stop<'_>,
    ) -> Option<Iterate> {
        let columns = self.cost.len();
        if let Some(left) = stop.time_left() {
            settings.time_limit = left.as_secs_f64();
        }
        let hessian = if self.hessian.is_zero() {
            CscMatrix::zeros((columns, columns))
        } else {
            by_columns(&self.hessian, columns)
        };
        let rows = by_columns(&self.rows.transposed(columns), self.rows.rows());
        let is_small = rows.nnz() + hessian.nnz() < DETACHED_ENTRIES;
        let solve = move |is_due: Arc<AtomicBool>| {
            let (cost, limits, cones) = (&self.cost, &self.limits, &self.cones);
            let mut solver =
                DefaultSolver::new(&hessian, cost, &rows, limits, cones, settings).ok()?;
            let callback = move |_: &DefaultInfo<f64>| is_due.load(Ordering::Relaxed);
            solver.set_termination_callback(callback);
            solver.solve();
            Some(solver.solution)
        };
        let solution = if is_small {
            solve(Arc::default())
        } else {
            detached::run(stop, solve)?
        }?;
        let is_finite = solution.x.iter().chain(&solution.z).all(|v| v.is_finite());
        is_finite.then_some(Iterate {
            status: solution.status,
            x: solution.x,
            duals: solution.z,
        })
    }
}

/// The factors with their values brought up to date, unless a pivot vanishes or `stop` comes first.
pub(crate) fn refactor(
    mut factors: QDLDLFactorisation<f64>,
    stop: &Stop<'_>,
) -> Option<QDLDLFactorisation<f64>> {
    let is_small = factors.L.nnz() < 10 * DETACHED_ENTRIES;
    let job = move |_| factors.refactor().ok().map(|()| factors);
    if is_small {
        job(Arc::default())
    } else {
        detached::run(stop, job)?
    }
}

/// The pattern of the LDLᵀ factors of the symmetric matrix with this lower triangle, whose diagonal
/// is full.
pub(crate) fn analyse(triangle: &Matrix) -> Option<QDLDLFactorisation<f64>> {
    let settings = QDLDLSettings {
        regularize_enable: false,
        logical: true,
        ..QDLDLSettings::default()
    };
    QDLDLFactorisation::new(&by_columns(triangle, triangle.rows()), Some(settings)).ok()
}
