//! Branch and bound for small mixed-integer programs, which HiGHS takes longer to set up than this
//! takes to solve.
//!
//! Every bound is recomputed from multipliers and the program's own data (Neumaier and Shcherbina,
//! Mathematical Programming 99, 2004), so an error in the tableau can only weaken it. Where the result is
//! not tight, or the tree is large, there is no answer and the general solver takes over.

use levelcut_core::Answer;
use levelcut_core::certify::{Flatness, is_farkas_margin};
use levelcut_core::tolerances::{LEAST_TERMS, MIXED_SLOPE, ROUNDING};

use super::branch::whole_point;
use super::data::Data;
use super::integer::repair;
use super::tableau::{Ending, Tableau};
use super::task::{Record, Task};
use crate::matrix::largest;

/// The most rows times columns.
const MOST_ENTRIES: usize = 60_000;
/// The work of one solve, in entries of the tableau: about what a short run of HiGHS takes.
const MOST_WORK: usize = 60_000_000;
/// The most entries in the tableaus of all open nodes.
const MOST_OPEN_ENTRIES: usize = 4_000_000;
/// After so many more failures than successes it is not tried again.
const PATIENCE: i32 = 4;
/// A value this near to a whole number is not branched on.
const WHOLE: f64 = 1e-9;
/// A node is closed within this share of the best value's terms,
const CLOSED: f64 = 1e-12;
/// and the whole tree has to prove this share.
const TIGHT: f64 = 1e-9;
/// A multiplier below this share of the largest is rounding error.
const NOISE: f64 = 1e-14;
/// The rounds in which rows give limits to columns that have none.
const IMPLYING_ROUNDS: usize = 2;

pub(super) struct SmallTree {
    /// The columns' limits, with finite ones that the rows imply in place of infinite ones.
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// For each row, a power of two near its largest entry.
    units: Vec<f64>,
    is_integer: Vec<bool>,
    /// The failures that it has left.
    credit: i32,
}

impl SmallTree {
    /// `None` if the program is too large, or its scales are too wide for doubles.
    pub(super) fn new(data: &Data) -> Option<Self> {
        let rows = 0..data.rows.rows();
        if rows.len() * data.columns() > MOST_ENTRIES || data.has_big_m() {
            return None;
        }
        let unit =
            |row| Some(data.rows.row_size(row).log2().round().exp2()).filter(|own| own.is_normal());
        let mut tree = Self {
            lower: data.lower.clone(),
            upper: data.upper.clone(),
            units: rows.clone().map(|row| unit(row).unwrap_or(1.0)).collect(),
            is_integer: vec![false; data.columns()],
            credit: PATIENCE,
        };
        (data.integers.iter()).for_each(|&column| tree.is_integer[column] = true);
        for row in std::iter::repeat_n(rows, IMPLYING_ROUNDS).flatten() {
            tree.imply(data, row, 1.0, data.row_upper[row]);
            tree.imply(data, row, -1.0, -data.row_lower[row]);
        }
        Some(tree)
    }

    /// Limits the open columns of `sign · row ≤ limit`, loosely enough that rounding does not matter.
    fn imply(&mut self, data: &Data, row: usize, sign: f64, limit: f64) {
        let entries = || {
            data.rows
                .row(row)
                .map(|(column, entry)| (column, sign * entry))
        };
        let least = |tree: &Self, (j, entry): (usize, f64)| {
            (entry * tree.lower[j]).min(entry * tree.upper[j])
        };
        let room = limit - entries().map(|entry| least(self, entry)).sum::<f64>();
        let size = limit.abs() + entries().map(|entry| least(self, entry).abs()).sum::<f64>();
        for (j, entry) in entries().filter(|_| room.is_finite()) {
            let reach = ((room.max(0.0) + LEAST_TERMS * size) / entry.abs()).ceil() + 1.0;
            if entry > 0.0 && self.upper[j].is_infinite() {
                self.upper[j] = self.lower[j] + reach;
            } else if entry < 0.0 && self.lower[j].is_infinite() {
                self.lower[j] = self.upper[j] - reach;
            }
        }
    }

    /// The answer, if the tree settles the request. Either way the record takes the best point.
    pub(super) fn solve(&mut self, task: Task<'_>, record: &mut Record) -> Option<Answer> {
        (self.credit > 0).then_some(())?;
        let limits = (&self.lower[..], &self.upper[..]);
        let root = Tableau::new(task.data, &task.priced.cost, limits, &self.units)?;
        let answer = self.search(task, root, record);
        self.credit = PATIENCE.min(self.credit + if answer.is_some() { 1 } else { -1 });
        answer
    }

    fn search(&self, task: Task<'_>, root: Tableau, record: &mut Record) -> Option<Answer> {
        let Task {
            data,
            request,
            priced,
        } = task;
        let (constant, size) = (
            priced.weight * data.constant,
            data.rows.rows() * data.columns(),
        );
        let cutoff_of = |record: &Record| {
            let best = record.point.as_ref().map(|point| request.sum(point));
            let room = |size: f64| request.accuracy.max(CLOSED * size);
            best.map_or(f64::INFINITY, |best| {
                best.value() - constant - room(best.size())
            })
        };
        let (mut cutoff, mut least) = (cutoff_of(record), f64::INFINITY);
        let (mut open, mut work) = (vec![root], MOST_WORK);
        let mut slopes = vec![(0.0, 0.0); data.columns()];
        while let Some(mut node) = open.pop() {
            work = work.checked_sub(size + 16 * (data.rows.value.len() + node.values.len()))?;
            let multipliers = match node.solve(cutoff, &mut work) {
                Ending::Bounded => node.multipliers(),
                Ending::Infeasible(multipliers) => {
                    let weight = multipliers.iter().map(|own| own.abs()).sum();
                    let (margin, terms) =
                        self.bound(task, &node, (multipliers, false), &mut slopes)?;
                    is_farkas_margin(margin, terms, weight).then_some(())?;
                    continue;
                }
                Ending::OutOfWork => return None,
            };
            let (bound, terms) = self.bound(task, &node, (multipliers, true), &mut slopes)?;
            let is_closed = bound + CLOSED * terms >= cutoff;
            let Some((column, leans_up)) = self.split(&node).filter(|_| !is_closed) else {
                least = least.min(bound);
                if !is_closed {
                    let x = &node.values[..data.columns()];
                    let found = data.point(whole_point(data, x).or_else(|| repair(task, x))?);
                    let is_better = |best| request.value(&found) < request.value(best);
                    if record.point.as_deref().is_none_or(is_better) {
                        record.point = Some(found);
                        cutoff = cutoff_of(record);
                    }
                }
                continue;
            };
            // A column stays at its limit if one step from there would pass the cutoff.
            node.fix(|j, side| {
                let moved = self
                    .is_integer
                    .get(j)
                    .filter(|own| **own)
                    .map(|_| bound + side * slopes[j].0);
                let beyond = moved.filter(|&moved| moved >= cutoff);
                beyond.inspect(|&moved| least = least.min(moved)).is_some()
            });
            let (mut up, below) = (node.clone(), node.values[column].floor());
            (node.upper[column], up.lower[column]) = (below, below + 1.0);
            open.extend(if leans_up { [node, up] } else { [up, node] });
            (open.len() * size <= MOST_OPEN_ENTRIES).then_some(())?;
        }
        let Some(point) = record.point.clone() else {
            return (least == f64::INFINITY).then(Answer::infeasible);
        };
        let value = request.sum(&point);
        let excess = value.beyond(least + constant);
        let least_cost = data.least_cost.filter(|_| priced.weight > 0.0);
        let size = value.size() + least_cost.unwrap_or_else(|| largest(&priced.terms));
        // A bound above a known point is wrong, and one far below it is of little use.
        let is_tight = -TIGHT * size <= excess && excess <= request.accuracy + TIGHT * size;
        is_tight.then(|| task.answer(point, excess))
    }

    /// What multipliers of the rows prove within a node's limits, with or without the costs, and the sum
    /// of the sizes of its terms. `slopes` takes each column's reduced cost and the size of its terms.
    fn bound(
        &self,
        task: Task<'_>,
        node: &Tableau,
        (multipliers, has_costs): (Vec<f64>, bool),
        slopes: &mut [(f64, f64)],
    ) -> Option<(f64, f64)> {
        let (data, priced, most) = (task.data, task.priced, largest(&multipliers));
        for (j, slope) in slopes.iter_mut().enumerate() {
            *slope = if has_costs {
                (priced.cost[j], priced.terms[j])
            } else {
                (0.0, 0.0)
            };
        }
        let (mut bound, mut terms) = (0.0, 0.0);
        for (row, multiplier) in multipliers.into_iter().enumerate() {
            let limit = if multiplier > 0.0 {
                data.row_lower[row]
            } else {
                data.row_upper[row]
            };
            if multiplier.abs() > NOISE * most && limit.is_finite() {
                let multiplier = multiplier / self.units[row];
                bound += multiplier * limit;
                terms += (multiplier * limit).abs();
                for (j, entry) in data.rows.row(row) {
                    slopes[j].0 -= multiplier * entry;
                    slopes[j].1 += (multiplier * entry).abs();
                }
            }
        }
        let least_cost = data.least_cost.filter(|_| has_costs && priced.weight > 0.0);
        let flatness = Flatness::new(MIXED_SLOPE, least_cost);
        for (j, &(slope, size)) in slopes.iter().enumerate() {
            let mut limit = if slope > 0.0 {
                node.lower[j]
            } else {
                node.upper[j]
            };
            if limit.is_infinite() {
                flatness.holds(slope, size).then_some(())?;
                limit = node.values[j];
            }
            bound += slope * limit;
            terms += size * limit.abs();
        }
        Some((bound - ROUNDING * terms, terms)).filter(|own| own.0.is_finite())
    }

    /// The fractional column whose first pivots cost most on both sides, and whether up is the cheaper.
    fn split(&self, node: &Tableau) -> Option<(usize, bool)> {
        let choices = node
            .basic()
            .iter()
            .enumerate()
            .filter_map(|(row, &column)| {
                let value = node.values[column];
                let part = value - value.floor();
                let is_inside = node.lower[column] < value && value < node.upper[column];
                let is_open =
                    *self.is_integer.get(column)? && is_inside && part.min(1.0 - part) > WHOLE;
                let cost = |change: f64| {
                    let rate = node
                        .entering(row, change)
                        .map_or(f64::MAX.sqrt(), |own| own.1);
                    (rate + f64::EPSILON) * change.abs()
                };
                is_open.then(|| (cost(-part), cost(1.0 - part), column))
            });
        let score = |&(down, up, _): &(f64, f64, usize)| down.min(up) + 0.2 * down.max(up);
        let (down, up, column) = choices.max_by(|a, b| score(a).total_cmp(&score(b)))?;
        Some((column, up < down))
    }
}
