//! The linear system of one interior step.
//!
//! With the speeds Θ of the variables and the give C of the rows, the changes of the variables and
//! of the prices solve `Δx = Θ·(pull + AᵀΔλ)` and `A·Δx + C·Δλ = shortfall`. Either kind of unknown
//! can be eliminated, and the fewer stay.

use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{ColMut, Mat, Par};
use levelcut_core::Cholesky;

use super::super::usage::{add_square, add_weighted_squares, times};
use super::matrix::Matrix;

/// The diagonal grows by these shares of itself, one after another, until it can be factorised.
/// Rows that depend on each other need that.
const RIDGES: [f64; 4] = [1e-14, 1e-11, 1e-8, 1e-5];
/// The variables that one product takes, so that they stay in the cache.
const PANEL: usize = 256;

/// The diagonals Θ and C.
pub(super) struct Scaling {
    pub(super) speeds: Vec<f64>,
    pub(super) gives: Vec<f64>,
    /// The entry of C between turnover and leverage.
    pub(super) cross: f64,
}

pub(super) struct System {
    scaling: Scaling,
    /// The Schur complement in the prices that stay.
    prices: Cholesky,
    eliminated: Eliminated,
}

enum Eliminated {
    /// The variables, and then the rows that are set apart. Each of those has a column of `links`
    /// to the dense rows, which has been divided by the root of its diagonal entry.
    Variables { links: Mat<f64>, roots: Vec<f64> },
    /// The soft rows, which leave the `hessian` `L·Lᵀ` in the variables; `hard` is `L⁻¹` times the
    /// columns of the other rows.
    SoftRows { hessian: Cholesky, hard: Mat<f64> },
}

fn plus(left: &[f64], right: &[f64]) -> Vec<f64> {
    left.iter().zip(right).map(|(a, b)| a + b).collect()
}

fn less(left: &[f64], right: &[f64]) -> Vec<f64> {
    left.iter().zip(right).map(|(a, b)| a - b).collect()
}

fn over(left: &[f64], right: &[f64]) -> Vec<f64> {
    left.iter().zip(right).map(|(a, b)| a / b).collect()
}

fn factorise(mut matrix: Mat<f64>) -> Option<Cholesky> {
    RIDGES.iter().find_map(|ridge| {
        for place in 0..matrix.nrows() {
            let entry = &mut matrix[(place, place)];
            // A row without entries has no say in the step.
            *entry = if *entry > 0.0 {
                *entry * (1.0 + ridge)
            } else {
                f64::MAX.sqrt()
            };
        }
        Cholesky::new(matrix.as_ref())
    })
}

impl Scaling {
    /// C over the dense rows from `first` on.
    fn of_rows(&self, matrix: &Matrix, first: usize) -> Mat<f64> {
        let size = matrix.dense.ncols() - first;
        let mut gives = Mat::zeros(size, size);
        (0..size).for_each(|row| gives[(row, row)] = self.gives[first + row]);
        if let [Some(a), Some(b)] = matrix.kinked {
            gives[(a.max(b) - first, a.min(b) - first)] = self.cross;
        }
        gives
    }
}

impl System {
    /// `risk` keeps the factors' part of the Hessian, which is the same in every step.
    pub(super) fn new(
        matrix: &Matrix,
        scaling: Scaling,
        risk: &mut Option<Mat<f64>>,
    ) -> Option<Self> {
        let (schur, eliminated) = match matrix.is_tall {
            true => without_soft_rows(matrix, &scaling, risk)?,
            false => without_variables(matrix, &scaling),
        };
        Some(Self {
            scaling,
            prices: factorise(schur)?,
            eliminated,
        })
    }

    /// As [`solve`](Self::solve), with a step of iterative refinement for the first equation. Only
    /// eliminating the soft rows leaves an error there.
    pub(super) fn solve_refined(
        &self,
        matrix: &Matrix,
        pulls: &[f64],
        shortfalls: &[f64],
    ) -> (Vec<f64>, Vec<f64>) {
        let (moves, prices) = self.solve(matrix, pulls, shortfalls);
        if !matrix.is_tall {
            return (moves, prices);
        }
        let followed = moves.iter().zip(&self.scaling.speeds);
        let followed = Vec::from_iter(
            followed.map(|(change, speed)| change / speed.max(f64::MAX.sqrt().recip())),
        );
        let errors = less(&plus(pulls, &matrix.gains(&prices)), &followed);
        let more = self.solve(matrix, &errors, &vec![0.0; shortfalls.len()]);
        (plus(&moves, &more.0), plus(&prices, &more.1))
    }

    /// The changes of the variables and of the prices.
    pub(super) fn solve(
        &self,
        matrix: &Matrix,
        pulls: &[f64],
        shortfalls: &[f64],
    ) -> (Vec<f64>, Vec<f64>) {
        let Scaling { speeds, gives, .. } = &self.scaling;
        match &self.eliminated {
            Eliminated::Variables { links, roots } => {
                let moves =
                    |pulls: &[f64]| Vec::from_iter(speeds.iter().zip(pulls).map(|(a, b)| a * b));
                let left = less(shortfalls, &matrix.usage(&moves(pulls)));
                let (dense, apart) = left.split_at(matrix.dense.ncols());
                let apart = over(apart, roots);
                let mut prices = less(dense, &times(links.as_ref(), &apart));
                self.prices
                    .solve(ColMut::from_slice_mut(&mut prices).as_mat_mut());
                prices.extend(over(
                    &less(&apart, &times(links.transpose(), &prices)),
                    roots,
                ));
                (moves(&plus(pulls, &matrix.gains(&prices))), prices)
            }
            Eliminated::SoftRows { hessian, hard } => {
                let (soft, (of_soft, of_hard)) = (
                    matrix.soft_and_hard().0,
                    shortfalls.split_at(matrix.soft_rows),
                );
                let mut moves = plus(pulls, &times(soft, &over(of_soft, gives)));
                let column = ColMut::from_slice_mut(&mut moves).as_mat_mut();
                solve_lower_triangular_in_place(hessian.lower(), column, Par::Seq);
                let mut prices = less(of_hard, &times(hard.transpose(), &moves));
                self.prices
                    .solve(ColMut::from_slice_mut(&mut prices).as_mat_mut());
                moves = plus(&moves, &times(hard.as_ref(), &prices));
                let column = ColMut::from_slice_mut(&mut moves).as_mat_mut();
                solve_upper_triangular_in_place(hessian.lower().transpose(), column, Par::Seq);
                let soft = over(&less(of_soft, &times(soft.transpose(), &moves)), gives);
                (moves, [soft, prices].concat())
            }
        }
    }
}

fn without_variables(matrix: &Matrix, scaling: &Scaling) -> (Mat<f64>, Eliminated) {
    let (dense, speeds) = (&matrix.dense, &scaling.speeds);
    let mut schur = scaling.of_rows(matrix, 0);
    let mut panel = Vec::new();
    for (number, speeds) in speeds.chunks(PANEL).enumerate() {
        let roots = Vec::from_iter(speeds.iter().map(|speed| speed.sqrt()));
        panel.clear();
        for row in 0..dense.ncols() {
            let entries = &dense.col_as_slice(row)[number * PANEL..];
            panel.extend(roots.iter().zip(entries).map(|(root, entry)| root * entry));
        }
        let columns = faer::MatRef::from_row_major_slice(&panel, dense.ncols(), roots.len());
        add_square(schur.as_mut(), 1.0, columns);
    }
    let mut links = Mat::zeros(dense.ncols(), matrix.apart.len());
    let mut roots = Vec::new();
    for (group, (members, give)) in matrix
        .apart
        .iter()
        .zip(&scaling.gives[dense.ncols()..])
        .enumerate()
    {
        let own = members
            .iter()
            .map(|&(asset, entry)| speeds[asset] * entry * entry);
        let diagonal = give + own.sum::<f64>();
        let root = if diagonal > 0.0 {
            diagonal.sqrt()
        } else {
            f64::MAX.sqrt()
        };
        for &(asset, entry) in members {
            let weight = speeds[asset] * entry / root;
            let terms = links
                .col_as_slice_mut(group)
                .iter_mut()
                .zip(dense.row(asset).iter());
            terms.for_each(|(link, other)| *link += weight * other);
        }
        roots.push(root);
    }
    let before = Vec::from_iter(schur.diagonal().column_vector().iter().copied());
    add_square(schur.as_mut(), -1.0, links.as_ref());
    for (row, before) in before.into_iter().enumerate() {
        // Where the groups add up to a dense row, only rounding error is left of it.
        schur[(row, row)] = schur[(row, row)].max(0.0) + RIDGES[0] * before;
    }
    (schur, Eliminated::Variables { links, roots })
}

fn without_soft_rows(
    matrix: &Matrix,
    scaling: &Scaling,
    risk: &mut Option<Mat<f64>>,
) -> Option<(Mat<f64>, Eliminated)> {
    let size = matrix.variables();
    let add_rows = |mut sum: Mat<f64>, rows: std::ops::Range<usize>| {
        let terms = Vec::from_iter(rows.map(|row| (row, scaling.gives[row].recip())));
        add_weighted_squares(&mut sum, &matrix.dense, &terms);
        sum
    };
    let risk = risk.get_or_insert_with(|| add_rows(Mat::zeros(size, size), 0..matrix.risk_rows));
    let mut hessian = add_rows(risk.clone(), matrix.risk_rows..matrix.soft_rows);
    for (place, speed) in scaling.speeds.iter().enumerate() {
        hessian[(place, place)] += speed.recip().min(f64::MAX.sqrt());
    }
    let hessian = factorise(hessian)?;
    let mut hard = matrix.soft_and_hard().1.to_owned();
    solve_lower_triangular_in_place(hessian.lower(), hard.as_mut(), Par::Seq);
    let mut schur = scaling.of_rows(matrix, matrix.soft_rows);
    add_square(schur.as_mut(), 1.0, hard.transpose());
    Some((schur, Eliminated::SoftRows { hessian, hard }))
}
