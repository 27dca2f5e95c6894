//! The usage of the coupling rows by the assets, as explicit matrices.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, ColMut, ColRef, Mat, MatMut, MatRef, Par};

use super::Limit;
use super::layout::Layout;

/// The columns that one product takes, so that they stay in the cache.
const PANEL: usize = 256;

impl Layout<'_> {
    /// Writes a column for each row of the risk, with an entry for each asset.
    pub(super) fn write_risk_usage(&self, mut columns: MatMut<'_, f64>) {
        let risk = &self.portfolio.risk;
        let exposures = MatRef::from_row_major_slice(risk.exposures(), risk.assets(), risk.width());
        match risk.root() {
            Some(root) => {
                let root = MatRef::from_column_major_slice(root, risk.width(), risk.rank());
                let root = root.get(.., ..self.risk_rows);
                matmul(columns, Accum::Replace, exposures, root, 1.0, Par::Seq);
            }
            None => columns.copy_from(exposures.get(.., ..self.risk_rows)),
        }
    }

    /// Writes what a unit of each asset uses of a limit into a column of zeros. It stays zero for
    /// turnover and leverage, which are not linear.
    pub(super) fn write_limit_usage(&self, limit: Limit, column: &mut [f64]) {
        let portfolio = self.portfolio;
        let column = &mut column[..portfolio.assets()];
        match limit {
            Limit::Factor(factor) => (column.iter_mut().enumerate())
                .for_each(|(asset, usage)| *usage = portfolio.risk.exposures_of(asset)[factor]),
            Limit::Budget => column.fill(1.0),
            Limit::TargetReturn => column.copy_from_slice(portfolio.expected_returns()),
            Limit::Group(group) => (portfolio.groups[group].members.iter())
                .for_each(|&(asset, coefficient)| column[asset] += coefficient),
            Limit::Turnover | Limit::Leverage | Limit::Volatility | Limit::Assets => {}
        }
    }
}

/// `matrix·vector`.
pub(super) fn times(matrix: MatRef<'_, f64>, vector: &[f64]) -> Vec<f64> {
    let mut product = vec![0.0; matrix.nrows()];
    let (target, vector) = (
        ColMut::from_slice_mut(&mut product),
        ColRef::from_slice(vector),
    );
    matmul(target, Accum::Replace, matrix, vector, 1.0, Par::Seq);
    product
}

/// Adds `factor·columns·columnsᵀ` to the lower triangle of `sum`.
pub(super) fn add_square(sum: MatMut<'_, f64>, factor: f64, columns: MatRef<'_, f64>) {
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(
        sum,
        lower,
        Accum::Add,
        columns,
        full,
        columns.transpose(),
        full,
        factor,
        Par::Seq,
    );
}

/// Adds `Σ weight·column·columnᵀ` over `(column of matrix, weight ≥ 0)` to the lower triangle of `sum`.
pub(super) fn add_weighted_squares(sum: &mut Mat<f64>, matrix: &Mat<f64>, terms: &[(usize, f64)]) {
    let mut panel = Vec::new();
    for terms in terms.chunks(PANEL) {
        panel.clear();
        for &(column, weight) in terms {
            let root = weight.sqrt();
            panel.extend(matrix.col_as_slice(column).iter().map(|entry| root * entry));
        }
        let columns = MatRef::from_column_major_slice(&panel, matrix.nrows(), terms.len());
        add_square(sum.as_mut(), 1.0, columns);
    }
}
