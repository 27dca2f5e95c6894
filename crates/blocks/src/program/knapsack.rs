//! Programs of one inequality over integer columns, by a dynamic program.
//!
//! Each column is counted from the limit at which it loads the row least, and a range of values is
//! split into powers of two. That leaves a 0-1 knapsack. Its dynamic program starts from the greedy
//! solution, takes in the items nearest to the break item first, and keeps only the states that no
//! other dominates and no bound rules out (Pisinger, Operations Research 45, 1997). So its work does
//! not depend on the size of the weights, and they need not be whole.

use levelcut_core::Answer;
use levelcut_core::exact::Sum;
use levelcut_core::tolerances::ROUNDING;

use super::branch::whole_point;
use super::task::{Record, Task};

/// A knapsack that needs more states than this in all is left to the general solver.
const MOST_STATES: usize = 2_000_000;
/// A column may take at most so many values.
const MOST_VALUES: f64 = 1e9;
/// Weights that are not whole may exceed the capacity by this share of the terms, as their sums round.
const OVERLOAD: f64 = 1e-13;
/// The rounding of the profits may be worth at most this share of the value's terms and the least cost.
const ACCURATE: f64 = 1e-9;

/// `amount` more of a column.
struct Item {
    column: usize,
    amount: f64,
    weight: f64,
    profit: f64,
}

impl Item {
    fn efficiency(&self) -> f64 {
        self.profit / self.weight
    }
}

/// A set of items, as the greedy one with some changes.
#[derive(Clone, Copy)]
struct State {
    weight: f64,
    profit: f64,
    /// The latest of those changes, in the list of all.
    change: Option<u32>,
}

/// `None` if the program is no knapsack, or these prices need a more careful solver.
pub(super) fn solve(task: Task<'_>, record: &mut Record) -> Option<Answer> {
    let (data, cost) = (task.data, &task.priced.cost);
    if data.rows.rows() != 1 || data.integers.len() != data.columns() {
        return None;
    }
    let (sign, limit) = match (data.row_lower[0], data.row_upper[0]) {
        (f64::NEG_INFINITY, upper) if upper.is_finite() => (1.0, upper),
        (lower, f64::INFINITY) if lower.is_finite() => (-1.0, -lower),
        _ => return None,
    };
    let mut weights = vec![0.0; data.columns()];
    (data.rows.row(0)).for_each(|(column, entry)| weights[column] = sign * entry);
    let is_lowered = |j: usize| weights[j] < 0.0 || (weights[j] == 0.0 && cost[j] < 0.0);
    let rest = |j: usize| {
        if is_lowered(j) {
            data.upper[j]
        } else {
            data.lower[j]
        }
    };
    let mut x = Vec::from_iter((0..data.columns()).map(rest));
    if x.iter().any(|value| value.is_infinite()) {
        return None;
    }
    let mut room = Sum::of_products(weights.iter().zip(&x).map(|(weight, x)| (-weight, *x)));
    room.add(limit);
    let capacity = room.value() + OVERLOAD * room.size();
    if capacity < 0.0 {
        return Some(Answer::infeasible());
    }
    let (mut items, mut terms) = (Vec::new(), 0.0);
    for (column, weight) in weights.iter().enumerate() {
        let direction = if is_lowered(column) { -1.0 } else { 1.0 };
        let (weight, profit) = (weight.abs(), -direction * cost[column]);
        if profit <= 0.0 {
            continue;
        }
        let mut left = (data.upper[column] - data.lower[column]).min((capacity / weight).floor());
        (left <= MOST_VALUES).then_some(())?;
        terms += left * task.priced.terms[column];
        let mut count = 1.0_f64;
        while left > 0.0 {
            let taken = count.min(left);
            items.push(Item {
                column,
                amount: direction * taken,
                weight: weight * taken,
                profit: profit * taken,
            });
            (left, count) = (left - taken, 2.0 * count);
        }
    }
    items.sort_by(|a, b| b.efficiency().total_cmp(&a.efficiency()));
    let chosen = pack(&items, capacity)?;
    for (item, _) in items.iter().zip(chosen).filter(|chosen| chosen.1) {
        x[item.column] += item.amount;
    }
    let point = record.keep(data, whole_point(data, &x)?);
    let (error, least_cost) = (
        ROUNDING * terms,
        data.least_cost.filter(|_| task.priced.weight > 0.0),
    );
    let is_accurate = |least: f64| error <= ACCURATE * (least + task.request.sum(&point).size());
    least_cost
        .is_none_or(is_accurate)
        .then(|| task.answer(point, error))
}

/// Which of the items, by falling efficiency, give the most profit within the capacity.
fn pack(items: &[Item], capacity: f64) -> Option<Vec<bool>> {
    let mut best = State {
        weight: 0.0,
        profit: 0.0,
        change: None,
    };
    let mut greedy = 0;
    while let Some(item) = items
        .get(greedy)
        .filter(|item| best.weight + item.weight <= capacity)
    {
        (best.weight, best.profit) = (best.weight + item.weight, best.profit + item.profit);
        greedy += 1;
    }
    // Each change is an item, and the change before it.
    let mut changes: Vec<(usize, Option<u32>)> = Vec::new();
    // By rising weight and profit. The items in `core` have been decided in every way that matters.
    let (mut states, mut next, mut core, mut work) = (vec![best], Vec::new(), greedy..greedy, 0);
    while !states.is_empty() && core.len() < items.len() {
        let adds = core.end < items.len() && (core.start == 0 || core.len() % 2 == 0);
        core = if adds {
            core.start..core.end + 1
        } else {
            core.start - 1..core.end
        };
        let (index, sign) = if adds {
            (core.end - 1, 1.0)
        } else {
            (core.start, -1.0)
        };
        let (weight, profit) = (sign * items[index].weight, sign * items[index].profit);
        // Room can be filled at best like the next item, and an excess costs at least as the last.
        let gain = items.get(core.end).map_or(0.0, Item::efficiency);
        let loss = core
            .start
            .checked_sub(1)
            .map_or(f64::INFINITY, |own| items[own].efficiency());
        let (mut kept, mut changed, mut most) = (0, 0, f64::NEG_INFINITY);
        while kept < states.len() || changed < states.len() {
            let is_changed = kept == states.len()
                || (changed < states.len()
                    && states[changed].weight + weight < states[kept].weight);
            let mut state = states[if is_changed { changed } else { kept }];
            if is_changed {
                (state.weight, state.profit) = (state.weight + weight, state.profit + profit);
            }
            *(if is_changed { &mut changed } else { &mut kept }) += 1;
            let room = capacity - state.weight;
            let bound = state.profit + room * if room >= 0.0 { gain } else { loss };
            if state.profit <= most || bound <= best.profit {
                continue;
            }
            most = state.profit;
            if is_changed {
                changes.push((index, state.change));
                state.change = Some(changes.len() as u32 - 1);
            }
            if room >= 0.0 && state.profit > best.profit {
                best = state;
            }
            next.push(state);
        }
        work += next.len();
        (work <= MOST_STATES).then_some(())?;
        std::mem::swap(&mut states, &mut next);
        next.clear();
    }
    let mut chosen = Vec::from_iter((0..items.len()).map(|index| index < greedy));
    while let Some(change) = best.change {
        let (index, before) = changes[change as usize];
        (chosen[index], best.change) = (!chosen[index], before);
    }
    Some(chosen)
}
