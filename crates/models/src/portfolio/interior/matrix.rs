//! The rows of a model as the interior steps see them.
//!
//! The *variables* are the assets and, with the CVaR, the loss at which the tail begins. The rows of
//! the risk and of the periods come first. They are *soft*: they have a cost and no limits. The
//! limits follow, and last those groups that share no asset, whose prices eliminate one by one.

use faer::{Mat, MatRef};

use super::super::Limit;
use super::super::layout::Layout;
use super::super::usage::times;

/// Fewer groups than this are not worth setting apart.
const LEAST_APART: usize = 16;

pub(super) struct Matrix {
    /// A column for each row that is not set apart, with an entry for each variable.
    pub(super) dense: Mat<f64>,
    pub(super) risk_rows: usize,
    pub(super) soft_rows: usize,
    /// For each row after the soft ones, its place among the layout's limits.
    pub(super) limits: Vec<usize>,
    /// For each row that is set apart, its `(asset, coefficient)` entries.
    pub(super) apart: Vec<Vec<(usize, f64)>>,
    /// The rows of turnover and leverage. Their entries are slopes, which change with every step.
    pub(super) kinked: [Option<usize>; 2],
    /// Whether the system is solved in the variables, since the soft rows are about as many or more.
    pub(super) is_tall: bool,
}

fn soft_rows(layout: &Layout<'_>) -> usize {
    let tail = layout
        .portfolio
        .tail
        .as_ref()
        .filter(|_| layout.goal.tail > 0.0);
    layout.risk_rows + tail.map_or(0, |tail| tail.matrix(layout.assets()).nrows())
}

fn is_tall(layout: &Layout<'_>) -> bool {
    3 * soft_rows(layout) > 2 * layout.assets() && soft_rows(layout) > layout.limits.len()
}

/// The places of the limits that can bind: those of the dense rows, and those set apart.
fn split_limits(layout: &Layout<'_>) -> (Vec<usize>, Vec<usize>) {
    let limits = &layout.limits;
    let members = |place: usize| match limits[place].0 {
        Limit::Group(group) => Some(&layout.portfolio.groups[group].members),
        _ => None,
    };
    let can_bind = |&place: &usize| limits[place].1.is_finite() || limits[place].2.is_finite();
    let mut places: Vec<usize> = (0..limits.len()).filter(can_bind).collect();
    places.sort_by_key(|&place| members(place).map_or(0, Vec::len));
    let mut is_taken = vec![false; layout.assets()];
    let mut take = |member: &(usize, f64)| !std::mem::replace(&mut is_taken[member.0], true);
    let (apart, dense): (Vec<_>, Vec<_>) = (places.iter())
        .partition(|&&place| members(place).is_some_and(|members| members.iter().all(&mut take)));
    match apart.len() < LEAST_APART || is_tall(layout) {
        true => (places, Vec::new()),
        false => (dense, apart),
    }
}

pub(super) fn dense_rows(layout: &Layout<'_>) -> usize {
    soft_rows(layout) + split_limits(layout).0.len()
}

impl Matrix {
    pub(super) fn new(layout: &Layout<'_>) -> Self {
        let (assets, risk_rows, soft_rows) = (layout.assets(), layout.risk_rows, soft_rows(layout));
        let (mut limits, apart) = split_limits(layout);
        let tail = layout
            .portfolio
            .tail
            .as_ref()
            .filter(|_| soft_rows > risk_rows);
        let mut dense = Mat::zeros(
            assets + usize::from(tail.is_some()),
            soft_rows + limits.len(),
        );
        layout.write_risk_usage(dense.get_mut(..assets, ..risk_rows));
        let periods = tail.iter().flat_map(|tail| tail.returns.chunks(assets));
        for (row, returns) in (risk_rows..).zip(periods) {
            let column = dense.col_as_slice_mut(row);
            column[..assets].copy_from_slice(returns);
            column[assets] = 1.0;
        }
        for (row, &place) in (soft_rows..).zip(&limits) {
            layout.write_limit_usage(layout.limits[place].0, dense.col_as_slice_mut(row));
        }
        let row_of = |limit: Limit| {
            let position = limits
                .iter()
                .position(|&place| layout.limits[place].0 == limit);
            position.map(|position| soft_rows + position)
        };
        let kinked = [Limit::Turnover, Limit::Leverage].map(row_of);
        limits.extend(&apart);
        let members = |&place: &usize| match layout.limits[place].0 {
            Limit::Group(group) => layout.portfolio.groups[group].members.clone(),
            _ => Vec::new(),
        };
        Self {
            dense,
            risk_rows,
            soft_rows,
            limits,
            apart: apart.iter().map(members).collect(),
            kinked,
            is_tall: is_tall(layout),
        }
    }

    pub(super) fn variables(&self) -> usize {
        self.dense.nrows()
    }

    pub(super) fn rows(&self) -> usize {
        self.soft_rows + self.limits.len()
    }

    /// The columns of the soft rows, and those of the other dense rows.
    pub(super) fn soft_and_hard(&self) -> (MatRef<'_, f64>, MatRef<'_, f64>) {
        self.dense.as_ref().split_at_col(self.soft_rows)
    }

    /// What a unit of each variable earns at these prices.
    pub(super) fn gains(&self, prices: &[f64]) -> Vec<f64> {
        let (dense, apart) = prices.split_at(self.dense.ncols());
        let mut gains = times(self.dense.as_ref(), dense);
        for (members, price) in self.apart.iter().zip(apart) {
            (members.iter()).for_each(|&(asset, coefficient)| gains[asset] += price * coefficient);
        }
        gains
    }

    /// What these values of the variables use of each row.
    pub(super) fn usage(&self, values: &[f64]) -> Vec<f64> {
        let mut usage = times(self.dense.transpose(), values);
        let total = |members: &Vec<(usize, f64)>| -> f64 {
            (members
                .iter()
                .map(|&(asset, coefficient)| coefficient * values[asset]))
            .sum()
        };
        usage.extend(self.apart.iter().map(total));
        usage
    }

    /// Sets the entries of turnover and leverage to each variable's `slopes`.
    pub(super) fn set_kinked(&mut self, slopes: impl Fn(usize) -> [f64; 2]) {
        for (kind, row) in self.kinked.into_iter().enumerate() {
            let entries = row.map_or(&mut [][..], |row| self.dense.col_as_slice_mut(row));
            (entries.iter_mut().enumerate())
                .for_each(|(place, entry)| *entry = slopes(place)[kind]);
        }
    }
}
