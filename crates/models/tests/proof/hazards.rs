//! Changes that make a case hard for doubles, and whose effect on its answer is known.

use crate::case::{Case, INF};
use crate::dice::Dice;

/// Writes a row with a big-M and a switch that another row forces on. The answer stays.
pub fn add_forced_switch(case: &mut Case, dice: &mut Dice, row: usize) {
    let big = dice.pick(&[1e4, 1e6, 1e8, 1e9]);
    let home = case.rows[row].block.unwrap_or(1);
    let switch = case.column(0.0, 0.0, 1.0);
    let row = &mut case.rows[row];
    let big = if row.upper.is_finite() { big } else { -big };
    row.terms.push((switch, big));
    (row.lower, row.upper) = (row.lower + big, row.upper + big);
    case.row(Some(home), (1.0, INF), vec![(switch, 1.0)]);
}

/// Adds a row that asks a little more of the sum of two rows than their limits allow. The case
/// becomes infeasible. The rows must have whole numbers only.
pub fn add_contradiction(case: &mut Case, dice: &mut Dice) {
    let chosen = [(); 2].map(|()| &case.rows[dice.count(0, case.rows.len() - 1)]);
    let (mut sum, mut most) = (vec![0.0; case.columns.len()], 0.0);
    for row in chosen {
        let (sign, limit) = if row.upper.is_finite() {
            (1.0, row.upper)
        } else {
            (-1.0, row.lower)
        };
        row.terms
            .iter()
            .for_each(|&(column, entry)| sum[column] += sign * entry);
        most += sign * limit;
    }
    let block = chosen[0]
        .block
        .filter(|_| chosen[0].block == chosen[1].block && dice.chance(0.5));
    let mut terms: Vec<_> = sum
        .into_iter()
        .enumerate()
        .filter(|term| term.1 != 0.0)
        .collect();
    if terms.is_empty() {
        terms.push((case.column(0.0, 0.0, 1.0), -1.0));
    }
    case.row(block, (most + dice.whole(1, 4), INF), terms);
}

/// Adds two columns to a block, of which it can sell as much as it buys, and returns the one that
/// sells. The case becomes unbounded if `revenue` exceeds `cost` and it is feasible.
pub fn add_trade(case: &mut Case, block: usize, cost: f64, revenue: f64) -> usize {
    let (buy, sell) = (case.column(cost, 0.0, INF), case.column(-revenue, 0.0, INF));
    case.row(Some(block), (-INF, 0.0), vec![(sell, 1.0), (buy, -1.0)]);
    sell
}

/// Adds a ring of rows over columns without costs to the first block. The answer stays, but the
/// block becomes large enough to get another solver than a small one does.
pub fn add_ballast(case: &mut Case) {
    let ring: Vec<_> = (0..300).map(|_| case.column(0.0, 0.0, 2.0)).collect();
    for place in 0..ring.len() {
        let terms = [0, 1, 2, 3, 4].map(|step| (ring[(place + step) % ring.len()], 1.0));
        case.row(Some(1), (-INF, 7.0), terms.to_vec());
    }
}
