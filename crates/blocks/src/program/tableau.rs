//! The dual simplex method on a dense tableau, for programs of some dozen rows.
//!
//! It proves nothing. It proposes points and multipliers, which [`small_tree`](super::small_tree) checks.

use super::data::Data;

/// A variable may miss its limit by this share of 1 + its size.
const FEASIBLE: f64 = 1e-10;
/// Smaller entries are no pivots.
const LEAST_PIVOT: f64 = 1e-9;
/// Ratios within this share of each other are a tie, which the larger pivot wins.
const TIE: f64 = 1e-12;

/// How a solve ended.
pub(super) enum Ending {
    /// The point is optimal, or its value has passed the cutoff.
    Bounded,
    /// These multipliers of the rows should prove it infeasible.
    Infeasible(Vec<f64>),
    OutOfWork,
}

/// The variables are the columns, and after them the rows' activities in their units. Each basic one is
/// a linear function of the nonbasic ones, which stand at their limits.
#[derive(Clone)]
pub(super) struct Tableau {
    /// A row for each basic variable.
    entries: Vec<f64>,
    /// The reduced cost of each nonbasic one.
    slopes: Vec<f64>,
    basic: Vec<usize>,
    nonbasic: Vec<usize>,
    /// For each nonbasic one, 1 if it can rise, −1 if it can fall, and 0 if it is fixed.
    sides: Vec<f64>,
    pub(super) values: Vec<f64>,
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
}

impl Tableau {
    /// Every column at the limit that its cost prefers. `None` if one of those is infinite.
    pub(super) fn new(
        data: &Data,
        cost: &[f64],
        (lower, upper): (&[f64], &[f64]),
        units: &[f64],
    ) -> Option<Self> {
        let (rows, columns) = (data.rows.rows(), data.columns());
        let is_raised = |j: usize| cost[j] < 0.0 || (cost[j] == 0.0 && lower[j].is_infinite());
        let rest = |j: usize| Some(if is_raised(j) { upper[j] } else { lower[j] });
        let values = (0..columns).map(|j| rest(j).filter(|value| value.is_finite()));
        let mut values: Vec<f64> = values.collect::<Option<_>>()?;
        values.resize(columns + rows, 0.0);
        let mut entries = vec![0.0; rows * columns];
        for (row, column, entry) in data.rows.entries() {
            entries[row * columns + column] = entry / units[row];
            values[columns + row] += entry / units[row] * values[column];
        }
        let with_rows = |own: &[f64], of_rows: &[f64]| {
            let scaled = of_rows.iter().zip(units).map(|(limit, unit)| limit / unit);
            Vec::from_iter(own.iter().copied().chain(scaled))
        };
        Some(Self {
            entries,
            slopes: cost.to_vec(),
            basic: (columns..columns + rows).collect(),
            nonbasic: (0..columns).collect(),
            sides: (0..columns)
                .map(|j| side(values[j], lower[j], upper[j]))
                .collect(),
            values,
            lower: with_rows(lower, &data.row_lower),
            upper: with_rows(upper, &data.row_upper),
        })
    }

    fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.slopes.len()..][..self.slopes.len()]
    }

    /// The basic variables, by their rows.
    pub(super) fn basic(&self) -> &[usize] {
        &self.basic
    }

    /// Fixes the nonbasic variables that are `chosen`, given their index and their side.
    pub(super) fn fix(&mut self, mut chosen: impl FnMut(usize, f64) -> bool) {
        for (&own, side) in self.nonbasic.iter().zip(&mut self.sides) {
            if *side != 0.0 && chosen(own, *side) {
                (self.lower[own], self.upper[own], *side) =
                    (self.values[own], self.values[own], 0.0);
            }
        }
    }

    /// Pivots until the point is feasible or its value passes `cutoff`. `work` counts down.
    pub(super) fn solve(&mut self, cutoff: f64, work: &mut usize) -> Ending {
        loop {
            let terms = self.nonbasic.iter().zip(&self.slopes);
            let value: f64 = terms.map(|(&own, slope)| slope * self.values[own]).sum();
            let Some((row, change)) = self.leaving().filter(|_| value <= cutoff) else {
                return Ending::Bounded;
            };
            let Some((place, _)) = self.entering(row, change) else {
                let sign = change.signum();
                let mut multipliers = self.of_rows(self.row(row), -sign);
                let own = self.basic[row].checked_sub(self.slopes.len());
                own.into_iter().for_each(|own| multipliers[own] = sign);
                return Ending::Infeasible(multipliers);
            };
            let Some(left) = work.checked_sub(self.pivot(row, place, change)) else {
                return Ending::OutOfWork;
            };
            *work = left;
        }
    }

    /// The multiplier of each row, in its unit.
    pub(super) fn multipliers(&self) -> Vec<f64> {
        self.of_rows(&self.slopes, 1.0)
    }

    fn of_rows(&self, of_nonbasic: &[f64], factor: f64) -> Vec<f64> {
        let mut multipliers = vec![0.0; self.basic.len()];
        for (own, value) in self.nonbasic.iter().zip(of_nonbasic) {
            if let Some(row) = own.checked_sub(self.slopes.len()) {
                multipliers[row] = factor * value;
            }
        }
        multipliers
    }

    /// The row whose variable is furthest beyond a limit, and the change that takes it there.
    fn leaving(&self) -> Option<(usize, f64)> {
        let changes = self.basic.iter().enumerate().filter_map(|(row, &own)| {
            let value = self.values[own];
            let change = value.max(self.lower[own]).min(self.upper[own]) - value;
            (change.abs() > FEASIBLE * (1.0 + value.abs())).then_some((row, change))
        });
        changes.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
    }

    /// The nonbasic variable that changes a row's variable in this direction at the least cost, and that
    /// cost for one unit.
    pub(super) fn entering(&self, row: usize, change: f64) -> Option<(usize, f64)> {
        let (mut best, mut least, mut largest) = (None, f64::INFINITY, 0.0);
        let (sign, columns) = (change.signum(), self.sides.iter().zip(&self.slopes));
        for (place, (entry, (side, slope))) in self.row(row).iter().zip(columns).enumerate() {
            let (rate, cost) = (sign * side * entry, side * slope);
            if (rate > LEAST_PIVOT) & (cost <= (1.0 + TIE) * least * rate) {
                let ratio = cost.max(0.0) / rate;
                if ratio < least * (1.0 - TIE) || rate > largest {
                    (best, least, largest) = (Some(place), ratio, rate);
                }
            }
        }
        best.map(|place| (place, least))
    }

    /// Swaps a row's variable, after this change, for a nonbasic one. Returns the work.
    fn pivot(&mut self, row: usize, place: usize, change: f64) -> usize {
        let (leaves, enters, width) = (self.basic[row], self.nonbasic[place], self.slopes.len());
        let pivot = self.row(row)[place];
        let mut solved = Vec::from_iter(self.row(row).iter().map(|entry| -entry / pivot));
        solved[place] = pivot.recip();
        let substitute = |entries: &mut [f64]| {
            let factor = std::mem::take(&mut entries[place]);
            (entries.iter_mut().zip(&solved)).for_each(|(entry, own)| *entry += factor * own);
        };
        let (step, mut work) = (change / pivot, 8 * (width + self.basic.len()));
        for (other, entries) in self.entries.chunks_exact_mut(width).enumerate() {
            if other == row {
                entries.copy_from_slice(&solved);
            } else if entries[place] != 0.0 {
                self.values[self.basic[other]] += step * entries[place];
                substitute(entries);
                work += width;
            }
        }
        substitute(&mut self.slopes);
        self.values[enters] += step;
        self.values[leaves] = if change > 0.0 {
            self.lower[leaves]
        } else {
            self.upper[leaves]
        };
        self.sides[place] = side(self.values[leaves], self.lower[leaves], self.upper[leaves]);
        (self.basic[row], self.nonbasic[place]) = (enters, leaves);
        work
    }
}

fn side(value: f64, lower: f64, upper: f64) -> f64 {
    f64::from(i8::from(value < upper) - i8::from(value > lower))
}
